//! CD++ text to a [`Model`].

mod diagnostic;
mod options;
mod sources;
pub mod text;

use std::path::Path;
use std::sync::Arc;

pub use diagnostic::{Diagnostic, LoadError};
pub use options::LoadOptions;
use sources::Sources;
pub use sources::{Bundle, Role, StoredFile};

use crate::model::Model;

/// What a model was loaded from, and what the load had to say.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    bundle: Bundle,
    warnings: Vec<Diagnostic>,
}

impl Model {
    /// Reads a `.ma` file, and the files that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Model, LoadError> {
        Model::load_with(path, &LoadOptions::default())
    }

    /// Like [`Model::load`], with options.
    pub fn load_with(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Model, LoadError> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new(""));
        load(Sources::on_disk(folder, Vec::new()), path, options)
    }

    /// Reads the text of a `.ma` file. The files that it names are relative to the current folder.
    pub fn parse(text: &str) -> Result<Model, LoadError> {
        Model::parse_with(text, &LoadOptions::default())
    }

    /// Like [`Model::parse`], with options.
    pub fn parse_with(text: &str, options: &LoadOptions) -> Result<Model, LoadError> {
        let file = StoredFile { role: Role::Model, path: None, bytes: Arc::new(text.into()) };
        load(Sources::on_disk(Path::new(""), vec![file]), Path::new(""), options)
    }

    /// Reads a model again from what an earlier load kept, without the disk.
    #[doc(hidden)]
    pub fn from_bundle(bundle: &Bundle) -> Result<Model, LoadError> {
        load(Sources::stored(bundle.files.clone()), Path::new(""), &bundle.options)
    }

    /// All that the load read.
    #[doc(hidden)]
    pub fn bundle(&self) -> &Bundle {
        &self.provenance.bundle
    }

    /// What is odd about the model, but does not keep it from running.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.provenance.warnings
    }

    /// Every file that the load read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.bundle().files.iter().filter_map(|file| file.path.as_deref())
    }
}

fn load(_: Sources, _: &Path, _: &LoadOptions) -> Result<Model, LoadError> {
    Err(LoadError::new("error: the parser is not part of this build".into()))
}
