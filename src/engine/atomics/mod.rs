//! The atomics of a node, and their part in each phase of a round.

mod history;
mod inboxes;
mod saved;
mod sharing;
mod slot;
mod workload;

use std::sync::Arc;
use std::time::Instant;

use spe_sim::Pool;

use super::Options;
use super::index_set::IndexSet;
use super::links::{AtomicInput, Links};
use super::schedule::{Due, Schedule};
use crate::atomics::{Class, Delivery, Message, Simulator};
use crate::error::{Error, Failure};
use crate::model::{AtomicId, ComponentId, Network, Round, Time};
pub(super) use history::AtomicsMark;
use history::History;
use inboxes::Inboxes;
pub(crate) use saved::SavedAtomic;
use slot::{Phase, Slot, TransitionCounts};
use workload::Workload;

pub(super) struct Atomics {
    slots: Vec<Slot>,
    inboxes: Inboxes,
    schedule: Schedule,
    /// Those that are due in this round, in ascending order, and how many of them have emitted.
    imminent: Vec<u32>,
    emitted: usize,
    /// Those that are due or have inputs in this round.
    active: IndexSet,
    counts: TransitionCounts,
    seed: u64,
    workload: Workload,
    always_share: bool,
    history: History,
}

/// The failure of the first atomic to fail in a phase, which is the same on any threads.
pub(super) struct Fault(AtomicId, Failure);

impl Fault {
    #[cold]
    pub fn into_error(self, network: &Network, time: Time) -> Error {
        Error::Atomic { name: network.atomics[self.0.index()].name.clone(), time, cause: self.1 }
    }
}

impl Atomics {
    pub fn new(
        network: &Network,
        classes: Vec<Arc<dyn Class>>,
        links: &Links,
        options: &Options,
    ) -> Result<Atomics, Fault> {
        let mut slots = Vec::with_capacity(classes.len());
        for (class, spec) in classes.into_iter().zip(&network.atomics) {
            let id = AtomicId(slots.len() as u32);
            let slot = Slot::start(class, options.seed, spec.component, links.first_outlet(id));
            slots.push(slot.map_err(|failure| Fault(id, failure))?);
        }
        Ok(Atomics {
            schedule: Schedule::new(slots.iter().map(|slot| slot.next)),
            inboxes: Inboxes::new(slots.len(), links.receivers()),
            imminent: Vec::new(),
            emitted: 0,
            active: IndexSet::new(slots.len()),
            counts: TransitionCounts::default(),
            seed: options.seed,
            workload: Workload::default(),
            always_share: options.host_cells == Some(0),
            history: History::default(),
            slots,
        })
    }

    #[inline]
    pub fn next(&self) -> Due {
        self.schedule.next()
    }

    pub fn find_imminent(&mut self, now: Time) {
        self.schedule.find_imminent(now, &mut self.imminent);
        self.emitted = 0;
    }

    /// Gathers the outputs of the imminent atomics that come before a component, or of all.
    pub fn emit(
        &mut self,
        before: Option<ComponentId>,
        messages: &mut Vec<Message>,
    ) -> Result<(), Fault> {
        let mut waiting = &self.imminent[self.emitted..];
        if let Some(before) = before {
            let is_before = |&index: &u32| self.slots[index as usize].component < before;
            waiting = &waiting[..waiting.partition_point(is_before)];
        }
        self.emitted += waiting.len();
        for &index in waiting {
            let slot = &self.slots[index as usize];
            let emitted = slot.simulator.output(slot.first_outlet, messages);
            emitted.map_err(|failure| Fault(AtomicId(index), failure))?;
            self.active.insert(index);
        }
        Ok(())
    }

    /// Hands the message at this place in the round's list to each of the inputs.
    #[inline]
    pub fn deliver(&mut self, inputs: &[AtomicInput], message: u32) {
        for &AtomicInput { atomic, port } in inputs {
            if self.inboxes.push(atomic, Delivery { port, message }) {
                self.active.insert(atomic.0);
            }
        }
    }

    /// Runs the transition of each atomic that emitted or has inputs. `active` lists all that
    /// will change before any does.
    pub fn transition(
        &mut self,
        now: Round,
        messages: &[Message],
        pool: &mut Pool,
    ) -> Result<(), Fault> {
        let mut active = std::mem::take(&mut self.imminent);
        self.active.drain_into(&mut active);
        if self.history.is_on {
            self.record(&active)?;
        }
        let phase = Phase { seed: self.seed, now, messages };
        if active.len() < 2 || pool.threads() == 1 {
            self.run_on_host(&active, &phase)?;
        } else if self.always_share {
            self.run_on_workers(&active, &phase, pool)?;
        } else if self.workload.wants_timing(active.len()) {
            self.run_timed(&active, &phase, pool)?;
        } else {
            self.run_on_host(&active, &phase)?;
        }
        self.imminent = active;
        Ok(())
    }

    /// Runs ever longer stretches on the host, until the rest looks worth sharing.
    fn run_timed(&mut self, active: &[u32], phase: &Phase, pool: &mut Pool) -> Result<(), Fault> {
        let (start, mut done) = (Instant::now(), 0);
        while done < active.len() {
            if self.workload.is_worth_sharing(active.len() - done) {
                return self.run_on_workers(&active[done..], phase, pool);
            }
            let end = active.len().min(done * 4 + 1);
            self.run_on_host(&active[done..end], phase)?;
            done = end;
            self.workload.record(done, start.elapsed());
        }
        Ok(())
    }

    fn run_on_host(&mut self, active: &[u32], phase: &Phase) -> Result<(), Fault> {
        for &index in active {
            let slot = &mut self.slots[index as usize];
            let outcome = slot.transition(self.inboxes.of(index), phase, &mut self.counts);
            outcome.map_err(|failure| Fault(AtomicId(index), failure))?;
            self.inboxes.clear(index);
            self.schedule.set(index, slot.next);
        }
        Ok(())
    }

    fn run_on_workers(
        &mut self,
        active: &[u32],
        phase: &Phase,
        pool: &mut Pool,
    ) -> Result<(), Fault> {
        let Atomics { slots, inboxes, counts, .. } = self;
        let busy = sharing::share(slots, active, inboxes, phase, counts, pool)?;
        self.workload.record(active.len(), busy);
        for &index in active {
            self.inboxes.clear(index);
            self.schedule.set(index, self.slots[index as usize].next);
        }
        Ok(())
    }

    pub fn first_due_again(&self, now: Time) -> Option<AtomicId> {
        self.schedule.first_due_again(now).map(AtomicId)
    }

    /// Leaves an atomic to another node: here it is never due.
    pub fn retire(&mut self, id: AtomicId) {
        self.slots[id.index()].next = Due::NEVER;
        self.schedule.put(id.0, Due::NEVER);
    }

    pub fn counts(&self) -> TransitionCounts {
        self.counts
    }

    pub fn simulator(&self, id: AtomicId) -> &(dyn Simulator + 'static) {
        &*self.slots[id.index()].simulator
    }
}
