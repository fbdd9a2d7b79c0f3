//! Makes a TIFF's samples plain numbers, whatever colours they stand for.
//!
//! Fuel and land-cover maps often have a palette. The `tiff` crate refuses those, and inverts the
//! samples of an image whose zero is white.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

const PHOTOMETRIC_TAG: u64 = 262;
const SHORT_TYPE: u64 = 3;
const WHITE_IS_ZERO: u64 = 0;
const BLACK_IS_ZERO: u16 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;

/// The same file, with its first image marked as shades of grey.
pub(super) struct Grey<'a> {
    file: Cursor<&'a [u8]>,
    /// The bytes that differ, each with its place.
    changes: Vec<(u64, u8)>,
}

impl<'a> Grey<'a> {
    pub fn new(bytes: &'a [u8]) -> Grey<'a> {
        let order = if bytes.starts_with(b"MM") { u16::to_be_bytes } else { u16::to_le_bytes };
        let changes = colour_mark(bytes)
            .into_iter()
            .flat_map(|place| (place as u64..).zip(order(BLACK_IS_ZERO)));
        Grey { file: Cursor::new(bytes), changes: changes.collect() }
    }
}

impl Read for Grey<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, length) = (self.file.position(), self.file.read(buffer)?);
        for &(place, byte) in
            self.changes.iter().filter(|it| (start..self.file.position()).contains(&it.0))
        {
            buffer[(place - start) as usize] = byte;
        }
        Ok(length)
    }
}

impl Seek for Grey<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Where the tag's value lies, if it needs changing.
fn colour_mark(bytes: &[u8]) -> Option<usize> {
    let number = |place: usize, size: usize| {
        let digits = bytes.get(place..)?.get(..size)?.iter();
        let append = |sum: u64, &byte: &u8| sum << 8 | u64::from(byte);
        Some(if bytes[0] == b'M' { digits.fold(0, append) } else { digits.rfold(0, append) })
    };
    let is_big_tiff = number(2, 2)? == 43;
    let (offset_size, count_size) = if is_big_tiff { (8, 8) } else { (4, 2) };
    let directory = usize::try_from(number(offset_size, offset_size)?).ok()?;
    // An entry is a tag, a type, a count and a value.
    for index in 0..number(directory, count_size)? as usize {
        let entry = directory + count_size + index * (4 + 2 * offset_size);
        if (number(entry, 2)?, number(entry + 2, 2)?) == (PHOTOMETRIC_TAG, SHORT_TYPE) {
            let value = entry + 4 + offset_size;
            return matches!(number(value, 2)?, WHITE_IS_ZERO | RGB | PALETTE).then_some(value);
        }
    }
    None
}
