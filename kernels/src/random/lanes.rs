//! The draws of many cells at once. The generator runs in vectors, on just the lanes that draw.

use super::philox::{DrawKey, MULTIPLIERS, Stream, round_keys};
use crate::block::{BLOCK, bits};
use crate::simd::{Lanes, read, write};

/// One place in the rules, at which some cells draw.
#[derive(Clone, Copy)]
pub(crate) struct Draws<'a> {
    pub key: DrawKey,
    pub site: u32,
    /// The index of the cell in each lane. They fill whole vectors.
    pub cells: &'a [u64],
    pub lanes: u64,
}

impl Draws<'_> {
    /// The first number of each lane's stream. Other lanes may change too.
    #[inline(always)]
    pub fn first_units<L: Lanes>(self, l: L, units: &mut [f64; BLOCK]) {
        let (mut packed, mut packed_units) = ([0; BLOCK], [0.0; BLOCK]);
        let is_sparse = 2 * self.lanes.count_ones() as usize <= self.cells.len();
        let cells = if is_sparse { self.pack::<L>(&mut packed) } else { self.cells };
        let to = bytemuck::bytes_of_mut(if is_sparse { &mut packed_units } else { &mut *units });
        for vector in 0..cells.len() / L::REALS {
            let [bits, _] = self.first_blocks(l, read(bytemuck::cast_slice(cells), vector));
            let one = l.splat(1.0);
            write(to, vector, l.sub(l.bit_or(l.shift_right(bits, 12), one), one));
        }
        if is_sparse {
            bits(self.lanes).zip(packed_units.iter()).for_each(|(lane, &unit)| units[lane] = unit);
        }
    }

    /// Calls `visit` with each lane and its stream.
    #[inline(always)]
    pub fn for_each_stream<L: Lanes>(self, l: L, mut visit: impl FnMut(usize, &mut Stream)) {
        let (mut packed, mut halves) = ([0; BLOCK], [[0; BLOCK]; 2]);
        let cells = self.pack::<L>(&mut packed);
        for vector in 0..cells.len() / L::REALS {
            let [first, second] = self.first_blocks(l, read(bytemuck::cast_slice(cells), vector));
            write(bytemuck::bytes_of_mut(&mut halves[0]), vector, first);
            write(bytemuck::bytes_of_mut(&mut halves[1]), vector, second);
        }
        for (at, lane) in bits(self.lanes).enumerate() {
            let stream = Stream::new(self.key, cells[at], self.site);
            visit(lane, &mut stream.primed([halves[0][at], halves[1][at]]));
        }
    }

    /// The cells that draw, side by side in whole vectors.
    #[inline(always)]
    fn pack<L: Lanes>(self, room: &mut [u64; BLOCK]) -> &[u64] {
        room.iter_mut().zip(bits(self.lanes)).for_each(|(to, lane)| *to = self.cells[lane]);
        &room[..(self.lanes.count_ones() as usize).next_multiple_of(L::REALS)]
    }

    /// [`philox`](super::philox::philox) for a vector of cells.
    #[inline(always)]
    fn first_blocks<L: Lanes>(self, l: L, cells: L::Reals) -> [L::Reals; 2] {
        let mut words = [cells, l.shift_right(cells, 32), splat(l, self.site.into()), splat(l, 0)];
        for key in round_keys(self.key.0) {
            let first = l.mul_halves(words[0], splat(l, MULTIPLIERS[0]));
            let second = l.mul_halves(words[2], splat(l, MULTIPLIERS[1]));
            let keyed =
                [l.bit_xor(words[1], splat(l, key[0])), l.bit_xor(words[3], splat(l, key[1]))];
            words = [
                l.bit_xor(l.shift_right(second, 32), keyed[0]),
                second,
                l.bit_xor(l.shift_right(first, 32), keyed[1]),
                first,
            ];
        }
        [join(l, words[0], words[1]), join(l, words[2], words[3])]
    }
}

#[inline(always)]
fn splat<L: Lanes>(l: L, word: u64) -> L::Reals {
    l.splat(f64::from_bits(word))
}

#[inline(always)]
fn join<L: Lanes>(l: L, low: L::Reals, high: L::Reals) -> L::Reals {
    l.bit_or(l.shift_right(l.shift_left(low, 32), 32), l.shift_left(high, 32))
}
