//! When the cells of one block emit.
//!
//! Most models give most cells the same delay, so a block keeps one *front*: a mask of cells with
//! one due time, whose values wait in the `next` planes. What does not fit there is the *rest*.
//! Under inertial delay those are cells with a timer each, and under transport delay a backlog of
//! values, each with a mask of its cells.

use std::collections::VecDeque;
use std::hint::select_unpredictable;

use kernels::fsk::Tick;

use crate::model::{PortId, Value};

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Agenda {
    pub front: u64,
    /// Meaningless while the front is empty.
    pub front_due: Tick,
    /// Inertial: the cells that have a timer of their own. Transport: not 0 while there is a backlog.
    pub rest: u64,
    /// The earliest time of the rest, if there is any.
    pub rest_due: Tick,
}

impl Agenda {
    #[inline]
    pub fn due(&self) -> Tick {
        let front = select_unpredictable(self.front == 0, Tick::NEVER, self.front_due);
        let rest = select_unpredictable(self.rest == 0, Tick::NEVER, self.rest_due);
        front.min(rest)
    }

    #[inline]
    pub fn front_takes(&self, due: Tick) -> bool {
        self.front == 0 || self.front_due == due
    }

    #[inline]
    pub fn join_front(&mut self, mask: u64, due: Tick) {
        self.front |= mask;
        self.front_due = due;
    }

    #[inline]
    pub fn join_rest(&mut self, mask: u64, due: Tick) {
        self.rest_due = select_unpredictable(self.rest == 0, due, self.rest_due.min(due));
        self.rest |= mask;
    }

    #[inline]
    pub fn take_front(&mut self, now: Tick) -> u64 {
        if self.front_due == now { std::mem::take(&mut self.front) } else { 0 }
    }

    #[inline]
    pub fn rest_is_due(&self, now: Tick) -> bool {
        self.rest != 0 && self.rest_due == now
    }
}

/// A value that waits for some cells under transport delay, outside the front.
#[derive(Clone, Debug)]
pub(super) struct Queued {
    pub due: Tick,
    pub lanes: u64,
    pub port: PortId,
    pub value: Value,
}

/// By time, and within a time in the order of queueing. Whatever the front holds for a time was
/// queued before all that the backlog holds for it.
pub(super) type Backlog = VecDeque<Queued>;
