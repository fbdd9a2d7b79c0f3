//! Copies between the planes and a patch in a local store.

use std::ops::Range;

use smallvec::SmallVec;

use super::geometry::Geometry;
use super::plan::{PatchColumn, PatchLayout};
use crate::engine::space::plan::{Field, PlaneId, Source};
use crate::engine::space::shard::Context;
use crate::engine::space::state::{Band, Lent, Side, Values};
use crate::engine::space::topology::{Lanes, Lattice, Site};
use crate::model::{Border, Value};

/// The own cells of one patch along each axis of its geometry.
pub(super) type Extents = SmallVec<[Range<i64>; 3]>;

/// Consecutive lanes of a patch.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub lane: usize,
    pub length: usize,
    /// The first of the cells that they stand for; `None` outside an open border.
    pub site: Option<Site>,
    pub part: Part,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Own,
    /// Of the halo, what steps compute too.
    Computed,
    /// Of the halo, what steps only read.
    Read,
}

/// Replaces `segments` with those of a patch that takes so many steps.
pub(super) fn list_segments(
    (lattice, geometry): (&Lattice, &Geometry),
    extents: &Extents,
    steps: usize,
    segments: &mut Vec<Segment>,
) {
    let origin = lattice.site(&lattice.shape.region().low);
    segments.clear();
    segments.push(Segment {
        lane: geometry.origin,
        length: 1,
        site: Some(origin),
        part: Part::Own,
    });
    for (axis, cells) in geometry.axes.iter().zip(extents) {
        let own = cells.end - cells.start;
        let computed = axis.computed(own, steps - 1);
        let all = computed.start - axis.reach[0]..computed.end + axis.reach[1];
        let (is_row, slower) = (axis.axis == lattice.row_axis, segments.len());
        for place in 0..slower {
            let (outer, mut at) = (segments[place], all.start);
            while at < all.end {
                let coordinate = match lattice.border {
                    Border::Wrapped => (cells.start + at).rem_euclid(axis.length),
                    Border::Open => cells.start + at,
                };
                let border = at - coordinate + if coordinate < 0 { 0 } else { axis.length };
                let ends = [computed.start, 0, own, computed.end, all.end, border].into_iter();
                let end = ends.filter(|&end| end > at).min().filter(|_| is_row).unwrap_or(at + 1);
                let part = match at {
                    _ if (0..own).contains(&at) => Part::Own,
                    _ if computed.contains(&at) => Part::Computed,
                    _ => Part::Read,
                };
                let site = outer.site.filter(|_| (0..axis.length).contains(&coordinate));
                segments.push(Segment {
                    lane: outer.lane.wrapping_add_signed(at as isize * axis.stride as isize),
                    length: (end - at) as usize,
                    site: site
                        .map(|site| site.offset(coordinate as isize * lattice.stride(axis.axis))),
                    part: part.max(outer.part),
                });
                at = end;
            }
        }
        segments.drain(..slower);
    }
}

impl Segment {
    /// Its cells by block, with the distance from their sites to their lanes.
    #[inline(always)]
    pub fn cells(self) -> impl Iterator<Item = (Lanes, isize)> {
        let (site, length) = self.site.map_or((Site(0), 0), |site| (site, self.length));
        Lanes::covering(site, length)
            .map(move |lanes| (lanes, self.lane as isize - site.0 as isize))
    }
}

impl PatchLayout {
    /// Fills the columns that even steps read.
    pub(super) fn fetch(
        &self,
        context: &Context,
        lent: &Lent,
        segments: &[Segment],
        store: &mut [u8],
    ) {
        for column in &self.columns {
            let Source::Plane(side, plane) = column.source else {
                for segment in segments.iter().filter(|it| it.part != Part::Read) {
                    let to = &mut store[column.range(0, segment.lane, segment.length)];
                    segment
                        .site
                        .inspect(|&site| context.describe(column.source, column.kind, site, to));
                }
                continue;
            };
            let values = lent.planes[side as usize][plane.0].values();
            let undefined =
                Field::part(&Value::Undefined, context.programs.schema.planes(side)[plane.0].place);
            for &Segment { lane, length, site, .. } in segments {
                match site {
                    Some(site) => store[column.range(0, lane, length)]
                        .copy_from_slice(&values.bytes[values.range(site, length)]),
                    // No step writes a ghost, so odd steps need it as well.
                    None => (0..2).for_each(|parity| {
                        let ghosts = &mut store[column.range(parity, lane, length)];
                        Values::new(values.format, ghosts).fill(Site(0), length, undefined)
                    }),
                }
            }
        }
    }

    /// The planes that steps write, each with the side of its twin.
    fn written(&self) -> impl Iterator<Item = (&PatchColumn, [Side; 2], PlaneId)> {
        self.columns.iter().filter(|column| column.is_written()).filter_map(|column| {
            match column.source {
                Source::Plane(Side::Shown, plane) => {
                    Some((column, [Side::Shown, Side::Next], plane))
                }
                Source::Plane(side, plane) => Some((column, [side, Side::Spare], plane)),
                Source::Coordinate(_) | Source::Series(_) | Source::CellIndex => None,
            }
        })
    }

    /// Copies a patch's own cells to the twins of their planes, where other patches do not read.
    pub(super) fn put(&self, own: &[Segment], parity: usize, store: &[u8], band: &mut Band) {
        let first = band.sites().start;
        for (column, [_, twin], plane) in self.written() {
            let values = band.plane_mut(twin, plane);
            for &Segment { lane, length, site, .. } in own {
                let to = values.range(Site(site.map_or(0, |site| site.0 - first.0)), length);
                values.bytes[to].copy_from_slice(&store[column.range(parity, lane, length)]);
            }
        }
    }

    /// Makes what was put the present values, or else makes the twins equal to those again.
    pub(super) fn settle(&self, put: &[Segment], stands: bool, band: &mut Band) {
        let first = band.sites().start;
        for (_, [side, twin], plane) in self.written() {
            let (to, from) = band.twins(if stands { [side, twin] } else { [twin, side] }, plane);
            for &Segment { length, site, .. } in put {
                let range = to.range(Site(site.map_or(0, |site| site.0 - first.0)), length);
                to.bytes[range.clone()].copy_from_slice(&from[range]);
            }
        }
    }
}
