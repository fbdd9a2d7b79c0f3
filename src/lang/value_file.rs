//! Reads files of lines `(3,4) = 1.5`.

use super::canvas::Canvas;
use super::cursor::{Cursor, wrong_axes};
use super::report::{Problem, Report};
use super::text_file::TextFile;
use crate::model::Shape;

/// Paints a line's first value on the first canvas, and so on. Any further values get the
/// warning `spare`.
pub(super) fn read(
    file: &TextFile<'_>,
    shape: &Shape,
    canvases: &mut [Canvas<'_>],
    spare: &str,
    report: &mut Report,
) {
    file.warn_if_empty(report);
    let (space, axes) = (shape.region(), shape.0.len());
    let (mut skipped, mut outside, mut too_long) = <(Tally, Tally, Tally)>::default();
    for line in file.lines() {
        let mut cursor = Cursor::new(line);
        let region = match cursor.region(axes) {
            Ok(region) if cursor.eat("=") && !cursor.is_done() => region,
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
            match cursor.value() {
                Ok(value) => canvas.paint(region.clone(), value),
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
                report.warning(file, problem.help(format_args!("{count} lines are like this")))
            }
        }
    }
}
