//! Turning a job's panic into an error.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A job panicked. Where several did, this is the first in the list, whichever thread ran it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WorkerPanic {
    /// The job's place in the list.
    pub job: usize,
    /// What the panic said.
    pub message: String,
}

impl WorkerPanic {
    /// Runs one job. The error tells the caller that its data may be half changed.
    #[inline]
    pub(crate) fn catch(job: usize, work: impl FnOnce()) -> Result<(), WorkerPanic> {
        catch_unwind(AssertUnwindSafe(work))
            .map_err(|payload| WorkerPanic { job, message: message(payload) })
    }
}

#[cold]
fn message(payload: Box<dyn Any + Send>) -> String {
    match payload.downcast::<String>() {
        Ok(text) => *text,
        Err(payload) => match payload.downcast::<&str>() {
            Ok(text) => (*text).into(),
            Err(payload) => {
                // Dropping a value of unknown type could panic again, and end the worker.
                std::mem::forget(payload);
                "a panic with no message".into()
            }
        },
    }
}

impl fmt::Display for WorkerPanic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "a worker panicked: {}", self.message)
    }
}

impl std::error::Error for WorkerPanic {}
