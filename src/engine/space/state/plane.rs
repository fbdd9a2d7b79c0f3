//! One number for each site.

use kernels::small::{self, Kind};

use super::pages::Pages;
use crate::engine::space::SpaceError;
use crate::engine::space::place::Site;
use crate::engine::space::schema::{Field, PlaneId, assemble};
use crate::model::Value;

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
            let pages = bytemuck::cast_slice_mut::<u8, f64>(&mut wide.bytes)
                .chunks_mut(512)
                .zip(self.bytes.chunks(512));
            // Zeros are there already, and take no memory until they are written.
            for (reals, smalls) in
                pages.filter(|(_, smalls)| smalls.iter().fold(0, |any, small| any | small) != 0)
            {
                reals
                    .iter_mut()
                    .zip(smalls)
                    .for_each(|(real, &small)| *real = small::widen(small as i8));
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

    /// The plane must be able to hold the values.
    #[inline]
    pub fn set_row(&mut self, first: Site, length: usize, values: impl Iterator<Item = f64>) {
        let bytes = &mut self.bytes[first.0 * self.kind.size()..][..length * self.kind.size()];
        match self.kind {
            Kind::Small => {
                bytes.iter_mut().zip(values).for_each(|(to, value)| *to = small::cut(value) as u8)
            }
            Kind::Real => bytes
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(values)
                .for_each(|(to, value)| *to = value.to_ne_bytes()),
        }
    }

    /// Copies one of some values of the same kind.
    #[inline(always)]
    pub fn copy_one(&mut self, Site(to): Site, values: &[u8], Site(from): Site) {
        match self.kind {
            Kind::Small => self.bytes[to] = values[from],
            Kind::Real => self.bytes.as_chunks_mut::<8>().0[to] = values.as_chunks().0[from],
        }
    }
}

/// A list of planes, whole or cut to the tiles of one job.
pub(super) enum Planes<'a> {
    Whole(&'a mut [Plane]),
    Cut(Vec<Values<&'a mut [u8]>>),
}

impl<'a> Planes<'a> {
    #[inline]
    pub fn get(&self, plane: PlaneId) -> Values<&[u8]> {
        match self {
            Planes::Whole(planes) => planes[plane.0].from(Site(0)),
            Planes::Cut(planes) => planes[plane.0].from(Site(0)),
        }
    }

    #[inline]
    pub fn get_mut(&mut self, plane: PlaneId) -> Values<&mut [u8]> {
        match self {
            Planes::Whole(planes) => planes[plane.0].view(),
            Planes::Cut(planes) => planes[plane.0].view(),
        }
    }

    #[inline]
    pub fn value(&self, field: &Field, site: Site) -> Value {
        assemble(field.planes.len(), |place| self.get(field.planes[place]).get(site))
    }

    /// Takes the first sites of each plane away. A plane with no sites gives none.
    pub fn split_off(&mut self, sites: usize) -> Planes<'a> {
        let mut planes = match std::mem::replace(self, Planes::Whole(&mut [])) {
            Planes::Whole(planes) => planes.iter_mut().map(Values::view).collect(),
            Planes::Cut(planes) => planes,
        };
        let head = |plane: &mut Values<&'a mut [u8]>| Values {
            kind: plane.kind,
            bytes: head(&mut plane.bytes, sites * plane.kind.size()),
        };
        let heads = planes.iter_mut().map(head).collect();
        *self = Planes::Cut(planes);
        Planes::Cut(heads)
    }
}

/// Takes away the first items, or all if there are fewer.
pub(super) fn head<'a, T>(items: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    let count = count.min(items.len());
    items.split_off_mut(..count).unwrap_or_default()
}
