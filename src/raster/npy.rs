//! NumPy's array file.

use std::io::{self, Write};

use super::{Raster, Rows, checked_shape, write_doubles};
use crate::model::limits::DIMENSIONS;
use crate::model::{Numbers, Selection, Shape};

const MAGIC: &[u8] = b"\x93NUMPY";
/// The magic string, the version, and two bytes for the header's length.
const PREAMBLE: usize = 10;
const ALIGNMENT: usize = 64;

/// Reads an array of truths, integers or floats, in either byte order and either order of axes.
pub fn read(bytes: &[u8], selection: &Selection) -> Result<Raster, String> {
    let rest = bytes.strip_prefix(MAGIC).ok_or("it is not an .npy file")?;
    let damaged = "its header is damaged";
    let (header, data) = split_header(rest).ok_or(damaged)?;
    let lengths = lengths(header).ok_or(damaged)?;
    if lengths.is_empty() || !DIMENSIONS.allows(lengths.len()) {
        return Err(format!("it has {} axes, and a space 1 to {}", lengths.len(), DIMENSIONS.most));
    }
    let shape = checked_shape(&lengths)?;
    let name = entry(header, "descr").and_then(|it| it.split(['\'', '"']).nth(1)).ok_or(damaged)?;
    let item = Item::named(name).filter(|_| !header.contains('[')).ok_or(
        "its type is not a plain truth, integer or float: save `array.astype(float)` instead",
    )?;
    let is_fortran = entry(header, "fortran_order").ok_or(damaged)?.starts_with("True");

    let cells = shape.cell_count();
    let needed = cells * item.size as u64;
    if data.len() as u64 != needed {
        return Err(format!("its {cells} values need {needed} bytes, and it has {}", data.len()));
    }
    let mut values = Numbers::new(selection, cells, cells)?;
    let value = |place: usize| item.value(&data[place * item.size..][..item.size]);
    let place = |cell| if is_fortran { fortran_place(&shape, cell) } else { cell };
    values.fill_to(cells, 0.0);
    values.replace(0..cells, |cell| value(place(cell)));
    Ok(Raster { shape, values, georeference: None })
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

/// A type such as `<f8`.
struct Item {
    is_big_endian: bool,
    kind: u8,
    size: usize,
}

impl Item {
    fn named(name: &str) -> Option<Item> {
        let &[order @ (b'<' | b'>' | b'|'), kind, digit] = name.as_bytes() else { return None };
        let is_known = matches!(
            (kind, digit),
            (b'b', b'1') | (b'i' | b'u', b'1' | b'2' | b'4' | b'8') | (b'f', b'4' | b'8')
        );
        is_known.then(|| Item { is_big_endian: order == b'>', kind, size: (digit - b'0').into() })
    }

    fn value(&self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match self.is_big_endian {
            true => bytes.iter().fold(0, append),
            false => bytes.iter().rfold(0, append),
        };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (b'f', 8) => f64::from_bits(bits),
            (b'f', _) => f32::from_bits(bits as u32).into(),
            (b'i', _) => ((bits << unused) as i64 >> unused) as f64,
            _ => bits as f64,
        }
    }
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
