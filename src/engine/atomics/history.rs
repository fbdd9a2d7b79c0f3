//! The undo log that Time Warp rolls atomics back by: a copy of each, from before each transition.

use std::collections::VecDeque;

use super::slot::TransitionCounts;
use super::{Atomics, Fault};
use crate::atomics::AnySimulator;
use crate::engine::schedule::Due;
use crate::model::{AtomicId, Time};

struct Former {
    index: u32,
    simulator: AnySimulator,
    last: Time,
    next: Due,
    bytes: usize,
}

#[derive(Default)]
pub(super) struct History {
    pub is_on: bool,
    formers: VecDeque<Former>,
    /// How many came before those.
    discarded: usize,
    bytes: usize,
}

/// A state that the atomics can go back to: before a round, or between its two phases.
#[derive(Clone, Copy)]
pub(in crate::engine) struct AtomicsMark {
    formers: usize,
    counts: TransitionCounts,
}

impl Atomics {
    /// Marks the present state, and starts recording if that was off.
    #[inline]
    pub fn mark(&mut self) -> AtomicsMark {
        self.history.is_on = true;
        let formers = self.history.discarded + self.history.formers.len();
        AtomicsMark { formers, counts: self.counts }
    }

    /// Keeps the atomics that are about to change.
    pub(super) fn record(&mut self, active: &[u32]) -> Result<(), Fault> {
        for &index in active {
            let slot = &self.slots[index as usize];
            match slot.simulator.duplicate() {
                Ok((simulator, state)) => {
                    let (last, next, bytes) = (slot.last, slot.next, size_of::<Former>() + state);
                    self.history.formers.push_back(Former { index, simulator, last, next, bytes });
                    self.history.bytes += bytes;
                }
                Err(failure) => {
                    self.imminent = active.to_vec();
                    return Err(Fault(AtomicId(index), failure));
                }
            }
        }
        Ok(())
    }

    /// Goes back to a mark, even from a fault. `collected` is the time of the round that the mark
    /// lies within, if it does.
    pub fn go_back(&mut self, mark: &AtomicsMark, collected: Option<Time>) {
        self.schedule.unwind();
        let mut unsettled = Vec::new();
        self.active.drain_into(&mut unsettled);
        unsettled.append(&mut self.imminent);
        let history = &mut self.history;
        for former in history.formers.drain(mark.formers - history.discarded..).rev() {
            let slot = &mut self.slots[former.index as usize];
            (slot.simulator, slot.last, slot.next) = (former.simulator, former.last, former.next);
            history.bytes -= former.bytes;
            unsettled.push(former.index);
        }
        for index in unsettled {
            self.inboxes.clear(index);
            self.schedule.put(index, self.slots[index as usize].next);
        }
        self.counts = mark.counts;
        if let Some(now) = collected {
            self.find_imminent(now);
            self.imminent.iter().for_each(|&index| self.active.insert(index));
        }
    }

    /// Frees what only earlier marks need.
    pub fn discard_before(&mut self, mark: &AtomicsMark) {
        let history = &mut self.history;
        let count = mark.formers - std::mem::replace(&mut history.discarded, mark.formers);
        history.bytes -= history.formers.drain(..count).map(|former| former.bytes).sum::<usize>();
    }

    /// Frees all history, and stops recording.
    pub fn discard_all(&mut self) {
        let present = self.mark();
        self.discard_before(&present);
        self.history.is_on = false;
    }

    #[inline]
    pub fn history_bytes(&self) -> usize {
        self.history.bytes
    }
}
