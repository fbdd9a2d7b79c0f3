//! Inputs that change over time.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::{Numbers, Time};

/// One column of a table over time, which rules read as `storm.rain`.
#[derive(Clone, Debug)]
pub struct Series {
    /// As rules write it.
    pub name: String,
    /// Each holds from its time until the next, and before the first the value is `?`. A row that
    /// changes nothing is left out, unless it is the last.
    pub rows: Vec<(Time, Sample)>,
}

impl Series {
    /// The place of the row that holds at a time, if one has begun.
    pub fn row_at(&self, time: Time) -> Option<usize> {
        self.rows.partition_point(|row| row.0 <= time).checked_sub(1)
    }

    /// Whether a row has another value than the one before it.
    pub fn changes_at(&self, row: usize) -> bool {
        let before = row.checked_sub(1).map(|before| &self.rows[before].1);
        self.rows[row].1 != *before.unwrap_or(&Sample::UNDEFINED)
    }
}

/// What a [`Series`] holds for a while.
#[derive(Clone, Debug)]
pub enum Sample {
    /// The same in every cell. NaN is `?`.
    Number(f64),
    /// A number for each cell.
    Raster(Arc<dyn FrameSource>),
}

impl Sample {
    /// `?` in every cell.
    pub const UNDEFINED: Sample = Sample::Number(f64::NAN);
}

/// Rasters are equal only if they have one source.
impl PartialEq for Sample {
    fn eq(&self, other: &Sample) -> bool {
        match (self, other) {
            (Sample::Number(a), Sample::Number(b)) => a == b || (a.is_nan() && b.is_nan()),
            (Sample::Raster(a), Sample::Raster(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

/// A raster that is read only when a run comes to it.
pub trait FrameSource: Debug + Send + Sync + RefUnwindSafe {
    /// It gives the same numbers each time, or fails with a message that names the file.
    fn load(&self) -> Result<Arc<Frame>, String>;
}

/// A raster laid over a space. Its cells may be larger than those of the space.
#[derive(Debug)]
pub struct Frame {
    /// The raster's, row by row.
    pub numbers: Numbers,
    /// For each row of the space, where in `numbers` the raster's row over it starts.
    pub rows: Vec<Option<u32>>,
    /// For each column of the space, the raster's column over it.
    pub columns: Vec<Option<u32>>,
}

impl Frame {
    /// The row and the column of a position or a size: its first two axes. A line of cells is a
    /// single row, for which `row` stands.
    pub fn plane(position: &[i64], row: i64) -> [i64; 2] {
        if let [row, column, ..] = *position { [row, column] } else { [row, position[0]] }
    }

    /// The number over a row and a column of the space; NaN where the raster does not reach.
    #[inline]
    pub fn at(&self, [row, column]: [i64; 2]) -> f64 {
        match (self.rows.get(row as usize), self.columns.get(column as usize)) {
            (Some(Some(start)), Some(Some(column))) => {
                self.numbers.values()[(start + column) as usize]
            }
            _ => f64::NAN,
        }
    }
}
