//! Drives every rank of a cluster from one thread, in a seeded order.

use super::network::{End, Network, lock};
use crate::cluster::Poll;
use crate::run::Run;
use crate::{Cluster, Error, Node, Observer, Options, Outcome, Rank, Stamp};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// This many polls with no gain in GVT count as a deadlock or a livelock.
const MOST_FRUITLESS_POLLS: u32 = 200_000;
const POLLS_PER_STALL: u32 = 50;
const LONGEST_STALL: Duration = Duration::from_micros(600);

/// A cluster whose packets are delayed and interleaved, and whose ranks stall, as a seed decides.
pub struct Simulator {
    network: Arc<Mutex<Network>>,
    clusters: Vec<Cluster>,
}

impl Simulator {
    /// A cluster of `size` ranks. The same seed gives the same schedule.
    pub fn new(seed: u64, size: usize) -> Self {
        let network = Arc::new(Mutex::new(Network::new(seed, size)));
        let join = |rank| Cluster::new(End { rank, network: Arc::clone(&network) });
        Self { clusters: Rank::all(size).map(join).collect(), network }
    }

    /// Does [`Cluster::run`] on every rank, each with its node and observer, and gives each result.
    ///
    /// # Panics
    ///
    /// If GVT or a rank's safe stamp passes a message in flight, if a step before GVT is due, if GVT
    /// stops moving, or if a run that succeeds leaves a packet or history behind.
    pub fn run<N: Node>(
        &mut self,
        nodes: &mut [N],
        options: &Options,
        observers: &mut [impl Observer],
    ) -> Vec<Result<Outcome, Error>> {
        let size = self.clusters.len();
        assert!(
            nodes.len() == size && observers.len() == size,
            "one node and observer for each rank"
        );
        let start = |(cluster, node)| Run::start(cluster, node, options);
        let mut runs: Vec<_> = self.clusters.iter_mut().zip(&*nodes).map(start).collect();
        let mut results: Vec<_> =
            runs.iter().map(|run| run.as_ref().err().cloned().map(Err)).collect();
        let mut stalled_until = vec![lock(&self.network).now; size];
        let (mut gvt, mut fruitless_polls, mut idle_polls) = (Stamp::ZERO, 0, 0);

        while results.iter().any(Option::is_none) {
            fruitless_polls += 1;
            assert!(fruitless_polls < MOST_FRUITLESS_POLLS, "GVT is stuck at {gvt}");
            let i = self.choose_rank(idle_polls > size);
            idle_polls = idle_polls % (size + 1) + 1;
            let (Ok(run), None) = (&mut runs[i], &results[i]) else { continue };
            if stalled_until[i] > lock(&self.network).now {
                continue;
            }
            match run.poll(&mut self.clusters[i], &mut nodes[i], &mut observers[i]) {
                Ok(Poll::Idle) => continue,
                Ok(Poll::Busy) => idle_polls = 0,
                Ok(Poll::Done(outcome)) => results[i] = Some(Ok(outcome)),
                Err(error) => results[i] = Some(Err(error)),
            }
            let network = &mut *lock(&self.network);
            if network.rng.u32(..POLLS_PER_STALL) == 0 {
                stalled_until[i] = network.now + network.draw(LONGEST_STALL);
            }
            let Some(beliefs) = run.beliefs(&nodes[i]).filter(|_| results[i].is_none()) else {
                continue;
            };
            if beliefs.gvt > gvt {
                (gvt, fruitless_polls) = (beliefs.gvt, 0);
            }
            assert!(gvt <= beliefs.next, "GVT passed a step of rank {i}");
            for to in Rank::all(size) {
                let in_flight = network.earliest_in_flight(to);
                assert!(gvt <= in_flight, "GVT passed a message to {to}");
                assert!(
                    to.index() != i || beliefs.safe <= in_flight,
                    "{to} feels safe past a message"
                );
            }
        }
        if results.iter().flatten().all(Result::is_ok) {
            assert!(lock(&self.network).is_empty(), "a packet outlived the run");
            assert!(nodes.iter().all(|node| node.history_bytes() == 0), "history outlived the run");
        }
        results.into_iter().flatten().collect()
    }

    fn choose_rank(&self, all_seem_idle: bool) -> usize {
        let network = &mut *lock(&self.network);
        if all_seem_idle {
            network.now = network.next_arrival().unwrap_or(network.now + LONGEST_STALL / 8);
        }
        network.rng.usize(..self.clusters.len())
    }
}
