//! One model, loaded again and again with other texts for its macros.

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::loader::Loader;
use super::pipeline::load;
use super::report::Report;
use super::share::Share;
use super::sources::Sources;
use super::{LoadError, Role};
use crate::model::{BaseValues, FirstValues, Model};
use crate::raster::Raster;

/// Beyond this, the grids that have lain unused for longest are dropped.
const CACHE_BYTES: usize = 256 << 20;
/// Those of the last loads stay whatever their size.
const CACHE_LEAST_ENTRIES: usize = 16;

/// Loads the variants of a model, on any threads. They share the files that it read and the grids
/// decoded from files, so a variant costs little more than the parsing of its text.
pub(crate) struct Variants {
    base: Model,
    folder: PathBuf,
    grids: Arc<GridCache>,
}

impl Variants {
    pub fn new(base: &Model) -> Variants {
        let file = base.bundle().files.iter().find(|file| file.role == Role::Model);
        let folder = file.and_then(|file| file.path.as_deref()?.parent()).unwrap_or(Path::new(""));
        Variants { base: base.clone(), folder: folder.to_owned(), grids: Arc::default() }
    }

    /// What the names of files in macros are relative to.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// These macros replace any of the same names that the base was loaded with.
    pub fn load(&self, macros: &[(String, String)]) -> Result<Model, LoadError> {
        let mut options = self.base.bundle().options.clone();
        options.macros.extend_from_slice(macros);
        let mut sources = Sources::on_disk(&self.folder, self.base.bundle().files.clone());
        sources.grids = Some(self.grids.clone());
        load(sources, Path::new(""), &options, &Share::Whole)
    }
}

/// Decoded grids by all that they depend on, the last used last.
#[derive(Default)]
pub(super) struct GridCache(Mutex<Vec<CachedGrid>>);

struct CachedGrid {
    key: String,
    grid: Box<dyn Any + Send>,
    bytes: usize,
    /// What decoding it had to say.
    report: Report,
}

impl GridCache {
    fn entries(&self) -> MutexGuard<'_, Vec<CachedGrid>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What is decoded from a file, and holds a number for each cell.
pub(super) trait Grid: Any + Send + Clone {
    /// Makes clones cheap, and gives the bytes that they share.
    fn share(&mut self) -> usize;
}

impl Grid for Raster {
    fn share(&mut self) -> usize {
        self.values.share()
    }
}

impl Grid for FirstValues {
    fn share(&mut self) -> usize {
        if let BaseValues::Grid(numbers) = &mut self.base { numbers.share() } else { 0 }
    }
}

impl Loader<'_> {
    /// What `decode` gives, or what it gave an earlier variant under the same key.
    pub fn cached<T: Grid, E>(
        &mut self,
        key: impl FnOnce() -> String,
        decode: impl FnOnce(&mut Self) -> Result<Option<T>, E>,
    ) -> Result<Option<T>, E> {
        let Some(cache) = self.sources.grids.clone() else { return decode(self) };
        let (key, mut entries) = (key(), cache.entries());
        if let Some(place) = entries.iter().position(|entry| entry.key == key) {
            entries[place..].rotate_left(1);
            let entry = &entries[entries.len() - 1];
            self.report.append(entry.report.clone());
            return Ok(entry.grid.downcast_ref().cloned());
        }
        // The lock is held meanwhile, so that threads that start together decode a file once.
        let earlier = std::mem::take(self.report);
        let mut decoded = decode(self);
        let report = std::mem::replace(self.report, earlier);
        self.report.append(report.clone());
        if let Ok(Some(grid)) = &mut decoded {
            let bytes = grid.share();
            entries.push(CachedGrid { key, bytes, grid: Box::new(grid.clone()), report });
        }
        while entries.len() > CACHE_LEAST_ENTRIES
            && entries.iter().map(|entry| entry.bytes).sum::<usize>() > CACHE_BYTES
        {
            entries.remove(0);
        }
        decoded
    }
}
