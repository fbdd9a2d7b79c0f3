//! The emissions of a window, in the order of their times and then of their sites.

use std::ops::Range;

use kernels::Isa;
use kernels::block::bits;
use kernels::fsk::{Tick, TimeArray};

use crate::engine::space::grid::Grid;
use crate::engine::space::place::{Block, Site, Tile};
use crate::engine::space::state::Private;

/// More emissions than this, and than a sixteenth of the cells, make a window dense. It is not listed.
const MOST_EMISSIONS: usize = 1 << 16;
/// A block's memory is asked for so many blocks before it is read.
const PREFETCHED: usize = 12;

/// An emission as one number, which sorts faster than two: its time since the window's start, and
/// below that its site.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry(u64);

#[derive(Clone, Copy, Default)]
pub(super) struct Packing {
    start: u64,
    site_bits: u32,
}

impl Packing {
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
    pub packing: Packing,
    pub entries: Vec<Entry>,
    /// Those in which cells may have emitted. They are listed in order, and later ones come after.
    pub blocks: Vec<Block>,
    tiles: Vec<Tile>,
}

fn site_bits(grid: &Grid) -> u32 {
    grid.sites().ilog2() + 1
}

impl Docket {
    /// In microseconds.
    pub fn longest_window(grid: &Grid) -> u64 {
        u64::MAX >> site_bits(grid)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// From an entry on.
    #[inline(always)]
    pub fn rounds(&self, first: usize) -> impl Iterator<Item = &[Entry]> {
        self.packing.rounds(&self.entries[first..])
    }

    /// Nothing may be due before the span.
    pub fn fill(
        &mut self,
        isa: Isa,
        grid: &Grid,
        times: &TimeArray,
        state: &Private,
        span: Range<Tick>,
    ) {
        self.packing = Packing { start: span.start.0, site_bits: site_bits(grid) };
        let Docket { packing, entries, blocks, tiles } = self;
        let most = MOST_EMISSIONS.max(grid.sites() / 16);
        times.find_before(span.end, tiles);
        blocks.clear();
        entries.clear();
        isa.enable(
            #[inline(always)]
            || {
                for (place, &tile) in tiles.iter().enumerate() {
                    tiles.get(place + 2).inspect(|&&later| state.prefetch_tile(later));
                    let due = state.blocks_before(tile, span.end);
                    blocks.extend(bits(due).map(|place| tile.block(place)));
                }
                for (place, &block) in blocks.iter().enumerate() {
                    blocks.get(place + PREFETCHED).inspect(|&&later| state.prefetch_agenda(later));
                    blocks
                        .get(place + PREFETCHED / 2)
                        .inspect(|&&later| state.prefetch_timers(later));
                    state.for_each_before(block, span.end, |due, site| {
                        entries.push(packing.entry(due, site))
                    });
                    if entries.len() > most {
                        return entries.clear();
                    }
                }
            },
        );
        entries.sort_unstable();
    }

    /// Brings the earliest times of its blocks up to date, and so those of their tiles.
    pub fn tidy(&self, isa: Isa, times: &mut TimeArray, state: &mut Private) {
        isa.enable(
            #[inline(always)]
            || {
                for blocks in self.blocks.chunk_by(|a, b| a.tile() == b.tile()) {
                    times.set(blocks[0].tile().0, state.tidy(blocks));
                }
            },
        );
    }
}
