//! Counts the rounds that are final and tells the observer of them, for one node or for several.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::schedule::Due;
use super::space::Commit;
use super::{CellChange, Observer};
use crate::error::Error;
use crate::model::{Round, SpaceInfo, Time};

/// How far the run has come.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Clock {
    /// The time of the last round; never, before the first.
    pub time: Due,
    /// The rounds at that time, and in all.
    rounds_now: u32,
    pub rounds: u64,
}

impl Clock {
    pub const START: Clock = Clock { time: Due::NEVER, rounds_now: 0, rounds: 0 };

    /// When a time has ended, after so many rounds in all.
    pub fn after(time: Time, rounds: u64) -> Clock {
        Clock { time: Due::at(time), rounds_now: 1, rounds }
    }

    /// Whether a round has begun.
    pub fn has_reached(&self, round: Round) -> bool {
        self.time.time().is_some_and(|time| round < Round { time, number: self.rounds_now })
    }

    /// The next round, if that is at this time.
    #[inline]
    pub fn next_at(&self, time: Time) -> Round {
        Round { time, number: if self.time == Due::at(time) { self.rounds_now } else { 0 } }
    }
}

pub(super) struct Committer<'a> {
    pub clock: &'a mut Clock,
    pub observer: &'a mut dyn Observer,
    /// Whether the observer is yet to be told that the clock's time is finished.
    is_open: bool,
    pub was_stopped: bool,
    /// The observer's. Nothing is told after it.
    pub error: Option<Error>,
}

impl<'a> Committer<'a> {
    pub fn new(clock: &'a mut Clock, observer: &'a mut dyn Observer) -> Self {
        Committer { clock, observer, is_open: false, was_stopped: false, error: None }
    }

    /// Whether the observer has asked for the end, or has failed.
    #[inline]
    pub fn must_end(&self) -> bool {
        self.was_stopped || self.error.is_some()
    }

    /// Says that no round is left before a time.
    #[inline]
    pub fn finish_before(&mut self, next: Due) {
        if self.is_open && self.clock.time < next && self.error.is_none() {
            self.is_open = false;
            match self.observer.time_finished(self.clock.time.time().unwrap_or_default()) {
                Ok(flow) => self.was_stopped |= flow.is_break(),
                Err(failure) => self.error = Some(Error::Observer(failure)),
            }
        }
    }

    /// Begins the next round. This is the only place where time moves.
    #[inline]
    pub fn begin(&mut self, round: Round) {
        debug_assert_eq!(round, self.clock.next_at(round.time));
        let rounds = self.clock.rounds + 1;
        *self.clock = Clock { time: Due::at(round.time), rounds_now: round.number + 1, rounds };
        self.is_open = true;
    }
}

/// For the rounds that one space runs by itself.
pub(super) struct SpaceCommitter<'a, 'b> {
    pub committer: &'a mut Committer<'b>,
    pub space: SpaceInfo<'a>,
}

impl Commit for SpaceCommitter<'_, '_> {
    #[inline]
    fn round(&mut self, round: Round, changes: &[CellChange]) -> ControlFlow<()> {
        let committer = &mut *self.committer;
        committer.finish_before(Due::at(round.time));
        if committer.must_end() {
            return ControlFlow::Break(());
        }
        committer.begin(round);
        if !changes.is_empty()
            && let Err(failure) = committer.observer.cells_changed(round, self.space, changes)
        {
            committer.error = Some(Error::Observer(failure));
        }
        ControlFlow::Continue(())
    }
}
