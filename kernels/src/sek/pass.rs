//! The local store as one pass of a program sees it.

use crate::block::BLOCK;
use crate::program::operand::{Conjunction, Literal, Real, Slot, Small};
use crate::simd::{Lanes, read, write};

/// `V` vectors of lanes, from `first_lane` on.
pub(super) struct Pass<'a, L: Lanes, const V: usize> {
    pub lanes: L,
    pub store: &'a mut [u8],
    pub first_lane: usize,
    /// The address of this block's flags.
    pub flags: usize,
}

impl<L: Lanes, const V: usize> Pass<'_, L, V> {
    #[inline(always)]
    fn address(&self, slot: &Slot) -> usize {
        // The cut to 32 bits tells the compiler that the sums cannot overflow, which halves the bounds checks.
        slot.offset as usize + self.first_lane as u32 as usize * usize::from(slot.step)
    }

    #[inline(always)]
    pub fn reals(&self, slot: &Slot) -> &[u8] {
        let at = self.address(slot);
        &self.store[at..at + V * size_of::<L::Reals>()]
    }

    #[inline(always)]
    pub fn reals_mut(&mut self, slot: &Slot) -> &mut [u8] {
        let at = self.address(slot);
        &mut self.store[at..at + V * size_of::<L::Reals>()]
    }

    /// One lane of a real.
    #[inline(always)]
    pub fn lane(&self, real: &Real, lane: usize) -> f64 {
        match real {
            Real::Slot(slot) => read(self.reals(slot), lane),
            Real::Constant(value) => *value,
        }
    }

    #[inline(always)]
    pub fn small_bytes(&self, slot: &Slot) -> &[u8] {
        let at = self.address(slot);
        &self.store[at..at + size_of::<L::Smalls>()]
    }

    #[inline(always)]
    pub fn small_bytes_mut(&mut self, slot: &Slot) -> &mut [u8] {
        let at = self.address(slot);
        &mut self.store[at..at + size_of::<L::Smalls>()]
    }

    #[inline(always)]
    pub fn smalls(&self, slot: &Slot) -> L::Smalls {
        read(self.small_bytes(slot), 0)
    }

    #[inline(always)]
    pub fn small(&self, small: &Small) -> L::Smalls {
        match small {
            Small::Slot(slot) => self.smalls(slot),
            Small::Constant(value) => self.lanes.small_splat(*value),
        }
    }

    #[inline(always)]
    pub fn set_smalls(&mut self, slot: &Slot, smalls: L::Smalls) {
        write(self.small_bytes_mut(slot), 0, smalls);
    }

    #[inline(always)]
    pub fn blend_smalls(&mut self, slot: &Slot, mask: u64, from: &Small) {
        self.set_smalls(slot, self.lanes.small_select(mask, self.small(from), self.smalls(slot)));
    }

    #[inline(always)]
    pub fn mask(&self, slot: &Slot) -> u64 {
        let at = slot.offset as usize;
        read(&self.store[at..at + size_of::<u64>()], 0)
    }

    #[inline(always)]
    pub fn set_mask(&mut self, slot: &Slot, mask: u64) {
        let at = slot.offset as usize;
        write(&mut self.store[at..at + size_of::<u64>()], 0, mask);
    }

    #[inline(always)]
    pub fn literal(&self, literal: &Literal) -> u64 {
        self.mask(&literal.slot) ^ literal.flip
    }

    /// The lanes of `among` in which all the terms are true.
    #[inline(always)]
    pub fn all(&self, terms: &Conjunction, mut among: u64) -> u64 {
        let lanes = self.lanes;
        for literal in &terms.masks {
            among &= self.literal(literal);
        }
        for test in &terms.tests {
            let shifted = lanes.small_sub(self.smalls(&test.slot), lanes.small_splat(test.bias));
            among &= lanes.small_less(shifted, lanes.small_splat(test.limit));
        }
        among
    }

    #[inline(always)]
    pub fn raise(&mut self, flag: &Slot, mask: u64) {
        let word = &mut self.store[self.flags + flag.offset as usize..];
        write(word, 0, read::<u64>(word, 0) | mask << (self.first_lane % BLOCK));
    }
}
