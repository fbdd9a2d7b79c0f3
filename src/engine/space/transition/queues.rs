//! Woken cells, sorted by program and by how they will be staged.

use kernels::Isa;
use kernels::block::{BLOCK, at_least, bits, count_lanes};
use kernels::fsk::Tick;

use super::routine::Routine;
use crate::engine::space::place::{Lanes, Tile};
use crate::engine::space::roster::ProgramId;

/// Blocks of one tile that go by rows.
pub(super) struct Busy {
    pub tile: Tile,
    pub blocks: u64,
    /// Clear for the other blocks.
    pub masks: [u64; BLOCK],
}

/// The woken cells of one program, and how many entries of each list have been fetched.
#[derive(Default)]
pub(super) struct Queue {
    pub busy: Vec<Busy>,
    pub busy_taken: usize,
    /// Each with the time at which it was woken.
    pub scattered: Vec<(Lanes, Tick)>,
    pub scattered_taken: usize,
}

impl Queue {
    #[inline(always)]
    pub fn add(&mut self, routine: &Routine, lanes: Lanes, now: Tick) {
        if lanes.mask.count_ones() < routine.busy_alone_from {
            self.scattered.push((lanes, now))
        } else {
            self.add_busy(lanes)
        }
    }

    #[inline(never)]
    fn add_busy(&mut self, Lanes { block, mask }: Lanes) {
        if self.busy.last().is_none_or(|busy| busy.tile != block.tile()) {
            self.busy.push(Busy { tile: block.tile(), blocks: 0, masks: [0; BLOCK] });
        }
        if let Some(busy) = self.busy.last_mut() {
            busy.blocks |= 1 << block.place();
            busy.masks[block.place()] |= mask;
        }
    }
}

#[derive(Default)]
pub(super) struct Queues {
    /// One for each program.
    queues: Vec<Queue>,
    /// The programs whose queue is not empty.
    pending: Vec<ProgramId>,
}

impl Queues {
    /// The caller must add to it.
    #[inline(always)]
    pub fn of(&mut self, program: ProgramId) -> &mut Queue {
        if self.queues.len() <= program.0 {
            self.queues.resize_with(program.0 + 1, Queue::default);
        }
        let queue = &mut self.queues[program.0];
        if queue.scattered.is_empty() && queue.busy.is_empty() {
            self.pending.push(program);
        }
        queue
    }

    pub fn add_tile(
        &mut self,
        isa: Isa,
        program: ProgramId,
        routine: &Routine,
        (tile, mut masks): (Tile, [u64; BLOCK]),
        now: Tick,
    ) {
        let cells = count_lanes(isa, &masks);
        if cells == 0 {
            return;
        }
        // Rows are staged and swept several blocks at a time, so a block among busy ones comes cheap.
        let is_crowded = cells >= BLOCK / 2 * routine.busy_from as usize;
        let blocks = at_least(
            isa,
            &masks,
            if is_crowded { routine.busy_from } else { routine.busy_alone_from },
        );
        let queue = self.of(program);
        if !is_crowded || routine.busy_from > 1 {
            let scattered = bits(at_least(isa, &masks, 1) & !blocks);
            queue.scattered.extend(scattered.map(|place| {
                (Lanes { block: tile.block(place), mask: std::mem::take(&mut masks[place]) }, now)
            }));
        }
        if blocks != 0 {
            queue.busy.push(Busy { tile, blocks, masks });
        }
    }

    /// A program with cells that are not yet fetched.
    #[inline(always)]
    pub fn next(&mut self) -> Option<(ProgramId, &mut Queue)> {
        loop {
            let program = *self.pending.last()?;
            let queue = &mut self.queues[program.0];
            if queue.busy_taken < queue.busy.len() || queue.scattered_taken < queue.scattered.len()
            {
                return Some((program, &mut self.queues[program.0]));
            }
            queue.busy.clear();
            queue.scattered.clear();

            (queue.busy_taken, queue.scattered_taken) = (0, 0);
            self.pending.pop();
        }
    }
}
