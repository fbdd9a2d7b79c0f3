//! The keys of an atomic's section.

use std::cell::RefCell;
use std::fmt::Display;
use std::str::FromStr;

use crate::error::Error;
use crate::model::{AtomicSpec, Origin, closest};

/// The keys of an atomic's section in a `.ma` file, which match without regard to case.
/// A key that the class never asks for is a warning.
#[derive(Debug)]
pub struct Parameters<'a> {
    spec: &'a AtomicSpec,
    asked: RefCell<Vec<bool>>,
    /// The keys that were asked for, and that the section lacks.
    absent: RefCell<Vec<String>>,
    /// Ends the message that a key is missing.
    hint: String,
}

impl<'a> Parameters<'a> {
    pub(super) fn new(spec: &'a AtomicSpec, hint: String) -> Parameters<'a> {
        let asked = RefCell::new(vec![false; spec.parameters.len()]);
        Parameters { spec, asked, absent: RefCell::default(), hint }
    }

    /// The atomic's name, in lower case.
    pub fn name(&self) -> &str {
        &self.spec.name
    }

    /// The value of a key, if the section has it: an `f64`, a [`Time`](crate::Time), a `String`,
    /// or anything else that parses. Its words are joined by single spaces.
    pub fn optional<T: FromStr<Err: Display>>(&self, key: &str) -> Result<Option<T>, Error> {
        let Some(place) = self.place(key) else {
            self.absent.borrow_mut().push(key.to_owned());
            return Ok(None);
        };
        self.asked.borrow_mut()[place] = true;
        let (_, text, _) = &self.spec.parameters[place];
        let unreadable = |error| self.invalid(key, format!("cannot read `{text}`: {error}"));
        text.parse().map(Some).map_err(unreadable)
    }

    /// The value of a key that the section must have.
    pub fn required<T: FromStr<Err: Display>>(&self, key: &str) -> Result<T, Error> {
        self.optional(key)?.ok_or_else(|| {
            let AtomicSpec { name, class, origin, parameters, .. } = self.spec;
            let message = format!("`{name}@{class}` needs the key `{key}` in [{name}]");
            let asked = self.asked.borrow();
            let mut unasked = parameters.iter().zip(asked.iter()).filter(|(_, asked)| !**asked);
            match unasked.find(|((written, ..), _)| closest(written, [key]).is_some()) {
                Some(((written, _, origin), _)) => {
                    Error::at(origin, format!("{message}; is `{written}` a misspelling of it?"))
                }
                None => Error::at(origin, message + &self.hint),
            }
        })
    }

    /// An error that gives the file and line of a key, for a value that the class refuses.
    pub fn invalid(&self, key: &str, reason: impl Display) -> Error {
        let origin = self.place(key).map_or(&self.spec.origin, |at| &self.spec.parameters[at].2);
        Error::at(origin, format!("`{key}` of `{}`: {reason}", self.spec.name))
    }

    fn place(&self, key: &str) -> Option<usize> {
        self.spec.parameters.iter().position(|(name, ..)| name.eq_ignore_ascii_case(key))
    }

    /// A warning for each key that was never asked for.
    pub(super) fn into_warnings(self) -> impl Iterator<Item = String> {
        let AtomicSpec { name, class, parameters, .. } = self.spec;
        let unused = parameters.iter().zip(self.asked.into_inner()).filter(|(_, asked)| !asked);
        let absent = self.absent.into_inner();
        unused.map(move |((key, _, Origin { file, line }), _)| {
            let meant = closest(key, absent.iter().map(String::as_str));
            let guess = meant.map_or(String::new(), |meant| format!("; did you mean `{meant}`?"));
            format!("{file}:{line}: `{name}@{class}` does not use the key `{key}`{guess}")
        })
    }
}
