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
const MOST_LINES: usize = 32;

/// The lines of the arrays of one size.
struct Lines {
    /// The bytes that each has for a block.
    size: usize,
    /// For an emitter at site 0.
    addresses: Vec<usize>,
}

/// It is only a hint, so it does no harm when arrays have moved.
#[derive(Default)]
pub(super) struct Footprint(Vec<Lines>);

impl Footprint {
    pub fn new(grid: &Grid, state: &State) -> Footprint {
        let distances = grid.distances();
        if distances.len() > BLOCK {
            return Footprint::default();
        }
        let woken = rows(distances.iter().map(|distance| -distance));
        let read = rows(distances.iter().flat_map(|a| distances.iter().map(move |b| a - b)));
        let shown = state.shown.iter().map(|plane| (&plane.bytes[..], &read, true));
        let planes = state.private.planes().map(|bytes| (bytes, &woken, true));
        let schedules = state.private.schedules().map(|bytes| (bytes, &woken, false));
        let (mut arrays, mut room) = (Vec::<Lines>::new(), MOST_LINES);
        for (bytes, rows, is_read_whole) in shown.chain(planes).chain(schedules) {
            let size = bytes.len() / grid.blocks();
            // A row of doubles often lies on two lines.
            let has_two = is_read_whole && size > BLOCK;
            let sites = rows.iter().flat_map(|&[first, last]| {
                if has_two { vec![first, last] } else { vec![first.midpoint(last)] }
            });
            let address = |site| {
                bytes.as_ptr().addr().wrapping_add_signed(site * size as isize / BLOCK as isize)
            };
            let addresses =
                Vec::from_iter(sites.map(address).take(if size > 0 { room } else { 0 }));
            room -= addresses.len();
            match arrays.iter_mut().find(|lines| lines.size == size) {
                Some(same) => same.addresses.extend(addresses),
                None if !addresses.is_empty() => arrays.push(Lines { size, addresses }),
                None => {}
            }
        }
        Footprint(arrays)
    }

    #[inline(always)]
    pub fn prefetch(&self, isa: Isa, Site(emitter): Site) {
        for Lines { size, addresses } in &self.0 {
            let offset = emitter * size / BLOCK;
            addresses.iter().for_each(|address| isa.prefetch(address.wrapping_add(offset)));
        }
    }
}

/// The ends of each run of nearby distances.
fn rows(distances: impl Iterator<Item = isize>) -> Vec<[isize; 2]> {
    let mut distances = Vec::from_iter(distances);
    distances.sort_unstable();
    let rows = distances.chunk_by(|a, b| b - a < BLOCK as isize / 2);
    rows.map(|row| [row[0], row[row.len() - 1]]).collect()
}
