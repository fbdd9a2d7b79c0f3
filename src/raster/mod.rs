//! Grids of numbers in the files that GIS tools, NumPy and spreadsheets exchange.
//!
//! Readers take bytes or decoded text, and allocate no more than those can fill. They keep the
//! numbers of the cells that are selected. Writers take [`Rows`] one by one, and never seek.
//! NaN stands for no data.

pub mod asc;
pub mod csv;
mod georeference;
pub mod geotiff;
mod metadata;
mod no_data;
pub mod npy;
mod projection;
mod sample;

use std::ffi::OsStr;
use std::fmt::Display;
use std::io;
use std::path::Path;

pub use metadata::Metadata;
pub use no_data::undeclared_mark;
pub(crate) use projection::Crs;

use crate::model::limits::RASTER_CELLS;
pub use crate::model::{Georeference, Projection};
use crate::model::{Numbers, Shape, Value, push_number};

/// The numbers of a file, and where on Earth they lie.
#[derive(Clone, Debug)]
pub struct Raster {
    /// Rows, then columns, then any further axes.
    pub shape: Shape,
    /// With the last axis fastest, and the northern row first.
    pub values: Numbers,
    /// `None` if the file has none.
    pub georeference: Option<Georeference>,
    /// Whether the projection comes from a rare form of `.prj` or from an `.aux.xml`, and so is
    /// too weak a reason to refuse a model.
    pub is_projection_inferred: bool,
    /// What the user should know of how it was read.
    pub doubts: Vec<Doubt>,
    flip: Flip,
}

impl Raster {
    fn new(shape: Shape, values: Numbers) -> Raster {
        Raster {
            shape,
            values,
            georeference: None,
            is_projection_inferred: false,
            doubts: Vec::new(),
            flip: Flip::default(),
        }
    }

    /// Adds a doubt if the selected cells hold a number that usually means no data.
    pub fn check_for_undeclared_mark(&mut self, format: RasterFormat) {
        let Some(mark) = no_data::undeclared_mark(self.values.values()).map(Value::from) else {
            return;
        };
        let remedy = match format {
            RasterFormat::GeoTiff => format!("`gdal_translate -a_nodata {mark}` declares it"),
            RasterFormat::Asc => format!("put `NODATA_value {mark}` in its header"),
            RasterFormat::Npy | RasterFormat::Csv => "write NaN in its place".into(),
        };
        self.doubts.push(Doubt {
            message: format!("holds {mark}, which it does not declare as no-data"),
            help: format!("it is read as a number; if it means no data, {remedy}"),
        });
    }
}

/// Why a raster's values may not be those that were meant.
#[derive(Clone, Debug)]
pub struct Doubt {
    /// It follows the file's name.
    pub message: String,
    /// What to do.
    pub help: String,
}

/// The axes along which a file runs backwards: from the south, or from the east.
#[derive(Clone, Copy, Debug, Default)]
struct Flip {
    rows: bool,
    columns: bool,
}

/// A kind of raster file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RasterFormat {
    GeoTiff,
    Asc,
    Npy,
    Csv,
}

impl RasterFormat {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Option<RasterFormat> {
        match path.extension().map(OsStr::to_ascii_lowercase)?.to_str()? {
            "tif" | "tiff" => Some(RasterFormat::GeoTiff),
            "asc" => Some(RasterFormat::Asc),
            "npy" => Some(RasterFormat::Npy),
            "csv" => Some(RasterFormat::Csv),
            _ => None,
        }
    }
}

/// What a writer writes: a grid that it can ask for row by row.
pub struct Rows<'a> {
    /// How many rows there are.
    pub height: usize,
    /// How many values each has.
    pub width: usize,
    /// Replaces the list's contents by a row.
    pub read: &'a mut dyn FnMut(usize, &mut Vec<f64>),
}

impl Rows<'_> {
    fn for_each(&mut self, mut take: impl FnMut(&[f64]) -> io::Result<()>) -> io::Result<()> {
        let mut values = Vec::new();
        (0..self.height).try_for_each(|row| {
            (self.read)(row, &mut values);
            take(&values)
        })
    }
}

/// Why a text is no raster.
#[derive(Debug)]
pub struct TextFault<'a> {
    /// The slice of the text that is at fault.
    pub at: &'a str,
    /// The cause.
    pub message: String,
}

impl<'a> TextFault<'a> {
    fn new(at: &'a str, message: impl Display) -> TextFault<'a> {
        TextFault { at, message: message.to_string() }
    }

    fn at_end(text: &'a str, message: impl Display) -> TextFault<'a> {
        TextFault::new(&text[text.trim_ascii_end().len()..][..0], message)
    }
}

/// The shape with these lengths, if a raster may have it.
fn checked_shape(lengths: &[u64]) -> Result<Shape, String> {
    let cells = lengths.iter().fold(1u64, |cells, &length| cells.saturating_mul(length));
    if cells == 0 {
        Err("it has no cells".into())
    } else if cells > RASTER_CELLS.most {
        let size: Vec<_> = lengths.iter().map(u64::to_string).collect();
        Err(format!("its size, {}, passes {RASTER_CELLS}", size.join(" by ")))
    } else {
        Ok(Shape(lengths.iter().map(|&length| length as i64).collect()))
    }
}

/// Writes each value as the bytes that `order` gives.
fn write_doubles(
    out: &mut dyn io::Write,
    rows: &mut Rows<'_>,
    order: impl Fn(f64) -> [u8; 8],
) -> io::Result<()> {
    // The sign of a zero and the bits of a NaN vary with the instruction set; a file must not.
    let canonical = |&value: &f64| if value.is_nan() { f64::NAN } else { value + 0.0 };
    let mut bytes = Vec::new();
    rows.for_each(|values| {
        bytes.clear();
        bytes.extend(values.iter().map(canonical).map(&order));
        out.write_all(bytes.as_flattened())
    })
}

/// Writes a line for each row.
fn write_lines(
    out: &mut dyn io::Write,
    rows: &mut Rows<'_>,
    separator: u8,
    no_data: &str,
) -> io::Result<()> {
    let mut line = Vec::new();
    rows.for_each(|values| {
        line.clear();
        for &value in values {
            if value.is_nan() {
                line.extend_from_slice(no_data.as_bytes());
            } else {
                push_number(&mut line, value);
            }
            line.push(separator);
        }
        line.pop();
        line.push(b'\n');
        out.write_all(&line)
    })
}
