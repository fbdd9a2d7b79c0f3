//! The draws of many cells at once. The generator runs in vectors, on just the lanes that draw.

use super::philox::{DrawKey, Stream, first_block, to_unit};
use crate::block::{BLOCK, bits};

/// The lanes of the widest vector.
const VECTOR: usize = 8;

/// The streams of some lanes, in their order.
pub(crate) struct Streams {
    key: DrawKey,
    site: u32,
    cells: [u64; BLOCK],
    /// The two halves of each stream's first block.
    halves: [[u64; BLOCK]; 2],
    taken: usize,
}

impl Streams {
    #[inline(always)]
    pub fn new(key: DrawKey, site: u32, cells: &[u64], lanes: u64) -> Streams {
        let mut streams =
            Streams { key, site, cells: [0; BLOCK], halves: [[0; BLOCK]; 2], taken: 0 };
        for (packed, lane) in streams.cells.iter_mut().zip(bits(lanes)) {
            *packed = cells[lane];
        }
        let packed = (lanes.count_ones() as usize).next_multiple_of(VECTOR).min(BLOCK);
        for at in 0..packed {
            [streams.halves[0][at], streams.halves[1][at]] =
                first_block(key, streams.cells[at], site);
        }
        streams
    }

    /// The stream of the next lane.
    #[inline(always)]
    pub fn take(&mut self) -> Stream {
        let at = self.taken % BLOCK;
        self.taken += 1;
        Stream::new(self.key, self.cells[at], self.site)
            .primed([self.halves[0][at], self.halves[1][at]])
    }
}

/// The first number of each stream of the masked lanes. Other lanes may change too.
#[inline(always)]
pub(crate) fn first_units(key: DrawKey, site: u32, cells: &[u64], lanes: u64, units: &mut [f64]) {
    if 2 * lanes.count_ones() as usize <= cells.len() {
        let mut streams = Streams::new(key, site, cells, lanes);
        for lane in bits(lanes) {
            units[lane] = streams.take().unit();
        }
        return;
    }
    for (unit, &cell) in units.iter_mut().zip(cells) {
        *unit = to_unit(first_block(key, cell, site)[0]);
    }
}
