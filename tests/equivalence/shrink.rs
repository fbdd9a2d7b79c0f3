//! Makes a failing case small enough to read, by cutting its text.

use std::ops::Range;
use std::time::{Duration, Instant};

use mads::Time;

use crate::case::{Case, MODEL};

const PATIENCE: Duration = Duration::from_secs(20);

/// A case for which `fails` is still true. It must be false for one that does not load.
pub fn shrink(mut case: Case, fails: impl Fn(&Case) -> bool) -> Case {
    let deadline = Instant::now() + PATIENCE;
    let fails = |case: &Case| Instant::now() < deadline && fails(case);
    loop {
        let before = case.files.clone();
        while case.settings.until > Time::ZERO {
            let mut shorter = case.clone();
            shorter.settings.until = Time::from_micros(case.settings.until.as_micros() / 2);
            if !fails(&shorter) {
                break;
            }
            case = shorter;
        }
        for name in before.keys().filter(|name| !name.ends_with(".map")) {
            cut(&mut case, name, without_line, &fails);
        }
        cut(&mut case, MODEL, without_statement, &fails);
        cut(&mut case, MODEL, simpler_term, &fails);
        if case.files == before {
            return case;
        }
    }
}

/// Given a text and a place in it: a range that starts there, and what could replace it.
type Cuts = fn(&str, usize) -> Option<(Range<usize>, Vec<&str>)>;

fn cut(case: &mut Case, file: &str, cuts: Cuts, fails: &impl Fn(&Case) -> bool) {
    let mut place = 0;
    while place < case.files[file].len() {
        let text = &case.files[file];
        let (range, replacements) = cuts(text, place).unwrap_or_default();
        let replace = |replacement: &str| {
            let mut smaller = case.clone();
            let text = [&text[..range.start], replacement, &text[range.end..]].concat();
            smaller.files.insert(file.into(), text);
            smaller
        };
        let shorter = replacements.into_iter().filter(|text| text.len() < range.len());
        match shorter.map(replace).find(fails) {
            Some(smaller) => *case = smaller,
            None => place += 1,
        }
    }
}

/// A whole section, or one line.
fn without_line(text: &str, place: usize) -> Option<(Range<usize>, Vec<&str>)> {
    let (before, rest) = text.split_at(place);
    let end = if rest.starts_with('[') { rest.find("\n[") } else { rest.find('\n') };
    let end = end.map_or(text.len(), |end| place + end + 1);
    (before.is_empty() || before.ends_with('\n')).then(|| (place..end, vec![""]))
}

fn without_statement(text: &str, place: usize) -> Option<(Range<usize>, Vec<&str>)> {
    let (before, rest) = text.split_at(place);
    let length = rest.find([';', '}']).filter(|&end| rest[end..].starts_with(';'))?;
    before.ends_with(['{', ';']).then(|| (place..place + length + 1, vec![""]))
}

/// A constant, or one of its own terms, for a term in brackets or a call.
fn simpler_term(text: &str, place: usize) -> Option<(Range<usize>, Vec<&str>)> {
    let range = term_at(text, place)?;
    let inner = (range.start + 1..range.end).filter_map(|place| term_at(text, place));
    let inner = inner.filter(|inner| inner.end < range.end).map(|inner| &text[inner]);
    let replacements = ["t", "f"].into_iter().chain(inner.take(12)).collect();
    Some((range, replacements))
}

fn term_at(text: &str, start: usize) -> Option<Range<usize>> {
    let in_name = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '~';
    let open = text.len() - text[start..].trim_start_matches(in_name).len();
    if text[..start].ends_with(in_name) || !text[open..].starts_with('(') {
        return None;
    }
    let mut depth = 0;
    let close = text[open..].find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    })?;
    Some(start..text.len() - text[open + close + 1..].trim_start_matches(in_name).len())
}

#[test]
fn a_case_shrinks_to_what_matters() {
    let text = "[a]\nx : 1\nrule : { ~p := 2; ~q := (1 + max(sqrt((0,1)~p), 3)); }\n[b]\ny : 2\n";
    let case = Case::new(Time::from_millis(9), [(MODEL, text)]);
    let shrunk = shrink(case, |case| case.files[MODEL].contains("sqrt("));
    assert_eq!(shrunk.files[MODEL], "[a]\nrule : { ~q := sqrt(t); }\n");
    assert_eq!(shrunk.settings.until, Time::ZERO);
}
