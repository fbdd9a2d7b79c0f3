//! A window of small rounds, which the shards run side by side and the host then commits.
//!
//! Each shard runs its interior, and the *seam* then runs what they have deferred. If either meets a
//! round that it cannot run, while another has run a later one, all is undone and the window is run
//! again with an earlier end.

use std::ops::ControlFlow;

use spe_sim::Pool;

use super::commit::{Commit, Limit, merge_window};
use super::shard::{Interior, Report, Role, Shard};
use super::state::VirtualTime;
use super::topology::Block;
use super::{CellChange, Context, Phase, Space, SpaceError, context};
use crate::model::Round;

/// One shard stops after about so many rounds, while its log is still in the cache.
const ROUNDS_ALONE: usize = 160;
/// Side by side, each aims at between so few and so many emissions.
const LEAST_EMISSIONS: f64 = 64.0;
const MOST_EMISSIONS: f64 = 400.0;
/// After a failure, twice as many chances are passed over as the last time, up to this.
const MOST_PATIENCE: u32 = 1024;

/// Spaces out the tries of something that keeps failing.
#[derive(Default)]
pub(super) struct Backoff {
    patience: u32,
    left: u32,
}

impl Backoff {
    /// Whether this chance is to be passed over.
    #[inline]
    pub fn waits(&mut self) -> bool {
        let waits = self.left > 0;
        self.left -= u32::from(waits);
        waits
    }

    pub fn fail(&mut self) {
        self.left = self.patience;
        self.patience = (2 * self.patience + 1).min(MOST_PATIENCE);
    }

    /// Passes over at least so many chances.
    pub fn pause(&mut self, chances: usize) {
        self.left = self.left.max(chances.try_into().unwrap_or(u32::MAX));
    }

    pub fn succeed(&mut self) {
        self.patience = 0;
    }
}

/// How long windows are. No result depends on it.
pub(super) struct WindowState {
    backoff: Backoff,
    /// Side by side: the microseconds of the next window, and the emissions that it aims at for each shard.
    span: f64,
    emissions: f64,
    seam: Option<Box<Shard>>,
    joined: Vec<CellChange>,
}

impl Default for WindowState {
    fn default() -> WindowState {
        let (backoff, seam, joined) = Default::default();
        WindowState { backoff, span: 1000.0, emissions: 4.0 * LEAST_EMISSIONS, seam, joined }
    }
}

/// For rounds that have been committed once already.
struct Repeat;

impl Commit for Repeat {
    fn round(&mut self, _: Round, _: &[CellChange]) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl Space {
    /// In place of a round at [`Space::next_due`] in which nothing else is active: may run that round
    /// and later ones. Returns whether it did.
    #[inline]
    pub fn run_window(
        &mut self,
        limit: Limit,
        pool: &mut Pool,
        commit: &mut impl Commit,
    ) -> Result<bool, SpaceError> {
        let (start, limit) = (self.shards.next(), limit.before(self.forcing.due));
        if self.phase != Phase::Finished || !self.traffic.is_quiet() || start >= limit.end() {
            return Ok(false);
        }
        if self.windows.backoff.waits() {
            return Ok(false);
        }
        self.update_checks()?;
        self.rebalance(pool);
        let (told, refused) = self.speculate(limit, pool, commit)?;
        if let Some(refused) = refused {
            let limit = Limit { end: (refused.micros, refused.round), is_watched: false, ..limit };
            while self.shards.next() < refused {
                if self.speculate(limit, pool, &mut Repeat)?.0 == 0 {
                    let round = self.shards.next().into();
                    self.collect(round, pool, None, &mut Vec::new())?;
                    self.transition(round, pool)?;
                }
            }
        }
        self.execution.batched_rounds += told;
        if told > 0 {
            self.windows.backoff.succeed();
            self.patches.note_window();
        } else {
            self.windows.backoff.fail();
        }
        Ok(told > 0)
    }

    /// Runs one window and commits it. Returns how many rounds were told, and the round that was
    /// refused, in which case all is undone.
    fn speculate(
        &mut self,
        limit: Limit,
        pool: &mut Pool,
        commit: &mut impl Commit,
    ) -> Result<(u64, Option<VirtualTime>), SpaceError> {
        let (start, is_shared) = (self.shards.next(), self.shards.all.len() > 1);
        let planned = VirtualTime::at(start.micros.saturating_add(self.windows.span as u64 + 1));
        let (mut end, mut has_failed) =
            (if is_shared { limit.end().min(planned) } else { limit.end() }, false);
        while let reached = self.try_window(limit, end, pool)?
            && self
                .window_reports()
                .any(|report| report.rounds.last().is_some_and(|&last| last >= reached))
        {
            self.end_window(false);
            (end, has_failed) = (reached, true);
            self.execution.conflicts += 1;
        }
        let emissions: u64 = self.window_reports().map(|report| report.counters.emissions).sum();
        let mut joined = std::mem::take(&mut self.windows.joined);
        let reports: smallvec::SmallVec<[_; 4]> = self.window_reports().collect();
        let busy =
            reports.iter().take(self.shards.all.len()).filter(|it| !it.rounds.is_empty()).count();
        let (told, refused) = merge_window(&reports, &mut joined, commit);
        drop(reports);
        self.windows.joined = joined;
        self.execution.shared_windows += u64::from(busy > 1);
        self.end_window(refused.is_none());
        if is_shared {
            let (windows, shards) = (&mut self.windows, self.shards.all.len() as f64);
            windows.emissions *= if has_failed { 0.8 } else { 1.02 };
            windows.emissions = windows.emissions.clamp(LEAST_EMISSIONS, MOST_EMISSIONS);
            let growth = windows.emissions * shards / emissions as f64;
            if end == planned || growth < 1.0 {
                windows.span = (end.micros - start.micros).max(1) as f64 * growth.clamp(0.25, 2.0);
            } else if has_failed {
                windows.span *= 0.8;
            }
        }
        Ok((told, refused))
    }

    fn window_reports(&self) -> impl Iterator<Item = &Report> {
        self.shards
            .all
            .iter()
            .chain(self.windows.seam.as_deref())
            .map(|shard| &shard.workspace.report)
    }

    /// Returns the time before which all rounds have run. Later ones may have too.
    fn try_window(
        &mut self,
        limit: Limit,
        end: VirtualTime,
        pool: &mut Pool,
    ) -> Result<VirtualTime, SpaceError> {
        let (plan, is_shared) = (&*self.plan, self.shards.all.len() > 1);
        let context = Context { round_limit: limit.round_limit, ..context!(self) };
        let (role, rounds) = match is_shared {
            true => (Role::Beside, limit.rounds.saturating_mul(4).min(8 * MOST_EMISSIONS as usize)),
            false => (Role::Alone, limit.rounds.min(ROUNDS_ALONE)),
        };
        let is_worth_sharing = self.shards.all.iter().filter(|shard| shard.next < end).count() > 1;
        self.shards.record(true);
        self.shards.run(self.state.band(plan), pool, is_worth_sharing, |worker, store| {
            worker.workspace.front.interior.reset(plan, worker.cells.band.sites());
            worker.run_front(&context, (role, limit.is_watched), (end, rounds), store);
        })?;
        let fronts = || self.shards.all.iter().map(|shard| &shard.workspace.front);
        let reached = fronts().fold(end, |least, front| least.min(front.reached));
        if fronts().all(|front| front.interior.deferred.is_empty()) {
            return Ok(reached);
        }
        let interiors: Vec<&Interior> = fronts().map(|front| &front.interior).collect();
        let seam = self
            .windows
            .seam
            .get_or_insert_with(|| Box::new(Shard::new(Block(plan.lattice.blocks))));
        seam.log.is_recording = true;
        let mut worker = seam.worker(self.state.band(plan));
        interiors.iter().flat_map(|it| &it.deferred).for_each(|&event| worker.cells.adopt(event));
        pool.for_each_in_store(&mut [worker], |worker, store| {
            worker.run_front(
                &context,
                (Role::Seam(&interiors), limit.is_watched),
                (reached, usize::MAX),
                store,
            )
        })?;
        for event in std::mem::take(&mut seam.queue).iter() {
            let owner = self.shards.owner(event.lanes().block);
            self.shards.all[owner].queue.push(*event);
        }
        let reached = seam.workspace.front.reached;
        // The seam may have called off any shard's first event.
        self.shards.settle(self.state.band(plan), &mut seam.log);
        Ok(reached)
    }

    /// Keeps what the window has done if it stands, and else undoes it.
    fn end_window(&mut self, stands: bool) {
        if !stands {
            let (mut log, mut band) = (super::UndoLog::default(), self.state.band(&self.plan));
            log.is_recording = true;
            let shards = self.shards.all.iter_mut().chain(self.windows.seam.as_deref_mut());
            shards.for_each(|shard| log.absorb(&mut shard.log));
            self.shards.roll_back(&mut log, &mut band);
        }
        for shard in self.shards.all.iter_mut().chain(self.windows.seam.as_deref_mut()) {
            let (report, front) = (&mut shard.workspace.report, &mut shard.workspace.front);
            let counters = std::mem::take(&mut report.counters);
            if stands {
                self.counters += counters;
                shard.work += counters.transitions;
            }
            self.execution.conflicts += std::mem::take(&mut front.conflicts);
            self.history.absorb(&mut shard.log);
            report.rounds.clear();
            report.changes.clear();
            report.change_times.clear();
        }
    }
}
