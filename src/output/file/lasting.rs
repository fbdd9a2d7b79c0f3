//! Outputs that must outlast a crash: checkpoints, and the traces that those refer to.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::path::Path;

use super::{OutputFile, OutputFiles, Staging, open_alone, resolve};
use crate::output::bookmark::{Bookmark, Digest};
use crate::output::error::{Cause, OutputError};

/// An output of an earlier run that reaches a bookmark.
pub struct Found {
    staging: Staging,
    /// Whether that run had finished it.
    has_its_name: bool,
    digest: Digest,
}

impl OutputFiles {
    /// Looks for the bytes up to a bookmark under an output's temporary name, and then its own.
    pub fn find(path: &Path, bookmark: &Bookmark) -> Result<Option<Found>, OutputError> {
        let find = || {
            let staging = Staging::of(resolve(path)?);
            for has_its_name in [false, true] {
                let place = if has_its_name { &staging.target } else { &staging.partial };
                if let Some(digest) = bookmark.find_in(place)? {
                    return Ok(Some(Found { staging, has_its_name, digest }));
                }
            }
            Ok(None)
        };
        if super::is_written_in_place(path) {
            return Ok(None);
        }
        find().map_err(|error: io::Error| OutputError::new(path, error))
    }

    /// Opens an output to go on from its bookmark. What lay after that is dropped.
    pub fn reopen(&mut self, path: &Path, found: Found) -> Result<OutputFile, OutputError> {
        let Found { staging, has_its_name, digest } = found;
        let mut open = || {
            self.claim(&staging.target)?;
            self.claim(&staging.partial)?;
            if has_its_name {
                fs::OpenOptions::new().write(true).open(&staging.target)?;
                let _alone = open_alone(&staging.partial)?;
                fs::rename(&staging.target, &staging.partial)?;
            }
            let mut file = open_alone(&staging.partial)?;
            file.set_len(digest.length)?;
            file.seek(SeekFrom::End(0))?;
            Ok(file)
        };
        let file = open().map_err(|cause: Cause| OutputError::new(path, cause))?;
        let (path, staging) = (path.to_owned(), Some(staging));
        Ok(OutputFile { path, file, staging, digest: Some(digest), is_bookmarked: true })
    }
}

impl OutputFile {
    /// Whether it is a regular file, which takes its name when it is whole.
    pub fn is_replaced(&self) -> bool {
        self.staging.is_some()
    }

    /// Whether it goes on from a bookmark.
    pub fn is_continued(&self) -> bool {
        self.is_bookmarked
    }

    /// Makes [`OutputFile::write`] keep what bookmarks need. Call it before the first write.
    pub fn keep_digest(&mut self) {
        self.digest = self.is_replaced().then(Digest::default);
    }

    /// Syncs what has been written, and says how much that is. From then on the file stays,
    /// whatever becomes of the run. A pipe has no bookmark.
    pub fn bookmark(&mut self, kind: &str, memo: Vec<u8>) -> Result<Option<Bookmark>, OutputError> {
        let (Some(Digest { length, checksum }), Some(staging)) = (&self.digest, &self.staging)
        else {
            return Ok(None);
        };
        self.file.sync_data().map_err(|error| OutputError::new(&self.path, error))?;
        if !std::mem::replace(&mut self.is_bookmarked, true) {
            sync_folder(&staging.partial);
        }
        let (kind, name) = (kind.to_owned(), self.path.to_string_lossy().into_owned());
        Ok(Some(Bookmark {
            kind,
            name,
            length: *length,
            checksum: checksum.clone().finalize(),
            memo,
        }))
    }

    /// The file itself, for a writer with a buffer of its own.
    pub fn raw(&mut self) -> &mut File {
        &mut self.file
    }

    /// Like [`OutputFile::finish`], but the new name outlasts a crash too.
    pub fn finish_durably(self) -> Result<(), OutputError> {
        let Some(target) = self.staging.as_ref().map(|staging| staging.target.clone()) else {
            return self.finish();
        };
        self.finish().map(|()| sync_folder(&target))
    }
}

/// Makes a new name last. Not every system can, and the contents are safe either way.
fn sync_folder(file: &Path) {
    let _ = file.parent().map(|folder| File::open(folder)?.sync_all());
}
