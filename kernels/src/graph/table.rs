//! Tables: the value of a number for each byte that it depends on.

use std::cell::OnceCell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use foldhash::HashMap;

use super::ByteSet;

/// Sums are done in integers if their terms are multiples of one over this.
pub(crate) const GRAINS_IN_ONE: f64 = 1024.0;
/// Such terms are below this size, so that no sum of them rounds.
const LARGEST_TERM: f64 = (1 << 24) as f64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TableId(u32);

/// NaN stands for `?`, and fills the entries of bytes that cannot occur.
#[derive(Debug)]
pub(crate) struct Table {
    /// By the byte without sign.
    pub entries: [f64; 256],
    numbers: OnceCell<Rc<[f64]>>,
    lattice: OnceCell<Option<Lattice>>,
}

/// Numbers that are the multiples of `step` from `low` to `high`, all in [grains](GRAINS_IN_ONE).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lattice {
    /// 0 if all the numbers are.
    pub step: i64,
    pub low: i64,
    pub high: i64,
}

impl Table {
    pub fn get(&self, byte: i8) -> f64 {
        self.entries[usize::from(byte as u8)]
    }

    /// The bytes whose entry is a number.
    pub fn defined(&self) -> ByteSet {
        (i8::MIN..=i8::MAX).filter(|&byte| !self.get(byte).is_nan()).collect()
    }

    /// Its distinct numbers, in ascending order.
    pub fn numbers(&self) -> &Rc<[f64]> {
        self.numbers.get_or_init(|| distinct((i8::MIN..=i8::MAX).map(|byte| self.get(byte))).into())
    }

    pub fn lattice(&self) -> Option<Lattice> {
        *self.lattice.get_or_init(|| {
            let numbers = self.numbers();
            let (low, high) = (grains(*numbers.first()?)?, grains(*numbers.last()?)?);
            let step = numbers.iter().try_fold(0, |step, &x| Some(gcd(step, grains(x)?)))?;
            Some(Lattice { step, low, high })
        })
    }
}

/// In ascending order, and without NaN.
pub(super) fn distinct(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut numbers: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    numbers
}

/// The one form of a value: neither the sign of a zero nor the payload of a NaN can be observed.
pub(super) fn canonical(value: f64) -> f64 {
    match value.to_bits() << 1 {
        0 => 0.0,
        _ if value.is_nan() => f64::NAN,
        _ => value,
    }
}

fn grains(number: f64) -> Option<i64> {
    let grains = number * GRAINS_IN_ONE;
    (number.abs() < LARGEST_TERM && grains as i64 as f64 == grains).then_some(grains as i64)
}

pub(crate) fn gcd(mut a: i64, mut b: i64) -> i64 {
    while a != 0 {
        (a, b) = (b % a, a);
    }
    b.abs()
}

impl PartialEq for Table {
    fn eq(&self, other: &Table) -> bool {
        bytemuck::bytes_of(&self.entries) == bytemuck::bytes_of(&other.entries)
    }
}

impl Eq for Table {}

impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        bytemuck::bytes_of(&self.entries).hash(state);
    }
}

/// Equal tables are one.
#[derive(Clone, Debug, Default)]
pub(super) struct Tables {
    all: Vec<Rc<Table>>,
    ids: HashMap<Rc<Table>, TableId>,
}

impl Tables {
    // Never inlined, so that a table lies in no frame of a recursion.
    #[inline(never)]
    pub fn add(&mut self, bytes: ByteSet, mut entry: impl FnMut(i8) -> f64) -> TableId {
        let mut entries = [f64::NAN; 256];
        bytes.iter().for_each(|byte| entries[usize::from(byte as u8)] = canonical(entry(byte)));
        let table = Rc::new(Table { entries, numbers: OnceCell::new(), lattice: OnceCell::new() });
        *self.ids.entry(table).or_insert_with_key(|table| {
            self.all.push(table.clone());
            TableId(self.all.len() as u32 - 1)
        })
    }

    pub fn get(&self, id: TableId) -> &Rc<Table> {
        &self.all[id.0 as usize]
    }
}
