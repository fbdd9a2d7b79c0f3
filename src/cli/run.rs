//! `mads run` and `mads resume`.

use std::path::Path;
use std::time::Instant;

use super::args::{MapFlags, RunFlags, TraceFlags};
use super::control::ControlFlags;
use super::error::CommandError;
use super::progress::Bar;
use super::signals::Signals;
use super::{input, setup, summary};
use crate::engine::cluster::World;
use crate::output::STANDARD_OUTPUT;
use crate::run::Job;
use crate::{Checkpoint, Model, Registry, Run};

/// The file that a run starts from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Model(&'a Path),
    Checkpoint(&'a Path),
}

/// Runs what the flags ask for, tells the user how it went, and gives the exit status.
pub fn execute(
    source: Source,
    flags: &RunFlags,
    registry: &Registry,
    world: Option<&World>,
) -> Result<u8, CommandError> {
    let (model, mut run) = describe(source, flags, registry, world)?;
    if let Source::Model(_) = source {
        setup::show_warnings(&model);
    }
    if let Some(scale) = flags.control.real_time {
        run =
            run.real_time(scale, input::from_standard_input(&model)?).live_outputs(STANDARD_OUTPUT);
    }
    let bar = Bar::new(flags);
    let above_bar = bar.clone();
    let job = Job::open(run.on_message(move |message| above_bar.say(message)), world)?;

    let _signals = Signals::catch(job.monitor())?;
    let bar = bar.show(job.monitor())?;
    let outcome = job.execute(None);
    drop(bar);
    summary::report(outcome?, flags.quiet)
}

/// Loads the model, and turns the flags into a run of it. It prints and writes nothing, so every
/// rank can do it.
pub fn describe(
    source: Source,
    flags: &RunFlags,
    registry: &Registry,
    world: Option<&World>,
) -> Result<(Model, Run), CommandError> {
    let began = Instant::now();
    let mut options = setup::options(&flags.course, &flags.speed)?;
    // A node needs only its share of the cells, but each member of an ensemble runs on one rank.
    let is_node = world.is_some() && !flags.study.is_ensemble();
    let (model, checkpoint) = match source {
        Source::Model(path) => {
            let reading = setup::load_options(&flags.load, registry);
            match is_node {
                true => (Model::load_outline(path, &reading)?, None),
                false => (Model::load_with(path, &reading)?, None),
            }
        }
        Source::Checkpoint(path) => {
            let checkpoint = Checkpoint::open(path)?;
            let load = if is_node { Model::outline_from } else { Model::from_bundle };
            (checkpoint.load(load)?, Some(checkpoint))
        }
    };
    flags.nodes.apply(&mut options, &model, world)?;

    let mut run = checkpoint.map_or_else(|| Run::new(&model), |saved| Run::resume(&model, saved));
    run = run.began(began).registry(registry).options(options);
    run = flags.nodes.partition_file().into_iter().fold(run, Run::protect);
    run = flags.course.until.into_iter().fold(run, Run::until);
    run = flags.study.apply(run);
    run = flags.stats.iter().fold(run, Run::stats);
    run = setup::show(with_maps(run, &flags.maps), &flags.view);
    Ok((model, with_control(with_traces(run, &flags.traces), &flags.control)))
}

fn with_maps(mut run: Run, flags: &MapFlags) -> Run {
    run = flags.finals.iter().fold(run, Run::final_map);
    run = flags.snapshots.iter().fold(run, Run::snapshots);
    run = flags.animate.iter().fold(run, |run, path| run.animate(path).frames(flags.frames));
    run = flags.report.iter().fold(run, |run, path| run.report(path).frames(flags.frames));
    run = flags.every.into_iter().fold(run, Run::every);
    flags.palette.iter().fold(run, Run::palette)
}

fn with_traces(mut run: Run, flags: &TraceFlags) -> Run {
    run = flags.trace.iter().fold(run, Run::trace);
    run = flags.log.iter().fold(run, Run::log);
    flags.outputs.iter().fold(run, Run::outputs).number_format(flags.number_format)
}

fn with_control(mut run: Run, flags: &ControlFlags) -> Run {
    run = flags.checkpoint.iter().fold(run, Run::checkpoint);
    run = flags.checkpoint_every.into_iter().fold(run, Run::checkpoint_every);
    run = flags.stop_when.iter().fold(run, Run::stop_when);
    run = flags.watch.iter().fold(run, Run::watch);
    flags.trace_rules.iter().fold(run, Run::trace_rules)
}
