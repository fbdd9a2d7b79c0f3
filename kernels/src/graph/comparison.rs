//! Building masks from numbers.

use super::{Graph, Interval, Mask, Node, Num, SmallSet};
use crate::function::Function;
use crate::small::Kind;

/// Past this many range tests, a set of smalls is slower than the arithmetic that it replaces.
const MOST_TESTS: usize = 30;

impl Graph {
    /// Where `a` is `?`.
    pub fn undefined(&mut self, a: Num) -> Mask {
        let defined = self.within(a, Some(Interval::NUMBERS));
        self.not(defined)
    }

    /// Where `a` is a value that a small can hold.
    pub fn is_small(&mut self, a: Num) -> Mask {
        self.on_smalls(&[a], |values| crate::small::narrow(values[0]).is_some())
            .unwrap_or_else(|| self.mask(Node::IsSmall(a)))
    }

    /// Where both are numbers and `a < b`.
    pub fn less(&mut self, a: Num, b: Num) -> Mask {
        match (self.as_constant(a), self.as_constant(b)) {
            (_, Some(bound)) => return self.within(a, Interval::below(bound)),
            (Some(bound), _) => return self.within(b, Interval::above(bound)),
            _ => {}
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

    /// Where both are `?`, or `b - tolerance <= a <= b + tolerance`.
    pub fn equal(&mut self, a: Num, b: Num) -> Mask {
        match (self.as_constant(a), self.as_constant(b)) {
            _ if a == b => return Mask::TRUE,
            (_, Some(number)) if number.is_nan() => return self.undefined(a),
            (Some(number), _) if number.is_nan() => return self.undefined(b),
            (_, Some(b)) => return self.within(a, Some(Interval::around(b, self.tolerance))),
            (Some(a), _) => return self.within(b, Some(Interval::reaching(a, self.tolerance))),
            (None, None) => {}
        }
        let kind = if self.smalls_are_distinct() { self.common_kind(a, b) } else { Kind::Real };
        let (a, b) = (self.convert(a, kind), self.convert(b, kind));
        self.mask(Node::Equal(a, b, kind))
    }

    /// Where `a` is [less](Graph::less) than `b` or [equal](Graph::equal) to it.
    pub fn at_most(&mut self, a: Num, b: Num) -> Mask {
        let either = [self.less(a, b), self.equal(a, b)];
        self.either_side(either, a, b, true)
    }

    /// Where `a` is greater than `b` or [equal](Graph::equal) to it. In rounding, that differs
    /// from `at_most(b, a)`.
    pub fn at_least(&mut self, a: Num, b: Num) -> Mask {
        let either = [self.less(b, a), self.equal(a, b)];
        self.either_side(either, a, b, false)
    }

    /// One range test for a comparison with a constant, and else the union of the two masks.
    fn either_side(&mut self, masks: [Mask; 2], a: Num, b: Num, a_is_lower: bool) -> Mask {
        let known = |number| self.as_constant(number).filter(|number| !number.is_nan());
        let (tested, equal, is_lower) = match (known(a), known(b)) {
            (_, Some(b)) => (a, Interval::around(b, self.tolerance), a_is_lower),
            (Some(a), _) => (b, Interval::reaching(a, self.tolerance), !a_is_lower),
            (None, None) => return self.any(&masks),
        };
        let (low, high) =
            if is_lower { (f64::NEG_INFINITY, equal.high()) } else { (equal.low(), f64::INFINITY) };
        self.within(tested, Interval::new(low, high))
    }

    /// Where a predicate such as [`Function::IsEven`] holds.
    pub fn holds(&mut self, predicate: Function, a: Num) -> Mask {
        if let Some(mask) = self.on_smalls(&[a], |values| predicate.apply(values) == 1.0) {
            return mask;
        }
        match predicate {
            Function::IsInteger => {
                let fraction = self.call(Function::Fractional, &[a]);
                self.within(fraction, Interval::new(0.0, 0.0))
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
        126.0 + self.tolerance < 127.0
    }

    pub(super) fn within(&mut self, a: Num, interval: Option<Interval>) -> Mask {
        let Some(interval) = interval else { return Mask::FALSE };
        if *self.node(a.0) == Node::Time {
            return self.mask(Node::When(interval));
        }
        self.on_smalls(&[a], |values| (interval.low()..=interval.high()).contains(&values[0]))
            .unwrap_or_else(|| self.mask(Node::Within(a, interval)))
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
