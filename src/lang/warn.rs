//! The key `warn : { CONDITION } "text"`, by which a model tells its user of something.
//!
//! The key was unknown, and so ignored, in the first release. An entry that makes no sense is
//! therefore a warning.

use super::expression::Parser;
use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::scope::Scope;
use super::sections::Section;
use crate::model::{Check, Condition, Expr, Warning, WarningId};

/// A quote that is further than this from a sign does not enclose it.
const LONGEST_TEXT: usize = 1000;

const FORM: &str = "write `warn : { CONDITION } \"text\"`, with the text on one line";

/// The texts of one space.
#[derive(Default)]
pub(super) struct Warnings<'a> {
    pub list: Vec<Warning>,
    /// The entry of each. Several `else` keys can lead to one.
    entries: Vec<&'a str>,
}

impl<'a> Warnings<'a> {
    /// The checks of a section of rules.
    pub fn read(
        &mut self,
        loader: &mut Loader<'a>,
        section: &Section<'a>,
        scope: &mut Scope<'a>,
    ) -> Vec<Check> {
        let mut checks = Vec::new();
        for entry in section.values("warn") {
            // Whatever it holds, it must not move the draws of the rules.
            let next_draw = scope.next_draw;
            let parsed = parse(&mut Parser::new(entry, scope, &mut loader.port_names));
            scope.next_draw = next_draw;
            let (condition, text) = match parsed {
                Ok(parsed) => parsed,
                Err(problem) => {
                    loader.warning(problem.after("this `warn` is ignored").help(FORM));
                    continue;
                }
            };
            let known = self.entries.iter().position(|known| std::ptr::eq(*known, entry));
            let place = known.unwrap_or_else(|| {
                let text = loader.text.as_written(text).replace(char::is_control, " ");
                self.list.push(Warning { text, origin: loader.text.origin(entry) });
                self.entries.push(entry);
                self.list.len() - 1
            });
            checks.push(Check { condition, warning: WarningId(place as u32) });
        }
        checks
    }
}

fn parse<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a, (Condition, &'a str)> {
    parser.cursor.expect("{")?;
    let start = parser.cursor;
    let condition = parser.term()?.into_condition()?;
    if condition.nodes().any(|node| matches!(node, Expr::Draw(..) | Expr::Send(..))) {
        return Err(Problem::new(parser.cursor.since(start), "its condition draws or sends"));
    }
    parser.cursor.expect("}")?;
    parser.cursor.expect("\"")?;
    let text = parser.cursor.take_until(|c| c == '"' || c == '\n').trim_ascii_end();
    parser.cursor.expect("\"")?;
    parser.cursor.expect_end().map(|()| (condition, text))
}

/// Whether the sign at `at` stands in the text of a `warn`, where it starts no comment and no key.
pub(super) fn is_in_text(text: &str, at: usize) -> bool {
    let is_bound = |byte: &u8| matches!(byte, b'"' | b'\n');
    let (before, after) = text.as_bytes().split_at(at);
    let opening =
        before.iter().rev().take(LONGEST_TEXT).position(is_bound).map(|back| at - 1 - back);
    opening.is_some_and(|it| before[it] == b'"' && before[..it].trim_ascii_end().ends_with(b"}"))
        && after.iter().take(LONGEST_TEXT).find(|byte| is_bound(byte)) == Some(&b'"')
}
