//! A node as a logical process: taking steps, undoing them, and bounding what it may yet send.

use super::history::{History, Save};
use super::inbox::Inbox;
use crate::{Fault, Node, Options, Stamp, Statistics, Turn};

/// The steps to take between two polls of the network.
pub(super) struct Slice {
    pub before: Stamp,

    pub steps: u64,
    pub saving: bool,
}

pub(super) struct Process<N: Node> {
    pub turn: Turn,
    pub inbox: Inbox,
    history: History<N>,
    /// A fault of the last step taken.
    pub fault: Option<Fault>,
    /// A lower bound on the node's `earliest_send`, which may be costly to ask for.
    earliest_send: Stamp,
    save_every: u64,
    memory_limit: Option<usize>,
}

impl<N: Node> Process<N> {
    pub fn new(node: &N, inbox: Inbox, options: &Options) -> Self {
        Self {
            turn: Turn::default(),
            inbox,
            history: History::new(),
            fault: None,
            earliest_send: node.earliest_send(),
            save_every: options.save_every.get().into(),
            memory_limit: options.memory_limit,
        }
    }

    pub fn frontier(&self) -> Stamp {
        self.turn.position.frontier
    }

    /// The next step if nothing arrives. A fault holds the process at its step.
    pub fn next(&self, node: &N) -> Stamp {
        match self.fault {
            Some(_) => self.turn.position.last_step(),
            None => node.next_step().min(self.inbox.first_from(self.frontier())),
        }
    }

    /// Takes the steps of a slice, up to the first that sends or meets a fault.
    pub fn advance(
        &mut self,
        node: &mut N,
        slice: &Slice,
        statistics: &mut Statistics,
    ) -> Result<(), String> {
        let first = self.turn.position.steps;
        let last = first.saturating_add(slice.steps);
        let mut input = self.inbox.first_from(self.frontier());
        let newest = self.history.newest();
        let mut save_due = newest.map_or(first, |save| save.position.steps + self.save_every);
        let kept_inputs = self.inbox.bytes_before(self.frontier());
        (self.turn.interrupted, self.turn.slice_end) = (false, last);
        while self.turn.position.steps < last && !self.turn.interrupted {
            let steps = self.turn.position.steps;
            let next = node.next_step().min(input);
            if next >= slice.before {
                break;
            }
            if slice.saving && steps >= save_due {
                let is_full = |limit| self.history.size(node) + kept_inputs >= limit;
                if steps > first && self.memory_limit.is_some_and(is_full) {
                    break;
                }
                let (position, earliest_send) = (self.turn.position, self.earliest_send);
                self.history.push(Save { mark: node.save(), position, earliest_send });
                statistics.states_saved += 1;
                save_due = steps + self.save_every;
            }
            if next == input {
                self.deliver(node, input);
                input = self.inbox.first_from(input.successor());
            }
            self.turn.before = slice.before.min(input);
            self.turn.last = if slice.saving { last.min(save_due) } else { last };
            let result = node.advance(&mut self.turn);
            if self.turn.position.steps == steps {
                return Err(format!(
                    "the node did not take its step at {next}, or went back in time"
                ));
            }
            if let Err(fault) = result {
                self.turn.sends.clear();
                self.turn.output.drop_from(self.turn.position.last_step());
                self.fault = Some(fault);
                return Ok(());
            }
        }
        self.earliest_send = node.earliest_send();
        Ok(())
    }

    /// Gives the node the batches stamped `stamp`.
    pub fn deliver(&mut self, node: &mut N, stamp: Stamp) {
        for input in self.inbox.starting_at(stamp).take_while(|input| input.stamp == stamp) {
            node.receive(stamp, input.from, &input.batch);
        }
        self.earliest_send = self.earliest_send.min(reply(node, stamp));
    }

    /// Undoes the steps at `stamp` and later, and counts them.
    pub fn roll_back(
        &mut self,
        node: &mut N,
        stamp: Stamp,
        statistics: &mut Statistics,
    ) -> Result<u64, String> {
        let from = self.turn.position;
        let saved = self.history.restore(node, stamp);
        let saved = saved.ok_or_else(|| format!("no history is left to go back to {stamp}"))?;
        self.turn.position = saved;
        self.turn.output.drop_from(stamp);
        self.fault = None;

        self.turn.coasting = true;
        let slice = Slice { before: stamp, steps: u64::MAX, saving: false };
        self.advance(node, &slice, statistics)?;
        self.turn.coasting = false;
        let to = self.turn.position;
        if let Some(fault) = &self.fault {
            return Err(fault.message.clone());
        }
        if to.steps >= from.steps {
            return Err(format!("the node did not repeat its steps before {stamp}"));
        }
        statistics.steps_coasted += to.steps - saved.steps;
        statistics.steps_undone += from.steps - to.steps;
        statistics.events_undone += from.events.saturating_sub(to.events);
        Ok(from.steps - to.steps)
    }

    pub fn has_fossils(&self, floor: Stamp) -> bool {
        self.history.has_fossils(self.frontier(), floor)
    }

    pub fn collect_fossils(&mut self, node: &mut N, floor: Stamp) {
        self.history.collect(node, self.turn.position.frontier, floor);
    }

    /// Frees the batches that no rollback can bring the node back to.
    pub fn drop_consumed_inputs(&mut self) {
        let oldest = self.history.oldest().map_or(self.turn.position, |save| save.position);
        self.inbox.drop_before(oldest.frontier);
    }

    pub fn history_size(&self, node: &N) -> usize {
        match self.history.oldest() {
            Some(_) => self.history.size(node) + self.inbox.bytes_before(self.frontier()),
            None => 0,
        }
    }

    /// The save point to which a batch stamped `safe` would send the node, if to any.
    fn base(&self, safe: Stamp) -> Option<&Save<N::Mark>> {
        if self.frontier() > safe { self.history.base(safe) } else { None }
    }

    /// How many steps a batch stamped `safe` would undo or repeat.
    pub fn steps_at_risk(&self, safe: Stamp) -> u64 {
        self.base(safe).map_or(0, |save| self.turn.position.steps - save.position.steps)
    }

    /// A lower bound on the steps that will send or have their messages cancelled, given that
    /// nothing stamped before `safe` arrives.
    pub fn earliest_send(&self, node: &N, safe: Stamp) -> Stamp {
        // Any future is a run from the base, on inputs no earlier than those held or `safe`.
        let (own, frontier) = match self.base(safe) {
            Some(save) => (save.earliest_send, save.position.frontier),
            None if self.fault.is_some() => return Stamp::NEVER,
            None => (self.earliest_send, self.frontier()),
        };
        let input = self.inbox.first_from(frontier).min(safe);
        own.min(reply(node, input)).max(self.next(node).min(safe))
    }
}

fn reply(node: &impl Node, input: Stamp) -> Stamp {
    if input == Stamp::NEVER { input } else { node.earliest_reply(input).max(input) }
}
