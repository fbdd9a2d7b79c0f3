//! Rounds that have run ahead, and wait to be collected.

use std::ops::Range;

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
        (round.number < 2).then(|| RoundKey(round.time.as_micros() << 1 | u64::from(round.number)))
    }

    #[inline]
    pub fn round(self) -> Round {
        Round { time: Time::from_micros(self.0 >> 1), number: self.0 as u32 & 1 }
    }
}

#[derive(Default)]
pub(in crate::engine::space) struct Foregone {
    /// Each with its part of the changes.
    rounds: Vec<(RoundKey, Range<u32>)>,
    pub(super) changes: Vec<CellChange>,
    /// How many rounds have been collected. A rollback sets it back.
    pub collected: usize,
}

impl Foregone {
    pub(super) fn clear(&mut self) {
        debug_assert_eq!(self.collected, self.rounds.len());
        self.rounds.clear();
        self.changes.clear();
        self.collected = 0;
    }

    /// Ends a round, whose changes start at `first_change`.
    #[inline(always)]
    pub(super) fn add(&mut self, time: Tick, is_second: bool, first_change: usize) {
        let key = RoundKey(time.0 << 1 | u64::from(is_second));
        let round = (key, first_change as u32..self.changes.len() as u32);
        if is_second {
            self.rounds.insert(self.rounds.partition_point(|other| other.0 < key), round);
        } else {
            self.rounds.push(round);
        }
    }

    #[inline]
    pub fn next_time(&self) -> Tick {
        self.rounds.get(self.collected).map_or(Tick::NEVER, |round| Tick(round.0.0 >> 1))
    }

    /// The changes of the next round, if that is at this time.
    #[inline]
    pub fn collect(&mut self, now: Tick) -> Option<&[CellChange]> {
        (self.next_time() == now).then(|| {
            let Range { start, end } = self.rounds[self.collected].1;
            self.collected += 1;
            &self.changes[start as usize..end as usize]
        })
    }

    pub(super) fn last(&self) -> Option<RoundKey> {
        self.rounds[self.collected..].last().map(|round| round.0)
    }

    pub(super) fn skip_all(&mut self) -> impl ExactSizeIterator<Item = RoundKey> {
        let first = std::mem::replace(&mut self.collected, self.rounds.len());
        self.rounds[first..].iter().map(|round| round.0)
    }
}
