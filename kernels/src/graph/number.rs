//! Building numbers.

use super::{Binary, Graph, Mask, Node, Num, Site, Unary};
use crate::StandardFloats;
use crate::divisor::Divisor;
use crate::function::{self, Function};
use crate::random::Distribution;

impl Graph {
    /// `a + b`.
    pub fn add(&mut self, a: Num, b: Num) -> Num {
        self.binary(Binary::Add, a, b)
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
        let _mode = StandardFloats::enter();
        let number = self.number(Node::Select(mask, set, clear));
        self.note_choice(number, mask, [set, clear])
    }

    /// A function's value. One with no vector form is computed lane by lane.
    pub fn call(&mut self, function: Function, arguments: &[Num]) -> Num {
        let _mode = StandardFloats::enter();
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
            (Function::Remainder, &[a, b]) if self.whole_divisor(b).is_some() => {
                let divisor = self.whole_divisor(b).unwrap_or_default();
                let node = Node::Remainder(a, divisor);
                self.pure(node, arguments, |values| function.apply(values))
            }
            _ => {
                let node = Node::Call(function, arguments.to_vec());
                self.pure(node, arguments, |values| function.apply(values))
            }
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
        let site = Site { number: site, cells };
        let unit = self.number(Node::Draw(Distribution::Random, site, Vec::new()));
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
            _ => self.number(Node::Draw(distribution, site, arguments.to_vec())),
        }
    }

    fn whole_divisor(&self, number: Num) -> Option<u32> {
        let divisor = self.as_constant(number)?.abs();
        (divisor >= 1.0 && f64::from(divisor as u32) == divisor).then_some(divisor as u32)
    }

    pub(super) fn unary(&mut self, operation: Unary, a: Num) -> Num {
        let _mode = StandardFloats::enter();
        let number =
            self.pure(Node::Unary(operation, a), &[a], |values| operation.apply(values[0]));
        if !matches!(operation, Unary::Abs | Unary::Sqrt) {
            self.note_rounded_draw(number);
        }
        number
    }

    pub(super) fn binary(&mut self, operation: Binary, a: Num, b: Num) -> Num {
        let _mode = StandardFloats::enter();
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
            (Binary::Div, None, Some(divisor)) if Divisor::new(divisor).is_some() => {
                self.pure(Node::Quotient(a, divisor.to_bits()), &[a], |values| values[0] / divisor)
            }
            // One form for both, so that they are one node.
            (Binary::Sub, None, Some(constant)) => {
                let opposite = self.constant(-constant);
                self.add(a, opposite)
            }
            _ => self.integer_sum(operation, a, b).unwrap_or_else(|| {
                let node = Node::Binary(operation, a, b);
                self.pure(node, &[a, b], |values| operation.apply(values[0], values[1]))
            }),
        }
    }

    /// The number that `node` computes, and that `rule` gives from the values of the operands.
    fn pure(&mut self, node: Node, operands: &[Num], rule: impl Fn(&[f64]) -> f64) -> Num {
        if let Some(values) = self.constants(operands) {
            return self.constant(rule(&values));
        }
        let Some(coded) = self.tabulate(operands, true, rule) else { return self.number(node) };
        if let Some(&same) = operands.iter().find(|operand| self.coded.get(operand) == Some(&coded))
        {
            return same;
        }
        // Where doubles are wanted, vector arithmetic is quicker than a table of them.
        let number = if node.is_by_lane() { self.decode(coded) } else { self.number(node) };
        self.note_coded(number, coded)
    }
}

fn has_exact_reciprocal(value: f64) -> bool {
    let fraction_bits = value.to_bits() << (u64::BITS - (f64::MANTISSA_DIGITS - 1));
    fraction_bits == 0 && value.is_normal() && (1.0 / value).is_normal()
}
