//! Machine code in memory, and the calls into it.

#![expect(unsafe_code, reason = "generated code is called")]

use memmap2::{Mmap, MmapMut};

use super::assembler::{Entry, Image};
use super::vectors::Width;
use crate::block::BLOCK;
use crate::program::WIDE;

/// The lanes that one call works on.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    /// Its place in its sweep.
    pub place: usize,
    pub first_lane: usize,
    pub lanes: usize,
    /// Those in which a `Write` takes effect.
    pub needed: u64,
}

/// The stretches of one program. It is made only for an instruction set that the processor has.
pub(crate) struct Executable {
    /// Never writable again once it can be run.
    memory: Mmap,
    /// From the start of the memory.
    entries: Vec<usize>,
    width: Width,
    lanes: usize,
    extent: usize,
}

#[cfg(target_arch = "x86_64")]
type Stretch = unsafe extern "sysv64" fn(*mut u8, usize, *mut u8, usize, u64, f64) -> u64;
#[cfg(not(target_arch = "x86_64"))]
type Stretch = unsafe extern "C" fn(*mut u8, usize, *mut u8, usize, u64, f64) -> u64;

impl Executable {
    /// `None` if the system refuses, or if an offset would be too long for an instruction.
    pub(super) fn new(image: Image, entries: Vec<Entry>, width: Width) -> Option<Executable> {
        let Image { bytes, code_start, lanes, extent } = image;
        i32::try_from(extent).ok()?;
        let mut memory = MmapMut::map_anon(bytes.len()).ok()?;
        memory.copy_from_slice(&bytes);
        let entries = entries.into_iter().map(|entry| code_start + entry.0).collect();
        Some(Executable { memory: memory.make_exec().ok()?, entries, width, lanes, extent })
    }

    /// Runs a stretch over a pass. Returns whether its results stand.
    #[inline(always)]
    pub fn run(&self, stretch: usize, store: &mut [u8], pass: Pass, time: f64) -> bool {
        let Pass { place, first_lane, lanes, needed } = pass;
        let passes = if self.lanes.is_multiple_of(WIDE) { WIDE / BLOCK } else { 1 };
        assert!(lanes.is_power_of_two() && (self.width.lanes()..=BLOCK).contains(&lanes));
        assert!(first_lane.is_multiple_of(lanes) && first_lane / lanes < self.lanes / lanes);
        assert!(place < passes && self.extent <= store.len());
        let (entry, store) = (self.memory[self.entries[stretch]..].as_ptr(), store.as_mut_ptr());
        // SAFETY: an entry is the start of a function of this type, in memory that outlives the
        // call. It reads its own constants, and otherwise touches only what `Assembler::slot`
        // addressed. For a pass that the assertions allow, all that lies within the extent, and so
        // within the store, which is borrowed for the call.
        let doubts = unsafe {
            let stretch = std::mem::transmute::<*const u8, Stretch>(entry);
            let masks = store.wrapping_add(place * size_of::<u64>());
            stretch(store, first_lane, masks, lanes, needed, time)
        };
        doubts == 0
    }
}
