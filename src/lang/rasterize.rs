//! The cells that points, lines and polygons cover. Points are a row and a column, with fractions.

use super::geojson::{Kind, Point};
use super::limits::{Limit, OUTLINE_STEPS};
use crate::model::{Position, Region};

/// The cells of one row, from one column to another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    row: i64,
    first: i64,
    last: i64,
}

pub(super) struct Rasterizer {
    rows: i64,
    columns: i64,
    runs: Vec<Run>,
    steps: usize,
}

impl Rasterizer {
    pub fn new([rows, columns]: [i64; 2]) -> Rasterizer {
        Rasterizer { rows, columns, runs: Vec::new(), steps: 0 }
    }

    /// Returns whether the geometry covers any cell.
    pub fn add(&mut self, kind: Kind, paths: &[Vec<Point>]) -> Result<bool, Limit> {
        let before = self.runs.len();
        match kind {
            Kind::Points => {
                paths.iter().flatten().try_for_each(|&point| self.line(point, point))?
            }
            Kind::Lines => {
                for path in paths {
                    let previous = path.first().into_iter().chain(path);
                    previous.zip(path).try_for_each(|(&from, &to)| self.line(from, to))?;
                }
            }
            Kind::Polygon => self.polygon(paths)?,
        }
        Ok(self.runs.len() > before)
    }

    /// Every cell that the line touches. It leaves a row in the column in which it enters the
    /// next, so its cells share sides, and nothing can pass between two corners.
    fn line(&mut self, a: Point, b: Point) -> Result<(), Limit> {
        let (top, bottom) = if a[0] <= b[0] { (a, b) } else { (b, a) };
        for row in self.rows_between(top[0].floor(), bottom[0].floor())? {
            let (upper, lower) = (row as f64, row as f64 + 1.0);
            let entry = if upper <= top[0] { top[1] } else { column_at(top, bottom, upper) };
            let exit = if bottom[0] <= lower { bottom[1] } else { column_at(top, bottom, lower) };
            self.push(row, entry.min(exit).floor(), entry.max(exit).floor());
        }
        Ok(())
    }

    /// The cells whose centres lie within an odd number of the rings.
    fn polygon(&mut self, rings: &[Vec<Point>]) -> Result<(), Limit> {
        let mut crossings = Vec::new();
        for ring in rings {
            for (&a, &b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                let (top, bottom) = if a[0] <= b[0] { (a, b) } else { (b, a) };
                let rows =
                    self.rows_between((top[0] - 0.5).ceil(), (bottom[0] - 0.5).ceil() - 1.0)?;
                crossings.extend(rows.map(|row| (row, column_at(top, bottom, row as f64 + 0.5))));
            }
        }
        crossings.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for &[(row, left), (_, right)] in crossings.as_chunks().0 {
            self.push(row, (left - 0.5).ceil(), (right - 0.5).ceil() - 1.0);
        }
        Ok(())
    }

    /// Those of the grid.
    fn rows_between(
        &mut self,
        first: f64,
        last: f64,
    ) -> Result<std::ops::RangeInclusive<i64>, Limit> {
        let (first, last) = ((first as i64).max(0), (last as i64).min(self.rows - 1));
        self.steps += (last - first + 1).max(0) as usize;
        if OUTLINE_STEPS.allows(self.steps) { Ok(first..=last) } else { Err(OUTLINE_STEPS) }
    }

    fn push(&mut self, row: i64, first: f64, last: f64) {
        let (first, last) = ((first as i64).max(0), (last as i64).min(self.columns - 1));
        self.runs.extend((first <= last).then_some(Run { row, first, last }));
    }

    /// Boxes that do not overlap, in a space of one or two axes.
    pub fn into_boxes(mut self, axes: usize) -> Vec<Region> {
        self.runs.sort_unstable();
        self.runs.dedup_by(|next, run| {
            let joins = next.row == run.row && next.first <= run.last + 1;
            run.last = if joins { run.last.max(next.last) } else { run.last };
            joins
        });
        self.runs.sort_unstable_by_key(|run| (run.first, run.last, run.row));
        let corner = |row, column| Position::from_slice(&[row, column][2 - axes..]);
        let stacks =
            self.runs.chunk_by(|above, below| Run { row: above.row + 1, ..*above } == *below);
        let region = |stack: &[Run]| Region {
            low: corner(stack[0].row, stack[0].first),
            high: corner(stack[stack.len() - 1].row, stack[0].last),
        };
        stacks.map(region).collect()
    }
}

fn column_at(top: Point, bottom: Point, row: f64) -> f64 {
    top[1] + (row - top[0]) / (bottom[0] - top[0]) * (bottom[1] - top[1])
}
