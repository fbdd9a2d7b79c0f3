//! One number for each site.

use std::ops::{Deref, DerefMut, Range};

use kernels::small::Kind;

use super::Pages;
use crate::engine::space::SpaceError;
use crate::engine::space::plan::Format;
use crate::engine::space::topology::Site;

pub(in crate::engine::space) struct Plane {
    pub format: Format,
    bytes: Pages<u8>,
}

/// Numbers in one format: a part of a plane, or a column of a local store. Sites count from its start.
#[derive(Clone, Copy)]
pub(in crate::engine::space) struct Values<'a, Bytes> {
    pub format: &'a Format,
    pub kind: Kind,
    pub bytes: Bytes,
}

pub(in crate::engine::space) type Column<'a> = Values<'a, &'a [u8]>;
pub(in crate::engine::space) type ColumnMut<'a> = Values<'a, &'a mut [u8]>;

impl Plane {
    /// Its bytes are 0.
    pub fn new(format: &Format, sites: usize) -> Result<Plane, SpaceError> {
        Ok(Plane { format: format.clone(), bytes: Pages::new(sites * format.kind().size())? })
    }

    #[inline]
    pub fn values(&self) -> Column<'_> {
        Values::new(&self.format, &self.bytes)
    }

    #[inline]
    pub fn values_mut(&mut self) -> ColumnMut<'_> {
        Values::new(&self.format, &mut self.bytes)
    }

    /// Changes to a format that holds all that this one does.
    pub fn widen(&mut self, format: &Format) -> Result<(), SpaceError> {
        let (Format::Coded(codebook), true) = (&self.format, self.format != *format) else {
            return Ok(());
        };
        let mut wide = Plane::new(format, self.bytes.len())?;
        let (mut values, mut numbers) = (wide.values_mut(), [0.0; 512]);
        // Zeros are there already, and take no memory until they are written.
        let zero_stays = values.bytes.is_empty() || values.get(Site(0)) == codebook.decode(0);
        for (first, codes) in (0..).step_by(numbers.len()).zip(self.bytes.chunks(numbers.len())) {
            if !zero_stays || codes.iter().fold(0, |any, code| any | code) != 0 {
                let numbers = &mut numbers[..codes.len()];
                codebook.decode_all(bytemuck::cast_slice(codes), numbers);
                values.set_row(Site(first), numbers);
            }
        }
        *self = wide;
        Ok(())
    }
}

impl<'a, Bytes: Deref<Target = [u8]>> Values<'a, Bytes> {
    #[inline(always)]
    pub fn new(format: &'a Format, bytes: Bytes) -> Self {
        Values { format, kind: format.kind(), bytes }
    }

    #[inline(always)]
    pub fn get(&self, Site(site): Site) -> f64 {
        match self.format {
            Format::Coded(codebook) => codebook.decode(self.bytes[site] as i8),
            Format::Doubles => f64::from_ne_bytes(self.bytes.as_chunks().0[site]),
        }
    }

    /// The bytes of so many sites.
    #[inline(always)]
    pub fn range(&self, Site(first): Site, length: usize) -> Range<usize> {
        first * self.kind.size()..(first + length) * self.kind.size()
    }

    #[inline(always)]
    pub fn view(&self) -> Column<'_> {
        Values { format: self.format, kind: self.kind, bytes: &self.bytes }
    }
}

const WIDENED: &str = "a plane is widened before it is written";

impl<Bytes: DerefMut<Target = [u8]>> Values<'_, Bytes> {
    #[inline]
    pub fn fill(&mut self, first: Site, length: usize, number: f64) {
        let range = self.range(first, length);
        match self.format {
            Format::Coded(codebook) => {
                self.bytes[range].fill(codebook.encode(number).expect(WIDENED) as u8)
            }
            Format::Doubles => self.bytes[range].as_chunks_mut().0.fill(number.to_ne_bytes()),
        }
    }

    #[inline]
    pub fn set(&mut self, site: Site, number: f64) {
        self.fill(site, 1, number);
    }

    pub fn set_row(&mut self, first: Site, numbers: &[f64]) {
        let range = self.range(first, numbers.len());
        let bytes = &mut self.bytes[range];
        match self.format {
            Format::Coded(codebook) => {
                assert!(codebook.encode_all(numbers, bytemuck::cast_slice_mut(bytes)), "{WIDENED}")
            }
            Format::Doubles => bytes.copy_from_slice(bytemuck::cast_slice(numbers)),
        }
    }

    /// Copies one of some values in the same format.
    #[inline(always)]
    pub fn copy_one(&mut self, Site(to): Site, values: &[u8], Site(from): Site) {
        match self.kind {
            Kind::Small => self.bytes[to] = values[from],
            Kind::Real => self.bytes.as_chunks_mut::<8>().0[to] = values.as_chunks().0[from],
        }
    }
}

impl<'a> ColumnMut<'a> {
    /// Takes away the first sites, or all if there are fewer.
    #[inline]
    pub fn split_off(&mut self, sites: usize) -> ColumnMut<'a> {
        let bytes = head(&mut self.bytes, sites.saturating_mul(self.kind.size()));
        Values { format: self.format, kind: self.kind, bytes }
    }
}

/// Takes away the first items, or all if there are fewer.
#[inline]
pub(in crate::engine::space) fn head<'a, T>(items: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    let count = count.min(items.len());
    items.split_off_mut(..count).unwrap_or_default()
}
