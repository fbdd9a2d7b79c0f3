//! Virtual time and the numbering of nodes.

use serde::{Deserialize, Serialize};
use std::fmt;

/// A point of virtual time. Stamps are ordered by `ticks`, then by `step`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stamp {
    /// The simulated time.
    pub ticks: u64,
    /// The place among the steps of that time.
    pub step: u64,
}

impl Stamp {
    /// The first stamp.
    pub const ZERO: Self = Self::at(0);
    /// Later than every step.
    pub const NEVER: Self = Self { ticks: u64::MAX, step: u64::MAX };

    /// The first stamp of a time.
    #[inline]
    pub const fn at(ticks: u64) -> Self {
        Self { ticks, step: 0 }
    }

    /// The first stamp after every step of a time.
    #[inline]
    pub const fn after(ticks: u64) -> Self {
        if ticks == u64::MAX { Self::NEVER } else { Self::at(ticks + 1) }
    }

    /// The next step of the same time. `NEVER` stays `NEVER`.
    #[inline]
    pub const fn successor(self) -> Self {
        Self { ticks: self.ticks, step: self.step.saturating_add(1) }
    }

    /// This stamp if it starts a time, or else the start of the next time.
    pub(crate) const fn round_up(self) -> Self {
        if self.step == 0 { self } else { Self::after(self.ticks) }
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "step {} of tick {}", self.step, self.ticks)
    }
}

/// The number of a node, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Rank(pub u32);

impl Rank {
    /// The rank that computes GVT and receives the output.
    pub const ROOT: Self = Self(0);

    /// Every rank of a cluster of `size`, in order.
    pub fn all(size: usize) -> impl Iterator<Item = Self> {
        (0..).map(Self).take(size)
    }

    /// This rank's place in a list with an entry for each rank.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {}", self.0)
    }
}
