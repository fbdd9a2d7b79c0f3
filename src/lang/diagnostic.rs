//! Errors and warnings, and how they are shown.

use std::fmt;

/// An error or a warning about a model's files. It prints with the line and a caret.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    message: String,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

/// Why a model did not load. It prints every error found.
#[derive(Clone, Debug)]
pub struct LoadError {
    diagnostics: Vec<Diagnostic>,
}

impl LoadError {
    pub(super) fn new(message: String) -> LoadError {
        LoadError { diagnostics: vec![Diagnostic { message }] }
    }

    /// The errors, and the warnings that may explain them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.iter().try_for_each(|diagnostic| diagnostic.fmt(out))
    }
}

impl std::error::Error for LoadError {}
