//! The output of consecutive steps, in one buffer.

use crate::Stamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Records {
    /// Each record's stamp, and where its bytes start.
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

    pub fn iter_from(&self, first: usize) -> impl Iterator<Item = (Stamp, &[u8])> {
        (first..self.len())
            .map(|i| (self.index[i].0, &self.bytes[self.start(i)..self.start(i + 1)]))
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

    fn start(&self, record: usize) -> usize {
        self.index.get(record).map_or(self.bytes.len(), |&(_, start)| start)
    }
}
