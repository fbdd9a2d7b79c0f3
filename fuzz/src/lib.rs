//! What the fuzz targets share. An input may be refused, but must not panic or hang.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mads::internal::lang::{Bundle, Role, StoredFile};
use mads::{LoadOptions, Model, Options, Simulation};

/// Parts an input into files. It is the ASCII file separator.
pub const SEPARATOR: u8 = 0x1c;

/// Loads `m.ma` from files in memory, and prints every message into nothing.
pub fn load(files: &[(&str, &[u8])], options: LoadOptions) -> Option<Model> {
    let store = |&(name, bytes): &(&str, &[u8])| StoredFile {
        role: match name {
            "m.ma" => Role::Model,
            "m.ev" => Role::Events,
            _ => Role::Named(name.into()),
        },
        path: Some(name.into()),
        bytes: Arc::new(bytes.to_vec().into()),
    };
    let model =
        shown(Model::from_bundle(&Bundle { options, files: files.iter().map(store).collect() }))?;
    model.warnings().iter().for_each(|warning| drop(warning.to_string()));
    Some(model)
}

/// Printing an error runs code too.
pub fn shown<T>(result: Result<T, impl ToString>) -> Option<T> {
    result.map_err(|error| error.to_string()).ok()
}

/// For the readers that take a path.
pub fn with_file<T>(bytes: &[u8], read: impl FnOnce(&Path) -> T) -> T {
    let path: PathBuf = std::env::temp_dir().join(format!("mads-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).unwrap();
    let outcome = read(&path);
    std::fs::remove_file(&path).unwrap();
    outcome
}

/// Whether running it leaves the fuzzer its speed.
pub fn is_small(model: &Model) -> bool {
    let spaces = &model.network().spaces;
    let is_near = |offset: &[i64]| offset.iter().all(|step| step.abs() < 20);
    model.spaces().all(|space| space.cell_count() < 2000 && space.shape().len() < 5)
        && spaces.iter().flat_map(|space| &space.neighbors).all(|offset| is_near(offset))
}

pub fn options() -> Options {
    let mut options = Options::default();
    (options.threads, options.pin, options.round_limit) = (Some(NonZeroUsize::MIN), false, 10);
    options
}

pub fn run_a_little(simulation: &mut Simulation) {
    shown((0..4).try_for_each(|_| simulation.step(&mut ()).map(drop)));
}
