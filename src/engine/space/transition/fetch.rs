//! The transfer into a local store.

use kernels::block::{BLOCK, bits, first_lanes};
use kernels::small::Kind;

use super::Shared;
use super::desk::Roll;
use super::gather::RUN;
use super::queues::{Busy, Queue};
use super::staging::{Picking, Staging};
use crate::engine::space::compile::Source;
use crate::engine::space::grid::Grid;
use crate::engine::space::place::{Block, Site};
use crate::engine::space::state::{Cells, Side};

pub(super) struct Fetch<'a, 'job> {
    pub shared: &'a Shared<'a>,
    pub cells: &'a Cells<'job>,
    pub roll: &'a mut Roll,
    pub buffer: &'a mut [u8],
}

impl<'a> Fetch<'a, '_> {
    /// The plane of a source, and what to add to a cell's site to find its value there.
    #[inline(always)]
    fn plane(&self, source: Source) -> Option<(&'a [u8], isize)> {
        let own_start = -(self.cells.first_site().0 as isize);
        match source {
            Source::Shown(plane, distance) => Some(match self.shared.shown.get(plane.0) {
                Some(whole) => (&whole.bytes, distance),
                None => (self.cells.plane(Side::Shown, plane).bytes, own_start + distance),
            }),
            Source::Next(plane) => Some((self.cells.plane(Side::Next, plane).bytes, own_start)),
            Source::Own(plane) => Some((self.cells.plane(Side::Own, plane).bytes, own_start)),
            Source::Coordinate(_) | Source::CellIndex => None,
        }
    }

    /// Stages as many of the first blocks as fit, and takes them out of `busy`. Returns the first.
    pub fn by_rows(self, staging: &Staging, busy: &mut Busy) -> Block {
        self.shared.isa.enable(
            #[inline(always)]
            || self.copy_rows(staging, busy),
        )
    }

    #[inline(always)]
    fn copy_rows(self, staging: &Staging, busy: &mut Busy) -> Block {
        let start = busy.blocks.trailing_zeros() as usize;
        let taken = busy.blocks >> start & first_lanes(staging.placement.lanes / BLOCK);
        let (first, blocks) = (busy.tile.block(start), BLOCK - taken.leading_zeros() as usize);
        busy.blocks &= !(taken << start);
        self.roll.live.clear();
        self.roll.live.extend_from_slice(&busy.masks[start..start + blocks]);
        // The first and the last place of each run of blocks.
        let runs = || bits(taken & !(taken << 1)).zip(bits(taken & !(taken >> 1)));
        let (run_count, block_count) =
            ((taken & !(taken << 1)).count_ones() as usize, taken.count_ones() as usize);
        for window in &staging.windows {
            let size = window.kind.size();
            let Some((plane, shift)) = self.plane(window.source) else {
                for place in bits(taken) {
                    let to = &mut self.buffer[window.address((place * BLOCK) as isize)..];
                    describe::<BLOCK>(
                        self.shared.grid,
                        window.source,
                        window.kind,
                        first.site(place * BLOCK),
                        to,
                    );
                }
                continue;
            };
            let mut copy = |start: usize, blocks: usize, (least, most): (isize, isize)| {
                let from = first.site(start * BLOCK).offset(shift + least).0 * size;
                let (to, bytes) = (
                    window.address((start * BLOCK) as isize + least),
                    (blocks * BLOCK + (most - least) as usize) * size,
                );
                self.buffer[to..to + bytes].copy_from_slice(&plane[from..from + bytes]);
            };
            // A call to copy costs about as much as a few hundred bytes do.
            let ((least, most), by_runs) = (
                window.extent(),
                window.strips.len() * (block_count * BLOCK * size + run_count * 384),
            );
            if by_runs >= (blocks * BLOCK + (most - least) as usize) * size {
                copy(0, blocks, (least, most));
            } else {
                runs().for_each(|(start, last)| {
                    window.strips.iter().for_each(|&strip| copy(start, last + 1 - start, strip))
                });
            }
        }
        first
    }

    /// Gathers the first of the queue's scattered cells, as many as fit, and takes them out.
    #[inline(always)]
    pub fn gathered(self, staging: &Staging, queue: &mut Queue) {
        let lanes = self.roll.gathered.enrol(queue, staging.placement.lanes);
        self.roll.live.clear();
        self.roll.live.push(first_lanes(lanes));
        if lanes > BLOCK {
            self.roll.live.push(first_lanes(lanes - BLOCK));
        }
        let cells = &self.roll.gathered;
        for picking @ Picking { source, kind, address, .. } in &staging.pickings {
            match (self.plane(*source), kind) {
                (Some((plane, shift)), Kind::Small) => {
                    cells.copy::<1>(self.buffer, plane, shift, picking)
                }
                (Some((plane, shift)), Kind::Real) => {
                    cells.copy::<8>(self.buffer, plane, shift, picking)
                }
                (None, _) => {
                    for (lane, site) in cells.runs() {
                        let column = &mut self.buffer[address + lane * kind.size()..];
                        describe::<RUN>(self.shared.grid, *source, *kind, site, column);
                    }
                }
            }
        }
    }
}

/// Starts a column with the coordinates or indices of so many cells of a row, from `first` on.
#[inline(always)]
fn describe<const CELLS: usize>(
    grid: &Grid,
    source: Source,
    kind: Kind,
    first: Site,
    column: &mut [u8],
) {
    let Source::Coordinate(axis) = source else {
        let (first, step) = (grid.cell(first).0, grid.row_step());
        for (lane, to) in (0..).zip(&mut column.as_chunks_mut().0[..CELLS]) {
            *to = (first + lane * step).to_ne_bytes();
        }
        return;
    };
    let (first, step) = (grid.coordinate(first, axis), i32::from(axis == grid.row_axis));
    match kind {
        Kind::Small => {
            for (lane, to) in (0..).zip(&mut column[..CELLS]) {
                *to = (first as i32 + lane * step) as u8;
            }
        }
        Kind::Real => {
            for (lane, to) in (0..).zip(&mut column.as_chunks_mut().0[..CELLS]) {
                *to = (first as f64 + f64::from(lane * step)).to_ne_bytes();
            }
        }
    }
}
