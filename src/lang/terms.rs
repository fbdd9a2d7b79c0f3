//! Reductions over a whole space, in measures and stop conditions, and the terms inside them.

use super::cursor::Cursor;
use super::expression::Parser;
use super::ground::Ground;
use super::query::port;
use super::reductions;
use super::report::{Parsed, Problem};
use super::series::SeriesNames;
use super::term::Term;
use crate::model::{CellSpace, Expr, Probe, Reduction, Subject, VariableId};

impl<'a> Parser<'a, '_> {
    /// `sum(TERM)` or `sum(TERM, space)`, and the like. Terms hold no reductions, so the parser calls
    /// itself at most once.
    pub(super) fn reduction_probe(&mut self, how: Reduction) -> Parsed<'a, Probe> {
        self.cursor.name();
        self.cursor.expect("(")?;
        let name = second_argument(self.cursor.rest());
        let (id, space) = self.survey().space(name).map_err(|problem| match name {
            "" => problem,
            _ => problem.help("only a space's name can follow the term; `min(a, b)` and `max(a, b)` take two values"),
        })?;
        let outer = self.scope.ground.replace(Ground::of(space));
        self.survey().reduced = Some(space);
        let term = self.term()?;
        (self.scope.ground, self.survey().reduced) = (outer, None);
        if !name.is_empty() {
            self.cursor.expect(",").and_then(|()| self.cursor.expect(name))?;
        }
        self.cursor.expect(")")?;
        let term = match how {
            Reduction::Count => Expr::Truth(term.into_condition()?.into()),
            _ => term.into_number(),
        };
        Ok(Probe { space: id, subject: Subject::Reduction(how, self.survey().intern(id, term)) })
    }

    /// In a term, the next operand if it speaks of the cell or has no meaning there.
    pub(super) fn term_operand(
        &mut self,
        space: &'a CellSpace,
        names_cell: bool,
    ) -> Option<Parsed<'a, Term<'a>>> {
        let (start, mut after) = (self.cursor, self.cursor);
        let word = after.name();
        let is_call = after.rest().starts_with('(');
        let mut ahead = start;
        if let Some(series) = SeriesNames::of(space).column(&mut ahead) {
            self.cursor = ahead;
            let (at, value) = (ahead.since(start), series.map(Expr::Series));
            return Some(value.and_then(|value| {
                check_series(at, &value, space).map(|()| Term::leaf(at, value))
            }));
        }
        let value = match word {
            _ if names_cell => Err(start.expected("a value of the cell itself").instead(
                "a reduction over a space goes through its cells: write `cell`, `cell~port` or `$variable`",
            )),
            "cell" => port(&mut after, space).map(Expr::Cell),
            "" if after.eat("$") => variable(&mut after, space).map(Expr::Variable),
            "send" | "portvalue" | "truecount" | "falsecount" | "undefcount" | "statecount" => Err(misplaced(word)),
            _ if is_call && reductions::named(word).is_some() => Err(misplaced(word)),
            _ => Ok(space.derived.iter().find(|it| it.name == word && !word.is_empty() && !is_call)?.value.clone()),
        };
        self.cursor = after;
        Some(value.map(|value| Term::leaf(after.since(start), value)))
    }
}

/// A loaded model has only those columns of its tables that it reads itself.
pub(super) fn check_series<'a>(at: &'a str, value: &Expr, space: &CellSpace) -> Parsed<'a, ()> {
    match value
        .nodes()
        .any(|node| matches!(node, Expr::Series(id) if id.index() >= space.series.len()))
    {
        true => Err(Problem::new(
            at,
            "no rule and no layer of the model reads this column of the series",
        )),
        false => Ok(()),
    }
}

fn misplaced(word: &str) -> Problem<'_> {
    Problem::new(word, format_args!("`{word}` cannot stand inside a reduction over a space"))
        .help("a `layer` can read a cell's neighbours, and a reduction can name that layer")
}

fn variable<'a>(cursor: &mut Cursor<'a>, space: &CellSpace) -> Parsed<'a, VariableId> {
    let (name, names) = (cursor.name(), || space.variables.iter().map(|it| it.name.as_str()));
    names().position(|known| known == name).map(|place| VariableId(place as u32)).ok_or_else(|| {
        Problem::new(name, format_args!("`{}` has no variable `{name}`", space.name))
            .suggest(name, names())
    })
}

/// In the text after a `(`, what follows its first comma up to its `)`. It is empty if there is none.
fn second_argument(text: &str) -> &str {
    let mut depth = 0;
    let mut parts = text.split_inclusive(|sign| {
        depth += i64::from(matches!(sign, '(' | '[')) - i64::from(matches!(sign, ')' | ']'));
        depth < 0 || (depth == 0 && sign == ',')
    });
    match (parts.next(), parts.next()) {
        (Some(first), Some(second)) if first.ends_with(',') => {
            second.trim_end_matches([')', ',']).trim_ascii()
        }
        _ => &text[..0],
    }
}
