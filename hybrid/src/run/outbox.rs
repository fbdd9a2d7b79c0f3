//! The links out of a node: what it has sent, its cancellation, and its promises.

use crate::wire::{self, Frame, Sent};
use crate::{Cancellation, Cluster, Rank, Stamp, Statistics};
use std::collections::VecDeque;

struct Message {
    stamp: Stamp,
    size: usize,
    /// Kept only where lazy cancellation may compare it.
    batch: Vec<u8>,
}

struct Link {
    tally: Sent,
    promised: Stamp,
    /// Frames not yet given to the transport.
    packet: Vec<u8>,
    /// Messages of steps that GVT has not passed, in order.
    standing: VecDeque<Message>,
    /// Messages of undone steps that are not cancelled yet, in order.
    doubtful: VecDeque<Message>,
}

impl Link {
    fn post(&mut self, stamp: Stamp, frame: &Frame<'_>) {
        self.tally.count += 1;
        self.tally.earliest = self.tally.earliest.min(stamp);
        wire::append(&mut self.packet, frame);
    }

    /// Cancels all doubtful messages if the first is stamped `through` or earlier, and counts them.
    fn cancel_through(&mut self, through: Stamp, statistics: &mut Statistics) -> u64 {
        let first = self.doubtful.front().map(|message| message.stamp);
        let Some(first) = first.filter(|&first| first <= through) else { return 0 };
        self.post(first, &Frame::Cancel { first });
        statistics.anti_messages += 1;
        self.doubtful.drain(..).len() as u64
    }
}

pub(super) struct Outbox {
    links: Vec<Link>,
    cancellation: Cancellation,
    /// The size of the standing messages.
    backlog: usize,
}

impl Outbox {
    pub fn new(receivers: &[Rank], cancellation: Cancellation) -> Self {
        let link = |&to| Link {
            tally: Sent { to, count: 0, earliest: Stamp::NEVER },
            promised: Stamp::ZERO,
            packet: Vec::new(),
            standing: VecDeque::new(),
            doubtful: VecDeque::new(),
        };
        Self { links: receivers.iter().map(link).collect(), cancellation, backlog: 0 }
    }

    pub fn backlog(&self) -> usize {
        self.backlog
    }

    pub fn send(
        &mut self,
        to: Rank,
        stamp: Stamp,
        batch: Vec<u8>,
        speculative: bool,
        statistics: &mut Statistics,
    ) -> Result<(), String> {
        let place = self.links.binary_search_by_key(&to, |link| link.tally.to);
        let link = &mut self.links
            [place.map_err(|_| format!("{to} is not among this node's receivers"))?];
        if link.standing.back().is_some_and(|last| last.stamp == stamp) {
            return Err(format!("two batches for {to} at {stamp}"));
        }
        if link.doubtful.front().is_some_and(|old| old.stamp == stamp && old.batch == batch) {
            link.doubtful.pop_front();
            statistics.lazy_hits += 1;
        } else {
            statistics.lazy_misses += link.cancel_through(stamp, statistics);
            link.post(stamp, &Frame::Message { stamp, batch: &batch });
            statistics.messages += 1;
        }
        let size = size_of::<Message>() + batch.len();
        let comparable = speculative && self.cancellation == Cancellation::Lazy;
        let batch = if comparable { batch } else { Vec::new() };
        link.standing.push_back(Message { stamp, size, batch });
        self.backlog += size;
        Ok(())
    }

    /// Takes back the messages of the steps at `stamp` and later.
    pub fn roll_back(&mut self, stamp: Stamp, statistics: &mut Statistics) {
        for link in &mut self.links {
            let kept = link.standing.partition_point(|message| message.stamp <= stamp);
            for message in link.standing.drain(kept..).rev() {
                self.backlog -= message.size;
                link.doubtful.push_front(message);
            }
            if self.cancellation == Cancellation::Aggressive {
                link.cancel_through(Stamp::NEVER, statistics);
            }
        }
    }

    /// Cancels what the node has not sent again, given that its next step is at `next`.
    pub fn cancel_passed(&mut self, next: Stamp, statistics: &mut Statistics) {
        for link in &mut self.links {
            statistics.lazy_misses += link.cancel_through(next, statistics);
        }
    }

    /// The least stamp that lazy cancellation may yet put on an anti-message.
    pub fn first_doubtful(&self) -> Stamp {
        let firsts = self.links.iter().filter_map(|link| link.doubtful.front());
        firsts.map(|message| message.stamp).fold(Stamp::NEVER, Stamp::min)
    }

    pub fn drop_before(&mut self, gvt: Stamp) {
        for link in &mut self.links {
            let passed = link.standing.partition_point(|message| message.stamp < gvt);
            self.backlog -=
                link.standing.drain(..passed).map(|message| message.size).sum::<usize>();
        }
    }

    /// Makes a promise on every link where it is news, and tells whether there was one.
    pub fn promise(&mut self, stamp: Stamp, fresh: bool, statistics: &mut Statistics) -> bool {
        let mut made = false;
        for link in self.links.iter_mut().filter(|link| link.promised < stamp) {
            statistics.null_messages += u64::from(link.packet.is_empty());
            wire::append(&mut link.packet, &Frame::Promise { stamp, fresh });
            link.promised = stamp;
            made = true;
        }
        made
    }

    pub fn say_goodbye(&mut self) {
        self.links.iter_mut().for_each(|link| wire::append(&mut link.packet, &Frame::Goodbye));
    }

    /// The counts for a report, from which the least stamps start afresh.
    pub fn take_tallies(&mut self) -> Vec<Sent> {
        let take = |link: &mut Link| {
            let tally = link.tally;
            link.tally.earliest = Stamp::NEVER;
            tally
        };
        self.links.iter_mut().map(take).collect()
    }

    pub fn flush(&mut self, cluster: &mut Cluster, statistics: &mut Statistics) {
        for link in self.links.iter_mut().filter(|link| !link.packet.is_empty()) {
            transmit(cluster, link.tally.to, std::mem::take(&mut link.packet), statistics);
        }
    }
}

pub(super) fn transmit(
    cluster: &mut Cluster,
    to: Rank,
    packet: Vec<u8>,
    statistics: &mut Statistics,
) {
    statistics.packets_sent += 1;
    statistics.bytes_sent += packet.len() as u64;
    cluster.send(to, packet);
}
