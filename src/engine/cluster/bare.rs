//! Rounds with nothing to tell but that they took place. A sparse model has millions, so a node
//! reports those that it has run ahead in one list, and the first node merges them in bulk.

use crate::engine::space::RoundKey;
use crate::model::Round;

/// It starts an account that has such a list, and no record starts so.
const LIST: u8 = u8::MAX;
const WORD: usize = size_of::<u64>();

/// The account must be empty.
pub(super) fn write(account: &mut Vec<u8>, rounds: &[RoundKey]) {
    account.push(LIST);
    account.extend((rounds.len() as u64).to_le_bytes());
    account.extend(rounds.iter().flat_map(|round| round.0.to_le_bytes()));
}

/// An account's list, and the rest of it.
#[inline]
pub(super) fn split(account: &[u8]) -> (impl Iterator<Item = RoundKey>, &[u8]) {
    let listed = account.strip_prefix(&[LIST]).and_then(<[u8]>::split_first_chunk::<WORD>);
    let (count, rest) =
        listed.map_or((0, account), |(count, rest)| (u64::from_le_bytes(*count), rest));
    let (words, rest) = rest.split_at(rest.len().min((count as usize).saturating_mul(WORD)));
    (words.as_chunks().0.iter().map(|&word| RoundKey(u64::from_le_bytes(word))), rest)
}

/// The rounds that the observer has not yet been told of.
#[derive(Default)]
pub(super) struct BareRounds {
    /// In ordered runs. A round stands once for each node that had it.
    keys: Vec<RoundKey>,
    /// How many were left the last time that they were merged.
    merged: usize,
    /// Those that were reported one by one, which would break the runs up.
    singles: Vec<RoundKey>,
}

impl BareRounds {
    #[inline]
    pub fn add_list(&mut self, rounds: impl Iterator<Item = RoundKey>) {
        self.keys.extend(rounds);
    }

    #[inline]
    pub fn add(&mut self, round: RoundKey) {
        self.singles.push(round);
    }

    /// Whether enough have come to be worth a merge.
    #[inline]
    pub fn are_many(&self) -> bool {
        self.keys.len() + self.singles.len() > 2 * self.merged + 256
    }

    /// Takes out those before a round, in order and each once.
    pub fn take_before(&mut self, end: Option<Round>) -> impl Iterator<Item = Round> {
        self.keys.append(&mut self.singles);
        if self.keys.len() != self.merged {
            self.keys.sort();
            self.keys.dedup();
        }
        let count = self.keys.partition_point(|key| end.is_none_or(|end| key.round() < end));
        self.merged = self.keys.len() - count;
        self.keys.drain(..count).map(RoundKey::round)
    }
}
