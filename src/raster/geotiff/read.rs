//! Reads one band of a GeoTIFF's first image, with its no-data value and its mask.

use tiff::tags::Tag;

use super::band::{Band, band_count, size};
use super::directory::Directory;
use super::geo_tags;
use crate::model::{Numbers, Selection};
use crate::raster::no_data::{NoData, parse_mark};
use crate::raster::sample::{SampleKind, SampleType};
use crate::raster::{Doubt, Metadata, Raster, checked_shape};

const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// The `NewSubfileType` of a mask at full size.
const MASK: u64 = 4;

/// `band` counts from 1, and a file with several needs it. `beside` is the file's `.aux.xml`.
pub fn read(
    bytes: &[u8],
    band: Option<u64>,
    beside: &Metadata,
    selection: &Selection,
) -> Result<Raster, String> {
    let image = Directory::first(bytes)?;
    let (rows, columns) = size(&image)?;
    let shape = checked_shape(&[rows, columns])?;
    let (bands, alpha) = (band_count(&image)?, alpha_band(&image)?);
    let index = match band {
        None if bands == 1 || alpha == Some(1) => 0,
        None => Err(format!("it has {bands} bands: choose one, as with `band 1` after its name"))?,
        Some(band) if (1..=bands).contains(&band) => band - 1,
        Some(band) => Err(format!("it has no band {band}, only 1 to {bands}"))?,
    };
    let band = Band::of(&image, index)?;
    let values = Numbers::new(selection, shape.cell_count(), shape.cell_count())?;
    let mut raster = Raster::new(shape, values);
    geo_tags::read(&image, &mut raster)?;

    let metadata = beside.or(Metadata::parse(image.text(GDAL_METADATA).unwrap_or(&[]), index + 1));
    raster.doubts.extend(metadata.scale_doubt());
    let mark = metadata.no_data.or(declared_mark(&image)?);
    let no_data = mark.map_or(NoData::NONE, |mark| matching(mark, band.sample));
    let left_out = if mark.is_some() { f64::NAN } else { 0.0 };
    band.read_values(&mut raster.values, raster.flip, no_data, left_out)?;

    // As in GDAL, an alpha band counts only where nothing else marks the cells.
    if !apply_own_mask(image, index, &mut raster)
        && let Some(alpha) = alpha.filter(|&alpha| alpha != index && mark.is_none())
        && Band::of(&image, alpha)?.apply_as_mask(&mut raster.values, raster.flip)?
        && bands == 4
    {
        // GDAL labels any four bands of bytes as red, green, blue and alpha.
        raster.doubts.push(Doubt {
            message: "marks band 4 as alpha, so the cells where that is 0 are `?`".into(),
            help: "if band 4 holds data, `gdal_translate -colorinterp_4 undefined` says so".into(),
        });
    }
    Ok(raster)
}

/// Makes no-data of the cells that a `.msk` file hides. `band` counts from 1.
pub fn apply_mask_file(bytes: &[u8], band: u64, raster: &mut Raster) -> Result<(), String> {
    apply_mask(&Directory::first(bytes)?, band - 1, raster)
}

/// Tells whether the file has a mask. The values are of use without it, so its faults are doubts.
fn apply_own_mask(image: Directory<'_>, index: u64, raster: &mut Raster) -> bool {
    let is_mask = |image: &Directory<'_>| image.integer(Tag::NewSubfileType) == Ok(Some(MASK));
    let Some(mask) = image.followers().find(|image| image.as_ref().map_or(true, is_mask)) else {
        return false;
    };
    if let Err(cause) = mask.and_then(|mask| apply_mask(&mask, index, raster)) {
        raster.doubts.push(Doubt {
            message: format!("may have a mask, but that cannot be read: {cause}"),
            help: "the cells that a mask would hide may keep their stored values".into(),
        });
    }
    true
}

/// A mask has one band for all, or one for each.
fn apply_mask(mask: &Directory<'_>, index: u64, raster: &mut Raster) -> Result<(), String> {
    let (rows, columns) = size(mask)?;
    if raster.shape.0[..] != [rows as i64, columns as i64] {
        return Err(format!("it has another size, {rows} rows of {columns}"));
    }
    let index = if index < band_count(mask)? { index } else { 0 };
    Band::of(mask, index)?.apply_as_mask(&mut raster.values, raster.flip).map(drop)
}

/// The last of two or of four bands, if it is marked as opacity.
fn alpha_band(image: &Directory<'_>) -> Result<Option<u64>, String> {
    let is_alpha = matches!(image.integers(Tag::ExtraSamples)?.last(), Some(1 | 2));
    let bands = band_count(image)?;
    Ok((is_alpha && matches!(bands, 2 | 4)).then_some(bands - 1))
}

fn declared_mark(image: &Directory<'_>) -> Result<Option<f64>, String> {
    match String::from_utf8_lossy(image.text(Tag::GdalNodata)?).trim() {
        "" => Ok(None),
        text => parse_mark(text)
            .map(Some)
            .ok_or_else(|| format!("its no-data value, `{text}`, is not a number")),
    }
}

/// The samples that a mark stands for, once it is rounded as they were.
fn matching(mark: f64, sample: SampleType) -> NoData {
    let is_extreme_single = NoData::near(f32::MAX.into()).matches(mark.abs());
    match (sample.kind, sample.bits) {
        (SampleKind::Float, 16) => NoData::exactly(half::f16::from_f64(mark).to_f64()),
        (SampleKind::Float, 32) if !is_extreme_single => NoData::near((mark as f32).into()),
        (SampleKind::Float, _) => NoData::near(mark),
        _ => NoData::exactly(mark),
    }
}
