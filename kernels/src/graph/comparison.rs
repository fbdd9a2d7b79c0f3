//! Building masks from numbers.

use super::coded::codebook_for;
use super::table::distinct;
use super::{Byte, ByteSet, Coded, Graph, Interval, Mask, Node, Num, Test};
use crate::StandardFloats;
use crate::function::Function;
use crate::random::Distribution;

/// A draw that is rounded to no more values than this is tested by its rank, which tests share.
const FEW_RANKS: usize = 8;

impl Graph {
    /// Where `a` is `?`.
    pub fn undefined(&mut self, a: Num) -> Mask {
        let _mode = StandardFloats::enter();
        if let Some(sum) = self.sums.get(&a) {
            return sum.undefined;
        }
        let defined = self.within(a, Some(Interval::NUMBERS));
        self.not(defined)
    }

    /// Where both are numbers and `a < b`.
    pub fn less(&mut self, a: Num, b: Num) -> Mask {
        let _mode = StandardFloats::enter();
        match (self.as_constant(a), self.as_constant(b)) {
            (_, Some(bound)) => return self.within(a, Interval::below(bound)),
            (Some(bound), _) => return self.within(b, Interval::above(bound)),
            (None, None) => {}
        }
        if let Some(mask) = self.ordering(a, b, |a, b| a < b).or_else(|| self.codes_less(a, b)) {
            return mask;
        }
        let mut terms = vec![self.mask(Test::Less(a, b))];
        if let Node::Draw(Distribution::Random, ..) = self.node(a.0) {
            // It spares the draw where the chance is none.
            terms.push(self.within(b, Interval::above(0.0)));
        }
        self.all(&terms)
    }

    /// Where both are `?`, or `b - tolerance <= a <= b + tolerance`.
    pub fn equal(&mut self, a: Num, b: Num) -> Mask {
        let _mode = StandardFloats::enter();
        let tolerance = self.tolerance;
        match (self.as_constant(a), self.as_constant(b)) {
            _ if a == b => return Mask::TRUE,
            (_, Some(number)) if number.is_nan() => return self.undefined(a),
            (Some(number), _) if number.is_nan() => return self.undefined(b),
            (_, Some(b)) => return self.within(a, Some(Interval::around(b, tolerance))),
            (Some(a), _) => return self.within(b, Some(Interval::reaching(a, tolerance))),
            (None, None) => {}
        }
        let holds = |x: &[f64]| is_equal(x[0], x[1], tolerance);
        (self.on_bytes(&[a, b], false, holds))
            .or_else(|| self.codes_equal(a, b))
            .or_else(|| self.on_bytes(&[a, b], true, holds))
            .unwrap_or_else(|| {
                let [low, high] = self.bounds(b);
                let terms = [self.mask(Test::AtMost(low, a)), self.mask(Test::AtMost(a, high))];
                let near = self.all(&terms);
                self.or_both_undefined(near, a, b)
            })
    }

    /// Where `a` is [less](Graph::less) than `b` or [equal](Graph::equal) to it.
    pub fn at_most(&mut self, a: Num, b: Num) -> Mask {
        self.beside_or_equal(a, b, true)
    }

    /// Where `a` is greater than `b` or [equal](Graph::equal) to it. In rounding, that differs
    /// from `at_most(b, a)`.
    pub fn at_least(&mut self, a: Num, b: Num) -> Mask {
        self.beside_or_equal(a, b, false)
    }

    fn beside_or_equal(&mut self, a: Num, b: Num, is_below: bool) -> Mask {
        let _mode = StandardFloats::enter();
        let tolerance = self.tolerance;
        let side = |equal: Interval, is_below| match is_below {
            true => Interval::new(f64::NEG_INFINITY, equal.high()),
            false => Interval::new(equal.low(), f64::INFINITY),
        };
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(number), _) | (_, Some(number)) if number.is_nan() => return self.equal(a, b),
            (_, Some(b)) => return self.within(a, side(Interval::around(b, tolerance), is_below)),
            (Some(a), _) => {
                return self.within(b, side(Interval::reaching(a, tolerance), !is_below));
            }
            (None, None) => {}
        }
        let holds = |a, b| is_equal(a, b, tolerance) || if is_below { a < b } else { a > b };
        if let Some(mask) = self.ordering(a, b, holds) {
            return mask;
        }
        if self.has_code(a) && self.has_code(b) {
            let either =
                [if is_below { self.less(a, b) } else { self.less(b, a) }, self.equal(a, b)];
            return self.any(&either);
        }
        let [low, high] = self.bounds(b);
        let ordered =
            self.mask(if is_below { Test::AtMost(a, high) } else { Test::AtMost(low, a) });
        self.or_both_undefined(ordered, a, b)
    }

    /// Where a predicate such as [`Function::IsEven`] holds.
    pub fn holds(&mut self, predicate: Function, a: Num) -> Mask {
        let _mode = StandardFloats::enter();
        if let Some(mask) = self.on_bytes(&[a], false, |values| predicate.apply(values) == 1.0) {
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

    pub(super) fn within(&mut self, a: Num, interval: Option<Interval>) -> Mask {
        let Some(interval) = interval else { return Mask::FALSE };
        if let Some(value) = self.as_constant(a) {
            return if interval.contains(value) { Mask::TRUE } else { Mask::FALSE };
        }
        if let Node::Select(mask, set, clear) = *self.node(a.0)
            && let Some(arms) = self.constants(&[set, clear])
        {
            return match (interval.contains(arms[0]), interval.contains(arms[1])) {
                (true, true) => Mask::TRUE,
                (true, false) => mask,
                (false, true) => self.not(mask),
                (false, false) => Mask::FALSE,
            };
        }
        let coded = self.as_coded(a);
        let has_few = coded.is_some_and(|coded| self.possible(coded.source).len() <= FEW_RANKS);
        if let Some(chain) = self.chain(a).filter(|_| !has_few) {
            return self.chain_within(&chain, interval);
        }
        let Some(Coded { source, table }) = coded else {
            let is_time = *self.node(a.0) == Node::Time;
            return match interval {
                Interval::NUMBERS if is_time => Mask::TRUE,
                _ if is_time => self.mask(Test::When(interval)),
                _ => self.mask(Test::Within(a, interval)),
            };
        };
        let values = self.tables.get(table);
        let set = *(self.memo.members.entry((table, interval)))
            .or_insert_with(|| ByteSet::ALL.filter(|byte| interval.contains(values.get(byte))));
        self.member(source, set)
    }

    pub(crate) fn member(&mut self, byte: Byte, set: ByteSet) -> Mask {
        match set & self.possible(byte) {
            ByteSet::NONE => Mask::FALSE,
            set if set == self.possible(byte) => Mask::TRUE,
            set => self.mask(Test::Member(byte, set)),
        }
    }

    /// The least and the greatest number that are equal to `b`.
    fn bounds(&mut self, b: Num) -> [Num; 2] {
        let tolerance = self.constant(self.tolerance);
        [self.subtract(b, tolerance), self.add(b, tolerance)]
    }

    fn or_both_undefined(&mut self, mask: Mask, a: Num, b: Num) -> Mask {
        let each = [self.undefined(a), self.undefined(b)];
        let both = self.all(&each);
        self.any(&[mask, both])
    }

    /// A test of operands that can be [tabulated](Graph::tabulate), with no doubles involved.
    fn on_bytes(
        &mut self,
        operands: &[Num],
        may_pair: bool,
        holds: impl Fn(&[f64]) -> bool,
    ) -> Option<Mask> {
        if let Some(values) = self.constants(operands) {
            return Some(if holds(&values) { Mask::TRUE } else { Mask::FALSE });
        }
        let answers = self.tabulate(operands, may_pair, |values| holds(values).into())?;
        let table = self.table(answers.table);
        Some(self.member(answers.source, ByteSet::ALL.filter(|byte| table.get(byte) == 1.0)))
    }

    /// A test that changes its answer at most once as either side rises, with no doubles involved.
    fn ordering(&mut self, a: Num, b: Num, holds: impl Fn(f64, f64) -> bool) -> Option<Mask> {
        (self.on_bytes(&[a, b], false, |values| holds(values[0], values[1])))
            .or_else(|| self.chance(a, b, &holds))
            .or_else(|| self.chance(b, a, |b, a| holds(a, b)))
    }

    /// `a < b` by their codes in one codebook.
    fn codes_less(&mut self, a: Num, b: Num) -> Option<Mask> {
        if !self.has_code(a) || !self.has_code(b) {
            return None;
        }
        let numbers = [self.numbers(a)?, self.numbers(b)?].concat();
        let codebook = codebook_for(&distinct(numbers))?;
        let [low, high] = [a, b].map(|number| self.encode(number, &codebook).byte);
        // The code of `?` is the least.
        let undefined = self.undefined(a);
        let terms = [self.mask(Test::ByteLess(low, high)), self.not(undefined)];
        Some(self.all(&terms))
    }

    /// `a = b` as the equality of two bytes, if the tolerance sorts their values into classes.
    fn codes_equal(&mut self, a: Num, b: Num) -> Option<Mask> {
        if !self.has_code(a) || !self.has_code(b) {
            return None;
        }
        let (a, b, tolerance) = (self.as_coded(a)?, self.as_coded(b)?, self.tolerance);
        let key = [a, b].map(|coded| (coded.table, self.possible(coded.source)));
        let classes = match self.memo.classes.get(&key) {
            Some(&known) => known,
            None => self.classes(a, b, tolerance),
        };
        self.memo.classes.insert(key, classes);
        let [left, right] = classes?;
        let matched = self.member(b.source, self.table(right).defined());
        let left = self.lookup(Coded { table: left, ..a });
        let right = self.lookup(Coded { table: right, ..b });
        let terms = [self.mask(Test::ByteEqual(left, right)), matched];
        Some(self.all(&terms))
    }

    /// For each side, a table of the class that its byte's value is in. A class is named by a byte of
    /// `a`, so that `a` seldom needs its table. NaN is for a value of `b` that equals none of `a`.
    fn classes(&mut self, a: Coded, b: Coded, tolerance: f64) -> Option<[super::TableId; 2]> {
        let [left, right] = [a, b].map(|coded| self.table(coded.table).clone());
        let mut bytes: Vec<i8> = self.possible(a.source).iter().collect();
        // The one form of NaN comes last.
        bytes.sort_by(|&x, &y| left.get(x).total_cmp(&left.get(y)));
        let numbers = bytes.partition_point(|&byte| !left.get(byte).is_nan());
        let equals = |value: f64| match &bytes[..numbers] {
            _ if value.is_nan() => numbers..bytes.len(),
            sorted => {
                sorted.partition_point(|&byte| left.get(byte) < value - tolerance)
                    ..sorted.partition_point(|&byte| left.get(byte) <= value + tolerance)
            }
        };
        let mut classes = [const { None }; 256];
        for class in self.possible(b.source).iter().map(|byte| equals(right.get(byte))) {
            for &byte in &bytes[class.clone()] {
                if *classes[usize::from(byte as u8)].get_or_insert(class.clone()) != class {
                    return None;
                }
            }
        }
        let spare = (ByteSet::ALL - self.possible(a.source)).iter().next();
        let of_left = self.map(a.source, |byte| {
            classes[usize::from(byte as u8)]
                .as_ref()
                .map_or(byte, |class| bytes[class.start])
                .into()
        });
        let of_right = self.compose(b, |value| {
            bytes[equals(value)].first().copied().or(spare).map_or(f64::NAN, f64::from)
        });
        Some([of_left.table, of_right.table])
    }
}

fn is_equal(a: f64, b: f64, tolerance: f64) -> bool {
    (b - tolerance..=b + tolerance).contains(&a) || a.is_nan() && b.is_nan()
}
