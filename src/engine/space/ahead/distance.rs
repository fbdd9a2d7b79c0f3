//! Which emissions must keep their order.
//!
//! Two are *near* if some cell is a neighbour of both, either way round, where a cell counts as its
//! own neighbour. Emissions that are not near wake different cells, none of which reads the other
//! emitter or can call its emission off.

use kernels::block::BLOCK;

use crate::engine::space::grid::Grid;
use crate::engine::space::halo::Halo;
use crate::engine::space::links::Links;
use crate::engine::space::place::{Lanes, Site};
use crate::engine::space::wake::{Stretch, stretches};

/// With more neighbours, too much is near.
const MOST_NEIGHBORS: usize = 128;
/// Sites are marked by their remainder. It is a prime, so that a column of cells does not crowd a
/// few marks, and small enough for the first-level cache.
const MARKS: usize = 65_521;
/// The bits of a word that is read at a byte, whichever of that byte's bits is wanted first.
const PROBE_BITS: usize = 57;

pub(super) struct Distances {
    /// The sites that are near a site, each from a start that is a remainder too.
    near: Vec<Stretch>,
    /// No two that are near lie further apart.
    pub farthest: usize,
    /// A bit for each site whose emission a ghost or a link may depend on, or interfere with. For
    /// each tile there is also a mask of the blocks that have any.
    exposed: Vec<u64>,
    exposed_blocks: Vec<u64>,
}

/// A set of sites, which may take a site for one of its own. That only costs speed.
pub(super) struct Marks {
    /// Each mark stands twice, so that no sum of two remainders needs another.
    bits: Box<[u8; 2 * MARKS / 8 + 16]>,
    marked: Vec<usize>,
}

impl Default for Marks {
    fn default() -> Marks {
        Marks { bits: Box::new([0; _]), marked: Vec::new() }
    }
}

impl Marks {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.marked.len()
    }

    #[inline(always)]
    pub fn add(&mut self, Site(site): Site) {
        let mark = site % MARKS;
        [mark, mark + MARKS].into_iter().for_each(|bit| self.bits[bit / 8] |= 1 << (bit % 8));
        self.marked.push(mark);
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        for mark in self.marked.drain(..) {
            (self.bits[mark / 8], self.bits[(mark + MARKS) / 8]) = (0, 0);
        }
    }
}

impl Distances {
    pub fn fit(grid: &Grid) -> bool {
        grid.offsets.len() <= MOST_NEIGHBORS
    }

    pub fn new(grid: &Grid, halo: &Halo, links: &Links) -> Distances {
        let either_way = grid.distances().into_iter().flat_map(|distance| [distance, -distance]);
        let adjacent = sorted(either_way.chain([0]));
        let near = sorted(adjacent.iter().flat_map(|a| adjacent.iter().map(move |b| a + b)));

        // A ghost or a cell with inputs may emit at any time. A cell that others hear of must only
        // emit at the right one.
        let mut exposed = vec![0; grid.blocks()];
        for ghosts in &halo.ghosts {
            grid.for_each_row(ghosts, |start, length| {
                Lanes::covering(grid.site(start), length)
                    .for_each(|row| spread(&mut exposed, row, &near))
            });
        }
        let inputs = links.handlers.keys().filter_map(|&(cell, _)| grid.site_of(cell));
        inputs.for_each(|site| spread(&mut exposed, site.lanes(), &near));
        let heard = halo.mirrored_cells().chain(links.taps.iter().copied());
        heard.for_each(|cells| spread(&mut exposed, cells, &adjacent));

        let occupied =
            |words: &[u64]| words.iter().rfold(0, |mask, &word| mask << 1 | u64::from(word != 0));
        let wrapped = |Stretch { start, pattern }| Stretch {
            start: start.rem_euclid(MARKS as isize),
            pattern,
        };
        Distances {
            near: stretches(near.iter().copied(), PROBE_BITS).into_iter().map(wrapped).collect(),
            farthest: near[near.len() - 1] as usize,
            exposed_blocks: exposed.chunks(BLOCK).map(occupied).collect(),
            exposed,
        }
    }

    /// No site further from an emitter than this is read on its account: by a cell that it wakes, by one
    /// that is woken when that cell repeats its value, or for the idle lanes beside those.
    pub fn margin(&self) -> usize {
        self.farthest / 2 * 3 + BLOCK
    }

    #[inline(always)]
    pub fn is_exposed(&self, site: Site) -> bool {
        let block = site.block();
        self.exposed_blocks[block.tile().0] >> block.place() & 1 == 1
            && self.exposed[block.0] >> site.lane() & 1 == 1
    }

    #[inline(always)]
    pub fn is_near(&self, Site(site): Site, marks: &Marks) -> bool {
        let mark = site % MARKS;
        let probe = |stretch: &Stretch| {
            let bit = mark + stretch.start as usize;
            let word: u64 = bytemuck::pod_read_unaligned(&marks.bits[bit / 8..bit / 8 + 8]);
            u64::from_le(word) >> (bit % 8) & stretch.pattern
        };
        marks.len() > 0 && self.near.iter().fold(0, |found, stretch| found | probe(stretch)) != 0
    }
}

fn sorted(distances: impl Iterator<Item = isize>) -> Vec<isize> {
    let mut distances = Vec::from_iter(distances);
    distances.sort_unstable();
    distances.dedup();
    distances
}

/// Sets the bit of each site that lies at one of the distances from one of the cells.
fn spread(bitmap: &mut [u64], cells: Lanes, distances: &[isize]) {
    for &distance in distances {
        let first = cells.block.site(0).0 as isize + distance;
        let (word, shift) = (first.div_euclid(BLOCK as isize), first.rem_euclid(BLOCK as isize));
        let both = u128::from(cells.mask) << shift;
        for (word, mask) in [(word, both as u64), (word + 1, (both >> BLOCK) as u64)] {
            bitmap.get_mut(word as usize).into_iter().for_each(|word| *word |= mask);
        }
    }
}
