//! What the rules say about how soon a cell can affect another node.
//!
//! It is read from the rules as written, not from their programs: those leave out rules that the
//! present widths of the planes cannot fire, and planes widen during a run.

use kernels::function::Function;

use super::span;
use super::walk::walk;
use crate::model::{Arithmetic, CellSpace, DelayKind, Expr, PortId, Rule, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine::space) struct Foresight {
    /// The least time from a transition to an emission or send that other nodes must hear of.
    /// `None` if the rules can cause none.
    pub lookahead: Option<Time>,
    /// Whether an emission that changes no value is kept from other nodes.
    pub hides_repeats: bool,
}

impl Foresight {
    pub fn new(space: &CellSpace, has_inputs: bool, has_outlets: bool) -> Foresight {
        let (mut sends, mut reads_only_neighbors) = (false, !has_inputs);
        let rules = || space.rule_sets.iter().flat_map(|set| &set.rules);
        for mut rule in rules().cloned() {
            reads_only_neighbors &= rule.assignments.is_empty();
            walk(&mut rule, &mut |_, expr| {
                sends |= matches!(expr, Expr::Send(..));
                reads_only_neighbors &= !matches!(expr, Expr::Time | Expr::Draw(..));
            });
        }
        if sends {
            return Foresight { lookahead: Some(Time::ZERO), hides_repeats: false };
        }
        let delay = |rule: &Rule| span(least(&rule.delay).max(0.0));
        let of_inputs = has_inputs.then_some(space.default_delay);
        let of_inputs = of_inputs.map(|delay| span(delay.as_millis_f64()));
        let of_all = rules().map(delay).chain(of_inputs).min();
        let changing = rules().filter(|rule| !keeps_what_is_shown(space, rule));
        let of_changes = changing.map(delay).chain(of_inputs).min();

        // Under transport delay, a rule that keeps what is shown queues nothing. Under inertial
        // delay it calls off a waiting value and the cell emits, but with one written port that
        // changes nothing. Neighbours that read only neighbours then compute what they did before.
        let mut written = rules().flat_map(|rule| &rule.results).filter_map(|result| result.0);
        let writes_one_port = written.next().is_none_or(|one| written.all(|port| port == one));
        let may_hide = reads_only_neighbors && writes_one_port && !has_outlets;
        match space.delay {
            DelayKind::Transport => Foresight { lookahead: of_changes, hides_repeats: false },
            DelayKind::Inertial if may_hide && of_changes != of_all => {
                Foresight { lookahead: of_changes, hides_repeats: true }
            }
            DelayKind::Inertial => Foresight { lookahead: of_all, hides_repeats: false },
        }
    }
}

/// Whether the cells of a space are likely to emit at many different times.
pub(in crate::engine) fn has_varied_delays(space: &CellSpace) -> bool {
    let rules = space.rule_sets.iter().flat_map(|set| &set.rules);
    let changing = rules.filter(|rule| !keeps_what_is_shown(space, rule));
    let mut delays = changing.map(|rule| constant(&rule.delay));
    delays.next().is_some_and(|first| first.is_none() || delays.any(|delay| delay != first))
}

fn keeps_what_is_shown(space: &CellSpace, rule: &Rule) -> bool {
    let keeps = |(port, value): &(Option<PortId>, Expr)| match (port, value) {
        (Some(port), Expr::Neighbor(neighbor, read)) => {
            port == read && space.neighbors[neighbor.index()].iter().all(|&step| step == 0)
        }
        _ => port.is_none(),
    };
    rule.results.iter().all(keeps)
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

    fn foresee(delay: &str, rules: &str) -> (Option<u64>, bool) {
        let model = Model::parse(&format!(
            "[top] components : s\n[s]\ntype : cell dim : (1,3) neighbors : (0,0) (0,1)
             delay : {delay} neighborports : a localtransition : r\n[r]\n{rules}"
        ));
        let foresight = Foresight::new(&model.unwrap().network().spaces[0], false, false);
        (foresight.lookahead.map(|time| time.as_micros() / 1000), foresight.hides_repeats)
    }

    #[test]
    fn a_rule_that_keeps_its_value_costs_no_lookahead_where_that_is_safe() {
        let with = |first: &str| format!("rule : {first} {{ (0,1) = 1 }} rule : {{(0,0)}} 0 {{t}}");
        assert_eq!(foresee("inertial", &with("1 {(3/2)*60}")), (Some(90), true));
        assert_eq!(foresee("transport", &with("{time} 90")), (Some(90), false));
        assert_eq!(foresee("inertial", &with("{time} 90")), (Some(0), false));
        assert_eq!(foresee("inertial", &with("{random} 90")), (Some(0), false));
        assert_eq!(foresee("inertial", &with("{ ~a := 1; } 90")), (Some(0), false));
        assert_eq!(foresee("transport", "rule : {(0,0)} 5 {t}"), (None, false));
    }

    #[test]
    fn computed_delays_are_bounded_below() {
        let of = |delay: &str| foresee("transport", &format!("rule : 1 {{{delay}}} {{t}}")).0;
        assert_eq!(of("if((0,1) = 1, 70, 20) + abs((0,0))"), Some(20));
        assert_eq!(of("max((0,1), 15)"), Some(15));
        assert_eq!(of("100 - (0,1)"), Some(0));
    }
}
