//! The transfer into a local store.

use kernels::block::{BLOCK, bits, first_lanes};
use kernels::program::MomentColumns;
use kernels::sek::Moment;
use kernels::small::Kind;

use super::queues::{List, Queue};
use super::{BatchCells, Context};
use crate::engine::space::plan::{Kernel, Picking, RUN, Source, Staging};
use crate::engine::space::state::{Band, VirtualTime};
use crate::engine::space::topology::{Block, Lanes};

/// Where a batch's inputs come from.
pub(super) struct Inputs<'a, 'band> {
    pub context: &'a Context<'a>,
    /// It has the planes that are not lent.
    pub band: Option<&'a Band<'band>>,
    pub moments: &'a [(VirtualTime, Moment)],
}

impl Inputs<'_, '_> {
    /// The plane of a source, and what to add to a cell's site to find its value there.
    #[inline(always)]
    fn plane(&self, source: Source) -> Option<(&[u8], isize)> {
        let Source::Plane(side, plane) = source else { return None };
        Some(match self.context.lent[side as usize].get(plane.0) {
            Some(whole) => (whole.values().bytes, 0),
            None => (self.band?.plane(side, plane).bytes, -(self.band?.sites().start.0 as isize)),
        })
    }

    /// Stages the first cells of a queue, as many as fit, and takes them out.
    #[inline]
    pub fn fetch<'k>(
        &self,
        kernel: &'k Kernel,
        queue: &mut Queue,
        cells: &mut BatchCells,
        buffer: &mut [u8],
    ) -> &'k Staging {
        cells.live.clear();
        match kernel.by_rows.as_ref().filter(|_| !queue.busy.rest().is_empty()) {
            Some(staging) => {
                self.context.plan.isa.enable(
                    #[inline(always)]
                    || self.by_rows(staging, &mut queue.busy, cells, buffer),
                );
                staging
            }
            None => {
                self.context.plan.isa.enable(
                    #[inline(always)]
                    || self.gathered(&kernel.gathered, queue, cells, buffer),
                );
                &kernel.gathered
            }
        }
    }

    #[inline(always)]
    fn by_rows(
        &self,
        staging: &Staging,
        busy: &mut List<Lanes>,
        cells: &mut BatchCells,
        buffer: &mut [u8],
    ) {
        let (first, mut taken) = (busy.rest()[0].block, 0u64);
        while let Some(&Lanes { block: Block(block), mask }) = busy.rest().first()
            && (first.0 + cells.live.len()..first.0 + staging.placement.lanes / BLOCK)
                .contains(&block)
        {
            cells.live.resize(block - first.0, 0);
            cells.live.push(mask);
            taken |= 1 << (block - first.0);
            busy.taken += 1;
        }
        cells.first = Some(first);
        // The first and the last place of each run of blocks.
        let runs = || bits(taken & !(taken << 1)).zip(bits(taken & !(taken >> 1)));
        let (run_count, block_count) = (runs().count(), taken.count_ones() as usize);
        for span in &staging.spans {
            let size = span.kind.size();
            let Some((plane, shift)) = self.plane(span.source) else {
                for lane in bits(taken).map(|place| place * BLOCK) {
                    let column = &mut buffer[span.address(lane as isize)..][..BLOCK * size];
                    self.context.describe(span.source, span.kind, first.site(lane), column);
                }
                continue;
            };
            let mut copy = |start: usize, blocks: usize, (least, most): (isize, isize)| {
                let from = first.site(start * BLOCK).offset(shift + least).0 * size;
                let to = span.address((start * BLOCK) as isize + least);
                let bytes = (blocks * BLOCK + (most - least) as usize) * size;
                buffer[to..to + bytes].copy_from_slice(&plane[from..from + bytes]);
            };
            // A call to copy costs about as much as a few hundred bytes do.
            let by_runs = span.strips.len() * (block_count * BLOCK * size + run_count * 384);
            let (least, most) = span.extent();
            if by_runs >= (cells.live.len() * BLOCK + (most - least) as usize) * size {
                copy(0, cells.live.len(), (least, most));
            } else {
                for (start, last) in runs() {
                    span.strips.iter().for_each(|&strip| copy(start, last + 1 - start, strip));
                }
            }
        }
    }

    #[inline(always)]
    fn gathered(
        &self,
        staging: &Staging,
        queue: &mut Queue,
        cells: &mut BatchCells,
        buffer: &mut [u8],
    ) {
        let lanes = cells.gathered.take(&mut queue.scattered, staging.placement.lanes);
        cells.live.extend((0..lanes).step_by(BLOCK).map(|first| first_lanes(lanes - first)));
        cells.first = None;
        let cells = &cells.gathered;
        for picking @ &Picking { source, kind, address, .. } in &staging.pickings {
            match (self.plane(source), kind) {
                (Some((plane, shift)), Kind::Small) => {
                    cells.copy::<1>(buffer, plane, shift, picking)
                }
                (Some((plane, shift)), Kind::Real) => {
                    cells.copy::<8>(buffer, plane, shift, picking)
                }
                (None, _) => {
                    for (lane, site) in cells.runs() {
                        let column =
                            &mut buffer[address + lane * kind.size()..][..RUN * kind.size()];
                        self.context.describe(source, kind, site, column);
                    }
                }
            }
        }
        if let Some(MomentColumns { times, keys }) = staging.placement.moments {
            for (lane, _) in cells.runs() {
                let Moment { time, key } = self.moments[usize::from(cells.moments[lane].0)].1;
                for (column, bytes) in [(times, time.to_ne_bytes()), (keys, key.0.to_ne_bytes())] {
                    buffer[column + lane * 8..][..RUN * 8].as_chunks_mut().0.fill(bytes);
                }
            }
        }
    }
}
