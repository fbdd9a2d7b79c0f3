//! How running a space can fail.

use std::fmt;

use spe_sim::WorkerPanic;

use crate::model::{CellIndex, Time};

#[derive(Debug)]
pub(crate) enum SpaceError {
    /// A rule failed. The text names the cell, the time, the rule and the neighbourhood.
    Rule {
        cell: CellIndex,
        text: String,
    },
    TimeOverflow {
        cell: String,
    },
    OutOfMemory {
        bytes: u64,
    },
    TooLarge {
        space: String,
        bytes: u64,
        available: u64,
    },
    LocalStore {
        space: String,
        rules: String,
        needed: usize,
    },
    /// Why a raster of a series cannot be read.
    Series(String),
    /// What is wrong with a snapshot.
    Snapshot(&'static str),
    Simd(kernels::Simd),
    Worker(WorkerPanic),
}

impl From<WorkerPanic> for SpaceError {
    fn from(panic: WorkerPanic) -> SpaceError {
        SpaceError::Worker(panic)
    }
}

impl fmt::Display for SpaceError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let megabytes = |bytes: &u64| bytes.div_ceil(1_000_000);
        match self {
            SpaceError::Rule { text, .. } | SpaceError::Series(text) => out.write_str(text),
            SpaceError::TimeOverflow { cell } => {
                write!(
                    out,
                    "{cell} is next due after {}, the latest time that a run can reach",
                    Time::MAX
                )
            }
            SpaceError::OutOfMemory { bytes } => {
                write!(
                    out,
                    "out of memory: the system refused {} MB more for the cells",
                    megabytes(bytes)
                )
            }
            SpaceError::TooLarge { space, bytes, available } => write!(
                out,
                "the space `{space}` needs at least {} MB of memory, and {} MB are available",
                megabytes(bytes),
                megabytes(available)
            ),
            SpaceError::LocalStore { space, rules, needed } => write!(
                out,
                "the rules [{rules}] of the space `{space}` need a local store of at least {}KiB",
                needed.div_ceil(1024)
            ),
            SpaceError::Snapshot(problem) => out.write_str(problem),
            SpaceError::Simd(simd) => {
                write!(out, "this processor lacks the instruction set {}", simd.name())
            }
            SpaceError::Worker(panic) => panic.fmt(out),
        }
    }
}

impl std::error::Error for SpaceError {}
