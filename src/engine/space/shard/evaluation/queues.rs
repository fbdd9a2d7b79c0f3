//! Woken cells, sorted by program and by how they will be staged.

use super::MomentId;
use crate::engine::space::plan::{Kernel, ProgramId};
use crate::engine::space::topology::Lanes;

/// A list that is filled, and then taken from its start.
pub(super) struct List<T> {
    items: Vec<T>,
    pub taken: usize,
}

impl<T> Default for List<T> {
    fn default() -> List<T> {
        List { items: Vec::new(), taken: 0 }
    }
}

impl<T> List<T> {
    #[inline(always)]
    pub fn rest(&mut self) -> &mut [T] {
        &mut self.items[self.taken..]
    }

    #[inline(always)]
    fn clear(&mut self) {
        self.items.clear();
        self.taken = 0;
    }
}

/// The woken cells of one program.
#[derive(Default)]
pub(super) struct Queue {
    /// Those that go by rows.
    pub busy: List<Lanes>,
    pub scattered: List<(Lanes, MomentId)>,
    is_listed: bool,
}

#[derive(Default)]
pub(in crate::engine::space::shard) struct Queues {
    /// One for each program.
    queues: Vec<Queue>,
    /// The programs whose queues have been added to.
    listed: Vec<ProgramId>,
}

impl Queues {
    #[inline(always)]
    fn of(&mut self, program: ProgramId) -> &mut Queue {
        if self.queues.get(program.index()).is_none_or(|queue| !queue.is_listed) {
            self.list(program);
        }
        &mut self.queues[program.index()]
    }

    #[inline(never)]
    fn list(&mut self, program: ProgramId) {
        self.queues.resize_with(self.queues.len().max(program.index() + 1), Queue::default);
        self.queues[program.index()].is_listed = true;
        self.listed.push(program);
    }

    /// For the first moment. Returns a rough count of the processor cycles that the cells will take.
    #[inline(always)]
    pub fn add(&mut self, program: ProgramId, kernel: &Kernel, lanes: Lanes) -> usize {
        let (count, queue) = (lanes.mask.count_ones(), self.of(program));
        if count >= kernel.busy_from {
            queue.busy.items.push(lanes);
            kernel.block_cost
        } else {
            queue.scattered.items.push((lanes, MomentId::default()));
            kernel.cell_cost * count as usize
        }
    }

    #[inline(always)]
    pub fn add_scattered(&mut self, program: ProgramId, lanes: Lanes, moment: MomentId) {
        self.of(program).scattered.items.push((lanes, moment));
    }

    /// A program with cells that are not yet fetched.
    #[inline(always)]
    pub(super) fn next(&mut self) -> Option<(ProgramId, &mut Queue)> {
        loop {
            let program = *self.listed.last()?;
            let queue = &mut self.queues[program.index()];
            if !queue.busy.rest().is_empty() || !queue.scattered.rest().is_empty() {
                return Some((program, &mut self.queues[program.index()]));
            }
            self.clear_last();
        }
    }

    #[inline(always)]
    fn clear_last(&mut self) -> Option<()> {
        let queue = &mut self.queues[self.listed.pop()?.index()];
        queue.busy.clear();
        queue.scattered.clear();
        queue.is_listed = false;
        Some(())
    }

    #[inline]
    pub fn clear(&mut self) {
        while self.clear_last().is_some() {}
    }
}
