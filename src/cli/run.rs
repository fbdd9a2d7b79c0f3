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
use super::setup::{self, Warnings};
use super::summary::{Ending, Summary};
use crate::output::{History, OutputFile};
use crate::{Model, Options, Registry, Simulation};

/// A run that is ready to start.
pub struct Job<'a> {
    pub path: &'a Path,
    pub flags: &'a RunFlags,
    pub registry: &'a Registry,
    pub model: Model,
    pub options: Options,
    /// When the command began to load the model.
    pub began: Instant,
}

pub fn run(path: &Path, flags: &RunFlags, registry: &Registry) -> Result<ExitCode, Fault> {
    let began = Instant::now();
    let options = setup::options(&flags.course, &flags.speed)?;
    let model = setup::load(path, &flags.load, registry)?;
    let mut outputs = Outputs::open(flags, &model)?;
    let goal = flags.runs.map_or(Goal::Time(flags.course.until), Goal::Runs);
    let monitor = Monitor::start((!flags.quiet).then_some(goal))?;
    let job = Job { path, flags, registry, model, options, began };
    let summary = match flags.runs {
        Some(runs) => ensemble::run(&job, runs, &monitor, &mut outputs)?,
        None => run_once(&job, &monitor, &mut outputs)?,
    };
    outputs.finish(&summary, flags.quiet)
}

fn run_once(job: &Job, monitor: &Monitor, outputs: &mut Outputs) -> Result<Summary, Fault> {
    let mut simulation = Simulation::with_registry(&job.model, job.registry, &job.options)?;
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
    Ok(Summary::new(job, ending, simulation.statistics(), started, running))
}
