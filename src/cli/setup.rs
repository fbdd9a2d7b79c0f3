//! From flags to a model, the options of its run, and the views of its results.

use std::path::Path;

use super::args::{CourseFlags, LoadFlags, SpeedFlags, ViewFlags};
use super::fault::{Fault, say};
use crate::model::SpaceId;
use crate::output::View;
use crate::{LoadOptions, Model, Options, Registry};

/// Reads a model, and shows its warnings.
pub fn load(path: &Path, flags: &LoadFlags, registry: &Registry) -> Result<Model, Fault> {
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
    for (name, text) in &flags.set {
        options = options.set_macro(name, text);
    }
    options
}

/// The engine's options. Those that it cannot run with are wrong usage.
pub fn options(course: &CourseFlags, speed: &SpeedFlags) -> Result<Options, Fault> {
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

/// Shows each of the engine's warnings once, however often it is given.
#[derive(Default)]
pub struct Warnings(Vec<String>);

impl Warnings {
    /// Shows those that are new.
    pub fn show(&mut self, warnings: Vec<String>) {
        for warning in warnings {
            if !self.0.contains(&warning) {
                say(format_args!("warning: {warning}"));
                self.0.push(warning);
            }
        }
    }
}

impl ViewFlags {
    /// Whether any of the flags is given.
    pub fn chooses(&self) -> bool {
        self.space.is_some() || !self.layers.is_empty() || self.plane.is_some()
    }

    /// The layers that maps and drawings show.
    pub fn views(&self, model: &Model) -> Result<Vec<View>, Fault> {
        View::choose(model.network(), self.space.as_deref(), &self.layers, self.plane.as_deref())
            .map_err(Fault::Usage)
    }

    /// The layers that a report offers: all that the flags do not rule out.
    pub fn offered(&self, model: &Model) -> Result<Vec<View>, Fault> {
        let (chosen, network) = (self.views(model)?, model.network());
        let View { space, plane, .. } = chosen[0];
        Ok(if !self.layers.is_empty() {
            chosen
        } else if self.chooses() {
            View::layers(network, space).into_iter().map(|view| View { plane, ..view }).collect()
        } else {
            let spaces = (0..network.spaces.len() as u32).map(SpaceId);
            spaces.flat_map(|space| View::layers(network, space)).collect()
        })
    }
}
