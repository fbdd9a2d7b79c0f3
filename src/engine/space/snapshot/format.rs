//! A parcel as it is stored. These types, through `postcard`, are part of the checkpoint format
//! that `docs/long-runs.md` sets out: they cannot change without a new version of it.

use serde::{Deserialize, Serialize};

use crate::model::{CellIndex, Position, Region, Shape, Value};

pub(super) const MOST_CELLS: u64 = 1 << 16;

/// A cell's place in its parcel, counted with the last coordinate fastest.
pub(super) type Spot = u32;

#[derive(Serialize, Deserialize)]
pub(super) struct Parcel {
    /// The corners, both included.
    pub low: Vec<i64>,
    pub high: Vec<i64>,
    /// What each port shows.
    pub ports: Vec<Column>,
    pub variables: Vec<Column>,
    /// The last input on each linked port, by the port's name, unless it is `?`.
    pub inputs: Vec<(Spot, String, Value)>,
    /// By time.
    pub emissions: Vec<Emissions>,
}

/// A value for each cell.
#[derive(Serialize, Deserialize)]
pub(super) struct Column {
    pub numbers: Numbers,
    /// These replace their cells' numbers.
    pub tuples: Vec<(Spot, Value)>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Numbers {
    Same(f64),
    Bytes(Vec<i8>),
    Reals(Vec<f64>),
}

/// What cells will show at one time.
#[derive(Serialize, Deserialize)]
pub(super) struct Emissions {
    /// It may lie past the last time that a run can reach.
    pub micros: u64,
    /// By cell and port, each pair once. An inertial cell has one time, and a port that it lacks
    /// here keeps its value.
    pub values: Vec<(Spot, u32, Value)>,
}

impl Numbers {
    /// The shortest form, so that the bytes depend on the values alone.
    pub fn of(mut numbers: Vec<f64>) -> Numbers {
        numbers.iter_mut().for_each(|number| *number = plain(*number));
        if numbers.iter().all(|number| number.to_bits() == numbers[0].to_bits()) {
            return Numbers::Same(numbers[0]);
        }
        let bytes: Option<Vec<i8>> = numbers.iter().map(|&it| to_byte(it)).collect();
        bytes.map_or(Numbers::Reals(numbers), Numbers::Bytes)
    }

    #[inline]
    pub fn get(&self, spot: usize) -> f64 {
        match self {
            Numbers::Same(number) => *number,
            Numbers::Bytes(bytes) => from_byte(bytes[spot]),
            Numbers::Reals(reals) => reals[spot],
        }
    }

    pub fn are_for(&self, cells: usize) -> bool {
        match self {
            Numbers::Same(_) => true,
            Numbers::Bytes(bytes) => bytes.len() == cells,
            Numbers::Reals(reals) => reals.len() == cells,
        }
    }

    /// Its values, with fewer repeats.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        let (reals, mut seen) = match self {
            Numbers::Same(number) => (std::slice::from_ref(number), Vec::new()),
            Numbers::Bytes(bytes) => (&[][..], bytes.clone()),
            Numbers::Reals(reals) => (&reals[..], Vec::new()),
        };
        seen.sort_unstable();
        seen.dedup();
        let reals = reals.chunk_by(|a, b| a.to_bits() == b.to_bits()).map(|same| same[0]);
        reals.chain(seen.into_iter().map(from_byte)).map(Value::from)
    }
}

/// The format's own, whatever the engine's planes do.
const UNDEFINED_BYTE: i8 = i8::MIN;

fn to_byte(number: f64) -> Option<i8> {
    let byte = number as i8;
    let is_exact = f64::from(byte) == number && byte != UNDEFINED_BYTE;
    if is_exact { Some(byte) } else { number.is_nan().then_some(UNDEFINED_BYTE) }
}

#[inline]
fn from_byte(byte: i8) -> f64 {
    if byte == UNDEFINED_BYTE { f64::NAN } else { byte.into() }
}

/// One NaN for all, and 0 for -0.
fn plain(number: f64) -> f64 {
    if number.is_nan() { f64::from_bits(0x7ff8 << 48) } else { number + 0.0 }
}

/// The one form of a value.
pub(super) fn plain_value(value: Value) -> Value {
    match value {
        Value::Tuple(items) if !items.is_empty() => {
            Value::Tuple(items.iter().copied().map(plain).collect())
        }
        _ => value.as_f64().into(),
    }
}

/// Finds cells in a parcel.
pub(super) struct Frame {
    pub region: Region,
    pub cells: usize,
    shape: Shape,
}

impl Frame {
    pub fn new(region: Region) -> Frame {
        let shape = region.shape();
        Frame { region, cells: shape.cell_count() as usize, shape }
    }

    pub fn spot(&self, position: &[i64]) -> usize {
        let steps = position.iter().zip(&self.region.low).zip(&self.shape.0);
        steps.fold(0, |spot, ((at, low), length)| spot * length + at - low) as usize
    }

    pub fn position(&self, spot: Spot) -> Option<Position> {
        let mut position = self.shape.position(CellIndex(spot.into()));
        position.iter_mut().zip(&self.region.low).for_each(|(at, low)| *at += low);
        ((spot as usize) < self.cells).then_some(position)
    }

    /// How far apart the spots of neighbours along an axis are.
    pub fn step(&self, axis: usize) -> usize {
        self.shape.0[axis + 1..].iter().product::<i64>() as usize
    }
}
