//! `mads run`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use super::args::RunFlags;
use super::control::Control;
use super::drive::{drive, drive_by};
use super::ensemble;
use super::fault::{Fault, no_thread, say};
use super::histories::{Histories, Resumption};
use super::monitor::{Goal, Monitor};
use super::outputs::Outputs;
use super::ranks::Order;
use super::setup::{self, Warnings};
use super::summary::{Ending, Summary};
use crate::engine::cluster::World;
use crate::output::{History, OutputFile};
use crate::{Checkpoint, Model, Options, Registry, Simulation};

/// A run that is ready to start.
pub struct Job<'a> {
    /// The model's file.
    pub path: PathBuf,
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
        path: &Path,
        flags: &'a RunFlags,
        registry: &'a Registry,
        world: Option<&'a World>,
    ) -> Result<Job<'a>, Fault> {
        let began = Instant::now();
        let mut options = setup::options(&flags.course, &flags.speed)?;
        let reading = setup::load_options(&flags.load, registry);
        // Each member of an ensemble runs whole on one rank.
        let model = match world.is_some() && flags.runs.is_none() {
            true => Model::load_outline(path, &reading)?,
            false => Model::load_with(path, &reading)?,
        };
        flags.nodes.apply(&mut options, &model, world)?;
        Ok(Job { path: path.to_owned(), flags, registry, world, model, options, began })
    }

    /// Loads the model within a checkpoint, and prints nothing.
    pub fn prepare_resumed(
        path: &Path,
        flags: &'a RunFlags,
        registry: &'a Registry,
        world: Option<&'a World>,
    ) -> Result<(Job<'a>, Checkpoint), Fault> {
        let began = Instant::now();
        let options = setup::options(&flags.course, &flags.speed)?;
        let checkpoint = Checkpoint::open(path)?;
        let load = if world.is_some() { Model::outline_from } else { Model::from_bundle };
        let (model, mut options) = (checkpoint.load(load)?, checkpoint.options(&options));
        flags.nodes.apply(&mut options, &model, world)?;
        let path = model.files().next().unwrap_or(path).to_owned();
        Ok((Job { path, flags, registry, world, model, options, began }, checkpoint))
    }

    /// At time 0, on all ranks if there are any.
    fn simulation(&self) -> Result<Simulation, Fault> {
        self.world.map(|world| Order::Simulate.give(world)).transpose()?;
        let made = Simulation::in_world(&self.model, self.registry, &self.options, self.world);
        Ok(made.inspect_err(|error| drop(self.world.map(|world| world.fail(error.to_string()))))?)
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
    let mut outputs = Outputs::open(flags, &job.model, None)?;
    let monitor = start_monitor(flags)?;
    let summary = match flags.runs {
        Some(runs) => ensemble::run(&job, runs, &monitor, &mut outputs)?,
        None => run_once(&job, job.simulation()?, &monitor, &mut outputs)?,
    };
    outputs.finish(&summary, flags.quiet)
}

/// No output is touched until the whole checkpoint has proved sound.
pub fn resume(
    path: &Path,
    flags: &RunFlags,
    registry: &Registry,
    world: Option<&World>,
) -> Result<ExitCode, Fault> {
    let (job, checkpoint) = Job::prepare_resumed(path, flags, registry, world)?;
    let time = checkpoint.time();
    if let Some(until) = flags.course.until.filter(|&until| until < time) {
        return Err(Fault::Usage(format!("--until {until} lies before the checkpoint, at {time}")));
    }
    let place = |path: &Path| path.canonicalize().ok();
    let is_replaced =
        flags.control.checkpoint.as_deref().is_some_and(|it| place(it) == place(path));
    let input = (!is_replaced).then(|| path.to_owned());
    let resumption = Resumption { input, time, bookmarks: checkpoint.bookmarks().into() };
    let mut simulation = job.simulation()?;
    checkpoint.restore(&mut simulation)?;

    let mut outputs = Outputs::open(flags, &job.model, Some(&resumption))?;
    let monitor = start_monitor(flags)?;
    let summary = run_once(&job, simulation, &monitor, &mut outputs)?;
    outputs.finish(&summary, flags.quiet)
}

fn start_monitor(flags: &RunFlags) -> Result<Monitor, Fault> {
    let goal = flags.runs.map_or(Goal::Time(flags.course.until), Goal::Runs);
    // A live run has the terminal to itself.
    Monitor::start((!flags.quiet && flags.control.real_time.is_none()).then_some(goal))
}

fn run_once(
    job: &Job,
    mut simulation: Simulation,
    monitor: &Monitor,
    outputs: &mut Outputs,
) -> Result<Summary, Fault> {
    let mut warnings = Warnings::default();
    warnings.show(simulation.warnings());
    let (plan, mut histories) = outputs.course.take().expect("the outputs serve one run");
    let mut control = Control::start(plan, &mut histories, &mut simulation, monitor)?;
    let Histories { sinks, watch, .. } = histories;
    let history = (!sinks.is_empty()).then(|| History::start(job.model.network(), sinks, watch));
    let mut history = history.transpose().map_err(no_thread)?;

    let inherited = simulation.statistics().transitions();
    let (started, until) = (Instant::now(), job.flags.course.until);
    let viewers = &mut outputs.viewers();
    let ended = match (&mut control, &mut history) {
        (Some(control), history) => {
            drive_by(&mut simulation, until, viewers, &mut |simulation, pause, viewers| {
                control.run_until(simulation, pause, history, viewers)
            })
        }
        (None, Some(history)) => {
            drive(&mut simulation, until, &mut monitor.observe(history, true), viewers)
        }
        (None, None) => drive(&mut simulation, until, &mut monitor.observe(&mut (), true), viewers),
    };
    if let (Some(control), Ok(Ok(_))) = (&mut control, &ended) {
        let saved = control.checkpoint(&simulation, &mut history);
        let saved = saved.map(|path| path.map(Path::to_owned));
        outputs.checkpoint = saved.map_err(|error| Fault::Run(error.to_string())).transpose();
    }
    let mut files = history.map_or(Ok(Vec::new()), History::close);
    if let Ok(files) = &mut files {
        files.extend(control.and_then(Control::into_rules));
    }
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
    summary.inherited = inherited;
    Ok(summary)
}
