//! Ensembles: many seeds side by side, each on one thread, and on every MPI rank.

use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::layer_checks::LayerChecks;
use super::{Ending, Monitor, Run, no_thread};
use crate::engine::cluster::World;
use crate::output::{EnsembleSums, MemberCells, View};
use crate::{
    CellChange, Error, Failure, Model, Observer, Options, Registry, Round, Simd, Simulation,
    SpaceInfo, Statistics, Time,
};

/// Finished runs wait in batches to be added in the order of their seeds. A batch holds about this
/// many values, so that threads seldom wait for each other and memory stays bounded.
const BATCH_VALUES: u64 = 1 << 23;
const MAX_BATCH_PER_THREAD: u64 = 64;

/// What one finished run adds to the ensemble.
#[derive(Serialize, Deserialize)]
struct Member {
    cells: MemberCells,
    reached_until: bool,
    time: Time,
    counts: [u64; 7],
    /// The engine's warnings.
    warnings: Vec<String>,
    /// The warnings about layers that turned `?`.
    undefined_layers: Vec<String>,
}

/// What the finished runs add up to.
pub(super) struct Totals {
    pub cells: EnsembleSums,
    pub ending: Ending,
    pub time: Time,
    pub statistics: Statistics,
    /// The engine's warnings, from the first run that has any. Those of the others differ only in
    /// cells and times.
    pub warnings: Vec<String>,
    /// Likewise, the warnings about layers that turned `?`.
    pub undefined_layers: Vec<String>,
}

impl Totals {
    fn add(&mut self, seed: u64, member: Member) {
        self.cells.add(&member.cells);
        if member.reached_until {
            self.ending = Ending::Until;
        }
        self.time = self.time.max(member.time);
        let counts = Statistics::from_counts(member.counts, 0, self.statistics.simd);
        self.statistics = self.statistics.plus(counts);
        if self.warnings.is_empty() {
            self.warnings = member.warnings;
        }
        if self.undefined_layers.is_empty() {
            let with_seed = |warning| format!("with --seed {seed}: {warning}");
            self.undefined_layers = member.undefined_layers.iter().map(with_seed).collect();
        }
    }
}

/// The threads of one process that run members, and what those share.
pub(super) struct MemberPool<'a> {
    model: &'a Model,
    registry: &'a Registry,
    options: &'a Options,
    monitor: &'a Monitor,
    world: Option<&'a World>,
    runs: u32,
    until: Time,
    views: Vec<View>,
    checks: LayerChecks,
    threads: rayon::ThreadPool,
}

impl<'a> MemberPool<'a> {
    /// Under MPI, every rank makes one at the same point.
    pub fn new(run: &'a Run, world: Option<&'a World>) -> Result<MemberPool<'a>, Error> {
        let Run { model, registry, options, monitor, settings, .. } = run;
        let cores = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let threads = match world {
            Some(world) => world.threads(options)?,
            None => options.threads.unwrap_or_else(cores).get(),
        };
        world.map(|world| world.compare(model, options)).transpose()?;
        let runs = settings.runs.unwrap_or(1);
        let threads = rayon::ThreadPoolBuilder::new().num_threads(threads.min(runs as usize));
        Ok(MemberPool {
            model,
            registry,
            options,
            monitor,
            world,
            runs,
            until: settings.until.unwrap_or(Time::MAX),
            views: settings.views(model)?,
            checks: LayerChecks::new(model),
            threads: threads.build().map_err(no_thread)?,
        })
    }

    /// Runs the seeds, with the other ranks if there are any, and adds them up in order. An error
    /// is that of the lowest seed that has one.
    pub fn lead(self) -> Result<Totals, Error> {
        let own_threads = self.threads.current_num_threads();
        let threads = own_threads * self.world.map_or(1, |world| world.place().1);
        let values: u64 = self.views.iter().map(|view| view.shape.cell_count()).sum();
        let per_thread = BATCH_VALUES / (values * own_threads as u64).max(1);
        let batch = per_thread.clamp(1, MAX_BATCH_PER_THREAD) as u32 * threads as u32;

        let simd = self.options.simd.unwrap_or_else(Simd::best);
        let mut totals = Totals {
            cells: EnsembleSums::new(&self.views),
            ending: Ending::Idle,
            time: Time::ZERO,
            statistics: Statistics::from_counts([0; 7], threads, simd),
            warnings: Vec::new(),
            undefined_layers: Vec::new(),
        };
        let mut failed = None;
        while totals.cells.runs() < self.runs
            && totals.ending != Ending::Cancelled
            && failed.is_none()
        {
            let first = totals.cells.runs();
            self.run_batch(first..self.runs.min(first.saturating_add(batch)), |finished| {
                let seed = self.seed(totals.cells.runs());
                match finished {
                    _ if totals.ending == Ending::Cancelled || failed.is_some() => {}
                    Err(cause) => failed = Some(Error::Member { seed, cause }),
                    Ok(None) => totals.ending = Ending::Cancelled,
                    Ok(Some(member)) => totals.add(seed, member),
                }
            })?;
        }
        self.world.map(|world| world.broadcast(&None::<Range<u32>>)).transpose()?;
        failed.map_or(Ok(totals), Err)
    }

    /// On a rank other than the first: runs its share of each batch, until there is none.
    pub fn follow(&self, world: &World) -> Result<(), Error> {
        while let Some(batch) = world.receive()? {
            world.gather(self.run_share_to_send(batch), drop)?;
        }
        Ok(())
    }

    /// Gives `consume` each member in order, or `None` for one that was cancelled.
    fn run_batch(
        &self,
        batch: Range<u32>,
        mut consume: impl FnMut(Result<Option<Member>, Failure>),
    ) -> Result<(), Error> {
        let Some(world) = self.world else {
            self.run_share(batch).for_each(|finished| consume(finished.map_err(Failure::from)));
            return Ok(());
        };
        world.broadcast(&Some(&batch))?;
        world.gather(self.run_share_to_send(batch), |sent| consume(sent.map_err(Failure::from)))
    }

    /// An error crosses between ranks as its message.
    fn run_share_to_send(&self, batch: Range<u32>) -> Vec<Result<Option<Member>, String>> {
        self.run_share(batch).map(|finished| finished.map_err(|error| error.to_string())).collect()
    }

    /// Runs this rank's share of a batch, and gives the results in order.
    fn run_share(&self, batch: Range<u32>) -> impl Iterator<Item = Result<Option<Member>, Error>> {
        let (rank, ranks) = self.world.map_or((0, 1), World::place);
        let start = |rank: usize| batch.start + (batch.len() * rank).div_ceil(ranks) as u32;
        // Threads take the seeds in order, so cancelling wastes at most one run on each.
        let numbers = (start(rank)..start(rank + 1)).par_bridge();
        let run = |number| (number, self.run_member(number));
        let mut members: Vec<_> = self.threads.install(|| numbers.map(run).collect());
        members.sort_by_key(|&(number, _)| number);
        members.into_iter().map(|(_, member)| member)
    }

    fn seed(&self, number: u32) -> u64 {
        self.options.seed.wrapping_add(number.into())
    }

    /// `None` if it was cancelled.
    fn run_member(&self, number: u32) -> Result<Option<Member>, Error> {
        if self.monitor.is_cancelled() {
            return Ok(None);
        }
        let (seed, threads) = (self.seed(number), Some(NonZeroUsize::MIN));
        let options = Options { seed, threads, pin: false, ..self.options.clone() };
        let mut simulation = Simulation::with_registry(self.model, self.registry, &options)?;
        let mut cells = MemberCells::new(&self.views, &simulation);
        let observer = &mut MemberObserver { pool: self, cells: &mut cells };
        let stop = simulation.run_until(self.until, observer)?;
        let (ending, time) = Ending::of(stop, &simulation, self.until);
        if ending == Ending::Cancelled {
            return Ok(None);
        }
        cells.finish(&self.views, &simulation);
        self.monitor.count_run();
        Ok(Some(Member {
            cells,
            reached_until: ending == Ending::Until,
            time,
            counts: simulation.statistics().counts(),
            warnings: simulation.warnings(),
            undefined_layers: self.checks.turned_undefined(&simulation),
        }))
    }
}

/// Notes which cells of a member change, and ends it when the ensemble is cancelled.
struct MemberObserver<'a> {
    pool: &'a MemberPool<'a>,
    cells: &'a mut MemberCells,
}

impl Observer for MemberObserver<'_> {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.pool.views.iter().any(|view| view.space == space.id() && view.port.is_some())
    }

    fn cells_changed(
        &mut self,
        round: Round,
        _: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        // The first round tells the first values.
        if round != Round::default() {
            self.cells.mark_changes(&self.pool.views, changes);
        }
        Ok(())
    }

    fn time_finished(&mut self, _: Time) -> Result<ControlFlow<()>, Failure> {
        let is_cancelled = self.pool.monitor.is_cancelled();
        Ok(if is_cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    fn stops_exactly(&self) -> bool {
        false
    }
}
