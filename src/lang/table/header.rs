//! Finds the header of a table below any title, and with it the separator.

use std::cmp::Reverse;

use super::records::{Record, Records, Separator};
use super::{is_value, numbers};
use crate::lang::cursor::is_name_part;

/// A header is looked for among so many records.
const LONGEST_PREAMBLE: usize = 500;
/// Loggers write units and kinds of measurement on so many rows below the header.
pub(super) const MOST_UNIT_ROWS: usize = 3;

/// The name of a column: its heading in lower case, with `_` between words, and without a unit.
/// So `Wind from (°)` is `wind_from`.
pub fn column_name(heading: &str) -> String {
    let name = heading.split(['(', '[', ',', '/']).next().unwrap_or(heading).to_lowercase();
    Vec::from_iter(name.split(|c| !is_name_part(c)).filter(|word| !word.is_empty())).join("_")
}

pub(super) struct Header<'a> {
    pub separator: Separator,
    pub record: Record<'a>,
    /// Those that follow it.
    pub records: Records<'a>,
}

/// How much a record looks like the header. Earlier fields weigh more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    known_names: usize,
    has_no_values: bool,
    is_as_wide_as_data: bool,
    is_split_by_sign: bool,
    filled_fields: usize,
    is_no_comment: bool,
}

pub(super) fn find<'a>(text: &'a str, is_known: &dyn Fn(&str) -> bool) -> Option<Header<'a>> {
    // Excel's way to name the separator.
    let (line, rest) = text.split_once('\n').unwrap_or((text, ""));
    let (separators, text) = match line.trim_matches([' ', '"']).as_bytes() {
        [b's', b'e', b'p', b'=', sign] => (vec![Separator::Sign(*sign)], rest),
        _ => (Separator::ALL.into(), text),
    };
    let candidates = separators.into_iter().filter_map(|separator| {
        let (likeness, place) = likeliest(Records::new(text, separator), separator, is_known)?;
        Some((likeness, place, separator))
    });
    let (_, place, separator) = candidates.min_by_key(|candidate| Reverse(candidate.0))?;
    let mut records = Records::new(text, separator);
    Some(Header { separator, record: records.nth(place)?, records })
}

/// The record that is most like a header, by its place.
fn likeliest(
    records: Records<'_>,
    separator: Separator,
    is_known: &dyn Fn(&str) -> bool,
) -> Option<(Likeness, usize)> {
    let records = Vec::from_iter(records.take(LONGEST_PREAMBLE));
    let has_values = |record: &Record| record.fields.iter().any(|field| is_value(field));
    let has_values = Vec::from_iter(records.iter().map(has_values));
    let mut best: Option<(Likeness, usize)> = None;
    for (place, record) in records.iter().enumerate() {
        let mut below = (place + 1..records.len()).take(MOST_UNIT_ROWS + 1);
        let data = records.get(below.find(|&it| has_values[it]).unwrap_or(place + 1));
        let filled = || record.fields.iter().filter(|field| !numbers::is_missing(field));
        let mut known = Vec::from_iter(filled().map(|field| column_name(field)));
        known.retain(|name| is_known(name));
        known.sort_unstable();
        known.dedup();
        let likeness = Likeness {
            known_names: known.len(),
            has_no_values: !has_values[place],
            is_as_wide_as_data: data.is_some_and(|data| {
                data.fields.len() == record.fields.len()
                    || data.filled_width() == record.filled_width()
            }),
            is_split_by_sign: separator != Separator::Spaces,
            filled_fields: filled().count(),
            is_no_comment: !record.is_comment(),
        };
        if best.is_none_or(|best| likeness > best.0) {
            best = Some((likeness, place));
        }
    }
    best
}
