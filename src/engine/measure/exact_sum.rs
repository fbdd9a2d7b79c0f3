//! A sum of doubles without any rounding (Kulisch's long accumulator), so that no order of its
//! terms, and no split among threads or nodes, can change it.

use serde::{Deserialize, Serialize};

/// The exponent of the least double above 0, of which every double is a multiple.
pub(super) const LEAST_EXPONENT: i32 = -1074;
const DIGIT_BITS: usize = 32;
/// Enough for 2^64 times the greatest double.
const DIGITS: usize = 70;
/// A digit has room for this many terms before it must pass on its carry.
const MOST_PENDING: u32 = 1 << 29;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct ExactSum {
    /// The least first, in units of the least double. Empty until there is a term.
    digits: Vec<i64>,
    pending: u32,
    /// The sum of the infinite terms.
    infinite: f64,
}

impl ExactSum {
    pub fn clear(&mut self) {
        self.digits.clear();
        (self.pending, self.infinite) = (0, 0.0);
    }

    pub fn add(&mut self, term: f64) {
        if !term.is_finite() {
            self.infinite += term;
            return;
        }
        let (biased, fraction) =
            ((term.to_bits() >> 52 & 0x7ff) as i32, term.to_bits() & !(!0 << 52));
        let size = (fraction | u64::from(biased > 0) << 52) as i64;
        self.add_scaled(
            if term < 0.0 { -size } else { size },
            LEAST_EXPONENT + (biased - 1).max(0),
        );
    }

    /// Adds `count` times 2 to the power of `exponent`.
    pub fn add_scaled(&mut self, count: i64, exponent: i32) {
        if count == 0 {
            return;
        }
        self.make_room(1);
        let bit = (exponent - LEAST_EXPONENT) as usize;
        let (term, digits) =
            (i128::from(count) << (bit % DIGIT_BITS), &mut self.digits[bit / DIGIT_BITS..]);
        digits[0] += i64::from(term as u32);
        digits[1] += i64::from((term >> DIGIT_BITS) as u32);
        digits[2] += (term >> (2 * DIGIT_BITS)) as i64;
    }

    pub fn merge(&mut self, other: &ExactSum) {
        self.infinite += other.infinite;
        if !other.digits.is_empty() {
            self.make_room(other.pending + 1);
            self.digits.iter_mut().zip(&other.digits).for_each(|(own, other)| *own += other);
        }
    }

    fn make_room(&mut self, terms: u32) {
        self.digits.resize(DIGITS, 0);
        if self.pending + terms > MOST_PENDING {
            carry(&mut self.digits);
            self.pending = 0;
        }
        self.pending += terms;
    }

    /// The double nearest to the sum divided by a number above 0.
    pub fn quotient(&self, divisor: u64) -> f64 {
        /// Digits below the least double, so that the quotient has bits to spare.
        const FRACTION: usize = 4;
        if self.infinite != 0.0 || self.digits.is_empty() {
            return self.infinite;
        }
        let mut digits = [0; FRACTION + DIGITS];
        digits[FRACTION..].copy_from_slice(&self.digits);
        carry(&mut digits);
        let is_negative = digits[digits.len() - 1] < 0;
        if is_negative {
            digits.iter_mut().for_each(|digit| *digit = -*digit);
            carry(&mut digits);
        }
        // Long division, until the quotient has well over the 53 bits of a double.
        let (mut rest, mut quotient, mut remainder) = (&digits[..], 0u128, 0u128);
        while let (Some((&digit, lower)), 0) = (rest.split_last(), quotient >> 64) {
            let dividend = remainder << DIGIT_BITS | digit as u128;
            quotient = quotient << DIGIT_BITS | (dividend / u128::from(divisor));
            (rest, remainder) = (lower, dividend % u128::from(divisor));
        }
        let is_inexact = remainder != 0 || rest.iter().any(|&digit| digit != 0);
        let exponent = LEAST_EXPONENT + (rest.len() as i32 - FRACTION as i32) * DIGIT_BITS as i32;
        let rounded = (quotient | u128::from(is_inexact)) as f64;
        let size = rounded * power_of_two(exponent / 2) * power_of_two(exponent - exponent / 2);
        if is_negative { 0.0 - size } else { size }
    }
}

/// Brings every digit but the last within its bits. The last keeps the sign.
fn carry(digits: &mut [i64]) {
    for place in 1..digits.len() {
        digits[place] += digits[place - 1] >> DIGIT_BITS;
        digits[place - 1] &= !(!0 << DIGIT_BITS);
    }
}

/// For the exponents of normal doubles.
pub(super) fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}
