//! The cache lines that one cell's emission leads to.
//!
//! A round of a few cells is a chain of steps, each of which would wait for lines of its own.
//! Asking for all of them as soon as the cell is known makes that one wait.

use kernels::Isa;
use kernels::block::BLOCK;

use super::grid::Grid;
use super::place::Site;
use super::state::State;

/// The processor cannot wait for many more lines at once.
const MOST_LINES: usize = 24;

/// For each line, its address for an emitter at site 0, and the bytes that its array has for a
/// block. It is only a hint, so it does no harm when arrays have moved.
#[derive(Default)]
pub(super) struct Footprint(Vec<(usize, usize)>);

impl Footprint {
    pub fn new(grid: &Grid, state: &State) -> Footprint {
        let distances = grid.distances();
        if distances.len() > BLOCK {
            return Footprint::default();
        }
        let woken = rows(distances.iter().map(|distance| -distance));
        let read = rows(distances.iter().flat_map(|a| distances.iter().map(move |b| a - b)));
        let shown = state.shown.iter().map(|plane| (&plane.bytes[..], &read));
        let private = state.private.arrays().map(|bytes| (bytes, &woken));
        let mut lines = Vec::new();
        for (bytes, rows) in shown.chain(private).filter(|(bytes, _)| !bytes.is_empty()) {
            let size = bytes.len() / grid.blocks();
            let address = |row: &isize| {
                bytes.as_ptr().addr().wrapping_add_signed(row * size as isize / BLOCK as isize)
            };
            lines.extend(rows.iter().map(|row| (address(row), size)));
        }
        lines.truncate(MOST_LINES);
        Footprint(lines)
    }

    #[inline(always)]
    pub fn prefetch(&self, isa: Isa, Site(emitter): Site) {
        for (address, size) in &self.0 {
            isa.prefetch(address.wrapping_add(emitter * size / BLOCK));
        }
    }
}

/// The middle of each run of nearby distances.
fn rows(distances: impl Iterator<Item = isize>) -> Vec<isize> {
    let mut distances = Vec::from_iter(distances);
    distances.sort_unstable();
    let rows = distances.chunk_by(|a, b| b - a < BLOCK as isize / 2);
    rows.map(|row| row[0].midpoint(row[row.len() - 1])).collect()
}
