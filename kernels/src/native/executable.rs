//! Machine code in memory, and the calls into it.

#![expect(unsafe_code, reason = "generated code is called")]

use memmap2::{Mmap, MmapMut};

use super::Image;
use crate::block::{BLOCK, first_lanes};
use crate::program::Layout;

/// A loop, given the store, the chunk's first block, its live masks and their number, which is not 0,
/// and the time. It returns 0 unless it has met a number that only the interpreter can take.
#[cfg(target_arch = "x86_64")]
pub(super) type Function = unsafe extern "sysv64" fn(*mut u8, usize, *const u64, usize, f64) -> u64;
#[cfg(not(target_arch = "x86_64"))]
pub(super) type Function = unsafe extern "C" fn(*mut u8, usize, *const u64, usize, f64) -> u64;

/// The loops of one program. It is made only for an instruction set that the processor has.
pub(crate) struct Executable {
    /// Never writable again once it can be run.
    memory: Mmap,
    entries: Vec<Option<usize>>,
    has_short_divisions: bool,
    /// The bounds of the layout that it was made for.
    extent: usize,
    blocks: usize,
    chunk_blocks: usize,
    /// The lanes of a block that columns of doubles have no room for.
    absent: u64,
}

impl Executable {
    /// `None` if the system refuses.
    pub(super) fn new(image: Image, layout: &Layout) -> Option<Executable> {
        let Image { bytes, entries, has_short_divisions } = image;
        let mut memory = MmapMut::map_anon(bytes.len()).ok()?;
        memory.copy_from_slice(&bytes);
        Some(Executable {
            memory: memory.make_exec().ok()?,
            entries,
            has_short_divisions,
            extent: layout.extent,
            blocks: layout.placement.lanes.div_ceil(BLOCK),
            chunk_blocks: layout.frame.chunk_blocks,
            absent: !first_lanes(layout.placement.lanes),
        })
    }

    #[inline(always)]
    pub fn has_short_divisions(&self) -> bool {
        self.has_short_divisions
    }

    /// Runs a stage that is a loop over a chunk. Returns whether its results stand.
    #[inline(always)]
    pub fn run(
        &self,
        stage: usize,
        store: &mut [u8],
        first_block: usize,
        live: &[u64],
        time: f64,
    ) -> bool {
        assert!(self.extent <= store.len(), "the store has no room for the placement");
        assert!(
            live.len() <= self.chunk_blocks
                && first_block <= self.blocks - live.len()
                && live[0] & self.absent == 0,
            "the placement has no room for these lanes"
        );
        let entry = self.memory[self.entries[stage].expect("the stage is a loop")..].as_ptr();
        // SAFETY: an entry is the start of a `Function`, in memory that outlives the call. It touches
        // its constants, its own stack frame, `live`, and the layout's columns in the chunk's blocks, but
        // no vector without a live lane. The assertions keep all that within the extent, and so within
        // the store, which is borrowed for the call.
        let doubts = unsafe {
            let function = std::mem::transmute::<*const u8, Function>(entry);
            function(store.as_mut_ptr(), first_block, live.as_ptr(), live.len(), time)
        };
        doubts == 0
    }
}
