//! Codebooks: bytes that stand for any few values, such as 0, 100, … 700.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock};

use super::{UNDEFINED, cut, holds_all, narrow, widen};

/// What the bytes other than [`UNDEFINED`] stand for. A greater byte stands for a greater value.
#[derive(Clone, Debug)]
pub struct Codebook(Arc<Entries>);

#[derive(Debug)]
struct Entries {
    /// Ascending, with no NaN and no -0.
    values: Vec<f64>,
    /// The code of the least value.
    first: i8,
    /// By the byte without sign. NaN for a byte that stands for nothing.
    by_byte: [f64; 256],
    /// Whether it has values, and each is its own code.
    is_identity: bool,
    is_whole: bool,
}

impl Codebook {
    /// The most values that one holds, beside `?`.
    pub const CAPACITY: usize = 255;

    /// Each whole number from -127 to 127 as itself.
    pub fn whole() -> Codebook {
        static WHOLE: LazyLock<Codebook> =
            LazyLock::new(|| Codebook::new((-127..=127).map(f64::from).collect()));
        WHOLE.clone()
    }

    /// The codebook of just these values and `?`, unless there are too many. They may repeat.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Codebook> {
        let (mut distinct, mut recent) = (Vec::<f64>::new(), [f64::NAN.to_bits(); 256]);
        values.into_iter().try_for_each(|value| {
            if recent[hash(value)] != value.to_bits() && !value.is_nan() {
                recent[hash(value)] = value.to_bits();
                let place = distinct.partition_point(|&other| other < value);
                if distinct.get(place) != Some(&value) {
                    distinct.insert(place, value + 0.0);
                }
                return (distinct.len() <= Codebook::CAPACITY).then_some(());
            }
            Some(())
        })?;
        Some(Codebook::new(distinct))
    }

    fn new(values: Vec<f64>) -> Codebook {
        // From 0 where that fits, since a table of the first 16 bytes is one instruction.
        let first = (128 - values.len() as i32).min(0) as i8;
        let mut by_byte = [f64::NAN; 256];
        for (code, &value) in (first..=i8::MAX).zip(&values) {
            by_byte[usize::from(code as u8)] = value;
        }
        let is_identity = !values.is_empty()
            && (first..=i8::MAX).zip(&values).all(|(code, &value)| f64::from(code) == value);
        let is_whole = is_identity && values.len() == Codebook::CAPACITY;
        Codebook(Arc::new(Entries { values, first, by_byte, is_identity, is_whole }))
    }

    /// Whether it is [`Codebook::whole`].
    #[inline]
    pub fn is_whole(&self) -> bool {
        self.0.is_whole
    }

    /// The values that have a code, in ascending order and without `?`.
    pub fn values(&self) -> &[f64] {
        &self.0.values
    }

    /// The value that a byte stands for.
    #[inline]
    pub fn decode(&self, code: i8) -> f64 {
        self.0.by_byte[usize::from(code as u8)]
    }

    /// The byte that stands for a value, if one does.
    #[inline]
    pub fn encode(&self, value: f64) -> Option<i8> {
        let Entries { values, first, is_whole, .. } = &*self.0;
        if *is_whole || value.is_nan() {
            return narrow(value);
        }
        let place = values.partition_point(|&other| other < value);
        (values.get(place) == Some(&value)).then(|| first.wrapping_add_unsigned(place as u8))
    }

    /// [Decodes](Codebook::decode) each code into the same place of `values`.
    pub fn decode_all(&self, codes: &[i8], values: &mut [f64]) {
        assert_eq!(codes.len(), values.len());
        let pairs = values.iter_mut().zip(codes);
        if self.is_whole() {
            pairs.for_each(|(value, &code)| *value = widen(code));
        } else {
            pairs.for_each(|(value, &code)| *value = self.decode(code));
        }
    }

    /// [Encodes](Codebook::encode) each value into the same place of `codes`. Returns whether all
    /// have a code; if not, `codes` may hold anything.
    #[must_use]
    pub fn encode_all(&self, values: &[f64], codes: &mut [i8]) -> bool {
        assert_eq!(codes.len(), values.len());
        if self.0.is_identity {
            codes.iter_mut().zip(values).for_each(|(code, &value)| *code = cut(value));
            let known =
                self.0.first..=self.0.first.wrapping_add_unsigned(self.values().len() as u8 - 1);
            let has_code = |code: &i8| known.contains(code) | (*code == UNDEFINED);
            return holds_all(values) && codes.iter().fold(true, |all, code| all & has_code(code));
        }
        let mut recent = [(f64::NAN.to_bits(), UNDEFINED); 256];
        for (code, &value) in codes.iter_mut().zip(values) {
            let entry = &mut recent[hash(value)];
            if entry.0 != value.to_bits() {
                let Some(found) = self.encode(value) else { return false };
                *entry = (value.to_bits(), found);
            }
            *code = entry.1;
        }
        true
    }
}

/// A place among 256 recent values. A search for each value would mispredict its branches.
#[inline]
fn hash(value: f64) -> usize {
    ((value.to_bits() ^ value.to_bits() >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize
}

impl PartialEq for Codebook {
    fn eq(&self, other: &Codebook) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.values() == other.values()
    }
}

impl Eq for Codebook {}

impl Hash for Codebook {
    fn hash<H: Hasher>(&self, state: &mut H) {
        bytemuck::cast_slice::<f64, u64>(self.values()).hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_ascend_with_their_values_and_round_trip() {
        for count in [0, 1, 8, 128, 129, 255] {
            let values = Vec::from_iter((0..count).map(|place| f64::from(place) * 100.0 - 0.1));
            let repeated = values.iter().rev().chain(&values).copied().chain([f64::NAN]);
            let book = Codebook::of(repeated).unwrap();
            let (mut codes, mut decoded) = (vec![0; values.len()], vec![0.0; values.len()]);
            assert!(book.encode_all(&values, &mut codes));
            book.decode_all(&codes, &mut decoded);
            assert_eq!(decoded, values);
            assert!(codes.is_sorted() && !codes.contains(&UNDEFINED));
            assert_eq!((book.encode(f64::NAN), book.encode(5.0)), (Some(UNDEFINED), None));
            assert!(book.decode(UNDEFINED).is_nan() && !book.encode_all(&[5.0], &mut [0]));
        }
        assert_eq!(Codebook::of((0..256).map(f64::from)), None);
    }

    #[test]
    fn the_whole_codebook_is_the_identity() {
        let whole = Codebook::whole();
        assert_eq!(Codebook::of((-127..=127).map(f64::from)), Some(whole.clone()));
        assert_eq!([-127.0, -0.0, 128.0].map(|x| whole.encode(x)), [Some(-127), Some(0), None]);
        assert_eq!(whole.decode(-5), -5.0);
        let few = Codebook::of([0.0, 1.0, 2.0]).unwrap();
        assert!(few.encode_all(&[2.0, f64::NAN], &mut [0; 2]) && !few.encode_all(&[3.0], &mut [0]));
    }
}
