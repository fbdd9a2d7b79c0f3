//! Draws, for lanes that are packed into full vectors.

use bytemuck::{bytes_of, bytes_of_mut};

use super::super::chunk::{Chunk, Found};
use super::batch::{Batch, Batches, DENSE};
use super::functions::Arguments;
use crate::block::BLOCK;
use crate::program::form::{Call, Drawn, Type};
use crate::random::{Distribution, DrawKey, Stream, first_blocks, to_unit, units};
use crate::simd::{Isa, Kernel, Lanes, read, write};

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

impl Kernel for Draws<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self, l: L) {
        // Another distribution costs too much to be drawn in a lane that does not need it.
        let dense = if matches!(self.drawn, Drawn::Sample(_)) { u32::MAX } else { DENSE };
        let (mut batches, mut room) =
            (Batches::new(self.chunk.find(self.call.need), dense), [[0; BLOCK]; 2]);
        while let Some(batch) = batches.next(&self.chunk) {
            self.draw(l, batch, &mut room);
        }
    }
}

impl Draws<'_> {
    /// `room` holds the cells and the keys, and then the two halves of each lane's first block.
    #[inline(always)]
    fn draw<L: Lanes>(&mut self, l: L, batch: Batch, room: &mut [[u64; BLOCK]; 2]) {
        let vectors = batch.len().div_ceil(L::REALS);
        batch.gather(&self.chunk, Found::At(self.cells), &mut room[0]);
        if let Some(keys) = self.keys {
            batch.gather(&self.chunk, Found::At(keys), &mut room[1]);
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
            &Drawn::Sample(distribution) => return self.sample(distribution, batch, room),
            Drawn::Unit => {
                for vector in 0..vectors.min(BLOCK / L::REALS) {
                    let unit = units(l, read(bytes_of(first), vector));
                    write(bytes_of_mut(first), vector, unit);
                }
                return batch.scatter(&mut store[self.to..], first);
            }
            Drawn::Rank(limits) if limits.len() <= FEW_LIMITS => {
                for &limit in limits {
                    let reached = reaching(l, first, vectors, limit);
                    add_mask(l, &mut bytes, reached);
                }
            }
            Drawn::Rank(limits) => {
                for (rank, &bits) in bytes.iter_mut().zip(&first[..batch.len()]) {
                    *rank = limits.partition_point(|&limit| limit <= to_unit(bits)) as u8;
                }
            }
            Drawn::Reaches(limits) => {
                let by = self.chunk.find(self.call.args[1]);
                if let (Found::At(by), Batch::Packed(lanes)) = (by, batch) {
                    // In one pass, since each lane is looked up by itself anyway.
                    let store = &mut *self.chunk.store;
                    for (&lane, &bits) in lanes.iter().zip(&room[0]) {
                        let limit = limits[usize::from(store[by + usize::from(lane)])];
                        store[self.to + usize::from(lane)] = (to_unit(bits) >= limit).into();
                    }
                    return;
                }
                batch.gather(&self.chunk, by, &mut bytes);
                for (byte, &bits) in bytes.iter_mut().zip(&room[0]) {
                    *byte = (to_unit(bits) >= limits[usize::from(*byte)]).into();
                }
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
        for (vector, block) in blocks.into_iter().enumerate() {
            write(bytes_of_mut(&mut room[0]), first + vector, block[0]);
            if GENERAL {
                write(bytes_of_mut(&mut room[1]), first + vector, block[1]);
            }
        }
        N
    }

    #[inline(always)]
    fn sample(&mut self, distribution: Distribution, batch: Batch, blocks: &[[u64; BLOCK]; 2]) {
        let mut values = [f64::NAN; BLOCK];
        let operands = &self.call.args[1..];
        if matches!(distribution, Distribution::Normal | Distribution::Exponential) {
            let mut arguments = [[0.0; BLOCK]; 2];
            for (values, &operand) in arguments.iter_mut().zip(operands) {
                batch.gather(&self.chunk, self.chunk.find(operand), values);
            }
            distribution.sample_lanes(
                &arguments,
                blocks,
                &mut values[..batch.len().next_multiple_of(8)],
            );
        }
        if values[..batch.len()].iter().fold(false, |any, value| any | value.is_nan()) {
            self.sample_rest(distribution, batch, blocks, &mut values);
        }
        batch.scatter(&mut self.chunk.store[self.to..], &values);
    }

    /// Draws lane by lane where there is no value yet.
    #[inline(never)]
    fn sample_rest(
        &self,
        distribution: Distribution,
        batch: Batch,
        blocks: &[[u64; BLOCK]; 2],
        values: &mut [f64; BLOCK],
    ) {
        let mut arguments = Arguments::new(&self.call.args[1..], &self.chunk);
        let keys = self.keys.map_or(Found::Same(self.chunk.moment.key.0), Found::At);
        for (place, value) in
            values[..batch.len()].iter_mut().enumerate().filter(|it| it.1.is_nan())
        {
            let lane = batch.lane(place);
            let (key, cell) =
                (self.chunk.word(keys, lane), self.chunk.word(Found::At(self.cells), lane));
            let stream = Stream::new(DrawKey(key), cell, self.site);
            arguments.load(&self.chunk, lane);
            *value = distribution.sample(
                arguments.values(),
                &mut stream.primed([blocks[0][place], blocks[1][place]]),
            );
        }
    }
}

/// The lanes whose draws reach the limit, given the first halves of their blocks.
#[inline(always)]
fn reaching<L: Lanes>(l: L, bits: &[u64; BLOCK], vectors: usize, limit: f64) -> u64 {
    let mut reached = 0;
    for vector in 0..vectors.min(BLOCK / L::REALS) {
        let unit = units(l, read(bytes_of(bits), vector));
        reached |= l.at_most(l.splat(limit), unit) << (vector * L::REALS);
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
