//! Following and cancelling a run from another thread.
//!
//! The run pays one store and two loads for each time that it finishes. All atomics here are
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
    /// Cancels the members of an ensemble, and not the ensemble.
    abandoned: Arc<AtomicBool>,
}

#[derive(Debug, Default)]
struct Progress {
    micros: AtomicU64,
    runs: AtomicU32,
    planned_runs: AtomicU32,
}

impl Monitor {
    pub(super) fn new() -> Monitor {
        Monitor { progress: Arc::default(), cancelled: Arc::default(), abandoned: Arc::default() }
    }

    /// One for the members of an ensemble, which is cancelled when this is.
    pub(super) fn of_members(&self) -> Monitor {
        Monitor { cancelled: self.cancelled.clone(), ..Monitor::new() }
    }

    /// A clone whose progress is its own, so that threads do not write to one place.
    pub(super) fn detached(&self) -> Monitor {
        Monitor { progress: Arc::default(), ..self.clone() }
    }

    pub(super) fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
    }

    /// The last simulated time that a single run has finished. In an ensemble it stays zero.
    pub fn time(&self) -> Time {
        Time::from_micros(self.progress.micros.load(Relaxed))
    }

    /// How many runs have finished. Under MPI, the first rank counts those of all.
    pub fn runs(&self) -> u32 {
        self.progress.runs.load(Relaxed)
    }

    /// Asks the run to end soon, between two times, with [`Ending::Cancelled`](crate::Ending). Its
    /// outputs are whole up to there, and its checkpoint is saved. An ensemble keeps the runs that
    /// have finished, up to the first that has not.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Whether the run has been asked to end.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed) | self.abandoned.load(Relaxed)
    }

    /// What [`Monitor::cancel`] sets, for a signal handler.
    pub(crate) fn cancel_flag(&self) -> Arc<AtomicBool> {
        self.cancelled.clone()
    }

    #[inline]
    pub(super) fn set_time(&self, time: Time) {
        self.progress.micros.store(time.as_micros(), Relaxed);
    }

    /// How many runs an ensemble has; 0 for a single run.
    pub(crate) fn planned_runs(&self) -> u32 {
        self.progress.planned_runs.load(Relaxed)
    }

    pub(super) fn plan_runs(&self, finished: u32, planned: u32) {
        self.progress.runs.store(finished, Relaxed);
        self.progress.planned_runs.store(planned, Relaxed);
    }

    pub(super) fn count_run(&self) {
        self.progress.runs.fetch_add(1, Relaxed);
    }
}
