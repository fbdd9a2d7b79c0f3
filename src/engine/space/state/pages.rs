//! Large arrays, straight from the operating system.

#![expect(unsafe_code, reason = "checking a view at each use was a twentieth of a sparse run")]

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::engine::space::SpaceError;

const HUGE_PAGE: usize = 2 << 20;

/// A zeroed, page-aligned array. A part that is never touched takes no memory, and running out
/// of address space is an error, not an abort.
pub(in crate::engine::space) struct Pages<T> {
    map: MmapMut,
    length: usize,
    items: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    pub fn new(length: usize) -> Result<Self, SpaceError> {
        let bytes = length.saturating_mul(size_of::<T>());
        // The system gives huge pages only where they fit whole.
        let whole_pages =
            bytes.checked_next_multiple_of(HUGE_PAGE).filter(|_| bytes > HUGE_PAGE / 2);
        let map = MmapMut::map_anon(whole_pages.unwrap_or(bytes))
            .map_err(|_| SpaceError::OutOfMemory { bytes: bytes as u64 })?;
        // A front of activity touches many rows, each on a page of its own unless pages are huge.
        // It is only advice, so a refusal does not matter. A last one that is mostly empty is left out.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(
            memmap2::Advice::HugePage,
            0,
            map.len().min((bytes + HUGE_PAGE / 2) / HUGE_PAGE * HUGE_PAGE),
        );
        let length = bytemuck::cast_slice::<u8, T>(&map[..bytes]).len();
        Ok(Pages { map, length, items: PhantomData })
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: `new` has checked that the map, which never moves, starts with so many aligned
        // items, and any bytes are a `Pod`.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().cast(), self.length) }
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`, and the map is borrowed for as long as the view.
        unsafe { std::slice::from_raw_parts_mut(self.map.as_mut_ptr().cast(), self.length) }
    }
}
