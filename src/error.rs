//! What can go wrong between a model and its results.

use std::fmt;
use std::path::PathBuf;

use crate::lang::LoadError;
use crate::model::{Origin, Time};

/// Why an atomic model or an observer could not go on. `?` makes one from any error, and
/// `.into()` from a string.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Why a model could not be built, started, run or read. It prints as a whole message.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The model's files are at fault.
    Load(LoadError),
    /// The model uses atomic classes that the [`Registry`](crate::Registry) lacks.
    #[non_exhaustive]
    UnknownClasses {
        /// Each class once, as first written.
        classes: Vec<String>,
        /// The classes that the registry has.
        known: Vec<String>,
    },
    /// A component, a parameter or a link is at fault.
    #[non_exhaustive]
    Model {
        /// The model file, or the Rust file that built the part.
        file: String,
        /// Counted from 1.
        line: u32,
        /// What is wrong there.
        message: String,
    },
    /// A call named something that the model lacks, or gave a value that cannot be used.
    #[non_exhaustive]
    Argument {
        /// What is wrong with it.
        message: String,
    },
    /// A cell space could not be set up, or met a fault in its rules.
    #[non_exhaustive]
    Space {
        /// The space's name.
        name: String,
        /// The whole account, with the cell, time and rule where there are any.
        cause: Failure,
    },
    /// An atomic model failed, panicked, or scheduled itself past [`Time::MAX`].
    #[non_exhaustive]
    Atomic {
        /// The atomic's name.
        name: String,
        /// When it failed.
        time: Time,
        /// What it returned.
        cause: Failure,
    },
    /// Delays of 0 kept time from advancing for [`Options::round_limit`](crate::Options) rounds.
    #[non_exhaustive]
    RoundLimit {
        /// The time that never ended.
        time: Time,
        /// The limit.
        rounds: u32,
        /// A cell or an atomic that was still due.
        busy: String,
    },
    /// A node of a run on several could not go on.
    #[non_exhaustive]
    Node {
        /// Which node, and why.
        message: String,
    },
    /// A checkpoint could not be written, or read.
    #[non_exhaustive]
    Checkpoint {
        /// The file.
        path: PathBuf,
        /// The whole account.
        message: String,
    },
    /// An output of a [`Run`](crate::Run) could not be written, or continued.
    #[non_exhaustive]
    Output {
        /// The file.
        path: PathBuf,
        /// The whole account.
        cause: Failure,
    },
    /// A run of an ensemble failed: the first that did, in their order.
    #[non_exhaustive]
    Member {
        /// Its seed.
        seed: u64,
        /// Its number, the row of its scenario and its macros; empty if only seeds differ.
        scenario: String,
        /// Its [`Error`], or under MPI the message of that.
        cause: Failure,
    },
    /// The system refused a thread or another resource.
    #[non_exhaustive]
    System {
        /// What it refused, and why.
        message: String,
    },
    /// The observer failed.
    Observer(Failure),
    /// An earlier error left the simulation within a round, so it cannot go on.
    Halted,
}

impl Error {
    pub(crate) fn argument(message: impl Into<String>) -> Error {
        Error::Argument { message: message.into() }
    }

    /// How messages name a run of an ensemble.
    pub(crate) fn member_label(seed: u64, scenario: &str) -> String {
        match scenario {
            "" => format!("with --seed {seed}"),
            _ => format!("in {scenario}, with --seed {seed}"),
        }
    }

    pub(crate) fn at(origin: &Origin, message: String) -> Error {
        Error::Model { file: origin.file.to_string(), line: origin.line, message }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Load(error) => error.fmt(out),
            Error::UnknownClasses { classes, known } => write!(
                out,
                "the model needs atomic classes that are not registered: {}\n\
                 The registered classes are {}. To supply one, implement `mads::Atomic` in Rust \
                 and add it with `Registry::register`: see docs/library.md.",
                quoted_list(classes),
                quoted_list(known),
            ),
            Error::Model { file, line, message } => write!(out, "{file}:{line}: {message}"),
            Error::Argument { message }
            | Error::Node { message }
            | Error::System { message }
            | Error::Checkpoint { message, .. } => out.write_str(message),
            Error::Space { cause, .. } | Error::Output { cause, .. } | Error::Observer(cause) => {
                cause.fmt(out)
            }
            Error::Member { seed, scenario, cause } => {
                let (label, cause) = (Error::member_label(*seed, scenario), cause.to_string());
                write!(out, "{label}: {}", cause.strip_prefix("error: ").unwrap_or(&cause))
            }
            Error::Atomic { name, time, cause } => {
                write!(out, "atomic `{name}` failed at {time}: {cause}")
            }
            Error::RoundLimit { time, rounds, busy } => write!(
                out,
                "time does not advance: {rounds} rounds ran at {time}, and delays of 0 lead to \
                 yet another. Give the cycle a delay, or raise the round limit.\nStill due: {busy}"
            ),
            Error::Halted => out.write_str("the simulation cannot go on after an error"),
        }
    }
}

impl std::error::Error for Error {}

impl From<LoadError> for Error {
    fn from(error: LoadError) -> Error {
        Error::Load(error)
    }
}

/// Names for a message: "`a`, `b`", or "none".
pub(crate) fn quoted_list(names: impl IntoIterator<Item = impl fmt::Display>) -> String {
    let names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if names.is_empty() { "none".into() } else { names.join(", ") }
}
