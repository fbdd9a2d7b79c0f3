//! Planes that hold a layer's values at time 0.

use kernels::small::{self, Kind};

use super::{Plane, State};
use crate::engine::space::SpaceError;
use crate::engine::space::grid::Grid;

use crate::engine::space::schema::{Field, PlaneId};
use crate::model::{BaseValues, CellIndex, FirstValues, Region, Value};

impl State {
    /// Gives a port's field planes until it has `count`.
    pub fn grow_port(
        &mut self,
        grid: &Grid,
        field: &mut Field,
        count: usize,
        first: &FirstValues,
        is_written: bool,
    ) -> Result<(), SpaceError> {
        for place in field.planes.len()..count {
            let shown = paint(grid, first, place)?;
            let mut next = Plane::new(shown.kind, if is_written { grid.sites() } else { 0 })?;
            if is_written {
                next.bytes.copy_from_slice(&shown.bytes);
            }
            field.planes.push(PlaneId(self.shown.len()));
            self.shown.push(shown);
            self.private.next.push(next);
        }
        Ok(())
    }

    /// Gives a variable's or an input's field planes until it has `count`.
    pub fn grow_own(
        &mut self,
        grid: &Grid,
        field: &mut Field,
        count: usize,
        first: &FirstValues,
    ) -> Result<(), SpaceError> {
        for place in field.planes.len()..count {
            field.planes.push(PlaneId(self.private.own.len()));
            self.private.own.push(paint(grid, first, place)?);
        }
        Ok(())
    }
}

/// The plane at a place in a field. Ghosts are `?` until their cells first emit.
fn paint(grid: &Grid, first: &FirstValues, place: usize) -> Result<Plane, SpaceError> {
    let is_small = |number: f64| small::narrow(number).is_some();
    let base_is_small = match &first.base {
        BaseValues::Uniform(value) => is_small(Field::part(value, place)),
        BaseValues::Grid(numbers) => place > 0 || small::holds_all(numbers.values()),
    };
    let all_small =
        base_is_small && first.patches.iter().all(|(_, value)| is_small(Field::part(value, place)));
    let mut plane = Plane::new(if all_small { Kind::Small } else { Kind::Real }, grid.sites())?;

    let fill = |plane: &mut Plane, region: &Region, value: &Value| {
        grid.for_each_row(region, |start, length| {
            plane.fill(grid.site(start), length, Field::part(value, place))
        });
    };
    grid.padded.iter().for_each(|region| fill(&mut plane, region, &Value::Undefined));
    for cells in &grid.boxes {
        match &first.base {
            BaseValues::Uniform(value) => fill(&mut plane, cells, value),
            BaseValues::Grid(numbers) if place == 0 => grid.for_each_row(cells, |start, length| {
                let (first, step, mut done) =
                    (grid.shape.index(start).0, grid.row_step() as usize, 0);
                // Cells that this node has taken over from another get their values from that one.
                while done < length
                    && let run @ [_, ..] = numbers.from(CellIndex(first + (done * step) as u64))
                {
                    let count = run.len().div_ceil(step).min(length - done);
                    plane.set_row(
                        grid.site(start).offset(done as isize),
                        count,
                        run.iter().step_by(step).copied(),
                    );
                    done += count;
                }
            }),
            BaseValues::Grid(_) => {}
        }
        for (region, value) in &first.patches {
            if let Some(region) = region.intersection(cells) {
                fill(&mut plane, &region, value);
            }
        }
    }
    Ok(plane)
}
