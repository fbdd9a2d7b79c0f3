//! The frame of a checkpoint file: a signature, a version, and records that each end in a checksum.

use std::io::{self, Read, Write};

use crc32fast::Hasher;

const SIGNATURE: &[u8; 8] = b"MADSCKPT";
const VERSION: u32 = 2;

/// What a record holds, in the order of the file. Atomics and cells may alternate, and an ensemble has neither.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Head = 1,
    File = 2,
    Atomics = 3,
    Cells = 4,
    Ensemble = 5,
    End = 0,
}

pub(super) struct Writer<W> {
    out: W,
    /// Of all bytes so far but the checksums, so that records cannot be lost or swapped.
    checksum: Hasher,
}

impl<W: Write> Writer<W> {
    /// A file gets the oldest version that has all its records, so that older releases open it.
    pub fn new(out: W, version: u32) -> io::Result<Writer<W>> {
        let mut writer = Writer { out, checksum: Hasher::new() };
        writer.put(SIGNATURE).and_then(|()| writer.put(&version.to_le_bytes()))?;
        Ok(writer)
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.checksum.update(bytes);
        self.out.write_all(bytes)
    }

    /// A record of encoded fields, and then of bytes as they are.
    pub fn record(
        &mut self,
        kind: Kind,
        fields: &impl serde::Serialize,
        rest: &[u8],
    ) -> io::Result<()> {
        let fields = postcard::to_stdvec(fields).map_err(io::Error::other)?;
        let length = (fields.len() + rest.len()) as u64;
        [&[kind as u8][..], &length.to_le_bytes(), &fields, rest]
            .iter()
            .try_for_each(|it| self.put(it))?;
        self.out.write_all(&self.checksum.clone().finalize().to_le_bytes())
    }
}

/// Why a file cannot be read.
pub(super) enum Flaw {
    Io(io::Error),
    Foreign,
    Newer(u32),
    Damaged(String),
}

impl Flaw {
    pub fn damaged(how: impl Into<String>) -> Flaw {
        Flaw::Damaged(how.into())
    }
}

impl From<io::Error> for Flaw {
    fn from(error: io::Error) -> Flaw {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Flaw::damaged("it is cut short"),
            _ => Flaw::Io(error),
        }
    }
}

impl std::fmt::Display for Flaw {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Flaw::Io(error) => error.fmt(out),
            Flaw::Foreign => write!(out, "it is not a checkpoint of mads"),
            Flaw::Newer(version) => write!(
                out,
                "it has format version {version}, from a newer mads; this one reads up to {VERSION}"
            ),
            Flaw::Damaged(how) => write!(out, "it is damaged: {how}"),
        }
    }
}

pub(super) struct Reader<R> {
    input: R,
    checksum: Hasher,
}

/// A record whose checksum is right.
pub(super) struct Record {
    pub kind: Kind,
    bytes: Vec<u8>,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R) -> Result<Reader<R>, Flaw> {
        let mut reader = Reader { input, checksum: Hasher::new() };
        match reader.take() {
            Ok(signature) if signature == *SIGNATURE => {}
            Err(error @ Flaw::Io(_)) => return Err(error),
            _ => return Err(Flaw::Foreign),
        }
        match u32::from_le_bytes(reader.take()?) {
            1..=VERSION => Ok(reader),
            0 => Err(Flaw::damaged("its format version is 0")),
            version => Err(Flaw::Newer(version)),
        }
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N], Flaw> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes)?;
        self.checksum.update(&bytes);
        Ok(bytes)
    }

    pub fn record(&mut self) -> Result<Record, Flaw> {
        let ([kind], length) = (self.take()?, u64::from_le_bytes(self.take()?));
        // The buffer grows with what the file has, whatever length it claims.
        let (mut bytes, mut checksum) = (Vec::new(), [0; 4]);
        self.input.by_ref().take(length).read_to_end(&mut bytes)?;
        self.input.read_exact(&mut checksum)?;
        self.checksum.update(&bytes);
        if u32::from_le_bytes(checksum) != self.checksum.clone().finalize() {
            return Err(Flaw::damaged("a checksum is wrong"));
        }
        let kinds = [Kind::End, Kind::Head, Kind::File, Kind::Atomics, Kind::Cells, Kind::Ensemble];
        let kind = *kinds.get(usize::from(kind)).ok_or(Flaw::damaged("a record is of no kind"))?;
        if kind == Kind::End && self.input.read(&mut [0])? != 0 {
            return Err(Flaw::damaged("something follows its end"));
        }
        Ok(Record { kind, bytes })
    }
}

impl Record {
    /// The fields and the remaining bytes of a record that must be of this kind.
    pub fn open<T: serde::de::DeserializeOwned>(
        mut self,
        kind: Kind,
    ) -> Result<(T, Vec<u8>), Flaw> {
        let decoded = postcard::take_from_bytes(&self.bytes).ok().filter(|_| self.kind == kind);
        let (fields, rest) = decoded.ok_or(Flaw::damaged("a record cannot be decoded"))?;
        self.bytes.drain(..self.bytes.len() - rest.len());
        Ok((fields, self.bytes))
    }
}
