//! A run whose settings have proved sound and whose files are open.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::checkpoints::Checkpoints;
use super::curves::Curves;
use super::driver::Driver;
use super::ensemble::{EndedEnsemble, Ensemble, PlannedEnsemble};
use super::layer_checks::LayerChecks;
use super::measures::{MeasuredModel, Sampler};
use super::observers::Observers;
use super::outcome::{Ending, Outcome, Summary, WrittenFile};
use super::outputs::Outputs;
use super::ranks::RankCommand;
use super::real_time::{LiveOutputs, pacer};
use super::traces::{Resumption, Traces};
use super::{Monitor, Run};
use crate::control::StopCondition;
use crate::engine::cluster::World;
use crate::lang::Role;
use crate::output::{OutputFile, OutputFiles, push_result_row, results_header};
use crate::{Error, Model, Observer, Simd, Simulation, Statistics, Time};

/// A front end that catches signals does so between [`Job::open`], which may wait for the reader
/// of a pipe, and [`Job::execute`].
pub(crate) struct Job<'w> {
    run: Run,
    /// The ranks, under an MPI launcher.
    world: Option<&'w World>,
    measured: MeasuredModel,
    outputs: Outputs,
    work: Work,
}

enum Work {
    Single(Box<SingleRun>),
    Ensemble(Box<Ensemble>),
}

struct SingleRun {
    /// That of a resumed run. Any other is made when the job is executed.
    restored: Option<Simulation>,
    checkpoints: Option<Checkpoints>,
    live_outputs: Option<LiveOutputs>,
    traces: Traces,
    results: Option<OutputFile>,
}

impl<'w> Job<'w> {
    /// Opens every file, so that a bad name costs no run. A resumed run touches none until its
    /// whole checkpoint has proved sound.
    pub fn open(mut run: Run, world: Option<&'w World>) -> Result<Job<'w>, Error> {
        run.validate()?;
        let measured = MeasuredModel::new(&run.model, &run.settings)?;
        let (model, checkpoint) = (&measured.model, run.checkpoint.take());

        let mut inputs = run.settings.protected.clone();
        inputs.extend(run.settings.palette.iter().chain(&run.settings.scenarios).cloned());
        if let Some(checkpoint) = &checkpoint {
            // Only a later checkpoint may replace this one.
            let place = |path: &Path| path.canonicalize().ok();
            if run.settings.checkpoint.as_deref().and_then(place) != place(checkpoint.path()) {
                inputs.push(checkpoint.path().to_owned());
            }
        }
        let (mut planned, mut restored, mut resumption) = (None, None, None);
        if run.settings.is_ensemble() {
            inputs.extend(
                planned.insert(PlannedEnsemble::new(&run, &measured, checkpoint)?).inputs(),
            );
        } else if let Some(checkpoint) = checkpoint {
            let (time, bookmarks) = (checkpoint.time(), checkpoint.bookmarks().into());
            let simulation = restored.insert(simulation(&run, model, world)?);
            checkpoint.restore(simulation)?;
            resumption =
                Some(Resumption { time, has_run: simulation.statistics().rounds > 0, bookmarks });
        }

        let Run { settings, messages, .. } = &mut run;
        let mut files = OutputFiles::new(model.files().chain(inputs.iter().map(PathBuf::as_path)));
        let live_outputs = LiveOutputs::open(settings, model, &mut files)?;
        let checkpoints = Checkpoints::open(settings, &mut files)?;
        let from = resumption.as_ref().map_or(Time::ZERO, |it| it.time);
        let mut outputs = Outputs::open(settings, model, from, &mut files)?;
        // Last, since a trace or a table that goes on loses what it had after the checkpoint.
        let work = match planned {
            Some(planned) => {
                Work::Ensemble(planned.open(&mut run, &measured, checkpoints, &mut files)?.into())
            }
            None => {
                measured.check_names([].into_iter())?;
                let results =
                    settings.results.as_deref().map(|path| files.create(path)).transpose()?;
                let traces =
                    Traces::open(settings, model, resumption.as_ref(), &mut files, messages)?;
                Work::Single(
                    SingleRun { restored, checkpoints, live_outputs, traces, results }.into(),
                )
            }
        };
        outputs.keep_files(files);
        Ok(Job { run, world, measured, outputs, work })
    }

    pub fn monitor(&self) -> Monitor {
        self.run.monitor()
    }

    /// An output that fails once the run has ended is no error, but is listed in the outcome.
    pub fn execute(self, observer: Option<&mut dyn Observer>) -> Result<Outcome, Error> {
        let Job { mut run, world, measured, mut outputs, work } = self;
        let mut checks = LayerChecks::new(&measured.model);
        let are_chosen = !run.settings.layers.is_empty();
        run.messages.warn_once(checks.unset_maps(outputs.shown(), are_chosen));
        run.messages.warn_once(outputs.projection_warnings());
        let (summary, simulation) = match work {
            Work::Ensemble(ensemble) => (
                run_ensemble(*ensemble, (&mut run, &measured), world, &mut outputs, &checks)?,
                None,
            ),
            Work::Single(single) => {
                let (summary, simulation) = single.execute(
                    (&mut run, &measured),
                    world,
                    &mut outputs,
                    &checks,
                    observer,
                )?;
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
        (run, measured): (&mut Run, &MeasuredModel),
        world: Option<&World>,
        outputs: &mut Outputs,
        checks: &LayerChecks,
        observer: Option<&mut dyn Observer>,
    ) -> Result<(Summary, Simulation), Error> {
        let SingleRun { restored, checkpoints, live_outputs, traces, results } = self;
        let mut simulation =
            restored.map_or_else(|| simulation(run, &measured.model, world), Ok)?;
        run.messages.warn_once(simulation.warnings());
        run.monitor.set_time(simulation.time());
        let inherited = simulation.statistics().transitions();
        let until = run.settings.until.unwrap_or(Time::MAX);

        let sampler = &mut Sampler::new(&measured.model, &run.options)?;
        let (traces, curves) = traces.start(&mut simulation)?;
        let condition = measured
            .stop_when
            .clone()
            .map(|query| StopCondition::new(query, &mut simulation))
            .transpose()?;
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
        let mut driver = Driver {
            simulation: simulated,
            observers,
            sampler,
            curves,
            checkpoints,
            pacer,
            messages,
        };

        let started = Instant::now();
        let stop = driver.run(until);
        let saved = stop.is_ok().then(|| driver.checkpoint()).flatten();
        let traces = driver.observers.traces.close().and_then(|mut files| {
            files.extend(driver.curves.map_or(Ok(None), Curves::close)?);
            Ok(files)
        });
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
        outputs.checkpoint = saved.map(|saved| saved.map(written_checkpoint));
        let values = sampler.measure(&mut simulation, time)?;
        if let Some(file) = results {
            let mut text = results_header(&[], measured.names()).into_bytes();
            push_result_row(&mut text, (1, run.options.seed), &[], time, &values);
            outputs.write_table(file, &text);
        }
        let summary = Summary {
            execution: Some(simulation.execution()),
            nodes: simulation.node_reports().to_vec(),
            measures: measured.names().map(String::from).zip(values).collect(),
            inherited,
            running,
            ..summary(run, (ending, time), simulation.statistics(), started)
        };
        Ok((summary, simulation))
    }
}

fn run_ensemble(
    ensemble: Ensemble,
    (run, measured): (&mut Run, &MeasuredModel),
    world: Option<&World>,
    outputs: &mut Outputs,
    checks: &LayerChecks,
) -> Result<Summary, Error> {
    world.map(|world| world.broadcast(&RankCommand::Ensemble)).transpose()?;
    let simd = run.options.simd.unwrap_or_else(Simd::best);
    let (inherited, started) =
        (Statistics::from_counts(ensemble.counts(), 0, simd).transitions(), Instant::now());
    let EndedEnsemble { totals, threads, tables, checkpoint } =
        ensemble.lead(run, measured, world)?;
    let (runs, statistics) = (totals.runs(), Statistics::from_counts(totals.counts, threads, simd));
    let summary = summary(run, (totals.ending, totals.time), statistics, started);
    if runs > 0 {
        run.messages.warn_once(checks.empty_maps(|view| totals.cells.has_value(view)));
        outputs.finish_traces(tables);
        outputs.write_ensemble_maps(&totals.cells, totals.time);
        outputs.checkpoint = checkpoint.map(|saved| saved.map(written_checkpoint));
    }
    Ok(Summary { runs: Some(runs), inherited, ..summary })
}

fn written_checkpoint(path: PathBuf) -> WrittenFile {
    WrittenFile { path, content: "a checkpoint".into() }
}

/// At time 0, on all ranks if there are any.
fn simulation(run: &Run, model: &Model, world: Option<&World>) -> Result<Simulation, Error> {
    world.map(|world| world.broadcast(&RankCommand::Simulate)).transpose()?;
    Simulation::in_world(model, &run.registry, &run.options, world)
        .inspect_err(|error| drop(world.map(|world| world.fail(error.to_string()))))
}

/// Of a run on one node that `started` from time 0, and has just ended.
fn summary(run: &Run, ended: (Ending, Time), statistics: Statistics, started: Instant) -> Summary {
    let file = run.model.bundle().files.iter().find(|file| matches!(file.role, Role::Model));
    Summary {
        model: file.and_then(|file| file.path.clone()).unwrap_or_default(),
        seed: run.options.seed,
        runs: None,
        has_scenarios: run.settings.scenarios.is_some(),
        ending: ended.0,
        time: ended.1,
        statistics,
        execution: None,
        measures: Vec::new(),
        nodes: Vec::new(),
        inherited: 0,
        loading: started - run.began,
        running: started.elapsed(),
    }
}
