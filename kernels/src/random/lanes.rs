//! The generator in vectors.

use super::philox::{KEY_STEPS, MULTIPLIERS, ROUNDS};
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
    for _ in 0..ROUNDS {
        for vector in 0..N {
            // Each word has 64 bits to itself, whose high half is ignored.
            let (key, words) = (all_keys[vector], all_words[vector]);
            let first = l.mul_halves(words[0], splat(l, MULTIPLIERS[0]));
            let second = l.mul_halves(words[2], splat(l, MULTIPLIERS[1]));
            all_words[vector] = [
                l.bit_xor(l.shift_right(second, 32), l.bit_xor(words[1], key[0])),
                second,
                l.bit_xor(l.shift_right(first, 32), l.bit_xor(words[3], key[1])),
                first,
            ];
            all_keys[vector] = [
                l.add_integers(key[0], splat(l, KEY_STEPS[0])),
                l.add_integers(key[1], splat(l, KEY_STEPS[1])),
            ];
        }
    }
    let mut blocks = all_keys;
    for (block, words) in blocks.iter_mut().zip(all_words) {
        *block = [join(l, words[0], words[1]), join(l, words[2], words[3])];
    }
    blocks
}

/// The numbers from 0 to 1 that the first halves of blocks give.
#[inline(always)]
pub(crate) fn units<L: Lanes>(l: L, bits: L::Reals) -> L::Reals {
    let one = l.splat(1.0);
    l.sub(l.bit_or(l.shift_right(bits, 12), one), one)
}

#[inline(always)]
fn splat<L: Lanes>(l: L, word: u64) -> L::Reals {
    l.splat(f64::from_bits(word))
}

#[inline(always)]
fn join<L: Lanes>(l: L, low: L::Reals, high: L::Reals) -> L::Reals {
    l.bit_or(l.shift_right(l.shift_left(low, 32), 32), l.shift_left(high, 32))
}
