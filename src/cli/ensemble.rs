//! `mads run --runs N`: many seeds side by side, each on one thread, and on every MPI rank.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::time::Instant;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::fault::{Fault, no_thread};
use super::monitor::Monitor;
use super::outputs::Outputs;
use super::ranks::Order;
use super::run::Job;
use super::setup::Warnings;
use super::summary::{Ending, Reason, Summary};
use crate::engine::cluster::World;
use crate::output::{Tally, Trial, View};
use crate::{Error, Options, Simd, Simulation, Statistics, Time};

/// Finished runs wait in batches to be added in the order of their seeds. A batch holds about this
/// many values, so that threads seldom wait for each other and memory stays bounded.
const BATCH_VALUES: u64 = 1 << 23;
const MAX_BATCH_PER_THREAD: u64 = 64;

#[derive(Serialize, Deserialize)]
struct Member<'a> {
    trial: Trial<'a>,
    ending: Ending,
    counts: [u64; 7],
    warnings: Vec<String>,
}

/// `None` if the user interrupted it, and an error is its fault.
type Finished<'a> = Result<Option<Member<'a>>, String>;

/// The threads of one process, which run members.
pub struct Crew<'a> {
    job: &'a Job<'a>,
    monitor: &'a Monitor,
    views: Vec<View>,
    pool: rayon::ThreadPool,
}

impl<'a> Crew<'a> {
    pub fn new(job: &'a Job, monitor: &'a Monitor) -> Result<Crew<'a>, Fault> {
        let cores = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let threads = match job.world {
            Some(world) => world.threads(&job.options)?,
            None => job.options.threads.unwrap_or_else(cores).get(),
        };
        if let Some(world) = job.world {
            world.compare(&job.model, &job.options)?;
        }
        let threads = threads.min(job.flags.runs.unwrap_or(1) as usize);
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(no_thread)?;
        Ok(Crew { job, monitor, views: job.flags.view.views(&job.model)?, pool })
    }

    /// Runs this rank's stretch of a batch, and gives the results in order.
    fn run(&self, batch: Range<u32>) -> Vec<Finished<'_>> {
        let (rank, ranks) = self.job.world.map_or((0, 1), World::place);
        let start = |rank: usize| batch.start + (batch.len() * rank).div_ceil(ranks) as u32;
        let run = |number: u32| {
            let seed = self.job.options.seed.wrapping_add(number.into());
            let member = run_member(self.job, seed, &self.views, self.monitor);
            (number, member.map_err(|error| format!("with --seed {seed}: {error}")))
        };
        // Threads take the seeds in order, so an interrupt wastes at most one run on each.
        let numbers = (start(rank)..start(rank + 1)).par_bridge();
        let mut members: Vec<_> = self.pool.install(|| numbers.map(run).collect());
        members.sort_by_key(|&(number, _)| number);
        members.into_iter().map(|(_, member)| member).collect()
    }

    /// On a rank other than the first: runs its stretch of each batch, until there is none.
    pub fn follow(&self, world: &World) -> Result<(), Fault> {
        while let Some(batch) = world.receive()? {
            world.gather(self.run(batch), drop)?;
        }
        Ok(())
    }
}

/// Runs the seeds and writes their maps. A fault is that of the lowest seed that has one.
pub fn run(
    job: &Job,
    runs: u32,
    monitor: &Monitor,
    outputs: &mut Outputs,
) -> Result<Summary, Fault> {
    job.world.map(|world| Order::Ensemble.give(world)).transpose()?;
    let crew = Crew::new(job, monitor)?;
    let (views, threads) = (&crew.views, crew.pool.current_num_threads());
    let values = views[0].shape.cell_count() * views.len() as u64 * threads as u64;
    let threads = threads * job.world.map_or(1, |world| world.place().1);
    let batch = (BATCH_VALUES / values).clamp(1, MAX_BATCH_PER_THREAD) as u32 * threads as u32;

    let started = Instant::now();
    let (mut tally, mut first_warnings, mut fault) = (Tally::default(), Vec::new(), None);
    let mut total =
        Statistics::from_counts([0; 7], threads, job.options.simd.unwrap_or_else(Simd::best));
    let mut ending = Ending { reason: Reason::Idle, time: Time::ZERO };
    while tally.runs() < runs && ending.reason != Reason::Interrupted && fault.is_none() {
        let numbers = tally.runs()..runs.min(tally.runs().saturating_add(batch));
        let add = |finished: Finished| match finished {
            _ if ending.reason == Reason::Interrupted || fault.is_some() => {}
            Err(message) => fault = Some(Fault::Run(message)),
            Ok(None) => ending.reason = Reason::Interrupted,
            Ok(Some(member)) => {
                tally.add(&member.trial);
                ending.reason = ending.reason.max(member.ending.reason);
                ending.time = ending.time.max(member.ending.time);
                total = total.plus(Statistics::from_counts(member.counts, 0, total.simd));
                if first_warnings.is_empty() {
                    first_warnings = member.warnings;
                }
            }
        };
        match job.world {
            Some(world) => {
                world.broadcast(&Some(&numbers))?;
                world.gather(crew.run(numbers), add)?;
            }
            None => crew.run(numbers).into_iter().for_each(add),
        }
    }
    job.world.map(|world| world.broadcast(&None::<Range<u32>>)).transpose()?;
    if let Some(fault) = fault {
        return Err(fault);
    }
    let running = started.elapsed();
    monitor.end_bar();
    Warnings::default().show(first_warnings);

    if tally.runs() == 0 {
        return Err(Fault::Interrupted("no run had finished, so nothing is written"));
    }
    outputs.write_measures(|view, measure| tally.measure(view, measure), ending.time, tally.runs());
    let mut summary = Summary::new(job, ending, total, started, running);
    summary.runs = Some(tally.runs());
    Ok(summary)
}

/// `None` if the user interrupted it.
fn run_member<'a>(
    job: &Job,
    seed: u64,
    views: &'a [View],
    monitor: &Monitor,
) -> Result<Option<Member<'a>>, Error> {
    if monitor.is_interrupted() {
        return Ok(None);
    }
    let options =
        Options { seed, threads: Some(NonZeroUsize::MIN), pin: false, ..job.options.clone() };
    let mut simulation = Simulation::with_registry(&job.model, job.registry, &options)?;
    let (mut trial, until) = (Trial::new(views, &simulation), job.flags.course.until);
    let stop = simulation
        .run_until(until.unwrap_or(Time::MAX), &mut monitor.observe(&mut trial, false))?;
    let ending = Ending::of(stop, &simulation, until);
    if ending.reason == Reason::Interrupted {
        return Ok(None);
    }
    trial.finish(&simulation);
    monitor.count_run();
    Ok(Some(Member {
        trial,
        ending,
        counts: simulation.statistics().counts(),
        warnings: simulation.warnings(),
    }))
}
