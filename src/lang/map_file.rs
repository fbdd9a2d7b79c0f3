//! Reads `.map` files: a value a line, for every cell.

use super::cursor::Cursor;
use super::loader::Precision;
use super::report::{Problem, Report};
use super::text_file::{TextFile, content};
use crate::model::{BaseValues, CellIndex, FirstValues, Numbers, Region, Selection, Shape, Value};

/// How many numbers are parsed before they are stored.
const BATCH: u64 = 1024;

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
    let mut batch = vec![0.0; cells.min(BATCH) as usize];
    while grid.passed() < cells && !rest.is_empty() {
        let room = &mut batch[..(cells - grid.passed()).min(BATCH) as usize];
        let (count, length) = plain_lines(rest.as_bytes(), room);
        if count > 0 {
            room[..count].iter_mut().for_each(|number| *number = precision.number(*number));
            grid.extend(&room[..count]);
            rest = &rest[length..];
            continue;
        }
        let line;
        (line, rest) = rest.split_once('\n').unwrap_or((rest, &rest[rest.len()..]));
        let mut cursor = Cursor::new(content(line));
        if cursor.is_done() {
            warn_of_spreadsheet_error(file, line.trim_ascii(), report);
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

/// A spreadsheet's `#N/A` or `#DIV/0!` reads as a comment, and moves every later value up a cell.
fn warn_of_spreadsheet_error(file: &TextFile<'_>, line: &str, report: &mut Report) {
    let is_one_word = line.starts_with('#') && !line.contains(' ');
    if line == "#N/A" || is_one_word && line.ends_with(['!', '?']) {
        let problem = Problem::new(line, format_args!("`{line}` is a comment, not a cell's value"));
        report.warning(file, problem.help("write `?` for a value that is missing"));
    }
}

/// Fills `numbers` from the first lines, as far as those hold just a short decimal or `?`. Nearly
/// all do, and this is many times as fast as the general way. Returns how many lines and bytes it read.
fn plain_lines(text: &[u8], numbers: &mut [f64]) -> (usize, usize) {
    let (mut count, mut length) = (0, 0);
    while count < numbers.len() {
        if let Some(four) = numbers[count..].first_chunk_mut()
            && let Some(digits) = text[length..].first_chunk().and_then(digit_lines)
        {
            *four = digits;
            (count, length) = (count + 4, length + 8);
        } else if let Some((number, line)) = plain_line(&text[length..]) {
            numbers[count] = number;
            (count, length) = (count + 1, length + line);
        } else {
            break;
        }
    }
    (count, length)
}

/// The numbers of four lines, if each is one digit, as the states of most automata are.
#[inline]
fn digit_lines(bytes: &[u8; 8]) -> Option<[f64; 4]> {
    const EACH_LINE: u64 = 0x0001_0001_0001_0001;
    let digits = u64::from_le_bytes(*bytes) ^ u64::from_le_bytes(*b"0\n0\n0\n0\n");
    // Adding 6 carries a number above 9 out of its four bits.
    let excess = (digits | digits.wrapping_add(6 * EACH_LINE)) & !(0xF * EACH_LINE);
    let [a, _, b, _, c, _, d, _] = digits.to_le_bytes();
    (excess == 0).then(|| [a.into(), b.into(), c.into(), d.into()])
}

/// The number on a first line such as `-12.5` or `?`, and the line's length with its end.
#[inline]
fn plain_line(text: &[u8]) -> Option<(f64, usize)> {
    // Up to 15 digits and these powers are exact doubles, so their quotient is rounded rightly.
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    if text.starts_with(b"?\n") {
        return Some((f64::NAN, 2));
    }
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
