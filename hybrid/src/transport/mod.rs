//! The network, as the protocols see it.

mod channel;
mod launcher;
#[cfg(feature = "mpi")]
mod mpi;

#[cfg(feature = "mpi")]
pub use self::mpi::Mpi;
pub use channel::Channel;
pub use launcher::Launcher;

use crate::Rank;
use std::time::{Duration, Instant};

/// Carries packets between ranks: whole, once each, and in order between any two ranks.
pub trait Transport: Send {
    /// This rank.
    fn rank(&self) -> Rank;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// This rank's place among those that share its machine.
    fn host(&self) -> Host;

    /// Sends to another rank without waiting for it. A rank that has left never gets the packet.
    fn send(&mut self, to: Rank, packet: Vec<u8>);

    /// A packet that has arrived, and its sender, if there is one.
    fn receive(&mut self) -> Option<(Rank, Vec<u8>)>;

    /// Gives the processor away, for about a millisecond at most. The rank has had nothing to do
    /// for `idle`.
    fn wait(&mut self, idle: Duration);

    /// The clock by which polls and GVT rounds are paced.
    fn now(&self) -> Instant {
        Instant::now()
    }
}

/// The ranks on one machine, from which each can choose cores that the others leave alone.
///
/// A launcher may have bound each rank to cores of its own already. The caller can tell by
/// exchanging affinity masks among `ranks`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Host {
    /// The ranks on this machine, in order.
    pub ranks: Vec<Rank>,
    /// This rank's place in `ranks`.
    pub index: usize,
}

impl Host {
    pub(crate) fn shared_by_all(rank: Rank, size: usize) -> Self {
        Self { ranks: Rank::all(size).collect(), index: rank.index() }
    }
}
