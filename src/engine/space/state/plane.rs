//! One number for each site.

use kernels::Isa;
use kernels::block::{BLOCK, copy_masked};
use kernels::small::{self, Kind};

use super::pages::Pages;
use crate::engine::space::SpaceError;
use crate::engine::space::grid::{Lanes, Site};

/// Values of one kind. `Bytes` owns a whole plane, or borrows a part of one or a column of a
/// local store, whose sites then count from its start.
#[derive(Clone, Copy)]
pub(in crate::engine::space) struct Values<Bytes> {
    pub kind: Kind,
    pub bytes: Bytes,
}

/// A plane starts as smalls if its first values allow, and is widened when a value needs it.
pub(in crate::engine::space) type Plane = Values<Pages<u8>>;

impl Plane {
    /// A plane of zeros.
    pub fn new(kind: Kind, sites: usize) -> Result<Plane, SpaceError> {
        Ok(Plane { kind, bytes: Pages::new(sites * kind.size())? })
    }

    pub fn widen(&mut self) -> Result<(), SpaceError> {
        if self.kind == Kind::Small {
            let mut wide = Plane::new(Kind::Real, self.bytes.len())?;
            for (real, &small) in
                bytemuck::cast_slice_mut(&mut wide.bytes).iter_mut().zip(&self.bytes[..])
            {
                *real = small::widen(small as i8);
            }
            *self = wide;
        }
        Ok(())
    }
}

impl<Bytes: std::ops::Deref<Target = [u8]>> Values<Bytes> {
    #[inline]
    pub fn get(&self, site: Site) -> f64 {
        match self.kind {
            Kind::Small => small::widen(self.bytes[site.0] as i8),
            Kind::Real => bytemuck::pod_read_unaligned(&self.bytes[site.0 * 8..site.0 * 8 + 8]),
        }
    }

    /// The values from a site on.
    #[inline]
    pub fn from(&self, site: Site) -> Values<&[u8]> {
        Values { kind: self.kind, bytes: &self.bytes[site.0 * self.kind.size()..] }
    }
}

impl<Bytes: std::ops::DerefMut<Target = [u8]>> Values<Bytes> {
    #[inline]
    pub fn view(&mut self) -> Values<&mut [u8]> {
        Values { kind: self.kind, bytes: &mut self.bytes }
    }

    /// The plane must be able to hold the value.
    #[inline]
    pub fn set(&mut self, site: Site, value: f64) {
        self.fill(site, 1, value);
    }

    #[inline]
    pub fn fill(&mut self, first: Site, length: usize, value: f64) {
        let bytes = &mut self.bytes[first.0 * self.kind.size()..][..length * self.kind.size()];
        match self.kind {
            Kind::Small => {
                bytes
                    .fill(small::narrow(value).expect("planes are widened before they are written")
                        as u8)
            }
            Kind::Real => bytes.as_chunks_mut().0.fill(value.to_ne_bytes()),
        }
    }

    /// Copies a value of the same kind for each of the lanes. `from` starts at lane 0 of the block,
    /// except that for a lone lane it starts at that lane.
    #[inline]
    pub fn copy(&mut self, isa: Isa, lanes: Lanes, from: &[u8]) {
        if lanes.mask.is_power_of_two() {
            let Site(at) = lanes.block.site(lanes.mask.trailing_zeros() as usize);
            match self.kind {
                Kind::Small => self.bytes[at] = from[0],
                Kind::Real => self.bytes[at * 8..at * 8 + 8].copy_from_slice(&from[..8]),
            }
        } else {
            let size = BLOCK * self.kind.size();
            copy_masked(
                isa,
                self.kind,
                &mut self.bytes[lanes.block.0 * size..][..size],
                &from[..size],
                &[lanes.mask],
            );
        }
    }
}

/// The lane at which the source of a [`Values::copy`] starts.
#[inline]
pub(in crate::engine::space) fn first_copied(mask: u64) -> usize {
    if mask.is_power_of_two() { mask.trailing_zeros() as usize } else { 0 }
}

impl<'a> Values<&'a mut [u8]> {
    /// Takes the first sites away. A plane with no sites gives none.
    pub fn split_off(&mut self, sites: usize) -> Values<&'a mut [u8]> {
        let bytes = std::mem::take(&mut self.bytes);
        let (head, tail) = bytes.split_at_mut((sites * self.kind.size()).min(bytes.len()));
        self.bytes = tail;
        Values { kind: self.kind, bytes: head }
    }
}
