//! NumPy's array file.

use std::io::{self, Write};

use super::sample::{SampleKind, SampleType};
use super::{Raster, Rows, checked_shape, write_doubles};
use crate::model::limits::DIMENSIONS;
use crate::model::{Numbers, Selection, Shape, SharedBytes};

const MAGIC: &[u8] = b"\x93NUMPY";
/// The magic string, the version, and two bytes for the header's length.
const PREAMBLE: usize = 10;
const ALIGNMENT: usize = 64;
/// So many values stay in the cache between being cleared and being set.
const BLOCK_CELLS: u64 = 1 << 12;

/// Reads an array of truths, integers or floats, in either byte order and either order of axes.
/// Doubles in this machine's order are used where they lie.
pub fn read(file: SharedBytes, selection: &Selection) -> Result<Raster, String> {
    let bytes = (*file).as_ref();
    let rest = bytes.strip_prefix(MAGIC).ok_or(match bytes {
        [b'P', b'K', ..] => "it is an .npz archive: save one array with `numpy.save` instead",
        _ => "it is not an .npy file",
    })?;
    if let [version @ 4..=u8::MAX, ..] = rest {
        return Err(format!("it has version {version} of the format, which is not supported"));
    }
    let damaged = "its header is damaged";
    let (header, data) = split_header(rest).ok_or(damaged)?;
    let lengths = lengths(header).ok_or(damaged)?;
    if lengths.is_empty() || !DIMENSIONS.allows(lengths.len()) {
        return Err(format!("it has {} axes, and a space 1 to {}", lengths.len(), DIMENSIONS.most));
    }
    let shape = checked_shape(&lengths)?;
    let name = entry(header, "descr").and_then(|it| it.split(['\'', '"']).nth(1)).ok_or(damaged)?;
    let is_record = header.contains('[');
    let sample = sample_type(name).filter(|_| !is_record).ok_or_else(|| {
        let name = if is_record { "a record".into() } else { format!("`{name}`") };
        format!("its type, {name}, is not supported: save `array.astype(float)` instead")
    })?;
    let is_fortran = entry(header, "fortran_order").ok_or(damaged)?.starts_with("True");

    let cells = shape.cell_count();
    let needed = cells * sample.bits as u64 / 8;
    if data.len() as u64 != needed {
        return Err(format!("its {cells} values need {needed} bytes, and it has {}", data.len()));
    }
    let is_native = sample.is_big_endian == cfg!(target_endian = "big");
    if (sample.kind, sample.bits) == (SampleKind::Float, 64)
        && is_native
        && !is_fortran
        && let Some(values) = Numbers::in_place(selection, &file, bytes.len() - data.len())
    {
        return Ok(Raster::new(shape, values));
    }
    let mut values = Numbers::new(selection, cells, cells)?;
    let place = |cell| if is_fortran { fortran_place(&shape, cell) } else { cell };
    for start in (0..cells).step_by(BLOCK_CELLS as usize) {
        let end = cells.min(start + BLOCK_CELLS);
        values.fill_to(end, 0.0);
        values.replace(start..end, |cell| sample.value(data, place(start as usize + cell)));
    }
    Ok(Raster::new(shape, values))
}

fn split_header(after_magic: &[u8]) -> Option<(&str, &[u8])> {
    let (length, rest) = match *after_magic {
        [1, _, a, b, ref rest @ ..] => (u32::from_le_bytes([a, b, 0, 0]), rest),
        [2 | 3, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]), rest),
        _ => return None,
    };
    let (header, data) = rest.split_at_checked(length as usize)?;
    Some((str::from_utf8(header).ok()?, data))
}

/// What follows a key in the header, which is a Python dictionary.
fn entry<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    Some(header.split_once(key)?.1.split_once(':')?.1.trim_ascii_start())
}

fn lengths(header: &str) -> Option<Vec<u64>> {
    let list = entry(header, "shape")?.strip_prefix('(')?.split_once(')')?.0;
    let words = list.split(',').map(str::trim_ascii).filter(|word| !word.is_empty());
    words.map(|word| word.trim_end_matches('L').parse().ok()).collect()
}

/// Where a cell lies when the first axis is the fastest.
fn fortran_place(shape: &Shape, mut cell: usize) -> usize {
    shape.0.iter().rev().fold(0, |place, &length| {
        let coordinate = cell % length as usize;
        cell /= length as usize;
        place * length as usize + coordinate
    })
}

/// The type with a name such as `<f8`.
fn sample_type(name: &str) -> Option<SampleType> {
    let &[order @ (b'<' | b'>' | b'|'), kind, size @ (b'1' | b'2' | b'4' | b'8')] = name.as_bytes()
    else {
        return None;
    };
    let kind = match kind {
        b'b' | b'u' => SampleKind::Unsigned,
        b'i' => SampleKind::Signed,
        b'f' => SampleKind::Float,
        _ => return None,
    };
    SampleType::new(kind, 8 * u64::from(size - b'0'), order == b'>')
}

/// Writes version 1.0, with doubles in C order. The rows, joined, fill `shape`.
pub fn write(out: &mut dyn Write, rows: &mut Rows<'_>, shape: &[i64]) -> io::Result<()> {
    let lengths = shape.iter().map(i64::to_string).collect::<Vec<_>>().join(", ");
    let comma = if shape.len() == 1 { "," } else { "" };
    let header =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({lengths}{comma}), }}");
    let padded = (PREAMBLE + header.len() + 1).next_multiple_of(ALIGNMENT) - PREAMBLE;
    out.write_all(&[MAGIC, &[1, 0], &(padded as u16).to_le_bytes()].concat())?;
    writeln!(out, "{header:0$}", padded - 1)?;
    write_doubles(out, rows, f64::to_le_bytes)
}
