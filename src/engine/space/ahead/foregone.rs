//! Rounds that have run ahead, and wait to be collected.

use kernels::fsk::Tick;

use crate::engine::space::CellChange;
use crate::model::{Round, Time};

/// The first or the second round of a time, as one number in the order of rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RoundKey(pub u64);

impl RoundKey {
    /// `None` for a later round.
    #[inline]
    pub fn new(round: Round) -> Option<RoundKey> {
        (round.number < 2).then(|| RoundKey::at(Tick(round.time.as_micros()), round.number == 1))
    }

    #[inline(always)]
    pub(super) fn at(time: Tick, is_second: bool) -> RoundKey {
        RoundKey(time.0 << 1 | u64::from(is_second))
    }

    #[inline]
    pub fn round(self) -> Round {
        Round { time: Time::from_micros(self.0 >> 1), number: self.0 as u32 & 1 }
    }
}

#[derive(Default)]
pub(in crate::engine::space) struct Foregone {
    rounds: Vec<RoundKey>,
    changes: Vec<(RoundKey, CellChange)>,
    /// How many of each have been collected. A rollback sets it back.
    pub collected: Collected,
}

#[derive(Clone, Copy, Default)]
pub(in crate::engine::space) struct Collected {
    rounds: usize,
    changes: usize,
}

impl Foregone {
    #[inline(always)]
    pub(super) fn add_round(&mut self, round: RoundKey) {
        self.rounds.push(round);
    }

    #[inline(always)]
    pub(super) fn add_change(&mut self, round: RoundKey, change: CellChange) {
        self.changes.push((round, change));
    }

    /// Takes what has been added to the parts, and puts it in order.
    pub(super) fn replace<'a>(&mut self, parts: impl Iterator<Item = &'a mut Foregone>) {
        debug_assert_eq!(self.collected.rounds, self.rounds.len());
        self.rounds.clear();
        self.changes.clear();
        self.collected = Collected::default();
        for part in parts {
            self.rounds.append(&mut part.rounds);
            self.changes.append(&mut part.changes);
        }
        // They come in long ordered runs, which this sort merges.
        self.rounds.sort();
        self.rounds.dedup();
        self.changes.sort_by_key(|(round, change)| (*round, change.cell, change.port));
    }

    #[inline]
    pub fn next_time(&self) -> Tick {
        self.rounds.get(self.collected.rounds).map_or(Tick::NEVER, |round| Tick(round.0 >> 1))
    }

    /// Adds the next round's changes to a list, if that round is at this time. Returns whether it is.
    #[inline]
    pub fn collect(&mut self, now: Tick, changes: &mut Vec<CellChange>) -> bool {
        let Collected { rounds, changes: taken } = &mut self.collected;
        let Some(round) = self.rounds.get(*rounds).filter(|round| round.0 >> 1 == now.0) else {
            return false;
        };
        *rounds += 1;
        while let Some((_, change)) = self.changes.get(*taken).filter(|change| change.0 == *round) {
            changes.push(change.clone());
            *taken += 1;
        }
        true
    }

    pub(super) fn last(&self) -> Option<RoundKey> {
        self.rounds[self.collected.rounds..].last().copied()
    }

    pub(super) fn skip_all(&mut self) -> &[RoundKey] {
        let all = Collected { rounds: self.rounds.len(), changes: self.changes.len() };
        &self.rounds[std::mem::replace(&mut self.collected, all).rounds..]
    }
}
