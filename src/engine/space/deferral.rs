//! Evaluates the cells of several small rounds in one batch.
//!
//! A round that wakes ten cells spends most of its time on what any batch costs. So its cells may
//! wait while later rounds emit, as long as nothing can tell:
//!
//! - The next round comes within the least delay of the first that waits. Then no waiting cell can
//!   schedule anything before it.
//! - It emits in no tile near a waiting cell. Then it changes nothing that such a cell reads, wakes
//!   none of them again, and cannot be called off by one.
//! - The programs do not read the time, draw, send or fail.
//!
//! Emissions, and so all that observers see, keep their order. The exception is a rule of delay 0
//! that only keeps a cell's value, as most inertial models have. The round that it causes changes
//! nothing (see [`Foresight`]), so it can be made up for late and unseen.

use kernels::block::BLOCK;
use kernels::fsk::Tick;
use spe_sim::Pool;

use super::compile::Foresight;
use super::place::{Lanes, Tile};
use super::{Space, SpaceError};
use crate::model::{Round, Time};

/// About as many blocks as fill one gathered batch.
const MOST_BLOCKS: usize = 40;

#[derive(Default)]
pub(super) struct Deferral {
    /// The least delay but 0, in microseconds; or 0 if no cell may wait.
    window: u64,
    /// How many tiles away an emitter can wake a cell.
    reach: usize,
    /// The tiles near a cell with inputs, whose rounds do not wait: an input can leave a cell in a
    /// state that its own rules would change, so waking it is never idle.
    is_barred: Vec<bool>,
    /// For each tile that has waiting cells, the time of their round.
    pub woken_at: Vec<Tick>,
    lanes: Vec<Lanes>,
    /// They must be evaluated before a round at this time.
    deadline: Option<Tick>,
}

impl Space {
    /// For the present programs.
    pub(super) fn plan_deferral(&self) -> Deferral {
        let zones = self.routines.iter().zip(&self.roster.recipes);
        let least = zones
            .filter(|zone| zone.1.this_port.is_none())
            .map(|zone| zone.0.least_delay())
            .min()
            .flatten();
        let looks_ahead = Foresight::new(self.spec(), false, false).lookahead > Some(Time::ZERO);
        let is_apart = self.halo.is_empty() && self.links.outlets.is_empty();
        let Some(least) = least.filter(|_| looks_ahead && is_apart && !self.book.has_draws) else {
            return Deferral::default();
        };
        let farthest = self.grid.distances().into_iter().map(isize::unsigned_abs).max();
        let (reach, tiles) = (farthest.unwrap_or(0).div_ceil(BLOCK * BLOCK), self.grid.tiles);
        let mut is_barred = vec![false; tiles];
        for site in self.links.handlers.keys().filter_map(|&(cell, _)| self.grid.site_of(cell)) {
            is_barred[around(site.block().tile(), 2 * reach, tiles)].fill(true);
        }
        Deferral {
            window: least.as_micros(),
            reach,
            is_barred,
            woken_at: vec![Tick::NEVER; tiles],
            ..Deferral::default()
        }
    }

    /// As [`Space::transition`] in a round with no inputs. The caller goes on with each next round
    /// before `horizon`, or else calls [`Space::settle`]. Returns how many rounds it has made up for.
    #[inline]
    pub fn transition_soon(
        &mut self,
        now: Round,
        horizon: Time,
        pool: &mut Pool,
    ) -> Result<u64, SpaceError> {
        let Deferral { window, reach, ref is_barred, ref mut woken_at, .. } = self.deferral;
        if window == 0 {
            return self.transition(now, pool).map(|()| 0);
        }
        let (tick, tiles) = (Tick(now.time.as_micros()), self.grid.tiles);
        let mut deadline = self.deferral.deadline.unwrap_or(Tick(tick.0.saturating_add(window)));
        if !self.wake.pushes() || self.wake.emitters.iter().any(|blocks| is_barred[blocks.tile.0]) {
            // Cells that wait lie apart from this round's, so the order does not matter.
            self.transition(now, pool)?;
            return self.catch_up(tick, pool);
        }
        for blocks in &self.wake.emitters {
            woken_at[around(blocks.tile, reach, tiles)].fill(tick);
            let near = around(blocks.tile, 2 * reach, tiles);
            deadline = near
                .fold(deadline, |first, tile| first.min(self.state.private.tile_due(Tile(tile))));
        }
        self.wake.spread(self.isa, &mut self.woken);
        self.deferral.lanes.append(&mut self.woken.lanes);
        self.deferral.deadline = Some(deadline);
        let next = self.times.find_min_time();
        if next < deadline.min(Tick(horizon.as_micros())) && self.deferral.lanes.len() < MOST_BLOCKS
        {
            return Ok(0);
        }
        self.catch_up(tick, pool)
    }

    /// Ends a series of [`Space::transition_soon`] with the time of its last round. Returns how
    /// many rounds it has made up for.
    pub fn settle(&mut self, now: Time, pool: &mut Pool) -> Result<u64, SpaceError> {
        self.catch_up(Tick(now.as_micros() + 1), pool)
    }

    /// Evaluates the cells that wait, and runs the rounds that they cause before a time.
    #[inline(never)]
    fn catch_up(&mut self, before: Tick, pool: &mut Pool) -> Result<u64, SpaceError> {
        if self.deferral.deadline.take().is_none() {
            return Ok(0);
        }
        self.woken.clear();
        std::mem::swap(&mut self.woken.lanes, &mut self.deferral.lanes);
        self.evaluate_woken(None, pool, &[])?;
        let mut rounds = 0;
        while let missed = self.times.find_min_time()
            && missed < before
        {
            self.emit(missed, pool, false, None)?;
            self.transition(Round { time: Time::from_micros(missed.0), number: 1 }, pool)?;
            rounds += 1;
        }
        Ok(rounds)
    }
}

#[inline]
fn around(Tile(tile): Tile, reach: usize, tiles: usize) -> std::ops::Range<usize> {
    tile.saturating_sub(reach)..tiles.min(tile + reach + 1)
}
