//! Building masks from numbers.

use super::{Graph, Mask, Node, Num, SmallSet, Unary};
use crate::function::Function;
use crate::small::Kind;

/// Past this many range tests, a set of smalls is slower than the arithmetic that it replaces.
const MOST_TESTS: usize = 30;

impl Graph {
    /// Where `a` is `?`.
    pub fn undefined(&mut self, a: Num) -> Mask {
        self.on_smalls(&[a], |values| values[0].is_nan()).unwrap_or_else(|| {
            let a = self.real(a);
            self.mask(Node::Undefined(a))
        })
    }

    /// Where `a` is a value that a small can hold.
    pub fn is_small(&mut self, a: Num) -> Mask {
        self.on_smalls(&[a], |values| crate::small::narrow(values[0]).is_some())
            .unwrap_or_else(|| self.mask(Node::IsSmall(a)))
    }

    /// Where both are numbers and `a < b`.
    pub fn less(&mut self, a: Num, b: Num) -> Mask {
        if let Some(mask) = self.on_smalls(&[a, b], |values| values[0] < values[1]) {
            return mask;
        }
        let kind = self.common_kind(a, b);
        let (a, b) = (self.convert(a, kind), self.convert(b, kind));
        let less = self.mask(Node::Less(a, b, kind));
        if kind == Kind::Real {
            return less;
        }
        let undefined = self.undefined(a);
        let defined = self.not(undefined);
        self.all(&[less, defined])
    }

    /// Where both are `?`, or the two are within the tolerance.
    pub fn equal(&mut self, a: Num, b: Num) -> Mask {
        let tolerance = self.tolerance;
        if a == b {
            return Mask::TRUE;
        }
        if let Some(mask) =
            self.on_smalls(&[a, b], |values| are_equal(values[0], values[1], tolerance))
        {
            return mask;
        }
        let (a, b) = if self.as_constant(a).is_some() { (b, a) } else { (a, b) };
        if self.as_constant(b).is_some_and(f64::is_nan) {
            return self.undefined(a);
        }
        let kind = if self.smalls_are_distinct() { self.common_kind(a, b) } else { Kind::Real };
        let (a, b) = (self.convert(a, kind), self.convert(b, kind));
        self.mask(Node::Equal(a, b, kind))
    }

    /// Where `a` is [less](Graph::less) than `b` or [equal](Graph::equal) to it.
    pub fn at_most(&mut self, a: Num, b: Num) -> Mask {
        // Against a constant, the tolerance only moves the bound: one comparison does.
        match (self.as_constant(a), self.as_constant(b)) {
            (None, Some(most)) if most.is_finite() => {
                let bound = self.constant(first_above(most, self.tolerance));
                self.less(a, bound)
            }
            (Some(least), None) if least.is_finite() => {
                let bound = self.constant(-first_above(-least, self.tolerance));
                self.less(bound, b)
            }
            _ => {
                let either = [self.less(a, b), self.equal(a, b)];
                self.any(&either)
            }
        }
    }

    /// Where a predicate such as [`Function::IsEven`] holds.
    pub fn holds(&mut self, predicate: Function, a: Num) -> Mask {
        if let Some(mask) = self.on_smalls(&[a], |values| predicate.apply(values) == 1.0) {
            return mask;
        }
        match predicate {
            Function::IsInteger => {
                let fraction = self.call(Function::Fractional, &[a]);
                let (size, least) =
                    (self.unary(Unary::Abs, fraction), self.constant(f64::from_bits(1)));
                self.less(size, least)
            }
            Function::IsEven => {
                let half = self.constant(0.5);
                let halved = self.multiply(a, half);
                self.holds(Function::IsInteger, halved)
            }
            Function::IsOdd => {
                let (whole, even) =
                    (self.holds(Function::IsInteger, a), self.holds(Function::IsEven, a));
                let uneven = self.not(even);
                self.all(&[whole, uneven])
            }
            _ => {
                let (zero, answer) = (self.constant(0.0), self.call(predicate, &[a]));
                self.less(zero, answer)
            }
        }
    }

    /// Whether two smalls are equal only when they are the same.
    pub(super) fn smalls_are_distinct(&self) -> bool {
        self.tolerance <= 1.0
    }

    pub(super) fn member(&mut self, small: Num, set: SmallSet) -> Mask {
        match set {
            SmallSet::ALL => Mask::TRUE,
            SmallSet::NONE => Mask::FALSE,
            _ => self.mask(Node::Member(small, set)),
        }
    }

    /// A test of operands that are constant or depend on one small, with no reals involved.
    fn on_smalls(&mut self, operands: &[Num], holds: impl Fn(&[f64]) -> bool) -> Option<Mask> {
        if let Some(values) = self.constants(operands) {
            return Some(if holds(&values) { Mask::TRUE } else { Mask::FALSE });
        }
        let source = self.sole_source(operands)?;
        let answers = self.tabulate(operands, holds);
        let changes = answers.windows(2).filter(|pair| pair[0] != pair[1]).count();
        (changes <= 2 * MOST_TESTS)
            .then(|| self.member(source, SmallSet::of(|small| answers[usize::from(small as u8)])))
    }
}

fn are_equal(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || (a - b).abs() < tolerance || (a.is_nan() && b.is_nan())
}

/// The least double that is greater than `value` and not equal to it.
fn first_above(value: f64, tolerance: f64) -> f64 {
    // Flipping the magnitude of negative doubles orders their bits as the doubles are ordered.
    let flip = |bits: i64| if bits < 0 { bits ^ i64::MAX } else { bits };
    let double = |rank: i64| f64::from_bits(flip(rank) as u64);
    let (mut equal, mut above) = (flip(value.to_bits() as i64), f64::INFINITY.to_bits() as i64);
    while equal + 1 < above {
        let middle = equal.midpoint(above);
        *(if are_equal(double(middle), value, tolerance) { &mut equal } else { &mut above }) =
            middle;
    }
    double(above)
}
