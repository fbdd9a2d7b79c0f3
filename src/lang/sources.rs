//! Where a model's files come from: the disk, or a bundle kept from an earlier load.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use super::limits::{FILE_BYTES, STREAM_BYTES};
use super::variants::GridCache;
use super::{Bytes, LoadOptions};

/// A smaller file is always copied.
const LARGE_FILE: u64 = 1 << 20;
/// The same for a file that is read only when the run comes to it.
const LARGE_LATER_FILE: u64 = 1 << 14;
/// Linux lets a process have about four times as many maps.
const MOST_MAPS: usize = 1 << 14;

/// All that a load read. It gives the same model again without the disk.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bundle {
    /// How the files were read.
    pub options: LoadOptions,
    /// In the order in which they were first read.
    pub files: Vec<StoredFile>,
}

/// One file of a [`Bundle`].
#[derive(Clone, Debug, PartialEq)]
pub struct StoredFile {
    /// What the load asked for.
    pub role: Role,
    /// Where it was found; `None` for text that was never a file.
    pub path: Option<PathBuf>,
    /// Its contents, undecoded.
    pub bytes: Arc<Bytes>,
}

/// What a file is to a model.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// The `.ma` file.
    Model,
    /// The event file.
    Events,
    /// A file that the model names, by that name.
    Named(String),
}

impl StoredFile {
    /// What messages call the file.
    pub(super) fn name(&self) -> Arc<str> {
        self.path.as_deref().map_or("<text>".into(), |path| path.to_string_lossy().into())
    }
}

/// Hands out the files of one load, reading each once.
pub(super) struct Sources {
    files: Vec<StoredFile>,
    /// The place of each in `files`.
    places: HashMap<Role, usize>,
    /// The folder that names are relative to; `None` keeps the load off the disk.
    folder: Option<PathBuf>,
    /// Whether large files that the model names are left on the disk.
    is_in_place: bool,
    /// What the variants of a model share.
    pub grids: Option<Arc<GridCache>>,
}

impl Sources {
    pub fn on_disk(folder: &Path, files: Vec<StoredFile>) -> Sources {
        Sources { folder: Some(folder.to_owned()), ..Sources::stored(files) }
    }

    pub fn stored(files: Vec<StoredFile>) -> Sources {
        let places = files.iter().map(|file| file.role.clone()).zip(0..).collect();
        Sources { files, places, folder: None, is_in_place: false, grids: None }
    }

    /// Only the files that have been read.
    pub fn without_disk(&self) -> Sources {
        Sources::stored(self.files.clone())
    }

    pub fn in_place(self) -> Sources {
        Sources { is_in_place: true, ..self }
    }

    pub fn into_files(self) -> Vec<StoredFile> {
        self.files.iter().for_each(|file| file.bytes.release());
        self.files
    }

    /// A file at a path that the user gave.
    pub fn given(&mut self, role: Role, path: &Path) -> io::Result<StoredFile> {
        self.fetch(role, |_| Ok((path.to_owned(), read(path)?.into())))
    }

    /// A file that the model names.
    pub fn named(&mut self, name: &str) -> io::Result<StoredFile> {
        let is_in_place = self.is_in_place;
        self.fetch(Role::Named(name.to_owned()), |folder| {
            let path = locate(folder, name.trim_matches('"'));
            let bytes =
                if is_in_place { map_or_read(&path, LARGE_FILE)? } else { read(&path)?.into() };
            Ok((path, bytes))
        })
    }

    /// Likewise, but it stays on the disk until its bytes are used.
    pub fn named_for_later(&mut self, name: &str) -> io::Result<StoredFile> {
        let large = if self.files.len() < MOST_MAPS { LARGE_LATER_FILE } else { u64::MAX };
        self.fetch(Role::Named(name.to_owned()), |folder| {
            let path = locate(folder, name);
            let bytes = map_or_read(&path, large)?.closed(std::path::absolute(&path)?);
            Ok((path, bytes))
        })
    }

    fn fetch(
        &mut self,
        role: Role,
        from_disk: impl FnOnce(&Path) -> io::Result<(PathBuf, Bytes)>,
    ) -> io::Result<StoredFile> {
        if let Some(file) = self.places.get(&role).map(|&place| &self.files[place]) {
            return file.bytes.check().map(|()| file.clone());
        }
        let absent = || io::Error::new(io::ErrorKind::NotFound, "it is not among the saved files");
        let (path, bytes) = from_disk(self.folder.as_deref().ok_or_else(absent)?)?;
        self.places.insert(role.clone(), self.files.len());
        let file = StoredFile { role, path: Some(path), bytes: Arc::new(bytes) };
        self.files.push(file.clone());
        Ok(file)
    }
}

/// Not every file system can map.
fn map_or_read(path: &Path, large: u64) -> io::Result<Bytes> {
    let is_large = (large..=FILE_BYTES.most).contains(&fs::metadata(path)?.len());
    let mapped = is_large.then(|| Bytes::mapped(fs::File::open(path).ok()?).ok()).flatten();
    mapped.map_or_else(|| read(path).map(Bytes::from), Ok)
}

/// The bytes of a file, unless it passes its limit.
pub(super) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let file = fs::File::open(path)?;
    let metadata = file.metadata()?;
    let limit = if metadata.is_file() { FILE_BYTES } else { STREAM_BYTES };
    let mut bytes = Vec::new();
    if metadata.len() <= limit.most {
        bytes.try_reserve_exact(metadata.len() as usize)?;
        if limit.allows(file.take(limit.most + 1).read_to_end(&mut bytes)?) {
            return Ok(bytes);
        }
    }
    Err(io::Error::new(io::ErrorKind::FileTooLarge, format!("it passes {limit}")))
}

/// Finds a file as Windows would: `\` parts folders, and letter case does not count.
fn locate(folder: &Path, name: &str) -> PathBuf {
    let exact = folder.join(name);
    if exact.exists() {
        return exact;
    }
    let mut path = folder.to_owned();
    for part in Path::new(&name.replace('\\', "/")) {
        let written = path.join(part);
        path = if written.exists() { written } else { any_case(&path, part).unwrap_or(written) };
    }
    path
}

fn any_case(folder: &Path, name: &std::ffi::OsStr) -> Option<PathBuf> {
    let wanted = name.to_string_lossy().to_lowercase();
    let entries = fs::read_dir(folder.join(".")).ok()?.flatten().map(|entry| entry.file_name());
    // The least of several, so that the order of the folder's entries does not matter.
    let found = entries.filter(|entry| entry.to_string_lossy().to_lowercase() == wanted).min()?;
    Some(folder.join(found))
}
