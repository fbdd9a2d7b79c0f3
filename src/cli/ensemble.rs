//! `mads run --runs N`: many seeds side by side, each on one thread.

use std::num::NonZeroUsize;
use std::time::Instant;

use rayon::prelude::*;

use super::fault::{Fault, no_thread};
use super::monitor::Monitor;
use super::outputs::Outputs;
use super::run::Job;
use super::setup::Warnings;
use super::summary::{Ending, Reason, Summary};
use crate::output::{Tally, Trial, View};
use crate::{Error, Options, Simulation, Statistics, Time};

/// Finished runs wait in batches to be added in the order of their seeds. A batch holds about this
/// many values, so that threads seldom wait for each other and memory stays bounded.
const BATCH_VALUES: u64 = 1 << 23;
const MAX_BATCH_PER_THREAD: u64 = 64;

struct Member<'a> {
    trial: Trial<'a>,
    ending: Ending,
    statistics: Statistics,
    warnings: Vec<String>,
}

/// Runs the seeds and writes their maps. A fault is that of the lowest seed that has one.
pub fn run(
    job: &Job,
    runs: u32,
    monitor: &Monitor,
    outputs: &mut Outputs,
) -> Result<Summary, Fault> {
    let views = job.flags.view.views(&job.model)?;
    let cores = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    let threads = job.options.threads.unwrap_or_else(cores).get().min(runs as usize);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(no_thread)?;
    let values = views[0].shape.cell_count() * views.len() as u64 * threads as u64;
    let batch = (BATCH_VALUES / values).clamp(1, MAX_BATCH_PER_THREAD) as u32 * threads as u32;

    let started = Instant::now();
    let (mut tally, mut total, mut first_warnings) = (Tally::default(), None, Vec::new());
    let mut ending = Ending { reason: Reason::Idle, time: Time::ZERO };
    while tally.runs() < runs && ending.reason != Reason::Interrupted {
        let numbers = tally.runs()..runs.min(tally.runs().saturating_add(batch));
        let seed = |number: u32| job.options.seed.wrapping_add(number.into());
        let run = |number| (number, run_member(job, seed(number), &views, monitor));
        // Threads take the seeds in order, so an interrupt wastes at most one run on each.
        let mut members: Vec<_> = pool.install(|| numbers.par_bridge().map(run).collect());
        members.sort_by_key(|&(number, _)| number);
        for (number, member) in members {
            let Some(member) = member.map_err(|error| name_seed(error, seed(number)))? else {
                ending.reason = Reason::Interrupted;
                break;
            };
            tally.add(&member.trial);
            ending.reason = ending.reason.max(member.ending.reason);
            ending.time = ending.time.max(member.ending.time);
            total = Some(total.map_or(member.statistics, |total| sum(total, member.statistics)));
            if first_warnings.is_empty() {
                first_warnings = member.warnings;
            }
        }
    }
    let running = started.elapsed();
    monitor.end_bar();
    Warnings::default().show(first_warnings);

    let total = total.ok_or(Fault::Interrupted("no run had finished, so nothing is written"))?;
    outputs.write_measures(|view, measure| tally.measure(view, measure), ending.time, tally.runs());
    let mut summary = Summary::new(job, ending, Statistics { threads, ..total }, started, running);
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
        statistics: simulation.statistics(),
        warnings: simulation.warnings(),
    }))
}

fn name_seed(error: Error, seed: u64) -> Fault {
    match Fault::from(error) {
        Fault::Run(message) => Fault::Run(format!("with --seed {seed}: {message}")),
        other => other,
    }
}

fn sum(a: Statistics, b: Statistics) -> Statistics {
    Statistics {
        rounds: a.rounds + b.rounds,
        cell_transitions: a.cell_transitions + b.cell_transitions,
        cell_emissions: a.cell_emissions + b.cell_emissions,
        internal_transitions: a.internal_transitions + b.internal_transitions,
        external_transitions: a.external_transitions + b.external_transitions,
        confluent_transitions: a.confluent_transitions + b.confluent_transitions,
        deliveries: a.deliveries + b.deliveries,
        ..a
    }
}
