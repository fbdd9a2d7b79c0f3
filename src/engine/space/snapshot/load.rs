//! From parcels to planes and pending events. Nothing in a parcel is trusted.

use kernels::block::BLOCK;
use kernels::fsk::Tick;

use super::format::{Column, Emissions, Frame, MOST_CELLS, Parcel, Spot, plain_value};
use crate::engine::space::Forcing;
use crate::engine::space::plan::{Field, FieldId};
use crate::engine::space::state::{Side, Values, VirtualTime};
use crate::engine::space::topology::{Lanes, Site, images, stretched};
use crate::engine::space::{Phase, Space, SpaceError};
use crate::model::{DelayKind, LinkPortId, PortId, Position, Region, Time, Value, VariableId};

/// How far a space has come in taking up a snapshot.
pub(crate) struct Loading {
    now: Time,
    /// A bit for each of the node's cells that has been loaded.
    loaded: Vec<u64>,
    /// How many cells and ghosts are still to come.
    missing: u64,
}

/// Cells of a parcel, and the shift that takes them to where this node holds them or their ghosts.
type Image = (Region, Position);

fn ensure(holds: bool, otherwise: &'static str) -> Result<(), SpaceError> {
    if holds { Ok(()) } else { Err(SpaceError::Snapshot(otherwise)) }
}

const OUTSIDE: SpaceError = SpaceError::Snapshot("a value lies outside its parcel");

fn shifted(position: &[i64], shift: &[i64]) -> Position {
    position.iter().zip(shift).map(|(at, step)| at + step).collect()
}

fn cell_count(images: &[Image]) -> u64 {
    images.iter().map(|(cells, _)| cells.shape().cell_count()).sum()
}

impl Space {
    /// Makes a space that has not run ready for a snapshot taken at `now`. It cannot run until
    /// [`Space::end_load`] has succeeded.
    pub fn begin_load(&mut self, now: Time) -> Loading {
        self.phase = Phase::Finished;
        Loading {
            now,
            loaded: vec![0; self.plan.lattice.blocks],
            missing: cell_count(&self.images_of(&self.plan.lattice.shape.region())),
        }
    }

    /// Takes from a parcel what this node needs. Parcels may come in any order.
    pub fn load_parcel(&mut self, load: &mut Loading, bytes: &[u8]) -> Result<(), SpaceError> {
        let _mode = kernels::StandardFloats::enter();
        let Ok((parcel, [])) = postcard::take_from_bytes::<Parcel>(bytes) else {
            return Err(SpaceError::Snapshot("a parcel cannot be decoded"));
        };
        let frame = self.frame(&parcel)?;
        let seen = self.images_of(&frame.region);
        if seen.is_empty() {
            return Ok(());
        }
        let own = self
            .plan
            .lattice
            .boxes
            .overlapping(&frame.region)
            .filter_map(|held| held.0.intersection(&frame.region));
        let own: Vec<Image> =
            own.map(|cells| (cells, Position::from_elem(0, parcel.low.len()))).collect();
        self.mark_loaded(load, &own, &seen)?;

        for (port, column) in (0..).map(PortId).zip(&parcel.ports) {
            self.load_column(FieldId::Port(port), Side::Shown, column, &frame, &seen)?;
            if self.plan.spec().delay == DelayKind::Inertial
                && self.plan.rules.written.contains(&FieldId::Port(port))
            {
                self.load_column(FieldId::Port(port), Side::Next, column, &frame, &own)?;
            }
        }
        for (variable, column) in (0..).map(VariableId).zip(&parcel.variables) {
            self.load_column(FieldId::Variable(variable), Side::Own, column, &frame, &own)?;
        }
        for (spot, port, value) in parcel.inputs {
            self.load_input(&frame, spot, &port, plain_value(value))?;
        }
        let mut before = load.now.as_micros();
        for emissions in parcel.emissions {
            let is_next = (before + 1..Tick::NEVER.0).contains(&emissions.micros);
            ensure(is_next, "emissions are out of order")?;
            before = emissions.micros;
            self.load_emissions(&frame, emissions)?;
        }
        Ok(())
    }

    /// Fails unless every cell and ghost of this node was in a parcel.
    pub fn end_load(&mut self, load: Loading) -> Result<(), SpaceError> {
        self.shards.settle(self.state.band(&self.plan), &mut self.history);
        self.forcing = Forcing::after(self.plan.spec(), load.now)?;
        ensure(load.missing == 0, "cells are missing")
    }

    /// Where this node holds some cells, and ghosts of them. Each stands once for each box that has it.
    fn images_of(&self, cells: &Region) -> Vec<Image> {
        let (lattice, mut all) = (&self.plan.lattice, Vec::new());
        let padded_space =
            stretched(&lattice.shape.region(), &lattice.reach.low, &lattice.reach.high);
        for (cells, shift) in images(lattice, cells, &padded_space) {
            let (image, back) = (
                stretched(&cells, &shift, &shift),
                Position::from_iter(shift.iter().map(|it| -it)),
            );
            let parts = lattice
                .padded
                .overlapping(&image)
                .filter_map(|padded| padded.0.intersection(&image));
            all.extend(parts.map(|part| (stretched(&part, &back, &back), shift.clone())));
        }
        all
    }

    fn frame(&self, parcel: &Parcel) -> Result<Frame, SpaceError> {
        let (spec, Parcel { low, high, .. }) = (self.plan.spec(), parcel);
        let is_inside = [low.len(), high.len()] == [spec.shape.0.len(); 2]
            && (spec.shape.0.iter().zip(low).zip(high))
                .all(|((length, low), high)| 0 <= *low && low <= high && high < length);
        ensure(is_inside, "a parcel lies outside the space")?;
        let frame = Frame::new(Region { low: low[..].into(), high: high[..].into() });
        ensure(frame.cells as u64 <= MOST_CELLS, "a parcel is too large")?;
        let mut columns = parcel.ports.iter().chain(&parcel.variables);
        let is_whole = parcel.ports.len() == spec.ports.len()
            && parcel.variables.len() == spec.variables.len()
            && columns.all(|column| column.numbers.are_for(frame.cells));
        ensure(is_whole, "a parcel does not have a value for each port and variable of each cell")?;
        Ok(frame)
    }

    fn mark_loaded(
        &self,
        load: &mut Loading,
        own: &[Image],
        seen: &[Image],
    ) -> Result<(), SpaceError> {
        let mut twice = 0;
        for (cells, _) in own {
            self.plan.lattice.for_each_row(cells, |start, length| {
                for Lanes { block, mask } in Lanes::covering(self.plan.lattice.site(start), length)
                {
                    twice |= load.loaded[block.0] & mask;
                    load.loaded[block.0] |= mask;
                }
            });
        }
        let missing = load.missing.checked_sub(cell_count(seen)).filter(|_| twice == 0);
        load.missing = missing.ok_or(SpaceError::Snapshot("a cell is in two parcels"))?;
        Ok(())
    }

    fn load_column(
        &mut self,
        id: FieldId,
        side: Side,
        Column { numbers, tuples }: &Column,
        frame: &Frame,
        images: &[Image],
    ) -> Result<(), SpaceError> {
        for value in numbers.values().chain(tuples.iter().map(|tuple| plain_value(tuple.1.clone())))
        {
            self.admit(id, &value)?;
        }
        let (lattice, field) = (&self.plan.lattice, self.programs.schema.field(id));
        let (mut band, step, mut row) =
            (self.state.band(&self.plan), frame.step(lattice.row_axis), Vec::new());
        for (place, &plane) in field.planes.iter().enumerate() {
            let plane = band.plane_mut(side, plane);
            for (cells, shift) in images {
                lattice.for_each_row(cells, |start, length| {
                    let (first, spot) = (lattice.site(&shifted(start, shift)), frame.spot(start));
                    if place > 0 {
                        return plane.fill(first, length, Field::part(&Value::Undefined, place));
                    }
                    row.clear();
                    row.extend((0..length).map(|lane| numbers.get(spot + lane * step)));
                    plane.set_row(first, &row);
                });
            }
            for (spot, tuple) in tuples {
                let position = frame.position(*spot).ok_or(OUTSIDE)?;
                for (_, shift) in images.iter().filter(|(cells, _)| cells.contains(&position)) {
                    plane.set(
                        lattice.site(&shifted(&position, shift)),
                        Field::part(&plain_value(tuple.clone()), place),
                    );
                }
            }
        }
        Ok(())
    }

    /// `None` for another node's cell.
    fn own_site(&self, frame: &Frame, spot: Spot) -> Result<Option<Site>, SpaceError> {
        let position = frame.position(spot).ok_or(OUTSIDE)?;
        Ok(self.plan.lattice.boxes.at(&position).map(|()| self.plan.lattice.site(&position)))
    }

    fn load_input(
        &mut self,
        frame: &Frame,
        spot: Spot,
        name: &str,
        value: Value,
    ) -> Result<(), SpaceError> {
        let Some(site) = self.own_site(frame, spot)? else { return Ok(()) };
        let (cell, names) = (self.plan.lattice.cell(site), &self.plan.network.port_names);
        let linked =
            self.plan.links.handlers.range((cell, LinkPortId(0))..=(cell, LinkPortId(u32::MAX)));
        let port = linked.map(|(&(_, port), _)| port).find(|port| names[port.index()] == name);
        let port =
            port.ok_or(SpaceError::Snapshot("an input is on a port that no link reaches"))?;
        let is_read = self.plan.links.input_fields.contains(&FieldId::Input(port));
        if is_read { self.set_own(FieldId::Input(port), cell, &value) } else { Ok(()) }
    }

    fn load_emissions(&mut self, frame: &Frame, emissions: Emissions) -> Result<(), SpaceError> {
        let is_ordered = emissions.values.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1));
        ensure(is_ordered, "emissions are out of order")?;
        let mut own = Vec::new();
        for (spot, port, value) in emissions.values {
            let Some(site) = self.own_site(frame, spot)? else { continue };
            let (id, value) = (FieldId::Port(PortId(port)), plain_value(value));
            ensure(self.plan.rules.written.contains(&id), "a port that no rule sets is due")?;
            self.admit(id, &value)?;
            own.push((site, id, value));
        }
        own.sort_by_key(|&(site, id, _)| (site.block(), id));
        let (due, programs) = (VirtualTime::at(emissions.micros), self.programs.clone());
        let is_inertial = self.plan.spec().delay == DelayKind::Inertial;
        // A space that has not run has one shard.
        let mut cells = self.cells();
        for of_block in own.chunk_by(|a, b| a.0.block() == b.0.block()) {
            let lanes = |all: &[(Site, FieldId, Value)]| {
                all[0].0.lanes().with(all.iter().fold(0, |mask, it| mask | it.0.lanes().mask))
            };
            for of_port in of_block.chunk_by(|a, b| a.1 == b.1) {
                let lanes = lanes(of_port);
                for (place, &plane) in programs.schema.field(of_port[0].1).planes.iter().enumerate()
                {
                    let (mut bytes, first) =
                        ([0; BLOCK * size_of::<f64>()], Site(lanes.ends()[0].lane()));
                    let mut column = Values::new(
                        &programs.schema.planes(Side::Next)[plane.0].format,
                        &mut bytes[..],
                    );
                    of_port
                        .iter()
                        .for_each(|it| column.set(Site(it.0.lane()), Field::part(&it.2, place)));
                    if is_inertial {
                        cells.store(Side::Next, plane, lanes, column.bytes, first);
                    } else {
                        cells.enqueue(plane, lanes, due, column.view(), first);
                    }
                }
            }
            if is_inertial {
                cells.set_timers(lanes(of_block), due);
            }
        }
        Ok(())
    }
}
