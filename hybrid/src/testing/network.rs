//! A network in one thread, with a clock of its own and seeded delays.

use crate::wire::{self, Frame};
use crate::{Host, Rank, Stamp, Transport};
use fastrand::Rng;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

struct Packet {
    arrival: Instant,
    bytes: Vec<u8>,
    /// The least stamp of its messages and anti-messages.
    earliest: Stamp,
}

struct Link {
    packets: VecDeque<Packet>,
    longest_delay: Duration,
}

pub(super) struct Network {
    pub rng: Rng,
    pub now: Instant,
    /// By receiver, then sender.
    links: Vec<Vec<Link>>,
}

impl Network {
    pub fn new(seed: u64, size: usize) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut link = |_| Link {
            packets: VecDeque::new(),
            longest_delay: Duration::from_micros(1 << rng.u32(0..9)),
        };
        let links = (0..size).map(|_| (0..size).map(&mut link).collect()).collect();
        Self { rng, now: Instant::now(), links }
    }

    /// A seeded duration, up to `longest`.
    pub fn draw(&mut self, longest: Duration) -> Duration {
        Duration::from_nanos(self.rng.u64(..=longest.as_nanos() as u64))
    }

    /// The least stamp on its way to `to`.
    pub fn earliest_in_flight(&self, to: Rank) -> Stamp {
        let packets = self.links[to.index()].iter().flat_map(|link| &link.packets);
        packets.map(|packet| packet.earliest).fold(Stamp::NEVER, Stamp::min)
    }

    pub fn is_empty(&self) -> bool {
        self.links.iter().flatten().all(|link| link.packets.is_empty())
    }

    /// The first arrival that lies ahead.
    pub fn next_arrival(&self) -> Option<Instant> {
        let heads = self.links.iter().flatten().filter_map(|link| link.packets.front());
        heads.map(|packet| packet.arrival).filter(|&arrival| arrival > self.now).min()
    }
}

/// Only one thread takes it. Ranks still send as a failed assertion unwinds.
pub(super) fn lock(network: &Mutex<Network>) -> MutexGuard<'_, Network> {
    network.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct End {
    pub rank: Rank,
    pub network: Arc<Mutex<Network>>,
}

impl Transport for End {
    fn rank(&self) -> Rank {
        self.rank
    }

    fn size(&self) -> usize {
        lock(&self.network).links.len()
    }

    fn host(&self) -> Host {
        Host::shared_by_all(self.rank, self.size())
    }

    fn send(&mut self, to: Rank, bytes: Vec<u8>) {
        let network = &mut *lock(&self.network);
        let (to, from) = (to.index(), self.rank.index());
        let arrival = network.now + network.draw(network.links[to][from].longest_delay);
        let earliest = earliest_stamp(&bytes, self.rank);
        network.links[to][from].packets.push_back(Packet { arrival, bytes, earliest });
    }

    fn receive(&mut self) -> Option<(Rank, Vec<u8>)> {
        let network = &mut *lock(&self.network);
        let links = &mut network.links[self.rank.index()];
        let (size, first) = (links.len(), network.rng.usize(..links.len()));
        let has_arrived =
            |link: &Link| link.packets.front().is_some_and(|p| p.arrival <= network.now);
        let from = (first..first + size).map(|i| i % size).find(|&i| has_arrived(&links[i]))?;
        Some((Rank(from as u32), links[from].packets.pop_front()?.bytes))
    }

    fn wait(&mut self, _idle: Duration) {
        unreachable!("the simulator polls every rank itself");
    }

    fn now(&self) -> Instant {
        let network = &mut *lock(&self.network);
        let passed = network.draw(Duration::from_micros(4));
        network.now += passed;
        network.now
    }
}

fn earliest_stamp(packet: &[u8], from: Rank) -> Stamp {
    let (mut frames, operation) = crate::cluster::open(packet).expect("a packet has a number");
    let mut earliest = Stamp::NEVER;
    while operation != crate::cluster::FAILURE && !frames.is_empty() {
        if let Frame::Message { stamp, .. } | Frame::Cancel { first: stamp } =
            wire::take_frame(&mut frames, from).expect("a run sends frames")
        {
            earliest = earliest.min(stamp);
        }
    }
    earliest
}
