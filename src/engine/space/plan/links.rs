//! The cells that links reach.

use std::collections::{BTreeMap, BTreeSet};

use super::{FieldId, ProgramId, ProgramKey, ProgramMap, RuleTable};
use crate::engine::space::topology::{Lattice, Site};
use crate::model::{CellIndex, CellSpace, LinkPortId, Network, Owner, PortId, Position};

/// The ports of one space's cells at which links end, and those at which they start.
#[derive(Clone, Default)]
pub(crate) struct LinkEnds {
    pub(super) inputs: BTreeSet<(CellIndex, LinkPortId)>,
    pub(super) outputs: BTreeSet<(CellIndex, LinkPortId)>,
}

impl LinkEnds {
    /// For each space.
    pub fn of_all(network: &Network) -> Vec<LinkEnds> {
        let mut all = vec![LinkEnds::default(); network.spaces.len()];
        for link in &network.links {
            if let Owner::Cell(space, cell) = link.to.owner {
                all[space.index()].inputs.insert((cell, link.to.port));
            }
            if let Owner::Cell(space, cell) = link.from.owner {
                all[space.index()].outputs.insert((cell, link.from.port));
            }
        }
        all
    }
}

pub(in crate::engine::space) struct CellLinks {
    /// The program for an input on each linked port of each cell.
    pub handlers: BTreeMap<(CellIndex, LinkPortId), ProgramId>,
    /// The fields that hold inputs. There is none for a port that no rule names.
    pub input_fields: BTreeSet<FieldId>,
    /// The ports on which links leave each cell.
    pub outlets: BTreeSet<(CellIndex, LinkPortId)>,
    /// For each of this node's cells, the outlets that carry a neighbour port, in the ports' order.
    pub carried: BTreeMap<Site, Vec<(PortId, LinkPortId)>>,
}

impl CellLinks {
    pub(super) fn new(
        (network, space): (&Network, &CellSpace),
        ends: &LinkEnds,
        rules: &RuleTable,
        lattice: &Lattice,
        programs: &mut ProgramMap,
    ) -> CellLinks {
        let (mut handlers, mut input_fields) = (BTreeMap::new(), BTreeSet::new());
        for &(cell, port) in &ends.inputs {
            let section = rules.of_input(space.port_rules.get(&(cell, port)).copied());
            let key = ProgramKey { section, layer: Position::new(), has_input: true };
            handlers.insert((cell, port), programs.program(key));
            input_fields.insert(FieldId::ThisInput);
            input_fields.extend(rules.named_inputs.get(&port).copied().map(FieldId::Input));
        }
        let mut carried = BTreeMap::<_, Vec<_>>::new();
        for &(cell, outlet) in &ends.outputs {
            let name = &network.port_names[outlet.index()];
            let port = space.ports.iter().position(|port| port.name == *name);
            if let (Some(site), Some(port)) = (lattice.site_of(cell), port) {
                carried.entry(site).or_default().push((PortId(port as u32), outlet));
            }
        }
        carried.values_mut().for_each(|outlets| outlets.sort_unstable());
        CellLinks { handlers, input_fields, outlets: ends.outputs.clone(), carried }
    }
}
