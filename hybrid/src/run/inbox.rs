//! The links into a node, and the batches that it has yet to consume or may consume again.

use crate::{Rank, Stamp};
use std::collections::VecDeque;

struct Link {
    from: Rank,
    received: u64,
    promise: Stamp,
}

pub(super) struct Input {
    pub stamp: Stamp,
    pub from: Rank,
    pub batch: Vec<u8>,
}

pub(super) struct Inbox {
    links: Vec<Link>,
    /// In order of stamp, then sender.
    inputs: VecDeque<Input>,
}

impl Inbox {
    pub fn new(senders: &[Rank]) -> Self {
        let link = |&from| Link { from, received: 0, promise: Stamp::ZERO };
        Self { links: senders.iter().map(link).collect(), inputs: VecDeque::new() }
    }

    pub fn senders(&self) -> usize {
        self.links.len()
    }

    /// The least of the senders' promises.
    pub fn promised(&self) -> Stamp {
        self.links.iter().map(|link| link.promise).fold(Stamp::NEVER, Stamp::min)
    }

    pub fn counts(&self) -> Vec<(Rank, u64)> {
        self.links.iter().map(|link| (link.from, link.received)).collect()
    }

    pub fn note_promise(&mut self, from: Rank, stamp: Stamp) -> Result<(), String> {
        self.link(from).map(|link| link.promise = stamp)
    }

    pub fn insert(&mut self, from: Rank, stamp: Stamp, batch: &[u8]) -> Result<(), String> {
        self.link(from)?.received += 1;
        let place = self.inputs.partition_point(|input| (input.stamp, input.from) < (stamp, from));
        self.inputs.insert(place, Input { stamp, from, batch: batch.to_vec() });
        Ok(())
    }

    pub fn cancel(&mut self, from: Rank, first: Stamp) -> Result<(), String> {
        self.link(from)?.received += 1;
        self.inputs.retain(|input| input.from != from || input.stamp < first);
        Ok(())
    }

    pub fn starting_at(&self, stamp: Stamp) -> impl Iterator<Item = &Input> {
        self.inputs.range(self.count_before(stamp)..)
    }

    /// The least stamp of a batch that is not before `stamp`.
    pub fn first_from(&self, stamp: Stamp) -> Stamp {
        self.inputs.get(self.count_before(stamp)).map_or(Stamp::NEVER, |input| input.stamp)
    }

    pub fn bytes_before(&self, stamp: Stamp) -> usize {
        let inputs = self.inputs.range(..self.count_before(stamp));
        inputs.map(|input| size_of::<Input>() + input.batch.len()).sum()
    }

    pub fn drop_before(&mut self, stamp: Stamp) {
        self.inputs.drain(..self.count_before(stamp));
    }

    fn count_before(&self, stamp: Stamp) -> usize {
        self.inputs.partition_point(|input| input.stamp < stamp)
    }

    fn link(&mut self, from: Rank) -> Result<&mut Link, String> {
        let place = self.links.binary_search_by_key(&from, |link| link.from);
        Ok(&mut self.links
            [place.map_err(|_| format!("{from} is not among this node's senders"))?])
    }
}
