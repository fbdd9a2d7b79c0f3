//! A model's files, and the settings to run it with.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use mads::{LoadError, LoadOptions, Model, Time};

use crate::oracle::Settings;

pub const MODEL: &str = "model.ma";
pub const EVENTS: &str = "events.ev";

#[derive(Clone)]
pub struct Case {
    /// By name. One is [`MODEL`].
    pub files: BTreeMap<String, String>,
    pub settings: Settings,
}

impl Case {
    /// With the engine's default settings.
    pub fn new<'a>(until: Time, files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Case {
        let mads::Options { seed, tolerance, quantum, round_limit, .. } = <_>::default();
        Case {
            files: files.into_iter().map(|(name, text)| (name.into(), text.into())).collect(),
            settings: Settings { until, seed, tolerance, quantum, round_limit },
        }
    }

    /// Writes the files to a folder, and reads the model from there.
    pub fn load(&self, folder: &Path) -> Result<Model, LoadError> {
        fs::create_dir_all(folder).unwrap();
        for (name, text) in &self.files {
            fs::write(folder.join(name), text).unwrap();
        }
        let mut options = LoadOptions::new();
        if self.files.contains_key(EVENTS) {
            options = options.events(folder.join(EVENTS));
        }
        Model::load_with(folder.join(MODEL), &options)
    }
}
