//! Packs the lanes that need a routine, from all the blocks of a chunk, into full vectors.

use bytemuck::Pod;

use super::super::chunk::{Chunk, Found};
use crate::block::BLOCK;
use crate::simd::{read, write};

/// From this many lanes on, it is quicker to compute a whole block than to pack them. It is more
/// than a column has that is shorter than a block.
pub(super) const DENSE: u32 = 33;

/// Up to a block of the chunk's lanes.
#[derive(Clone, Copy)]
pub(super) enum Batch<'a> {
    /// With lanes that need nothing.
    Block(usize),
    Packed(&'a [u16]),
}

impl Batch<'_> {
    #[inline(always)]
    pub fn len(self) -> usize {
        if let Batch::Packed(lanes) = self { lanes.len() } else { BLOCK }
    }

    /// The chunk's lane at a place in the batch.
    #[inline(always)]
    pub fn lane(self, place: usize) -> usize {
        match self {
            Batch::Block(block) => block * BLOCK + place,
            Batch::Packed(lanes) => lanes[place].into(),
        }
    }

    #[inline(always)]
    pub fn gather<T: Pod>(self, chunk: &Chunk, found: Found, values: &mut [T; BLOCK]) {
        match (found, self) {
            (Found::At(start), Batch::Block(block)) => *values = read(&chunk.store[start..], block),
            (Found::At(start), Batch::Packed(lanes)) => {
                let column = &chunk.store[start..];
                values
                    .iter_mut()
                    .zip(lanes)
                    .for_each(|(value, &lane)| *value = read(column, lane.into()));
            }
            (same, _) => values.fill(read(&chunk.word(same, 0).to_le_bytes(), 0)),
        }
    }

    #[inline(always)]
    pub fn scatter<T: Pod>(self, column: &mut [u8], values: &[T; BLOCK]) {
        match self {
            Batch::Block(block) => write(column, block, *values),
            Batch::Packed(lanes) => {
                values
                    .iter()
                    .zip(lanes)
                    .for_each(|(&value, &lane)| write(column, lane.into(), value));
            }
        }
    }
}

pub(super) struct Batches {
    need: Found,
    /// A block with so many lanes is a batch of its own.
    dense: u32,
    block: usize,
    /// Listed and not yet handed out, after those that were handed out last.
    lanes: [u16; 2 * BLOCK],
    count: usize,
    handed_out: usize,
}

impl Batches {
    #[inline(always)]
    pub fn new(need: Found, dense: u32) -> Batches {
        Batches { need, dense, block: 0, lanes: [0; 2 * BLOCK], count: 0, handed_out: 0 }
    }

    #[inline(always)]
    pub fn next(&mut self, chunk: &Chunk) -> Option<Batch<'_>> {
        self.count -= self.handed_out;
        if std::mem::take(&mut self.handed_out) == BLOCK {
            self.lanes.copy_within(BLOCK.., 0);
        }
        while self.block < chunk.live.len() && self.count < BLOCK {
            let (block, mut mask) = (self.block, chunk.word(self.need, self.block));
            self.block += 1;
            if mask.count_ones() >= self.dense {
                return Some(Batch::Block(block));
            }
            // By eights, so that the loop's end is easy to predict.
            let room =
                &mut self.lanes[self.count..][..mask.count_ones().next_multiple_of(8) as usize];
            self.count += mask.count_ones() as usize;
            for eight in room.as_chunks_mut::<8>().0 {
                for lane in eight {
                    *lane = (block * BLOCK) as u16 + mask.trailing_zeros() as u16;
                    mask &= mask.wrapping_sub(1);
                }
            }
        }
        self.handed_out = self.count.min(BLOCK);
        (self.count > 0).then(|| Batch::Packed(&self.lanes[..self.handed_out]))
    }
}
