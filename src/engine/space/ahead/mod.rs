//! Runs the small rounds of a sparse model ahead of their time, many to a batch.
//!
//! A round that wakes ten cells spends most of its time on what any round costs. But no cell can
//! schedule anything sooner than the least delay, so all emissions within a *window* of that length
//! are known when it starts, unless they are called off. They are listed and sorted once
//! ([`docket`]). Then rounds that lie [apart](distance) emit one after another, and the cells that
//! they wake are evaluated together, each at its own time.
//!
//! A round is left for its time if it is large, or near a ghost or a link, where anything may
//! happen at any time; and so is each later one near a round that is left. What the others have
//! to tell waits as [`foregone`] rounds, so the coordinators see every round in its order.
//!
//! The programs must not read the time, draw, send or fail. They may have a rule of delay 0 that
//! only keeps a cell's value, as most inertial models do. The round that it causes changes nothing
//! (see [`Foresight`](super::compile::Foresight)), so it is run at once, and only to be counted.

mod batch;
mod distance;
mod docket;
mod foregone;

use distance::Distances;
use docket::Docket;
pub(super) use foregone::Foregone;
pub(crate) use foregone::RoundKey;
use kernels::fsk::Tick;
use spe_sim::Pool;

use super::Space;
use crate::model::{Round, Time};

/// With fewer rounds in a window, listing them does not pay.
const LEAST_ROUNDS: usize = 4;
/// After a window that did not pay, twice as many are passed over as the last time, up to this.
const MOST_PATIENCE: u64 = 4096;

#[derive(Default)]
pub(super) struct Ahead {
    /// The least delay but 0, in microseconds; `None` if the programs cannot run ahead.
    window: Option<u64>,
    /// In microseconds: the next window starts no sooner.
    resume_at: u64,
    patience: u64,
    docket: Docket,
    /// Worked out for the first window that needs them.
    distances: Option<Box<Distances>>,
    pub foregone: Foregone,
}

impl Space {
    /// For the present programs.
    pub(super) fn plan_windows(&mut self) {
        let zones = self.routines.iter().zip(&self.roster.recipes);
        let zones = zones.filter(|zone| zone.1.this_port.is_none());
        let least = zones.map(|zone| zone.0.least_delay()).min().flatten();
        let is_fit = self.changes_take_time && !self.book.has_draws && Distances::fit(&self.grid);
        let least = least.filter(|_| is_fit).map(Time::as_micros);
        self.ahead.window = least.map(|least| least.min(Docket::longest_window(&self.grid)));
    }

    /// Before the `collect` of a round, may run rounds from that one on and before `bound`. Until
    /// [`Space::last_foregone`] has passed, its cells cannot be read or saved. No round of the
    /// present history may be undone afterwards. Returns whether it did.
    #[inline]
    pub fn run_ahead(
        &mut self,
        now: Round,
        bound: Time,
        is_watched: bool,
        pool: &mut Pool,
    ) -> bool {
        let start = now.time.as_micros();
        match self.ahead.window {
            Some(window) if start >= self.ahead.resume_at && now.number == 0 && start > 0 => {
                // Nodes that cut their windows alike work on them at the same time.
                let end = (start - start % window + window).min(bound.as_micros());
                start < end && self.run_window(Tick(start)..Tick(end), is_watched, pool)
            }
            _ => false,
        }
    }

    #[inline(never)]
    fn run_window(
        &mut self,
        span: std::ops::Range<Tick>,
        is_watched: bool,
        pool: &mut Pool,
    ) -> bool {
        debug_assert!(!self.state.private.history.is_recording());
        let mut docket = std::mem::take(&mut self.ahead.docket);
        docket.fill(self.isa, &self.grid, &self.times, &self.state.private, span.clone());
        let mut emitted = 0;
        if docket.rounds(0).filter(|round| batch::is_small(round)).nth(LEAST_ROUNDS - 1).is_some() {
            let mut distances =
                self.ahead.distances.take().unwrap_or_else(|| {
                    Box::new(Distances::new(&self.grid, &self.halo, &self.links))
                });
            self.ahead.foregone.clear();
            emitted = self.run_docket(&mut docket, &mut distances, is_watched, pool);
            self.ahead.distances = Some(distances);
            docket.tidy(self.isa, &mut self.times, &mut self.state.private);
        }
        let ahead = &mut self.ahead;
        let has_paid = 2 * emitted > docket.len();
        ahead.patience = if has_paid { 0 } else { (2 * ahead.patience + 1).min(MOST_PATIENCE) };
        let pause = (ahead.patience / 2).saturating_mul(span.end.0 - span.start.0);
        (ahead.resume_at, ahead.docket) = (span.end.0.saturating_add(pause), docket);
        emitted > 0
    }

    /// The time of the last round that has run ahead and has not been collected.
    pub fn last_foregone(&self) -> Option<Time> {
        self.ahead.foregone.last().map(|key| key.round().time)
    }

    /// Hands over all such rounds, in order, in place of collecting each. Their changes are lost.
    pub fn skip_foregone(&mut self) -> impl ExactSizeIterator<Item = RoundKey> {
        self.ahead.foregone.skip_all()
    }
}
