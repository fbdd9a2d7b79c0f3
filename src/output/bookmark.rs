//! How far a trace or a log had come at a checkpoint, so that a resumed run can go on with it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};

/// Through `postcard`, this is part of the checkpoint format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Bookmark {
    /// The file's format.
    pub kind: String,
    /// Its name, as the user gave it. It is compared and shown, but never opened.
    pub name: String,
    /// How many bytes it had.
    pub length: u64,
    /// The CRC-32 of those.
    pub checksum: u32,
    /// What the format needs to go on.
    pub memo: Vec<u8>,
}

/// The length and the checksum of what a file has been given.
#[derive(Default)]
pub struct Digest {
    pub length: u64,
    pub checksum: Hasher,
}

impl Digest {
    pub fn add(&mut self, bytes: &[u8]) {
        self.length += bytes.len() as u64;
        self.checksum.update(bytes);
    }
}

impl Bookmark {
    /// The digest of the bytes up to the bookmark, if a regular file starts with them.
    pub fn find_in(&self, path: &Path) -> io::Result<Option<Digest>> {
        if !path.symlink_metadata().is_ok_and(|it| it.is_file() && it.len() >= self.length) {
            return Ok(None);
        }
        let mut reader = BufReader::with_capacity(1 << 18, File::open(path)?.take(self.length));
        let mut digest = Digest::default();
        while let bytes @ [_, ..] = reader.fill_buf()? {
            digest.add(bytes);
            let length = bytes.len();
            reader.consume(length);
        }
        Ok((digest.checksum.clone().finalize() == self.checksum).then_some(digest))
    }
}
