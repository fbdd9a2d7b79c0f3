//! Delays that are known at the load. A delay is cut to whole milliseconds.

use super::loader::Loader;
use super::report::Problem;
use super::sections::Section;
use crate::model::{Arithmetic, Expr, Time, parse_number};

/// The value of `defaultDelayTime`.
pub(super) fn default_delay<'a>(loader: &mut Loader<'a>, section: &Section<'a>) -> Time {
    let given = loader.single(section, "defaultDelayTime", |cursor| {
        let word = cursor.word();
        let as_time = |cause| word.parse().map(Time::as_millis_f64).map_err(|_| cause);
        match parse_number(word).or_else(as_time) {
            Ok(millis) if (0.0..=Time::MAX.as_millis_f64()).contains(&millis) => Ok((word, millis)),
            Ok(_) => Err(Problem::new(word, "a delay lies between 0 and about 146,000 years")),
            Err(cause) => {
                Err(Problem::new(word, cause).help("write milliseconds, or a unit: `2s`"))
            }
        }
    });
    let Some((at, millis)) = loader.check(given).flatten() else { return Time::ZERO };
    if is_cut_to_zero(millis) {
        loader.warning(cut_to_zero(at, millis, 1));
    }
    Time::from_millis(millis as u64)
}

/// The rules of one space whose delays are cut to 0. They share one warning.
#[derive(Default)]
pub(super) struct LostDelays<'a> {
    first: Option<(&'a str, f64)>,
    count: usize,
}

impl<'a> LostDelays<'a> {
    /// Notes a delay that is a constant between 0 and 1, or that chooses one by `if`.
    pub fn check(&mut self, at: &'a str, delay: &Expr) {
        let mut arms = Vec::new();
        let mut next = Some(delay);
        while let Some(arm) = next {
            match arm {
                Expr::If(_, inner) => arms.extend(&inner[..]),
                Expr::IfUndefined(_, inner) => arms.extend(&inner[..]),
                _ => {
                    if let Some(millis) = constant(arm).filter(|&millis| is_cut_to_zero(millis)) {
                        self.first.get_or_insert((at, millis));
                        self.count += 1;
                        return;
                    }
                }
            }
            next = arms.pop();
        }
    }

    pub fn warning(&self) -> Option<Problem<'a>> {
        self.first.map(|(at, millis)| cut_to_zero(at, millis, self.count))
    }
}

fn is_cut_to_zero(millis: f64) -> bool {
    0.0 < millis && millis < 1.0
}

fn cut_to_zero(at: &str, millis: f64, rules: usize) -> Problem<'_> {
    let others = if rules > 1 { format!("; {rules} rules are like this") } else { String::new() };
    // Single precision hides the noise of arithmetic, and of `--cdpp-numbers`.
    Problem::new(at, format_args!("the delay of {} ms is cut to 0", millis as f32))
        .help(format_args!("delays are whole milliseconds, so half a second is `500`{others}"))
}

/// The value of an expression of numbers and deterministic functions alone.
fn constant(expr: &Expr) -> Option<f64> {
    if let Expr::Number(number) = expr {
        return Some(*number);
    }
    // Each node comes before its operands, and the last operand first.
    let (mut nodes, mut pending) = (Vec::new(), vec![expr]);
    while let Some(node) = pending.pop() {
        nodes.push(node);
        match node {
            Expr::Number(_) => {}
            Expr::Negate(operand) => pending.push(operand),
            Expr::Arithmetic(_, operands) => pending.extend(&operands[..]),
            Expr::Call(_, operands) => pending.extend(operands),
            _ => return None,
        }
    }
    let mut values: Vec<f64> = Vec::new();
    for node in nodes.into_iter().rev() {
        let value = match node {
            Expr::Number(number) => *number,
            Expr::Negate(_) => -values.pop()?,
            Expr::Arithmetic(how, _) => {
                let (right, left) = (values.pop()?, values.pop()?);
                match how {
                    Arithmetic::Add => left + right,
                    Arithmetic::Subtract => left - right,
                    Arithmetic::Multiply => left * right,
                    Arithmetic::Divide => left / right,
                }
            }
            Expr::Call(function, operands) => {
                function.apply(&values.split_off(values.len() - operands.len()))
            }
            _ => return None,
        };
        values.push(value);
    }
    values.pop()
}
