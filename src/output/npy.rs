//! NumPy's array file, version 1.0.

use std::io::{self, Write};

use super::{Cells, View};
use crate::model::CellIndex;

const CHUNK_CELLS: u64 = 1 << 13;
/// The magic string, the version, and two bytes for the header's length.
const PREAMBLE: usize = 10;
const ALIGNMENT: usize = 64;

/// Writes the view's plane if it has one, else the whole space, as doubles in C order.
pub fn write(out: &mut dyn Write, view: &View, cells: &dyn Cells) -> io::Result<()> {
    let (mut values, mut bytes) = (Vec::new(), Vec::new());
    if view.plane.is_some() && view.shape.0.len() > 2 {
        write_header(out, &view.shape.0[..2])?;
        return (0..view.rows())
            .try_for_each(|row| write_values(out, view.row(cells, row, &mut values), &mut bytes));
    }
    write_header(out, &view.shape.0)?;
    let count = view.shape.cell_count();
    for first in (0..count).step_by(CHUNK_CELLS as usize) {
        values.resize(CHUNK_CELLS.min(count - first) as usize, 0.0);
        cells.read(view, CellIndex(first), &mut values);
        write_values(out, values.iter().copied(), &mut bytes)?;
    }
    Ok(())
}

fn write_header(out: &mut dyn Write, shape: &[i64]) -> io::Result<()> {
    let lengths = shape.iter().map(i64::to_string).collect::<Vec<_>>().join(", ");
    let comma = if shape.len() == 1 { "," } else { "" };
    let header =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({lengths}{comma}), }}");
    let padded = (PREAMBLE + header.len() + 1).next_multiple_of(ALIGNMENT) - PREAMBLE;
    out.write_all(b"\x93NUMPY\x01\x00")?;
    out.write_all(&(padded as u16).to_le_bytes())?;
    writeln!(out, "{header:0$}", padded - 1)
}

fn write_values(
    out: &mut dyn Write,
    values: impl Iterator<Item = f64>,
    bytes: &mut Vec<[u8; 8]>,
) -> io::Result<()> {
    // The sign of a zero and the bits of a NaN vary with the instruction set; the file must not.
    let canonical = |value: f64| if value.is_nan() { f64::NAN } else { value + 0.0 };
    bytes.clear();
    bytes.extend(values.map(|value| canonical(value).to_le_bytes()));
    out.write_all(bytes.as_flattened())
}
