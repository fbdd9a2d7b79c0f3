//! Building numbers.

use std::rc::Rc;

use super::{Binary, Graph, Mask, Node, Num, Table, Unary};
use crate::divisor::Divisor;
use crate::function::{self, Function};
use crate::random::Distribution;
use crate::small::{self, Kind};

/// The most that one small can count.
const COUNT_LIMIT: usize = i8::MAX as usize;

impl Graph {
    /// `a + b`.
    pub fn add(&mut self, a: Num, b: Num) -> Num {
        self.small_sum(a, b).unwrap_or_else(|| self.binary(Binary::Add, a, b))
    }

    /// `a - b`.
    pub fn subtract(&mut self, a: Num, b: Num) -> Num {
        self.binary(Binary::Sub, a, b)
    }

    /// `a * b`.
    pub fn multiply(&mut self, a: Num, b: Num) -> Num {
        self.binary(Binary::Mul, a, b)
    }

    /// `-a`.
    pub fn negate(&mut self, a: Num) -> Num {
        let minus_one = self.constant(-1.0);
        self.multiply(a, minus_one)
    }

    /// `a / b`, or `?` where `b` equals 0.
    pub fn divide(&mut self, a: Num, b: Num) -> Num {
        let (zero, undefined) = (self.constant(0.0), self.constant(f64::NAN));
        let by_zero = self.equal(b, zero);
        let divisor = self.select(by_zero, undefined, b);
        self.binary(Binary::Div, a, divisor)
    }

    /// How many whole times `step` goes into `a`, counted toward zero.
    pub fn whole_steps(&mut self, a: Num, step: f64) -> Num {
        let step = self.constant(step);
        let steps = self.binary(Binary::Div, a, step);
        self.unary(Unary::Trunc, steps)
    }

    /// `set` where the mask is true, else `clear`.
    pub fn select(&mut self, mask: Mask, set: Num, clear: Num) -> Num {
        if mask.negated {
            return self.select(Mask { negated: false, ..mask }, clear, set);
        }
        if mask == Mask::TRUE || set == clear {
            return set;
        }
        let kind = self.common_kind(set, clear);
        let (set, clear) = (self.convert(set, kind), self.convert(clear, kind));
        self.number(Node::Select(mask, set, clear, kind))
    }

    /// A function's value. One with no vector form is computed lane by lane.
    pub fn call(&mut self, function: Function, arguments: &[Num]) -> Num {
        match (function, arguments) {
            (Function::Abs, &[a]) => self.unary(Unary::Abs, a),
            (Function::Sqrt, &[a]) => self.unary(Unary::Sqrt, a),
            (Function::Floor, &[a]) => self.unary(Unary::Floor, a),
            (Function::Ceil, &[a]) => self.unary(Unary::Ceil, a),
            (Function::Round, &[a]) => self.unary(Unary::Round, a),
            (Function::Min, &[a, b]) => self.binary(Binary::Min, a, b),
            (Function::Max, &[a, b]) => self.binary(Binary::Max, a, b),
            (Function::LevelSpread | Function::Spread, _) => function::spread(self, arguments),
            (Function::Fractional, &[a]) => {
                let whole = self.unary(Unary::Trunc, a);
                self.subtract(a, whole)
            }
            (Function::Sign, &[a]) => {
                let [minus_one, zero, one] = [-1.0, 0.0, 1.0].map(|value| self.constant(value));
                let (negative, positive) = (self.less(a, zero), self.less(zero, a));
                let not_negative = self.select(positive, one, a);
                self.select(negative, minus_one, not_negative)
            }
            (Function::Remainder, &[_, b]) if self.whole_divisor(b).is_some() => {
                let divisor = self.whole_divisor(b).unwrap_or_default();
                self.pure(
                    arguments,
                    |values| function.apply(values),
                    |reals| Node::Remainder(reals[0], divisor),
                )
            }
            _ => self.pure(
                arguments,
                |values| function.apply(values),
                |reals| Node::Call(function, reals),
            ),
        }
    }

    /// A draw at one site of the rules. `cells` is a real input whose bits are each cell's index.
    pub fn draw(
        &mut self,
        distribution: Distribution,
        site: u32,
        cells: Num,
        arguments: &[Num],
    ) -> Num {
        let unit = self.number(Node::Draw(Distribution::Random, site, cells, Vec::new()));
        match (distribution, arguments) {
            (Distribution::Uniform, &[low, high]) => {
                let width = self.subtract(high, low);
                let offset = self.multiply(width, unit);
                self.add(low, offset)
            }
            (Distribution::RandInt, &[most]) => {
                let scaled = self.multiply(most, unit);
                self.unary(Unary::Round, scaled)
            }
            (Distribution::RandomSign, _) => {
                let [minus_one, half, one] = [-1.0, 0.5, 1.0].map(|value| self.constant(value));
                let low = self.less(unit, half);
                self.select(low, minus_one, one)
            }
            _ => {
                let reals = arguments.iter().map(|&argument| self.real(argument)).collect();
                self.number(Node::Draw(distribution, site, cells, reals))
            }
        }
    }

    /// How many of the numbers equal `value`.
    pub fn count(&mut self, value: Num, numbers: &[Num]) -> Num {
        let wanted =
            self.as_constant(value).and_then(small::narrow).filter(|_| self.smalls_are_distinct());
        let all_small = numbers
            .iter()
            .all(|&number| self.kind(number) == Kind::Small && self.as_constant(number).is_none());
        match wanted {
            Some(wanted) if all_small && (1..=COUNT_LIMIT).contains(&numbers.len()) => {
                self.number(Node::Count(wanted, numbers.to_vec()))
            }
            _ => {
                let matches: Vec<Mask> =
                    numbers.iter().map(|&number| self.equal(number, value)).collect();
                self.tally(&matches)
            }
        }
    }

    fn tally(&mut self, masks: &[Mask]) -> Num {
        let zero = self.constant(0.0);
        masks.chunks(COUNT_LIMIT).fold(zero, |total, masks| {
            let part = self.number(Node::Tally(masks.to_vec()));
            self.add(total, part)
        })
    }

    pub(super) fn common_kind(&self, a: Num, b: Num) -> Kind {
        if self.kind(a) == Kind::Small { self.kind(b) } else { Kind::Real }
    }

    fn whole_divisor(&self, number: Num) -> Option<u32> {
        let divisor = self.as_constant(number)?.abs();
        (divisor >= 1.0 && f64::from(divisor as u32) == divisor).then_some(divisor as u32)
    }

    fn unary(&mut self, operation: Unary, a: Num) -> Num {
        let rounds = !matches!(operation, Unary::Abs | Unary::Sqrt);
        if rounds && self.kind(a) == Kind::Small {
            return a;
        }
        self.pure(
            &[a],
            |values| operation.apply(values[0]),
            |reals| Node::Unary(operation, reals[0]),
        )
    }

    pub(super) fn binary(&mut self, operation: Binary, a: Num, b: Num) -> Num {
        let commutes = !matches!(operation, Binary::Sub | Binary::Div);
        let rank = |number: Num| (self.as_constant(number).is_some(), number);
        let (a, b) = if commutes && rank(b) < rank(a) { (b, a) } else { (a, b) };
        match (operation, self.as_constant(a), self.as_constant(b)) {
            (_, Some(value), _) | (_, _, Some(value)) if value.is_nan() => self.constant(f64::NAN),
            (Binary::Add | Binary::Sub, _, Some(0.0))
            | (Binary::Mul | Binary::Div, _, Some(1.0)) => a,
            (Binary::Div, None, Some(divisor)) if has_exact_reciprocal(divisor) => {
                let reciprocal = self.constant(1.0 / divisor);
                self.multiply(a, reciprocal)
            }
            (Binary::Div, None, Some(divisor)) if Divisor::new(divisor).is_some() => self.pure(
                &[a],
                |values| values[0] / divisor,
                |reals| Node::Quotient(reals[0], divisor.to_bits()),
            ),
            // One form for both, so that a step has one shape to look for.
            (Binary::Sub, None, Some(constant)) => {
                let opposite = self.constant(-constant);
                self.add(a, opposite)
            }
            _ => self.pure(
                &[a, b],
                |values| operation.apply(values[0], values[1]),
                |reals| Node::Binary(operation, reals[0], reals[1]),
            ),
        }
    }

    /// A number that `rule` gives from its operands, and that `node` computes from them as reals.
    fn pure(
        &mut self,
        operands: &[Num],
        rule: impl Fn(&[f64]) -> f64,
        node: impl FnOnce(Vec<Num>) -> Node,
    ) -> Num {
        if let Some(values) = self.constants(operands) {
            return self.constant(rule(&values));
        }
        let reals = operands.iter().map(|&operand| self.real(operand)).collect();
        let number = self.number(node(reals));
        if !self.tables.contains_key(&number)
            && let Some(source) = self.sole_source(operands)
        {
            self.tables
                .insert(number, Table { source, values: Rc::new(self.tabulate(operands, rule)) });
        }
        number
    }
}

fn has_exact_reciprocal(value: f64) -> bool {
    let fraction_bits = value.to_bits() << (u64::BITS - (f64::MANTISSA_DIGITS - 1));
    fraction_bits == 0 && value.is_normal() && (1.0 / value).is_normal()
}
