//! A reduction under way. Tallies of any parts of the cells merge to the same bits.

use serde::{Deserialize, Serialize};

use super::bins::{Bins, MOST_TERMS};
use super::exact_sum::ExactSum;
use super::rows::{LANES, Rows, for_each_vector};
use crate::model::Reduction;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tally {
    how: Reduction,
    /// Of a sum or a mean, the terms that are not `?`.
    terms: u64,
    sum: ExactSum,
    /// The least or the greatest term; NaN before the first.
    extreme: f64,
    #[serde(skip)]
    bins: Bins,
}

impl Tally {
    /// The most cells that [`Tally::add`] takes at once.
    pub const MOST_CELLS: usize = MOST_TERMS;

    pub fn new(how: Reduction) -> Tally {
        Tally { how, terms: 0, sum: ExactSum::default(), extreme: f64::NAN, bins: Bins::default() }
    }

    pub fn clear(&mut self) {
        (self.terms, self.extreme) = (0, f64::NAN);
        self.sum.clear();
    }

    /// Takes in terms, with NaN for `?`. Call it where the instruction set is enabled.
    #[inline(always)]
    pub fn add<'a>(&mut self, rows: impl Rows<'a, f64>) {
        match self.how {
            Reduction::Least => self.extreme = self.extreme.min(extreme::<true>(rows)),
            Reduction::Greatest => self.extreme = self.extreme.max(extreme::<false>(rows)),
            _ => self.terms += self.bins.add(&mut self.sum, rows),
        }
    }

    /// Adds to a count.
    pub fn add_count(&mut self, count: u64) {
        self.sum.add_scaled(count as i64, 0);
    }

    pub fn merge(&mut self, other: &Tally) {
        self.terms += other.terms;
        self.sum.merge(&other.sum);
        let (is_least, term) = (self.how == Reduction::Least, other.extreme);
        self.extreme = if is_least { self.extreme.min(term) } else { self.extreme.max(term) };
    }

    /// With NaN for `?`. A sum or a mean is rounded only here.
    pub fn result(&self) -> f64 {
        match self.how {
            Reduction::Sum | Reduction::Count => self.sum.quotient(1),
            Reduction::Mean if self.terms == 0 => f64::NAN,
            Reduction::Mean => self.sum.quotient(self.terms),
            // Adding 0 makes the two zeros one.
            Reduction::Least | Reduction::Greatest => self.extreme + 0.0,
        }
    }
}

/// NaN if all terms are.
#[inline(always)]
fn extreme<'a, const LEAST: bool>(rows: impl Rows<'a, f64>) -> f64 {
    let better = |term: f64, best: f64| {
        if (LEAST && term < best) || (!LEAST && term > best) { term } else { best }
    };
    let worst = if LEAST { f64::INFINITY } else { f64::NEG_INFINITY };
    let mut best = [worst; LANES];
    for_each_vector(
        rows.clone(),
        worst,
        #[inline(always)]
        |terms| (0..LANES).for_each(|lane| best[lane] = better(terms[lane], best[lane])),
    );
    let best = best.into_iter().fold(worst, better);
    let has_term = |row: &[f64]| row.iter().fold(false, |any, &term| any | (term == worst));
    if best != worst || rows.clone().any(has_term) { best } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In rows of a length, each with a tally of its own.
    fn reduce(how: Reduction, terms: &[f64], length: usize) -> f64 {
        let (mut total, mut part) = (Tally::new(how), Tally::new(how));
        for row in terms.chunks(length) {
            part.clear();
            part.add(row.chunks(29));
            total.merge(&part);
        }
        total.result()
    }

    #[test]
    fn a_sum_is_the_double_nearest_to_the_true_one() {
        let mut random = fastrand::Rng::with_seed(1);
        // Multiples of one power of two add up exactly as integers.
        for (scale, spread) in [(1.0, 1), (2f64.powi(-90), 60), (2f64.powi(900), 60), (5e-324, 1)] {
            let term = |_| i128::from(random.i64(-(1 << 52)..1 << 52)) << random.u32(0..spread);
            let whole = Vec::from_iter((0..3000).map(term));
            let terms = Vec::from_iter(whole.iter().map(|&it| it as f64 * scale));
            for length in [1, 7, 300, 2048] {
                let expected = whole.iter().sum::<i128>() as f64 * scale;
                assert_eq!(reduce(Reduction::Sum, &terms, length), expected, "{scale} {length}");
            }
        }
    }

    #[test]
    fn terms_of_every_size_cancel_without_a_trace() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut terms = Vec::from_iter((0..2000).map(|_| f64::from_bits(random.u64(..))));
        terms.extend(terms.clone().iter().map(|term| -term).chain([3e-310, f64::NAN]));
        for length in [1, 64, 2048] {
            random.shuffle(&mut terms);
            assert_eq!(reduce(Reduction::Sum, &terms, length), 3e-310);
        }
    }

    #[test]
    fn the_edges_of_each_reduction() {
        let (nan, infinity, half_step) = (f64::NAN, f64::INFINITY, f64::EPSILON / 2.0);
        for (how, terms, expected) in [
            (Reduction::Sum, &[1.0, half_step][..], 1.0),
            (Reduction::Sum, &[1.0, half_step, 1e-300], 1.0 + f64::EPSILON),
            (Reduction::Sum, &[f64::MAX, f64::MAX, -f64::MAX], f64::MAX),
            (Reduction::Sum, &[f64::MAX, f64::MAX], infinity),
            (Reduction::Sum, &[-infinity, 1.0], -infinity),
            (Reduction::Sum, &[-infinity, infinity], nan),
            (Reduction::Sum, &[nan, -0.0], 0.0),
            (Reduction::Mean, &[0.1, 0.1, nan, 0.1], 0.1),
            (Reduction::Mean, &[-f64::MAX, -f64::MAX], -f64::MAX),
            (Reduction::Mean, &[nan], nan),
            (Reduction::Least, &[nan, 2.0, -0.0, 3.0], 0.0),
            (Reduction::Least, &[nan, infinity], infinity),
            (Reduction::Greatest, &[-2.0, nan, -3.0], -2.0),
            (Reduction::Greatest, &[nan, nan], nan),
        ] {
            for length in [1, 9] {
                let result = reduce(how, terms, length);
                assert_eq!(format!("{result:?}"), format!("{expected:?}"), "{how:?} {terms:?}");
            }
        }
    }
}
