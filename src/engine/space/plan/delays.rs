//! What the rules say about their delays, and about the time.
//!
//! It is read from the rules as written, not from their programs: those leave out rules that the
//! present formats of the planes cannot fire, and formats change during a run.

use std::borrow::Cow;

use kernels::function::Function;

use super::span;
use super::walk::{Part, expression, walk};
use crate::model::{Arithmetic, CellSpace, DelayKind, Expr, PortId, Rule, Time};

/// The idle check tries no more times than this.
const MOST_THRESHOLDS: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::engine) struct DelayAnalysis {
    /// The least time from a transition to an emission or a send; `None` if the rules cause none.
    pub lookahead: Option<Time>,
    /// Whether the cells are likely to emit at many different times.
    pub are_varied: bool,
    /// If a condition or a value reads `time`, the constants of such rules, in milliseconds. Their
    /// results are likeliest to change at those times.
    pub time_thresholds: Option<Vec<f64>>,
}

impl DelayAnalysis {
    pub fn new(space: &CellSpace, has_inputs: bool) -> DelayAnalysis {
        let (mut sends, mut time_thresholds) = (false, None::<Vec<f64>>);
        let rules = || space.rule_sets.iter().flat_map(|set| &set.rules);
        for rule in rules() {
            let (mut reads_time, mut constants) = (false, Vec::new());
            walk(&mut rule.clone(), &mut |part, expr| {
                sends |= matches!(expr, Expr::Send(..));
                reads_time |= part != Part::Delay && matches!(expr, Expr::Time);
                // The walk has folded the operands already, so this takes one step.
                if let Some(number) = constant_step(expr, as_number) {
                    *expr = Expr::Number(number);
                    constants.extend((part != Part::Delay && number >= 1.0).then_some(number));
                }
            });
            if reads_time {
                time_thresholds.get_or_insert_default().append(&mut constants);
            }
        }
        if let Some(thresholds) = &mut time_thresholds {
            thresholds.sort_by(|a, b| b.total_cmp(a));
            thresholds.dedup();
            thresholds.truncate(MOST_THRESHOLDS);
        }
        // Under transport delay, a rule that keeps what is shown queues nothing. Under inertial
        // delay it calls off a waiting value, and the cell emits.
        let changing = || rules().filter(|rule| !keeps_what_is_shown(space, rule));
        let is_inertial = space.delay == DelayKind::Inertial;
        let emitting = rules().filter(|rule| is_inertial || !keeps_what_is_shown(space, rule));
        let of_inputs = has_inputs.then_some(space.default_delay.as_millis_f64());
        let least = emitting
            .map(|rule| least(&without_locals(&rule.delay)).max(0.0))
            .chain(of_inputs)
            .map(span)
            .min();
        let mut delays = changing().map(|rule| constant(&without_locals(&rule.delay)));
        let first = delays.next();
        DelayAnalysis {
            lookahead: if sends { Some(Time::ZERO) } else { least },
            are_varied: first.is_some_and(|first| first.is_none() || delays.any(|it| it != first)),
            time_thresholds,
        }
    }
}

fn keeps_what_is_shown(space: &CellSpace, rule: &Rule) -> bool {
    let keeps = |(port, value): &(Option<PortId>, Expr)| match (port, value) {
        (Some(port), Expr::Neighbor(neighbor, read)) => {
            port == read && space.neighbors[neighbor.index()].iter().all(|&step| step == 0)
        }
        (Some(port), Expr::Cell(read)) => port == read,
        _ => port.is_none(),
    };
    rule.results.iter().all(keeps)
}

/// With each local replaced by its value if that is constant, and else by something unknown that
/// has its lower bound.
fn without_locals(delay: &Expr) -> Cow<'_, Expr> {
    let Expr::Let(ids, values) = delay else { return Cow::Borrowed(delay) };
    let mut known = Vec::new();
    let replaced = |value: &Expr, known: &[Expr]| {
        let mut value = value.clone();
        expression(&mut value, &mut |expr| {
            if let Expr::Local(id) = expr
                && let Ok(place) = ids.binary_search(id)
            {
                *expr = known[place].clone();
            }
        });
        value
    };
    for value in &values[..ids.len()] {
        let value = replaced(value, &known);
        let bounded = || Expr::Call(Function::Max, vec![Expr::Time, Expr::Number(least(&value))]);
        known.push(constant(&value).map_or_else(bounded, Expr::Number));
    }
    Cow::Owned(replaced(&values[ids.len()], &known))
}

/// A lower bound on an expression wherever it is defined. An undefined delay is a fault.
fn least(expr: &Expr) -> f64 {
    let of_arms = |arms: &[Expr]| arms.iter().map(least).fold(f64::INFINITY, f64::min);
    let bound = match expr {
        Expr::If(_, arms) => of_arms(&arms[..]),
        Expr::IfUndefined(_, arms) => of_arms(&arms[..]),
        Expr::Call(Function::Min, operands) => of_arms(operands),
        Expr::Call(Function::Max, operands) => {
            operands.iter().map(least).fold(f64::NEG_INFINITY, f64::max)
        }
        Expr::Call(Function::Abs | Function::Sqrt, _) => constant(expr).unwrap_or(0.0),
        Expr::Arithmetic(Arithmetic::Add, terms) => least(&terms[0]) + least(&terms[1]),
        _ => constant(expr).unwrap_or(f64::NEG_INFINITY),
    };
    if bound.is_nan() { f64::NEG_INFINITY } else { bound }
}

fn constant(expr: &Expr) -> Option<f64> {
    constant_step(expr, constant)
}

fn as_number(expr: &Expr) -> Option<f64> {
    if let Expr::Number(number) = *expr { Some(number) } else { None }
}

/// An expression's value, if `constant` knows those of its operands.
fn constant_step(expr: &Expr, constant: fn(&Expr) -> Option<f64>) -> Option<f64> {
    Some(match expr {
        Expr::Number(number) => *number,
        Expr::Negate(operand) => -constant(operand)?,
        Expr::Arithmetic(operation, operands) => {
            let (a, b) = (constant(&operands[0])?, constant(&operands[1])?);
            match operation {
                Arithmetic::Add => a + b,
                Arithmetic::Subtract => a - b,
                Arithmetic::Multiply => a * b,
                Arithmetic::Divide => a / b,
            }
        }
        Expr::Call(function, operands) => {
            function.apply(&operands.iter().map(constant).collect::<Option<Vec<_>>>()?)
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Model;

    fn analyse(delay: &str, rules: &str) -> DelayAnalysis {
        let model = Model::parse(&format!(
            "[top] components : s\n[s]\ntype : cell dim : (1,3) neighbors : (0,0) (0,1)
             delay : {delay} localtransition : r\n[r]\n{rules}"
        ));
        DelayAnalysis::new(&model.unwrap().network().spaces[0], false)
    }

    fn lookahead(delay: &str, rules: &str) -> Option<u64> {
        analyse(delay, rules).lookahead.map(|time| time.as_micros() / 1000)
    }

    #[test]
    fn a_rule_that_keeps_its_value_costs_no_lookahead_under_transport_delay() {
        let rules = "rule : 1 {(3/2)*60} { (0,1) = 1 } rule : {(0,0)} 0 {t}";
        assert_eq!(lookahead("transport", rules), Some(90));
        assert_eq!(lookahead("inertial", rules), Some(0));
        assert_eq!(lookahead("transport", "rule : {(0,0)} 5 {t}"), None);
    }

    #[test]
    fn computed_delays_are_bounded_below() {
        let of = |delay: &str| lookahead("transport", &format!("rule : 1 {{{delay}}} {{t}}"));
        assert_eq!(of("if((0,1) = 1, 70, 20) + abs((0,0))"), Some(20));
        assert_eq!(of("max((0,1), 15)"), Some(15));
        assert_eq!(of("100 - (0,1)"), Some(0));
        let named = "let : a := 2 * 1s; b := a + abs((0,1))\nrule : 1 { b + a } {t}";
        assert_eq!(lookahead("transport", named), Some(4000));
    }

    #[test]
    fn only_conditions_and_values_give_thresholds_for_the_time() {
        let of = |rule| analyse("transport", rule).time_thresholds;
        assert_eq!(of("rule : 0 7 { time > 2 * 3000 }"), Some(vec![6000.0, 3000.0, 2.0]));
        assert_eq!(of("rule : 5 { 9 - time } { t }"), None);
    }
}
