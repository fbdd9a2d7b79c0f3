//! Why a result could not be written.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::STANDARD_OUTPUT;
use crate::Error;

/// A file that could not be written, and the cause.
#[derive(Debug)]
pub struct OutputError {
    path: PathBuf,
    cause: Cause,
}

/// What stands in the way of an output.
#[derive(Debug)]
pub enum Cause {
    /// The run reads the file.
    IsInput,
    /// Another output of the run goes to the file.
    IsOutput,
    /// Another process holds the file's lock.
    Busy,
    /// The system refused.
    Io(io::Error),
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Cause {
        Cause::Io(error)
    }
}

impl OutputError {
    /// `path` is the name as the user gave it.
    pub fn new(path: &Path, cause: impl Into<Cause>) -> OutputError {
        OutputError { path: path.to_owned(), cause: cause.into() }
    }

    /// Whether the output was a pipe, and its reader has left.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(&self.cause, Cause::Io(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

impl fmt::Display for OutputError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.path == Path::new(STANDARD_OUTPUT) {
            write!(f, "cannot write to standard output: ")?;
        } else {
            write!(f, "cannot write {}: ", self.path.display())?;
        }
        match &self.cause {
            Cause::IsInput => write!(f, "it is an input of this run"),
            Cause::IsOutput => write!(f, "another output of this run goes there"),
            Cause::Busy => write!(f, "another run is writing it"),
            Cause::Io(error) => match error.kind() {
                io::ErrorKind::BrokenPipe => write!(f, "the pipe was closed by its reader"),
                io::ErrorKind::StorageFull => write!(f, "the disk is full"),
                io::ErrorKind::NotFound => write!(f, "its folder does not exist"),
                io::ErrorKind::IsADirectory => write!(f, "it is a folder"),
                _ => write!(f, "{error}"),
            },
        }
    }
}

impl std::error::Error for OutputError {}

impl From<OutputError> for Error {
    fn from(error: OutputError) -> Error {
        Error::Output { path: error.path.clone(), cause: error.into() }
    }
}
