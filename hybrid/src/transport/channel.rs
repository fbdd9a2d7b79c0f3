//! Ranks that are threads of one process.

use super::{Host, Transport};
use crate::Rank;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;
use std::time::Duration;

/// Waking a sleeping thread is slow, so a rank with a core to itself stays awake this long.
const AWAKE: Duration = Duration::from_millis(10);
const LONGEST_SLEEP: Duration = Duration::from_millis(1);

type Packet = (Rank, Vec<u8>);

/// One rank's end of an in-process network.
#[derive(Debug)]
pub struct Channel {
    rank: Rank,
    peers: Arc<[Sender<Packet>]>,
    incoming: Receiver<Packet>,
    /// The packet that ended a sleep.
    first: Option<Packet>,
    oversubscribed: bool,
}

impl Channel {
    /// The ends of a network of `size` ranks, in order. Each is to be moved to its own thread.
    pub fn mesh(size: usize) -> Vec<Self> {
        let (peers, ends): (Vec<_>, Vec<_>) = (0..size).map(|_| channel()).unzip();
        let peers: Arc<[_]> = peers.into();
        let oversubscribed = thread::available_parallelism().is_ok_and(|cores| size > cores.get());
        let end = |(rank, incoming)| Self {
            rank,
            peers: Arc::clone(&peers),
            incoming,
            first: None,
            oversubscribed,
        };
        Rank::all(size).zip(ends).map(end).collect()
    }
}

impl Transport for Channel {
    fn rank(&self) -> Rank {
        self.rank
    }

    fn size(&self) -> usize {
        self.peers.len()
    }

    fn host(&self) -> Host {
        Host::shared_by_all(self.rank, self.size())
    }

    fn send(&mut self, to: Rank, packet: Vec<u8>) {
        // A rank that has left has already said why.
        let _ = self.peers[to.index()].send((self.rank, packet));
    }

    fn receive(&mut self) -> Option<Packet> {
        self.first.take().or_else(|| self.incoming.try_recv().ok())
    }

    fn wait(&mut self, idle: Duration) {
        if idle < AWAKE && !self.oversubscribed {
            thread::yield_now();
        } else if self.first.is_none() {
            self.first = self.incoming.recv_timeout(LONGEST_SLEEP).ok();
        }
    }
}
