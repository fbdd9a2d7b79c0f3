//! From planes and pending events to parcels.

use std::collections::BTreeMap;

use super::format::{Column, Emissions, Frame, MOST_CELLS, Numbers, Parcel, Spot, plain_value};
use crate::engine::space::Space;
use crate::engine::space::plan::{Field, FieldId, PlaneId, assemble};
use crate::engine::space::state::{Event, Payload, Side};
use crate::engine::space::topology::{Lanes, Site, images, stretched};
use crate::model::{LinkPortId, PortId, Region, Value, VariableId};

/// The cells of a parcel that lie one after another in the planes.
struct Row {
    first: Site,
    length: usize,
    spot: usize,
    step: usize,
}

impl Row {
    fn spot(&self, site: Site) -> usize {
        self.spot + (site.0 - self.first.0) * self.step
    }

    fn sites(&self) -> impl Iterator<Item = Site> {
        (self.first.0..self.first.0 + self.length).map(Site)
    }
}

impl Space {
    /// This node's cells as parcels, each with its box. It is between two times, after the first round.
    pub fn parcels(&self) -> impl Iterator<Item = (Region, Vec<u8>)> {
        debug_assert!(self.traffic.is_quiet());
        let mut events =
            Vec::from_iter(self.shards.all.iter().flat_map(|shard| shard.queue.iter()));
        events.sort_by_key(|event| event.lanes().block);
        let mut left =
            Vec::from_iter(self.plan.lattice.boxes.iter().rev().map(|held| held.0.clone()));
        std::iter::from_fn(move || {
            let mut region = left.pop()?;
            while region.shape().cell_count() > MOST_CELLS {
                let axis = (0..region.low.len()).find(|&it| region.low[it] < region.high[it])?;
                let mut later = region.clone();
                region.high[axis] = region.low[axis].midpoint(region.high[axis]);
                later.low[axis] = region.high[axis] + 1;
                left.push(later);
            }
            let bytes = self.encode(&region, &events);
            Some((region, bytes))
        })
    }

    /// Whether a node that holds the box `cells` needs a parcel, for them or for their ghosts.
    pub fn is_seen_from(&self, parcel: &Region, cells: &Region) -> bool {
        let lattice = &self.plan.lattice;
        images(lattice, parcel, &stretched(cells, &lattice.reach.low, &lattice.reach.high))
            .next()
            .is_some()
    }

    fn encode(&self, region: &Region, events: &[&Event]) -> Vec<u8> {
        let _mode = kernels::StandardFloats::enter();
        let (lattice, spec) = (&self.plan.lattice, self.plan.spec());
        let (frame, mut rows) = (Frame::new(region.clone()), Vec::new());
        let step = frame.step(lattice.row_axis);
        lattice.for_each_row(region, |start, length| {
            rows.push(Row { first: lattice.site(start), length, spot: frame.spot(start), step });
        });
        let columns = |count: usize, id: fn(u32) -> FieldId| {
            (0..count as u32).map(|place| self.column(id(place), &rows, frame.cells)).collect()
        };
        let parcel = Parcel {
            low: region.low.to_vec(),
            high: region.high.to_vec(),
            ports: columns(spec.ports.len(), |port| FieldId::Port(PortId(port))),
            // The variable that tells zones apart comes after the model's, and never changes.
            variables: columns(spec.variables.len(), |variable| {
                FieldId::Variable(VariableId(variable))
            }),
            inputs: self.last_inputs(&frame),
            emissions: self.emissions(&rows, events),
        };
        postcard::to_stdvec(&parcel).expect("a Vec takes every write")
    }

    fn column(&self, id: FieldId, rows: &[Row], cells: usize) -> Column {
        let (schema, mut numbers, mut tuples) =
            (&self.programs.schema, vec![0.0; cells], Vec::new());
        let plane = |place: usize| {
            schema.field(id).planes.get(place).map(|&it| self.state.plane(id.side(), it))
        };
        let (first, lengths) = (plane(0).expect("a field has a plane"), plane(Field::LENGTH));
        for row in rows {
            row.sites().for_each(|site| numbers[row.spot(site)] = first.get(site));
            if let Some(lengths) = lengths {
                let tuple = |site| {
                    (row.spot(site) as Spot, plain_value(self.state.value(schema, id, site)))
                };
                tuples.extend(row.sites().filter(|&site| lengths.get(site) > 0.0).map(tuple));
            }
        }
        tuples.sort_by_key(|tuple| tuple.0);
        Column { numbers: Numbers::of(numbers), tuples }
    }

    /// Those that a rule can read.
    fn last_inputs(&self, frame: &Frame) -> Vec<(Spot, String, Value)> {
        let (plan, shape) = (&self.plan, &self.plan.lattice.shape);
        let first = (shape.index(&frame.region.low), LinkPortId(0));
        let last = (shape.index(&frame.region.high), LinkPortId(u32::MAX));
        let mut inputs = Vec::new();
        for (&(cell, port), _) in plan.links.handlers.range(first..=last) {
            let (position, id) = (shape.position(cell), FieldId::Input(port));
            if frame.region.contains(&position) && plan.links.input_fields.contains(&id) {
                let value =
                    self.state.value(&self.programs.schema, id, plan.lattice.site(&position));
                let (spot, name) =
                    (frame.spot(&position) as Spot, &plan.network.port_names[port.index()]);
                inputs.extend(
                    (value != Value::Undefined).then(|| (spot, name.clone(), plain_value(value))),
                );
            }
        }
        inputs.sort_by(|a, b| (a.0, &a.1).cmp(&(b.0, &b.1)));
        inputs
    }

    /// `events` are in the order of their blocks, and within a block in that of their scheduling.
    fn emissions(&self, rows: &[Row], events: &[&Event]) -> Vec<Emissions> {
        let (schema, mut waiting) = (&self.programs.schema, Vec::new());
        for row in rows {
            for lanes in Lanes::covering(row.first, row.length) {
                let of_block = events
                    [events.partition_point(|event| event.lanes().block < lanes.block)..]
                    .iter();
                for event in of_block.take_while(|event| event.lanes().block == lanes.block) {
                    for site in
                        lanes.with(lanes.mask & self.state.due_lanes(&self.plan, event)).sites()
                    {
                        for &plane in &*event.payload().planes(&schema.written) {
                            let number = match event.payload() {
                                Payload::Number { bits, .. } => f64::from_bits(bits),
                                _ => self.state.plane(Side::Next, plane).get(site),
                            };
                            let key =
                                (event.due().micros, row.spot(site) as Spot, schema.port_of(plane));
                            waiting.push((key, plane, number));
                        }
                    }
                }
            }
        }
        waiting.sort_by_key(|waiting| waiting.0);
        let mut emissions = BTreeMap::<u64, Vec<_>>::new();
        for parts in waiting.chunk_by(|a, b| a.0 == b.0) {
            let (micros, spot, port) = parts[0].0;
            let planes = &schema.field(FieldId::Port(port)).planes;
            // Of two numbers for one plane and time, only the one queued last is ever shown.
            let last =
                |plane: PlaneId| parts.iter().rfind(|part| part.1 == plane).map(|part| part.2);
            let part = |place| last(planes[place]).unwrap_or(Field::part(&Value::Undefined, place));
            emissions.entry(micros).or_default().push((
                spot,
                port.0,
                plain_value(assemble(planes.len(), part)),
            ));
        }
        emissions.into_iter().map(|(micros, values)| Emissions { micros, values }).collect()
    }
}
