//! Runs the small rounds of a sparse model ahead of their time, many to a batch.
//!
//! A round that wakes ten cells spends most of its time on what any round costs. But no cell can
//! schedule anything sooner than the least delay, so all emissions within a *window* of that length
//! are known when it starts, unless they are called off. Each thread takes a [`band`] of tiles,
//! and lists and sorts its emissions once ([`docket`]). Then rounds that lie [apart](distance) emit
//! one after another, and the cells that they wake are evaluated together, each at its own time.
//!
//! A round is left for its time if it is large, near another band, or near a ghost or a link, where
//! anything may happen at any time; and so is each later one near a round that is left. What the
//! others have to tell waits as [`foregone`] rounds, so the coordinators see all in their order.
//!
//! The programs must not read the time, draw, send or fail. They may have a rule of delay 0 that
//! only keeps a cell's value, as most inertial models do. The round that it causes changes nothing
//! (see [`Foresight`](super::compile::Foresight)), so it is run at once, and only to be counted.

mod band;
mod cuts;
mod distance;
mod docket;
mod foregone;

use std::ops::Range;

use band::{Band, Kit, Orders};
use cuts::Cuts;
use distance::Distances;
use docket::Packing;
pub(super) use foregone::Collected;
use foregone::Foregone;
pub(crate) use foregone::RoundKey;
use kernels::fsk::Tick;
use spe_sim::Pool;

use super::place::Tile;
use super::state::Cells;
use super::transition::Shared;
use super::{Space, SpaceError};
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
    /// Worked out for the first window.
    distances: Option<Distances>,
    cuts: Cuts,
    /// Those with something due in the window.
    tiles: Vec<Tile>,
    /// One for each band.
    kits: Vec<Kit>,
    pub foregone: Foregone,
}

impl Space {
    /// For the present programs.
    pub(super) fn plan_windows(&mut self) {
        let zones = self.routines.iter().zip(&self.roster.recipes);
        let zones = zones.filter(|zone| zone.1.this_port.is_none());
        let delays: Option<Vec<_>> = zones.map(|zone| zone.0.plain_delays()).collect();
        let delays = Vec::from_iter(delays.into_iter().flatten().flatten().map(Time::as_micros));
        // Without inputs, every time is a sum of delays.
        let has_many_times = |&least: &u64| {
            let has_grain = |parts: u64| {
                delays.iter().all(|delay| (delay % least * parts).is_multiple_of(least))
            };
            !self.links.handlers.is_empty() || !(1..LEAST_ROUNDS as u64).any(has_grain)
        };
        let is_fit = self.changes_take_time && !self.book.has_draws && Distances::fit(&self.grid);
        let least = delays.iter().copied().min().filter(|_| is_fit).filter(has_many_times);
        self.ahead.window = least.map(|least| least.min(Packing::longest_window(&self.grid)));
    }

    /// Before the `collect` of a round that will never be undone, may run rounds from that one on
    /// and before `bound`. Returns whether it did. The cells cannot then be read or saved until
    /// [`Space::last_foregone`] has passed.
    #[inline]
    pub fn run_ahead(
        &mut self,
        now: Round,
        bound: Time,
        is_watched: bool,
        pool: &mut Pool,
    ) -> Result<bool, SpaceError> {
        let start = now.time.as_micros();
        match self.ahead.window {
            Some(window)
                if start >= self.ahead.resume_at
                    && now.number == 0
                    && Time::ZERO < now.time
                    && now.time < bound =>
            {
                // Nodes that cut their windows alike work on them at the same time.
                let end = (start - start % window + window).min(bound.as_micros());
                self.run_window(Tick(start)..Tick(end), is_watched, pool)
            }
            _ => Ok(false),
        }
    }

    #[inline(never)]
    fn run_window(
        &mut self,
        span: Range<Tick>,
        is_watched: bool,
        pool: &mut Pool,
    ) -> Result<bool, SpaceError> {
        debug_assert!(!self.state.private.history.is_recording());
        self.times.find_before(span.end, &mut self.ahead.tiles);
        let bands = self.run_bands(span.clone(), is_watched, pool)?;

        let Ahead { tiles, kits, foregone, cuts, distances, .. } = &mut self.ahead;
        let (kits, mut listed, mut emitted) = (&mut kits[..bands], 0, 0);
        for tile in
            tiles.iter().copied().chain(kits.iter_mut().flat_map(|kit| kit.desk.moved.drain(..)))
        {
            self.times.set(tile.0, self.state.private.tile_due(tile));
        }
        for kit in &mut *kits {
            listed += kit.docket.entries.len();
            emitted += std::mem::take(&mut kit.emissions);
            self.counters.transitions += std::mem::take(&mut kit.desk.transitions) as u64;
        }
        self.counters.emissions += emitted as u64;
        foregone.replace(kits.iter_mut().map(|kit| &mut kit.foregone));
        let margin = distances.as_ref().map_or(0, Distances::margin);
        let counts = kits.iter().map(|kit| kit.docket.entries.len());
        cuts.redraw(tiles, counts, margin, pool.threads(), self.settings.host_cells);

        let ahead = &mut self.ahead;
        let has_paid = 2 * emitted > listed;
        ahead.patience = if has_paid { 0 } else { (2 * ahead.patience + 1).min(MOST_PATIENCE) };
        let pause = (ahead.patience / 2).saturating_mul(ahead.window.unwrap_or(0));
        ahead.resume_at = span.end.0.saturating_add(pause);
        Ok(emitted > 0)
    }

    /// Returns how many there were.
    fn run_bands(
        &mut self,
        span: Range<Tick>,
        is_watched: bool,
        pool: &mut Pool,
    ) -> Result<usize, SpaceError> {
        let Ahead { tiles, kits, cuts, distances, .. } = &mut self.ahead;
        let orders = Orders {
            shared: Shared {
                isa: self.isa,
                grid: &self.grid,
                roster: &self.roster,
                routines: &self.routines,
                shown: &[],
                wake: &self.wake,
                excused: &[],
                now: span.start,
                moment: Default::default(),
                warns: false,
            },
            schema: &self.schema,
            footprint: &self.footprint,
            distances: distances
                .get_or_insert_with(|| Distances::new(&self.grid, &self.halo, &self.links)),
            packing: Packing::new(&self.grid, span.start),
            end: span.end,
            is_watched,
        };
        kits.resize_with(kits.len().max(cuts.bands()), Kit::default);
        let mut rest = Cells::new(&mut self.state.shown, &mut self.state.private);
        let mut activity = &mut self.activity[..];
        let band = |((tiles, end), kit): ((_, Option<Tile>), _)| {
            let end = end.unwrap_or(Tile(self.grid.tiles));
            let blocks = end.block(0).0 - rest.first_site().block().0;
            let activity = activity.split_off_mut(..blocks).unwrap_or_default();
            Band::new(&orders, tiles, rest.split_off(end, None), end, activity, kit)
        };
        let mut bands = Vec::from_iter(cuts.split(tiles).zip(kits).map(band));
        pool.for_each_in_store(&mut bands, Band::run)?;
        Ok(bands.len())
    }

    /// The time of the last round that has run ahead and has not been collected.
    pub fn last_foregone(&self) -> Option<Time> {
        self.ahead.foregone.last().map(|key| key.round().time)
    }

    /// Hands over all such rounds, in order, in place of collecting each. Their changes are lost.
    pub fn skip_foregone(&mut self) -> &[RoundKey] {
        self.ahead.foregone.skip_all()
    }
}
