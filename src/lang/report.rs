//! Gathers what is wrong in one load.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;

use super::diagnostic::{Diagnostic, LoadError, Severity};
use super::text_file::{TextFile, range_in};
use crate::model::closest;

/// Past these, more messages help nobody.
const MOST_ERRORS: usize = 50;
const MOST_WARNINGS: usize = 20;

/// Stands in for a macro that could not be pasted. No decoded text holds it, so a parser fails
/// right on it, and that second error is dropped.
pub(super) const HOLE: char = '\0';

pub(super) type Parsed<'a, T> = Result<T, Problem<'a>>;

/// Something wrong with a piece of text.
#[derive(Clone)]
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

    /// Says what follows from it, before its cause.
    pub fn after(self, effect: &str) -> Problem<'a> {
        Problem { message: format!("{effect}: {}", self.message), ..self }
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

    /// Says what follows from it.
    pub fn so(mut self, consequence: &str) -> Problem<'a> {
        self.message += &format!(", so {consequence}");
        self
    }

    /// The same problem, for a text that lives longer than what it was parsed with.
    pub fn within(self, text: &str) -> Problem<'_> {
        Problem { at: &text[range_in(text, self.at)], message: self.message, help: self.help }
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
#[derive(Clone, Default)]
pub(super) struct Report {
    /// Told first, in place of all that follows from them.
    causes: Vec<Diagnostic>,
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

    /// Adds what a step has told a report of its own.
    pub fn append(&mut self, other: Report) {
        self.errors.extend(other.errors);
        self.warnings.extend(other.warnings);
        self.unshown_errors += other.unshown_errors;
        self.unshown_warnings += other.unshown_warnings;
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

    pub fn error_count(&self) -> usize {
        let causes = self.causes.iter().filter(|cause| cause.is_error()).count();
        causes + self.errors.len() + self.unshown_errors
    }

    /// Replaces the messages that follow from some slips by one for each slip. `corrected` is the
    /// report of a load without them. They are errors if they led to any.
    pub fn blame<'a>(
        &mut self,
        source: &impl Source,
        slips: impl ExactSizeIterator<Item = Problem<'a>>,
        corrected: Report,
    ) {
        let errors = self.error_count();
        // A list that was cut short cannot tell what it would have held.
        let common = |own: &[Diagnostic], unshown: usize, mut others: Vec<Diagnostic>| {
            others.retain(|other| unshown > 0 || own.iter().any(|own| own.is_same(other)));
            others
        };
        self.errors = common(&self.errors, self.unshown_errors, corrected.errors);
        self.warnings = common(&self.warnings, self.unshown_warnings, corrected.warnings);
        self.unshown_errors = self.unshown_errors.min(corrected.unshown_errors);
        self.unshown_warnings = self.unshown_warnings.min(corrected.unshown_warnings);

        let severity =
            if self.error_count() < errors { Severity::Error } else { Severity::Warning };
        self.unshown_warnings += slips.len().saturating_sub(MOST_WARNINGS);
        let shown = slips.take(MOST_WARNINGS);
        self.causes.extend(shown.map(|slip| slip.into_diagnostic(severity, source)));
    }

    /// The warnings, if nothing is an error.
    pub fn finish(self) -> Result<Vec<Diagnostic>, LoadError> {
        let more = |severity, count: usize| {
            (count > 0).then(|| Diagnostic::unplaced(severity, format!("{count} more not shown")))
        };
        let has_errors = self.error_count() > 0;
        let mut diagnostics = self.causes;
        diagnostics.extend(self.warnings);
        diagnostics.extend(more(Severity::Warning, self.unshown_warnings));
        diagnostics.extend(self.errors);
        diagnostics.extend(more(Severity::Error, self.unshown_errors));
        if has_errors { Err(LoadError { diagnostics }) } else { Ok(diagnostics) }
    }
}
