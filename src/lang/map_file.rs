//! Reads `.map` files: a value a line, for every cell.

use super::cursor::Cursor;
use super::loader::Precision;
use super::report::{Problem, Report};
use super::text_file::{TextFile, content};
use crate::model::{BaseValues, CellIndex, FirstValues, Numbers, Region, Selection, Shape, Value};

/// `None` if there are too few values, or too many for the memory.
pub(super) fn read(
    file: &TextFile<'_>,
    shape: &Shape,
    selection: &Selection,
    precision: Precision,
    report: &mut Report,
) -> Option<FirstValues> {
    let cells = shape.cell_count();
    let mut rest = file.text();
    // The file bounds the allocation, whatever `dim` claims.
    let grid = Numbers::new(selection, cells, rest.len().div_ceil(2) as u64);
    let mut grid =
        grid.map_err(|cause| report.error(file, Problem::new(&rest[..0], cause))).ok()?;
    let mut patches = Vec::new();
    while grid.passed() < cells && !rest.is_empty() {
        if let Some((number, length)) = plain_line(rest.as_bytes()) {
            grid.push(precision.number(number));
            rest = &rest[length..];
            continue;
        }
        let line;
        (line, rest) = rest.split_once('\n').unwrap_or((rest, &rest[rest.len()..]));
        let mut cursor = Cursor::new(content(line));
        if cursor.is_done() {
            continue;
        }
        let value = cursor.value().and_then(|value| match cursor.expect_end() {
            Ok(()) => Ok(precision.value(value)),
            Err(problem) => Err(problem.instead("a map holds one value a line")),
        });
        let value = value.map_err(|problem| report.error(file, problem)).unwrap_or_default();
        if let Value::Tuple(_) = value {
            let cell = shape.position(CellIndex(grid.passed()));
            patches.push((Region { low: cell.clone(), high: cell }, value.clone()));
        }
        grid.push(value.as_f64());
    }

    if grid.passed() < cells {
        let text = file.text().trim_ascii_end();
        let message = format_args!("the map ends after {} values, of {cells}", grid.passed());
        report.error(file, Problem::new(&text[text.len()..], message));
        return None;
    }
    if let Some(spare) = rest.split('\n').map(content).find(|line| !line.is_empty()) {
        let message = format_args!("the space has {cells} cells; values from here on are ignored");
        report.warning(file, Problem::new(spare, message));
    }
    Some(FirstValues { base: BaseValues::Grid(grid), patches })
}

/// The number on a first line such as `-12.5`, and the line's length with its end. Nearly every
/// line is of this form, and this is several times as fast as the general way.
#[inline]
fn plain_line(text: &[u8]) -> Option<(f64, usize)> {
    // Up to 15 digits and these powers are exact doubles, so their quotient is rounded rightly.
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let sign = usize::from(text.first() == Some(&b'-'));
    let (mut digits, mut count, mut point) = (0i64, 0, None);
    for (at, &byte) in text.iter().enumerate().skip(sign) {
        match byte {
            b'0'..=b'9' if count < 15 => {
                (digits, count) = (digits * 10 + i64::from(byte - b'0'), count + 1);
            }
            b'.' if point.is_none() => point = Some(count),
            b'\n' if count > 0 => {
                let whole = if sign == 1 { -digits } else { digits } as f64;
                return Some((point.map_or(whole, |point| whole / POWERS[count - point]), at + 1));
            }
            _ => break,
        }
    }
    None
}
