//! The ordered merge of what shards have done, and who is told of it.

use std::ops::ControlFlow;

use super::CellChange;
use super::shard::Report;
use super::state::VirtualTime;
use crate::model::{Round, Time};

/// Is told, in order, the rounds that a space has run by itself.
pub(crate) trait Commit {
    /// A round, with its changes by cell and port if those are watched. `Break` refuses it, and the
    /// space then goes back to the end of the round before.
    fn round(&mut self, round: Round, changes: &[CellChange]) -> ControlFlow<()>;
}

/// How far a space may run by itself.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    /// The first round that it may not run, as microseconds and a number.
    pub end: (u64, u32),
    /// It may run no round with this number, at any time.
    pub round_limit: u32,
    /// About so many rounds are enough.
    pub rounds: usize,
    pub is_watched: bool,
}

impl Limit {
    pub(super) fn end(&self) -> VirtualTime {
        VirtualTime { micros: self.end.0, round: self.end.1 }
    }

    /// With an end that is no later than a round.
    pub(super) fn before(self, round: VirtualTime) -> Limit {
        Limit { end: self.end.min((round.micros, round.round)), ..self }
    }

    /// How many rounds, each a delay after the last, may follow one.
    pub(super) fn rounds_after(&self, now: VirtualTime, delay: Time) -> usize {
        let Some(span) = self.end.0.checked_sub(now.micros + 1) else { return 0 };
        let at_this_time = self.round_limit.saturating_sub(now.round + 1);
        span.checked_div(delay.as_micros()).unwrap_or(at_this_time.into()).min(u32::MAX.into())
            as usize
    }
}

/// Moves the changes of one round to the first report, in order.
pub(super) fn merge_round<'a>(mut reports: impl Iterator<Item = &'a mut Report>) {
    if let Some(first) = reports.next() {
        reports.for_each(|report| first.changes.append(&mut report.changes));
        // They come in long ordered runs, which this sort merges.
        first.changes.sort_by_key(|change| (change.cell, change.port));
    }
}

/// Tells the rounds of a window in order, and leaves them in the reports. Returns how many were
/// told, and the round that was refused.
#[inline]
pub(super) fn merge_window(
    reports: &[&Report],
    joined: &mut Vec<CellChange>,
    commit: &mut impl Commit,
) -> (u64, Option<VirtualTime>) {
    let mut rests: smallvec::SmallVec<[Rest; 4]> =
        reports.iter().map(|&report| Rest::new(report)).collect();
    let (mut told, mut last) = (0, None);
    let is_watched = reports.iter().any(|report| !report.changes.is_empty());
    loop {
        // No branch depends on which report is next, since that cannot be predicted.
        let now = rests.iter().fold(u128::MAX, |least, rest| least.min(rest.next));
        if now == u128::MAX {
            return (told, None);
        }
        rests.iter_mut().for_each(|rest| rest.pass(now));
        // A straggler's round stands twice in one report.
        if last.replace(now) == Some(now) {
            continue;
        }
        let now = VirtualTime { micros: (now >> 64) as u64, round: now as u32 };
        let mut changes = &[][..];
        if is_watched {
            joined.clear();
            for own in
                rests.iter_mut().map(|rest| rest.take_changes(now)).filter(|it| !it.is_empty())
            {
                joined.extend_from_slice(std::mem::replace(&mut changes, own));
            }
            let key = |change: &CellChange| (change.cell, change.port);
            if !joined.is_empty() || !changes.is_sorted_by_key(key) {
                joined.extend_from_slice(changes);
                joined.sort_by_key(key);
                changes = joined;
            }
        }
        if commit.round(now.into(), changes).is_break() {
            return (told, Some(now));
        }
        told += 1;
    }
}

/// What is not yet told of one report.
struct Rest<'a> {
    report: &'a Report,
    rounds: usize,
    changes: usize,
    /// The next round as one number, or the greatest if there is none.
    next: u128,
}

impl<'a> Rest<'a> {
    fn new(report: &'a Report) -> Rest<'a> {
        let mut rest = Rest { report, rounds: 0, changes: 0, next: 0 };
        rest.pass(1);
        rest
    }

    #[inline(always)]
    fn pass(&mut self, now: u128) {
        self.rounds += usize::from(self.next == now);
        let key = |time: &VirtualTime| u128::from(time.micros) << 64 | u128::from(time.round);
        self.next = self.report.rounds.get(self.rounds).map_or(u128::MAX, key);
    }

    #[inline]
    fn take_changes(&mut self, now: VirtualTime) -> &'a [CellChange] {
        let count = self.report.change_times[self.changes..]
            .iter()
            .take_while(|&&time| time == now)
            .count();
        self.changes += count;
        &self.report.changes[self.changes - count..self.changes]
    }
}
