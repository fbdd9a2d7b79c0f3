//! From planes and agendas to a patch.

use kernels::fsk::Tick;

use super::patch::{Column, Emissions, Frame, Numbers, Patch, Spot, plain_value};
use crate::engine::space::Space;
use crate::engine::space::place::{Lanes, Site};
use crate::engine::space::schema::Field;
use crate::engine::space::state::Plane;
use crate::model::{LinkPortId, Region, Value};

/// The cells of a patch that lie one after another in the planes.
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
    /// Encodes one of [`Space::patches`], between two times and after the first round.
    pub fn save_patch(&self, region: &Region) -> Vec<u8> {
        debug_assert!(self.links.sent.is_empty() && self.links.inbox.is_empty());
        let (frame, mut rows) = (Frame::new(region.clone()), Vec::new());
        let step = frame.step(self.grid.row_axis);
        self.grid.for_each_row(region, |start, length| {
            rows.push(Row { first: self.grid.site(start), length, spot: frame.spot(start), step });
        });
        let columns = |fields: &[Field], planes: &[Plane]| {
            fields.iter().map(|field| column(field, planes, &rows, frame.cells)).collect()
        };
        // The variable that tells zones apart comes after the model's, and never changes.
        let variables = &self.schema.variables[..self.spec().variables.len()];
        let patch = Patch {
            low: region.low.to_vec(),
            high: region.high.to_vec(),
            ports: columns(&self.schema.ports, &self.state.shown),
            variables: columns(variables, &self.state.private.own),
            inputs: self.last_inputs(&frame),
            emissions: self.emissions(&rows),
        };
        postcard::to_stdvec(&patch).expect("a Vec takes every write")
    }

    fn last_inputs(&self, frame: &Frame) -> Vec<(Spot, String, Value)> {
        let (shape, names) = (&self.grid.shape, &self.model.network().port_names);
        let first = (shape.index(&frame.region.low), LinkPortId(0));
        let last = (shape.index(&frame.region.high), LinkPortId(u32::MAX));
        let mut inputs = Vec::new();
        for (&(cell, port), _) in self.links.handlers.range(first..=last) {
            let position = shape.position(cell);
            if frame.region.contains(&position) {
                let site = self.grid.site(&position);
                let value = self.schema.inputs[&port].get(&self.state.private.own, site);
                let (spot, name) = (frame.spot(&position) as Spot, &names[port.index()]);
                if value != Value::Undefined {
                    inputs.push((spot, name.clone(), plain_value(value)));
                }
            }
        }
        inputs.sort_by(|a, b| (a.0, &a.1).cmp(&(b.0, &b.1)));
        inputs
    }

    fn emissions(&self, rows: &[Row]) -> Vec<Emissions> {
        let mut waiting: Vec<(Tick, (Spot, u32, Value))> = Vec::new();
        for row in rows {
            for lanes in Lanes::covering(row.first, row.length) {
                self.state.waiting(&self.schema, lanes, |due, site, port, value| {
                    waiting.push((due, (row.spot(site) as Spot, port.0, plain_value(value))));
                });
            }
        }
        waiting.sort_by_key(|&(due, (spot, port, _))| (due, spot, port));
        let mut emissions: Vec<Emissions> = Vec::new();
        for (Tick(micros), entry) in waiting {
            match emissions.last_mut().filter(|last| last.micros == micros) {
                Some(Emissions { values, .. }) => {
                    // Of two values for one port and time, only the one queued last is ever shown.
                    values.pop_if(|last| (last.0, last.1) == (entry.0, entry.1));
                    values.push(entry);
                }
                None => emissions.push(Emissions { micros, values: vec![entry] }),
            }
        }
        emissions
    }
}

fn column(field: &Field, planes: &[Plane], rows: &[Row], cells: usize) -> Column {
    let (mut numbers, mut tuples) = (vec![0.0; cells], Vec::new());
    let plane = planes[field.planes[0].0].from(Site(0));
    for row in rows {
        row.sites().for_each(|site| numbers[row.spot(site)] = plane.get(site));
        if let Some(lengths) = field.planes.get(Field::LENGTH) {
            let held = row.sites().filter(|&site| planes[lengths.0].get(site) > 0.0);
            let tuple = |site| (row.spot(site) as Spot, plain_value(field.get(planes, site)));
            tuples.extend(held.map(tuple));
        }
    }
    tuples.sort_by_key(|tuple| tuple.0);
    Column { numbers: Numbers::of(numbers), tuples }
}
