//! The transfer into a local store.

use kernels::block::{BLOCK, bits, first_lanes};
use kernels::small::Kind;

use super::Shared;
use super::desk::Roll;
use super::queues::Busy;
use super::routine::Routine;
use super::staging::{RUN, Staging};
use crate::engine::space::compile::Source;
use crate::engine::space::grid::Grid;
use crate::engine::space::place::{Block, Lanes, Site};
use crate::engine::space::state::{Cells, Side};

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
            Source::Next(plane) => Some((self.cells.plane(Side::Next, plane).bytes, own_start)),
            Source::Own(plane) => Some((self.cells.plane(Side::Own, plane).bytes, own_start)),
            Source::Coordinate(_) | Source::CellIndex => None,
        }
    }

    /// Stages as many of the first blocks as fit, and takes them out of `busy`. Returns the first.
    pub fn by_rows(self, staging: &Staging, busy: &mut Busy) -> Block {
        let start = busy.blocks.trailing_zeros() as usize;
        let taken = busy.blocks >> start & first_lanes(staging.placement.lanes / BLOCK);
        let (first, blocks) = (busy.tile.block(start), BLOCK - taken.leading_zeros() as usize);
        busy.blocks &= !(taken << start);
        self.roll.live.clear();
        self.roll.live.extend_from_slice(&busy.masks[start..start + blocks]);
        // The first and the last place of each run of blocks.
        let runs = || bits(taken & !(taken << 1)).zip(bits(taken & !(taken >> 1)));
        let (run_count, block_count) = (runs().count(), taken.count_ones() as usize);
        for window in &staging.windows {
            let size = window.kind.size();
            let Some((plane, shift)) = self.plane(window.source) else {
                for place in bits(taken) {
                    let to = &mut self.buffer[window.address((place * BLOCK) as isize)..]
                        [..BLOCK * size];
                    describe(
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

    /// Gathers the first cells of the queue, as many as fit, and clears their bits. Returns how
    /// many of its blocks that empties.
    #[inline]
    pub fn gathered(self, routine: &Routine, queue: &mut [Lanes]) -> usize {
        let (staging, compiled) = (&routine.gathered, &routine.compiled);
        let taken = enrol(self.roll, queue, staging.placement.lanes);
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
        let Site(from) = site.offset(shift);
        match (
            column[lane..].first_chunk_mut::<RUN>(),
            plane.get(from..).and_then(<[_]>::first_chunk),
        ) {
            (Some(to), Some(run)) => *to = *run,
            _ => gather_last(column[lane..].as_flattened_mut(), plane[from..].as_flattened()),
        }
    }
}

/// A job's part of a plane may end within the run.
#[cold]
#[inline(never)]
fn gather_last(to: &mut [u8], from: &[u8]) {
    to[..from.len()].copy_from_slice(from);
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
