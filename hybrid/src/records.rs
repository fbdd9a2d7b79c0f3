//! The output of consecutive steps, in one buffer.

use crate::Stamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Records {
    /// Each record's stamp, and where its bytes start.
    #[serde(with = "packed")]
    index: Vec<(Stamp, usize)>,
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
}

impl Records {
    #[inline]
    pub fn push(&mut self, stamp: Stamp, bytes: &[u8]) {
        if self.index.last().is_none_or(|&(last, _)| last != stamp) {
            self.index.push((stamp, self.bytes.len()));
        }
        self.bytes.extend_from_slice(bytes);
    }

    /// The bytes of memory in use.
    #[inline]
    pub fn size(&self) -> usize {
        self.bytes.len() + size_of_val(self.index.as_slice())
    }

    pub fn len(&self) -> usize {
        self.index.len()
    }

    #[inline]
    pub fn iter(&self, places: std::ops::Range<usize>) -> impl Iterator<Item = (Stamp, &[u8])> {
        places.map(|i| (self.index[i].0, &self.bytes[self.start(i)..self.start(i + 1)]))
    }

    pub fn count_before(&self, stamp: Stamp) -> usize {
        self.index.partition_point(|&(at, _)| at < stamp)
    }

    pub fn drop_from(&mut self, stamp: Stamp) {
        let kept = self.count_before(stamp);
        self.bytes.truncate(self.start(kept));
        self.index.truncate(kept);
    }

    pub fn take_before(&mut self, stamp: Stamp) -> Self {
        let taken = self.count_before(stamp);
        if taken == 0 {
            return Self::default();
        }
        let offset = self.start(taken);
        let index = self.index.drain(taken..).map(|(at, start)| (at, start - offset)).collect();
        let rest = Self { index, bytes: self.bytes.split_off(offset) };
        std::mem::replace(self, rest)
    }

    #[inline]
    fn start(&self, record: usize) -> usize {
        self.index.get(record).map_or(self.bytes.len(), |&(_, start)| start)
    }
}

/// An index as differences, seven bits to a byte. A sparse model has a record for each of millions
/// of rounds, and this takes half the bytes and a fraction of the time that `postcard` does.
mod packed {
    use crate::Stamp;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    const MORE: u8 = 0x80;

    pub fn serialize<S: Serializer>(index: &[(Stamp, usize)], to: S) -> Result<S::Ok, S::Error> {
        let (mut bytes, mut last) = (Vec::with_capacity(index.len() * 6), (0, 0));
        for &(Stamp { ticks, step }, start) in index {
            for mut number in [ticks - last.0, step, (start - last.1) as u64] {
                while number >= MORE.into() {
                    bytes.push(number as u8 | MORE);
                    number >>= 7;
                }
                bytes.push(number as u8);
            }
            last = (ticks, start);
        }
        to.serialize_bytes(&bytes)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Vec<(Stamp, usize)>, D::Error> {
        let mut bytes = <&[u8]>::deserialize(from)?;
        let (mut index, mut ticks, mut start) = (Vec::with_capacity(bytes.len() / 4), 0, 0);
        while !bytes.is_empty() {
            let mut next = || take(&mut bytes).ok_or_else(|| D::Error::custom("a broken index"));
            let (gap, step, length) = (next()?, next()?, next()?);
            (ticks, start) = (ticks + gap, start + length as usize);
            index.push((Stamp { ticks, step }, start));
        }
        Ok(index)
    }

    #[inline]
    fn take(bytes: &mut &[u8]) -> Option<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = *bytes.split_off_first()?;
            number |= u64::from(byte & !MORE) << shift;
            if byte < MORE {
                return Some(number);
            }
        }
        None
    }
}
