//! From patches to planes and agendas. Nothing in a patch is trusted.

use kernels::fsk::{Tick, TimeArray};
use spe_sim::Pool;

use super::patch::{Column, Emissions, Frame, MOST_CELLS, Patch, Spot, plain_value};
use crate::engine::space::halo::images;
use crate::engine::space::holder::Holder;
use crate::engine::space::place::{Lanes, Site};
use crate::engine::space::schema::Field;
use crate::engine::space::state::{Cells, Side};
use crate::engine::space::{Space, SpaceError};
use crate::model::{LinkPortId, PortId, Position, Region, Time, Value, VariableId};

/// How far a space has come in taking up a snapshot.
pub(crate) struct Load {
    now: Tick,
    /// A bit for each of the node's cells that has been loaded.
    loaded: Vec<u64>,
    /// How many cells and ghosts are still to come.
    missing: u64,
}

/// Cells of a patch, and the shift that takes them to where this node holds them or their ghosts.
type Image = (Region, Position);

fn ensure(holds: bool, otherwise: &'static str) -> Result<(), SpaceError> {
    if holds { Ok(()) } else { Err(SpaceError::Snapshot(otherwise)) }
}

const OUTSIDE: SpaceError = SpaceError::Snapshot("a value lies outside its patch");

fn shifted(position: &[i64], shift: &[i64]) -> Position {
    position.iter().zip(shift).map(|(at, step)| at + step).collect()
}

fn cell_count(images: &[Image]) -> u64 {
    images.iter().map(|(cells, _)| cells.shape().cell_count()).sum()
}

impl Space {
    /// Makes a space that has not run ready for a snapshot taken at `now`. It cannot run until
    /// [`Space::end_load`] has succeeded.
    pub fn begin_load(&mut self, now: Time) -> Load {
        self.state.private.forget_waiting();
        self.times = TimeArray::new(self.isa, self.grid.tiles);
        Load {
            now: Tick(now.as_micros()),
            loaded: vec![0; self.grid.blocks()],
            missing: cell_count(&self.images_of(&self.grid.shape.region())),
        }
    }

    /// Takes from a patch what this node needs. Patches may come in any order.
    pub fn load_patch(&mut self, load: &mut Load, bytes: &[u8]) -> Result<(), SpaceError> {
        let Ok((patch, [])) = postcard::take_from_bytes::<Patch>(bytes) else {
            return Err(SpaceError::Snapshot("a patch cannot be decoded"));
        };
        let frame = self.frame(&patch)?;
        let seen = self.images_of(&frame.region);
        if seen.is_empty() {
            return Ok(());
        }
        let own = self.grid.boxes.iter().filter_map(|cells| cells.intersection(&frame.region));
        let own: Vec<Image> =
            own.map(|cells| (cells, Position::from_elem(0, patch.low.len()))).collect();
        self.mark_loaded(load, &own, &seen)?;

        for (port, column) in (0..).map(PortId).zip(&patch.ports) {
            self.load_column(Holder::Port(port), Side::Shown, column, &frame, &seen)?;
            if self.is_inertial && self.schema.written.contains(&port) {
                self.load_column(Holder::Port(port), Side::Next, column, &frame, &own)?;
            }
        }
        for (variable, column) in (0..).map(VariableId).zip(&patch.variables) {
            self.load_column(Holder::Variable(variable), Side::Own, column, &frame, &own)?;
        }
        for (spot, port, value) in patch.inputs {
            self.load_input(&frame, spot, &port, plain_value(value))?;
        }
        let mut before = load.now.0;
        for emissions in patch.emissions {
            let is_next = (before + 1..Tick::NEVER.0).contains(&emissions.micros);
            ensure(is_next, "emissions are out of order")?;
            before = emissions.micros;
            self.load_emissions(&frame, emissions)?;
        }
        Ok(())
    }

    /// Fails unless every cell and ghost of this node was in a patch.
    pub fn end_load(&mut self, load: Load, pool: &Pool) -> Result<(), SpaceError> {
        ensure(load.missing == 0, "cells are missing")?;
        self.widen(&[], pool)
    }

    fn images_of(&self, cells: &Region) -> Vec<Image> {
        self.grid.padded.iter().flat_map(|padded| images(&self.grid, cells, padded)).collect()
    }

    fn frame(&self, patch: &Patch) -> Result<Frame, SpaceError> {
        let (spec, Patch { low, high, .. }) = (self.spec(), patch);
        let is_inside = [low.len(), high.len()] == [spec.shape.0.len(); 2]
            && (spec.shape.0.iter().zip(low).zip(high))
                .all(|((length, low), high)| 0 <= *low && low <= high && high < length);
        ensure(is_inside, "a patch lies outside the space")?;
        let frame = Frame::new(Region { low: low[..].into(), high: high[..].into() });
        ensure(frame.cells as u64 <= MOST_CELLS, "a patch is too large")?;
        let mut columns = patch.ports.iter().chain(&patch.variables);
        let is_whole = patch.ports.len() == spec.ports.len()
            && patch.variables.len() == spec.variables.len()
            && columns.all(|column| column.numbers.are_for(frame.cells));
        ensure(is_whole, "a patch does not have a value for each port and variable of each cell")?;
        Ok(frame)
    }

    fn mark_loaded(
        &self,
        load: &mut Load,
        own: &[Image],
        seen: &[Image],
    ) -> Result<(), SpaceError> {
        let mut twice = 0;
        for (cells, _) in own {
            self.grid.for_each_row(cells, |start, length| {
                for Lanes { block, mask } in Lanes::covering(self.grid.site(start), length) {
                    twice |= load.loaded[block.0] & mask;
                    load.loaded[block.0] |= mask;
                }
            });
        }
        let missing = load.missing.checked_sub(cell_count(seen)).filter(|_| twice == 0);
        load.missing = missing.ok_or(SpaceError::Snapshot("a cell is in two patches"))?;
        Ok(())
    }

    fn load_column(
        &mut self,
        holder: Holder,
        side: Side,
        Column { numbers, tuples }: &Column,
        frame: &Frame,
        images: &[Image],
    ) -> Result<(), SpaceError> {
        let values = numbers.real().map(Value::from).into_iter();
        for value in values.chain(tuples.iter().map(|tuple| plain_value(tuple.1.clone()))) {
            self.make_room(holder, &value)?;
        }
        let (grid, field) = (&self.grid, holder.field(&self.schema));
        let step = frame.step(grid.row_axis);
        for (place, &plane) in field.planes.iter().enumerate() {
            let mut plane = self.state.plane_mut(side, plane);
            for (cells, shift) in images {
                grid.for_each_row(cells, |start, length| {
                    let (first, spot) = (grid.site(&shifted(start, shift)), frame.spot(start));
                    if place > 0 {
                        return plane.fill(first, length, Field::part(&Value::Undefined, place));
                    }
                    for lane in 0..length {
                        plane.set(Site(first.0 + lane), numbers.get(spot + lane * step));
                    }
                });
            }
        }
        let mut cells = Cells::new(&mut self.state.shown, &mut self.state.private);
        for (spot, tuple) in tuples {
            let (position, tuple) =
                (frame.position(*spot).ok_or(OUTSIDE)?, plain_value(tuple.clone()));
            for (_, shift) in images.iter().filter(|(cells, _)| cells.contains(&position)) {
                cells.fill(side, field, grid.site(&shifted(&position, shift)).lanes(), &tuple);
            }
        }
        Ok(())
    }

    /// `None` for another node's cell.
    fn own_site(&self, frame: &Frame, spot: Spot) -> Result<Option<Site>, SpaceError> {
        let position = frame.position(spot).ok_or(OUTSIDE)?;
        let is_own = self.grid.boxes.iter().any(|cells| cells.contains(&position));
        Ok(is_own.then(|| self.grid.site(&position)))
    }

    fn load_input(
        &mut self,
        frame: &Frame,
        spot: Spot,
        name: &str,
        value: Value,
    ) -> Result<(), SpaceError> {
        let Some(site) = self.own_site(frame, spot)? else { return Ok(()) };
        let (cell, names) = (self.grid.cell(site), &self.model.network().port_names);
        let linked =
            self.links.handlers.range((cell, LinkPortId(0))..=(cell, LinkPortId(u32::MAX)));
        let port = linked.map(|(&(_, port), _)| port).find(|port| names[port.index()] == name);
        let port =
            port.ok_or(SpaceError::Snapshot("an input is on a port that no link reaches"))?;
        self.make_room(Holder::Input(port), &value)?;
        let field = &self.schema.inputs[&port];
        Cells::private(&mut self.state.private).fill(Side::Own, field, site.lanes(), &value);
        Ok(())
    }

    fn load_emissions(&mut self, frame: &Frame, emissions: Emissions) -> Result<(), SpaceError> {
        let (due, mut moved) = (Tick(emissions.micros), Vec::new());
        let is_ordered = emissions.values.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1));
        ensure(is_ordered, "emissions are out of order")?;
        for of_cell in emissions.values.chunk_by(|a, b| a.0 == b.0) {
            let Some(site) = self.own_site(frame, of_cell[0].0)? else { continue };
            let lanes = site.lanes();
            let mut cells = Cells::private(&mut self.state.private);
            let is_queued = cells.schedule(lanes.block, &[lanes.mask], due, &mut moved) != 0;
            for (_, port, value) in of_cell {
                let (port, value) = (PortId(*port), plain_value(value.clone()));
                let written = self.schema.written.binary_search(&port);
                let written =
                    written.map_err(|_| SpaceError::Snapshot("a port that no rule sets is due"))?;
                self.make_room(Holder::Port(port), &value)?;
                let mut cells = Cells::private(&mut self.state.private);
                if is_queued {
                    cells.queue(lanes, due, port, |_| value.clone());
                } else {
                    cells.mark_port(lanes.block, &[lanes.mask], written);
                    cells.fill(Side::Next, &self.schema.ports[port.index()], site.lanes(), &value);
                }
            }
        }
        moved.iter().for_each(|&tile| self.times.set(tile.0, self.state.private.tile_due(tile)));
        Ok(())
    }
}
