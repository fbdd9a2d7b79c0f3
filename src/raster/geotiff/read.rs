//! Reads one band of a GeoTIFF's first image.

use tiff::decoder::{ChunkType, DecodingResult, Limits};
use tiff::tags::{PlanarConfiguration, SampleFormat, Tag};

use super::{Decoder, Refusal, geo_tags, photometric};
use crate::model::{Numbers, Selection};
use crate::raster::{Raster, checked_shape};

/// Neither LZW nor deflate can pack more bytes into one.
const MOST_PACKING: u64 = 4096;

/// `band` counts from 1, and a file with several needs it.
pub fn read(bytes: &[u8], band: Option<u64>, selection: &Selection) -> Result<Raster, String> {
    decode(bytes, band, selection).map_err(|refusal| refusal.0)
}

fn decode(bytes: &[u8], band: Option<u64>, selection: &Selection) -> Result<Raster, Refusal> {
    let mut decoder = Decoder::new(photometric::Grey::new(bytes))?;
    let (columns, rows) = decoder.dimensions()?;
    let shape = checked_shape(&[rows.into(), columns.into()])?;
    let georeference = geo_tags::read(&mut decoder)?;
    let layout = Layout::read(&mut decoder, band)?;
    layout.check_sizes(bytes.len() as u64)?;
    let mut values = Numbers::new(selection, shape.cell_count(), shape.cell_count())?;
    // One chunk may be the whole image.
    layout.read_values(&mut decoder.with_limits(Limits::unlimited()), &mut values)?;
    Ok(Raster { shape, values, georeference })
}

/// How a band's samples lie in the file's chunks, which are strips or tiles.
struct Layout {
    rows: usize,
    columns: usize,
    chunk_rows: usize,
    chunk_columns: usize,
    /// The offset and the length of each of the band's chunks.
    extents: Vec<(u64, u64)>,
    first_chunk: usize,
    sample: Sample,
    /// The bytes from one cell's sample to the next.
    stride: usize,
    /// The bytes of other bands before a cell's sample.
    skip: usize,
    no_data: Option<f64>,
}

impl Layout {
    fn read(decoder: &mut Decoder<'_>, band: Option<u64>) -> Result<Layout, Refusal> {
        let bands = decoder.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1);
        let band = match band {
            None if bands == 1 => 0,
            None => {
                Err(format!("it has {bands} bands: choose one, as with `band 1` after its name"))?
            }
            Some(band) if (1..=bands.into()).contains(&band) => band as usize - 1,
            Some(band) => Err(format!("it has no band {band}, only 1 to {bands}"))?,
        };
        let sample = Sample::read(decoder)?;
        let planar = decoder.find_tag_unsigned(Tag::PlanarConfiguration)?;
        let is_planar = planar == Some(PlanarConfiguration::Planar.to_u16());
        let (columns, rows) = decoder.dimensions()?;
        let (chunk_columns, chunk_rows) = decoder.chunk_dimensions();
        let count = rows.div_ceil(chunk_rows) as usize * columns.div_ceil(chunk_columns) as usize;
        let first_chunk = if is_planar { band * count } else { 0 };
        let (offsets, lengths) = match decoder.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
        };
        let (offsets, lengths) =
            (decoder.get_tag_u64_vec(offsets)?, decoder.get_tag_u64_vec(lengths)?);
        Ok(Layout {
            rows: rows as usize,
            columns: columns as usize,
            chunk_rows: chunk_rows as usize,
            chunk_columns: chunk_columns as usize,
            extents: offsets.into_iter().zip(lengths).skip(first_chunk).take(count).collect(),
            first_chunk,
            stride: sample.size * if is_planar { 1 } else { bands.into() },
            skip: sample.size * if is_planar { 0 } else { band },
            no_data: sample.no_data(decoder)?,
            sample,
        })
    }

    fn chunks_across(&self) -> usize {
        self.columns.div_ceil(self.chunk_columns)
    }

    /// The row and the column at which a chunk starts.
    fn corner(&self, chunk: usize) -> (usize, usize) {
        let across = self.chunks_across();
        (chunk / across * self.chunk_rows, chunk % across * self.chunk_columns)
    }

    /// Refuses a file that is too small for what it declares, before memory is spent on that.
    fn check_sizes(&self, file_length: u64) -> Result<(), Refusal> {
        for (chunk, &(offset, length)) in self.extents.iter().enumerate() {
            let rows = self.chunk_rows.min(self.rows - self.corner(chunk).0);
            let unpacked = (rows as u64).saturating_mul((self.chunk_columns * self.stride) as u64);
            let end = offset.saturating_add(length);
            if end > file_length {
                Err(format!("it is cut short: it has {file_length} bytes, and data up to {end}"))?;
            }
            let is_left_out = (offset, length) == (0, 0);
            if unpacked > length * MOST_PACKING && !is_left_out {
                let (rows, columns) = (self.rows, self.columns);
                Err(format!("it is damaged: it has too little data for {rows} rows of {columns}"))?;
            }
        }
        Ok(())
    }

    fn read_values(&self, decoder: &mut Decoder<'_>, values: &mut Numbers) -> Result<(), Refusal> {
        // GDAL leaves out a chunk that holds only no-data, or only zeros if there is no such mark.
        let left_out = if self.no_data.is_some() { f64::NAN } else { 0.0 };
        let no_data = self.no_data.unwrap_or(f64::NAN);
        let line_bytes = self.chunk_columns * self.stride;
        let mut unpacked = DecodingResult::U8(Vec::new());
        for (chunk, &(_, length)) in self.extents.iter().enumerate() {
            let (top, left) = self.corner(chunk);
            let bottom = self.rows.min(top + self.chunk_rows);
            let cell = |row: usize, column: usize| (row * self.columns + column) as u64;
            let width = self.chunk_columns.min(self.columns - left);
            let cells = |row| cell(row, left)..cell(row, left + width);
            if length == 0 || !(top..bottom).any(|row| values.wants(cells(row))) {
                values.fill_to(cell(bottom, 0), left_out);
                continue;
            }
            let index = (self.first_chunk + chunk) as u32;
            // The decoder would abort for want of this memory.
            let lines = decoder.chunk_data_dimensions(index).1 as usize;
            let room = Vec::<u8>::new().try_reserve_exact(lines.saturating_mul(line_bytes));
            room.map_err(|_| format!("there is no memory for {lines} of its rows"))?;
            // A tile is read with its padding. Read line by line, as it would be without, a sound
            // LZW stream can make tiff 0.11 fail with "no lzw end code found".
            decoder.read_chunk_to_buffer(&mut unpacked, index, line_bytes)?;
            let bytes = unpacked.as_buffer(0);
            values.fill_to(cell(bottom, 0), left_out);
            for (row, line) in (top..bottom).zip(bytes.as_bytes().chunks(line_bytes)) {
                values.replace(cells(row), |column| {
                    let start = column * self.stride + self.skip;
                    let value = line
                        .get(start..start + self.sample.size)
                        .map_or(left_out, self.sample.value);
                    if value == no_data { f64::NAN } else { value }
                });
            }
        }
        Ok(())
    }
}

/// The type of a band's numbers.
struct Sample {
    size: usize,
    is_single: bool,
    value: fn(&[u8]) -> f64,
}

impl Sample {
    fn read(decoder: &mut Decoder<'_>) -> Result<Sample, Refusal> {
        let mut first = |tag| {
            let numbers = decoder.find_tag_unsigned_vec::<u16>(tag)?.unwrap_or_default();
            Ok::<_, Refusal>(numbers.first().copied().unwrap_or(1))
        };
        let format = SampleFormat::from_u16_exhaustive(first(Tag::SampleFormat)?);
        let bits = first(Tag::BitsPerSample)?;
        macro_rules! reader {
            ($number:ty) => {
                |bytes| bytemuck::pod_read_unaligned::<$number>(bytes) as f64
            };
        }
        let value: fn(&[u8]) -> f64 = match (format, bits) {
            (SampleFormat::Uint, 8) => reader!(u8),
            (SampleFormat::Uint, 16) => reader!(u16),
            (SampleFormat::Uint, 32) => reader!(u32),
            (SampleFormat::Uint, 64) => reader!(u64),
            (SampleFormat::Int, 8) => reader!(i8),
            (SampleFormat::Int, 16) => reader!(i16),
            (SampleFormat::Int, 32) => reader!(i32),
            (SampleFormat::Int, 64) => reader!(i64),
            (SampleFormat::IEEEFP, 32) => reader!(f32),
            (SampleFormat::IEEEFP, 64) => bytemuck::pod_read_unaligned,
            _ => Err(format!(
                "its {bits}-bit samples are of a rare type; `gdal_translate -ot Float64` converts it"
            ))?,
        };
        let is_single = (format, bits) == (SampleFormat::IEEEFP, 32);
        Ok(Sample { size: usize::from(bits / 8), is_single, value })
    }

    /// The mark of no data, rounded as a sample is.
    fn no_data(&self, decoder: &mut Decoder<'_>) -> Result<Option<f64>, Refusal> {
        let Some(text) = decoder.find_tag(Tag::GdalNodata)? else { return Ok(None) };
        let text = text.into_string()?;
        let mark = text.trim().replace(',', ".").parse::<f64>();
        let mark = mark.map_err(|_| format!("its no-data value, `{text}`, is not a number"))?;
        // Tools write the least single with too few digits, and mean it exactly.
        let is_extreme = (mark.abs() / f64::from(f32::MAX) - 1.0).abs() < 1e-5;
        Ok(Some(match self.is_single {
            true if is_extreme => f64::from(f32::MAX).copysign(mark),
            true => f64::from(mark as f32),
            false => mark,
        }))
    }
}
