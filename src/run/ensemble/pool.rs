//! The threads and MPI ranks that share the runs of an ensemble.

use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};

use super::design::Design;
use super::member::{Common, Fault, Member, Worker};
use super::workers::run_in_order;
use crate::engine::cluster::World;
use crate::run::Monitor;
use crate::run::measures::MeasuredModel;
use crate::run::settings::Settings;
use crate::{Error, Options, Registry};

/// Finished runs wait to be added in order. They hold about this many values at most, so that
/// threads seldom wait for each other and memory stays bounded.
const WAITING_VALUES: u64 = 1 << 23;
const MOST_WAITING_PER_THREAD: u64 = 32;

/// `None` for a run that was cancelled.
pub(super) type Finished = Result<Option<Member>, Fault>;

pub(super) struct MemberPool<'a> {
    common: Common<'a>,
    workers: Vec<Worker>,
    world: Option<&'a World>,
    /// How many runs each thread may be ahead.
    depth: usize,
}

impl<'a> MemberPool<'a> {
    /// Under MPI, every rank makes one at the same point.
    pub fn new(
        (design, base): (&'a Design, &'a MeasuredModel),
        (registry, options, settings): (&'a Registry, &'a Options, &'a Settings),
        monitor: &Monitor,
        world: Option<&'a World>,
    ) -> Result<MemberPool<'a>, Error> {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let threads = match (world, options.threads, options.nodes.get()) {
            (Some(world), ..) => world.threads(options)?,
            (None, Some(threads), nodes) => threads.get() * nodes,
            (None, None, nodes) => cores().max(nodes),
        };
        if let Some(world) = world {
            world.compare_with(&base.model, options, design.digest(design.runs))?;
        }
        let views = settings.views(&base.model)?;
        let values: u64 = views.iter().map(|view| view.shape.cell_count()).sum();
        let threads = threads.min(design.runs as usize);
        let depth =
            (WAITING_VALUES / (values * threads as u64).max(1)).clamp(1, MOST_WAITING_PER_THREAD);
        let common = Common {
            design,
            base,
            registry,
            options,
            settings,
            views,
            monitor: monitor.of_members(),
        };
        let workers = (0..threads).map(|_| Worker::new(&common)).collect::<Result<_, _>>()?;
        Ok(MemberPool { common, workers, world, depth: depth as usize })
    }

    /// Those of all ranks.
    pub fn threads(&self) -> usize {
        self.workers.len() * self.world.map_or(1, |world| world.place().1)
    }

    /// Gives `consume` each of some runs in order, until it breaks off.
    pub fn lead(
        mut self,
        mut runs: Range<u32>,
        mut consume: impl FnMut(Finished) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let Some(world) = self.world else { return self.run(runs, consume) };
        let (batch, mut flow) = ((self.threads() * self.depth) as u32, ControlFlow::Continue(()));
        while !runs.is_empty() && flow.is_continue() {
            let batch = runs.start..runs.end.min(runs.start.saturating_add(batch));
            runs.start = batch.end;
            world.broadcast(&Some(&batch))?;
            world.gather(self.run_share(world, batch)?, |sent| {
                if flow.is_continue() {
                    flow = consume(sent.map_err(|(seed, scenario, cause)| Fault {
                        seed,
                        scenario,
                        cause: cause.into(),
                    }));
                }
            })?;
        }
        world.broadcast(&None::<Range<u32>>)
    }

    /// On a rank other than the first: runs its share of each batch, until there is none.
    pub fn follow(mut self, world: &World) -> Result<(), Error> {
        while let Some(batch) = world.receive()? {
            world.gather(self.run_share(world, batch)?, drop)?;
        }
        Ok(())
    }

    /// Runs this rank's share of a batch. An error crosses between ranks as its message.
    fn run_share(&mut self, world: &World, batch: Range<u32>) -> Result<Vec<Sent>, Error> {
        let ((rank, ranks), mut share) = (world.place(), Vec::new());
        let start = |rank: usize| batch.start + (batch.len() * rank).div_ceil(ranks) as u32;
        self.run(start(rank)..start(rank + 1), |finished| {
            share.push(finished.map_err(|it| (it.seed, it.scenario, it.cause.to_string())));
            ControlFlow::Continue(())
        })?;
        Ok(share)
    }

    fn run(
        &mut self,
        runs: Range<u32>,
        mut consume: impl FnMut(Finished) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (common, window) = (&self.common, self.workers.len() * self.depth + 1);
        let consume = |finished| {
            let flow = consume(finished);
            if flow.is_break() {
                common.monitor.abandon();
            }
            flow
        };
        run_in_order(
            &mut self.workers,
            runs,
            window,
            |worker, number| worker.run(common, number),
            consume,
        )
    }
}

type Sent = Result<Option<Member>, (u64, String, String)>;
