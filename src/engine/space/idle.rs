//! Whether a space that has fallen idle would have changed if its rules had been asked again later.
//!
//! Time alone wakes no cell, which surprises those who write a rule such as `time > 600000`.

use spe_sim::{Buffering, LocalStore};

use super::shard::changed_by;
use super::state::{Side, VirtualTime};
use super::topology::{Block, Lanes};
use super::{Context, Space, context};
use crate::model::{CellIndex, Time};

/// So many blocks are evaluated at a time.
const CHUNK: usize = 256;

impl Space {
    /// The first of some likely times after `last`, up to `until`, at which a port of some cell would
    /// change although it does not at `last`; with the first such cell.
    pub fn first_change_with_time(&self, last: Time, until: Time) -> Option<(Time, CellIndex)> {
        let thresholds = self.plan.delays.time_thresholds.as_ref()?;
        let _mode = kernels::StandardFloats::enter();
        let around =
            |&ms: &f64| [0, 1].map(|later| Time::from_millis((ms as u64).saturating_add(later)));
        let mut times = Vec::from_iter(thresholds.iter().flat_map(around).chain([until]));
        times.retain(|&time| last < time && time <= until);
        times.sort_unstable();
        times.dedup();

        let lent =
            [Side::Shown, Side::Next, Side::Own, Side::Spare].map(|side| self.state.planes(side));
        let (context, plan) = (Context { lent, ..context!(self) }, &self.plan);
        let mut store = LocalStore::new(self.programs.buffer_len, Buffering::Single);
        // With the same draws at each time, only the time can make a difference.
        let (then, flags) = (context.moment(VirtualTime::at(last.as_micros())), self.state.flags());
        let mut first_changed = |time: Time, first: usize| {
            let mut cells = Vec::new();
            for block in (first..plan.lattice.blocks.min(first + CHUNK)).map(Block) {
                let of_block = plan.program_map.of(block);
                plan.program_map.split(
                    of_block,
                    of_block.cells & !flags[block.0].dormant,
                    |program, mask| {
                        if self.programs.kernels[program.index()].compiled.program.reads_time() {
                            cells.push((program, Lanes { block, mask }));
                        }
                    },
                );
            }
            let later = kernels::sek::Moment { time: time.as_millis_f64(), ..then };
            let mut changed = changed_by(&context, &cells, later, store.whole());
            if !changed.is_empty() {
                let anyway = changed_by(&context, &cells, then, store.whole());
                changed.retain(|site| anyway.binary_search(site).is_err());
            }
            changed.into_iter().map(|site| plan.lattice.cell(site)).min()
        };
        times.into_iter().find_map(|time| {
            let mut cells = (0..plan.lattice.blocks)
                .step_by(CHUNK)
                .filter_map(|first| first_changed(time, first));
            Some((time, if plan.lattice.is_in_cell_order() { cells.next() } else { cells.min() }?))
        })
    }
}
