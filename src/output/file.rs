//! Files that take their name only when they are whole.

mod lasting;

use std::collections::HashSet;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

pub use self::lasting::Found;
use super::bookmark::Digest;
use super::error::{Cause, OutputError};

/// The name that stands for standard output.
pub const STANDARD_OUTPUT: &str = "-";

/// Opens the outputs of a run, and keeps them off its inputs and off each other.
pub struct OutputFiles {
    inputs: HashSet<PathBuf>,
    outputs: HashSet<PathBuf>,
}

impl OutputFiles {
    /// `inputs` are the files that the run reads.
    pub fn new<'a>(inputs: impl IntoIterator<Item = &'a Path>) -> OutputFiles {
        let inputs = inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
        OutputFiles { inputs, outputs: HashSet::new() }
    }

    /// Opens an output. A file of that name stays as it is until [`OutputFile::finish`].
    pub fn create(&mut self, path: &Path) -> Result<OutputFile, OutputError> {
        let (file, staging) = self.open(path).map_err(|cause| OutputError::new(path, cause))?;
        Ok(OutputFile { path: path.to_owned(), file, staging, digest: None, is_bookmarked: false })
    }

    fn open(&mut self, path: &Path) -> Result<(File, Option<Staging>), Cause> {
        if path == Path::new(STANDARD_OUTPUT) || path == Path::new("/dev/stdout") {
            self.claim(&Path::new("/dev/stdout").canonicalize().unwrap_or("/dev/stdout".into()))?;
            return Ok((standard_output()?, None));
        }
        if is_written_in_place(path) {
            self.claim(&path.canonicalize().unwrap_or_else(|_| path.to_owned()))?;
            return Ok((OpenOptions::new().append(true).open(path)?, None));
        }

        let existing = fs::metadata(path).ok();
        let Staging { partial, target } = Staging::of(resolve(path)?);
        self.claim(&target)?;
        self.claim(&resolve(&partial)?)?;
        if existing.is_some() {
            // A rename would replace even a file that its owner has made read-only.
            OpenOptions::new().write(true).open(&target)?;
        }
        let file = open_alone(&partial)?;
        file.set_len(0)?;
        if let Some(existing) = existing {
            // Some file systems have no permissions to keep.
            let _ = file.set_permissions(existing.permissions());
        }
        Ok((file, Some(Staging { partial, target })))
    }

    fn claim(&mut self, place: &Path) -> Result<(), Cause> {
        if place == Path::new("/dev/null") {
            Ok(())
        } else if self.inputs.contains(place) {
            Err(Cause::IsInput)
        } else if self.outputs.insert(place.to_owned()) {
            Ok(())
        } else {
            Err(Cause::IsOutput)
        }
    }
}

/// An output being written. A regular file grows as `NAME.partial`, which is removed if this
/// is dropped and no checkpoint refers to it; a pipe or a device is written in place.
pub struct OutputFile {
    path: PathBuf,
    file: File,
    staging: Option<Staging>,
    digest: Option<Digest>,
    is_bookmarked: bool,
}

struct Staging {
    partial: PathBuf,
    target: PathBuf,
}

impl Staging {
    fn of(target: PathBuf) -> Staging {
        let mut partial = target.clone();
        partial.as_mut_os_string().push(".partial");
        Staging { partial, target }
    }
}

impl OutputFile {
    /// The name as the user gave it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Appends bytes, without a buffer.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), OutputError> {
        self.digest.iter_mut().for_each(|digest| digest.add(bytes));
        self.file.write_all(bytes).map_err(|error| OutputError::new(&self.path, error))
    }

    /// Appends all that `content` writes, and finishes the file.
    pub fn fill(
        mut self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), OutputError> {
        let mut buffer = BufWriter::with_capacity(1 << 16, &mut self.file);
        let written = content(&mut buffer).and_then(|()| buffer.flush());
        drop(buffer);
        written.map_err(|error| OutputError::new(&self.path, error))?;
        self.finish()
    }

    /// Gives the file its name. It is synced first, so that after a crash the name has the old
    /// contents or the new.
    pub fn finish(mut self) -> Result<(), OutputError> {
        if let Some(Staging { partial, target }) = &self.staging {
            let renamed = sync(&self.file).and_then(|()| fs::rename(partial, target));
            renamed.map_err(|error| OutputError::new(&self.path, error))?;
        }
        self.staging = None;
        Ok(())
    }

    /// Leaves what was written under the temporary name, and returns that name.
    pub fn keep_partial(mut self) -> Option<PathBuf> {
        self.staging.take().map(|staging| staging.partial)
    }
}

impl Drop for OutputFile {
    fn drop(&mut self) {
        if let Some(staging) = self.staging.as_ref().filter(|_| !self.is_bookmarked) {
            // Should this fail, the name still says that the file is not whole.
            let _ = fs::remove_file(&staging.partial);
        }
    }
}

/// Some file systems cannot sync, which is no reason to lose a result.
fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| match error.kind() {
        io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput => Ok(()),
        _ => Err(error),
    })
}

fn is_written_in_place(path: &Path) -> bool {
    [STANDARD_OUTPUT, "/dev/stdout"].iter().any(|name| path == Path::new(name))
        || fs::metadata(path).is_ok_and(|it| !it.is_file())
        || names_open_descriptor(path)
}

/// Such a name may lead to a regular file, which the shell has opened and a rename would orphan.
fn names_open_descriptor(path: &Path) -> bool {
    ["/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|folder| path.starts_with(folder))
}

/// The one name of a file that may not exist yet, with links followed.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    match path.canonicalize() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let absolute = std::path::absolute(path)?;
            let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
            let (Some(folder), Some(name), false) =
                (absolute.parent(), absolute.file_name(), names_folder)
            else {
                return Err(error);
            };
            match fs::read_link(path) {
                Ok(link) => resolve(&folder.join(link)),
                Err(_) => Ok(folder.canonicalize()?.join(name)),
            }
        }
        resolved => resolved,
    }
}

/// Opens a file that no other run is writing.
fn open_alone(path: &Path) -> Result<File, Cause> {
    if fs::symlink_metadata(path).is_ok_and(|it| !it.is_file()) {
        let message = format!("{} is in the way", path.display());
        return Err(io::Error::other(message).into());
    }
    let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
    // Some network file systems have no locks, which is no reason to refuse the run.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(Cause::Busy);
    }
    Ok(file)
}

/// Standard output without the line buffer of [`io::Stdout`].
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}
