//! Intervals of doubles.

/// The doubles from one to another, both included: what any comparison of a real with a constant
/// comes to, whatever the tolerance. `?` is in none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Interval([u64; 2]);

impl Interval {
    pub const NUMBERS: Interval = Interval([f64::NEG_INFINITY.to_bits(), f64::INFINITY.to_bits()]);

    /// `None` if it would be empty.
    pub fn new(low: f64, high: f64) -> Option<Interval> {
        (low <= high).then(|| Interval([low, high].map(|bound| (bound + 0.0).to_bits())))
    }

    pub fn below(bound: f64) -> Option<Interval> {
        Interval::new(f64::NEG_INFINITY, bound.next_down()).filter(|_| bound > f64::NEG_INFINITY)
    }

    pub fn above(bound: f64) -> Option<Interval> {
        Interval::new(bound.next_up(), f64::INFINITY).filter(|_| bound < f64::INFINITY)
    }

    /// The doubles `a` for which `a = number`.
    pub fn around(number: f64, tolerance: f64) -> Interval {
        Interval([number - tolerance, number + tolerance].map(|bound| (bound + 0.0).to_bits()))
    }

    /// The doubles `b` for which `number = b`. Rounding makes them other than those [around](Self::around) it.
    pub fn reaching(number: f64, tolerance: f64) -> Interval {
        Interval(
            [-last_reaching(-number, tolerance), last_reaching(number, tolerance)]
                .map(|bound| (bound + 0.0).to_bits()),
        )
    }

    #[inline(always)]
    pub fn low(self) -> f64 {
        f64::from_bits(self.0[0])
    }

    #[inline(always)]
    pub fn high(self) -> f64 {
        f64::from_bits(self.0[1])
    }

    #[inline(always)]
    pub fn contains(self, value: f64) -> bool {
        (self.low()..=self.high()).contains(&value)
    }

    pub fn intersection(self, other: Interval) -> Option<Interval> {
        Interval::new(self.low().max(other.low()), self.high().min(other.high()))
    }
}

/// The greatest double `b` with `b - tolerance <= number`.
fn last_reaching(number: f64, tolerance: f64) -> f64 {
    // Flipping the magnitude of negative doubles orders their bits as the doubles are ordered.
    let flip = |bits: i64| if bits < 0 { bits ^ i64::MAX } else { bits };
    let double = |rank: i64| f64::from_bits(flip(rank) as u64);
    let (mut equal, mut above) = (flip(number.to_bits() as i64), f64::INFINITY.to_bits() as i64);
    while equal + 1 < above {
        let middle = equal.midpoint(above);
        *(if double(middle) - tolerance <= number { &mut equal } else { &mut above }) = middle;
    }
    double(equal)
}
