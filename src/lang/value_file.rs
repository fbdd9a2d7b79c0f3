//! Reads files of lines `(3,4) = 1.5`.

use super::canvas::Canvas;
use super::cursor::{Cursor, wrong_axes};
use super::ground::Ground;
use super::places::starts_place;
use super::report::{Problem, Report};
use super::text_file::TextFile;
use crate::model::Value;

/// What becomes of a value that is no number.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Typos {
    Refused,
    /// It is the number that it starts with, or else 0, with a warning.
    AsInCdpp,
}

/// Paints a line's first value on the first canvas, and so on. Any further values get the
/// warning `spare`.
pub(super) fn read(
    file: &TextFile<'_>,
    ground: &Ground,
    canvases: &mut [Canvas<'_>],
    spare: &str,
    typos: Typos,
    report: &mut Report,
) {
    file.warn_if_empty(report);
    let (space, axes) = (ground.shape.region(), ground.shape.0.len());
    let (mut skipped, mut outside, mut too_long) = <(Tally, Tally, Tally)>::default();
    let mut mistyped = Tally::default();
    for line in file.lines() {
        let mut cursor = Cursor::new(line);
        let region = match ground.region(&mut cursor) {
            Ok(region) if cursor.eat("=") && !cursor.is_done() => region,
            Err(problem) if starts_place(line) => {
                report.warning(file, problem.instead("the line is skipped"));
                continue;
            }
            _ => {
                match misfit(line, axes) {
                    Some(problem) => report.error(file, problem),
                    None => skipped.add(line),
                }
                continue;
            }
        };
        let region = if space.contains(&region.low) && space.contains(&region.high) {
            region
        } else {
            outside.add(line);
            let Some(inside) = region.intersection(&space) else { continue };
            inside
        };
        for canvas in canvases.iter_mut() {
            if cursor.is_done() {
                break;
            }
            let mut before = cursor;
            match cursor.value() {
                Ok(value) => canvas.paint(region.clone(), value),
                Err(_) if typos == Typos::AsInCdpp => {
                    let word = before.word();
                    cursor = before;
                    canvas.paint(region.clone(), leading_number(word).into());
                    mistyped.add(word);
                }
                Err(problem) => report.error(file, problem),
            }
        }
        if !cursor.is_done() {
            too_long.add(cursor.rest());
        }
    }
    skipped.warn(file, "the line is skipped: it is not of the form `(3,4) = 1.5`", report);
    outside.warn(file, "what lies outside the space is ignored", report);
    too_long.warn(file, spare, report);
    if let Some(word) = mistyped.first {
        let number = Value::from(leading_number(word));
        let message = format!("`{word}` is not a number; it is read as {number}, as in CD++");
        mistyped.warn(file, &message, report);
    }
}

/// The decimal number that a word starts with, or else 0.
fn leading_number(word: &str) -> f64 {
    let bytes = word.as_bytes();
    let past = |at: usize, signs: &[u8]| {
        at + usize::from(bytes.get(at).is_some_and(|it| signs.contains(it)))
    };
    let past_digits =
        |at: usize| at + bytes[at..].iter().take_while(|it| it.is_ascii_digit()).count();
    let mantissa = past_digits(past(past_digits(past(0, b"+-")), b"."));
    let exponent = past(mantissa, b"eE");
    let end = if exponent > mantissa { past_digits(past(exponent, b"+-")) } else { mantissa };
    word[..end].parse().or_else(|_| word[..mantissa].parse()).unwrap_or(0.0)
}

/// The problem of a line that is meant for a space of other dimensions.
fn misfit(line: &str, axes: usize) -> Option<Problem<'_>> {
    let (start, mut cursor) = (Cursor::new(line), Cursor::new(line));
    (cursor.try_position()?.len() != axes).then(|| wrong_axes(cursor.since(start), axes))
}

/// Lines with one kind of fault, which share one warning.
#[derive(Default)]
struct Tally<'a> {
    first: Option<&'a str>,
    count: usize,
}

impl<'a> Tally<'a> {
    fn add(&mut self, at: &'a str) {
        self.first.get_or_insert(at);
        self.count += 1;
    }

    fn warn(self, file: &TextFile<'_>, message: &str, report: &mut Report) {
        let Some(at) = self.first else { return };
        let problem = Problem::new(at, message);
        match self.count {
            1 => report.warning(file, problem),
            count => {
                report.warning(file, problem.help(format_args!("{count} places are like this")))
            }
        }
    }
}
