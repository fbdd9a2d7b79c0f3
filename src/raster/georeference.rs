//! Where a grid lies on a map.

use std::fmt;

use super::Projection;

/// Corners this close, as a share of a cell, are the same: text headers round them.
const SLACK: f64 = 0.01;

/// The place of a grid whose rows run from north to south, in its projection's units.
#[derive(Clone, Debug, PartialEq)]
pub struct Georeference {
    /// The x of the outer edge of the first column.
    pub west: f64,
    /// The y of the outer edge of the first row.
    pub north: f64,
    /// The extent of a cell along x.
    pub cell_width: f64,
    /// The extent of a cell along y.
    pub cell_height: f64,
    /// What x and y mean, as far as the file says.
    pub projection: Projection,
}

impl Georeference {
    pub(super) fn is_valid(&self) -> bool {
        let numbers = [self.west, self.north, self.cell_width, self.cell_height];
        numbers.iter().all(|it| it.is_finite()) && self.cell_width > 0.0 && self.cell_height > 0.0
    }

    /// Whether both put each cell of a grid of this size in the same place.
    pub(crate) fn agrees_with(&self, other: &Georeference, rows: i64, columns: i64) -> bool {
        let agree = |shift: f64, cell: f64, other_cell: f64, cells: i64| {
            let far_shift = shift + (cell - other_cell) * cells as f64;
            shift.abs().max(far_shift.abs()) <= SLACK * cell
        };
        agree(self.west - other.west, self.cell_width, other.cell_width, columns)
            && agree(other.north - self.north, self.cell_height, other.cell_height, rows)
            && !self.projection.contradicts(&other.projection)
    }
}

impl fmt::Display for Georeference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Georeference { west, north, cell_width, cell_height, projection } = self;
        write!(out, "its north-west corner at ({west}, {north}) ")?;
        write!(out, "and cells of {cell_width} by {cell_height}, in {projection}")
    }
}
