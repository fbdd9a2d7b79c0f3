//! Positions, boxes and the size of a space.

use smallvec::SmallVec;

use super::CellIndex;

/// A cell's coordinates, or the offset from one cell to another.
pub type Position = SmallVec<[i64; 4]>;

/// A box of cells with both corners included, and `low <= high` on every axis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    /// The corner with the least coordinates.
    pub low: Position,
    /// The corner with the greatest coordinates.
    pub high: Position,
}

impl Region {
    /// The box with any two opposite corners.
    pub fn spanning(a: &[i64], b: &[i64]) -> Region {
        let corner =
            |pick: fn(i64, i64) -> i64| a.iter().zip(b).map(|(&a, &b)| pick(a, b)).collect();
        Region { low: corner(i64::min), high: corner(i64::max) }
    }

    /// Its length along each axis.
    pub fn shape(&self) -> Shape {
        Shape(self.low.iter().zip(&self.high).map(|(low, high)| high - low + 1).collect())
    }

    /// Whether the cell lies in the box.
    pub fn contains(&self, cell: &[i64]) -> bool {
        (0..cell.len()).all(|axis| (self.low[axis]..=self.high[axis]).contains(&cell[axis]))
    }

    /// The cells in both boxes, if there are any.
    pub fn intersection(&self, other: &Region) -> Option<Region> {
        let low: Position = self.low.iter().zip(&other.low).map(|(&a, &b)| a.max(b)).collect();
        let high: Position = self.high.iter().zip(&other.high).map(|(&a, &b)| a.min(b)).collect();
        low.iter().zip(&high).all(|(low, high)| low <= high).then_some(Region { low, high })
    }
}

/// The length of each axis of a space: at least one axis, none of them empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape(pub Position);

impl Shape {
    /// How many cells the space has.
    pub fn cell_count(&self) -> u64 {
        self.0.iter().map(|&length| length as u64).product()
    }

    /// The box of all cells.
    pub fn region(&self) -> Region {
        Region {
            low: self.0.iter().map(|_| 0).collect(),
            high: self.0.iter().map(|length| length - 1).collect(),
        }
    }

    /// The index of a cell that lies in the space.
    pub fn index(&self, cell: &[i64]) -> CellIndex {
        CellIndex(self.0.iter().zip(cell).fold(0, |index, (length, at)| index * length + at) as u64)
    }

    /// The indices of a box's cells, in order, a row along the last axis at a time.
    pub fn rows<'a>(
        &'a self,
        region: &'a Region,
    ) -> impl Iterator<Item = std::ops::Range<u64>> + 'a {
        let last = region.low.len() - 1;
        let starts = std::iter::successors(Some(region.low.clone()), move |row| {
            let (axis, mut next) =
                ((0..last).rfind(|&axis| row[axis] < region.high[axis])?, row.clone());
            next[axis] += 1;
            next[axis + 1..].copy_from_slice(&region.low[axis + 1..]);
            Some(next)
        });
        let length = (region.high[last] - region.low[last] + 1) as u64;
        starts.map(|start| self.index(&start).0).map(move |first| first..first + length)
    }

    /// The coordinates of a cell.
    pub fn position(&self, cell: CellIndex) -> Position {
        let mut position = self.0.clone();
        let mut rest = cell.0 as i64;
        for coordinate in position.iter_mut().rev() {
            (rest, *coordinate) = (rest / *coordinate, rest % *coordinate);
        }
        position
    }
}
