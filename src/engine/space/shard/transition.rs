//! A shard's part in the transition phase of a round: its cells that were woken, or have an input,
//! are evaluated.

use kernels::block::{BLOCK, bits};
use spe_sim::LocalStore;

use super::evaluation::Context;
use super::{Worker, Workspace};
use crate::engine::space::plan::ProgramId;
use crate::engine::space::state::{Emitters, VirtualTime};
use crate::engine::space::topology::{Lanes, Tile};

/// So many tiles at a time fill the gathered lanes, and still leave the queues in the cache.
pub(super) const TILES_TOGETHER: usize = 8;

/// Why cells are evaluated in a round.
pub(in crate::engine::space) struct Stimuli<'a> {
    pub now: VirtualTime,
    pub emitters: &'a Emitters,
    /// The tiles that have emitters, in any order.
    pub emitting: &'a [Tile],
    /// If a series or a tick wakes cells: for each program, whether it wakes those that run it.
    pub forced: Option<&'a [bool]>,
    /// Cells that are to run a given program whether they were woken or not, in the order of their blocks.
    pub chosen: &'a [(ProgramId, Lanes)],
}

/// The size of a round, in rough processor cycles.
#[derive(Clone, Copy, Default)]
pub(in crate::engine::space) struct Load {
    /// Of evaluating its cells as was done.
    pub spent: usize,
    /// Of the programs alone, if each block with a woken cell were evaluated whole.
    pub whole_blocks: usize,
}

impl Load {
    /// About what a transition costs in a window, to weigh the two kinds of work.
    pub const CYCLES_PER_TRANSITION: usize = 32;
}

#[derive(Default)]
pub(super) struct PullScratch {
    tiles: Vec<Tile>,
    pub words: Vec<u64>,
}

impl Worker<'_> {
    pub fn transition(&mut self, context: &Context, stimuli: &Stimuli, store: &mut LocalStore) {
        let (plan, blocks) = (context.plan, self.cells.band.blocks());
        let evaluation = &mut self.workspace.evaluation;
        evaluation.moments.clear();
        evaluation.add_moment(context, stimuli.now);
        let before = |end| stimuli.chosen.partition_point(|chosen| chosen.1.block < end);
        let chosen = &stimuli.chosen[before(blocks.start)..before(blocks.end)];
        for &(program, lanes) in chosen {
            let flags = self.cells.band.flags(lanes.block);
            flags.batched |= lanes.mask;
            flags.steady &= !lanes.mask;
            evaluation.queues.add(program, &context.programs.kernels[program.index()], lanes);
        }

        let mut tiles = std::mem::take(&mut self.workspace.pull.tiles);
        let own = blocks.start.tile().0..blocks.end.0.div_ceil(BLOCK);
        for &step in &plan.stencil.tile_steps {
            let woken = stimuli.emitting.iter().map(|tile| tile.0.wrapping_add_signed(step));
            tiles.extend(woken.filter(|tile| own.contains(tile)).map(Tile));
        }
        tiles.sort();
        tiles.dedup();
        if let Some(forced) = stimuli.forced {
            self.transition_forced(context, (stimuli.emitters, &tiles), forced, store);
            tiles.clear();
        }
        for tiles in tiles.chunks(TILES_TOGETHER) {
            plan.isa.enable(
                #[inline(always)]
                || {
                    tiles.iter().for_each(
                        #[inline(always)]
                        |&tile| self.pull(context, stimuli.emitters, tile),
                    )
                },
            );
            self.evaluate(context, store);
        }
        tiles.clear();
        self.workspace.pull.tiles = tiles;
        self.evaluate(context, store);
        chosen.iter().for_each(|(_, lanes)| self.cells.band.flags(lanes.block).batched = 0);
        self.settle();
    }

    /// Counts a tile's woken cells, and queues those that are not dormant.
    #[inline(always)]
    fn pull(&mut self, context: &Context, emitters: &Emitters, tile: Tile) {
        let Workspace { report, evaluation, pull, .. } = &mut *self.workspace;
        let (Context { plan, programs, .. }, mut candidates) = (context, [0]);
        let (blocks, first) = emitters.blocks();
        plan.stencil.blocks.apply(&mut candidates, blocks, first + tile.0, &mut pull.words);
        let mut candidates =
            candidates[0] & kernels::block::first_lanes(plan.lattice.blocks - tile.block(0).0);
        // One pass over a tile costs less than several short ones.
        if (candidates & !(candidates << 1)).count_ones() > 3 {
            candidates = (!0 >> candidates.leading_zeros()) & (!0 << candidates.trailing_zeros());
        }
        let (sites, first) = emitters.sites();
        let starts = bits(candidates & !(candidates << 1));
        for (start, last) in starts.zip(bits(candidates & !(candidates >> 1))) {
            let mut woken = [0; BLOCK];
            let woken = &mut woken[start..=last];
            plan.stencil.sites.apply(woken, sites, first + tile.block(start).0, &mut pull.words);
            let (from, odd) = (
                (sites, first + tile.block(start).0),
                (&plan.stencil.odd_rows[..], tile.block(start).0),
            );
            plan.stencil.sites.apply_in_odd_rows(woken, from, odd, &mut pull.words);
            for (place, &woken) in (start..).zip(&*woken).filter(|it| *it.1 != 0) {
                let block = tile.block(place);
                let (cells, flags) = (plan.program_map.of(block), *self.cells.band.flags(block));
                let woken = woken & cells.cells & !flags.batched;
                if flags.steady != 0 {
                    self.cells.band.flags(block).steady &= !woken;
                }
                report.counters.transitions += u64::from(woken.count_ones());
                plan.program_map.split(
                    cells,
                    woken,
                    #[inline(always)]
                    |program, mask| {
                        let kernel = &programs.kernels[program.index()];
                        report.load.whole_blocks += kernel.program_cost;
                        if let mask @ 1.. = mask & !flags.dormant {
                            report.load.spent +=
                                evaluation.queues.add(program, kernel, Lanes { block, mask });
                        }
                    },
                );
            }
        }
    }
}
