//! Division by a constant, without the processor's slow divider and with the same result.
//!
//! The reciprocal of a divisor `y` is held as two doubles, `high + low`. Then `x·high + x·low`, with
//! one rounding for the first product and the sum, is within 2⁻¹⁰⁴ of `x / y`, relatively. If `y` has
//! at most 40 significant bits, no quotient comes within 2⁻⁹⁴ of the middle between two doubles, so
//! both round alike (Brisebarre, Muller and Raina, 2004). That fails only where `x·low` underflows,
//! which the processor records. The batch is then run again with the divider.

/// Below this size, the remainder by a whole number has an exact vector form: the quotient
/// cannot round up to a whole number, and its product with the divisor is exact.
pub(crate) const EXACT_REMAINDER: f64 = (1u64 << 52) as f64;

const MOST_BITS: u32 = 40;
/// Sizes within this factor of 1 leave `x·low` a normal number for every `x` from 2⁻⁷⁶⁷ up.
const LARGEST: f64 = (1u64 << 60) as f64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Divisor {
    pub value: f64,
    pub high: f64,
    pub low: f64,
}

impl Divisor {
    /// `None` for a number that this is not proven for.
    pub fn new(value: f64) -> Option<Divisor> {
        let is_short = value.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - MOST_BITS;
        if !is_short || !(1.0 / LARGEST..=LARGEST).contains(&value.abs()) {
            return None;
        }
        let rest = |high: f64| libm::fma(-high, value, 1.0);
        // Cut toward zero, the two parts have one sign, so an infinite dividend gives no NaN.
        let nearest = 1.0 / value;
        let high = f64::from_bits(nearest.to_bits() - u64::from(rest(nearest) <= 0.0));
        Some(Divisor { value, high, low: rest(high) / value })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TINY: f64 = f64::from_bits(1 << 60);

    fn assert_divides(divisor: Divisor, x: f64) {
        let quotient = libm::fma(x, divisor.high, x * divisor.low);
        assert_eq!(quotient.to_bits(), (x / divisor.value).to_bits(), "{x:e} / {}", divisor.value);
    }

    #[test]
    fn quotients_are_those_of_a_division_even_next_to_a_tie() {
        let mut random = fastrand::Rng::with_seed(1);
        for bits in (0..=MOST_BITS).cycle().take(2_000) {
            let odd = random.u64(..1 << bits) | 1;
            let scale = 2f64.powi(random.i32(-50..20)) * [1.0, -1.0][random.usize(..2)];
            let divisor = Divisor::new(odd as f64 * scale).unwrap();
            // Newton's steps give the inverse modulo 2⁶⁴.
            let inverse =
                (0..5).fold(odd, |x, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x))));
            for spare in odd.ilog2() + 1..=odd.ilog2() + 2 {
                // A tie whose product with the divisor misses a double by the least that it can.
                for miss in [inverse, inverse.wrapping_neg()] {
                    let tie =
                        (random.u64(1 << 53..1 << 54) >> spare << spare) + miss % (1 << spare);
                    assert_divides(divisor, (u128::from(tie) * u128::from(odd)) as f64);
                }
            }
            let any = f64::from_bits(random.u64(TINY.to_bits()..f64::MAX.to_bits()));
            for x in [any, 0.0, TINY, f64::MAX, f64::INFINITY] {
                assert_divides(divisor, x);
                assert_divides(divisor, -x);
            }
        }
    }

    #[test]
    fn long_and_extreme_divisors_are_left_to_the_divider() {
        for value in [0.1, 0.0, 3e200, f64::INFINITY, f64::NAN] {
            assert!(Divisor::new(value).is_none(), "{value}");
        }
    }
}
