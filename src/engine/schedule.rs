//! When each of a list of components is next due.

use serde::{Deserialize, Serialize};

use crate::model::Time;

/// A time, or never, which is later than every time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Due(u64);

impl Due {
    pub const NEVER: Due = Due(u64::MAX);

    #[inline]
    pub fn at(time: Time) -> Due {
        Due(time.as_micros())
    }

    /// It may lie past the latest time that a run can reach.
    #[inline]
    pub fn from_micros(micros: u64) -> Due {
        Due(micros)
    }

    pub fn as_micros(self) -> u64 {
        self.0
    }

    /// The first instant that is later than `time`.
    pub fn after(time: Time) -> Due {
        Due(time.as_micros() + 1)
    }

    #[inline]
    pub fn time(self) -> Option<Time> {
        (self != Due::NEVER).then(|| Time::from_micros(self.0))
    }
}

impl From<Option<Time>> for Due {
    #[inline]
    fn from(time: Option<Time>) -> Due {
        time.map_or(Due::NEVER, Due::at)
    }
}

/// A tournament tree of due times. What is due again at the present time bypasses the tree, so
/// a delay of 0 costs one push.
pub(super) struct Schedule {
    /// Node `n` holds the least of nodes `2n` and `2n + 1`; the second half are the leaves.
    tree: Vec<Due>,
    /// What is due in the next round of `present`, in ascending order.
    again: Vec<u32>,
    present: Due,
}

impl Schedule {
    pub fn new(times: impl ExactSizeIterator<Item = Due>) -> Schedule {
        let leaves = times.len().next_power_of_two();
        let mut tree = vec![Due::NEVER; 2 * leaves];
        tree[leaves..].iter_mut().zip(times).for_each(|(leaf, time)| *leaf = time);
        for node in (1..leaves).rev() {
            tree[node] = tree[2 * node].min(tree[2 * node + 1]);
        }
        Schedule { tree, again: Vec::new(), present: Due::NEVER }
    }

    #[inline]
    pub fn next(&self) -> Due {
        if self.again.is_empty() { self.tree[1] } else { self.present }
    }

    /// Replaces `imminent` with what is due at `now`, in ascending order. Each of them must be
    /// [`set`](Schedule::set) before the next round.
    #[inline]
    pub fn find_imminent(&mut self, now: Time, imminent: &mut Vec<u32>) {
        imminent.clear();
        self.present = Due::at(now);
        if !self.again.is_empty() {
            std::mem::swap(imminent, &mut self.again);
        } else if self.tree[1] == self.present {
            self.gather(1, imminent);
        }
    }

    fn gather(&self, mut node: usize, imminent: &mut Vec<u32>) {
        let leaves = self.tree.len() / 2;
        while node < leaves {
            let [left, right] = [0, 1].map(|side| self.tree[2 * node + side] == self.present);
            if left & right {
                self.gather(2 * node, imminent);
            }
            node = 2 * node + usize::from(right);
        }
        imminent.push((node - leaves) as u32);
    }

    /// Within a round, calls must come in ascending order of `index`.
    #[inline]
    pub fn set(&mut self, index: u32, mut due: Due) {
        if due == self.present {
            debug_assert!(self.again.last().is_none_or(|&last| last < index));
            self.again.push(index);
            due = Due::NEVER;
        }
        self.put(index, due);
    }

    /// Sets a time in the tree itself. After [`unwind`](Schedule::unwind), in any order.
    #[inline]
    pub fn put(&mut self, index: u32, mut due: Due) {
        let mut node = self.tree.len() / 2 + index as usize;
        while node > 0 && self.tree[node] != due {
            self.tree[node] = due;
            due = due.min(self.tree[node ^ 1]);
            node /= 2;
        }
    }

    /// Prepares to go back in time: what is due again joins the tree.
    pub fn unwind(&mut self) {
        while let Some(index) = self.again.pop() {
            self.put(index, self.present);
        }
    }

    /// The first of those that are due at `now`, the time of the last round.
    pub fn first_due_again(&self, now: Time) -> Option<u32> {
        let in_tree =
            || self.tree[self.tree.len() / 2..].iter().position(|&due| due == Due::at(now));
        self.again.first().copied().or_else(|| Some(in_tree()? as u32))
    }
}
