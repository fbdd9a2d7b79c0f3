//! The cache lines that one cell's emission leads to.
//!
//! A round of a few cells is a chain of steps, each of which would wait for lines of its own.
//! Asking for all of them as soon as the cell is known makes that one wait.

use kernels::Isa;
use kernels::block::BLOCK;

use super::grid::Grid;
use super::place::Site;
use super::state::{Plane, State};
use super::wake::Wake;

/// The processor cannot wait for many more lines at once.
const MOST_LINES: usize = 40;

/// Where an array has what belongs to the site at some distance from an emitter.
#[derive(Clone, Copy)]
struct Trace {
    /// For an emitter at site 0.
    address: usize,
    bits_per_site: usize,
}

/// An array with something for each site or block.
#[derive(Clone, Copy)]
pub(super) struct Array(Trace);

impl Array {
    pub fn by_block<T>(items: &[T]) -> Option<Array> {
        Array::new(items, size_of::<T>() * u8::BITS as usize / BLOCK)
    }

    fn of_plane(plane: &Plane) -> Option<Array> {
        Array::new(&plane.bytes, plane.kind.size() * u8::BITS as usize)
    }

    fn new<T>(items: &[T], bits_per_site: usize) -> Option<Array> {
        (!items.is_empty()).then(|| Array(Trace { address: items.as_ptr().addr(), bits_per_site }))
    }

    fn at(self, distance: isize) -> Trace {
        let Array(Trace { address, bits_per_site }) = self;
        let bytes = distance * bits_per_site as isize / u8::BITS as isize;
        Trace { address: address.wrapping_add_signed(bytes), bits_per_site }
    }
}

/// It is only a hint, so it does no harm when arrays have moved.
#[derive(Default)]
pub(super) struct Footprint(Vec<Trace>);

impl Footprint {
    pub fn new(grid: &Grid, state: &State, wake: &Wake) -> Footprint {
        let distances = grid.distances();
        if distances.len() > BLOCK {
            return Footprint::default();
        }
        let woken = rows(distances.iter().map(|distance| -distance));
        let read = rows(distances.iter().flat_map(|a| distances.iter().map(move |b| a - b)));
        let mut traces = Vec::new();
        for shown in state.shown.iter().filter_map(Array::of_plane) {
            traces.extend(read.iter().flat_map(|&(first, last)| [shown.at(first), shown.at(last)]));
        }
        let planes = state.private.next.iter().chain(&state.private.own).map(Array::of_plane);
        for own in
            [wake.marks()].into_iter().chain(planes).chain(state.private.schedules()).flatten()
        {
            traces.extend(woken.iter().map(|&(first, last)| own.at(first.midpoint(last))));
        }
        traces.truncate(MOST_LINES);
        Footprint(traces)
    }

    #[inline(always)]
    pub fn prefetch(&self, isa: Isa, Site(emitter): Site) {
        for Trace { address, bits_per_site } in &self.0 {
            isa.prefetch(address.wrapping_add(emitter * bits_per_site / u8::BITS as usize));
        }
    }
}

/// The first and last of each run of nearby distances.
fn rows(distances: impl Iterator<Item = isize>) -> Vec<(isize, isize)> {
    let mut distances = Vec::from_iter(distances);
    distances.sort_unstable();
    let rows = distances.chunk_by(|a, b| b - a < BLOCK as isize / 2);
    rows.map(|row| (row[0], row[row.len() - 1])).collect()
}
