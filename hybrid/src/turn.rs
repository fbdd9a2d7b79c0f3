//! A node's permission to take steps, and where their effects go.

use crate::records::Records;
use crate::{Rank, Stamp};

/// How far a node has come.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Position {
    /// The successor of the last step taken.
    pub frontier: Stamp,
    pub steps: u64,
    pub events: u64,
}

impl Position {
    /// The stamp of the last step taken, given that there is one.
    #[inline]
    pub fn last_step(&self) -> Stamp {
        Stamp { ticks: self.frontier.ticks, step: self.frontier.step.saturating_sub(1) }
    }
}

/// Lets a node take many steps in one call of [`Node::advance`](crate::Node::advance).
#[derive(Debug, Default)]
pub struct Turn {
    pub(crate) position: Position,
    pub(crate) before: Stamp,
    /// The count of steps at which the protocol wants to poll the network, save points aside.
    pub(crate) slice_end: u64,
    /// The count of steps at which the turn ends.
    pub(crate) last: u64,
    /// The batches of the last step: a step that sends ends the turn, so that they leave at once.
    pub(crate) sends: Vec<(Rank, Vec<u8>)>,
    pub(crate) output: Records,
    /// The size of `output` at which the turn ends.
    pub(crate) output_limit: usize,
    /// Set while coasting forward over steps whose effects stand.
    pub(crate) coasting: bool,
    /// Set when the protocol must act before another step.
    pub(crate) interrupted: bool,
}

impl Turn {
    /// Asks to take the step at `stamp`. On `true` the node must take it; on `false` it must return.
    #[inline]
    #[must_use]
    pub fn begin(&mut self, stamp: Stamp) -> bool {
        let allowed = self.position.steps < self.last
            && stamp < self.before
            && stamp >= self.position.frontier;
        if allowed {
            self.take(stamp);
        }
        allowed
    }

    /// For a node that takes steps in bulk: the stamp that all must come before, and about how many
    /// more are wanted. No save point is made among them.
    #[inline]
    pub fn allowance(&self) -> (Stamp, u64) {
        (self.before, self.slice_end.saturating_sub(self.position.steps))
    }

    /// Says that the node has taken a further step, within its [allowance](Turn::allowance).
    #[inline]
    pub fn take(&mut self, stamp: Stamp) {
        debug_assert!(self.position.frontier <= stamp && stamp < self.before);
        self.position.frontier = stamp.successor();
        self.position.steps += 1;
    }

    /// Sends the present step's only batch for `to`.
    pub fn send(&mut self, to: Rank, batch: &[u8]) {
        if !self.coasting {
            self.sends.push((to, batch.to_vec()));
            self.interrupt();
        }
    }

    /// Adds to the present step's output, which rank 0 gets in one piece if the step commits.
    #[inline]
    pub fn output(&mut self, bytes: &[u8]) {
        if !self.coasting && !bytes.is_empty() {
            self.output.push(self.position.last_step(), bytes);
            if self.output.size() >= self.output_limit {
                self.interrupt();
            }
        }
    }

    /// Counts events of the steps taken in this call, for the [`Statistics`](crate::Statistics).
    #[inline]
    pub fn count_events(&mut self, events: u64) {
        self.position.events += events;
    }

    fn interrupt(&mut self) {
        self.last = 0;
        self.interrupted = true;
    }
}
