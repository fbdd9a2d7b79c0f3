//! The neighbourhoods that have a name: `moore(r)`, `von_neumann(r)`, `disc(r)` and `hex`.

use super::cursor::Cursor;
use super::limits::{Limit, REACH};
use super::report::{Parsed, Problem};
use crate::model::{Position, Region, Tiling, parse_number};

/// How the distance to a cell is measured.
#[derive(Clone, Copy, PartialEq)]
enum Metric {
    Moore,
    VonNeumann,
    Disc,
    Hex,
}

const NAMES: [(&str, Metric); 4] = [
    ("moore", Metric::Moore),
    ("von_neumann", Metric::VonNeumann),
    ("disc", Metric::Disc),
    ("hex", Metric::Hex),
];

/// The cells within a radius of a cell.
#[derive(Clone, Copy)]
pub(super) struct Neighborhood {
    metric: Metric,
    radius: f64,
}

impl Neighborhood {
    pub fn is_name(word: &str) -> bool {
        NAMES.iter().any(|name| name.0 == word)
    }

    /// The one that is next, if any. Before an offset, any word is CD++'s label for that.
    pub fn read<'a>(cursor: &mut Cursor<'a>, axes: usize) -> Parsed<'a, Option<Neighborhood>> {
        let mut ahead = *cursor;
        let word = ahead.name();
        let Some(&(_, metric)) = NAMES.iter().find(|name| name.0 == word) else { return Ok(None) };
        let mut labelled = *cursor;
        labelled.take_until(|c| c.is_ascii_whitespace() || c == '(');
        if labelled.position(axes).is_ok() {
            return Ok(None);
        }
        if metric == Metric::Hex && axes != 2 {
            let message = format_args!("hexagons need two dimensions, and the space has {axes}");
            return Err(Problem::new(word, message));
        }
        let mut radius = 1.0;
        if ahead.eat("(") {
            let text = ahead.take_until(|c| c == ')').trim_ascii_end();
            let is_valid = |r: &f64| *r >= 0.0 && (metric == Metric::Disc || r.fract() == 0.0);
            radius = parse_number(text).ok().filter(is_valid).ok_or_else(|| {
                let kind = if metric == Metric::Disc { "number" } else { "whole number" };
                Problem::new(text, format_args!("the radius of `{word}` is one {kind}, from 0 up"))
            })?;
            ahead.expect(")")?;
        }
        *cursor = ahead;
        Ok(Some(Neighborhood { metric, radius }))
    }

    pub fn tiling(self) -> Tiling {
        if self.metric == Metric::Hex { Tiling::Hexagons } else { Tiling::Squares }
    }

    /// Visits its offsets in order, a row along the last axis at a time, until `visit` fails.
    pub fn for_each_row(
        self,
        axes: usize,
        visit: &mut impl FnMut(Region) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        if self.radius > REACH.most as f64 {
            return Err(REACH);
        }
        self.rows_after(Position::new(), axes, visit)
    }

    fn rows_after(
        self,
        start: Position,
        axes: usize,
        visit: &mut impl FnMut(Region) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        let (first, last) = self.steps_after(&start);
        let with = |step| Position::from_iter(start.iter().copied().chain([step]));
        if start.len() + 1 == axes {
            return visit(Region { low: with(first), high: with(last) });
        }
        (first..=last).try_for_each(|step| self.rows_after(with(step), axes, visit))
    }

    /// The least and the greatest step on the next axis, of the offsets that start so.
    fn steps_after(self, start: &[i64]) -> (i64, i64) {
        let radius = self.radius as i64;
        let reach = match (self.metric, start) {
            (Metric::Hex, &[rows]) => {
                let first = rows.abs() / 2 - radius;
                return (first, first + 2 * radius - rows.abs());
            }
            (Metric::Moore | Metric::Hex, _) => radius,
            (Metric::VonNeumann, _) => radius - start.iter().map(|step| step.abs()).sum::<i64>(),
            (Metric::Disc, _) => {
                let square = (self.radius * self.radius) as i64;
                (square - start.iter().map(|step| step * step).sum::<i64>()).isqrt()
            }
        };
        (-reach, reach)
    }
}
