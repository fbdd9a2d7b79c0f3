//! What a run gives back.

use crate::Stamp;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// How a run ended. All but the statistics are the same on every rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// Why it ended.
    pub ending: Ending,
    /// Every node has taken all its steps before this stamp and no other, and has no history.
    /// No message is in flight. After a pause or a stop it is the start of a time.
    pub cut: Stamp,

    /// This node's counts for this run.
    pub statistics: Statistics,
}

/// Why a run ended. Where several reasons hold, it is the first listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    /// [`Observer::stops_after`](crate::Observer::stops_after) said so.
    Stopped,
    /// Nothing is due on any node. The cut is [`Options::until`](crate::Options::until).
    Quiet,
    /// It reached [`Options::until`](crate::Options::until).
    Bound,
    /// [`Observer::wants_pause`](crate::Observer::wants_pause) said so.
    Paused,
}

macro_rules! statistics {
    ($($(#[$doc:meta])* $name:ident: $type:ty,)*) => {
        /// What one node did. Adding sums the counts and keeps the higher peak.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        pub struct Statistics {
            $($(#[$doc])* pub $name: $type,)*
            /// The most bytes of history held: the node's, and what was kept to roll it back.
            pub peak_history: usize,
        }

        impl std::ops::AddAssign for Statistics {
            fn add_assign(&mut self, other: Self) {
                $(self.$name += other.$name;)*
                self.peak_history = self.peak_history.max(other.peak_history);
            }
        }
    };
}

statistics! {
    /// Steps that stand.
    steps_committed: u64,
    /// Steps taken back by a rollback or a stop.
    steps_undone: u64,
    /// Steps repeated to get from a save point to the stamp of a rollback.
    steps_coasted: u64,
    /// Events of the steps that stand, as given to [`Turn::count_events`](crate::Turn::count_events).
    events_committed: u64,
    /// Events of the steps taken back.
    events_undone: u64,
    /// Rollbacks caused by a late batch.
    primary_rollbacks: u64,
    /// Rollbacks caused by an anti-message.
    secondary_rollbacks: u64,
    /// Batches sent, cancelled ones included.
    messages: u64,
    /// Anti-messages sent.
    anti_messages: u64,
    /// Batches that lazy cancellation let stand.
    lazy_hits: u64,
    /// Batches that lazy cancellation held and then cancelled.
    lazy_misses: u64,
    /// Save points marked.
    states_saved: u64,
    /// Promises sent with no batch to carry them.
    null_messages: u64,
    /// GVT rounds, which under `glm` are also the lookahead manager's.
    gvt_rounds: u64,
    /// Time spent freeing history.
    fossil_time: Duration,
    /// Time in which no step was allowed, or none was due.
    waiting_time: Duration,
    /// Packets of every kind given to the transport.
    packets_sent: u64,
    /// The bytes of those packets.
    bytes_sent: u64,
}
