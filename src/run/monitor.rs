//! Following and cancelling a run from another thread.
//!
//! The run pays one store and one load for each time that it finishes. All atomics here are
//! `Relaxed`, because none of them guards other data.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use crate::Time;

/// Follows and cancels the [`Run`](crate::Run) that gave it. Clones share that run, and any thread
/// may hold one.
#[derive(Clone, Debug)]
pub struct Monitor {
    progress: Arc<Progress>,
    cancelled: Arc<AtomicBool>,
}

#[derive(Debug, Default)]
struct Progress {
    micros: AtomicU64,
    runs: AtomicU32,
}

impl Monitor {
    pub(super) fn new() -> Monitor {
        Monitor { progress: Arc::default(), cancelled: Arc::default() }
    }

    /// The last simulated time that a single run has finished. In an ensemble it stays zero.
    pub fn time(&self) -> Time {
        Time::from_micros(self.progress.micros.load(Relaxed))
    }

    /// How many runs have finished. Under MPI, each rank counts its own.
    pub fn runs(&self) -> u32 {
        self.progress.runs.load(Relaxed)
    }

    /// Asks the run to end soon, between two times, with [`Ending::Cancelled`](crate::Ending). Its
    /// outputs are whole up to there, and its checkpoint is saved. An ensemble keeps the runs that
    /// have finished, up to the first seed that has not.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Whether the run has been asked to end.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// What [`Monitor::cancel`] sets, for a signal handler.
    pub(crate) fn cancel_flag(&self) -> Arc<AtomicBool> {
        self.cancelled.clone()
    }

    #[inline]
    pub(super) fn set_time(&self, time: Time) {
        self.progress.micros.store(time.as_micros(), Relaxed);
    }

    pub(super) fn count_run(&self) {
        self.progress.runs.fetch_add(1, Relaxed);
    }
}
