//! 512-bit vectors.

use std::arch::x86_64::*;

use bytemuck::cast;
use pulp::x86::V4;

use super::lanes::{Lanes, operations, read, write};
use crate::small;

type Reals = __m512d;
type Smalls = __m512i;

impl Lanes for V4 {
    const REALS: usize = 8;
    type Reals = Reals;
    type Smalls = Smalls;

    operations! {
        fn splat(self, value: f64) -> Reals { self.avx512f._mm512_set1_pd(value) }
        fn add(self, a: Reals, b: Reals) -> Reals { self.avx512f._mm512_add_pd(a, b) }
        fn sub(self, a: Reals, b: Reals) -> Reals { self.avx512f._mm512_sub_pd(a, b) }
        fn mul(self, a: Reals, b: Reals) -> Reals { self.avx512f._mm512_mul_pd(a, b) }
        fn div(self, a: Reals, b: Reals) -> Reals { self.avx512f._mm512_div_pd(a, b) }
        fn lesser(self, a: Reals, b: Reals) -> Reals { self.avx512f._mm512_min_pd(a, b) }
        fn greater(self, a: Reals, b: Reals) -> Reals { self.avx512f._mm512_max_pd(a, b) }
        fn bit_or(self, a: Reals, b: Reals) -> Reals { self.avx512dq._mm512_or_pd(a, b) }
        fn bit_xor(self, a: Reals, b: Reals) -> Reals { cast(self.avx512f._mm512_xor_si512(cast(a), cast(b))) }
        fn shift_right(self, a: Reals, bits: u32) -> Reals {
            cast(self.avx512f._mm512_srl_epi64(cast(a), cast([u64::from(bits), 0])))
        }
        fn shift_left(self, a: Reals, bits: u32) -> Reals {
            cast(self.avx512f._mm512_sll_epi64(cast(a), cast([u64::from(bits), 0])))
        }
        fn add_integers(self, a: Reals, b: Reals) -> Reals { cast(self.avx512f._mm512_add_epi64(cast(a), cast(b))) }
        fn mul_halves(self, a: Reals, b: Reals) -> Reals { cast(self.avx512f._mm512_mul_epu32(cast(a), cast(b))) }
        fn abs(self, a: Reals) -> Reals { self.avx512f._mm512_abs_pd(a) }
        fn sqrt(self, a: Reals) -> Reals { self.avx512f._mm512_sqrt_pd(a) }
        fn floor(self, a: Reals) -> Reals { self.avx512f._mm512_roundscale_pd::<_MM_FROUND_TO_NEG_INF>(a) }
        fn ceil(self, a: Reals) -> Reals { self.avx512f._mm512_roundscale_pd::<_MM_FROUND_TO_POS_INF>(a) }
        fn round(self, a: Reals) -> Reals { self.avx512f._mm512_roundscale_pd::<_MM_FROUND_TO_NEAREST_INT>(a) }
        fn trunc(self, a: Reals) -> Reals { self.avx512f._mm512_roundscale_pd::<_MM_FROUND_TO_ZERO>(a) }
        fn less(self, a: Reals, b: Reals) -> u64 { self.avx512f._mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b).into() }
        fn at_most(self, a: Reals, b: Reals) -> u64 { self.avx512f._mm512_cmp_pd_mask::<_CMP_LE_OQ>(a, b).into() }
        fn equal(self, a: Reals, b: Reals) -> u64 { self.avx512f._mm512_cmp_pd_mask::<_CMP_EQ_OQ>(a, b).into() }
        fn select(self, mask: u64, set: Reals, clear: Reals) -> Reals {
            self.avx512f._mm512_mask_blend_pd(mask as u8, clear, set)
        }
        fn select_less(self, a: Reals, b: Reals, set: Reals, clear: Reals) -> Reals {
            self.select(self.less(a, b), set, clear)
        }
        fn least(self, a: Reals) -> f64 {
            let [low, high]: [__m256d; 2] = cast(a);
            (*self).least(self.avx._mm256_min_pd(low, high))
        }

        fn widen(self, smalls: &[u8]) -> Reals {
            let whole = self.avx512f._mm512_cvtepi8_epi64(cast([read::<u64>(smalls, 0), 0]));
            let undefined = self.avx512f._mm512_set1_epi64(small::UNDEFINED.into());
            let defined = self.avx512f._mm512_cmpneq_epi64_mask(whole, undefined);
            self.avx512dq._mm512_mask_cvtepi64_pd(self.splat(f64::NAN), defined, whole)
        }
        fn narrow(self, a: Reals, smalls: &mut [u8]) {
            let whole = self.avx512dq._mm512_cvttpd_epi64(self.greater(a, self.splat(small::UNDEFINED.into())));
            write(smalls, 0, cast::<_, [u64; 2]>(self.avx512f._mm512_cvtepi64_epi8(whole))[0]);
        }

        fn small_splat(self, value: i8) -> Smalls { self.avx512f._mm512_set1_epi8(value) }
        fn small_add(self, a: Smalls, b: Smalls) -> Smalls { self.avx512bw._mm512_add_epi8(a, b) }
        fn small_sub(self, a: Smalls, b: Smalls) -> Smalls { self.avx512bw._mm512_sub_epi8(a, b) }
        fn small_count_equal(self, count: Smalls, a: Smalls, b: Smalls) -> Smalls {
            self.avx512bw._mm512_mask_add_epi8(count, self.small_equal(a, b), count, self.small_splat(1))
        }
        fn small_count_less(self, count: Smalls, a: Smalls, b: Smalls) -> Smalls {
            self.avx512bw._mm512_mask_add_epi8(count, self.small_less(a, b), count, self.small_splat(1))
        }
        fn small_less(self, a: Smalls, b: Smalls) -> u64 { self.avx512bw._mm512_cmplt_epi8_mask(a, b) }
        fn small_equal(self, a: Smalls, b: Smalls) -> u64 { self.avx512bw._mm512_cmpeq_epi8_mask(a, b) }
        fn small_select(self, mask: u64, set: Smalls, clear: Smalls) -> Smalls {
            self.avx512bw._mm512_mask_blend_epi8(mask, clear, set)
        }
    }
}
