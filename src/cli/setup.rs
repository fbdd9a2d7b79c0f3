//! From flags to a model, the options of its run, and the views of its results.

use std::path::Path;

use super::args::{CourseFlags, LoadFlags, SpeedFlags, ViewFlags};
use super::error::{CommandError, say};
use super::values;
use crate::{LoadOptions, Model, Options, Registry, Run};

/// Reads a model, and shows its warnings.
pub fn load(path: &Path, flags: &LoadFlags, registry: &Registry) -> Result<Model, CommandError> {
    Ok(Model::load_with(path, &load_options(flags, registry)).inspect(show_warnings)?)
}

pub fn show_warnings(model: &Model) {
    model.warnings().iter().for_each(|warning| say(format_args!("{warning}\n")));
}

pub fn load_options(flags: &LoadFlags, registry: &Registry) -> LoadOptions {
    let mut options =
        LoadOptions::new().cdpp_numbers(flags.cdpp_numbers).known_classes(registry.names());
    if let Some(events) = &flags.events {
        options = options.events(events);
    }
    options = flags.start.iter().fold(options, LoadOptions::start);
    for (name, text) in &flags.set {
        options = options.set_macro(name, text);
    }
    options
}

/// The engine's options. Those that it cannot run with are wrong usage.
pub fn options(course: &CourseFlags, speed: &SpeedFlags) -> Result<Options, CommandError> {
    let defaults = Options::default();
    let options = Options {
        seed: course.seed,
        quantum: course.quantum,
        tolerance: course.tolerance.unwrap_or(defaults.tolerance),
        round_limit: course.round_limit,
        threads: speed.threads,
        local_store: speed.local_store.unwrap_or(defaults.local_store),
        simd: speed.simd.0,
        ..defaults
    };
    options.check()?;
    Ok(options)
}

/// Has the run's maps and pictures show what the flags choose.
pub fn show(run: Run, view: &ViewFlags) -> Run {
    let run = view.space.iter().fold(run, Run::space);
    let run = view.layers.iter().flat_map(|list| values::items(list)).fold(run, Run::layer);
    view.plane.as_deref().into_iter().fold(run, Run::plane)
}
