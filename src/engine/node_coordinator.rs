//! The node coordinator: it advances time, round by round.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::flat_coordinator::FlatCoordinator;
use super::saving::Restoring;
use super::schedule::Due;
use super::space::Space;
use super::{Observer, Stop, spaces};
use crate::error::Error;
use crate::model::{Round, SpaceId, SpaceInfo, Time};

pub(super) struct NodeCoordinator {
    pub flat: FlatCoordinator,
    pub clock: Clock,
    pub round_limit: u32,
    /// While it takes up a saved run.
    pub restoring: Option<Restoring>,
}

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

    /// Begins the next round, which is at `time`. This is the only place where time moves.
    #[inline]
    pub fn tick(&mut self, time: Time) -> Round {
        let number = if self.time == Due::at(time) { self.rounds_now } else { 0 };
        *self = Clock { time: Due::at(time), rounds_now: number + 1, rounds: self.rounds + 1 };
        Round { time, number }
    }
}

impl NodeCoordinator {
    pub fn new(flat: FlatCoordinator, round_limit: u32) -> NodeCoordinator {
        NodeCoordinator { flat, clock: Clock::START, round_limit, restoring: None }
    }

    /// Runs whole times, up to and including `until`.
    pub fn run(&mut self, until: Time, observer: &mut dyn Observer) -> Result<Stop, Error> {
        // Round 1 of a time may be run ahead too, where the limit could not stop it.
        let may_run_ahead = !observer.stops_exactly() && self.round_limit > 1;
        let stop = self.run_rounds(until, may_run_ahead, observer)?;
        while let Some(last) = self.flat.spaces.all().filter_map(Space::last_foregone).max() {
            self.run_rounds(last, false, observer)?;
        }
        Ok(stop)
    }

    /// An observer that stops it may leave rounds that have run ahead and have not been told.
    fn run_rounds(
        &mut self,
        until: Time,
        may_run_ahead: bool,
        observer: &mut dyn Observer,
    ) -> Result<Stop, Error> {
        let mut next = self.flat.next();
        loop {
            let time = match next.time() {
                None => return Ok(Stop::Idle),
                Some(time) if time > until => return Ok(Stop::Until),
                Some(time) => time,
            };
            let mut now = self.clock.tick(time);
            if let Some(space) = self.flat.find_imminent(time) {
                match self.run_alone(space, now, until, may_run_ahead, observer)? {
                    ControlFlow::Continue(last) => now = last,
                    ControlFlow::Break(()) => return Ok(Stop::Observer),
                }
            } else {
                self.flat.emit(now, observer)?;
                self.flat.route(now, observer)?;
                self.flat.transition(now)?;
            }

            next = self.flat.next();
            if next != Due::at(now.time) {
                if observer.time_finished(now.time).map_err(Error::Observer)?.is_break() {
                    return Ok(Stop::Observer);
                }
            } else if self.clock.rounds_now >= self.round_limit {
                let busy = self.flat.describe_busy(Round { number: now.number + 1, ..now });
                return Err(Error::RoundLimit { time: now.time, rounds: self.round_limit, busy });
            }
        }
    }

    /// Runs the rounds from `now` on in which only this space is due and no link carries
    /// anything, without the schedules: a sparse model has millions of them. Returns the last
    /// round, whose end is the caller's to handle, unless the observer stopped the run.
    fn run_alone(
        &mut self,
        id: SpaceId,
        mut now: Round,
        until: Time,
        may_run_ahead: bool,
        observer: &mut dyn Observer,
    ) -> Result<ControlFlow<(), Round>, Error> {
        let flat = &mut self.flat;
        let horizon = flat.next_outside_spaces().min(Due::after(until));
        let (space, next_space) = flat.spaces.detach(id);
        let horizon = horizon.min(next_space);
        let info = SpaceInfo::new(&flat.model, id);
        let watched = observer.watches(info);
        let bound = Due::after(until).time().filter(|_| may_run_ahead).unwrap_or_default();

        let flow = loop {
            space
                .run_ahead(now, bound, watched, &mut flat.pool)
                .map_err(|error| spaces::fault(info, error))?;
            let watcher = watched.then_some(&mut *observer as _);
            spaces::collect(space, info, now, &mut flat.pool, watcher, &mut flat.cell_outputs)?;
            if !flat.cell_outputs.is_empty() {
                flat.adopt_emission(id, now.time);
                flat.route(now, observer)?;
                flat.transition(now)?;
                return Ok(ControlFlow::Continue(now));
            }
            space.transition(now, &mut flat.pool).map_err(|error| spaces::fault(info, error))?;

            let Some(next) = space.next_due().filter(|&next| Due::at(next) < horizon) else {
                break ControlFlow::Continue(now);
            };
            if next != now.time {
                if observer.time_finished(now.time).map_err(Error::Observer)?.is_break() {
                    break ControlFlow::Break(());
                }
            } else if self.clock.rounds_now >= self.round_limit {
                break ControlFlow::Continue(now);
            }
            now = self.clock.tick(next);
        };
        flat.spaces.attach(id, now.time);
        Ok(flow)
    }
}
