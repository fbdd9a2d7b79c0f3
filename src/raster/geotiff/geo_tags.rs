//! A georeference as TIFF tags, and back.

use std::io::{Seek, Write};

use tiff::TiffResult;
use tiff::encoder::{DirectoryEncoder, TiffKind};
use tiff::tags::Tag;

use super::{Decoder, Refusal};
use crate::raster::projection::{Key, Keys};
use crate::raster::{Georeference, Projection};

/// The geo-key that says whether a tie point is a cell's corner or its centre.
const RASTER_TYPE: u16 = 1025;
const CORNER: u16 = 1;
const CENTRE: u16 = 2;
const DAMAGED: &str = "its geo-keys are damaged";

pub(super) fn read(decoder: &mut Decoder<'_>) -> Result<Option<Georeference>, Refusal> {
    let not_upright = "its grid is not laid out north-up; `gdalwarp` makes it so";
    let scale = doubles(decoder, Tag::ModelPixelScaleTag)?;
    let ties = doubles(decoder, Tag::ModelTiepointTag)?;
    let matrix = doubles(decoder, Tag::ModelTransformationTag)?;
    let [mut west, mut north, cell_width, cell_height] = match (&*scale, &*ties, &*matrix) {
        ([], [], []) => return Ok(None),
        (&[dx, dy, ..], &[column, row, _, x, y, ..], _) => [x - column * dx, y + row * dy, dx, dy],
        (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => [x, y, dx, -dy],
        _ => return Err(not_upright.into()),
    };
    let mut keys = read_keys(decoder)?;
    if keys.remove(&RASTER_TYPE) == Some(Key::Code(CENTRE)) {
        (west, north) = (west - cell_width / 2.0, north + cell_height / 2.0);
    }
    let projection = Projection::from_keys(keys);
    let georeference = Georeference { west, north, cell_width, cell_height, projection };
    if georeference.is_valid() { Ok(Some(georeference)) } else { Err(not_upright.into()) }
}

fn doubles(decoder: &mut Decoder<'_>, tag: Tag) -> TiffResult<Vec<f64>> {
    decoder.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec())
}

fn read_keys(decoder: &mut Decoder<'_>) -> Result<Keys, Refusal> {
    /// GeoTIFF defines about fifty, and each may name the whole of the numbers or the text.
    const MOST_KEYS: usize = 256;
    let directory = decoder.find_tag_unsigned_vec::<u16>(Tag::GeoKeyDirectoryTag)?;
    let numbers = doubles(decoder, Tag::GeoDoubleParamsTag)?;
    // The texts are names, which a file can do without if they are in an unknown encoding.
    let texts = decoder.get_tag_ascii_string(Tag::GeoAsciiParamsTag).unwrap_or_default();
    let mut keys = Keys::new();
    let directory = directory.unwrap_or_default();
    for &[id, tag, count, start] in directory.as_chunks().0.iter().skip(1).take(MOST_KEYS) {
        let range = usize::from(start)..usize::from(start) + usize::from(count);
        let key = match Tag::from_u16_exhaustive(tag) {
            Tag::GeoDoubleParamsTag => Key::Numbers(numbers.get(range).ok_or(DAMAGED)?.to_vec()),
            Tag::GeoAsciiParamsTag => match texts.get(range.start..range.end.min(texts.len())) {
                Some(text) => Key::Text(text.strip_suffix('|').unwrap_or(text).to_owned()),
                None => continue,
            },
            Tag::GeoKeyDirectoryTag => Key::Code(*directory.get(range.start).ok_or(DAMAGED)?),
            _ if id == 0 => continue,
            _ => Key::Code(start),
        };
        keys.insert(id, key);
    }
    Ok(keys)
}

pub(super) fn write<W: Write + Seek, K: TiffKind>(
    tags: &mut DirectoryEncoder<'_, W, K>,
    georeference: &Georeference,
) -> TiffResult<()> {
    let &Georeference { west, north, cell_width, cell_height, ref projection } = georeference;
    tags.write_tag(Tag::ModelPixelScaleTag, &[cell_width, cell_height, 0.0][..])?;
    tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, west, north, 0.0][..])?;
    if projection.keys().is_empty() {
        return Ok(());
    }
    let mut keys = projection.keys().clone();
    keys.insert(RASTER_TYPE, Key::Code(CORNER));
    let mut directory = vec![1, 1, 0, u16::try_from(keys.len())?];
    let (mut numbers, mut texts) = (Vec::new(), String::new());
    for (id, key) in keys {
        let (tag, start, end) = match key {
            Key::Code(code) => (0, code.into(), usize::from(code) + 1),
            Key::Numbers(more) => {
                numbers.extend_from_slice(&more);
                (Tag::GeoDoubleParamsTag.to_u16(), numbers.len() - more.len(), numbers.len())
            }
            Key::Text(text) => {
                let start = texts.len();
                texts.extend(text.chars().map(|it| if it.is_ascii() { it } else { '_' }));
                texts.push('|');
                (Tag::GeoAsciiParamsTag.to_u16(), start, texts.len())
            }
        };
        directory.extend([id, tag, u16::try_from(end - start)?, u16::try_from(start)?]);
    }
    tags.write_tag(Tag::GeoKeyDirectoryTag, &directory[..])?;
    if !numbers.is_empty() {
        tags.write_tag(Tag::GeoDoubleParamsTag, &numbers[..])?;
    }
    if !texts.is_empty() {
        tags.write_tag(Tag::GeoAsciiParamsTag, &texts[..])?;
    }
    Ok(())
}
