//! Errors and warnings, and how they are shown.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::model::Origin;

/// An error or a warning about a model's files. It prints with the line and a caret.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub(super) severity: Severity,
    pub(super) message: String,
    pub(super) help: Option<String>,
    /// The place itself, then each use of a macro that led there.
    pub(super) excerpts: Vec<Excerpt>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Severity {
    Error,
    Warning,
}

/// A line of a file, with a part of it marked.
#[derive(Clone, Debug)]
pub(super) struct Excerpt {
    pub origin: Origin,
    pub text: String,
    pub marked: Range<usize>,
}

impl Diagnostic {
    pub(super) fn unplaced(severity: Severity, message: String) -> Diagnostic {
        Diagnostic { severity, message, help: None, excerpts: Vec::new() }
    }

    pub(super) fn is_same(&self, other: &Diagnostic) -> bool {
        self.message == other.message && self.location() == other.location()
    }

    /// Whether it keeps the model from loading.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The file and the line, counted from 1, unless it concerns no one line.
    pub fn location(&self) -> Option<(&str, u32)> {
        self.excerpts.first().map(|excerpt| (&*excerpt.origin.file, excerpt.origin.line))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = if self.is_error() { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(&self.message));
        for (index, excerpt) in self.excerpts.iter().enumerate() {
            let marked = excerpt.marked.clone();
            let mark = match index {
                0 => AnnotationKind::Primary.span(marked),
                _ => AnnotationKind::Context.span(marked).label("pasted here"),
            };
            let snippet = Snippet::source(&excerpt.text)
                .path(&*excerpt.origin.file)
                .line_start(excerpt.origin.line as usize);
            group = group.element(snippet.annotation(mark));
        }
        let help = self.help.iter().map(|help| Level::HELP.message(help));
        out.write_str(&Renderer::plain().render(&[group.elements(help)]))
    }
}

/// Why a model did not load. It prints every error that the load found.
#[derive(Clone)]
pub struct LoadError {
    pub(super) diagnostics: Vec<Diagnostic>,
}

impl LoadError {
    /// Misspelt keys and warnings, which may explain the errors, and then the errors.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Diagnostic> for LoadError {
    fn from(diagnostic: Diagnostic) -> LoadError {
        LoadError { diagnostics: vec![diagnostic] }
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, diagnostic) in self.diagnostics.iter().enumerate() {
            write!(out, "{}{diagnostic}", if index > 0 { "\n\n" } else { "" })?;
        }
        Ok(())
    }
}

/// The same as `Display`, because `unwrap` and a `main` that returns an error print this form.
impl fmt::Debug for LoadError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the model did not load\n{self}")
    }
}

impl std::error::Error for LoadError {}
