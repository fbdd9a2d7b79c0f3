//! On the first node: from the committed output of all nodes to the calls of the observer.

use std::time::Instant;

use hybrid::{Ending, Outcome, Rank, Stamp};

use super::process::round_of;
use super::{fault, record};
use crate::engine::node_coordinator::Clock;
use crate::engine::{Observer, Stop};
use crate::error::Error;
use crate::model::{Model, Time};

pub(super) struct Teller<'a> {
    model: &'a Model,
    clock: &'a mut Clock,
    observer: &'a mut dyn Observer,
    /// The time of the last round, until the observer has been told that it is finished.
    open: Option<Time>,
    was_stopped: bool,
    /// When the nodes should pause, if at all.
    pub pause_at: Option<Instant>,
    /// The observer's. The nodes are brought to a halt, so that they can still be read.
    error: Option<Error>,
}

impl<'a> Teller<'a> {
    pub fn new(model: &'a Model, clock: &'a mut Clock, observer: &'a mut dyn Observer) -> Self {
        Teller {
            model,
            clock,
            observer,
            open: None,
            was_stopped: false,
            pause_at: None,
            error: None,
        }
    }

    #[inline]
    fn finish_time_before(&mut self, stamp: Stamp) {
        if let Some(time) = self.open.take_if(|time| time.as_micros() < stamp.ticks) {
            match self.observer.time_finished(time) {
                Ok(flow) => self.was_stopped |= flow.is_break(),
                Err(failure) => self.error = Some(Error::Observer(failure)),
            }
        }
    }

    fn must_end(&self) -> bool {
        self.was_stopped || self.error.is_some()
    }

    /// Why the run ended; `None` if it only paused.
    pub fn finish(mut self, ended: Result<Outcome, hybrid::Error>) -> Result<Option<Stop>, Error> {
        match ended {
            Ok(_) => self.finish_time_before(Stamp::NEVER),
            Err(hybrid::Error::Fault { stamp, .. }) => self.finish_time_before(stamp),
            Err(hybrid::Error::Failed { .. }) => {}
        }
        match (self.error, ended) {
            (Some(error), _) => Err(error),
            (None, Err(hybrid::Error::Fault { stamp, fault, .. })) => {
                Err(fault::into_error(self.model, stamp, fault))
            }
            (None, Err(failure)) => Err(fault::failed(failure)),
            (None, Ok(_)) if self.was_stopped => Ok(Some(Stop::Observer)),
            (None, Ok(Outcome { ending: Ending::Quiet, .. })) => Ok(Some(Stop::Idle)),
            (None, Ok(Outcome { ending: Ending::Bound, .. })) => Ok(Some(Stop::Until)),
            (None, Ok(_)) => Ok(None),
        }
    }
}

impl hybrid::Observer for Teller<'_> {
    fn output(&mut self, stamp: Stamp, parts: &[(Rank, &[u8])]) -> Result<(), String> {
        self.finish_time_before(stamp);
        if self.error.is_none() {
            let round = self.clock.tick(round_of(stamp).time);
            debug_assert_eq!(round, round_of(stamp));
            if parts.iter().any(|&(_, account)| account != record::BARE_ROUND) {
                let accounts = parts.iter().map(|&(_, account)| account);
                self.error = record::tell(self.model, round, accounts, self.observer).err();
            }
            self.open = self.error.is_none().then_some(round.time);
        }
        Ok(())
    }

    fn stops_after(&mut self, ticks: u64) -> bool {
        self.finish_time_before(Stamp::after(ticks));
        self.must_end()
    }

    fn progress(&mut self, committed: Stamp) {
        self.finish_time_before(committed);
    }

    fn wants_pause(&mut self) -> bool {
        self.must_end() || self.pause_at.is_some_and(|instant| Instant::now() >= instant)
    }
}
