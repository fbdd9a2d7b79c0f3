//! A grid as a spreadsheet saves it: a line for each row, and nothing but numbers.

use std::io::{self, Write};

use super::no_data::parse_not_finite;
use super::{Raster, Rows, TextFault, checked_shape, write_lines};
use crate::model::{Numbers, Selection, Shape, parse_number};

/// What R, pandas and spreadsheets write for a missing value.
const NO_DATA: [&str; 6] = ["", "na", "<na>", "n/a", "#n/a", "null"];

/// Reads a grid whose fields are parted by semicolons, tabs, commas or spaces. Empty ones beyond
/// the size `dim` are left out. `warn` is told what may have been meant otherwise.
pub fn read<'a>(
    text: &'a str,
    dim: Option<&Shape>,
    selection: &Selection,
    mut warn: impl FnMut(TextFault<'a>),
) -> Result<Raster, TextFault<'a>> {
    let is_content = |line: &&str| {
        // As NumPy writes them. `#DIV/0!` and its kin are a spreadsheet's values.
        let is_comment =
            line.strip_prefix('#').is_some_and(|rest| rest.is_empty() || rest.starts_with(' '));
        // Excel's way to name the separator, which shows anyway.
        !line.trim_matches(' ').is_empty() && !is_comment && !line.starts_with("sep=")
    };
    let lines = text.split('\n').filter(is_content);
    let Some(first) = lines.clone().next() else {
        return Err(TextFault::at_end(text, "the file holds no data"));
    };
    let separator = [';', '\t', ','].into_iter().find(|&it| fields(first, it).nth(1).is_some());
    let separator = separator.unwrap_or(' ');

    // Spreadsheets save the cells round a table too, if those were ever used.
    let (height, width) = match dim.map(|dim| &dim.0[..]) {
        Some(&[height, width]) => (height, width),
        Some(&[width]) => (1, width),
        _ => (i64::MAX, i64::MAX),
    };
    let is_blank = |line| fields(line, separator).all(str::is_empty);
    let kept = (0..).zip(lines.clone()).filter(|&(row, line)| row < height || !is_blank(line));
    let cells = |line| {
        let fields = (0..).zip(fields(line, separator));
        fields.filter_map(|(column, field)| (column < width || !field.is_empty()).then_some(field))
    };
    let (rows, columns) = (kept.clone().count(), cells(first).count());

    let unplaced = |cause| TextFault::new(&text[..0], cause);
    let shape = checked_shape(&[rows as u64, columns as u64]).map_err(unplaced)?;
    let mut values =
        Numbers::new(selection, shape.cell_count(), text.len() as u64 + 1).map_err(unplaced)?;
    let mut marks = DecimalMarks::default();
    for (_, line) in kept {
        let before = values.passed();
        for field in cells(line) {
            values.push(marks.number(field)?);
        }
        let count = values.passed() - before;
        if count != columns as u64 {
            let message = format_args!("this row has {count} values, and the first has {columns}");
            return Err(TextFault::new(line, message));
        }
    }
    marks.check(separator)?;

    if dim.is_none() {
        let last = lines.clone().next_back().unwrap_or(first);
        let doubt = |edge| format!("the last {edge} is empty, and counts as a {edge} of `?`");
        if is_blank(last) {
            warn(TextFault::new(last, doubt("row")));
        } else if lines.clone().all(|line| cells(line).last() == Some("")) {
            warn(TextFault::at_end(first, doubt("column")));
        }
    }
    // A size that `dim` confirms has no room for labels.
    if (height, width) != (rows as i64, columns as i64) && rows > 1 && columns > 1 {
        let first_column = lines.filter_map(|line| fields(line, separator).next());
        if let Some(labels) = labels(cells(first), first_column) {
            let advice = "save it with `to_csv(header=False, index=False)`, or confirm its size \
                          with `dim`";
            warn(TextFault::new(
                first,
                format_args!("{labels}, but will be read as cells: {advice}"),
            ));
        }
    }
    Ok(Raster::new(shape, values))
}

/// Says which edges merely count, as the labels do that pandas and R write unless told not to.
fn labels<'a>(
    first_row: impl Iterator<Item = &'a str>,
    first_column: impl Iterator<Item = &'a str>,
) -> Option<&'static str> {
    let (row, column): (Vec<_>, Vec<_>) = (first_row.collect(), first_column.collect());
    let counts_from = |start: usize, fields: &[&str]| {
        (start..).zip(fields).all(|(number, field)| field.parse() == Ok(number))
    };
    let counts_after_corner = |fields: &[&str]| match fields {
        ["", rest @ ..] => counts_from(0, rest) || (rest.len() > 1 && counts_from(1, rest)),
        _ => false,
    };
    if counts_after_corner(&row) || counts_after_corner(&column) {
        Some("the first row and column look like a header and an index, as pandas writes them")
    } else if counts_from(0, &row) {
        Some("the first row looks like a header, as pandas writes it")
    } else if counts_from(0, &column) {
        Some("the first column looks like an index, as pandas writes it")
    } else {
        None
    }
}

/// The fields of a line, without their quotes and the spaces round them.
fn fields(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let parts = line.split(move |sign| {
        is_quoted ^= sign == '"';
        sign == separator && !is_quoted
    });
    let parts = parts.filter(move |part| separator != ' ' || !part.is_empty());
    parts.map(|part| part.trim_ascii().trim_matches('"').trim_ascii())
}

/// Whether the word is like `12,345`, with this mark.
pub(super) fn could_group_thousands(word: &str, mark: char) -> bool {
    word.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(high, low)| {
        let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
        let has_lengths = (1..=3).contains(&high.len()) && low.len() == 3;
        has_lengths && !high.starts_with('0') && is_digits(high) && is_digits(low)
    })
}

/// How a file uses one of the two marks.
#[derive(Default)]
struct Mark<'a> {
    first: Option<&'a str>,
    /// Whether some field with it cannot be a whole number with grouped thousands.
    is_decimal: bool,
}

impl<'a> Mark<'a> {
    fn note(&mut self, field: &'a str, mark: char) -> bool {
        let is_there = field.contains(mark);
        if is_there && !self.is_decimal {
            self.first.get_or_insert(field);
            self.is_decimal = !could_group_thousands(field, mark);
        }
        is_there
    }
}

/// Reads numbers with either decimal mark, and then tells whether that was safe.
#[derive(Default)]
struct DecimalMarks<'a> {
    point: Mark<'a>,
    comma: Mark<'a>,
}

impl<'a> DecimalMarks<'a> {
    fn number(&mut self, field: &'a str) -> Result<f64, TextFault<'a>> {
        self.point.note(field, '.');
        let parsed = if self.comma.note(field, ',') {
            parse_number(&field.replacen(',', ".", 1))
        } else {
            parse_number(field)
        };
        parsed.or_else(|_| {
            if NO_DATA.iter().any(|mark| mark.eq_ignore_ascii_case(field)) {
                return Ok(f64::NAN);
            } else if let Some(number) = parse_not_finite(field) {
                return Ok(number);
            }
            let advice = if field.starts_with('#') {
                "mend the spreadsheet's error, or start a comment with `# `"
            } else {
                "a grid has no title, headings, units or grouped thousands"
            };
            Err(TextFault::new(field, format_args!("`{field}` is not a number: {advice}")))
        })
    }

    /// Semicolons go with decimal commas, and the other separators with decimal points.
    fn check(&self, separator: char) -> Result<(), TextFault<'a>> {
        let unusual = if separator == ';' { &self.point } else { &self.comma };
        match (self.point.first, self.comma.first, unusual.first) {
            (Some(point), Some(comma), Some(at)) => {
                let message = format_args!("the file has both `{point}` and `{comma}`");
                let advice = "save it with one decimal mark, and without grouped thousands";
                Err(TextFault::new(at, format_args!("{message}: {advice}")))
            }
            (.., Some(at)) if !unusual.is_decimal => {
                let message = format_args!("the mark in `{at}` could part decimals or thousands");
                let advice = "save it with commas between fields and points before decimals";
                Err(TextFault::new(at, format_args!("{message}: {advice}")))
            }
            _ => Ok(()),
        }
    }
}

/// Writes a grid with commas, and `NaN` for no data, as NumPy, pandas and R all read it.
pub fn write(out: &mut dyn Write, rows: &mut Rows<'_>) -> io::Result<()> {
    write_lines(out, rows, b',', "NaN")
}
