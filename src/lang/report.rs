//! Gathers what is wrong in one load.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;

use super::diagnostic::{Diagnostic, LoadError, Severity};
use super::text_file::TextFile;

/// Past these, more messages help nobody.
const MOST_ERRORS: usize = 50;
const MOST_WARNINGS: usize = 20;

/// Stands in for a macro that could not be pasted. No decoded text holds it, so a parser fails
/// right on it, and that second error is dropped.
pub(super) const HOLE: char = '\0';

pub(super) type Parsed<'a, T> = Result<T, Problem<'a>>;

/// Something wrong with a piece of text.
pub(super) struct Problem<'a> {
    /// A slice of the text being read, whose address tells the place.
    at: &'a str,
    message: String,
    help: Option<String>,
}

impl<'a> Problem<'a> {
    #[cold]
    pub fn new(at: &'a str, message: impl Display) -> Problem<'a> {
        Problem { at, message: message.to_string(), help: None }
    }

    /// Adds advice, unless there is some already.
    pub fn help(mut self, help: impl Display) -> Problem<'a> {
        self.help.get_or_insert_with(|| help.to_string());
        self
    }

    /// Replaces the advice.
    pub fn instead(self, help: impl Display) -> Problem<'a> {
        Problem { help: Some(help.to_string()), ..self }
    }

    /// Offers the name that is most like `word`, if one is close.
    pub fn suggest<'n>(self, word: &str, names: impl IntoIterator<Item = &'n str>) -> Problem<'a> {
        match closest(word, names) {
            Some(name) => self.help(format_args!("did you mean `{name}`?")),
            None => self,
        }
    }

    pub fn into_diagnostic(self, severity: Severity, source: &impl Source) -> Diagnostic {
        let places = source.places(self.at);
        Diagnostic {
            severity,
            message: printable(&self.message),
            help: self.help.as_deref().map(printable),
            excerpts: places.into_iter().map(|(file, range)| file.excerpt(range)).collect(),
        }
    }
}

/// The name that a slip of the hand could have turned into `word`.
pub(super) fn closest<'n>(word: &str, names: impl IntoIterator<Item = &'n str>) -> Option<&'n str> {
    let word = word.to_lowercase();
    let slips = word.len().div_ceil(4).min(3);
    let alike = |name: &&str| name.len().abs_diff(word.len()) <= slips && name.len() < 100;
    let scored = |name: &'n str| (strsim::osa_distance(&word, &name.to_lowercase()), name);
    let (distance, name) = names.into_iter().filter(alike).map(scored).min()?;
    (distance <= slips && distance < word.len()).then_some(name)
}

/// Messages quote their input, which can hold control codes and endless words.
fn printable(message: &str) -> String {
    const LONGEST_WORD: usize = 300;
    let shortened = message.split_whitespace().map(|word| {
        let shown = word.chars().map(|c| if c.is_control() { '\u{FFFD}' } else { c });
        let cut = word.chars().nth(LONGEST_WORD).map(|_| '…');
        shown.take(LONGEST_WORD).chain(cut).collect::<String>()
    });
    shortened.collect::<Vec<_>>().join(" ")
}

/// Text whose slices can be traced to files.
pub(super) trait Source {
    /// Where the slice was written, then each use of a macro that led there.
    fn places(&self, at: &str) -> Vec<(&TextFile<'_>, Range<usize>)>;
}

/// The errors and warnings of one load.
#[derive(Default)]
pub(super) struct Report {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    /// A fault in a macro or in shared rules is met at each use, and told once.
    told: HashSet<(Arc<str>, usize, String)>,
    unshown_errors: usize,
    unshown_warnings: usize,
}

impl Report {
    pub fn error(&mut self, source: &impl Source, problem: Problem<'_>) {
        if self.is_full() {
            self.unshown_errors += 1;
        } else if self.is_news(source, &problem) {
            self.errors.push(problem.into_diagnostic(Severity::Error, source));
        }
    }

    pub fn warning(&mut self, source: &impl Source, problem: Problem<'_>) {
        if self.warnings.len() >= MOST_WARNINGS {
            self.unshown_warnings += 1;
        } else if self.is_news(source, &problem) {
            self.warnings.push(problem.into_diagnostic(Severity::Warning, source));
        }
    }

    /// Adds an error however many there are.
    pub fn push(&mut self, error: Diagnostic) {
        self.errors.push(error);
    }

    /// Whether further errors are only counted, so that searching for advice is wasted.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= MOST_ERRORS
    }

    fn is_news(&mut self, source: &impl Source, problem: &Problem<'_>) -> bool {
        let places = source.places(problem.at);
        let follows_from_hole = problem.at.contains(HOLE) && !self.errors.is_empty();
        !follows_from_hole
            && places.first().is_none_or(|(file, range)| {
                self.told.insert((file.name().clone(), range.start, problem.message.clone()))
            })
    }

    /// The warnings, if nothing is an error.
    pub fn finish(mut self) -> Result<Vec<Diagnostic>, LoadError> {
        let more = |severity, count: usize| {
            (count > 0).then(|| Diagnostic::unplaced(severity, format!("{count} more not shown")))
        };
        self.warnings.extend(more(Severity::Warning, self.unshown_warnings));
        self.errors.extend(more(Severity::Error, self.unshown_errors));
        if self.errors.is_empty() {
            return Ok(self.warnings);
        }
        self.warnings.append(&mut self.errors);
        Err(LoadError { diagnostics: self.warnings })
    }
}
