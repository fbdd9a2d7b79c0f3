//! The cells that links reach: their inputs, their sends and their linked emissions.

use std::collections::{BTreeMap, BTreeSet};

use super::compile::{Book, Recipe};
use super::grid::Grid;
use super::place::{Lanes, Site};
use super::roster::{ProgramId, Roster};
use super::state::{Cells, Side};
use super::{CellOutput, Space};
use crate::model::{
    CellIndex, Endpoint, LinkPortId, Network, Owner, PortId, Position, SpaceId, Value,
};

#[derive(Default)]
pub(super) struct Links {
    /// The program for an input on each linked port of each cell.
    pub handlers: BTreeMap<(CellIndex, LinkPortId), ProgramId>,
    /// The ports on which links leave each cell.
    pub outlets: BTreeSet<(CellIndex, LinkPortId)>,
    /// For each cell, the outlets that carry a neighbour port.
    carried: BTreeMap<Site, Vec<(PortId, LinkPortId)>>,
    /// Those cells, by block.
    pub taps: Vec<Lanes>,
    /// This round's inputs, in the order of arrival.
    pub inbox: Vec<(CellIndex, LinkPortId, Value)>,
    /// What `send` emits in the next round.
    pub sent: Vec<CellOutput>,
}

/// The cell and port of an endpoint in the space.
pub(super) fn in_space(id: SpaceId, endpoint: Endpoint) -> Option<(CellIndex, LinkPortId)> {
    match endpoint.owner {
        Owner::Cell(space, cell) if space == id => Some((cell, endpoint.port)),
        _ => None,
    }
}

impl Links {
    pub fn new(
        network: &Network,
        id: SpaceId,
        book: &Book,
        grid: &Grid,
        roster: &mut Roster,
    ) -> Links {
        let (space, mut links) = (&network.spaces[id.index()], Links::default());
        for (cell, port) in network.links.iter().filter_map(|link| in_space(id, link.to)) {
            let chapter = book.input_chapter(space.port_rules.get(&(cell, port)).copied());
            let program =
                roster.program(Recipe { chapter, layer: Position::new(), this_port: Some(port) });
            links.handlers.insert((cell, port), program);
        }
        links.outlets = network.links.iter().filter_map(|link| in_space(id, link.from)).collect();
        for &(cell, outlet) in &links.outlets {
            let name = &network.port_names[outlet.index()];
            if let Some(site) = grid.site_of(cell)
                && let Some((port, _)) =
                    (0..).map(PortId).zip(&space.ports).find(|(_, port)| port.name == *name)
            {
                links.carried.entry(site).or_default().push((port, outlet));
            }
        }
        links.taps = by_block(links.carried.keys().copied());
        links
    }
}

/// Joins sites that are in order.
pub(super) fn by_block(sites: impl Iterator<Item = Site>) -> Vec<Lanes> {
    let mut blocks: Vec<Lanes> = Vec::new();
    for lanes in sites.map(Site::lanes) {
        match blocks.last_mut() {
            Some(last) if last.block == lanes.block => last.mask |= lanes.mask,
            _ => blocks.push(lanes),
        }
    }
    blocks
}

impl Space {
    /// Puts on the links what tapped cells have just emitted, and then what was sent.
    #[cold]
    pub(super) fn post(&mut self, outputs: &mut Vec<CellOutput>) {
        let tapped = &mut self.harvest.tapped;
        tapped.sort_unstable();
        for (site, emitted) in tapped.drain(..) {
            let mut carried = self.links.carried[&site].clone();
            carried.retain(|&(port, _)| emitted.is_none_or(|emitted| emitted == port));
            carried.sort_unstable();
            for (port, outlet) in carried {
                let value = self.schema.ports[port.index()].get(&self.state.shown, site);
                outputs.push(CellOutput { cell: self.grid.cell(site), port: outlet, value });
            }
        }
        outputs.append(&mut self.links.sent);
    }

    /// Stores the round's inputs. Returns each cell that had any, in the order of their sites, with
    /// the program of its first port in alphabetical order.
    #[cold]
    pub(super) fn take_inputs(&mut self) -> Vec<(ProgramId, Lanes)> {
        let (names, mut first_ports) = (&self.model.network().port_names, BTreeMap::new());
        let mut cells = Cells::private(&mut self.state.private);
        for (cell, port, value) in self.links.inbox.drain(..) {
            let site =
                self.grid.site_of(cell).expect("an input goes to the node that holds its cell");
            cells.fill(Side::Own, &self.schema.inputs[&port], site.lanes(), &value);
            cells.rouse(site.lanes());
            let first = first_ports.entry(site).or_insert((cell, port));
            if names[port.index()] < names[first.1.index()] {
                first.1 = port;
            }
        }
        first_ports
            .into_iter()
            .map(|(site, input)| (self.links.handlers[&input], site.lanes()))
            .collect()
    }
}
