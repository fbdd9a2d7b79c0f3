//! Asks the cache for what the neighbours of an emitter will read. It lies in many rows of several planes.

use kernels::Isa;

use crate::engine::space::plan::Plan;
use crate::engine::space::state::{Band, Side};
use crate::engine::space::topology::Site;

/// The processor cannot wait for many more cache lines at once.
const MOST_LINES: usize = 24;

/// A row's address for an emitter at site 0, which need not exist, and the bytes of a site.
#[derive(Clone, Copy)]
struct CacheLine {
    origin: usize,
    size: usize,
}

#[derive(Default)]
pub(super) struct Prefetch {
    lines: Vec<CacheLine>,
}

impl Prefetch {
    pub fn aim(&mut self, plan: &Plan, band: &Band) {
        let (Site(first), Site(end)) = (band.sites().start, band.sites().end);
        self.lines.clear();
        for (side, bytes) in band.arrays().filter(|array| !array.1.is_empty()) {
            let size = bytes.len() / (end - first);
            let origin = bytes.as_ptr().addr().wrapping_sub(first * size);
            let line = |row: &isize| CacheLine {
                origin: origin.wrapping_add_signed(row * size as isize),
                size,
            };
            let rows = &plan.stencil.touched[usize::from(side == Side::Shown)];
            self.lines.extend(rows.iter().map(line).take(MOST_LINES - self.lines.len()));
        }
    }

    #[inline(always)]
    pub fn for_neighbours(&self, isa: Isa, Site(emitter): Site) {
        self.lines
            .iter()
            .for_each(|line| isa.prefetch(line.origin.wrapping_add(emitter * line.size)));
    }
}
