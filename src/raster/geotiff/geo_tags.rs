//! A georeference as TIFF tags, and back.

use std::io::{Seek, Write};

use tiff::TiffResult;
use tiff::encoder::{DirectoryEncoder, TiffKind};
use tiff::tags::Tag;

use super::damaged;
use super::directory::Directory;
use crate::raster::georeference::SLACK;
use crate::raster::projection::{Key, Keys};
use crate::raster::{Doubt, Flip, Georeference, Projection, Raster};

/// The geo-key that says whether a tie point is a cell's corner or its centre.
const RASTER_TYPE: u16 = 1025;
const CORNER: u16 = 1;
const CENTRE: u16 = 2;

/// Gives the raster its georeference, and the flip that puts its north-west cell first.
pub(super) fn read(image: &Directory<'_>, raster: &mut Raster) -> Result<(), String> {
    let needs_warp = |what| format!("{what}, which is not supported; `gdalwarp` makes it north-up");
    let (rows, columns) = (raster.shape.0[0] as f64, raster.shape.0[1] as f64);
    let scale = image.doubles(Tag::ModelPixelScaleTag)?;
    let ties = image.doubles(Tag::ModelTiepointTag)?;
    let matrix = image.doubles(Tag::ModelTransformationTag)?;
    // The first cell's corner, and the steps to the next column and to the next row.
    let [mut x, mut y, dx, dy] = match (&*scale, &*ties, &*matrix) {
        (&[dx, dy, ..], &[column, row, _, x, y, ..], _) => {
            if dy < 0.0 {
                raster.doubts.push(Doubt {
                    message:
                        "has a negative cell height, and is read as north-up, as GDAL reads it"
                            .into(),
                    help: "if its first row is the southern one, `gdalwarp --config \
                           GTIFF_HONOUR_NEGATIVE_SCALEY YES` turns it over"
                        .into(),
                });
            }
            [x - column * dx, y + row * dy.abs(), dx, -dy.abs()]
        }
        (_, _, &[dx, x_per_row, _, x, y_per_column, dy, _, y, ..]) => {
            let is_rounding = |drift: f64, cell: f64| drift.abs() <= SLACK * cell.abs();
            if !is_rounding(x_per_row * rows, dx) || !is_rounding(y_per_column * columns, dy) {
                return Err(needs_warp("its grid is rotated"));
            }
            [x, y, dx, dy]
        }
        (_, [], []) => return Ok(()),
        _ => return Err(needs_warp("it is placed by ground control points")),
    };
    let mut keys = read_keys(image)?;
    if keys.remove(&RASTER_TYPE) == Some(Key::Code(CENTRE)) {
        (x, y) = (x - dx / 2.0, y - dy / 2.0);
    }
    raster.flip = Flip { rows: dy > 0.0, columns: dx < 0.0 };
    let georeference = Georeference {
        west: x.min(x + dx * columns),
        north: y.max(y + dy * rows),
        cell_width: dx.abs(),
        cell_height: dy.abs(),
        projection: Projection::from_keys(keys),
    };
    if !georeference.is_valid() {
        return Err("its corner must be finite and its cell size above 0; \
                    `gdal_edit.py -a_ullr` sets them"
            .into());
    }
    raster.georeference = Some(georeference);
    Ok(())
}

fn read_keys(image: &Directory<'_>) -> Result<Keys, String> {
    /// GeoTIFF defines about fifty, and each may name the whole of the numbers or the text.
    const MOST_KEYS: usize = 256;
    let broken = || damaged("its geo-keys are out of range");
    let directory = image.integers(Tag::GeoKeyDirectoryTag)?.into_iter().map(u16::try_from);
    let directory = directory.collect::<Result<Vec<_>, _>>().map_err(|_| broken())?;
    let numbers = image.doubles(Tag::GeoDoubleParamsTag)?;
    // The texts are mostly names, which a file can do without.
    let texts = image.text(Tag::GeoAsciiParamsTag).unwrap_or_default();
    let mut keys = Keys::new();
    for &[id, tag, count, start] in directory.as_chunks().0.iter().skip(1).take(MOST_KEYS) {
        let range = usize::from(start)..usize::from(start) + usize::from(count);
        let key = match Tag::from_u16_exhaustive(tag) {
            Tag::GeoDoubleParamsTag => {
                Key::Numbers(numbers.get(range).ok_or_else(broken)?.to_vec())
            }
            Tag::GeoAsciiParamsTag => match texts.get(range.start..range.end.min(texts.len())) {
                Some(text) => Key::Text(
                    String::from_utf8_lossy(text.strip_suffix(b"|").unwrap_or(text)).into(),
                ),
                None => continue,
            },
            Tag::GeoKeyDirectoryTag => Key::Code(*directory.get(range.start).ok_or_else(broken)?),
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
