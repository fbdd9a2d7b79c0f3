//! PHOLD: tokens hop between cells after random delays. It is also the example of a [`Node`].
//!
//! A round is two steps. The first moves the tokens that are due, and the second lets each cell
//! absorb those that reached it and schedule their next hops. No result depends on the partition.

use crate::{Fault, Node, Rank, Stamp, Turn};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// Where a token may hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routes {
    /// To any cell.
    Anywhere,
    /// To the same cell or one beside it, on a ring.
    Ring,
    /// To the same cell or the next, on a line, so the first cell hears from no other.
    Downstream,
}

/// The parameters of a PHOLD model.
#[derive(Clone, Copy, Debug)]
pub struct PholdModel {
    /// Decides every hop.
    pub seed: u64,
    /// The number of cells.
    pub cells: usize,
    /// The tokens that each cell starts with.
    pub tokens: u64,
    /// The hops after which a token is spent.
    pub hops: u32,
    /// Where tokens go.
    pub routes: Routes,
    /// The least delay of a hop, which is the lookahead. A delay of 0 means the next round.
    pub least_delay: u64,
    /// A delay is the least plus this many ticks, times a draw below `delays`.
    pub delay_unit: u64,
    /// The number of different delays.
    pub delays: u64,
    /// One arrival in about this many is a fault.
    pub arrivals_per_fault: Option<u64>,
    /// Rounds of hashing at each arrival, as a stand-in for real work.
    pub work: u32,
}

impl PholdModel {
    fn reach(&self, cell: usize) -> (usize, usize) {
        match self.routes {
            Routes::Anywhere => (0, self.cells),
            Routes::Ring => (cell + self.cells - 1, 3),
            Routes::Downstream => (cell, 2.min(self.cells - cell)),
        }
    }

    fn due(now: Stamp, delay: u64) -> Stamp {
        if delay == 0 { now.successor() } else { Stamp::at(now.ticks + delay) }
    }

    fn draw_due(&self, now: Stamp, draw: u64) -> Stamp {
        Self::due(now, self.least_delay + self.delay_unit * (draw % self.delays))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Token {
    target: usize,
    id: u64,
    value: u64,
    hops_left: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Hop {
    due: Stamp,
    source: usize,
    token: Token,
}

#[derive(Debug)]
enum Undo {
    State(usize, u64),
    Scheduled(Hop),
    Unscheduled(Hop),
    Arrived,
    Absorbed(Vec<Token>),
}

/// One rank's cells of a [`PholdModel`].
#[derive(Debug)]
pub struct Phold {
    model: PholdModel,
    rank: Rank,
    owners: Vec<Rank>,
    states: Vec<u64>,
    hops: BTreeSet<Hop>,
    arrivals: Vec<Token>,
    /// When `arrivals` are absorbed.
    arrival_step: Stamp,
    recording: bool,
    log: VecDeque<Undo>,
    /// The entries dropped from the front of the log.
    discarded: usize,
}

fn mix(a: u64, b: u64) -> u64 {
    let x = (a.rotate_left(23) ^ b).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (x ^ (x >> 29)).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 1
}

impl Phold {
    /// The part of the model that falls to `rank`, where `owners` has the rank of each cell.
    pub fn new(model: PholdModel, owners: &[Rank], rank: Rank) -> Self {
        let mut node = Self {
            model,
            rank,
            owners: owners.to_vec(),
            states: vec![0; model.cells],
            hops: BTreeSet::new(),
            arrivals: Vec::new(),
            arrival_step: Stamp::ZERO,
            recording: false,
            log: VecDeque::new(),
            discarded: 0,
        };
        for cell in (0..model.cells).filter(|&cell| owners[cell] == rank) {
            for id in (cell as u64 * model.tokens..).take(model.tokens as usize) {
                let value = mix(model.seed, id);
                let token = Token { target: cell, id, value, hops_left: model.hops };
                let due = Stamp::at(model.delay_unit * ((value >> 8) % model.delays));
                node.hops.insert(Hop { due, source: cell, token });
            }
        }
        node
    }

    /// Moves cells among all the nodes of a model, between two times.
    pub fn migrate(nodes: &mut [Self], owners: &[Rank]) {
        let hops: Vec<_> =
            nodes.iter_mut().flat_map(|node| std::mem::take(&mut node.hops)).collect();
        for hop in hops {
            nodes[owners[hop.source].index()].hops.insert(hop);
        }
        let states: BTreeMap<_, _> = nodes.iter().flat_map(Self::states).collect();
        for node in nodes {
            node.states = states.values().copied().collect();
            node.owners = owners.to_vec();
        }
    }

    /// This node's cells, each with a hash of all that has reached it.
    pub fn states(&self) -> impl Iterator<Item = (usize, u64)> {
        self.states.iter().copied().enumerate().filter(|&(cell, _)| self.owners[cell] == self.rank)
    }

    fn links(&self) -> impl Iterator<Item = (Rank, Rank)> {
        let from = move |cell| {
            let (first, count) = self.model.reach(cell);
            (first..first + count)
                .map(move |to| (self.owners[cell], self.owners[to % self.model.cells]))
        };
        (0..self.model.cells).flat_map(from).filter(|(from, to)| from != to)
    }

    fn record(&mut self, undo: Undo) {
        if self.recording {
            self.log.push_back(undo);
        }
    }

    fn schedule(&mut self, hop: Hop) {
        self.hops.insert(hop);
        self.record(Undo::Scheduled(hop));
    }

    fn unschedule(&mut self, hop: Hop) {
        self.hops.remove(&hop);
        self.record(Undo::Unscheduled(hop));
    }

    fn arrive(&mut self, stamp: Stamp, token: Token) {
        self.arrival_step = stamp;
        self.arrivals.push(token);
        self.record(Undo::Arrived);
    }

    fn emit(&mut self, now: Stamp, turn: &mut Turn) {
        let mut batches = BTreeMap::<Rank, Vec<u8>>::new();
        while let Some(&hop) = self.hops.first().filter(|hop| hop.due == now) {
            self.unschedule(hop);
            match self.owners[hop.token.target] {
                owner if owner == self.rank => self.arrive(now.successor(), hop.token),
                owner => crate::wire::append(batches.entry(owner).or_default(), &hop.token),
            }
        }
        batches.iter().for_each(|(to, batch)| turn.send(*to, batch));
    }

    /// Outputs 16 bytes for each arrival: the cell, then its new state, both big-endian.
    fn absorb(&mut self, now: Stamp, turn: &mut Turn) -> Result<(), Fault> {
        let mut tokens = std::mem::take(&mut self.arrivals);
        if self.recording {
            self.log.push_back(Undo::Absorbed(tokens.clone()));
        }
        tokens.sort_unstable();
        for token in tokens {
            let cell = token.target;
            let state =
                (0..=self.model.work).fold(self.states[cell], |state, _| mix(state, token.value));
            self.record(Undo::State(cell, self.states[cell]));
            self.states[cell] = state;
            if self.model.arrivals_per_fault.is_some_and(|n| (state >> 8).is_multiple_of(n)) {
                return Err(Fault {
                    key: cell as u128,
                    message: format!("cell {cell} reached {state}"),
                });
            }
            turn.count_events(1);
            turn.output(&((cell as u128) << 64 | u128::from(state)).to_be_bytes());
            self.pass_on(now, token, state);
        }
        Ok(())
    }

    /// Most hops depend on the token alone, so that lazy cancellation has hits as well as misses.
    /// Some reschedule a pending hop, so that an arrival can also prevent a send.
    fn pass_on(&mut self, now: Stamp, token: Token, state: u64) {
        let source = token.target;
        let heeds_state = (token.value >> 40).is_multiple_of(4);
        let value = mix(token.value, if heeds_state { state } else { 0 });
        if heeds_state && let Some(&hop) = self.hops.iter().find(|hop| hop.source == source) {
            self.unschedule(hop);
            self.schedule(Hop { due: self.model.draw_due(now, state >> 8), ..hop });
        }
        if let Some(hops_left) = token.hops_left.checked_sub(1) {
            let (first, count) = self.model.reach(source);
            let target = (first + (value >> 32) as usize % count) % self.model.cells;
            let token = Token { target, id: token.id, value, hops_left };
            self.schedule(Hop { due: self.model.draw_due(now, value >> 8), source, token });
        }
    }
}

impl Node for Phold {
    type Mark = (usize, Stamp);

    fn senders(&self) -> Vec<Rank> {
        self.links().filter(|link| link.1 == self.rank).map(|link| link.0).collect()
    }

    fn receivers(&self) -> Vec<Rank> {
        self.links().filter(|link| link.0 == self.rank).map(|link| link.1).collect()
    }

    fn next_step(&self) -> Stamp {
        if self.arrivals.is_empty() {
            self.hops.first().map_or(Stamp::NEVER, |hop| hop.due)
        } else {
            self.arrival_step
        }
    }

    fn earliest_send(&self) -> Stamp {
        let after_arrivals = self.arrivals.first().map(|_| self.earliest_reply(self.arrival_step));
        let mut earliest = after_arrivals.unwrap_or(Stamp::NEVER);
        for hop in &self.hops {
            if hop.due >= earliest {
                break;
            }
            let is_local = self.owners[hop.token.target] == self.rank;
            earliest = earliest.min(if is_local {
                self.earliest_reply(hop.due.successor())
            } else {
                hop.due
            });
        }
        earliest
    }

    fn earliest_reply(&self, input: Stamp) -> Stamp {
        PholdModel::due(input, self.model.least_delay)
    }

    fn receive(&mut self, stamp: Stamp, _from: Rank, mut batch: &[u8]) {
        while let Ok((token, rest)) = postcard::take_from_bytes(batch) {
            self.arrive(stamp, token);
            batch = rest;
        }
    }

    fn advance(&mut self, turn: &mut Turn) -> Result<(), Fault> {
        loop {
            let now = self.next_step();
            if !turn.begin(now) {
                return Ok(());
            } else if self.arrivals.is_empty() {
                self.emit(now, turn);
            } else {
                self.absorb(now, turn)?;
            }
        }
    }

    fn save(&mut self) -> Self::Mark {
        self.recording = true;
        (self.discarded + self.log.len(), self.arrival_step)
    }

    fn restore(&mut self, &(place, arrival_step): &Self::Mark) {
        assert!(self.recording, "a mark was used after `discard_all`");
        for undo in self.log.drain(place - self.discarded..).rev() {
            match undo {
                Undo::State(cell, state) => self.states[cell] = state,
                Undo::Scheduled(hop) => _ = self.hops.remove(&hop),
                Undo::Unscheduled(hop) => _ = self.hops.insert(hop),
                Undo::Arrived => _ = self.arrivals.pop(),
                Undo::Absorbed(tokens) => self.arrivals = tokens,
            }
        }
        self.arrival_step = arrival_step;
    }

    fn discard_before(&mut self, &(place, _): &Self::Mark) {
        self.log.drain(..place - self.discarded);
        self.discarded = place;
    }

    fn discard_all(&mut self) {
        self.discarded += self.log.len();
        self.log.clear();
        self.recording = false;
    }

    fn history_bytes(&self) -> usize {
        self.log.len() * size_of::<Undo>()
    }
}
