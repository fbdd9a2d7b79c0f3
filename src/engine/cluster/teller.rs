//! On the first node: from the committed output of all nodes to the calls of the observer.

use std::time::Instant;

use hybrid::{Ending, Outcome, Rank, Stamp};

use super::bare::{self, BareRounds};
use super::process::round_of;
use super::{fault, record};
use crate::engine::node_coordinator::Clock;
use crate::engine::space::RoundKey;
use crate::engine::{Observer, Stop};
use crate::error::Error;
use crate::model::{Model, Round, Time};

pub(super) struct Teller<'a> {
    model: &'a Model,
    clock: &'a mut Clock,
    observer: &'a mut dyn Observer,
    /// The time of the last round, until the observer has been told that it is finished.
    open: Option<Time>,
    bare: BareRounds,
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
            bare: BareRounds::default(),
            was_stopped: false,
            pause_at: None,
            error: None,
        }
    }

    /// Tells all that comes before a stamp.
    fn catch_up(&mut self, stamp: Stamp) {
        let first_later = round_of(Stamp { step: stamp.step.saturating_add(1), ..stamp });
        let end = (stamp.ticks <= Time::MAX.as_micros()).then_some(first_later);
        let mut bare = std::mem::take(&mut self.bare);
        bare.take_before(end).for_each(|round| self.begin(round));
        self.bare = bare;
        self.finish_time_before(stamp.ticks);
    }

    /// A round that one node has run ahead may have had something to tell on another.
    #[inline]
    fn begin(&mut self, round: Round) {
        self.finish_time_before(round.time.as_micros());
        if self.error.is_none() && !self.clock.has_reached(round) {
            let begun = self.clock.tick(round.time);
            debug_assert_eq!(begun, round);
            self.open = Some(round.time);
        }
    }

    #[inline]
    fn finish_time_before(&mut self, ticks: u64) {
        if let Some(time) = self.open.take_if(|time| time.as_micros() < ticks) {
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
            Ok(_) => self.catch_up(Stamp::NEVER),
            Err(hybrid::Error::Fault { stamp, .. }) => self.catch_up(stamp),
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
        let (round, mut is_bare) = (round_of(stamp), true);
        for &(_, account) in parts {
            let (rounds, rest) = bare::split(account);
            self.bare.add_list(rounds);
            is_bare &= rest.is_empty() || rest == record::BARE_ROUND;
        }
        if let Some(key) = RoundKey::new(round).filter(|_| is_bare) {
            self.bare.add(key);
            if self.bare.are_many() {
                self.catch_up(stamp);
            }
            return Ok(());
        }
        self.catch_up(stamp);
        self.begin(round);
        if self.error.is_none() {
            let accounts = parts.iter().map(|&(_, account)| bare::split(account).1);
            self.error = record::tell(self.model, round, accounts, self.observer).err();
            self.open = self.open.filter(|_| self.error.is_none());
        }
        Ok(())
    }

    fn stops_after(&mut self, ticks: u64) -> bool {
        self.catch_up(Stamp::after(ticks));
        self.must_end()
    }

    fn progress(&mut self, committed: Stamp) {
        self.catch_up(committed);
    }

    fn wants_pause(&mut self) -> bool {
        self.must_end() || self.pause_at.is_some_and(|instant| Instant::now() >= instant)
    }
}
