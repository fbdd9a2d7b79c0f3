//! How a command fails, and how it talks to the user.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use crate::output::{OutputError, STANDARD_OUTPUT};
use crate::{Error, LoadError};

/// The status of a command that SIGINT or SIGTERM ended.
pub const INTERRUPTED: u8 = 130;

/// Why a command did not do its work.
pub enum Fault {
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

impl Fault {
    /// The text of a flag does not parse, or names what the model lacks.
    pub fn in_flag(error: LoadError) -> Fault {
        let text = error.to_string();
        Fault::Usage(text.strip_prefix("error: ").unwrap_or(&text).to_owned())
    }

    /// Tells the user, and gives the exit status.
    pub fn report(self) -> ExitCode {
        let (status, text) = match self {
            Fault::Arguments(error) => {
                // As in `say`.
                let _ = error.print();
                return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
            }
            Fault::Usage(message) => (2, format!("error: {message}")),
            Fault::Load(error) => (1, error.to_string()),
            Fault::Run(message) => (1, format!("error: {message}")),
            Fault::Interrupted(message) => (INTERRUPTED, format!("Interrupted: {message}.")),
        };
        say(text);
        ExitCode::from(status)
    }
}

/// The cause, without the word `error`.
impl Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Fault::Arguments(error) => error.fmt(out),
            Fault::Usage(message) | Fault::Run(message) => out.write_str(message),
            Fault::Load(error) => out.write_str(error.to_string().trim_start_matches("error: ")),
            Fault::Interrupted(message) => out.write_str(message),
        }
    }
}

impl From<clap::Error> for Fault {
    fn from(error: clap::Error) -> Fault {
        Fault::Arguments(error)
    }
}

impl From<LoadError> for Fault {
    fn from(error: LoadError) -> Fault {
        Fault::Load(error)
    }
}

impl From<OutputError> for Fault {
    fn from(error: OutputError) -> Fault {
        Fault::Run(error.to_string())
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        match error {
            Error::Load(error) => Fault::Load(error),
            Error::Argument { message } => Fault::Usage(message),
            other => Fault::Run(other.to_string()),
        }
    }
}

/// The system would not give the command a thread.
pub fn no_thread(error: impl Display) -> Fault {
    Fault::Run(format!("cannot start a thread: {error}"))
}

/// Writes a line to standard error. If that fails there is nobody to tell, and no cause to stop.
pub fn say(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes to standard output. A reader such as `head` may leave when it has seen enough.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Fault> {
    let mut out = io::stdout().lock();
    let written = out.write_all(text.as_ref()).and_then(|()| out.flush());
    match written.map_err(|error| OutputError::new(Path::new(STANDARD_OUTPUT), error)) {
        Err(error) if !error.is_closed_pipe() => Err(error.into()),
        _ => Ok(()),
    }
}
