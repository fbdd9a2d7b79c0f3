//! Builds the trees of expressions and conditions, checking their types and depth.

use super::builtins::Builtin;
use super::limits::EXPRESSION_DEPTH;
use super::report::{Parsed, Problem};
use super::scope::Scope;
use crate::model::{Arithmetic, Comparison, Condition, Connective, Expr, LocalId, PortId};

/// An expression or a condition: only what follows a `(` tells which.
pub(super) struct Term<'a> {
    tree: Tree,
    depth: usize,
    /// Its text.
    at: &'a str,
}

enum Tree {
    Value(Expr),
    Truth(Condition),
}

/// A term that has become a local.
#[derive(Clone, Copy)]
pub(super) struct Named {
    pub id: LocalId,
    pub is_condition: bool,
    depth: usize,
}

impl Named {
    /// A use of it.
    pub fn term<'a>(self, at: &'a str, scope: &Scope<'_>) -> Term<'a> {
        let tree = match (scope.locals.reference(self.id), self.is_condition) {
            (value, false) => Tree::Value(value),
            (value, true) => Tree::Truth(Condition::Holds(value.into())),
        };
        Term { tree, depth: self.depth, at }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operator {
    Logic(Connective),
    Compare(Comparison),
    Arithmetic(Arithmetic),
    Item,
}

/// The operands of a new node.
pub(super) struct Operands<'a> {
    terms: std::vec::IntoIter<Term<'a>>,
    at: &'a str,
}

impl<'a> Operands<'a> {
    fn term(&mut self) -> Parsed<'a, Term<'a>> {
        self.terms.next().ok_or_else(|| Problem::new(self.at, "an argument is missing"))
    }

    pub fn value(&mut self) -> Parsed<'a, Expr> {
        self.term()?.into_value()
    }

    pub fn values(&mut self) -> Parsed<'a, Vec<Expr>> {
        self.terms.by_ref().map(Term::into_value).collect()
    }

    fn pair(&mut self) -> Parsed<'a, Box<[Expr; 2]>> {
        Ok(Box::new([self.value()?, self.value()?]))
    }

    pub fn condition(&mut self) -> Parsed<'a, Condition> {
        self.term()?.into_condition()
    }
}

impl<'a> Term<'a> {
    pub fn leaf(at: &'a str, value: Expr) -> Term<'a> {
        Term { tree: Tree::Value(value), depth: 1, at }
    }

    /// A value computed from other terms.
    pub fn value(
        at: &'a str,
        terms: Vec<Term<'a>>,
        build: impl FnOnce(&mut Operands<'a>) -> Parsed<'a, Expr>,
    ) -> Parsed<'a, Term<'a>> {
        Term::node(at, terms, |operands| build(operands).map(Tree::Value))
    }

    fn node(
        at: &'a str,
        terms: Vec<Term<'a>>,
        build: impl FnOnce(&mut Operands<'a>) -> Parsed<'a, Tree>,
    ) -> Parsed<'a, Term<'a>> {
        let depth = 1 + terms.iter().map(|term| term.depth).max().unwrap_or(0);
        if !EXPRESSION_DEPTH.allows(depth) {
            let problem = Problem::new(at, format_args!("this passes {EXPRESSION_DEPTH}"));
            return Err(problem.help("group the terms of a long sum in brackets"));
        }
        Ok(Term { tree: build(&mut Operands { terms: terms.into_iter(), at })?, depth, at })
    }

    pub fn negate(self, at: &'a str) -> Parsed<'a, Term<'a>> {
        Term::value(at, vec![self], |operands| match operands.value()? {
            Expr::Number(number) => Ok(Expr::Number(0.0 - number)),
            value => Ok(Expr::Negate(Box::new(value))),
        })
    }

    pub fn not(self, at: &'a str) -> Parsed<'a, Term<'a>> {
        Term::node(at, vec![self], |it| Ok(Tree::Truth(Condition::Not(it.condition()?.into()))))
    }

    /// `a op b op c …`, grouped from the left.
    pub fn chain(
        at: &'a str,
        operator: Operator,
        mut terms: Vec<Term<'a>>,
    ) -> Parsed<'a, Term<'a>> {
        // Grouping makes no difference to `and` and `or`, so a long run becomes a shallow tree.
        const GROUP: usize = 32;
        let regroups = matches!(operator, Operator::Logic(Connective::And | Connective::Or));
        while regroups && terms.len() > GROUP {
            let mut rest = terms.into_iter();
            let groups = 0..rest.len().div_ceil(GROUP);
            let fold = |_| Term::fold(at, operator, rest.by_ref().take(GROUP));
            terms = groups.map(fold).collect::<Parsed<_>>()?;
        }
        Term::fold(at, operator, terms.into_iter())
    }

    fn fold(
        at: &'a str,
        operator: Operator,
        mut terms: impl Iterator<Item = Term<'a>>,
    ) -> Parsed<'a, Term<'a>> {
        let first = terms.next().ok_or_else(|| Problem::new(at, "an operand is missing"))?;
        terms.try_fold(first, |left, right| {
            Term::node(at, vec![left, right], |it| {
                Ok(match operator {
                    Operator::Logic(connective) => {
                        let sides = Box::new([it.condition()?, it.condition()?]);
                        Tree::Truth(Condition::Logic(connective, sides))
                    }
                    Operator::Compare(how) => Tree::Truth(Condition::Compare(how, it.pair()?)),
                    Operator::Arithmetic(how) => Tree::Value(Expr::Arithmetic(how, it.pair()?)),
                    Operator::Item => Tree::Value(Expr::Item(it.pair()?)),
                })
            })
        })
    }

    /// A constant, or a function with its arguments.
    pub fn call(
        at: &'a str,
        builtin: Builtin,
        arguments: Vec<Term<'a>>,
        scope: &mut Scope<'_>,
    ) -> Parsed<'a, Term<'a>> {
        Term::node(at, arguments, |it| {
            Ok(Tree::Value(match builtin {
                Builtin::Truth(truth) => return Ok(Tree::Truth(Condition::Constant(Some(truth)))),
                Builtin::Test(test) => {
                    return Ok(Tree::Truth(Condition::Test(test, it.value()?.into())));
                }
                Builtin::Constant(number) => Expr::Number(number),
                Builtin::Time => Expr::Time,
                Builtin::CountOf(number) => Expr::Count(Expr::Number(number).into(), PortId::OUT),
                Builtin::Coordinate => Expr::Coordinate(it.value()?.into()),
                Builtin::If => Expr::If(it.condition()?.into(), it.pair()?),
                Builtin::IfUndefined => Expr::IfUndefined(
                    it.condition()?.into(),
                    Box::new([it.value()?, it.value()?, it.value()?]),
                ),
                Builtin::Function(function) => Expr::Call(function, it.values()?),
                Builtin::Draw(distribution) => {
                    Expr::Draw(distribution, scope.draw_site(), it.values()?)
                }
            }))
        })
    }

    /// Makes it a local, which is computed once however often it is used.
    pub fn name(self, scope: &mut Scope<'_>) -> Parsed<'a, Named> {
        let (value, is_condition) = match self.tree {
            Tree::Value(value) => (value, false),
            Tree::Truth(Condition::Holds(value)) => (*value, true),
            Tree::Truth(condition) => (Expr::Truth(condition.into()), true),
        };
        if value.nodes().any(|node| matches!(node, Expr::Send(..))) {
            return Err(misplaced_send(self.at));
        }
        let id = match value {
            Expr::Local(id) => id,
            _ => scope.locals.intern(value, scope.is_in_reduction),
        };
        Ok(Named { id, is_condition, depth: self.depth })
    }

    /// With the locals that it needs, so that it can be evaluated by itself.
    pub fn close(self, scope: &mut Scope<'_>) -> Parsed<'a, Term<'a>> {
        let tree = match self.tree {
            Tree::Value(value) => Tree::Value(scope.locals.close(self.at, value)?),
            Tree::Truth(condition) => {
                match scope.locals.close(self.at, Expr::Truth(condition.into()))? {
                    Expr::Truth(condition) => Tree::Truth(*condition),
                    value => Tree::Truth(Condition::Holds(value.into())),
                }
            }
        };
        Ok(Term { tree, ..self })
    }

    pub fn into_value(self) -> Parsed<'a, Expr> {
        match self.tree {
            Tree::Value(value) => Ok(value),
            Tree::Truth(Condition::Constant(Some(truth))) => Ok(Expr::Number(truth.into())),
            Tree::Truth(_) => Err(Problem::new(self.at, "expected a value, found a condition")
                .help("join comparisons with `and`; `if(condition, 1, 0)` makes a value of one")),
        }
    }

    /// A value as it is, and a condition as its [`indicator`].
    pub fn into_number(self) -> Expr {
        match self.tree {
            Tree::Value(value) => value,
            Tree::Truth(condition) => indicator(condition),
        }
    }

    pub fn into_condition(self) -> Parsed<'a, Condition> {
        match self.tree {
            Tree::Truth(condition) => Ok(condition),
            Tree::Value(Expr::Number(number)) if number.is_nan() => Ok(Condition::Constant(None)),
            Tree::Value(_) => Err(Problem::new(self.at, "expected a condition, found a value")
                .help("compare it with something, or write `t` for always")),
        }
    }
}

/// 1 where a condition is true, and else 0.
pub(super) fn indicator(condition: Condition) -> Expr {
    Expr::If(condition.into(), Box::new([Expr::Number(1.0), Expr::Number(0.0)]))
}

pub(super) fn misplaced_send(at: &str) -> Problem<'_> {
    Problem::new(at, "`send` cannot stand in a `let`, a `define`, its arguments or a reduction")
        .help("write it in the rule itself, where it is clear how often it happens")
}
