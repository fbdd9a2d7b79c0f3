//! How a run was executed.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Which ways the engine took through the rounds of cell spaces, summed over the nodes.
///
/// Unlike the counts of [`Statistics`](crate::Statistics), these depend on the threads, on the nodes
/// and on the machine's speed. No result does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Execution {
    /// Small rounds that were evaluated many to a batch.
    pub batched_rounds: u64,
    /// Rounds that were taken several to a visit of a local store.
    pub patch_rounds: u64,
    /// Those visits, each counted once for all the patches of a space.
    pub patch_visits: u64,
    /// Windows of small rounds in which several threads had some to run.
    pub shared_windows: u64,
    /// Large rounds that threads evaluated side by side.
    pub shared_rounds: u64,
    /// How often speculation within a node was undone.
    pub conflicts: u64,
    /// The wall-clock time in which threads worked side by side.
    pub shared_time: Duration,
}

impl std::ops::AddAssign for Execution {
    #[inline]
    fn add_assign(&mut self, other: Execution) {
        self.batched_rounds += other.batched_rounds;
        self.patch_rounds += other.patch_rounds;
        self.patch_visits += other.patch_visits;
        self.shared_rounds += other.shared_rounds;
        self.shared_windows += other.shared_windows;
        self.conflicts += other.conflicts;
        self.shared_time += other.shared_time;
    }
}
