//! Names of cells: `(3,4)`, or a place on the map, `xy(x, y)` or `lonlat(lon, lat)`.

use super::cursor::Cursor;
use super::diagnostic::{LoadError, Severity};
use super::ground::Ground;
use super::report::{Parsed, Problem};
use super::text_file::TextFile;
use crate::model::{CellIndex, CellSpace, Georeference, Position, Region, parse_number};

/// Places further than this many cells from a map count as this far, so that sums cannot overflow.
const FARTHEST: f64 = (1u64 << 50) as f64;

/// Whether a text starts with a place.
pub(crate) fn starts_place(text: &str) -> bool {
    let mut cursor = Cursor::new(text);
    let word = cursor.name();
    ["xy", "lonlat"].iter().any(|it| it.eq_ignore_ascii_case(word)) && cursor.eat("(")
}

/// Reads the place that `rest` starts with, in a file that is no part of a model.
pub(crate) fn read_place(
    file: &TextFile<'_>,
    space: &CellSpace,
    rest: &mut &str,
) -> Result<Position, LoadError> {
    let mut cursor = Cursor::new(rest);
    let cell = Ground::of(space).cell(&mut cursor);
    *rest = cursor.rest();
    let cell = cell.map_err(|problem| problem.into_diagnostic(Severity::Error, file))?;
    Ok(space.shape.position(cell))
}

/// Passes the name of a cell, if one is next.
pub(super) fn skip_cell(cursor: &mut Cursor<'_>) {
    if cursor.try_position().is_none() && starts_place(cursor.rest()) {
        cursor.take_until(|c| c == ')');
        cursor.eat(")");
    }
}

/// A point's row and column, with the fractions of a cell.
pub(super) fn on_grid(place: &Georeference, [x, y]: [f64; 2]) -> [f64; 2] {
    let steps = [(place.north - y) / place.cell_height, (x - place.west) / place.cell_width];
    steps.map(|steps| steps.clamp(-FARTHEST, FARTHEST))
}

impl Ground {
    /// A cell, which may lie outside the space.
    pub fn position<'a>(&self, cursor: &mut Cursor<'a>) -> Parsed<'a, Position> {
        if !starts_place(cursor.rest()) {
            return cursor.position(self.shape.0.len());
        }
        let word = cursor.name();
        let start = *cursor;
        let mut point = [coordinate(cursor, "(")?, coordinate(cursor, ",")?];
        cursor.expect(")")?;
        if word.eq_ignore_ascii_case("lonlat") {
            point = self.crs(word)?.project(point).ok_or_else(|| {
                Problem::new(cursor.since(start), "the map's projection has no such point")
                    .help("the longitude comes first, and both are in degrees")
            })?;
        }
        match (on_grid(self.place(word)?, point).map(|it| it.floor() as i64), self.shape.0.len()) {
            ([0, column], 1) => Ok(Position::from_slice(&[column])),
            (_, 1) => Ok(Position::from_slice(&[-1])),
            (cell, _) => Ok(Position::from_slice(&cell)),
        }
    }

    /// One cell, or a box `(a)..(b)` with its corners in any order.
    pub fn region<'a>(&self, cursor: &mut Cursor<'a>) -> Parsed<'a, Region> {
        let first = self.position(cursor)?;
        if cursor.eat_dots() {
            return Ok(Region::spanning(&first, &self.position(cursor)?));
        }
        Ok(Region { low: Position::from_slice(&first), high: first })
    }

    /// A cell that must lie in the space.
    pub fn cell<'a>(&self, cursor: &mut Cursor<'a>) -> Parsed<'a, CellIndex> {
        let start = *cursor;
        let position = self.position(cursor)?;
        if self.shape.region().contains(&position) {
            return Ok(self.shape.index(&position));
        }
        let at = cursor.since(start);
        Err(Problem::new(at, format_args!("`{at}` lies outside the space"))
            .help(self.extent_for(at).as_deref().unwrap_or("positions count from 0")))
    }

    /// Where the space lies, in the terms of a place that has missed it.
    pub fn extent_for(&self, place: &str) -> Option<String> {
        starts_place(place).then(|| self.extent(!place.starts_with(['x', 'X'])))?
    }

    /// Where the space lies.
    pub fn extent(&self, in_degrees: bool) -> Option<String> {
        let corner = |corner: [f64; 2]| match in_degrees {
            true => {
                self.crs("").ok()?.unproject(corner).map(|[x, y]| format!("lonlat({x:.4}, {y:.4})"))
            }
            false => Some(format!("xy({}, {})", corner[0], corner[1])),
        };
        let [first, last] = self.corners(self.georeference.as_ref()?);
        Some(format!("the map runs from {} to {}", corner(first)?, corner(last)?))
    }
}

fn coordinate<'a>(cursor: &mut Cursor<'a>, after: &str) -> Parsed<'a, f64> {
    cursor.expect(after)?;
    let start = *cursor;
    match cursor.take_until(|c| c.is_ascii_whitespace() || matches!(c, ',' | ')')) {
        "" => Err(start.expected("a coordinate")),
        text => parse_number(text).map_err(|cause| Problem::new(text, cause)),
    }
}
