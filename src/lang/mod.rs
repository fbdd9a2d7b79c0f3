//! CD++ text to a [`Model`].
//!
//! `pipeline` runs the steps. `sources` fetches files and `text` decodes them. `macros` pastes them
//! into one `expansion`, which `sections` splits. `components` walks the sections from `[top]`,
//! reading each `space` with its `rules`; `links` joins them, and `keys` tells what was left unread.
//! Parsers work on slices of the expansion or of a file, so a slice is all that a `report` needs to
//! show the file, the line and a caret.

mod additions;
mod builtins;
mod bytes;
mod canvas;
mod components;
mod cover;
mod cursor;
mod definitions;
mod delays;
mod diagnostic;
mod directives;
mod events;
mod expansion;
mod expression;
mod first_values;
mod geojson;
mod ground;
mod initial_values;
mod keys;
mod links;
mod loader;
mod locals;
mod macros;
mod map_file;
mod measures;
mod neighborhoods;
mod neighbors;
mod options;
mod pipeline;
mod places;
mod query;
mod rasterize;
mod rasters;
mod reductions;
mod report;
mod rules;
mod scenarios;
mod scope;
mod sections;
mod series;
mod share;
mod sources;
mod space;
mod table;
mod term;
mod terms;
pub mod text;
mod text_file;
mod value_file;
mod variants;
mod warn;
mod zone_file;
mod zones;

use std::path::Path;
use std::sync::{Arc, LazyLock};

pub(crate) use self::additions::{Additions, parse_draw};
pub use self::bytes::Bytes;
pub use self::diagnostic::{Diagnostic, LoadError};
pub use self::options::LoadOptions;
use self::pipeline::load;
pub(crate) use self::places::{read_place, starts_place};
pub(crate) use self::query::parse_cells;
pub(crate) use self::scenarios::Scenarios;
use self::share::Share;
use self::sources::Sources;
pub use self::sources::{Bundle, Role, StoredFile};
pub use self::table::{Content, Table, column_name};
pub use self::text_file::TextFile;
pub(crate) use self::variants::Variants;
use crate::model::{Attachment, Model, limits};

/// What a model was loaded from, and what the load had to say.
#[derive(Default)]
struct Provenance {
    bundle: Bundle,
    warnings: Vec<Diagnostic>,
    /// The names of the macros, in lower case and in order.
    macros: Vec<String>,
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
        load(Sources::on_disk(folder, Vec::new()), path, options, &Share::Whole)
    }

    /// Reads the text of a `.ma` file. The files that it names are relative to the current folder.
    pub fn parse(text: &str) -> Result<Model, LoadError> {
        Model::parse_with(text, &LoadOptions::default())
    }

    /// Like [`Model::parse`], with options.
    pub fn parse_with(text: &str, options: &LoadOptions) -> Result<Model, LoadError> {
        let file =
            StoredFile { role: Role::Model, path: None, bytes: Arc::new(Vec::from(text).into()) };
        load(Sources::on_disk(Path::new(""), vec![file]), Path::new(""), options, &Share::Whole)
    }

    /// Reads a model again from what an earlier load kept, without the disk.
    #[doc(hidden)]
    pub fn from_bundle(bundle: &Bundle) -> Result<Model, LoadError> {
        share::reload(bundle, &Share::Whole)
    }

    /// All that the load read.
    #[doc(hidden)]
    pub fn bundle(&self) -> &Bundle {
        &self.provenance().bundle
    }

    /// What is odd about the model, but does not keep it from running.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.provenance().warnings
    }

    /// Every file that the load read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.bundle().files.iter().filter_map(|file| file.path.as_deref())
    }

    fn provenance(&self) -> &Provenance {
        static BUILT_IN_RUST: LazyLock<Provenance> = LazyLock::new(Provenance::default);
        self.provenance.as_ref().and_then(Attachment::get).unwrap_or(&BUILT_IN_RUST)
    }
}
