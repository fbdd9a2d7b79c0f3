//! `mads run`.

use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use super::args::RunFlags;
use super::drive::drive;
use super::ensemble;
use super::fault::{Fault, no_thread, say};
use super::monitor::{Goal, Monitor};
use super::outputs::Outputs;
use super::ranks::Order;
use super::setup::{self, Warnings};
use super::summary::{Ending, Summary};
use crate::engine::cluster::World;
use crate::output::{History, OutputFile};
use crate::{Model, Options, Registry, Simulation};

/// A run that is ready to start.
pub struct Job<'a> {
    pub path: &'a Path,
    pub flags: &'a RunFlags,
    pub registry: &'a Registry,
    /// The ranks, under an MPI launcher.
    pub world: Option<&'a World>,
    pub model: Model,
    pub options: Options,
    /// When the command began to load the model.
    pub began: Instant,
}

impl<'a> Job<'a> {
    /// Loads the model, and prints nothing.
    pub fn prepare(
        path: &'a Path,
        flags: &'a RunFlags,
        registry: &'a Registry,
        world: Option<&'a World>,
    ) -> Result<Job<'a>, Fault> {
        let began = Instant::now();
        let mut options = setup::options(&flags.course, &flags.speed)?;
        let model = setup::read(path, &flags.load, registry)?;
        flags.nodes.apply(&mut options, &model, world)?;
        Ok(Job { path, flags, registry, world, model, options, began })
    }
}

pub fn run(
    path: &Path,
    flags: &RunFlags,
    registry: &Registry,
    world: Option<&World>,
) -> Result<ExitCode, Fault> {
    let job = Job::prepare(path, flags, registry, world)?;
    setup::show_warnings(&job.model);
    let mut outputs = Outputs::open(flags, &job.model)?;
    let goal = flags.runs.map_or(Goal::Time(flags.course.until), Goal::Runs);
    let monitor = Monitor::start((!flags.quiet).then_some(goal))?;
    let summary = match flags.runs {
        Some(runs) => ensemble::run(&job, runs, &monitor, &mut outputs)?,
        None => run_once(&job, &monitor, &mut outputs)?,
    };
    outputs.finish(&summary, flags.quiet)
}

fn run_once(job: &Job, monitor: &Monitor, outputs: &mut Outputs) -> Result<Summary, Fault> {
    job.world.map(|world| Order::Simulate.give(world)).transpose()?;
    let made = Simulation::in_world(&job.model, job.registry, &job.options, job.world);
    let mut simulation =
        made.inspect_err(|error| drop(job.world.map(|world| world.fail(error.to_string()))))?;
    let mut warnings = Warnings::default();
    warnings.show(simulation.warnings());
    let sinks = std::mem::take(&mut outputs.sinks);
    let history = (!sinks.is_empty()).then(|| History::start(job.model.network(), sinks));
    let mut history = history.transpose().map_err(no_thread)?;

    let (started, until) = (Instant::now(), job.flags.course.until);
    let viewers = &mut outputs.viewers();
    let ended = match &mut history {
        Some(history) => {
            drive(&mut simulation, until, &mut monitor.observe(history, true), viewers)
        }
        None => drive(&mut simulation, until, &mut monitor.observe(&mut (), true), viewers),
    };
    let files = history.map_or(Ok(Vec::new()), History::close);
    let running = started.elapsed();
    monitor.end_bar();
    warnings.show(simulation.warnings());

    let stop = match ended.map_err(Fault::from).and_then(|ended| Ok(ended?)) {
        Ok(stop) => stop,
        Err(fault) => {
            for kept in files.into_iter().flatten().filter_map(OutputFile::keep_partial) {
                say(format_args!("note: {} holds the run up to the fault below", kept.display()));
            }
            return Err(fault);
        }
    };
    outputs.finish_history(files?);
    let ending = Ending::of(stop, &simulation, until);
    outputs.write_finals(&simulation, ending.time);
    let mut summary = Summary::new(job, ending, simulation.statistics(), started, running);
    summary.nodes = simulation.node_reports().to_vec();
    Ok(summary)
}
