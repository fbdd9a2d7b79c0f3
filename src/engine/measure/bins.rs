//! Feeds an [`ExactSum`] a vector at a time.
//!
//! Adding 1.5 × 2^(u+52) to a smaller double rounds it to a multiple of 2^u, which the low bits of
//! the result hold as an integer, and what the rounding dropped is a double too (the error-free
//! extraction of Rump, Ogita and Oishi). Two such *bins* take in all of any terms that lie within
//! some 40 powers of two of each other, and integers add up exactly.

use super::exact_sum::{ExactSum, LEAST_EXPONENT, power_of_two};
use super::rows::Rows;

/// The bits of a term that one bin takes.
const BIN_BITS: i32 = 51;
/// A bin has room for this many terms.
pub(super) const MOST_TERMS: usize = 1 << 11;
/// Terms may grow by so many powers of two before the bins must move.
const HEADROOM: i32 = 6;
/// The constant of a bin above this unit would overflow.
const GREATEST_UNIT: i32 = 970;

/// Where the bins lie, as the last terms suggest. No result depends on it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bins {
    /// The exponent of the upper bin's unit.
    unit: i32,
    expects_undefined: bool,
}

impl Default for Bins {
    fn default() -> Bins {
        Bins { unit: HEADROOM - BIN_BITS, expects_undefined: false }
    }
}

fn rounding_constant(unit: i32) -> f64 {
    1.5 * power_of_two(unit + 52)
}

/// The least unit of a bin that takes terms of up to this size.
fn unit_for(size: f64) -> i32 {
    (size.to_bits() >> 52) as i32 - 1021 - BIN_BITS
}

impl Bins {
    /// Adds all terms but the NaNs, of at most [`MOST_TERMS`], and returns their number.
    #[inline(always)]
    pub fn add<'a>(&mut self, sum: &mut ExactSum, rows: impl Rows<'a, f64>) -> u64 {
        let undefined = match self.expects_undefined {
            true => self.try_two::<true>(sum, rows.clone()),
            false => self.try_two::<false>(sum, rows.clone()),
        };
        let terms = rows.clone().map(<[f64]>::len).sum::<usize>() as u64;
        match undefined {
            Some(undefined) => terms - undefined,
            None => terms - self.add_any(sum, rows),
        }
    }

    /// Returns how many terms are NaN; `None`, with nothing added, if some do not fit the bins.
    #[inline(always)]
    fn try_two<'a, const SKIPS: bool>(
        self,
        sum: &mut ExactSum,
        rows: impl Rows<'a, f64>,
    ) -> Option<u64> {
        let units = [self.unit, self.unit - BIN_BITS];
        let [upper, lower] = units.map(rounding_constant);
        let [mut high, mut low, mut moved, mut dropped, mut undefined, mut count] = [0u64; 6];
        for row in rows {
            count += row.len() as u64;
            // Integers add up in any order, so the compiler makes vectors of this loop.
            for &term in row {
                let is_undefined = SKIPS && term.is_nan();
                let term = if is_undefined { 0.0 } else { term };
                let first = term + upper;
                let rest = term - (first - upper);
                let second = rest + lower;
                undefined += u64::from(is_undefined);
                high = high.wrapping_add(first.to_bits());
                low = low.wrapping_add(second.to_bits());
                moved |= first.to_bits() ^ upper.to_bits();
                dropped |= (second - lower).to_bits() ^ rest.to_bits();
            }
        }
        // A term that is too large changes the exponent of the constant.
        if moved >> 52 != 0 || dropped != 0 {
            return None;
        }
        for (bin, unit) in [high, low].into_iter().zip(units) {
            let constants = rounding_constant(unit).to_bits().wrapping_mul(count);
            sum.add_scaled(bin.wrapping_sub(constants) as i64, unit);
        }
        Some(undefined)
    }

    /// Fills as many bins as it takes, and moves these to suit. Returns how many terms are NaN.
    #[inline(always)]
    fn add_any<'a>(&mut self, sum: &mut ExactSum, rows: impl Rows<'a, f64>) -> u64 {
        let (mut buffer, mut undefined, mut greatest) = ([0.0; 256], 0, 0.0f64);
        for terms in rows.flat_map(|row| row.chunks(256)) {
            let rest = &mut buffer[..terms.len()];
            for (rest, &term) in rest.iter_mut().zip(terms) {
                undefined += u64::from(term.is_nan());
                *rest = if term.is_nan() { 0.0 } else { term };
            }
            while let size @ 1.. = rest.iter().fold(0, |size, term| term.abs().to_bits().max(size))
            {
                let unit = unit_for(f64::from_bits(size));
                // No bin takes the largest doubles, and none takes all the bits of a subnormal one.
                if unit > GREATEST_UNIT || f64::from_bits(size).is_subnormal() {
                    rest.iter().for_each(|&term| sum.add(term));
                    break;
                }
                let (constant, mut bin) = (rounding_constant(unit), 0i64);
                for term in rest.iter_mut() {
                    let rounded = *term + constant;
                    bin =
                        bin.wrapping_add(rounded.to_bits().wrapping_sub(constant.to_bits()) as i64);
                    *term -= rounded - constant;
                }
                sum.add_scaled(bin, unit);
                greatest = greatest.max(f64::from_bits(size));
            }
        }
        self.expects_undefined |= undefined > 0;
        if greatest > 0.0 {
            self.unit =
                (unit_for(greatest) + HEADROOM).clamp(LEAST_EXPONENT + BIN_BITS, GREATEST_UNIT);
        }
        undefined
    }
}
