//! Blocks: 64 consecutive lanes, with a `u64` as the mask of any of them.

use crate::simd::{Isa, Kernel, Lanes, read, write};
use crate::small::Kind;

/// The lanes in a block.
pub const BLOCK: usize = 64;

/// The set bits of a mask, from the lowest.
#[inline(always)]
pub fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize % BLOCK);
        mask &= mask.wrapping_sub(1);
        bit
    })
}

/// The mask of the first `count` lanes, or of all if there are more than a block.
#[inline(always)]
pub fn first_lanes(count: usize) -> u64 {
    if count >= BLOCK { !0 } else { (1 << count) - 1 }
}

/// Copies the masked lanes of consecutive blocks, given a mask for each.
pub fn copy_masked(isa: Isa, kind: Kind, to: &mut [u8], from: &[u8], masks: &[u64]) {
    struct Smalls<'a>(&'a mut [u8], &'a [u8], &'a [u64]);
    struct Reals<'a>(&'a mut [u8], &'a [u8], &'a [u64]);

    impl Kernel for Smalls<'_> {
        type Output = ();

        #[inline(always)]
        fn run<L: Lanes>(self, lanes: L) {
            let blocks = self.0.chunks_exact_mut(BLOCK).zip(self.1.chunks_exact(BLOCK));
            for ((to, from), &mask) in blocks.zip(self.2) {
                for vector in 0..8 / L::REALS {
                    let mask = mask >> (vector * 8 * L::REALS);
                    write(
                        to,
                        vector,
                        lanes.small_select(mask, read(from, vector), read(to, vector)),
                    );
                }
            }
        }
    }

    impl Kernel for Reals<'_> {
        type Output = ();

        #[inline(always)]
        fn run<L: Lanes>(self, lanes: L) {
            let blocks = self.0.chunks_exact_mut(8 * BLOCK).zip(self.1.chunks_exact(8 * BLOCK));
            for ((to, from), &mask) in blocks.zip(self.2) {
                if mask == !0 {
                    to.copy_from_slice(from);
                } else if mask.count_ones() <= 8 {
                    for lane in bits(mask) {
                        write::<f64>(to, lane, read(from, lane));
                    }
                } else {
                    for vector in 0..BLOCK / L::REALS {
                        let mask = mask >> (vector * L::REALS);
                        write(to, vector, lanes.select(mask, read(from, vector), read(to, vector)));
                    }
                }
            }
        }
    }

    match kind {
        Kind::Small => isa.run(Smalls(to, from, masks)),
        Kind::Real => isa.run(Reals(to, from, masks)),
    }
}

/// How many lanes the masks have.
#[inline]
pub fn count_lanes(isa: Isa, masks: &[u64]) -> usize {
    struct Count<'a>(&'a [u64]);

    impl Kernel for Count<'_> {
        type Output = usize;

        #[inline(always)]
        fn run<L: Lanes>(self, _: L) -> usize {
            let mut count = 0;
            for mask in self.0 {
                count += mask.count_ones() as usize;
            }
            count
        }
    }

    isa.run(Count(masks))
}

/// Which of the masks have at least so many lanes.
pub fn at_least(isa: Isa, masks: &[u64; BLOCK], lanes: u32) -> u64 {
    struct AtLeast<'a>(&'a [u64; BLOCK], u32);

    impl Kernel for AtLeast<'_> {
        type Output = u64;

        #[inline(always)]
        fn run<L: Lanes>(self, lanes: L) -> u64 {
            let mut counts = [0; BLOCK];
            for (count, mask) in counts.iter_mut().zip(self.0) {
                *count = mask.count_ones() as u8;
            }
            let (fewer, mut found) = (lanes.small_splat(self.1.min(127) as i8 - 1), 0);
            for vector in 0..8 / L::REALS {
                found |= lanes.small_less(fewer, read(&counts, vector)) << (vector * 8 * L::REALS);
            }
            found
        }
    }

    isa.run(AtLeast(masks, lanes))
}

/// Sets bit `i` of `to` wherever `from` has bit `i + distance`, for any of the distances.
pub fn dilate(isa: Isa, to: &mut [u64; BLOCK], from: &[u64], distances: &[usize]) {
    struct Dilate<'a>(&'a mut [u64; BLOCK], &'a [u64], &'a [usize]);

    impl Kernel for Dilate<'_> {
        type Output = ();

        #[inline(always)]
        fn run<L: Lanes>(self, _: L) {
            let mut words = *self.0;
            for &distance in self.2 {
                let (from, shift) = (&self.1[distance / BLOCK..][..BLOCK + 1], distance % BLOCK);
                for word in 0..BLOCK {
                    // In two steps, since a shift by 64 is undefined.
                    words[word] |= from[word] >> shift | from[word + 1] << 1 << (63 - shift);
                }
            }
            *self.0 = words;
        }
    }

    isa.run(Dilate(to, from, distances));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_masked_copy_takes_just_the_masked_lanes() {
        let masks = [0, !0, 1 << 63, 0x0123_4567_89ab_cdef, 0x8421];
        for (simd, isa) in Isa::available() {
            for kind in [Kind::Small, Kind::Real] {
                let from: Vec<u8> =
                    (0..masks.len() * BLOCK * kind.size()).map(|at| (at % 251) as u8).collect();
                let mut to = vec![255; from.len()];
                copy_masked(isa, kind, &mut to, &from, &masks);
                for (at, &byte) in to.iter().enumerate() {
                    let lane = at / kind.size();
                    let copied = masks[lane / BLOCK] >> (lane % BLOCK) & 1 == 1;
                    assert_eq!(
                        byte,
                        if copied { from[at] } else { 255 },
                        "{simd:?} {kind:?} byte {at}"
                    );
                }
            }
        }
    }

    #[test]
    fn lanes_are_counted() {
        let masks = std::array::from_fn(|block| first_lanes(block + 1).rotate_left(7));
        for (simd, isa) in Isa::available() {
            assert_eq!(count_lanes(isa, &masks), 64 * 65 / 2, "{simd:?}");
            assert_eq!(
                [1, 40, 64, 65].map(|lanes| at_least(isa, &masks, lanes)),
                [!0, !0 << 39, 1 << 63, 0],
                "{simd:?}"
            );
        }
    }

    #[test]
    fn dilation_reaches_across_words() {
        let mut from = [0; 70];
        from[3] = 1 << 1;
        for (simd, isa) in Isa::available() {
            let mut to = [0; BLOCK];
            dilate(isa, &mut to, &from, &[0, 2, 64, 193]);
            let set: Vec<usize> = (0..BLOCK)
                .flat_map(|word| bits(to[word]).map(move |bit| word * BLOCK + bit))
                .collect();
            assert_eq!(set, [0, 129, 191, 193], "{simd:?}");
        }
    }
}
