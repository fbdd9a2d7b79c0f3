//! 128-bit vectors, which every 64-bit processor has.

use bytemuck::cast;
use wide::{f64x2 as Reals, i8x16 as Smalls, u64x2};

use super::lanes::{Lanes, operations};
use crate::small;

#[derive(Clone, Copy)]
pub(super) struct Portable;

/// Out of line, like the other instruction sets, so that the choice among them stays cheap.
#[inline(never)]
pub(super) fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

impl Lanes for Portable {
    const REALS: usize = 2;
    type Reals = Reals;
    type Smalls = Smalls;

    operations! {
        fn splat(self, value: f64) -> Reals { Reals::splat(value) }
        fn add(self, a: Reals, b: Reals) -> Reals { a + b }
        fn sub(self, a: Reals, b: Reals) -> Reals { a - b }
        fn mul(self, a: Reals, b: Reals) -> Reals { a * b }
        fn div(self, a: Reals, b: Reals) -> Reals { a / b }
        fn lesser(self, a: Reals, b: Reals) -> Reals { a.simd_lt(b).select(a, b) }
        fn greater(self, a: Reals, b: Reals) -> Reals { b.simd_lt(a).select(a, b) }
        fn bit_or(self, a: Reals, b: Reals) -> Reals { a | b }
        fn bit_xor(self, a: Reals, b: Reals) -> Reals { a ^ b }
        fn shift_right(self, a: Reals, bits: u32) -> Reals { cast(cast::<_, u64x2>(a) >> bits) }
        fn shift_left(self, a: Reals, bits: u32) -> Reals { cast(cast::<_, u64x2>(a) << bits) }
        fn add_integers(self, a: Reals, b: Reals) -> Reals { cast(cast::<_, u64x2>(a) + cast::<_, u64x2>(b)) }
        fn mul_halves(self, a: Reals, b: Reals) -> Reals {
            let (a, b): ([u64; 2], [u64; 2]) = (cast(a), cast(b));
            cast([0, 1].map(|lane| u64::from(a[lane] as u32) * u64::from(b[lane] as u32)))
        }
        fn abs(self, a: Reals) -> Reals { a.abs() }
        fn sqrt(self, a: Reals) -> Reals { a.sqrt() }
        fn floor(self, a: Reals) -> Reals { a.floor() }
        fn ceil(self, a: Reals) -> Reals { a.ceil() }
        fn round(self, a: Reals) -> Reals { a.round_ties_even() }
        fn trunc(self, a: Reals) -> Reals { a.trunc() }
        fn less(self, a: Reals, b: Reals) -> u64 { a.simd_lt(b).to_bitmask().into() }
        fn at_most(self, a: Reals, b: Reals) -> u64 { a.simd_le(b).to_bitmask().into() }
        fn equal(self, a: Reals, b: Reals) -> u64 { a.simd_eq(b).to_bitmask().into() }
        fn select(self, mask: u64, set: Reals, clear: Reals) -> Reals {
            static LANES: [[i64; 2]; 4] = [[0, 0], [-1, 0], [0, -1], [-1, -1]];
            cast::<_, Reals>(LANES[mask as usize & 3]).select(set, clear)
        }
        fn select_less(self, a: Reals, b: Reals, set: Reals, clear: Reals) -> Reals {
            a.simd_lt(b).select(set, clear)
        }
        fn least(self, a: Reals) -> f64 {
            let [x, y] = a.to_array();
            if x < y { x } else { y }
        }

        fn widen(self, smalls: &[u8]) -> Reals {
            let reals = Reals::from_array([f64::from(smalls[0] as i8), f64::from(smalls[1] as i8)]);
            // A true comparison is all ones, which is a NaN.
            reals | reals.simd_eq(self.splat(small::UNDEFINED.into()))
        }
        fn narrow(self, a: Reals, smalls: &mut [u8]) {
            let [x, y] = self.greater(a, self.splat(small::UNDEFINED.into())).to_array();
            (smalls[0], smalls[1]) = (x as i32 as u8, y as i32 as u8);
        }

        fn small_splat(self, value: i8) -> Smalls { Smalls::splat(value) }
        fn small_add(self, a: Smalls, b: Smalls) -> Smalls { a + b }
        fn small_sub(self, a: Smalls, b: Smalls) -> Smalls { a - b }
        fn small_count_equal(self, count: Smalls, a: Smalls, b: Smalls) -> Smalls {
            count - a.simd_eq(b)
        }
        fn small_count_less(self, count: Smalls, a: Smalls, b: Smalls) -> Smalls {
            count - a.simd_lt(b)
        }
        fn small_less(self, a: Smalls, b: Smalls) -> u64 { a.simd_lt(b).to_bitmask().into() }
        fn small_equal(self, a: Smalls, b: Smalls) -> u64 { a.simd_eq(b).to_bitmask().into() }
        fn small_select(self, mask: u64, set: Smalls, clear: Smalls) -> Smalls {
            // Each lane gets the byte of the mask that holds its bit, and tests that bit.
            const EACH: u64 = 0x0101_0101_0101_0101;
            let bytes: Smalls = cast([(mask & 0xff) * EACH, (mask >> 8 & 0xff) * EACH]);
            let bits: Smalls = cast([[1u8, 2, 4, 8, 16, 32, 64, 128]; 2]);
            (bytes & bits).simd_eq(bits).select(set, clear)
        }
    }
}
