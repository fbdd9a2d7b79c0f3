//! ESRI's ASCII grid: lines of `key value`, then the numbers.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::RangeInclusive;

use super::no_data::{NoData, parse_mark, parse_not_finite};
use super::{
    Georeference, Metadata, Projection, Raster, Rows, TextFault, checked_shape, write_lines,
};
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
/// How many nines a written mark of no data may have. GDAL holds no more in a single.
const MARK_DIGITS: RangeInclusive<usize> = 4..=38;

/// Reads a grid. `projection` is that of the `.prj` file beside it, and `beside` its `.aux.xml`.
pub fn read<'a>(
    text: &'a str,
    selection: &Selection,
    projection: Projection,
    beside: &Metadata,
) -> Result<Raster, TextFault<'a>> {
    let mut words = text.split_ascii_whitespace().peekable();
    let mut header = Header { text, entries: BTreeMap::new() };
    let is_key = |word: &&str| word.starts_with(char::is_alphabetic) && number(word).is_err();
    // The mark of no data may be any word, and may open the first row.
    while let Some(word) = words.next_if(|word| is_key(word) && *word != header.mark().0) {
        header.add(word, words.next().unwrap_or(&word[word.len()..]))?;
    }
    let (rows, columns) = (header.length("nrows")?, header.length("ncols")?);
    let shape = checked_shape(&[rows, columns]).map_err(|cause| header.fault("nrows", cause))?;
    let georeference = header.georeference(rows, projection)?;

    let (mark_text, mark) = header.mark();
    // As in GDAL, a grid without a fraction or an exponent holds integers.
    let is_real = |word: &str| word.bytes().any(|byte| matches!(byte, b'.' | b',' | b'e' | b'E'));
    let has_reals = !mark.is_nan() && (is_real(mark_text) || words.clone().any(is_real));
    let no_data = if has_reals { NoData::near(mark) } else { NoData::exactly(mark) };
    let cells = shape.cell_count();
    let room = Numbers::new(selection, cells, text.len() as u64 / 2);
    let mut values = room.map_err(|cause| header.fault("nrows", cause))?;
    for word in words.by_ref().take(cells as usize) {
        values.push(if word == mark_text { f64::NAN } else { no_data.apply(number(word)?) });
    }
    let size = format_args!("{rows} rows of {columns} need {cells} values");
    match words.next() {
        Some(spare) => Err(TextFault::new(spare, format_args!("{size}, and more follow"))),
        None if values.passed() < cells => Err(TextFault::at_end(
            text,
            format_args!("{size}, but it ends after {}", values.passed()),
        )),
        None => Ok(Raster {
            is_projection_inferred: georeference.projection.is_translated(),
            georeference: Some(georeference),
            doubts: beside.scale_doubt().into_iter().collect(),
            ..Raster::new(shape, values)
        }),
    }
}

/// Spaces part the numbers, so a comma can only be the decimal mark of ArcGIS in many languages.
fn number(word: &str) -> Result<f64, TextFault<'_>> {
    parse_number(word).or_else(|cause| {
        // GDAL and GRASS write these for no data.
        if word == "*" || word.eq_ignore_ascii_case("null") {
            return Ok(f64::NAN);
        }
        let decimal = parse_number(&word.replacen(',', ".", 1)).ok();
        let could_group = super::csv::could_group_thousands(word, ',');
        let number = decimal.filter(|_| !could_group).or_else(|| parse_not_finite(word));
        number.ok_or_else(|| TextFault::new(word, cause))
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
        if matches!(spelling.split_once(':'), Some(("north" | "proj", _))) {
            let advice = "`gdal_translate -of AAIGrid` converts it";
            let message = format_args!("this is a GRASS grid, which is not supported; {advice}");
            return Err(TextFault::new(word, message));
        }
        let Some(key) = KEYS.into_iter().find(|&key| key == spelling) else {
            let keys = KEYS.join("`, `");
            let message = format_args!("`{word}` is no number, and none of the keys `{keys}`");
            return Err(TextFault::new(word, message));
        };
        let is_word = !value.is_empty() && !value.contains(|c: char| c.is_ascii_digit());
        let number = number(value).or_else(|fault| match key {
            "nodata_value" if is_word => Ok(f64::NAN),
            "nodata_value" if !value.contains(',') => parse_mark(value).ok_or(fault),
            _ => Err(fault),
        })?;
        match self.entries.insert(key, (value, number)) {
            Some(_) => Err(TextFault::new(word, format_args!("`{word}` is given twice"))),
            None => Ok(()),
        }
    }

    /// The text and the number of `NODATA_value`.
    fn mark(&self) -> (&'a str, f64) {
        self.entries.get("nodata_value").copied().unwrap_or(("", f64::NAN))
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
    let no_data = free_mark(rows)?;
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
    // GDAL takes a first row that opens with a letter, as `inf` does, for more of the header.
    let mut first_row = Vec::new();
    (rows.read)(0, &mut first_row);
    if first_row.first() == Some(&f64::INFINITY) {
        out.write_all(b"+")?;
    }
    write_lines(out, rows, b' ', &no_data)
}

/// The first of -9999, -99999 and so on that no value could be taken for. GDAL 3.6 cannot read `nan`.
fn free_mark(rows: &mut Rows<'_>) -> io::Result<String> {
    let marks = MARK_DIGITS.map(|digits| (digits, 1.0 - 10f64.powi(digits as i32)));
    let (mut free, mut all_integers): (Vec<_>, _) = (marks.collect(), true);
    let is_integer = |value: f64| f64::from(value as i32) == value;
    rows.for_each(|values| {
        for &value in values.iter().filter(|&&value| value < -9998.0) {
            free.retain(|&(_, mark)| (value / mark - 1.0).abs() > 2e-5);
        }
        all_integers &= values.iter().all(|&value| value.is_nan() || is_integer(value));
        Ok(())
    })?;
    let &(digits, mark) = free.first().ok_or_else(|| {
        io::Error::other("its values leave no number free to mark no data; write a .tif instead")
    })?;
    // GDAL takes the grid for 32-bit integers unless it sees a point.
    let point = if all_integers && is_integer(mark) { "" } else { ".0" };
    Ok(format!("-{}{point}", "9".repeat(digits)))
}
