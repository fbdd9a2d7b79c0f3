//! Writes a GeoTIFF of plain doubles. Their size is known beforehand, so the tags come first and
//! the rows follow as they are read, even into a pipe.

use std::io::{self, Cursor, Write};

use tiff::TiffResult;
use tiff::encoder::{TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::{CompressionMethod, PhotometricInterpretation, SampleFormat, Tag};

use super::geo_tags;
use crate::raster::{Georeference, Rows, write_doubles};

const STRIP_BYTES: u64 = 1 << 16;
/// A plain TIFF ends at 4 GiB. This leaves room for its tags.
const PLAIN_TIFF_BYTES: u64 = 4_000_000_000;

/// Writes the rows, with NaN as the mark of no data.
pub fn write(
    out: &mut dyn Write,
    rows: &mut Rows<'_>,
    georeference: Option<&Georeference>,
) -> io::Result<()> {
    let is_big = 8 * rows.height as u64 * rows.width as u64 > PLAIN_TIFF_BYTES;
    let head = if is_big { head::<TiffKindBig> } else { head::<TiffKindStandard> };
    // The head's length does not depend on the offsets in it.
    let draft = head(rows, georeference, 0).map_err(io::Error::other)?;
    out.write_all(&head(rows, georeference, draft.len() as u64).map_err(io::Error::other)?)?;
    write_doubles(out, rows, f64::to_ne_bytes)
}

/// All that comes before the rows, which start at `start`.
fn head<K: TiffKind>(
    rows: &Rows<'_>,
    georeference: Option<&Georeference>,
    start: u64,
) -> TiffResult<Vec<u8>> {
    let (height, row_bytes) = (rows.height as u64, 8 * rows.width as u64);
    let strip_rows = (STRIP_BYTES / row_bytes).clamp(1, height);
    let tops = (0..height).step_by(strip_rows as usize);
    let offsets = tops.clone().map(|top| K::convert_offset(start + top * row_bytes));
    let lengths = tops.map(|top| K::convert_offset(strip_rows.min(height - top) * row_bytes));
    let offsets = offsets.collect::<TiffResult<Vec<_>>>()?;
    let lengths = lengths.collect::<TiffResult<Vec<_>>>()?;

    let mut bytes = Vec::new();
    let mut encoder = TiffEncoder::<_, K>::new_generic(Cursor::new(&mut bytes))?;
    let mut tags = encoder.image_directory()?;
    tags.write_tag(Tag::ImageWidth, u32::try_from(rows.width)?)?;
    tags.write_tag(Tag::ImageLength, u32::try_from(height)?)?;
    tags.write_tag(Tag::BitsPerSample, 64u16)?;
    tags.write_tag(Tag::SamplesPerPixel, 1u16)?;
    tags.write_tag(Tag::SampleFormat, SampleFormat::IEEEFP.to_u16())?;
    tags.write_tag(Tag::Compression, CompressionMethod::None.to_u16())?;
    let grey = PhotometricInterpretation::BlackIsZero;
    tags.write_tag(Tag::PhotometricInterpretation, grey.to_u16())?;
    tags.write_tag(Tag::RowsPerStrip, strip_rows as u32)?;
    tags.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
    tags.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))?;
    tags.write_tag(Tag::GdalNodata, "nan")?;
    if let Some(georeference) = georeference {
        geo_tags::write(&mut tags, georeference)?;
    }
    tags.finish()?;
    bytes.resize(bytes.len().next_multiple_of(size_of::<f64>()), 0);
    Ok(bytes)
}
