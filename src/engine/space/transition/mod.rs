//! The transition phase: woken cells go through a local store and the event-processing kernel.

mod desk;
mod fetch;
mod gather;
mod job;
mod put;
mod queues;
mod results;
mod routine;
mod staging;

pub(super) use desk::{Desk, Failure, Findings, Fired};
use job::{Evaluation, Work};
use kernels::Isa;
use kernels::block::BLOCK;
use kernels::fsk::{Tick, TimeArray};
use kernels::sek::Moment;
pub(super) use routine::Routine;
use spe_sim::{LocalStore, Pool, WorkerPanic};

use super::grid::Grid;
use super::place::{Lanes, Tile};
use super::roster::{ProgramId, Roster};
use super::state::{Cells, Journal, Plane, Private};
use super::wake::{Wake, Woken};

/// Work of fewer processor cycles than this is done sooner than workers can be woken for it.
const WORTH_SHARING: usize = 40_000;
/// More jobs than threads let a thread that finishes early take over the rest.
const JOBS_PER_THREAD: usize = 16;

/// What every job of a round reads.
pub(super) struct Shared<'a> {
    pub isa: Isa,
    pub grid: &'a Grid,
    pub roster: &'a Roster,
    pub routines: &'a [Routine],
    /// Empty for jobs that run ahead, whose own cells have all that they read.
    pub shown: &'a [Plane],
    pub wake: &'a Wake,
    /// Cells that run port rules instead of their own, by block.
    pub excused: &'a [Lanes],
    pub now: Tick,
    pub moment: Moment,
    /// Whether a cell in which no rule holds is still to be warned of.
    pub warns: bool,
}

/// What a round's transitions change.
pub(super) struct Phase<'a> {
    pub private: &'a mut Private,
    pub times: &'a mut TimeArray,
    /// The host's. It ends with the findings and the count of all.
    pub desk: &'a mut Desk,
    /// For the jobs of a shared phase.
    pub helpers: &'a mut Vec<(Desk, Journal)>,
    pub pool: &'a mut Pool,
}

impl Phase<'_> {
    /// Evaluates cells under programs that the caller chose.
    pub fn run_chosen(&mut self, shared: &Shared, chosen: &[(ProgramId, Lanes)]) {
        self.run_on_host(shared, Work::Chosen(chosen));
    }

    /// Evaluates the woken cells. With `host_cells`, the workers get any more than that.
    #[inline]
    pub fn run_woken(
        &mut self,
        shared: &Shared,
        woken: &mut Woken,
        host_cells: Option<usize>,
    ) -> Result<(), WorkerPanic> {
        let blocks = woken.lanes.len() + woken.blocks;
        let is_worth_sharing = match host_cells {
            Some(cells) => blocks * BLOCK > cells,
            None => {
                blocks > 32
                    && self.pool.threads() > 1
                    && shared
                        .routines
                        .iter()
                        .any(|routine| blocks * routine.block_cost > WORTH_SHARING)
            }
        };
        if is_worth_sharing {
            return self.share(shared, woken);
        }
        self.run_on_host(
            shared,
            if woken.tiles.is_empty() {
                Work::Pushed(&woken.lanes)
            } else {
                Work::Pulled(&woken.tiles)
            },
        );
        Ok(())
    }

    #[inline]
    fn run_on_host(&mut self, shared: &Shared, work: Work) {
        let mut cells = Cells::private(self.private);
        let mut job = Evaluation::new(shared, &mut cells, self.desk, work);
        self.pool.run_on_host(&mut job);
        job.report(self.times);
    }

    fn share(&mut self, shared: &Shared, woken: &mut Woken) -> Result<(), WorkerPanic> {
        woken.lanes.sort_unstable_by_key(|lanes| lanes.block);
        let parts = JOBS_PER_THREAD * self.pool.threads();
        let pushed = split(&woken.lanes, parts, |lanes| lanes.block.tile())
            .map(|(lanes, end)| (Work::Pushed(lanes), end));
        let pulled =
            split(&woken.tiles, parts, |&tile| tile).map(|(tiles, end)| (Work::Pulled(tiles), end));
        self.helpers.resize_with(parts, Default::default);

        let mut cells = Cells::private(self.private);
        let mut parts: Vec<_> = (pushed.chain(pulled).zip(self.helpers.iter_mut()))
            .map(|((work, end), (desk, journal))| (cells.split_off(end, Some(journal)), desk, work))
            .collect();
        let mut jobs: Vec<_> = (parts.iter_mut())
            .map(|(cells, desk, work)| Evaluation::new(shared, cells, desk, *work))
            .collect();
        self.pool.run(&mut jobs, |_, job| job.report(self.times))?;

        let used = jobs.len();
        drop(jobs);
        drop((parts, cells));
        for (desk, journal) in &mut self.helpers[..used] {
            self.private.history.adopt(journal);
            self.desk.transitions += std::mem::take(&mut desk.transitions);
            if let Some(findings) = desk.findings.take() {
                self.desk.findings.get_or_insert_default().absorb(*findings);
            }
        }
        Ok(())
    }
}

/// Evaluates the cells that [`Desk::enqueue`] has been given.
pub(super) fn evaluate_queued(
    shared: &Shared,
    cells: &mut Cells,
    desk: &mut Desk,
    store: &mut LocalStore,
) {
    store.run(&mut Evaluation::new(shared, cells, desk, Work::Done));
}

/// Cuts items that are in the order of their tiles into at most `parts` similar parts, no two of
/// which share a tile. Each comes with the tile after its last.
pub(super) fn split<T>(
    mut items: &[T],
    mut parts: usize,
    tile: impl Fn(&T) -> Tile,
) -> impl Iterator<Item = (&[T], Tile)> {
    std::iter::from_fn(move || {
        let last = tile(items.get(items.len().checked_div(parts)?.saturating_sub(1))?);
        parts -= 1;
        let part = items.split_off(..items.partition_point(|item| tile(item) <= last))?;
        Some((part, Tile(last.0 + 1)))
    })
}
