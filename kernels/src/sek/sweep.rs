//! The local store as one sweep of a program sees it.

use crate::block::{BLOCK, bits};
use crate::native::{Executable, Pass};
use crate::program::operand::{Conjunction, Literal, Range, Real, Slot, Small};
use crate::simd::{Joined, Lanes, read, write};

/// `P` passes of `V` vectors each, from `first_lane` on.
pub(super) struct Sweep<'a, L: Lanes, const V: usize, const P: usize> {
    pub lanes: L,
    store: &'a mut [u8],
    first_lane: usize,
    /// The pass that arithmetic works on, and its first lane.
    pass: usize,
    pass_lane: u32,
    /// Cleared by machine code that meets a number which it cannot take.
    pub stands: bool,
}

/// An array of a value for each pass. It is no `array::from_fn`, whose closure would lose the
/// wider instructions.
macro_rules! passes {
    (|$pass:ident| $value:expr) => {{
        let mut values = [bytemuck::Zeroable::zeroed(); P];
        #[allow(clippy::needless_range_loop, reason = "the body indexes other arrays")]
        for $pass in 0..P {
            values[$pass] = $value;
        }
        values
    }};
}

pub(super) use passes;

#[inline(always)]
pub(super) fn any<const P: usize>(masks: &[u64; P]) -> bool {
    masks.iter().fold(0, |any, mask| any | mask) != 0
}

/// A bit for each mask that is not empty.
#[inline(always)]
pub(super) fn occupied<const P: usize>(masks: &[u64; P]) -> u64 {
    masks.iter().rfold(0, |occupied, &mask| occupied << 1 | u64::from(mask != 0))
}

impl<'a, L: Lanes, const V: usize, const P: usize> Sweep<'a, L, V, P> {
    #[inline(always)]
    pub fn new(lanes: L, store: &'a mut [u8], first_lane: usize) -> Self {
        Sweep { lanes, store, first_lane, pass: 0, pass_lane: first_lane as u32, stands: true }
    }

    #[inline(always)]
    pub fn enter(&mut self, pass: usize) {
        (self.pass, self.pass_lane) = (pass, (self.first_lane + pass * V * L::REALS) as u32);
    }

    #[inline(always)]
    fn pass(&self) -> usize {
        self.pass % P
    }

    /// In the present pass.
    #[inline(always)]
    pub fn run_stretch(&mut self, stretches: &Executable, stretch: usize, needed: u64, time: f64) {
        let (place, first_lane) = (self.pass(), self.pass_lane as usize);
        let pass = Pass { place, first_lane, lanes: V * L::REALS, needed };
        self.stands &= stretches.run(stretch, self.store, pass, time);
    }

    /// `length` bytes of a slot whose lanes have `size` bytes, from a lane on. All is in 32 bits,
    /// so the compiler knows that no sum overflows, which halves the bounds checks.
    #[inline(always)]
    fn range(&self, slot: &Slot, lane: u32, size: usize, length: usize) -> std::ops::Range<usize> {
        let lane = lane & slot.lane_bits;
        let start = slot.offset as usize + lane as usize * size;
        start..start + length
    }

    /// In the present pass.
    #[inline(always)]
    pub fn reals(&self, slot: &Slot) -> &[u8] {
        &self.store[self.range(slot, self.pass_lane, 8, V * size_of::<L::Reals>())]
    }

    #[inline(always)]
    pub fn reals_mut(&mut self, slot: &Slot) -> &mut [u8] {
        let range = self.range(slot, self.pass_lane, 8, V * size_of::<L::Reals>());
        &mut self.store[range]
    }

    /// `to = from + plus` in the masked lanes of the present pass.
    #[inline(always)]
    pub fn blend_sum(&mut self, to: &Slot, mask: u64, from: &Real, plus: f64) {
        let l = self.lanes;
        let mut sums = [l.splat(plus); V];
        match from {
            Real::Slot(slot) => {
                let reals = self.reals(slot);
                for (vector, sum) in sums.iter_mut().enumerate() {
                    *sum = l.add(read(reals, vector), *sum);
                }
            }
            Real::Constant(value) => sums = [l.splat(value + plus); V],
        }
        let bytes = self.reals_mut(to);
        for (vector, sum) in sums.into_iter().enumerate() {
            write(bytes, vector, l.select(mask >> (vector * L::REALS), sum, read(bytes, vector)));
        }
    }

    /// One lane of the present pass.
    #[inline(always)]
    pub fn lane(&self, real: &Real, lane: usize) -> f64 {
        match real {
            Real::Slot(slot) => read(self.reals(slot), lane),
            Real::Constant(value) => *value,
        }
    }

    /// In the present pass.
    #[inline(always)]
    pub fn small_bytes(&mut self, slot: &Slot) -> &mut [u8] {
        let range = self.range(slot, self.pass_lane, 1, size_of::<L::Smalls>());
        &mut self.store[range]
    }

    #[inline(always)]
    pub fn smalls(&self, slot: &Slot) -> [L::Smalls; P] {
        let bytes =
            &self.store[self.range(slot, self.first_lane as u32, 1, P * size_of::<L::Smalls>())];
        passes!(|pass| read(bytes, pass))
    }

    #[inline(always)]
    pub fn small(&self, small: &Small) -> [L::Smalls; P] {
        match small {
            Small::Slot(slot) => self.smalls(slot),
            Small::Constant(value) => [self.lanes.small_splat(*value); P],
        }
    }

    #[inline(always)]
    pub fn set_smalls(&mut self, slot: &Slot, smalls: [L::Smalls; P]) {
        let range = self.range(slot, self.first_lane as u32, 1, P * size_of::<L::Smalls>());
        let bytes = &mut self.store[range];
        for (pass, smalls) in smalls.into_iter().enumerate() {
            write(bytes, pass, smalls);
        }
    }

    #[inline(always)]
    pub fn blend_smalls(&mut self, slot: &Slot, masks: [u64; P], from: &Small) {
        let (new, old) = (self.small(from), self.smalls(slot));
        self.set_smalls(
            slot,
            passes!(|pass| self.lanes.small_select(masks[pass], new[pass], old[pass])),
        );
    }

    #[inline(always)]
    fn mask_bytes(slot: &Slot) -> std::ops::Range<usize> {
        slot.offset as usize..slot.offset as usize + P * size_of::<u64>()
    }

    /// In the present pass.
    #[inline(always)]
    pub fn mask(&self, slot: &Slot) -> u64 {
        read(&self.store[Self::mask_bytes(slot)], self.pass())
    }

    #[inline(always)]
    pub fn set_mask(&mut self, slot: &Slot, mask: u64) {
        let pass = self.pass();
        write(&mut self.store[Self::mask_bytes(slot)], pass, mask);
    }

    #[inline(always)]
    pub fn literal(&self, literal: &Literal) -> u64 {
        self.mask(&literal.slot) ^ literal.flip
    }

    #[inline(always)]
    pub fn masks(&self, slot: &Slot) -> [u64; P] {
        let bytes = &self.store[Self::mask_bytes(slot)];
        passes!(|pass| read(bytes, pass))
    }

    #[inline(always)]
    pub fn set_masks(&mut self, slot: &Slot, masks: [u64; P]) {
        let bytes = &mut self.store[Self::mask_bytes(slot)];
        for (pass, mask) in masks.into_iter().enumerate() {
            write(bytes, pass, mask);
        }
    }

    #[inline(always)]
    pub fn literals(&self, literal: &Literal) -> [u64; P] {
        let masks = self.masks(&literal.slot);
        passes!(|pass| masks[pass] ^ literal.flip)
    }

    /// The lanes of `among` in which all the terms are true.
    #[inline(always)]
    pub fn all(&self, terms: &Conjunction, mut among: [u64; P]) -> [u64; P] {
        let l = self.lanes;
        for literal in &terms.masks {
            let masks = self.literals(literal);
            among = passes!(|pass| among[pass] & masks[pass]);
        }
        if !terms.tests.is_empty() {
            // How far each small lies outside its run, ORed: leaving the vectors once is cheaper than for each test.
            let zero = l.small_splat(0);
            let mut excess = [zero; P];
            for test in &terms.tests {
                let (smalls, first, more) = (
                    self.smalls(&test.slot),
                    l.small_splat(test.first),
                    l.small_splat(test.more as i8),
                );
                excess = passes!(|pass| l.small_or(
                    excess[pass],
                    l.small_excess(l.small_sub(smalls[pass], first), more)
                ));
            }
            among = passes!(|pass| among[pass] & l.small_equal(excess[pass], zero));
        }
        if terms.ranges.is_empty() { among } else { self.in_ranges(&terms.ranges, among) }
    }

    #[inline(always)]
    pub fn in_ranges(&self, ranges: &[Range], mut among: [u64; P]) -> [u64; P] {
        let (l, pass_bytes) = (self.lanes, V * size_of::<L::Reals>());
        for range in ranges {
            let reals =
                &self.store[self.range(&range.slot, self.first_lane as u32, 8, P * pass_bytes)];
            let (low, high) = (l.splat(range.interval.low()), l.splat(range.interval.high()));
            for pass in bits(if P == 1 { 1 } else { occupied(&among) }) {
                let (reals, mut within) =
                    (&reals[pass % P * pass_bytes..][..pass_bytes], Joined::<L>::EMPTY);
                for vector in 0..V {
                    within.push(l.within(read(reals, vector), low, high));
                }
                among[pass % P] &= within.finish(V) ^ range.flip;
            }
        }
        among
    }

    #[inline(always)]
    pub fn raise(&mut self, flag: &Slot, masks: [u64; P]) {
        let width = V * L::REALS;
        let at = flag.offset as usize + self.first_lane / BLOCK * size_of::<u64>();
        let words = &mut self.store[at..at + (P * width).div_ceil(BLOCK) * size_of::<u64>()];
        let shift = if P * width < BLOCK { self.first_lane % BLOCK } else { 0 };
        for (pass, mask) in masks.into_iter().enumerate() {
            let word = pass * width / BLOCK;
            write(words, word, read::<u64>(words, word) | mask << (pass * width % BLOCK + shift));
        }
    }
}
