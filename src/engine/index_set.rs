//! A set of small integers that empties in ascending order.

/// A tree of bit words: a bit tells whether the word below it has any. Work follows the number
/// of members, not the capacity.
pub(super) struct IndexSet {
    /// From the members' own bits up to a single word.
    levels: Vec<Vec<u64>>,
}

impl IndexSet {
    pub fn new(capacity: usize) -> IndexSet {
        let above = |&words: &usize| (words > 1).then(|| words.div_ceil(64));
        let lengths = std::iter::successors(Some(capacity.div_ceil(64).max(1)), above);
        IndexSet { levels: lengths.map(|words| vec![0; words]).collect() }
    }

    #[inline]
    pub fn insert(&mut self, index: u32) {
        let mut index = index as usize;
        for level in &mut self.levels {
            let before = level[index / 64];
            level[index / 64] = before | 1 << (index % 64);
            if before != 0 {
                return;
            }
            index /= 64;
        }
    }

    /// Replaces `members` with those of the set, which is left empty.
    #[inline]
    pub fn drain_into(&mut self, members: &mut Vec<u32>) {
        members.clear();
        self.drain_word(self.levels.len() - 1, 0, members);
    }

    fn drain_word(&mut self, level: usize, word: u32, members: &mut Vec<u32>) {
        let mut bits = std::mem::take(&mut self.levels[level][word as usize]);
        let indices = (0..bits.count_ones()).map(|_| {
            let index = word * 64 + bits.trailing_zeros();
            bits &= bits - 1;
            index
        });
        match level.checked_sub(1) {
            Some(below) => indices.for_each(|index| self.drain_word(below, index, members)),
            None => members.extend(indices),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_come_out_once_and_in_order_across_levels() {
        let mut set = IndexSet::new(300_000);
        let mut members = Vec::new();
        [299_999, 4096, 0, 63, 262_144, 64, 4096, 4095].into_iter().for_each(|i| set.insert(i));
        set.drain_into(&mut members);
        assert_eq!(members, [0, 63, 64, 4095, 4096, 262_144, 299_999]);
        set.insert(65);
        set.drain_into(&mut members);
        assert_eq!(members, [65]);
    }
}
