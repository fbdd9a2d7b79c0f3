//! What changed from one frame to the next.

/// Samples to a word of the mask.
const WORD: usize = u64::BITS as usize;

/// The samples that changed, and their new values.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Delta {
    /// A bit for each sample, the first in the lowest bit.
    pub mask: Vec<u64>,
    /// A value for each bit that is set.
    pub values: Vec<f32>,
}

impl Delta {
    /// What turns `before` into `after`. All has changed if `before` is empty.
    pub fn between(before: &[f32], after: &[f32]) -> Delta {
        let mut delta = Delta::default();
        let mut before = before.chunks(WORD);
        for after in after.chunks(WORD) {
            let all = u64::MAX >> (WORD - after.len());
            let changed = before.next().map_or(all, |before| differences(before, after));
            delta.mask.push(changed);
            if changed == all {
                delta.values.extend_from_slice(after);
            } else {
                delta.values.extend(set_bits(changed).map(|bit| after[bit]));
            }
        }
        delta.values.shrink_to_fit();
        delta
    }

    /// A mask for that many samples, none of which has changed.
    pub fn empty_mask(samples: usize) -> Vec<u64> {
        vec![0; samples.div_ceil(WORD)]
    }

    /// Sets a sample's bit.
    pub fn mark(mask: &mut [u64], sample: usize) {
        mask[sample / WORD] |= 1 << (sample % WORD);
    }

    /// The marked samples, with their values in `after`.
    pub fn of_marked(mask: Vec<u64>, after: &[f32]) -> Delta {
        let words = mask.iter().zip(after.chunks(WORD));
        let values =
            words.flat_map(|(&bits, after)| set_bits(bits).map(|bit| after[bit])).collect();
        Delta { mask, values }
    }

    /// Each changed sample, with its value.
    pub fn for_each(&self, mut visit: impl FnMut(usize, f32)) {
        let mut values = self.values.iter();
        for (word, &bits) in self.mask.iter().enumerate() {
            for (bit, &value) in set_bits(bits).zip(&mut values) {
                visit(word * WORD + bit, value);
            }
        }
    }

    /// One delta that does what `earlier` and then this one do.
    pub fn after(mut self, earlier: &Delta) -> Delta {
        if self.mask.iter().zip(&earlier.mask).all(|(later, earlier)| earlier & !later == 0) {
            return self;
        }
        let mut values = Vec::with_capacity(self.values.len() + earlier.values.len());
        let (mut old, mut new) = (earlier.values.iter(), self.values.iter());
        for (later, &earlier) in self.mask.iter_mut().zip(&earlier.mask) {
            if *later | earlier == 0 {
                continue;
            }
            let mut word = [0.0; WORD];
            set_bits(earlier).zip(&mut old).for_each(|(bit, &value)| word[bit] = value);
            set_bits(*later).zip(&mut new).for_each(|(bit, &value)| word[bit] = value);
            *later |= earlier;
            values.extend(set_bits(*later).map(|bit| word[bit]));
        }
        values.shrink_to_fit();
        Delta { mask: self.mask, values }
    }
}

fn differences(before: &[f32], after: &[f32]) -> u64 {
    let flips = || before.iter().zip(after).map(|(a, b)| a.to_bits() ^ b.to_bits());
    // The first pass vectorises, and settles most words.
    if flips().fold(0, |any, flip| any | flip) == 0 {
        return 0;
    }
    flips().rev().fold(0, |bits, flip| bits << 1 | u64::from(flip != 0))
}

fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        bit
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_deltas_lead_to_the_last_frame() {
        let frame =
            |period: usize| (0..150).map(|n| (n % period * (n / 64)) as f32).collect::<Vec<_>>();
        for (first, second, third) in [(2, 3, 5), (7, 7, 2), (1, 149, 1), (4, 8, 8)] {
            let (mut shown, second, third) = (frame(first), frame(second), frame(third));
            let merged = Delta::between(&second, &third).after(&Delta::between(&shown, &second));
            merged.for_each(|sample, value| shown[sample] = value);
            assert_eq!(shown, third);
        }
    }
}
