//! Visits every expression of a rule.

use crate::model::{Condition, Expr, Rule};

/// Where in a rule an expression stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Condition,
    Delay,
    Value,
}

/// Visits each expression after its operands.
pub(super) fn walk(rule: &mut Rule, visit: &mut impl FnMut(Part, &mut Expr)) {
    for test in
        rule.checks.iter_mut().map(|check| &mut check.condition).chain([&mut rule.condition])
    {
        condition(test, &mut |expr| visit(Part::Condition, expr));
    }
    expression(&mut rule.delay, &mut |expr| visit(Part::Delay, expr));
    let assigned = rule.assignments.iter_mut().map(|(_, expr)| expr);
    for value in assigned.chain(rule.results.iter_mut().map(|(_, expr)| expr)) {
        expression(value, &mut |expr| visit(Part::Value, expr));
    }
}

pub(super) fn expression(expr: &mut Expr, visit: &mut dyn FnMut(&mut Expr)) {
    let operands: &mut [Expr] = match expr {
        Expr::Number(_)
        | Expr::Neighbor(..)
        | Expr::Stranger(_)
        | Expr::Variable(_)
        | Expr::Time
        | Expr::Series(_)
        | Expr::Cell(_)
        | Expr::Unassigned(_)
        | Expr::Local(_)
        | Expr::EachNeighbor(_)
        | Expr::Distance
        | Expr::Input(_) => &mut [],
        Expr::Coordinate(operand)
        | Expr::Count(operand, _)
        | Expr::Send(_, operand)
        | Expr::Reduce(_, operand)
        | Expr::Offset(operand)
        | Expr::Negate(operand) => std::slice::from_mut(operand),
        Expr::Arithmetic(_, operands) | Expr::Item(operands) => &mut operands[..],
        Expr::Call(_, operands)
        | Expr::Draw(_, _, operands)
        | Expr::Tuple(operands)
        | Expr::Let(_, operands) => operands,
        Expr::Truth(test) => {
            condition(test, visit);
            &mut []
        }
        Expr::If(test, arms) => {
            condition(test, visit);
            &mut arms[..]
        }
        Expr::IfUndefined(test, arms) => {
            condition(test, visit);
            &mut arms[..]
        }
    };
    operands.iter_mut().for_each(|operand| expression(operand, visit));
    visit(expr);
}

fn condition(test: &mut Condition, visit: &mut dyn FnMut(&mut Expr)) {
    match test {
        Condition::Constant(_) => {}
        Condition::Compare(_, sides) => sides.iter_mut().for_each(|side| expression(side, visit)),
        Condition::Test(_, operand) | Condition::Holds(operand) => expression(operand, visit),
        Condition::Not(inner) => condition(inner, visit),
        Condition::Logic(_, sides) => sides.iter_mut().for_each(|side| condition(side, visit)),
    }
}
