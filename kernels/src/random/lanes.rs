//! The generator, and the commonest distributions, in vectors.

use std::f64::consts::TAU;

use super::philox::{KEY_STEPS, MULTIPLIERS, ROUNDS};
use super::{Distribution, not_negative, to_unit};
use crate::block::BLOCK;
use crate::function::vector;
use crate::simd::Lanes;

/// The first block of each lane's [`Stream`](super::Stream), for `N` vectors of keys and of cells.
/// Several side by side hide the latency of each.
#[inline(always)]
pub(crate) fn first_blocks<L: Lanes, const N: usize>(
    l: L,
    keys: [L::Reals; N],
    cells: [L::Reals; N],
    site: u32,
) -> [[L::Reals; 2]; N] {
    let (mut all_keys, mut all_words) = ([[keys[0]; 2]; N], [[cells[0]; 4]; N]);
    for vector in 0..N {
        let (key, cells) = (keys[vector], cells[vector]);
        all_keys[vector] = [key, l.shift_right(key, 32)];
        all_words[vector] = [cells, l.shift_right(cells, 32), splat(l, site.into()), splat(l, 0)];
    }
    // The first round and the last stand apart, since the compiler can leave parts of them out.
    round(l, &mut all_keys, &mut all_words);
    for _ in 0..(ROUNDS - 2) / 4 {
        round(l, &mut all_keys, &mut all_words);
        round(l, &mut all_keys, &mut all_words);
        round(l, &mut all_keys, &mut all_words);
        round(l, &mut all_keys, &mut all_words);
    }
    round(l, &mut all_keys, &mut all_words);
    let mut blocks = all_keys;
    for (block, words) in blocks.iter_mut().zip(all_words) {
        *block = [join(l, words[0], words[1]), join(l, words[2], words[3])];
    }
    blocks
}

/// Each word has 64 bits to itself, whose high half is ignored.
#[inline(always)]
fn round<L: Lanes, const N: usize>(
    l: L,
    keys: &mut [[L::Reals; 2]; N],
    words: &mut [[L::Reals; 4]; N],
) {
    for (key, words) in keys.iter_mut().zip(words) {
        let first = l.mul_halves(words[0], splat(l, MULTIPLIERS[0]));
        let second = l.mul_halves(words[2], splat(l, MULTIPLIERS[1]));
        *words = [
            l.bit_xor(l.shift_right(second, 32), l.bit_xor(words[1], key[0])),
            second,
            l.bit_xor(l.shift_right(first, 32), l.bit_xor(words[3], key[1])),
            first,
        ];
        *key = [
            l.add_integers(key[0], splat(l, KEY_STEPS[0])),
            l.add_integers(key[1], splat(l, KEY_STEPS[1])),
        ];
    }
}

/// The numbers from 0 to 1 that the first halves of blocks give.
#[inline(always)]
pub(crate) fn units<L: Lanes>(l: L, bits: L::Reals) -> L::Reals {
    let one = l.splat(1.0);
    l.sub(l.bit_or(l.shift_right(bits, 12), one), one)
}

impl Distribution {
    /// Sets each value to its lane's [sample](Distribution::sample), given the arguments and the two
    /// halves of the stream's first block; or else to NaN. Only `Normal` and `Exponential` give any.
    #[inline(always)]
    pub(crate) fn sample_lanes(
        self,
        arguments: &[[f64; BLOCK]; 2],
        blocks: &[[u64; BLOCK]; 2],
        values: &mut [f64],
    ) {
        let lanes = 0..values.len().min(BLOCK);
        if self == Distribution::Normal {
            for lane in lanes {
                let radius = (2.0 * exponential(blocks[0][lane])).sqrt();
                let normal = radius * vector::cos(TAU * to_unit(blocks[1][lane]));
                values[lane] = arguments[0][lane] + if_not_negative(arguments[1][lane]) * normal;
            }
        } else if self == Distribution::Exponential {
            for lane in lanes {
                values[lane] = if_not_negative(arguments[0][lane]) * exponential(blocks[0][lane]);
            }
        }
    }
}

#[inline(always)]
fn exponential(bits: u64) -> f64 {
    -vector::ln(1.0 - to_unit(bits))
}

#[inline(always)]
fn if_not_negative(x: f64) -> f64 {
    if not_negative(x) { x } else { f64::NAN }
}

#[inline(always)]
fn splat<L: Lanes>(l: L, word: u64) -> L::Reals {
    l.splat(f64::from_bits(word))
}

#[inline(always)]
fn join<L: Lanes>(l: L, low: L::Reals, high: L::Reals) -> L::Reals {
    l.bit_or(l.shift_right(l.shift_left(low, 32), 32), l.shift_left(high, 32))
}
