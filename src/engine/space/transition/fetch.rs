//! The transfer into a local store.

use kernels::block::{BLOCK, first_lanes};
use kernels::small::Kind;

use super::Shared;
use super::desk::Roll;
use super::routine::Routine;
use super::staging::{RUN, Staging};
use crate::engine::space::compile::Source;
use crate::engine::space::grid::{Block, Grid, Lanes, Site};
use crate::engine::space::state::Cells;

pub(super) struct Fetch<'a, 'job> {
    pub shared: &'a Shared<'a>,
    pub cells: &'a Cells<'job>,
    pub roll: &'a mut Roll,
    pub buffer: &'a mut [u8],
}

impl<'a> Fetch<'a, '_> {
    /// The plane of a source, and what to add to a cell's site to find its value there.
    #[inline]
    fn plane(&self, source: Source) -> Option<(&'a [u8], isize)> {
        let own_start = -(self.cells.first_site().0 as isize);
        match source {
            Source::Shown(plane, distance) => Some((&self.shared.shown[plane.0].bytes, distance)),
            Source::Next(plane) => Some((self.cells.next(plane), own_start)),
            Source::Own(plane) => Some((self.cells.own(plane), own_start)),
            Source::Coordinate(_) | Source::CellIndex => None,
        }
    }

    /// Stages the first blocks of the queue, as many as are in order and fit. Returns how many.
    pub fn by_rows(self, staging: &Staging, queue: &[Lanes]) -> usize {
        let (first, live) = (queue[0].block, &mut self.roll.live);
        live.clear();
        let mut taken = 0;
        for lanes in queue {
            let place = lanes.block.0.wrapping_sub(first.0);
            if place < live.len() || place >= staging.lanes / BLOCK {
                break;
            }
            live.resize(place, 0);
            live.push(lanes.mask);
            taken += 1;
        }
        let (blocks, queue) = (live.len(), &queue[..taken]);
        for window in &staging.windows {
            let size = window.kind.size();
            let Some((plane, shift)) = self.plane(window.source) else {
                for lanes in queue {
                    let to = &mut self.buffer
                        [window.address(((lanes.block.0 - first.0) * BLOCK) as isize)..];
                    describe(
                        self.shared.grid,
                        window.source,
                        window.kind,
                        lanes.block.site(0),
                        &mut to[..BLOCK * size],
                    );
                }
                continue;
            };
            let mut copy = |start: Block, blocks: usize, (least, most): (isize, isize)| {
                let (from, bytes) = (
                    start.site(0).offset(shift + least).0 * size,
                    (blocks * BLOCK + (most - least) as usize) * size,
                );
                let to = window.address(((start.0 - first.0) * BLOCK) as isize + least);
                self.buffer[to..to + bytes].copy_from_slice(&plane[from..from + bytes]);
            };
            // A call to copy costs about as much as a few hundred bytes do.
            let (least, most) = window.extent();
            if taken * window.strips.len() * (BLOCK * size + 256)
                >= (blocks * BLOCK + (most - least) as usize) * size
            {
                copy(first, blocks, (least, most));
            } else {
                for run in queue.chunk_by(|a, b| a.block.0 + 1 == b.block.0) {
                    window.strips.iter().for_each(|&strip| copy(run[0].block, run.len(), strip));
                }
            }
        }
        taken
    }

    /// Gathers the first cells of the queue, as many as fit, and clears their bits. Returns how
    /// many of its blocks that empties.
    #[inline]
    pub fn gathered(self, routine: &Routine, queue: &mut [Lanes]) -> usize {
        let (staging, compiled) = (&routine.gathered, &routine.compiled);
        let taken = enrol(self.roll, queue, staging.lanes);
        for ((&source, &(_, kind)), &address) in
            compiled.sources.iter().zip(compiled.program.inputs()).zip(&staging.placement.inputs)
        {
            let (plane, runs) = (self.plane(source), &self.roll.runs);
            let column = &mut self.buffer[address..];
            match (plane, kind) {
                (Some((plane, shift)), Kind::Small) => gather::<1>(column, plane, shift, runs),
                (Some((plane, shift)), Kind::Real) => gather::<8>(column, plane, shift, runs),
                (None, _) => runs.iter().for_each(|&(lane, site)| {
                    describe(
                        self.shared.grid,
                        source,
                        kind,
                        site,
                        &mut column[lane * kind.size()..][..RUN * kind.size()],
                    );
                }),
            }
        }
        taken
    }
}

#[inline]
fn enrol(roll: &mut Roll, queue: &mut [Lanes], room: usize) -> usize {
    roll.sites.resize(room + RUN, Site(0));
    roll.runs.clear();
    let (mut lanes, mut taken) = (0, 0);
    while lanes < room
        && let Some(Lanes { block, mask }) = queue.get_mut(taken)
    {
        let lane = mask.trailing_zeros() as usize;
        let (site, length) = (
            block.site(lane),
            ((*mask >> lane).trailing_ones() as usize).min(RUN).min(room - lanes),
        );
        roll.runs.push((lanes, site));
        roll.sites[lanes..lanes + RUN]
            .copy_from_slice(&std::array::from_fn::<_, RUN, _>(|step| Site(site.0 + step)));
        lanes += length;
        *mask &= !(((1 << length) - 1) << lane);
        taken += usize::from(*mask == 0);
    }
    roll.live.clear();
    roll.live.extend((0..lanes).step_by(BLOCK).map(|first| first_lanes(lanes - first)));
    taken
}

/// Each run is copied at full length: what it has too much, the next overwrites.
#[inline]
fn gather<const SIZE: usize>(
    column: &mut [u8],
    plane: &[u8],
    shift: isize,
    runs: &[(usize, Site)],
) {
    let (column, plane) = (column.as_chunks_mut::<SIZE>().0, plane.as_chunks::<SIZE>().0);
    for &(lane, site) in runs {
        let (to, from) = (&mut column[lane..][..RUN], &plane[site.offset(shift).0..]);
        match from.first_chunk::<RUN>() {
            Some(run) => to.copy_from_slice(run),
            None => to[..from.len()].copy_from_slice(from),
        }
    }
}

/// Fills a column with the coordinates or indices of the cells of a row, from `first` on.
fn describe(grid: &Grid, source: Source, kind: Kind, first: Site, column: &mut [u8]) {
    let position = grid.position(first);
    let Source::Coordinate(axis) = source else {
        let (first, step) = (grid.shape.index(&position).0, grid.row_step());
        return (0..)
            .zip(column.as_chunks_mut().0)
            .for_each(|(lane, to)| *to = (first + lane * step).to_ne_bytes());
    };
    let (first, step) = (position[axis], i32::from(axis == grid.row_axis));
    match kind {
        Kind::Small => {
            (0..).zip(column).for_each(|(lane, to)| *to = (first as i32 + lane * step) as u8)
        }
        Kind::Real => (0..)
            .zip(column.as_chunks_mut().0)
            .for_each(|(lane, to)| *to = (first as f64 + f64::from(lane * step)).to_ne_bytes()),
    }
}
