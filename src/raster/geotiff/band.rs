//! One band of a TIFF image, whose samples lie in chunks: strips or tiles.

use std::borrow::Cow;
use std::ops::Range;

use tiff::tags::Tag;

use super::compression::{Compression, Predictor};
use super::directory::Directory;
use super::{damaged, unsupported};
use crate::model::Numbers;
use crate::raster::Flip;
use crate::raster::no_data::NoData;
use crate::raster::sample::{SampleKind, SampleType};

const YCBCR: u64 = 6;

pub(super) struct Band<'a> {
    pub sample: SampleType,
    rows: usize,
    columns: usize,
    chunk_rows: usize,
    chunk_columns: usize,
    /// Empty for one that GDAL has left out, since all its cells are no-data, or else 0.
    chunks: Vec<&'a [u8]>,
    compression: Compression,
    predictor: Predictor,
    /// Whether each byte of a chunk has its lowest bit first.
    has_reversed_bits: bool,
    /// How many samples a cell has in a chunk, and which of them is this band's.
    samples: usize,
    place: usize,
}

impl<'a> Band<'a> {
    /// `index` counts from 0. It refuses a file that is too small for what it declares, before
    /// memory is spent on that.
    pub fn of(image: &Directory<'a>, index: u64) -> Result<Band<'a>, String> {
        let or_1 = |tag| image.integer(tag).map(|value| value.unwrap_or(1));
        let compression = Compression::from_code(or_1(Tag::Compression)?)?;
        if or_1(Tag::PhotometricInterpretation)? == YCBCR
            && image.integers(Tag::ChromaSubsampling)? != [1, 1]
        {
            return Err(unsupported("its colours are subsampled YCbCr"));
        }
        let sample = sample_type(image)?;
        let (rows, columns) = size(image)?;
        let (chunk_rows, chunk_columns, offsets, lengths) = match image.integer(Tag::TileWidth)? {
            Some(_) => {
                let (down, across) =
                    (image.positive(Tag::TileLength)?, image.positive(Tag::TileWidth)?);
                (down, across, Tag::TileOffsets, Tag::TileByteCounts)
            }
            None => {
                let down = image.integer(Tag::RowsPerStrip)?.filter(|it| (1..rows).contains(it));
                (down.unwrap_or(rows), columns, Tag::StripOffsets, Tag::StripByteCounts)
            }
        };
        let bands = band_count(image)?;
        let is_planar = or_1(Tag::PlanarConfiguration)? == 2;
        let (planes, plane, samples, place) =
            if is_planar { (bands, index, 1, 0) } else { (1, 0, bands, index) };
        let count = rows.div_ceil(chunk_rows) * columns.div_ceil(chunk_columns);
        let (offsets, lengths) = (image.integers(offsets)?, image.integers(lengths)?);
        if Some(offsets.len() as u64) != count.checked_mul(planes) || lengths.len() != offsets.len()
        {
            return Err(damaged("its strips or tiles do not match its size"));
        }
        let extents = offsets.into_iter().zip(lengths).skip((plane * count) as usize);
        let chunk = |(offset, length): (u64, u64)| {
            // As libtiff does, distrust the length of a file's only strip if it is not compressed.
            let is_only = compression == Compression::None && count * planes == 1 && offset > 0;
            let length =
                if is_only { (image.file.len() as u64).saturating_sub(offset) } else { length };
            let bytes = image.slice(offset, length).filter(|_| length > 0 || offset == 0);
            bytes.ok_or_else(|| {
                let (size, end) = (image.file.len(), offset.saturating_add(length));
                damaged(format_args!("it has {size} bytes, and data from {offset} to {end}"))
            })
        };
        let band = Band {
            sample,
            rows: rows as usize,
            columns: columns as usize,
            chunk_rows: chunk_rows as usize,
            chunk_columns: chunk_columns as usize,
            chunks: extents.take(count as usize).map(chunk).collect::<Result<_, _>>()?,
            compression,
            predictor: Predictor::from_code(or_1(Tag::Predictor)?, compression, sample)?,
            has_reversed_bits: or_1(Tag::FillOrder)? == 2,
            samples: samples as usize,
            place: place as usize,
        };
        band.check_sizes().map(|()| band)
    }

    fn check_sizes(&self) -> Result<(), String> {
        let is_too_small = |(index, chunk): (usize, &&[u8])| {
            let unpacked =
                (self.area(index).0.len() as u64).saturating_mul(self.row_bytes() as u64);
            !chunk.is_empty() && unpacked > chunk.len() as u64 * self.compression.greatest_ratio()
        };
        if self.chunks.iter().enumerate().any(is_too_small) {
            let (rows, columns) = (self.rows, self.columns);
            return Err(damaged(format_args!(
                "it has too little data for {rows} rows of {columns}"
            )));
        }
        Ok(())
    }

    /// The bytes of a row of a chunk, with a tile's padding.
    fn row_bytes(&self) -> usize {
        self.chunk_columns.saturating_mul(self.samples * self.sample.bits).div_ceil(8)
    }

    /// The rows and the columns of the image that a chunk holds.
    fn area(&self, chunk: usize) -> (Range<usize>, Range<usize>) {
        let across = self.columns.div_ceil(self.chunk_columns);
        let (top, left) = (chunk / across * self.chunk_rows, chunk % across * self.chunk_columns);
        (
            top..self.rows.min(top + self.chunk_rows),
            left..self.columns.min(left + self.chunk_columns),
        )
    }

    /// Gives each cell its sample. `left_out` is the value in a chunk that the file omits.
    pub fn read_values(
        &self,
        values: &mut Numbers,
        flip: Flip,
        no_data: NoData,
        left_out: f64,
    ) -> Result<(), String> {
        self.for_each_row(values, flip, left_out, |values, cells, row| {
            if row.is_stored() {
                values.replace(cells, |column| no_data.apply(row.value(column)));
            }
        })
    }

    /// Makes no-data of each cell whose sample is 0, and tells whether there was any.
    pub fn apply_as_mask(&self, values: &mut Numbers, flip: Flip) -> Result<bool, String> {
        let mut hides_any = false;
        self.for_each_row(values, flip, f64::NAN, |values, cells, row| {
            let mut start = 0;
            for column in 0..=row.width {
                if column == row.width || (row.is_stored() && row.value(column) != 0.0) {
                    if start < column {
                        let hidden = cells.start + start as u64..cells.start + column as u64;
                        values.replace(hidden, |_| f64::NAN);
                        hides_any = true;
                    }
                    start = column + 1;
                }
            }
        })?;
        Ok(hides_any)
    }

    /// Visits the rows of each chunk with a selected cell. `values` grows with `filler` as chunks
    /// are unpacked, from north to south, so a damaged file fails before it takes much memory.
    fn for_each_row(
        &self,
        values: &mut Numbers,
        flip: Flip,
        filler: f64,
        mut visit: impl FnMut(&mut Numbers, Range<u64>, Row<'_>),
    ) -> Result<(), String> {
        let (mut unpacked, mut scratch) = (Vec::new(), Vec::new());
        let (count, row_bytes) = (self.chunks.len(), self.row_bytes());
        for index in (0..count).map(|index| if flip.rows { count - 1 - index } else { index }) {
            let (rows, columns) = self.area(index);
            let left = if flip.columns { self.columns - columns.end } else { columns.start };
            let cells = |row: usize| {
                let row = if flip.rows { self.rows - 1 - row } else { row };
                let first = (row * self.columns + left) as u64;
                first..first + columns.len() as u64
            };
            let is_wanted = rows.clone().any(|row| values.wants(cells(row)));
            let is_unpacked = is_wanted && !self.chunks[index].is_empty();
            if is_unpacked {
                self.compression.unpack(
                    &self.packed(index),
                    rows.len() * row_bytes,
                    &mut unpacked,
                )?;
            }
            let end = cells(rows.start).end.max(cells(rows.end - 1).end);
            values.fill_to(end.max(values.passed()), filler);
            for (place, row) in rows.enumerate().filter(|_| is_wanted) {
                let mut bytes: &mut [u8] = &mut [];
                if is_unpacked {
                    bytes = &mut unpacked[place * row_bytes..][..row_bytes];
                    self.predictor.undo(bytes, self.sample, self.samples, &mut scratch);
                }
                let (width, is_mirrored) = (columns.len(), flip.columns);
                visit(values, cells(row), Row { band: self, bytes, width, is_mirrored });
            }
        }
        Ok(())
    }

    fn packed(&self, chunk: usize) -> Cow<'a, [u8]> {
        match self.has_reversed_bits {
            true => self.chunks[chunk].iter().map(|byte| byte.reverse_bits()).collect(),
            false => self.chunks[chunk].into(),
        }
    }
}

/// A row of a chunk.
struct Row<'a> {
    band: &'a Band<'a>,
    bytes: &'a [u8],
    width: usize,
    is_mirrored: bool,
}

impl Row<'_> {
    fn is_stored(&self) -> bool {
        !self.bytes.is_empty()
    }

    /// `column` counts from the west.
    #[inline]
    fn value(&self, column: usize) -> f64 {
        let column = if self.is_mirrored { self.width - 1 - column } else { column };
        self.band.sample.value(self.bytes, column * self.band.samples + self.band.place)
    }
}

/// An image's rows and columns.
pub(super) fn size(image: &Directory<'_>) -> Result<(u64, u64), String> {
    Ok((image.positive(Tag::ImageLength)?, image.positive(Tag::ImageWidth)?))
}

pub(super) fn band_count(image: &Directory<'_>) -> Result<u64, String> {
    match image.integer(Tag::SamplesPerPixel)?.unwrap_or(1) {
        bands @ 1..=0xFFFF => Ok(bands),
        bands => Err(damaged(format_args!("it declares {bands} bands"))),
    }
}

fn sample_type(image: &Directory<'_>) -> Result<SampleType, String> {
    let of_all_bands = |tag| match image.integers(tag)?[..] {
        [] => Ok(1),
        [first, ref rest @ ..] if rest.iter().all(|&it| it == first) => Ok(first),
        _ => Err("its bands differ in type, which is not supported".to_owned()),
    };
    let kind = match of_all_bands(Tag::SampleFormat)? {
        1 | 4 => SampleKind::Unsigned,
        2 => SampleKind::Signed,
        3 => SampleKind::Float,
        5 | 6 => return Err(unsupported("it holds complex numbers")),
        format => return Err(unsupported(format_args!("it has sample format {format}"))),
    };
    let bits = of_all_bands(Tag::BitsPerSample)?;
    let name = if kind == SampleKind::Float { "floats" } else { "integers" };
    SampleType::new(kind, bits, image.is_big_endian)
        .ok_or_else(|| unsupported(format_args!("it holds {bits}-bit {name}")))
}
