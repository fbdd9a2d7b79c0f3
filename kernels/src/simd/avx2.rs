//! 256-bit vectors.

use std::arch::x86_64::*;

use bytemuck::cast;
use pulp::x86::V3;

use super::lanes::{Lanes, operations, read, write};
use crate::small;

type Reals = __m256d;
type Smalls = __m256i;

#[inline(always)]
fn compare<const PREDICATE: i32>(isa: V3, a: Reals, b: Reals) -> u64 {
    isa.avx._mm256_movemask_pd(isa.avx._mm256_cmp_pd::<PREDICATE>(a, b)) as u64
}

#[inline(always)]
pub(super) fn prefetch(isa: V3, address: usize) {
    isa.sse._mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address));
}

#[inline(always)]
fn small_mask(isa: V3, lanes: Smalls) -> u64 {
    (isa.avx2._mm256_movemask_epi8(lanes) as u32).into()
}

impl Lanes for V3 {
    const REALS: usize = 4;
    type Reals = Reals;
    type Smalls = Smalls;

    operations! {
        fn splat(self, value: f64) -> Reals { self.avx._mm256_set1_pd(value) }
        fn add(self, a: Reals, b: Reals) -> Reals { self.avx._mm256_add_pd(a, b) }
        fn sub(self, a: Reals, b: Reals) -> Reals { self.avx._mm256_sub_pd(a, b) }
        fn mul(self, a: Reals, b: Reals) -> Reals { self.avx._mm256_mul_pd(a, b) }
        fn div(self, a: Reals, b: Reals) -> Reals { self.avx._mm256_div_pd(a, b) }
        fn lesser(self, a: Reals, b: Reals) -> Reals { self.avx._mm256_min_pd(a, b) }
        fn greater(self, a: Reals, b: Reals) -> Reals { self.avx._mm256_max_pd(a, b) }
        fn bit_or(self, a: Reals, b: Reals) -> Reals { self.avx._mm256_or_pd(a, b) }
        fn bit_xor(self, a: Reals, b: Reals) -> Reals { cast(self.avx2._mm256_xor_si256(cast(a), cast(b))) }
        fn shift_right(self, a: Reals, bits: u32) -> Reals {
            cast(self.avx2._mm256_srl_epi64(cast(a), cast([u64::from(bits), 0])))
        }
        fn shift_left(self, a: Reals, bits: u32) -> Reals {
            cast(self.avx2._mm256_sll_epi64(cast(a), cast([u64::from(bits), 0])))
        }
        fn add_integers(self, a: Reals, b: Reals) -> Reals { cast(self.avx2._mm256_add_epi64(cast(a), cast(b))) }
        fn mul_halves(self, a: Reals, b: Reals) -> Reals { cast(self.avx2._mm256_mul_epu32(cast(a), cast(b))) }
        fn abs(self, a: Reals) -> Reals { self.avx._mm256_andnot_pd(self.splat(-0.0), a) }
        fn sqrt(self, a: Reals) -> Reals { self.avx._mm256_sqrt_pd(a) }
        fn floor(self, a: Reals) -> Reals { self.avx._mm256_floor_pd(a) }
        fn ceil(self, a: Reals) -> Reals { self.avx._mm256_ceil_pd(a) }
        fn round(self, a: Reals) -> Reals { self.avx._mm256_round_pd::<_MM_FROUND_TO_NEAREST_INT>(a) }
        fn trunc(self, a: Reals) -> Reals { self.avx._mm256_round_pd::<_MM_FROUND_TO_ZERO>(a) }
        fn less(self, a: Reals, b: Reals) -> u64 { compare::<_CMP_LT_OQ>(self, a, b) }
        fn at_most(self, a: Reals, b: Reals) -> u64 { compare::<_CMP_LE_OQ>(self, a, b) }
        fn equal(self, a: Reals, b: Reals) -> u64 { compare::<_CMP_EQ_OQ>(self, a, b) }
        fn select(self, mask: u64, set: Reals, clear: Reals) -> Reals {
            // The blend reads each lane's top bit.
            let mask = self.avx._mm256_set1_epi64x(mask as i64);
            let tops = self.avx2._mm256_sllv_epi64(mask, cast([63u64, 62, 61, 60]));
            self.avx._mm256_blendv_pd(clear, set, cast(tops))
        }
        fn select_less(self, a: Reals, b: Reals, set: Reals, clear: Reals) -> Reals {
            self.avx._mm256_blendv_pd(clear, set, self.avx._mm256_cmp_pd::<_CMP_LT_OQ>(a, b))
        }
        fn least(self, a: Reals) -> f64 {
            let [low, high]: [__m128d; 2] = cast(a);
            let [x, y]: [f64; 2] = cast(self.sse2._mm_min_pd(low, high));
            if x < y { x } else { y }
        }

        fn widen(self, smalls: &[u8]) -> Reals {
            let whole = self.sse4_1._mm_cvtepi8_epi32(cast([read::<u32>(smalls, 0), 0, 0, 0]));
            let reals = self.avx._mm256_cvtepi32_pd(whole);
            // A true comparison is all ones, which is a NaN.
            self.bit_or(reals, self.avx._mm256_cmp_pd::<_CMP_EQ_OQ>(reals, self.splat(small::UNDEFINED.into())))
        }
        fn narrow(self, a: Reals, smalls: &mut [u8]) {
            // NaN converts to the least integer, which the packing saturates to the small for `?`.
            let whole = self.avx._mm256_cvttpd_epi32(a);
            let halves = self.sse2._mm_packs_epi32(whole, whole);
            write(smalls, 0, self.sse2._mm_cvtsi128_si32(self.sse2._mm_packs_epi16(halves, halves)));
        }

        fn small_splat(self, value: i8) -> Smalls { self.avx._mm256_set1_epi8(value) }
        fn small_add(self, a: Smalls, b: Smalls) -> Smalls { self.avx2._mm256_add_epi8(a, b) }
        fn small_sub(self, a: Smalls, b: Smalls) -> Smalls { self.avx2._mm256_sub_epi8(a, b) }
        fn small_count_equal(self, count: Smalls, a: Smalls, b: Smalls) -> Smalls {
            self.small_sub(count, self.avx2._mm256_cmpeq_epi8(a, b))
        }
        fn small_count_less(self, count: Smalls, a: Smalls, b: Smalls) -> Smalls {
            self.small_sub(count, self.avx2._mm256_cmpgt_epi8(b, a))
        }
        fn small_less(self, a: Smalls, b: Smalls) -> u64 { small_mask(self, self.avx2._mm256_cmpgt_epi8(b, a)) }
        fn small_equal(self, a: Smalls, b: Smalls) -> u64 { small_mask(self, self.avx2._mm256_cmpeq_epi8(a, b)) }
        fn small_select(self, mask: u64, set: Smalls, clear: Smalls) -> Smalls {
            // Each lane gets the byte of the mask that holds its bit, and tests that bit.
            const EACH: u64 = 0x0101_0101_0101_0101;
            let mask = self.avx._mm256_set1_epi32(mask as i32);
            let bytes = self.avx2._mm256_shuffle_epi8(mask, cast([0, EACH, 2 * EACH, 3 * EACH]));
            let bits: Smalls = cast([0x8040_2010_0804_0201u64; 4]);
            let lanes = self.avx2._mm256_cmpeq_epi8(self.avx2._mm256_and_si256(bytes, bits), bits);
            self.avx2._mm256_blendv_epi8(clear, set, lanes)
        }
    }
}
