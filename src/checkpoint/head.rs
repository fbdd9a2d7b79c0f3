//! What a checkpoint holds before its cells and atomics. These types, through `postcard`, are part
//! of the format that `docs/long-runs.md` sets out: they cannot change without a new version of it.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::engine::{Occurrence, Options, Progress};
use crate::lang::{Bundle, LoadOptions, Role, StoredFile};
use crate::model::{DelayKind, Model};
use crate::output::Bookmark;

#[derive(Serialize, Deserialize)]
pub(super) struct Head {
    pub seed: u64,
    pub quantum: Option<f64>,
    pub tolerance: f64,
    pub reading: Reading,
    /// How many records of the model's files follow; 0 if Rust code built it.
    pub files: u32,
    pub outline: Outline,
    pub progress: Progress,
    pub bookmarks: Vec<Bookmark>,
}

impl Head {
    pub fn new(
        model: &Model,
        options: &Options,
        progress: Progress,
        bookmarks: Vec<Bookmark>,
    ) -> Head {
        let (Bundle { options: reading, files }, &Options { seed, quantum, tolerance, .. }) =
            (model.bundle(), options);
        let (reading, files, outline) =
            (Reading::of(reading), files.len() as u32, Outline::of(model));
        Head { seed, quantum, tolerance, reading, files, outline, progress, bookmarks }
    }
}

/// What version 2 adds to the head, in the same record. It is left out if it is empty.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Supplement {
    pub start: Option<String>,
    /// Where each `warn` first held.
    pub warned: Vec<Occurrence>,
}

impl Supplement {
    pub fn new(model: &Model, warned: Vec<Occurrence>) -> Supplement {
        Supplement { start: model.bundle().options.start.clone(), warned }
    }

    pub fn encode(&self) -> io::Result<Vec<u8>> {
        match *self == Supplement::default() {
            true => Ok(Vec::new()),
            false => postcard::to_stdvec(self).map_err(io::Error::other),
        }
    }

    pub fn decode(bytes: &[u8]) -> Option<Supplement> {
        if bytes.is_empty() {
            Some(Supplement::default())
        } else {
            postcard::from_bytes(bytes).ok()
        }
    }
}

/// How the model's files were read.
#[derive(Serialize, Deserialize)]
pub(super) struct Reading {
    cdpp_numbers: bool,
    events: Option<String>,
    macros: Vec<(String, String)>,
}

impl Reading {
    pub fn of(options: &LoadOptions) -> Reading {
        Reading {
            cdpp_numbers: options.cdpp_numbers,
            events: options.events.as_ref().map(|path| path.to_string_lossy().into_owned()),
            macros: options.macros.clone(),
        }
    }

    pub fn options(&self) -> LoadOptions {
        LoadOptions {
            cdpp_numbers: self.cdpp_numbers,
            events: self.events.as_ref().map(PathBuf::from),
            macros: self.macros.clone(),
            ..LoadOptions::default()
        }
    }
}

/// What a model must have for the saved state to fit it.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Outline {
    spaces: Vec<SpaceOutline>,
    /// Each one's name and class.
    atomics: Vec<(String, String)>,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct SpaceOutline {
    name: String,
    shape: Vec<i64>,
    is_inertial: bool,
    ports: Vec<String>,
    variables: Vec<String>,
}

impl Outline {
    pub fn of(model: &Model) -> Outline {
        let network = model.network();
        let spaces = model.spaces().zip(&network.spaces).map(|(info, space)| SpaceOutline {
            name: info.name().into(),
            shape: info.shape().into(),
            is_inertial: space.delay == DelayKind::Inertial,
            ports: info.ports().map(Into::into).collect(),
            variables: info.variables().map(Into::into).collect(),
        });
        // The class of an atomic that Rust code built is a type's name, which compilers may change.
        let atomics = network.atomics.iter().map(|atomic| {
            let class = if atomic.instance.is_some() { "" } else { &atomic.class };
            (atomic.name.clone(), class.to_lowercase())
        });
        Outline { spaces: spaces.collect(), atomics: atomics.collect() }
    }
}

/// Stands before the bytes of one of the model's files.
#[derive(Serialize, Deserialize)]
pub(super) struct FileLabel {
    purpose: Purpose,
    path: Option<String>,
}

#[derive(Serialize, Deserialize)]
enum Purpose {
    Model,
    Events,
    Named(String),
}

impl FileLabel {
    pub fn of(file: &StoredFile) -> FileLabel {
        let purpose = match &file.role {
            Role::Model => Purpose::Model,
            Role::Events => Purpose::Events,
            Role::Named(name) => Purpose::Named(name.clone()),
        };
        FileLabel { purpose, path: file.path.as_ref().map(|it| it.to_string_lossy().into_owned()) }
    }

    pub fn on(self, bytes: Vec<u8>) -> StoredFile {
        let role = match self.purpose {
            Purpose::Model => Role::Model,
            Purpose::Events => Role::Events,
            Purpose::Named(name) => Role::Named(name),
        };
        StoredFile { role, path: self.path.map(PathBuf::from), bytes: Arc::new(bytes.into()) }
    }
}
