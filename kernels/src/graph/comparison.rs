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

    /// Where both are `?`, or the two are within the tolerance.
    pub fn equal(&mut self, a: Num, b: Num) -> Mask {
        let (a, b) = if self.as_constant(a).is_some() { (b, a) } else { (a, b) };
        match self.as_constant(b) {
            _ if a == b => return Mask::TRUE,
            Some(number) if number.is_nan() => return self.undefined(a),
            Some(number) => return self.within(a, Some(Interval::around(number, self.tolerance))),
            None => {}
        }
        let kind = if self.smalls_are_distinct() { self.common_kind(a, b) } else { Kind::Real };
        let (a, b) = (self.convert(a, kind), self.convert(b, kind));
        self.mask(Node::Equal(a, b, kind))
    }

    /// Where `a` is [less](Graph::less) than `b` or [equal](Graph::equal) to it.
    pub fn at_most(&mut self, a: Num, b: Num) -> Mask {
        let around = |number: Num| {
            self.as_constant(number)
                .filter(|number| !number.is_nan())
                .map(|number| Interval::around(number, self.tolerance))
        };
        match (around(a), around(b)) {
            (_, Some(most)) => self.within(a, Interval::new(f64::NEG_INFINITY, most.high())),
            (Some(least), _) => self.within(b, Interval::new(least.low(), f64::INFINITY)),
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
        self.tolerance <= 1.0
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
