//! Draws cells as hexagons, with a corner at the top and each odd row half a cell to the right.

use super::canvas::Ink;
use crate::model::Tiling;

/// From a hexagon's centre to a corner, in its widths.
const RADIUS: f64 = 0.5 / Tiling::HEXAGON_ROW;
/// In pixels. Any narrower, and some rows would get none.
const LEAST_WIDTH: usize = 2;

/// A grid of hexagons, in pixels.
#[derive(Clone, Copy)]
pub struct Hexagons {
    rows: usize,
    columns: usize,
    cell_width: f64,
}

impl Hexagons {
    /// With cells of about `zoom` pixels.
    pub fn new(rows: usize, columns: usize, zoom: usize) -> Hexagons {
        Hexagons { rows, columns, cell_width: zoom.max(LEAST_WIDTH) as f64 }
    }

    /// Its width and its height.
    pub fn size(self) -> (usize, usize) {
        let height = (self.rows - 1) as f64 * Tiling::HEXAGON_ROW + 2.0 * RADIUS;
        [self.columns as f64 + 0.5, height].map(|it| (it * self.cell_width).ceil() as usize).into()
    }

    /// Paints one line of pixels, from an ink for each cell.
    pub fn paint(self, line: usize, pixels: &mut [u8], inks: &[Ink]) {
        for (x, pixel) in pixels.iter_mut().enumerate() {
            *pixel = self.cell_at(x, line).map_or(Ink::PAPER, |cell| inks[cell]).0;
        }
    }

    /// A hexagon is the points that lie nearer to its centre than to any other.
    fn cell_at(self, x: usize, y: usize) -> Option<usize> {
        let (x, y) =
            ((x as f64 + 0.5) / self.cell_width, (y as f64 + 0.5) / self.cell_width - RADIUS);
        let nearest_in = |row: i64| {
            let along = x - (row & 1) as f64 / 2.0;
            let (dx, dy) = (along - along.floor() - 0.5, y - row as f64 * Tiling::HEXAGON_ROW);
            (dx * dx + dy * dy, row, along.floor() as i64)
        };
        let above = (y / Tiling::HEXAGON_ROW).floor() as i64;
        let (upper, lower) = (nearest_in(above), nearest_in(above + 1));
        let (_, row, column) = if upper.0 <= lower.0 { upper } else { lower };
        let (row, column) = (usize::try_from(row).ok()?, usize::try_from(column).ok()?);
        (row < self.rows && column < self.columns).then_some(row * self.columns + column)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn cells_have_the_area_and_the_six_neighbours_of_a_hexagon() {
        let grid = Hexagons::new(4, 4, 50);
        let (width, height) = grid.size();
        let pixels = || (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
        let of = |cell| pixels().filter(move |&(x, y)| grid.cell_at(x, y) == Some(cell));
        for cell in 0..16 {
            let area = of(cell).count() as f64 / (50.0 * 50.0 * Tiling::HEXAGON_ROW);
            assert!((area - 1.0).abs() < 0.01, "{cell}: {area}");
        }
        let touching = |cell| {
            let beside =
                of(cell).flat_map(|(x, y)| [(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)]);
            Vec::from_iter(BTreeSet::from_iter(beside.filter_map(|(x, y)| grid.cell_at(x, y))))
        };
        assert_eq!(touching(5), [1, 2, 4, 5, 6, 9, 10]);
        assert_eq!(touching(9), [4, 5, 8, 9, 10, 12, 13]);
    }
}
