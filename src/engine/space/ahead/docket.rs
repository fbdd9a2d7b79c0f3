//! The emissions of a window, in the order of their times and then of their sites.

use kernels::block::bits;
use kernels::fsk::Tick;

use crate::engine::space::grid::Grid;
use crate::engine::space::place::{Block, Site, Tile};
use crate::engine::space::state::Cells;

/// More emissions than this for each tile that has any make a band dense. It is not listed.
const MOST_EMISSIONS: usize = 512;
/// A block's memory is asked for so many blocks before it is read.
const PREFETCHED: usize = 16;

/// An emission as one number, which sorts faster than two: its time since the window's start, and
/// below that its site.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry(u64);

#[derive(Clone, Copy)]
pub(super) struct Packing {
    start: u64,
    site_bits: u32,
}

impl Packing {
    pub fn new(grid: &Grid, start: Tick) -> Packing {
        Packing { start: start.0, site_bits: grid.sites().ilog2() + 1 }
    }

    /// In microseconds.
    pub fn longest_window(grid: &Grid) -> u64 {
        u64::MAX >> Packing::new(grid, Tick(0)).site_bits
    }

    #[inline(always)]
    pub fn entry(self, due: Tick, site: Site) -> Entry {
        Entry((due.0 - self.start) << self.site_bits | site.0 as u64)
    }

    #[inline(always)]
    pub fn due(self, entry: Entry) -> Tick {
        Tick(self.start + (entry.0 >> self.site_bits))
    }

    #[inline(always)]
    pub fn site(self, entry: Entry) -> Site {
        Site((entry.0 & !(!0 << self.site_bits)) as usize)
    }

    /// The entries must be in order.
    #[inline(always)]
    pub fn rounds(self, entries: &[Entry]) -> impl Iterator<Item = &[Entry]> {
        entries.chunk_by(move |a, b| (a.0 ^ b.0) >> self.site_bits == 0)
    }
}

#[derive(Default)]
pub(super) struct Docket {
    pub entries: Vec<Entry>,
    /// Those in which cells may have emitted. They are listed in order, and later ones come after.
    pub blocks: Vec<Block>,
}

impl Docket {
    /// With what is due in some tiles before `end`.
    #[inline(always)]
    pub fn fill(&mut self, cells: &Cells, tiles: &[Tile], packing: Packing, end: Tick) {
        let Docket { entries, blocks } = self;
        blocks.clear();
        entries.clear();
        for (place, &tile) in tiles.iter().enumerate() {
            if let Some(&later) = tiles.get(place + PREFETCHED / 4) {
                cells.prefetch(later);
            }
            bits(cells.blocks_before(tile, end)).for_each(|place| blocks.push(tile.block(place)));
        }
        for (place, &block) in blocks.iter().enumerate() {
            if let Some(&later) = blocks.get(place + PREFETCHED) {
                cells.prefetch_agenda(later);
                cells.prefetch_timers(blocks[place + PREFETCHED / 2]);
            }
            cells.for_each_before(block, end, |due, site| entries.push(packing.entry(due, site)));
            if entries.len() > MOST_EMISSIONS * tiles.len() {
                return entries.clear();
            }
        }
        entries.sort_unstable();
    }

    /// Brings the earliest times of its blocks up to date, and so those of their tiles.
    #[inline(always)]
    pub fn tidy(&self, cells: &mut Cells) {
        for blocks in self.blocks.chunk_by(|a, b| a.tile() == b.tile()) {
            cells.tidy(blocks);
        }
    }
}
