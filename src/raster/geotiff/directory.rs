//! The tags of a TIFF's images. Their values are read in place, so no count in a damaged file can
//! ask for more memory than the file has bytes.

use tiff::tags::Tag;

use super::damaged;
use crate::raster::sample::{SampleKind, SampleType};

/// A file has a few overviews and masks. This ends a chain that leads back into itself.
const MOST_IMAGES: usize = 256;

/// An image file directory.
#[derive(Clone, Copy)]
pub(super) struct Directory<'a> {
    pub file: &'a [u8],
    pub is_big_endian: bool,
    /// The bytes of an offset: 4, or 8 in a BigTIFF.
    offset_size: usize,
    /// Each is a tag, a type, a count, and the values or their offset.
    entries: &'a [u8],
    next: u64,
}

/// The values of a tag.
struct Field<'a> {
    sample: SampleType,
    bytes: &'a [u8],
}

impl Field<'_> {
    fn places(&self) -> std::ops::Range<usize> {
        0..self.bytes.len() / (self.sample.bits / 8)
    }
}

impl<'a> Directory<'a> {
    /// That of the file's first image.
    pub fn first(file: &'a [u8]) -> Result<Directory<'a>, String> {
        let (is_big_endian, offset_size) = match file {
            [b'I', b'I', 42, 0, ..] => (false, 4),
            [b'I', b'I', 43, 0, ..] => (false, 8),
            [b'M', b'M', 0, 42, ..] => (true, 4),
            [b'M', b'M', 0, 43, ..] => (true, 8),
            _ => return Err("it is not a TIFF file".into()),
        };
        let header = Directory { file, is_big_endian, offset_size, entries: &[], next: 0 };
        let offset = header.slice(offset_size as u64, offset_size as u64);
        let first = offset.and_then(|offset| header.at(header.number(offset)));
        first.ok_or_else(|| damaged("its tags lie beyond its end"))
    }

    /// Those of the further images. One that is missing may have been the mask, so it is an error.
    pub fn followers(self) -> impl Iterator<Item = Result<Directory<'a>, String>> {
        let follower = |last: &Directory<'a>| {
            let missing = || damaged("the tags of a further image lie beyond its end");
            (last.next != 0).then(|| last.at(last.next).ok_or_else(missing))
        };
        std::iter::successors(follower(&self), move |last| follower(last.as_ref().ok()?))
            .take(MOST_IMAGES)
    }

    fn at(&self, offset: u64) -> Option<Directory<'a>> {
        let count_size = if self.offset_size == 8 { 8 } else { 2 };
        let count = self.number(self.slice(offset, count_size)?);
        let length = count.checked_mul(self.entry_size() as u64)?;
        let entries = self.slice(offset + count_size, length)?;
        let next = self.number(self.slice(offset + count_size + length, self.offset_size as u64)?);
        Some(Directory { entries, next, ..*self })
    }

    fn entry_size(&self) -> usize {
        4 + 2 * self.offset_size
    }

    /// A part of the file, if it has that.
    pub fn slice(&self, offset: u64, length: u64) -> Option<&'a [u8]> {
        self.file.get(usize::try_from(offset).ok()?..)?.get(..usize::try_from(length).ok()?)
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        self.sample(SampleKind::Unsigned, bytes.len()).bits_at(bytes, 0)
    }

    fn sample(&self, kind: SampleKind, size: usize) -> SampleType {
        SampleType { kind, bits: 8 * size, is_big_endian: self.is_big_endian }
    }

    /// A tag that is absent has no values.
    fn field(&self, tag: Tag) -> Result<Field<'a>, String> {
        use SampleKind::{Float, Signed, Unsigned};
        let mut entries = self.entries.chunks_exact(self.entry_size());
        let Some(entry) =
            entries.rfind(|entry| self.number(&entry[..2]) == u64::from(tag.to_u16()))
        else {
            return Ok(Field { sample: self.sample(Unsigned, 1), bytes: &[] });
        };
        let (kind, size) = match self.number(&entry[2..4]) {
            1 | 2 | 7 => (Unsigned, 1),
            3 => (Unsigned, 2),
            4 | 13 => (Unsigned, 4),
            16 | 18 => (Unsigned, 8),
            6 => (Signed, 1),
            8 => (Signed, 2),
            9 => (Signed, 4),
            17 => (Signed, 8),
            11 => (Float, 4),
            12 => (Float, 8),
            _ => return Err(damaged(format_args!("its tag {tag:?} has a wrong type"))),
        };
        let (count, place) = entry[4..].split_at(self.offset_size);
        let length = self.number(count).saturating_mul(size as u64);
        let bytes = match length <= place.len() as u64 {
            true => Some(&place[..length as usize]),
            false => self.slice(self.number(place), length),
        };
        let bytes = bytes.ok_or_else(|| damaged(format_args!("its tag {tag:?} passes its end")))?;
        Ok(Field { sample: self.sample(kind, size), bytes })
    }

    pub fn integers(&self, tag: Tag) -> Result<Vec<u64>, String> {
        let field = self.field(tag)?;
        Ok(field.places().map(|place| field.sample.bits_at(field.bytes, place)).collect())
    }

    /// A tag's first value.
    pub fn integer(&self, tag: Tag) -> Result<Option<u64>, String> {
        let field = self.field(tag)?;
        Ok(field.places().next().map(|place| field.sample.bits_at(field.bytes, place)))
    }

    /// A size or a count that the image must have.
    pub fn positive(&self, tag: Tag) -> Result<u64, String> {
        let value = self.integer(tag)?.filter(|value| (1..=u32::MAX.into()).contains(value));
        value.ok_or_else(|| damaged(format_args!("its tag {tag:?} is missing or out of range")))
    }

    pub fn doubles(&self, tag: Tag) -> Result<Vec<f64>, String> {
        let field = self.field(tag)?;
        Ok(field.places().map(|place| field.sample.value(field.bytes, place)).collect())
    }

    /// Undecoded, up to the NUL that ends it.
    pub fn text(&self, tag: Tag) -> Result<&'a [u8], String> {
        Ok(self.field(tag)?.bytes.split(|&byte| byte == 0).next().unwrap_or_default())
    }
}
