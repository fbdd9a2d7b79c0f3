//! A node that only burns time and sends, in the shape of a cell space cut in two.

use mads_hybrid::{Fault, Node, Rank, Stamp, Turn};
use std::collections::VecDeque;
use std::hint::black_box;

const LEAST_DELAY: u64 = 72_000_000;

#[derive(Clone, Copy)]
pub struct Shape {
    /// Whether both halves have their rounds at the same times, and send in each.
    pub dense: bool,
    /// The rounds of each half.
    pub rounds: u64,
    /// The mean number of dependent multiplications in a round of one half.
    pub work: u64,
    /// Whether the node can tell which of its pending rounds will send.
    pub foresight: bool,
}

#[derive(Clone, Copy)]
pub struct State {
    round: u64,
    due: Stamp,
    next_send: u64,
    evaluation: Stamp,
    hash: u64,
}

pub struct Load {
    shape: Shape,
    rank: Rank,
    batch: Vec<u8>,
    state: State,
    log: Option<VecDeque<u64>>,
    spare_log: VecDeque<u64>,
    discarded: usize,
    alone: bool,
}

fn mix(x: u64) -> u64 {
    let x = (x + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (x ^ (x >> 31)).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32
}

impl Load {
    /// One half of the load. If it is `alone`, it sends nothing.
    pub fn new(shape: Shape, rank: Rank, alone: bool) -> Self {
        let state =
            State { round: 0, due: Stamp::ZERO, next_send: 0, evaluation: Stamp::NEVER, hash: 1 };
        let batch = vec![0; if shape.dense { 5000 } else { 16 }];
        Self {
            shape,
            rank,
            batch,
            state,
            log: None,
            spare_log: VecDeque::new(),
            discarded: 0,
            alone,
        }
    }

    fn draw(&self, n: u64) -> u64 {
        mix(n * 2 + u64::from(self.rank.0))
    }

    fn time(&self, round: u64) -> Stamp {
        const GAP: u64 = LEAST_DELAY / 1000;
        match self.shape.dense {
            _ if round >= self.shape.rounds => Stamp::NEVER,
            _ if round == 0 => Stamp::ZERO,
            true => Stamp::at(round * LEAST_DELAY),
            false => Stamp::at(round * GAP + (self.draw(round) & 0xFFFF)),
        }
    }

    fn emit(&mut self, turn: &mut Turn) {
        let round = self.state.round;
        if round == self.state.next_send {
            if !self.alone {
                turn.send(Rank(1 - self.rank.0), &self.batch);
            }
            self.state.next_send += if self.shape.dense { 1 } else { 1 + self.draw(round) % 2000 };
        }
        self.state.evaluation = self.state.due.successor();
        self.state.round += 1;
        self.state.due = self.time(round + 1);
    }

    /// The work varies by a tenth either way, so that each half is ahead at times.
    fn evaluate(&mut self) {
        let phase = if self.shape.dense { self.state.round } else { self.state.round >> 9 };
        let work = self.shape.work * (922 + self.draw(phase) % 205) / 1024;
        if let Some(log) = &mut self.log {
            log.push_back(self.state.hash);
        }
        let hash = (0..work)
            .fold(self.state.hash, |hash, _| (hash ^ (hash >> 7)).wrapping_mul(0x2545_F491));
        self.state.hash = black_box(hash);
        self.state.evaluation = Stamp::NEVER;
    }
}

impl Node for Load {
    type Mark = (usize, State);

    fn senders(&self) -> Vec<Rank> {
        if self.alone { Vec::new() } else { vec![Rank(1 - self.rank.0)] }
    }

    fn receivers(&self) -> Vec<Rank> {
        self.senders()
    }

    fn next_step(&self) -> Stamp {
        self.state.evaluation.min(self.state.due)
    }

    fn earliest_send(&self) -> Stamp {
        let next = self.next_step();
        if self.shape.foresight && next < Stamp::NEVER {
            self.time(self.state.next_send).min(self.earliest_reply(next))
        } else {
            next
        }
    }

    fn earliest_reply(&self, input: Stamp) -> Stamp {
        Stamp::at(input.ticks + LEAST_DELAY)
    }

    fn receive(&mut self, stamp: Stamp, _: Rank, _: &[u8]) {
        self.state.evaluation = stamp;
    }

    fn advance(&mut self, turn: &mut Turn) -> Result<(), Fault> {
        while turn.begin(self.next_step()) {
            if self.state.evaluation < self.state.due { self.evaluate() } else { self.emit(turn) }
        }
        Ok(())
    }

    fn save(&mut self) -> Self::Mark {
        let log = self.log.get_or_insert_with(|| std::mem::take(&mut self.spare_log));
        (self.discarded + log.len(), self.state)
    }

    fn restore(&mut self, &(place, state): &Self::Mark) {
        self.log.iter_mut().for_each(|log| log.truncate(place - self.discarded));
        self.state = state;
    }

    fn discard_before(&mut self, &(place, _): &Self::Mark) {
        self.log.iter_mut().for_each(|log| drop(log.drain(..place - self.discarded)));
        self.discarded = place;
    }

    fn discard_all(&mut self) {
        self.spare_log = self.log.take().unwrap_or_default();
        self.spare_log.clear();
    }

    fn history_bytes(&self) -> usize {
        self.log.as_ref().map_or(0, |log| log.len() * size_of::<u64>())
    }
}
