//! Choices about how a model is read.

use std::path::PathBuf;

/// Choices about how a model is read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct LoadOptions {
    pub(crate) cdpp_numbers: bool,
    pub(crate) events: Option<PathBuf>,
    pub(crate) macros: Vec<(String, String)>,
    pub(crate) start: Option<String>,
    /// The atomic classes that exist. With `None`, any class loads.
    pub(crate) classes: Option<Vec<String>>,
}

impl LoadOptions {
    /// The defaults: numbers are doubles, and there are no events.
    pub fn new() -> LoadOptions {
        LoadOptions::default()
    }

    /// Rounds the numbers in rules, `initialrow`, `statevalues` and `.map` files to single
    /// precision, as CD++ does, to repeat its results.
    #[must_use]
    pub fn cdpp_numbers(mut self, enabled: bool) -> LoadOptions {
        self.cdpp_numbers = enabled;
        self
    }

    /// Reads inputs for `[top]` from a file of lines `hh:mm:ss:ms port value`.
    #[must_use]
    pub fn events(mut self, path: impl Into<PathBuf>) -> LoadOptions {
        self.events = Some(path.into());
        self
    }

    /// Replaces the text of a macro. It is an error if the model has no such macro.
    #[must_use]
    pub fn set_macro(mut self, name: impl Into<String>, text: impl Into<String>) -> LoadOptions {
        self.macros.push((name.into(), text.into()));
        self
    }

    /// Says which moment of the model's series is time 0: a date such as `2024-01-31 13:30`, or for
    /// tables without dates a time such as `13:30` or `90min`.
    #[must_use]
    pub fn start(mut self, moment: impl Into<String>) -> LoadOptions {
        self.start = Some(moment.into());
        self
    }

    /// Makes every atomic class but these an error. Letter case does not count.
    #[doc(hidden)]
    #[must_use]
    pub fn known_classes(mut self, names: impl IntoIterator<Item: Into<String>>) -> LoadOptions {
        self.classes = Some(names.into_iter().map(Into::into).collect());
        self
    }
}
