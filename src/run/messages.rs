//! The warnings and notes of a run.

use std::collections::HashSet;
use std::fmt;

/// Something that a run has to say beside its results. It prints as the command shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// A result is probably not what was meant, or a periodic checkpoint failed.
    Warning(String),
    /// What became of a file.
    Note(String),
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Message::Warning(text) => write!(out, "warning: {text}"),
            Message::Note(text) => write!(out, "note: {text}"),
        }
    }
}

type Listener = Box<dyn FnMut(&Message) + Send>;

/// Passes messages to the listener, and keeps the warnings for the outcome.
#[derive(Default)]
pub(super) struct Messages {
    listener: Option<Listener>,
    warnings: Vec<String>,
    known: HashSet<String>,
}

impl Messages {
    pub fn set_listener(&mut self, listener: Listener) {
        self.listener = Some(listener);
    }

    /// The listener hears a warning that recurs each time, and the outcome has it once.
    pub fn warn(&mut self, text: String) {
        if self.known.insert(text.clone()) {
            self.warnings.push(text.clone());
        }
        self.send(&Message::Warning(text));
    }

    /// Passes on the warnings that are new, for the engine gives all so far whenever it is asked.
    pub fn warn_once(&mut self, texts: impl IntoIterator<Item = String>) {
        for text in texts {
            if !self.known.contains(&text) {
                self.warn(text);
            }
        }
    }

    pub fn note(&mut self, text: String) {
        self.send(&Message::Note(text));
    }

    pub fn into_warnings(self) -> Vec<String> {
        self.warnings
    }

    fn send(&mut self, message: &Message) {
        self.listener.iter_mut().for_each(|listener| listener(message));
    }
}
