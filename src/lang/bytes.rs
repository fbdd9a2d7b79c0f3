//! The contents of a file, copied or left in place.

#![expect(unsafe_code, reason = "a file is mapped into memory")]

use std::fs::File;
use std::io;
use std::ops::Deref;
use std::path::PathBuf;
use std::time::SystemTime;

use memmap2::Mmap;

const CHUNK: usize = 1 << 20;

/// The contents of a file.
#[derive(Debug)]
pub struct Bytes(Contents);

#[derive(Debug)]
enum Contents {
    Copied(Vec<u8>),
    /// The system reads the parts that are used, shares them among the processes of a machine, and
    /// drops them when memory is short.
    Mapped {
        map: Mmap,
        file: Handle,
        modified: Option<SystemTime>,
    },
}

/// How a mapped file is asked whether it has changed.
#[derive(Debug)]
enum Handle {
    Open(File),
    Closed(PathBuf),
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Bytes {
        Bytes(Contents::Copied(bytes))
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match &self.0 {
            Contents::Copied(bytes) => bytes,
            Contents::Mapped { map, .. } => map,
        }
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl PartialEq for Bytes {
    fn eq(&self, other: &Bytes) -> bool {
        **self == **other
    }
}

impl Bytes {
    pub(super) fn mapped(file: File) -> io::Result<Bytes> {
        let modified = file.metadata()?.modified().ok();
        // SAFETY: the bytes must not change while they are read. No program can ensure that of a
        // file, so the manual asks it of users, and `check` refuses a change made between two reads.
        let map = unsafe { Mmap::map(&file)? };
        Ok(Bytes(Contents::Mapped { map, file: Handle::Open(file), modified }))
    }

    /// Closes their file, since a process may have only some hundreds open.
    pub(super) fn closed(mut self, path: PathBuf) -> Bytes {
        if let Contents::Mapped { file, .. } = &mut self.0 {
            *file = Handle::Closed(path);
        }
        self
    }

    /// Fails if they are no longer those that the model was loaded from.
    pub(crate) fn check(&self) -> io::Result<()> {
        let Contents::Mapped { map, file, modified } = &self.0 else { return Ok(()) };
        let now = match file {
            Handle::Open(file) => file.metadata()?,
            Handle::Closed(path) => path.metadata()?,
        };
        match (now.len(), now.modified().ok()) == (map.len() as u64, *modified) {
            true => Ok(()),
            false => Err(io::Error::other("it has changed since the model was loaded")),
        }
    }

    /// Goes through them without keeping them all in this process's memory.
    pub(crate) fn for_each_chunk(&self, mut visit: impl FnMut(&[u8])) {
        for chunk in self.chunks(CHUNK) {
            visit(chunk);
            self.release();
        }
    }

    /// Gives back the memory that reading has taken.
    pub(super) fn release(&self) {
        #[cfg(unix)]
        if let Contents::Mapped { map, .. } = &self.0 {
            // SAFETY: nothing is ever written to the map, so the next read gives the same bytes.
            let _ = unsafe { map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
        }
    }
}
