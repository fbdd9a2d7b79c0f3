//! The transition phase of a round in which a series or a tick wakes cells, beside the emitters.
//!
//! All that are woken count as transitions, but dormant and steady cells are not evaluated. So the
//! round costs a look at each block, and the cells that may change.

use kernels::block::BLOCK;
use spe_sim::LocalStore;

use super::evaluation::Context;
use super::transition::TILES_TOGETHER;
use super::{Worker, Workspace};
use crate::engine::space::state::Emitters;
use crate::engine::space::topology::{Lanes, Tile};

impl Worker<'_> {
    /// `near` has the tiles that emitters may wake, in order.
    #[inline(never)]
    pub(super) fn transition_forced(
        &mut self,
        context: &Context,
        (emitters, near): (&Emitters, &[Tile]),
        forced: &[bool],
        store: &mut LocalStore,
    ) {
        let blocks = self.cells.band.blocks();
        for tile in (blocks.start.tile().0..blocks.end.0.div_ceil(BLOCK)).map(Tile) {
            let emitters = near.binary_search(&tile).is_ok().then_some(emitters);
            context.plan.isa.enable(
                #[inline(always)]
                || self.pull_forced(context, emitters, forced, tile),
            );
            if (tile.0 + 1).is_multiple_of(TILES_TOGETHER) {
                self.evaluate(context, store);
            }
        }
    }

    /// Counts a tile's woken cells, and queues those that may change. `emitters` is `None` if none
    /// is near, and `forced` says for each program whether all its cells are woken.
    #[inline(always)]
    fn pull_forced(
        &mut self,
        context: &Context,
        emitters: Option<&Emitters>,
        forced: &[bool],
        tile: Tile,
    ) {
        let (Context { plan, programs, .. }, mut near) = (context, [0; BLOCK]);
        let Workspace { report, evaluation, pull, .. } = &mut *self.workspace;
        let near = &mut near[..BLOCK.min(plan.lattice.blocks - tile.block(0).0)];
        if let Some((sites, first)) = emitters.map(Emitters::sites) {
            plan.stencil.sites.apply(near, sites, first + tile.block(0).0, &mut pull.words);
        }
        for (place, &near) in near.iter().enumerate() {
            let block = tile.block(place);
            let (cells, flags) = (plan.program_map.of(block), self.cells.band.flags(block));
            flags.steady &= !near;
            let skipped = flags.dormant | flags.steady;
            plan.program_map.split(
                cells,
                cells.cells & !flags.batched,
                #[inline(always)]
                |program, mask| {
                    let woken = if forced[program.index()] { mask } else { mask & near };
                    let kernel = &programs.kernels[program.index()];
                    report.counters.transitions += u64::from(woken.count_ones());
                    report.load.whole_blocks += if woken != 0 { kernel.program_cost } else { 0 };
                    if let mask @ 1.. = woken & !skipped {
                        report.load.spent +=
                            evaluation.queues.add(program, kernel, Lanes { block, mask });
                    }
                },
            );
        }
    }
}
