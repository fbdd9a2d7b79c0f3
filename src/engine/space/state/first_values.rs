//! Gives the planes their values at time 0.

use std::ops::Range;

use super::{Band, ColumnMut, Side};
use crate::engine::space::plan::{Field, Plan, Schema};
use crate::engine::space::topology::{Lattice, Site};
use crate::model::{BaseValues, CellIndex, DelayKind, FirstValues, Numbers, Region, Value};

impl Band<'_> {
    /// Ghosts are `?` until their cells first emit.
    pub(super) fn paint(&mut self, plan: &Plan, schema: &Schema) {
        let (lattice, sites) = (&plan.lattice, self.sites());
        for (id, field) in schema.fields() {
            for (place, &plane) in field.planes.iter().enumerate() {
                let values = self.plane_mut(id.side(), plane);
                let mut painter = Painter { lattice, sites: sites.clone(), values, place };
                lattice.padded.iter().for_each(|(padded, ())| painter.surround(padded));
                painter.paint(plan.first_values(id));
                if id.side() == Side::Shown && plan.spec().delay == DelayKind::Inertial {
                    let (next, shown) = self.twins([Side::Next, Side::Shown], plane);
                    next.bytes.copy_from_slice(&shown[..next.bytes.len()]);
                }
            }
        }
    }
}

/// Writes the part of the plane at `place` in its field that lies among `sites`.
struct Painter<'a, 'plane> {
    lattice: &'a Lattice,
    sites: Range<Site>,
    values: &'a mut ColumnMut<'plane>,
    place: usize,
}

impl Painter<'_, '_> {
    /// Visits each row's first local site, its length, and the index of its first cell.
    fn for_each_row(
        &mut self,
        region: &Region,
        mut visit: impl FnMut(&mut ColumnMut, Site, usize, &dyn Fn() -> CellIndex),
    ) {
        let Painter { lattice, sites, values, .. } = self;
        lattice.for_each_row(region, |start, length| {
            let Site(row) = lattice.site(start);
            let (first, end) = (row.max(sites.start.0), (row + length).min(sites.end.0));
            let skipped = (first - row) as u64 * lattice.row_step();
            let cell = || CellIndex(lattice.shape.index(start).0 + skipped);
            if first < end {
                visit(values, Site(first - sites.start.0), end - first, &cell);
            }
        });
    }

    fn fill(&mut self, region: &Region, value: &Value) {
        let number = Field::part(value, self.place);
        self.for_each_row(region, |values, first, length, _| values.fill(first, length, number));
    }

    /// Fills the sides of a box that are as deep as the neighbourhood.
    fn surround(&mut self, padded: &Region) {
        let Region { low, high } = &self.lattice.reach;
        for axis in 0..low.len() {
            let (first, last) = (padded.low[axis], padded.high[axis]);
            for (first, last) in [(first, first - low[axis] - 1), (last - high[axis] + 1, last)] {
                let mut side = padded.clone();
                (side.low[axis], side.high[axis]) = (first, last);
                if first <= last {
                    self.fill(&side, &Value::Undefined);
                }
            }
        }
    }

    fn paint(&mut self, first: Option<&FirstValues>) {
        let lattice = self.lattice;
        for (cells, ()) in lattice.boxes.iter() {
            match first.map(|first| &first.base) {
                Some(BaseValues::Uniform(value)) => self.fill(cells, value),
                Some(BaseValues::Grid(numbers)) if self.place == 0 => self.copy(cells, numbers),
                _ => self.fill(cells, &Value::Undefined),
            }
        }
        for (region, value) in first.iter().flat_map(|first| &first.patches) {
            for (cells, ()) in lattice.boxes.overlapping(region) {
                cells.intersection(region).iter().for_each(|part| self.fill(part, value));
            }
        }
    }

    fn copy(&mut self, cells: &Region, numbers: &Numbers) {
        let (step, mut packed) = (self.lattice.row_step() as usize, Vec::new());
        self.for_each_row(cells, |values, first, length, cell| {
            let (CellIndex(cell), mut done) = (cell(), 0);
            // Cells that this node has taken over from another get their values from that one.
            while done < length
                && let run @ [_, ..] = numbers.from(CellIndex(cell + (done * step) as u64))
            {
                let count = run.len().div_ceil(step).min(length - done);
                if step > 1 {
                    packed.clear();
                    packed.extend(run.iter().step_by(step).take(count));
                }
                values
                    .set_row(Site(first.0 + done), if step > 1 { &packed } else { &run[..count] });
                done += count;
            }
        });
    }
}
