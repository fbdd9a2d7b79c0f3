//! Checks, compares and describes where grids lie on a map.

use std::fmt;

use crate::model::Georeference;

/// Corners this close, as a share of a cell, are the same: text headers round them.
pub(super) const SLACK: f64 = 0.01;

impl Georeference {
    pub(super) fn is_valid(&self) -> bool {
        let numbers = [self.west, self.north, self.cell_width, self.cell_height];
        numbers.iter().all(|it| it.is_finite()) && self.cell_width > 0.0 && self.cell_height > 0.0
    }

    /// Whether both put each cell of a grid of this size at the same coordinates.
    pub(crate) fn agrees_with(&self, other: &Georeference, rows: i64, columns: i64) -> bool {
        let agree = |shift: f64, cell: f64, other_cell: f64, cells: i64| {
            let far_shift = shift + (cell - other_cell) * cells as f64;
            shift.abs().max(far_shift.abs()) <= SLACK * cell
        };
        agree(self.west - other.west, self.cell_width, other.cell_width, columns)
            && agree(other.north - self.north, self.cell_height, other.cell_height, rows)
    }
}

impl fmt::Display for Georeference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Georeference { west, north, cell_width, cell_height, projection } = self;
        write!(out, "its north-west corner at ({west}, {north}) ")?;
        write!(out, "and cells of {cell_width} by {cell_height}, in {projection}")
    }
}
