//! Numbers with either decimal mark, and with their thousands grouped.

use super::records::Separator;
use crate::lang::report::{Parsed, Problem};

/// What loggers, R, pandas and spreadsheets write for a missing value.
const MISSING: [&str; 11] = ["", "?", "-", "--", "---", "na", "nan", "<na>", "n/a", "#n/a", "null"];

pub(super) fn is_missing(field: &str) -> bool {
    MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(field))
}

/// What a field comes to if the point marks decimals, and if the comma does.
#[derive(Clone, Copy)]
struct Readings([Option<f64>; 2]);

const POINT: usize = 0;
const COMMA: usize = 1;

impl Readings {
    fn of(field: &str) -> Readings {
        Readings([read(field, '.', ','), read(field, ',', '.')])
    }
}

pub(super) fn is_number(field: &str) -> bool {
    Readings::of(field).0.iter().any(Option::is_some)
}

fn read(field: &str, decimal: char, grouping: char) -> Option<f64> {
    let unsigned = field.strip_prefix(['-', '+']).unwrap_or(field);
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == decimal) {
        return None;
    }
    let is_grouping = |c| c == grouping || matches!(c, ' ' | '\'' | '’');
    let (whole, fraction) = unsigned.split_once(decimal).unwrap_or((unsigned, ""));
    if whole.contains(is_grouping) {
        let mut groups = whole.split(is_grouping);
        let first =
            groups.next().filter(|it| (1..=3).contains(&it.len()) && !it.starts_with('0'))?;
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        if !is_digits(first) || !groups.all(|group| group.len() == 3 && is_digits(group)) {
            return None;
        }
    }
    if fraction.contains(is_grouping) {
        return None;
    }
    let plain = field.chars().filter(|&c| !is_grouping(c));
    let plain = String::from_iter(plain.map(|c| if c == decimal { '.' } else { c }));
    plain.parse::<f64>().ok().filter(|number| number.is_finite()).map(|number| number + 0.0)
}

/// What the fields that have just one reading show of the point and the comma.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Marks {
    is_decimal: [bool; 2],
    groups_thousands: [bool; 2],
}

impl Marks {
    pub fn note(&mut self, field: &str) {
        let has = [field.contains('.'), field.contains(',')];
        if has == [false; 2] {
            return;
        }
        let (decimal, other) = match Readings::of(field).0 {
            [Some(_), None] => (POINT, COMMA),
            [None, Some(_)] => (COMMA, POINT),
            _ => return,
        };
        self.is_decimal[decimal] |= has[decimal];
        self.groups_thousands[other] |= has[other];
    }
}

/// All that tells what `1,234` and `1.234` mean in one column.
pub(super) struct Notation {
    pub separator: Separator,
    pub table: Marks,
    pub column: Marks,
}

impl Notation {
    /// `None` for a field that is no number.
    pub fn number<'a>(&self, field: &'a str) -> Parsed<'a, Option<f64>> {
        let readings = Readings::of(field).0;
        if readings.contains(&None) || readings[POINT] == readings[COMMA] {
            return Ok(readings[POINT].or(readings[COMMA]));
        }
        let (mark, other) = if field.contains('.') { (POINT, COMMA) } else { (COMMA, POINT) };
        let usual = if self.separator == Separator::SEMICOLON { COMMA } else { POINT };
        let Notation { table, column, .. } = self;
        let is_shown = |marks: &Marks, mark: usize, other: usize| {
            marks.is_decimal[mark] || marks.groups_thousands[other]
        };
        let is_contradicted = is_shown(column, other, mark)
            || (is_shown(table, other, mark)
                && (mark, self.separator) != (POINT, Separator::COMMA));
        // A column of whole numbers, in a table whose other numbers take the usual mark alone.
        let is_whole = other == usual
            && table.is_decimal[other]
            && !table.is_decimal[mark]
            && !column.is_decimal[other];
        if (column.groups_thousands[mark] && !column.is_decimal[mark]) || is_whole {
            Ok(readings[other])
        } else if (column.is_decimal[mark] && !column.groups_thousands[mark])
            || (!is_contradicted && (mark == usual || is_shown(table, mark, other)))
        {
            Ok(readings[mark])
        } else {
            let message = format_args!("the mark in `{field}` could part decimals or thousands");
            Err(Problem::new(field, message)
                .help("save the table with points before decimals, and without grouped thousands"))
        }
    }
}

/// The problem that a field is no number, with its likely cause.
pub(super) fn not_a_number(field: &str) -> Problem<'_> {
    let problem = Problem::new(field, format_args!("`{field}` is not a number"));
    let bare = field.trim_end_matches(|c: char| !c.is_ascii_digit());
    if field.starts_with('#') {
        problem.help("mend the spreadsheet's error, or leave the field empty")
    } else if field.starts_with('(') || field.ends_with('-') {
        problem.help("a negative number starts with `-`")
    } else if is_number(bare) {
        problem.help("write the number alone; a unit can follow the heading, as in `rain (mm/h)`")
    } else {
        problem.help("leave the field empty where the value is not known")
    }
}
