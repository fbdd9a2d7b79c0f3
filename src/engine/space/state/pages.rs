//! Zeroed arrays. Large ones come straight from the operating system.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use memmap2::MmapMut;

use crate::engine::space::SpaceError;

const HUGE_PAGE: usize = 2 << 20;
/// A smaller array would waste much of its last page, and a call of the system.
const LEAST_MAPPED: usize = 32 << 10;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

enum Memory {
    Heap(Vec<CacheLine>),
    Mapped(MmapMut),
}

/// An array that starts at a cache line. A page that is never touched takes no memory, and running
/// out of address space is an error, not an abort.
pub(in crate::engine::space) struct Pages<T> {
    memory: Memory,
    bytes: usize,
    items: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    pub fn new(length: usize) -> Result<Self, SpaceError> {
        let bytes = length.saturating_mul(size_of::<T>());
        if bytes < LEAST_MAPPED {
            let lines = vec![CacheLine::zeroed(); bytes.div_ceil(size_of::<CacheLine>())];
            return Ok(Pages { memory: Memory::Heap(lines), bytes, items: PhantomData });
        }
        // The system gives huge pages only where they fit whole.
        let whole_pages =
            bytes.checked_next_multiple_of(HUGE_PAGE).filter(|_| bytes > HUGE_PAGE / 2);
        let map = MmapMut::map_anon(whole_pages.unwrap_or(bytes))
            .map_err(|_| SpaceError::OutOfMemory { bytes: bytes as u64 })?;
        // A front touches many rows, each on a page of its own unless pages are huge. It is only
        // advice, so a refusal does not matter. A last page that is mostly empty is left out.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(
            memmap2::Advice::HugePage,
            0,
            map.len().min((bytes + HUGE_PAGE / 2) / HUGE_PAGE * HUGE_PAGE),
        );
        Ok(Pages { memory: Memory::Mapped(map), bytes, items: PhantomData })
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        let all = match &self.memory {
            Memory::Heap(lines) => bytemuck::cast_slice(lines),
            Memory::Mapped(map) => &map[..],
        };
        bytemuck::cast_slice(&all[..self.bytes])
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        let all = match &mut self.memory {
            Memory::Heap(lines) => bytemuck::cast_slice_mut(lines),
            Memory::Mapped(map) => &mut map[..],
        };
        bytemuck::cast_slice_mut(&mut all[..self.bytes])
    }
}
