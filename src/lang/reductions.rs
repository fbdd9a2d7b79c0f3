//! `sum`, `mean`, `least`, `greatest` and `count`, and the words for what is inside them.

use super::cursor::Cursor;
use super::expression::Parser;
use super::report::{Parsed, Problem};
use super::term::Term;
use crate::model::{Expr, PortId, Reduction};

pub(super) const REDUCTIONS: [(&str, Reduction); 5] = [
    ("sum", Reduction::Sum),
    ("mean", Reduction::Mean),
    ("least", Reduction::Least),
    ("greatest", Reduction::Greatest),
    ("count", Reduction::Count),
];

pub(super) fn named(name: &str) -> Option<Reduction> {
    REDUCTIONS.iter().find(|it| it.0 == name).map(|it| it.1)
}

impl<'a> Parser<'a, '_> {
    /// Passes the `(` after a reduction's name.
    pub(super) fn open_reduction(&mut self, name: &'a str) -> Parsed<'a, ()> {
        self.cursor.expect("(")?;
        if std::mem::replace(&mut self.scope.is_in_reduction, true) {
            let message = format_args!("`{name}` cannot stand inside another reduction");
            return Err(Problem::new(name, message).help("give it a name with `let`, and use that"));
        }
        Ok(())
    }

    /// Passes the `)` after a reduction's operand.
    pub(super) fn close_reduction(
        &mut self,
        start: Cursor<'a>,
        reduction: Reduction,
        operand: Term<'a>,
    ) -> Parsed<'a, Term<'a>> {
        self.scope.is_in_reduction = false;
        self.cursor.expect(")").map_err(|problem| {
            problem.help("a reduction has one argument; `min(a, b)` and `max(a, b)` have two")
        })?;
        let (at, scope) = (self.cursor.since(start), &mut *self.scope);
        Term::value(at, vec![operand], |it| {
            let operand = match reduction {
                Reduction::Count => Expr::Truth(it.condition()?.into()),
                _ => it.value()?,
            };
            let operand = scope.locals.close_operand(at, operand)?;
            scope.locals.spend(at, operand.size() * scope.neighbor_count())?;
            Ok(Expr::Reduce(reduction, operand.into()))
        })
    }

    /// The port after `cell` or `neighbor`.
    pub(super) fn port_or_default(&mut self) -> Parsed<'a, PortId> {
        if self.cursor.eat("~") { self.port() } else { Ok(PortId::OUT) }
    }

    /// Refuses a word that speaks of one neighbour, where there is none.
    pub(super) fn expect_reduction(&self, word: &'a str) -> Parsed<'a, ()> {
        if self.scope.is_in_reduction {
            return Ok(());
        }
        let message = format_args!(
            "`{word}` has a meaning only inside `sum`, `mean`, `least`, `greatest` or `count`"
        );
        let problem = Problem::new(word, message);
        Err(match self.scope.definitions.is_in_let {
            true => problem.help("a `let` has one value; `define` gives one for each neighbour"),
            false => problem,
        })
    }
}
