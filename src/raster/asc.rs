//! ESRI's ASCII grid: lines of `key value`, then the numbers.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::{Georeference, Projection, Raster, Rows, TextFault, checked_shape, write_lines};
use crate::model::{Numbers, Selection, parse_number};

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];
const USUAL_NO_DATA: f64 = -9999.0;

/// Reads a grid. `projection` is that of the `.prj` file beside it.
pub fn read<'a>(
    text: &'a str,
    selection: &Selection,
    projection: Projection,
) -> Result<Raster, TextFault<'a>> {
    let mut words = text.split_ascii_whitespace().peekable();
    let mut header = Header { text, entries: BTreeMap::new() };
    let is_key = |word: &&str| word.starts_with(char::is_alphabetic) && number(word).is_err();
    while let Some(word) = words.next_if(is_key) {
        header.add(word, words.next().unwrap_or(&word[word.len()..]))?;
    }
    let (rows, columns) = (header.length("nrows")?, header.length("ncols")?);
    let shape = checked_shape(&[rows, columns]).map_err(|cause| header.fault("nrows", cause))?;
    let georeference = header.georeference(rows, projection)?;

    let no_data = header.get("nodata_value").unwrap_or(f64::NAN);
    let cells = shape.cell_count();
    let room = Numbers::new(selection, cells, text.len() as u64 / 2);
    let mut values = room.map_err(|cause| header.fault("nrows", cause))?;
    for word in words.by_ref().take(cells as usize) {
        let value = number(word)?;
        values.push(if is_no_data(value, no_data) { f64::NAN } else { value });
    }
    let size = format_args!("{rows} rows of {columns} need {cells} values");
    match words.next() {
        Some(spare) => Err(TextFault::new(spare, format_args!("{size}, and more follow"))),
        None if values.passed() < cells => Err(TextFault::at_end(
            text,
            format_args!("{size}, but it ends after {}", values.passed()),
        )),
        None => Ok(Raster { shape, values, georeference: Some(georeference) }),
    }
}

/// The least single-precision number is a common mark, and tools round it in different ways.
fn is_no_data(value: f64, no_data: f64) -> bool {
    value == no_data || (no_data.abs() > 1e30 && (value / no_data - 1.0).abs() < 1e-5)
}

/// Spaces part the numbers, so a comma can only be the decimal mark of ArcGIS in many languages.
fn number(word: &str) -> Result<f64, TextFault<'_>> {
    parse_number(word).or_else(|cause| {
        let decimal = parse_number(&word.replacen(',', ".", 1)).ok();
        let could_group = super::csv::could_group_thousands(word, ',');
        decimal.filter(|_| !could_group).ok_or_else(|| TextFault::new(word, cause))
    })
}

struct Header<'a> {
    text: &'a str,
    /// The text and the number of each key's value.
    entries: BTreeMap<&'static str, (&'a str, f64)>,
}

impl<'a> Header<'a> {
    fn add(&mut self, word: &'a str, value: &'a str) -> Result<(), TextFault<'a>> {
        let spelling = word.to_ascii_lowercase().replace("centre", "center");
        let Some(key) = KEYS.into_iter().find(|&key| key == spelling) else {
            let keys = KEYS.join("`, `");
            let message = format_args!("`{word}` is no number, and none of the keys `{keys}`");
            return Err(TextFault::new(word, message));
        };
        match self.entries.insert(key, (value, number(value)?)) {
            Some(_) => Err(TextFault::new(word, format_args!("`{word}` is given twice"))),
            None => Ok(()),
        }
    }

    fn get(&self, key: &str) -> Option<f64> {
        self.entries.get(key).map(|entry| entry.1)
    }

    fn fault(&self, key: &str, message: impl std::fmt::Display) -> TextFault<'a> {
        TextFault::new(self.entries.get(key).map_or(&self.text[..0], |entry| entry.0), message)
    }

    fn require(&self, key: &str) -> Result<f64, TextFault<'a>> {
        self.get(key).ok_or_else(|| self.fault(key, format_args!("the header lacks `{key}`")))
    }

    fn length(&self, key: &str) -> Result<u64, TextFault<'a>> {
        match self.require(key)? {
            length if length >= 1.0 && length.fract() == 0.0 => Ok(length as u64),
            _ => Err(self.fault(key, format_args!("`{key}` must be a whole number above 0"))),
        }
    }

    fn georeference(
        &self,
        rows: u64,
        projection: Projection,
    ) -> Result<Georeference, TextFault<'a>> {
        let size = |key| self.get(key).map_or_else(|| self.require("cellsize"), Ok);
        let (cell_width, cell_height) = (size("dx")?, size("dy")?);
        let edge = |corner, center, cell: f64| match self.get(center) {
            Some(center) => Ok(center - cell / 2.0),
            None => self.require(corner),
        };
        let west = edge("xllcorner", "xllcenter", cell_width)?;
        let north = edge("yllcorner", "yllcenter", cell_height)? + cell_height * rows as f64;
        let georeference = Georeference { west, north, cell_width, cell_height, projection };
        if georeference.is_valid() {
            Ok(georeference)
        } else {
            Err(self.fault("cellsize", "the corner must be finite, and the cell's size above 0"))
        }
    }
}

/// Writes a grid. Without a georeference, it has cells of 1 and its south-west corner at 0.
pub fn write(
    out: &mut dyn Write,
    rows: &mut Rows<'_>,
    georeference: Option<&Georeference>,
) -> io::Result<()> {
    let (mut holds_mark, mut all_integers) = (false, true);
    rows.for_each(|values| {
        holds_mark |= values.contains(&USUAL_NO_DATA);
        all_integers &= values.iter().all(|&it| it.is_nan() || f64::from(it as i32) == it);
        Ok(())
    })?;
    // GDAL takes the grid for 32-bit integers unless it sees a point.
    let no_data = match (holds_mark, all_integers) {
        (true, _) => "nan".to_owned(),
        (false, true) => format!("{USUAL_NO_DATA}"),
        (false, false) => format!("{USUAL_NO_DATA:.1}"),
    };
    let [west, south, dx, dy] = georeference.map_or([0.0, 0.0, 1.0, 1.0], |it| {
        [it.west, it.north - it.cell_height * rows.height as f64, it.cell_width, it.cell_height]
    });
    writeln!(out, "ncols {}\nnrows {}", rows.width, rows.height)?;
    writeln!(out, "xllcorner {west}\nyllcorner {south}")?;
    // Only GDAL knows `dx` and `dy`, so cells that are square but for rounding count as square.
    if (dx / dy - 1.0).abs() < 1e-9 {
        writeln!(out, "cellsize {dy}")?;
    } else {
        writeln!(out, "dx {dx}\ndy {dy}")?;
    }
    writeln!(out, "NODATA_value {no_data}")?;
    write_lines(out, rows, b' ', &no_data)
}
