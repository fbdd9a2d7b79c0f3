//! Smalls: values held in one byte.
//!
//! Most cell models use a few whole numbers as states. As bytes, eight times as many fit in a
//! vector and in the cache. A small is a whole number from -127 to 127, or `?`.

mod codebook;

pub use codebook::Codebook;

/// The small for `?`.
pub const UNDEFINED: i8 = i8::MIN;

/// How values are held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// As smalls.
    Small,
    /// As doubles, with NaN for `?`.
    Real,
}

impl Kind {
    /// The bytes that one value takes.
    #[inline]
    pub fn size(self) -> usize {
        match self {
            Kind::Small => size_of::<i8>(),
            Kind::Real => size_of::<f64>(),
        }
    }
}

/// The value that a small stands for.
#[inline]
pub fn widen(small: i8) -> f64 {
    if small == UNDEFINED { f64::NAN } else { small.into() }
}

/// The small that stands for a value, if one does; else any.
#[inline]
pub fn cut(value: f64) -> i8 {
    // Beside 1.5 × 2⁵², a whole number lies in the lowest bits. Unlike a cast, that vectorises.
    const SHIFT: f64 = (3u64 << 51) as f64;
    (if value.is_nan() { f64::from(UNDEFINED) + SHIFT } else { value + SHIFT }).to_bits() as i8
}

/// The small that stands for a value, if one does.
#[inline]
pub fn narrow(value: f64) -> Option<i8> {
    let small = cut(value);
    ((widen(small) == value) | value.is_nan()).then_some(small)
}

/// Whether smalls stand for all the values.
pub fn holds_all(values: &[f64]) -> bool {
    values
        .chunks(1024)
        .all(|values| values.iter().fold(true, |all, &value| all & narrow(value).is_some()))
}
