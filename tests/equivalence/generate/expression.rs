//! The text of random expressions and conditions.
//!
//! Every operation is in brackets, which is what the shrinker cuts along.

use kernels::function::Function;
use kernels::random::Distribution;

use super::definitions::{Context, Kind};
use super::style::Style;
use super::{Dice, position};

pub const COMPARISONS: [&str; 6] = ["=", "!=", "<", ">", "<=", ">="];
pub const CONNECTIVES: [&str; 5] = ["and", "or", "xor", "imp", "eqv"];
pub const PROPERTIES: [&str; 5] = ["even", "odd", "isInt", "isPrime", "isUndefined"];

/// The functions that the engine has vector forms of.
const COMMON: [Function; 10] = {
    use Function::*;
    [Abs, Sqrt, Floor, Ceil, Round, Min, Max, Sign, Fractional, Remainder]
};

/// A port or a variable.
#[derive(Clone)]
pub struct Layer {
    /// With its `~` or `$`.
    pub name: String,
    pub holds_tuples: bool,
}

/// What the rules of a space can name.
pub struct Scope {
    pub style: Style,
    pub axes: usize,
    pub neighbors: Vec<Vec<i64>>,
    pub ports: Vec<Layer>,
    pub variables: Vec<Layer>,
    pub linked: bool,
}

pub struct Writer<'a> {
    pub dice: &'a mut Dice,
    pub scope: &'a Scope,
    /// Expressions written so far, to be repeated: the compiler shares them.
    numbers: Vec<String>,
    conditions: Vec<String>,
    pub context: Context,
}

impl<'a> Writer<'a> {
    pub fn new(dice: &'a mut Dice, scope: &'a Scope) -> Writer<'a> {
        Writer {
            dice,
            scope,
            numbers: Vec::new(),
            conditions: Vec::new(),
            context: Context::default(),
        }
    }

    /// Writes with another context, whose expressions cannot be repeated outside it, nor others in it.
    pub fn within(
        &mut self,
        context: Context,
        write: impl FnOnce(&mut Writer) -> String,
    ) -> String {
        write(&mut Writer { context, ..Writer::new(self.dice, self.scope) })
    }

    /// In a twin of the rules, the constants that follow this mark are drawn again.
    pub const VARIES: char = '@';

    pub fn constant(&mut self) -> String {
        format!("{}{} ", Self::VARIES, self.scope.style.number(self.dice))
    }

    /// Something that is no tuple, unless the style has faults.
    pub fn number(&mut self, depth: usize) -> String {
        if depth == 0 || self.dice.percent(15) {
            return self.leaf();
        }
        let (style, depth) = (&self.scope.style, depth - 1);
        let text = match self.dice.below(23) {
            20 if style.definitions => self.defined(Kind::Number, depth),
            // A reduction compiles to a term for each neighbour, which is slow without optimisation.
            21 | 22
                if style.reductions
                    && self.context.may_reduce()
                    && self.scope.neighbors.len() <= 30 =>
            {
                self.reduction(depth)
            }
            0..=5 if style.arithmetic => {
                let operator = self.dice.pick(&["+", "+", "-", "-", "*", "/"]);
                format!("({} {operator} {})", self.number(depth), self.number(depth))
            }
            6 if style.arithmetic => format!("(-{})", self.number(depth)),
            7 if style.arithmetic => self.sum(depth),
            8..=10 if style.functions => self.call(depth),
            11 | 12 if style.draws => self.draw(depth),
            13 if style.tuples => format!("({}!{})", self.value(depth), self.index(depth)),
            14 if style.coordinates => format!("cellpos({})", self.index(depth)),
            15 if self.scope.linked && self.context.may_send() && self.dice.percent(40) => {
                self.send(depth)
            }
            16 => {
                let port = self.dice.pick(&self.scope.ports).name;
                format!("statecount({}, {port})", self.number(depth))
            }
            17 | 18 => self.choice(depth, Self::number),
            19 if !self.numbers.is_empty() => return self.dice.pick(&self.numbers),
            _ => return self.number(depth),
        };
        self.numbers.push(text.clone());
        text
    }

    /// A number, or a tuple if the style has those.
    pub fn value(&mut self, depth: usize) -> String {
        match self.dice.below(4) {
            _ if !self.scope.style.tuples => self.number(depth),
            0 => format!("[{}]", self.list(1..=3, ",", |it| it.number(depth.saturating_sub(1)))),
            1 if depth > 0 => self.choice(depth - 1, Self::value),
            2 if self.scope.style.definitions && self.dice.percent(40) => {
                self.defined(Kind::Value, 0)
            }
            2 => self.read().0,
            _ => self.number(depth),
        }
    }

    pub fn condition(&mut self, depth: usize) -> String {
        let below = depth.saturating_sub(1);
        let text = match self.dice.below(26) {
            24 | 25 if self.scope.style.definitions => self.defined(Kind::Condition, below),
            0..=3 if depth > 0 => {
                let connective = self.dice.pick(&["and", "and", "or"]);
                format!("({})", self.list(2..=3, connective, |it| it.condition(below)))
            }
            4 | 5 if depth > 0 => {
                let connective = self.dice.pick(&CONNECTIVES);
                format!("({} {connective} {})", self.condition(below), self.condition(below))
            }
            6 if depth > 0 => format!("(not {})", self.condition(below)),
            7 | 8 => format!("{}({})", self.dice.pick(&PROPERTIES), self.number(below)),
            9 => {
                let (x, comparison) = (self.number(below), self.dice.pick(&COMPARISONS));
                format!("(({x} != ?) and ({x} {comparison} {}))", self.number(below))
            }
            10 if self.scope.style.tuples => match self.dice.pick(&["=", "!=", ""]) {
                "" => format!("isUndefined({})", self.value(below)),
                sign => format!("({} {sign} {})", self.value(below), self.value(below)),
            },
            11 if self.dice.percent(40) => self.dice.pick(&["t", "f", "?"]).into(),
            12 if !self.conditions.is_empty() => return self.dice.pick(&self.conditions),
            13..=17 => {
                let comparison = self.dice.pick(&COMPARISONS);
                format!("({} {comparison} {})", self.number(below), self.constant())
            }
            _ => {
                let comparison = self.dice.pick(&COMPARISONS);
                format!("({} {comparison} {})", self.number(below), self.number(below))
            }
        };
        self.conditions.push(text.clone());
        text
    }

    pub fn send(&mut self, depth: usize) -> String {
        format!("send({}, {})", self.dice.pick(&["x", "y", "out"]), self.value(depth))
    }

    fn leaf(&mut self) -> String {
        let style = &self.scope.style;
        if style.series && self.dice.percent(12) {
            return self.dice.pick(&super::forcing::COLUMNS).into();
        }
        if self.context.is_in_reduction && self.dice.percent(20) {
            return self
                .dice
                .pick(&["distance", "offset(0)", "offset(1)", "offset(cellpos(0))"])
                .into();
        }
        match self.dice.below(20) {
            12..=16 if style.definitions => self.defined(Kind::Number, 0),
            0..=3 => self.constant(),
            4 => self.dice.pick(&["truecount", "falsecount", "undefcount"]).into(),
            5 => format!("statecount({})", self.constant()),
            6 if style.time => format!("(time / {})", style.step),
            7 | 8 if style.coordinates => format!("cellpos({})", self.dice.below(self.scope.axes)),
            9 if style.draws => self.dice.pick(&["random", "randomSign", "randInt(3)"]).into(),
            10 if style.faults && self.dice.percent(15) => position(&vec![999; self.scope.axes]),
            11 if style.functions && self.dice.percent(30) => {
                self.dice.pick(&["pi", "inf", "(inf * 2)", "t"]).into()
            }
            _ => match self.read() {
                (text, true) if !(style.faults && self.dice.percent(10)) => {
                    format!("({text}!{})", self.dice.pick(&[0, 0, 0, 1, 2]))
                }
                (text, _) => text,
            },
        }
    }

    /// A neighbour, a variable or an input, and whether it can be a tuple.
    fn read(&mut self) -> (String, bool) {
        let Scope { style, neighbors, ports, variables, linked, .. } = self.scope;
        if style.reductions && self.dice.percent(if self.context.is_in_reduction { 70 } else { 10 })
        {
            let is_each = self.context.is_in_reduction && self.dice.percent(80);
            let port = self.dice.pick(ports);
            (
                format!("{}{}", if is_each { "neighbor" } else { "cell" }, port.name),
                port.holds_tuples,
            )
        } else if *linked && self.dice.percent(15) {
            (format!("portValue({})", self.dice.pick(&["a", "b", "thisPort"])), style.tuples)
        } else if !variables.is_empty() && self.dice.percent(30) {
            let variable = self.dice.pick(variables);
            (variable.name, variable.holds_tuples)
        } else {
            // Conditions that test one neighbour again and again are what real models have.
            let favourite = self.dice.percent(30);
            let offset = if favourite { neighbors[0].clone() } else { self.dice.pick(neighbors) };
            let port = self.dice.pick(ports);
            (position(&offset) + &port.name, port.holds_tuples)
        }
    }

    fn index(&mut self, depth: usize) -> String {
        match self.dice.percent(70) {
            true => self.dice.pick(&["0", "0", "1", "1", "2", "7", "1.9", "-0.5", "-1"]).into(),
            false => self.number(depth),
        }
    }

    fn choice(&mut self, depth: usize, arm: fn(&mut Self, usize) -> String) -> String {
        let (name, arms) = self.dice.pick(&[("if", 2), ("if", 2), ("ifu", 3)]);
        let condition = self.condition(depth);
        format!("{name}({condition}, {})", self.list(arms..=arms, ",", |it| arm(it, depth)))
    }

    /// A sum as diffusion and flow models have them, whose terms the compiler fuses.
    fn sum(&mut self, depth: usize) -> String {
        let term = |it: &mut Self| match it.dice.below(5) {
            0 => format!("if({}, {}, 0)", it.condition(depth), it.number(depth)),
            1 => format!("if({}, 0, {})", it.condition(depth), it.number(depth)),
            2 => format!("({} * {})", it.leaf(), it.constant()),
            _ => it.leaf(),
        };
        let operator = self.dice.pick(&["+", "+", "-"]);
        format!("({})", self.list(2..=6, operator, term))
    }

    fn call(&mut self, depth: usize) -> String {
        let from = if self.dice.percent(60) { &COMMON } else { Function::ALL };
        match self.dice.pick(from) {
            function if function.is_predicate() => self.call(depth),
            // It sieves, which takes milliseconds for a large argument.
            Function::NthPrime => format!("nth_prime(min({}, 99))", self.number(depth)),
            function => format!("{}({})", function.name(), self.arguments(function.arity(), depth)),
        }
    }

    fn draw(&mut self, depth: usize) -> String {
        let distribution = self.dice.pick(Distribution::ALL);
        format!("{}({})", distribution.name(), self.arguments(distribution.arity(), depth))
    }

    fn arguments(&mut self, count: usize, depth: usize) -> String {
        self.list(count..=count, ",", |it| it.number(depth))
    }

    fn list(
        &mut self,
        count: std::ops::RangeInclusive<usize>,
        separator: &str,
        item: impl Fn(&mut Self) -> String,
    ) -> String {
        let count = self.dice.between(*count.start() as i64, *count.end() as i64);
        (0..count).map(|_| item(self)).collect::<Vec<_>>().join(&format!(" {separator} "))
    }
}
