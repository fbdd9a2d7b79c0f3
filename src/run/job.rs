//! A run whose settings have proved sound and whose files are open.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::checkpoints::Checkpoints;
use super::driver::Driver;
use super::ensemble::MemberPool;
use super::layer_checks::LayerChecks;
use super::observers::Observers;
use super::outcome::{Ending, Outcome, Summary, WrittenFile};
use super::outputs::Outputs;
use super::ranks::RankCommand;
use super::real_time::{LiveOutputs, pacer};
use super::traces::{Resumption, Traces};
use super::validation::invalid_text;
use super::{Monitor, Run};
use crate::control::StopCondition;
use crate::engine::cluster::World;
use crate::lang::{Query, Role};
use crate::output::{OutputFile, OutputFiles};
use crate::{Error, Observer, Simulation, Statistics, Time};

/// A front end that catches signals does so between [`Job::open`], which may wait for the reader
/// of a pipe, and [`Job::execute`].
pub(crate) struct Job<'w> {
    run: Run,
    /// The ranks, under an MPI launcher.
    world: Option<&'w World>,
    outputs: Outputs,
    single: SingleRun,
}

/// The parts of a job that an ensemble leaves empty.
struct SingleRun {
    /// That of a resumed run. Any other is made when the job is executed.
    restored: Option<Simulation>,
    stop_when: Option<Query>,
    checkpoints: Option<Checkpoints>,
    live_outputs: Option<LiveOutputs>,
    traces: Traces,
}

impl<'w> Job<'w> {
    /// Opens every file, so that a bad name costs no run. A resumed run touches none until its
    /// whole checkpoint has proved sound.
    pub fn open(mut run: Run, world: Option<&'w World>) -> Result<Job<'w>, Error> {
        run.validate()?;
        let parse = |text| Query::parse(&run.model, "--stop-when", text).map_err(invalid_text);
        let stop_when = run.settings.stop_when.as_deref().map(parse).transpose()?;

        let mut inputs = run.settings.protected.clone();
        inputs.extend(run.settings.palette.clone());
        let (mut restored, mut resumption) = (None, None);
        if let Some(checkpoint) = run.checkpoint.take() {
            // Only a later checkpoint may replace this one.
            let place = |path: &Path| path.canonicalize().ok();
            if run.settings.checkpoint.as_deref().and_then(place) != place(checkpoint.path()) {
                inputs.push(checkpoint.path().to_owned());
            }
            let (time, bookmarks) = (checkpoint.time(), checkpoint.bookmarks().into());
            resumption = Some(Resumption { time, bookmarks });
            checkpoint.restore(restored.insert(simulation(&run, world)?))?;
        }

        let Run { model, settings, messages, .. } = &mut run;
        let mut files = OutputFiles::new(model.files().chain(inputs.iter().map(PathBuf::as_path)));
        let live_outputs = LiveOutputs::open(settings, model, &mut files)?;
        let checkpoints = Checkpoints::open(settings, &mut files)?;
        let from = resumption.as_ref().map_or(Time::ZERO, |it| it.time);
        let mut outputs = Outputs::open(settings, model, from, &mut files)?;
        // Last, since a trace that goes on loses what it had after the checkpoint.
        let traces = Traces::open(settings, model, resumption.as_ref(), &mut files, messages)?;
        outputs.keep_files(files);
        let single = SingleRun { restored, stop_when, checkpoints, live_outputs, traces };
        Ok(Job { run, world, outputs, single })
    }

    pub fn monitor(&self) -> Monitor {
        self.run.monitor()
    }

    /// An output that fails once the run has ended is no error, but is listed in the outcome.
    pub fn execute(self, observer: Option<&mut dyn Observer>) -> Result<Outcome, Error> {
        let Job { mut run, world, mut outputs, single } = self;
        let mut checks = LayerChecks::new(&run.model);
        let are_chosen = !run.settings.layers.is_empty();
        run.messages.warn_once(checks.unset_maps(outputs.shown(), are_chosen));
        run.messages.warn_once(outputs.projection_warnings());
        let (summary, simulation) = match run.settings.runs {
            Some(_) => (run_ensemble(&mut run, world, &mut outputs, &checks)?, None),
            None => {
                let (summary, simulation) =
                    single.execute(&mut run, world, &mut outputs, &checks, observer)?;
                // The other ranks serve a simulation for as long as it lives.
                (summary, world.is_none().then_some(simulation))
            }
        };
        let files = if summary.runs == Some(0) { Vec::new() } else { outputs.finish(&summary) };
        Ok(Outcome { summary, files, warnings: run.messages.into_warnings(), simulation })
    }
}

impl SingleRun {
    fn execute(
        self,
        run: &mut Run,
        world: Option<&World>,
        outputs: &mut Outputs,
        checks: &LayerChecks,
        observer: Option<&mut dyn Observer>,
    ) -> Result<(Summary, Simulation), Error> {
        let SingleRun { restored, stop_when, checkpoints, live_outputs, traces } = self;
        let mut simulation = restored.map_or_else(|| simulation(run, world), Ok)?;
        run.messages.warn_once(simulation.warnings());
        run.monitor.set_time(simulation.time());
        let inherited = simulation.statistics().transitions();
        let until = run.settings.until.unwrap_or(Time::MAX);

        let traces = traces.start(&mut simulation)?;
        let condition =
            stop_when.map(|query| StopCondition::new(query, &simulation)).transpose()?;
        let checkpoint_due = checkpoints.as_ref().map(Checkpoints::due_flag).unwrap_or_default();
        let real_time = run.settings.real_time.zip(run.inputs.take());
        let pace = |(scale, inputs)| pacer(scale, inputs, run.monitor(), checkpoint_due.clone());
        let pacer = real_time.map(pace).transpose()?;
        let observers = Observers {
            monitor: run.monitor(),
            checkpoint_due,
            traces,
            condition,
            live_outputs,
            viewers: outputs.viewers(),
            user: observer,
        };
        let (simulated, messages) = (&mut simulation, &mut run.messages);
        let mut driver = Driver { simulation: simulated, observers, checkpoints, pacer, messages };

        let started = Instant::now();
        let stop = driver.run(until);
        let saved = stop.is_ok().then(|| driver.checkpoint()).flatten();
        let traces = driver.observers.traces.close();
        let running = started.elapsed();
        run.messages.warn_once(simulation.warnings());
        let (ending, time) = match stop {
            Ok(stop) => Ending::of(stop, &simulation, until),
            Err(error) => {
                for kept in traces.into_iter().flatten().filter_map(OutputFile::keep_partial) {
                    let note = format!("{} holds the run up to the fault below", kept.display());
                    run.messages.note(note);
                }
                return Err(error);
            }
        };
        outputs.finish_traces(traces?);
        run.monitor.count_run();

        run.messages.warn_once(checks.turned_undefined(&simulation));
        run.messages.warn_once(checks.empty_maps(|view| outputs.has_value(view, &simulation)));
        outputs.write_final_maps(&simulation, time);
        let written = |path| WrittenFile { path, content: "a checkpoint".into() };
        outputs.checkpoint = saved.map(|saved| saved.map(written));
        let summary = Summary {
            execution: Some(simulation.execution()),
            nodes: simulation.node_reports().to_vec(),
            inherited,
            running,
            ..summary(run, (ending, time), simulation.statistics(), started)
        };
        Ok((summary, simulation))
    }
}

fn run_ensemble(
    run: &mut Run,
    world: Option<&World>,
    outputs: &mut Outputs,
    checks: &LayerChecks,
) -> Result<Summary, Error> {
    world.map(|world| world.broadcast(&RankCommand::Ensemble)).transpose()?;
    let pool = MemberPool::new(run, world)?;
    let started = Instant::now();
    let totals = pool.lead()?;
    let (runs, ended) = (totals.cells.runs(), (totals.ending, totals.time));
    let summary = Summary { runs: Some(runs), ..summary(run, ended, totals.statistics, started) };
    run.messages.warn_once(totals.warnings.into_iter().chain(totals.undefined_layers));
    if runs > 0 {
        run.messages.warn_once(checks.empty_maps(|view| totals.cells.has_value(view)));
        outputs.write_ensemble_maps(&totals.cells, totals.time);
    }
    Ok(summary)
}

/// At time 0, on all ranks if there are any.
fn simulation(run: &Run, world: Option<&World>) -> Result<Simulation, Error> {
    world.map(|world| world.broadcast(&RankCommand::Simulate)).transpose()?;
    Simulation::in_world(&run.model, &run.registry, &run.options, world)
        .inspect_err(|error| drop(world.map(|world| world.fail(error.to_string()))))
}

/// Of a run on one node that `started` from time 0, and has just ended.
fn summary(run: &Run, ended: (Ending, Time), statistics: Statistics, started: Instant) -> Summary {
    let file = run.model.bundle().files.iter().find(|file| matches!(file.role, Role::Model));
    Summary {
        model: file.and_then(|file| file.path.clone()).unwrap_or_default(),
        seed: run.options.seed,
        runs: None,
        ending: ended.0,
        time: ended.1,
        statistics,
        execution: None,
        nodes: Vec::new(),
        inherited: 0,
        loading: started - run.began,
        running: started.elapsed(),
    }
}
