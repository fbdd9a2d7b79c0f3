//! How a command fails, and how it talks to the user.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::path::Path;

use crate::output::{OutputError, STANDARD_OUTPUT};
use crate::{Error, LoadError};

/// The status of a command that a signal ended.
pub const INTERRUPTED: u8 = 130;

/// Why a command did not do its work.
pub enum CommandError {
    /// The line does not parse, or asks for help.
    Arguments(clap::Error),
    /// The flags do not suit each other, the model or the machine.
    Usage(String),
    /// An input is at fault.
    Load(LoadError),
    /// The run or an output failed.
    Run(String),
    /// A signal came before there was any result.
    Interrupted(&'static str),
}

impl CommandError {
    /// Tells the user, and gives the exit status.
    pub fn report(self) -> u8 {
        let (status, text) = match self {
            CommandError::Arguments(error) => {
                // As in `say`.
                let _ = error.print();
                return if error.use_stderr() { 2 } else { 0 };
            }
            CommandError::Usage(message) => (2, format!("error: {message}")),
            CommandError::Load(error) => (1, error.to_string()),
            CommandError::Run(message) => (1, format!("error: {message}")),
            CommandError::Interrupted(message) => (INTERRUPTED, format!("Interrupted: {message}.")),
        };
        say(text);
        status
    }
}

/// The cause, without the word `error`.
impl Display for CommandError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            CommandError::Arguments(error) => error.fmt(out),
            CommandError::Usage(message) | CommandError::Run(message) => out.write_str(message),
            CommandError::Load(error) => {
                out.write_str(error.to_string().trim_start_matches("error: "))
            }
            CommandError::Interrupted(message) => out.write_str(message),
        }
    }
}

impl From<clap::Error> for CommandError {
    fn from(error: clap::Error) -> CommandError {
        CommandError::Arguments(error)
    }
}

impl From<LoadError> for CommandError {
    fn from(error: LoadError) -> CommandError {
        CommandError::Load(error)
    }
}

impl From<OutputError> for CommandError {
    fn from(error: OutputError) -> CommandError {
        CommandError::Run(error.to_string())
    }
}

impl From<Error> for CommandError {
    fn from(error: Error) -> CommandError {
        match error {
            Error::Load(error) => CommandError::Load(error),
            Error::Argument { message } => CommandError::Usage(message),
            other => CommandError::Run(other.to_string()),
        }
    }
}

/// Writes a line to standard error. If that fails there is nobody to tell, and no cause to stop.
pub fn say(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes to standard output. A reader such as `head` may leave when it has seen enough.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), CommandError> {
    let mut out = io::stdout().lock();
    let written = out.write_all(text.as_ref()).and_then(|()| out.flush());
    match written.map_err(|error| OutputError::new(Path::new(STANDARD_OUTPUT), error)) {
        Err(error) if !error.is_closed_pipe() => Err(error.into()),
        _ => Ok(()),
    }
}
