//! Finds the sections, keys and lines that no step of a load has read.

use super::cursor::Cursor;
use super::loader::Loader;
use super::report::Problem;
use super::sections::{Misspelling, Section};
use crate::model::closest;

pub(super) type Keys = &'static [&'static str];

pub(super) const STRAY: &str = "this is ignored: it is not of the form `key : value`";

/// Keys that take any words, and so would take in a following line that lacks its colon.
const WORD_LISTS: [&str; 5] = ["in", "out", "select", "statevariables", "neighborports"];

/// Keys that are likely names of ports and variables too.
const COMMON_WORDS: [&str; 11] =
    ["in", "out", "type", "dim", "height", "width", "zone", "link", "let", "define", "cellsize"];

/// What a load has taken a section for.
#[derive(Clone, Default)]
pub(super) struct Roles {
    /// The keys of each role. `[top]` can hold a zone's rules too.
    keys: Vec<Keys>,
    /// Its keys are for a class to judge.
    is_atomic: bool,
    /// Keys that would have given it a role, or another.
    lacks: Keys,
}

impl Loader<'_> {
    /// Notes the keys that a section may have in one of its roles.
    pub fn allow_keys(&mut self, section: &Section<'_>, keys: Keys) {
        let roles = &mut self.roles[section.place].keys;
        if !roles.contains(&keys) {
            roles.push(keys);
        }
    }

    /// Notes that a section holds the parameters of an atomic.
    pub fn allow_any_key(&mut self, section: &Section<'_>) {
        self.roles[section.place].is_atomic = true;
    }

    /// Notes keys that would have given a section a role, or another.
    pub fn miss_keys(&mut self, section: &Section<'_>, keys: Keys) {
        self.roles[section.place].lacks = keys;
    }
}

/// Warns of all that was passed over, except for the misspelt keys, which it returns.
pub(super) fn check(loader: &mut Loader<'_>) -> Vec<Misspelling> {
    // An error can hide the use of a section, and `--set` can bring one into use.
    let has_seen_all = loader.report.error_count() == 0 && !loader.is_section_named_by_macro;
    let mut misspellings = Vec::new();
    for (section, roles) in loader.sections.iter().zip(std::mem::take(&mut loader.roles)) {
        if roles.keys.is_empty() && !roles.is_atomic && roles.lacks.is_empty() {
            if has_seen_all {
                warn_of_unused(loader, section);
            }
            continue;
        }
        section.strays.iter().for_each(|stray| loader.warning(Problem::new(stray, STRAY)));
        let known = || roles.keys.iter().copied().flatten().chain(roles.lacks).copied();
        for (place, entry) in section.entries.iter().enumerate() {
            if known().any(|known| known.eq_ignore_ascii_case(entry.key)) {
                if WORD_LISTS.contains(&entry.key) {
                    check_colons(loader, entry.key, entry.value, known());
                }
            } else if let Some(meant) = meant_key(entry.key, known()) {
                misspellings.push(Misspelling { section: section.place, entry: place, meant });
            } else if !roles.keys.is_empty() {
                let message = format_args!("the unknown key `{}` is ignored", entry.key);
                loader.warning(Problem::new(entry.key, message));
            }
        }
    }
    misspellings
}

/// The problem that `key` stands for `meant`.
pub(super) fn misspelt<'a>(key: &'a str, meant: &str) -> Problem<'a> {
    Problem::new(key, format_args!("the unknown key `{key}` is ignored"))
        .help(format_args!("did you mean `{meant}`?"))
}

/// The known key that is closest to `key`, or else one that starts it, as in `dimensions`.
fn meant_key(key: &str, known: impl Iterator<Item = &'static str> + Clone) -> Option<&'static str> {
    let key = key.replace("bour", "bor").replace("borhood", "bors").replace(['_', '-'], "");
    let starts_it = |name: &&str| name.len() > 2 && key.starts_with(&name.to_lowercase());
    closest(&key, known.clone()).or_else(|| known.filter(starts_it).max_by_key(|name| name.len()))
}

fn warn_of_unused(loader: &mut Loader<'_>, section: &Section<'_>) {
    let message = format_args!("`[{}]` is ignored: nothing in the model names it", section.name);
    loader.warning(Problem::new(section.name, message));
}

/// Warns of each further line of a list of words that looks like an entry without its colon.
fn check_colons(
    loader: &mut Loader<'_>,
    list: &str,
    value: &str,
    known: impl Iterator<Item = &'static str> + Clone,
) {
    for mut line in value.lines().skip(1).map(Cursor::new) {
        let word = line.name();
        let has_names_after = line.rest().starts_with(|c: char| c.is_alphabetic() || c == ',');
        let could_be_name = line.is_done() || COMMON_WORDS.contains(&word) && has_names_after;
        if !could_be_name && known.clone().any(|key| key.eq_ignore_ascii_case(word)) {
            let message = format_args!("`{word}` has no `:`, so its line continues `{list}`");
            loader.warning(Problem::new(word, message));
        }
    }
}
