//! Draws. The lanes that need one are packed from all the blocks of a chunk into full vectors.

use bytemuck::{Pod, bytes_of, bytes_of_mut};

use super::super::chunk::{Chunk, Found};
use super::Arguments;
use crate::block::BLOCK;
use crate::program::form::{Call, Drawn, Type};
use crate::random::{DrawKey, Stream, first_blocks, units};
use crate::simd::{Isa, Kernel, Lanes, read, write};

/// From this many lanes on, it is quicker to draw for a whole block than to pack them.
const DENSE: u32 = 36;
/// Up to this many limits are each compared with every draw. More are searched.
const FEW_LIMITS: usize = 16;

#[inline(never)]
pub(super) fn run(isa: Isa, site: u32, drawn: &Drawn, call: &Call, chunk: Chunk) {
    let keys = chunk.layout.placement.moments.map(|moments| chunk.start(moments.keys, Type::Real));
    let (cells, to) = (chunk.address(call.args[0]), chunk.address(call.to));
    isa.run(Draws { site, drawn, call, chunk, cells, keys, to });
}

struct Draws<'a> {
    site: u32,
    drawn: &'a Drawn,
    call: &'a Call,
    chunk: Chunk<'a>,
    /// The addresses of columns.
    cells: usize,
    keys: Option<usize>,
    to: usize,
}

/// Up to a block of the chunk's lanes.
#[derive(Clone, Copy)]
enum Batch<'a> {
    Block(usize),
    Packed(&'a [u16]),
}

impl Batch<'_> {
    #[inline(always)]
    fn len(self) -> usize {
        if let Batch::Packed(lanes) = self { lanes.len() } else { BLOCK }
    }

    #[inline(always)]
    fn gather<T: Pod>(self, column: &[u8], values: &mut [T; BLOCK]) {
        match self {
            Batch::Block(block) => *values = read(column, block),
            Batch::Packed(lanes) => {
                values
                    .iter_mut()
                    .zip(lanes)
                    .for_each(|(value, &lane)| *value = read(column, lane.into()));
            }
        }
    }

    #[inline(always)]
    fn scatter<T: Pod>(self, column: &mut [u8], values: &[T; BLOCK]) {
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

impl Kernel for Draws<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self, l: L) {
        let (need, blocks) = (self.chunk.find(self.call.need), self.chunk.live.len());
        // Another distribution costs too much to be drawn in a lane that does not need it.
        let dense = if matches!(self.drawn, Drawn::Sample(_)) { u32::MAX } else { DENSE };
        let (mut lanes, mut count, mut block) = ([0u16; 2 * BLOCK], 0, 0);
        let mut room = [[0; BLOCK]; 2];
        while block < blocks || count > 0 {
            let mut whole = None;
            while block < blocks && count < BLOCK && whole.is_none() {
                let mask = self.chunk.word(need, block);
                if mask.count_ones() >= dense {
                    whole = Some(Batch::Block(block));
                } else if mask != 0 {
                    count += list(mask, block, &mut lanes[count..]);
                }
                block += 1;
            }
            let batch = whole.unwrap_or(Batch::Packed(&lanes[..count.min(BLOCK)]));
            self.draw(l, batch, &mut room);
            if whole.is_none() {
                count = count.saturating_sub(BLOCK);
                lanes.copy_within(BLOCK.., 0);
            }
        }
    }
}

/// Lists the lanes of a block's mask, and returns how many they are. It writes them by eights, so
/// that the loop's end is easy to predict.
#[inline(always)]
fn list(mut mask: u64, block: usize, lanes: &mut [u16]) -> usize {
    let count = mask.count_ones() as usize;
    for eight in lanes[..count.next_multiple_of(8)].as_chunks_mut::<8>().0 {
        for lane in eight {
            *lane = (block * BLOCK) as u16 + mask.trailing_zeros() as u16;
            mask &= mask.wrapping_sub(1);
        }
    }
    count
}

impl Draws<'_> {
    /// `room` holds the cells and the keys, and then the two halves of each lane's first block.
    #[inline(always)]
    fn draw<L: Lanes>(&mut self, l: L, batch: Batch, room: &mut [[u64; BLOCK]; 2]) {
        let vectors = batch.len().div_ceil(L::REALS);
        batch.gather(&self.chunk.store[self.cells..], &mut room[0]);
        if let Some(keys) = self.keys {
            batch.gather(&self.chunk.store[keys..], &mut room[1]);
        }
        let mut vector = 0;
        while vector < vectors {
            vector += match (vectors - vector, self.keys, self.drawn) {
                (3.., None, Drawn::Unit | Drawn::Rank(_) | Drawn::Reaches(_)) => {
                    self.generate::<L, 4, false>(l, room, vector)
                }
                _ => self.generate::<L, 2, true>(l, room, vector),
            };
        }
        let (first, store) = (&mut room[0], &mut *self.chunk.store);
        let mut bytes = [0u8; BLOCK];
        match self.drawn {
            Drawn::Sample(_) => return self.sample(batch, room),
            Drawn::Unit => {
                for vector in 0..vectors.min(BLOCK / L::REALS) {
                    let unit = units(l, read(bytes_of(first), vector));
                    write(bytes_of_mut(first), vector, unit);
                }
                return batch.scatter(&mut store[self.to..], first);
            }
            Drawn::Rank(limits) if limits.len() <= FEW_LIMITS => {
                for &limit in limits {
                    let reached = reaching(l, first, vectors, |_| l.splat(limit));
                    add_mask(l, &mut bytes, reached);
                }
            }
            Drawn::Rank(limits) => {
                for (rank, &bits) in bytes.iter_mut().zip(&first[..batch.len()]) {
                    *rank = limits.partition_point(|&limit| limit <= crate::random::to_unit(bits))
                        as u8;
                }
            }
            Drawn::Reaches(limits) => {
                match self.chunk.find(self.call.args[1]) {
                    Found::Same(byte) => bytes.fill(byte as u8),
                    _ => batch.gather(
                        &self.chunk.store[self.chunk.address(self.call.args[1])..],
                        &mut bytes,
                    ),
                }
                let [first, second] = room;
                for (limit, &byte) in second.iter_mut().zip(&bytes).take(batch.len()) {
                    *limit = limits[usize::from(byte)].to_bits();
                }
                let reached = reaching(l, first, vectors, |vector| read(bytes_of(second), vector));
                bytes = [0; BLOCK];
                add_mask(l, &mut bytes, reached);
            }
        }
        batch.scatter(&mut self.chunk.store[self.to..], &bytes);
    }

    /// Runs the generator for `N` vectors, and returns `N`. Unless it is `GENERAL`, all lanes have one
    /// key and only the first half of a block is made.
    #[inline(always)]
    fn generate<L: Lanes, const N: usize, const GENERAL: bool>(
        &self,
        l: L,
        room: &mut [[u64; BLOCK]; 2],
        first: usize,
    ) -> usize {
        let key = l.splat(f64::from_bits(self.chunk.moment.key.0));
        let (mut keys, mut cells) = ([key; N], [key; N]);
        for vector in 0..N {
            cells[vector] = read(bytes_of(&room[0]), first + vector);
            if GENERAL && self.keys.is_some() {
                keys[vector] = read(bytes_of(&room[1]), first + vector);
            }
        }
        let blocks = first_blocks(l, keys, cells, self.site);
        for vector in 0..N {
            write(bytes_of_mut(&mut room[0]), first + vector, blocks[vector][0]);
            if GENERAL {
                write(bytes_of_mut(&mut room[1]), first + vector, blocks[vector][1]);
            }
        }
        N
    }

    #[inline(never)]
    fn sample(&mut self, batch: Batch, blocks: &[[u64; BLOCK]; 2]) {
        let (Drawn::Sample(distribution), Batch::Packed(lanes)) = (self.drawn, batch) else {
            return;
        };
        let mut arguments = Arguments::new(&self.call.args[1..], &self.chunk);
        let keys = self.keys.map_or(Found::Same(self.chunk.moment.key.0), Found::At);
        for (at, lane) in lanes.iter().map(|&lane| usize::from(lane)).enumerate() {
            let (key, cell) =
                (self.chunk.word(keys, lane), self.chunk.word(Found::At(self.cells), lane));
            let stream = &mut Stream::new(DrawKey(key), cell, self.site)
                .primed([blocks[0][at], blocks[1][at]]);
            arguments.load(&self.chunk, lane);
            write(
                &mut self.chunk.store[self.to..],
                lane,
                distribution.sample(arguments.values(), stream),
            );
        }
    }
}

/// The lanes whose draws reach their limits, given the first halves of their blocks.
#[inline(always)]
fn reaching<L: Lanes>(
    l: L,
    bits: &[u64; BLOCK],
    vectors: usize,
    limits: impl Fn(usize) -> L::Reals,
) -> u64 {
    let mut reached = 0;
    for vector in 0..vectors.min(BLOCK / L::REALS) {
        let unit = units(l, read(bytes_of(bits), vector));
        reached |= l.at_most(limits(vector), unit) << (vector * L::REALS);
    }
    reached
}

/// Adds 1 in the lanes of the mask.
#[inline(always)]
fn add_mask<L: Lanes>(l: L, counts: &mut [u8; BLOCK], mask: u64) {
    for vector in 0..8 / L::REALS {
        let one =
            l.small_select(mask >> (vector * 8 * L::REALS), l.small_splat(1), l.small_splat(0));
        let sum = l.small_add(read(counts, vector), one);
        write(counts, vector, sum);
    }
}
