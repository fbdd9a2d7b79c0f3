//! How a run is synchronised, and how far it goes.

use crate::Stamp;
use serde::{Deserialize, Serialize};
use std::num::NonZeroU32;

/// How a node decides that it may take a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Protocol {
    /// Lightweight Time Warp: as `Cmb`, and then on past what is safe, within an adaptive window.
    #[default]
    Ltw,
    /// Global lookahead manager: up to the earliest stamp at which any node could send.
    Glm,
    /// Chandy, Misra and Bryant: up to what the node's senders have promised in null messages.
    /// GVT rounds carry it over idle gaps and zero lookahead.
    Cmb,
}

/// When Time Warp cancels the messages of steps that it has undone. Either way a rollback costs at
/// most one anti-message for each destination.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cancellation {
    /// At once.
    #[default]
    Aggressive,
    /// From the first one to each destination that is not sent again with the same bytes.
    Lazy,
}

/// The settings of one run. Every rank must give the same, which is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Options {
    /// The protocol.
    pub protocol: Protocol,
    /// Only steps before this stamp are taken. [`Stamp::after`] includes a whole time.
    ///
    /// If it falls within a time, the batches that bear it are given to their nodes as the run ends.
    pub until: Stamp,
    /// The way of cancelling, under Time Warp.
    pub cancellation: Cancellation,
    /// The steps from one save point to the next. A rollback coasts forward from the last one.
    pub save_every: NonZeroU32,
    /// The bytes of history at which a node waits for GVT. It is checked at each save point, and a
    /// step at GVT is always allowed, so the run ends under any limit.
    pub memory_limit: Option<usize>,
    /// The bytes of output not yet consumed and of batches sent since GVT at which a node waits.
    /// Rank 0 holds about this much for each rank, at most.
    pub backlog_limit: usize,
    /// Whether [`Observer::stops_after`](crate::Observer::stops_after) is asked. Every step is then
    /// recorded until rank 0 has seen its time, under every protocol.
    pub stoppable: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            protocol: Protocol::default(),
            until: Stamp::NEVER,
            cancellation: Cancellation::default(),
            save_every: NonZeroU32::MIN,
            memory_limit: None,
            backlog_limit: 4 << 20,
            stoppable: false,
        }
    }
}
