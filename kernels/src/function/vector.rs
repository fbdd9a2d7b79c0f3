//! Forms of `ln`, `exp`, `sin` and `cos` without branches, which the compiler turns into vector code.
//!
//! They use the reductions and the coefficients of FDLIBM, as `libm` does, and round in the same
//! places, so they give its bits. Where `libm` might take another way, they give NaN, and the caller
//! asks `libm`.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_4, LOG2_E};

/// Beside this, a whole number lies in the lowest bits of a double.
const SHIFT: f64 = (3u64 << 51) as f64;
const ONE: u64 = 1f64.to_bits();

const fn doubles<const N: usize>(bits: [u64; N]) -> [f64; N] {
    let (mut values, mut place) = ([0.0; N], 0);
    while place < N {
        values[place] = f64::from_bits(bits[place]);
        place += 1;
    }
    values
}

/// Each as a short part, whose products with modest whole numbers are exact, and the rest.
const LN_2: [f64; 2] = doubles([0x3fe6_2e42_fee0_0000, 0x3dea_39ef_3579_3c76]);
const HALF_PI: [f64; 2] = doubles([0x3ff9_21fb_5440_0000, 0x3dd0_b461_1a62_6331]);

const LN_ODD: [f64; 4] = doubles([
    0x3fe5_5555_5555_5593,
    0x3fd2_4924_9422_9359,
    0x3fc7_4664_96cb_03de,
    0x3fc2_f112_df3e_5244,
]);
const LN_EVEN: [f64; 3] =
    doubles([0x3fd9_9999_9997_fa04, 0x3fcc_71c5_1d8e_78af, 0x3fc3_9a09_d078_c69f]);
const EXP: [f64; 5] = doubles([
    0x3fc5_5555_5555_553e,
    0xbf66_c16c_16be_bd93,
    0x3f11_566a_af25_de2c,
    0xbebb_bd41_c5d2_6bf1,
    0x3e66_3769_72be_a4d0,
]);
const COS_LOW: [f64; 3] =
    doubles([0x3fa5_5555_5555_554c, 0xbf56_c16c_16c1_5177, 0x3efa_01a0_19cb_1590]);
const COS_HIGH: [f64; 3] =
    doubles([0xbe92_7e4f_809c_52ad, 0x3e21_ee9e_bdb4_b1c4, 0xbda8_fae9_be88_38d4]);
const SIN_CUBIC: f64 = f64::from_bits(0xbfc5_5555_5555_5549);
const SIN_LOW: [f64; 3] =
    doubles([0x3f81_1111_1110_f8a6, 0xbf2a_01a0_19c1_61d5, 0x3ec7_1de3_57b1_fe7d]);
const SIN_HIGH: [f64; 2] = doubles([0xbe5a_e5e6_8a2b_9ceb, 0x3de5_d93a_5acf_d57c]);

/// By Horner's rule, with the constant term first.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sum = coefficients[N - 1];
    for place in (0..N - 1).rev() {
        sum = coefficients[place] + x * sum;
    }
    sum
}

#[inline(always)]
fn vouch(is_sure: bool, value: f64) -> f64 {
    if is_sure { value } else { f64::NAN }
}

#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    // Split into a power of 2 and a mantissa from about √½ to √2.
    const LEAST_MANTISSA: u64 = 0x3fe6_a09e << 32;
    let moved = x.to_bits().wrapping_add(ONE - LEAST_MANTISSA);
    let power = f64::from_bits(SHIFT.to_bits() + (moved >> 52)) - (SHIFT + 1023.0);
    let excess = f64::from_bits((moved & ((1 << 52) - 1)) + LEAST_MANTISSA) - 1.0;
    let (half_square, ratio) = (0.5 * excess * excess, excess / (2.0 + excess));
    let square = ratio * ratio;
    let fourth = square * square;
    let series = square * polynomial(fourth, LN_ODD) + fourth * polynomial(fourth, LN_EVEN);
    let small = ratio * (half_square + series) + power * LN_2[1] - half_square;
    vouch((x >= f64::MIN_POSITIVE) & x.is_finite(), small + excess + power * LN_2[0])
}

#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let shifted = x * LOG2_E + SHIFT;
    let power = shifted - SHIFT;
    let (high, low) = (x - power * LN_2[0], power * LN_2[1]);
    let rest = high - low;
    let square = rest * rest;
    let series = rest - square * polynomial(square, EXP);
    let mantissa = 1.0 + (rest * series / (2.0 - series) - low + high);
    let value = mantissa * f64::from_bits((shifted.to_bits() << 52).wrapping_add(ONE));
    // Near the middle between two powers, `libm` may choose the other.
    vouch((x.abs() < 700.0) & (rest.abs() < 0.3465) & ((x.abs() > 1e-8) | (x == 0.0)), value)
}

/// The sine of `x` plus so many right angles.
#[inline(always)]
fn turned_sine(x: f64, right_angles: u64) -> f64 {
    let shifted = x * FRAC_2_PI + SHIFT;
    let (turns, quadrant) = (shifted - SHIFT, shifted.to_bits().wrapping_add(right_angles));
    let (high, low) = (x - turns * HALF_PI[0], turns * HALF_PI[1]);
    let rest = high - low;
    let (error, square) = ((high - rest) - low, rest * rest);
    let (cube, fourth) = (square * rest, square * square);

    let series = polynomial(square, SIN_LOW) + square * fourth * polynomial(square, SIN_HIGH);
    let unturned = rest + cube * (SIN_CUBIC + square * series);
    let turned = rest - ((square * (0.5 * error - cube * series) - error) - cube * SIN_CUBIC);
    let sine = if turns == 0.0 { unturned } else { turned };

    let series =
        square * polynomial(square, COS_LOW) + fourth * fourth * polynomial(square, COS_HIGH);
    let leading = 1.0 - 0.5 * square;
    let cosine = leading + (((1.0 - leading) - 0.5 * square) + (square * series - rest * error));

    let size = if quadrant & 1 == 0 { sine } else { cosine };
    // Near an odd multiple of π/4, `libm` may choose the other quadrant. Near an even one it reduces further.
    let is_sure = (rest.abs() < FRAC_PI_4 - 1e-4) & (rest.abs() * 16384.0 >= x.abs());
    vouch(is_sure, f64::from_bits(size.to_bits() ^ (quadrant >> 1 << 63)))
}

#[inline(always)]
pub(crate) fn sin(x: f64) -> f64 {
    turned_sine(x, 0)
}

#[inline(always)]
pub(crate) fn cos(x: f64) -> f64 {
    turned_sine(x, 1)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_4, LN_2};

    type Form = fn(f64) -> f64;

    #[test]
    fn each_gives_the_bits_of_libm_or_else_nan() {
        let forms: [(&str, Form, Form); 4] = [
            ("ln", super::ln, libm::log),
            ("exp", super::exp, libm::exp),
            ("sin", super::sin, libm::sin),
            ("cos", super::cos, libm::cos),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for (name, form, reference) in forms {
            let check = |x: f64| {
                assert!(form(x).is_nan() || form(x) == reference(x), "{name}({x:e})");
                usize::from(!form(x).is_nan())
            };
            let mut usual = 0;
            for _ in 0..1_000_000 {
                usual += check(random.f64() * 20.0);
                let offset = (random.f64() - 0.5) * 0.5f64.powi(random.i32(-12..60));
                let multiple = f64::from(random.i16(..) >> random.u8(..16));
                for x in [
                    offset,
                    1.0 + offset,
                    multiple * FRAC_PI_4 + offset,
                    multiple * LN_2 / 2.0 + offset,
                ] {
                    check(x);
                }
                check(f64::from_bits(random.u64(..)));
            }
            assert!(usual > 995_000, "{name} answers only {usual} times");
        }
    }
}
