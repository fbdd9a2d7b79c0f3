//! Which steps a rank takes next, and how it takes them back.

use super::process::Slice;
use super::{Run, Straggler};
use crate::{Cluster, Node, Protocol, Stamp};
use std::time::Instant;

impl<N: Node> Run<N> {
    /// Takes some steps if any is allowed, and tells whether it did.
    pub(super) fn take_slice(&mut self, cluster: &Cluster, node: &mut N) -> Result<bool, String> {
        let Some(slice) = self.plan_slice(node) else {
            self.waiting_since.get_or_insert_with(|| cluster.now());
            return Ok(false);
        };
        let room = self.options.backlog_limit.saturating_sub(self.backlog());
        self.process.turn.output_limit = self.process.turn.output.size().saturating_add(room);
        let (first, started) = (self.process.turn.position.steps, cluster.now());
        self.end_wait(started);
        self.process.advance(node, &slice, &mut self.statistics)?;
        let steps = self.process.turn.position.steps - first;
        self.pace.note_slice(steps, cluster.now() - started);

        let stamp = self.process.frontier();
        let speculative = stamp > self.safe;
        self.window.note_steps(steps, speculative);
        for (to, batch) in self.process.turn.sends.drain(..) {
            self.outbox.send(to, stamp, batch, speculative, &mut self.statistics)?;
        }
        self.cancel_passed(node);
        let peak = &mut self.statistics.peak_history;
        *peak = self.process.history_size(node).max(*peak);
        Ok(true)
    }

    pub(super) fn end_wait(&mut self, now: Instant) {
        self.statistics.waiting_time += now - self.waiting_since.take().unwrap_or(now);
    }

    /// A slice is either all safe or all speculative.
    fn plan_slice(&mut self, node: &N) -> Option<Slice> {
        let verdict = &self.rounds.verdict;
        let is_full = self.backlog() >= self.options.backlog_limit
            || self
                .options
                .memory_limit
                .is_some_and(|limit| self.process.history_size(node) > limit);
        // Memory is freed only as GVT moves, so the step at GVT is allowed whatever it costs.
        let before =
            verdict.horizon.min(if is_full { verdict.gvt.successor() } else { Stamp::NEVER });
        let next = self.process.next(node);
        if next >= before || self.process.fault.is_some() {
            None
        } else if next < self.safe {
            let saving = self.options.stoppable;

            Some(Slice { before: before.min(self.safe), steps: self.pace.steps(), saving })
        } else if self.options.protocol == Protocol::Ltw {
            let steps = self.window.ask().min(self.pace.steps());
            (steps > 0).then_some(Slice { before, steps, saving: true })
        } else {
            None
        }
    }

    /// The bytes that this rank has produced and that someone may still be holding for it.
    pub(super) fn backlog(&self) -> usize {
        self.process.turn.output.size() + self.rounds.unconsumed_output() + self.outbox.backlog()
    }

    pub(super) fn roll_back(&mut self, node: &mut N, straggler: Straggler) -> Result<(), String> {
        let undone = self.process.roll_back(node, straggler.stamp, &mut self.statistics)?;
        self.window.note_rollback(undone);
        self.outbox.roll_back(straggler.stamp, &mut self.statistics);
        if straggler.is_anti_message {
            self.statistics.secondary_rollbacks += 1;
        } else {
            self.statistics.primary_rollbacks += 1;
        }
        Ok(())
    }

    /// Lazy cancellation gives up on the messages of steps that the node will not take again.
    pub(super) fn cancel_passed(&mut self, node: &N) {
        let next =
            if self.process.fault.is_some() { Stamp::NEVER } else { self.process.next(node) };
        self.outbox.cancel_passed(next, &mut self.statistics);
    }

    /// Promises free history as GVT does, so most of it goes without waiting for a round.
    pub(super) fn collect_fossils(&mut self, cluster: &Cluster, node: &mut N) {
        self.window.note_at_risk(self.process.steps_at_risk(self.safe));
        let floor = if self.options.stoppable { self.rounds.verdict.consumed } else { self.safe };
        if self.process.has_fossils(floor) {
            let started = cluster.now();
            self.process.collect_fossils(node, floor);
            self.statistics.fossil_time += cluster.now() - started;
        }
        self.process.drop_consumed_inputs();
    }
}
