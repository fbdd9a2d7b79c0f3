//! A rank's membership of a cluster: keeping operations apart, and failing together.

use crate::run::{Run, Window};
use crate::{Error, Host, Node, Observer, Options, Outcome, Rank, Transport};
use std::collections::VecDeque;
use std::time::Instant;

/// Each packet ends with the number of the operation that it belongs to, or with this.
pub(crate) const FAILURE: u32 = u32::MAX;

/// What a poll of a state machine came to.
pub(crate) enum Poll<T> {
    Busy,
    /// Nothing can be done until a packet arrives.
    Idle,
    Done(T),
}

/// One rank's handle on the cluster.
///
/// Every rank must call the same operations in the same order, and end with
/// [`finish`](Self::finish). A rank that cannot go on calls [`fail`](Self::fail) instead. One that
/// drops its handle, as in a panic, fails too, so nobody waits for it for ever.
pub struct Cluster {
    transport: Box<dyn Transport>,
    operation: u32,
    /// Packets from ranks that were already in a later operation.
    early: Vec<(u32, Rank, Vec<u8>)>,
    /// Those of them that belong to the present one.
    due: VecDeque<(Rank, Vec<u8>)>,
    failure: Option<Error>,
    finished: bool,
    /// As the last run left it. To learn it again after each pause would cost many rollbacks.
    pub(crate) window: Window,
}

impl Cluster {
    /// Joins the cluster at the other ends of `transport`, without waiting for anyone.
    pub fn new(transport: impl Transport + 'static) -> Self {
        Self {
            transport: Box::new(transport),
            operation: 0,
            early: Vec::new(),
            due: VecDeque::new(),
            failure: None,
            finished: false,
            window: Window::new(),
        }
    }

    /// This rank.
    pub fn rank(&self) -> Rank {
        self.transport.rank()
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.transport.size()
    }

    /// The ranks that share this one's machine.
    pub fn host(&self) -> Host {
        self.transport.host()
    }

    /// Runs this rank's node, in step with the others.
    ///
    /// Between runs the nodes may exchange their contents and change their senders and receivers,
    /// and the options may change.
    ///
    /// # Errors
    ///
    /// A fault that commits, an error of the observer, a node that breaks its contract, or the
    /// failure of any rank.
    pub fn run<N: Node>(
        &mut self,
        node: &mut N,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Outcome, Error> {
        let mut run = Run::start(self, node, options)?;
        self.drive(|cluster| run.poll(cluster, node, observer))
    }

    /// Ends the work of every rank, and gives the error to return: the first that this rank knew of.
    pub fn fail(&mut self, message: impl Into<String>) -> Error {
        self.spread(Error::Failed { rank: self.rank(), message: message.into() })
    }

    /// Leaves the cluster, once every rank has come here.
    ///
    /// # Errors
    ///
    /// Some rank failed instead. Rank 0 should mark its files as whole only after `Ok`.
    pub fn finish(mut self) -> Result<(), Error> {
        self.gather(Vec::new())?;
        self.broadcast(Vec::new())?;
        self.finished = true;
        Ok(())
    }

    /// Failures go through rank 0, which passes on only the first.
    fn spread(&mut self, error: Error) -> Error {
        if self.failure.is_none() {
            let mut packet = Vec::new();
            crate::wire::append(&mut packet, &error);
            packet.extend(FAILURE.to_le_bytes());
            if self.rank() == Rank::ROOT {
                self.others().for_each(|to| self.transport.send(to, packet.clone()));
            } else {
                self.transport.send(Rank::ROOT, packet);
            }
        }
        self.failure.get_or_insert(error).clone()
    }

    pub(crate) fn others(&self) -> impl Iterator<Item = Rank> + use<> {
        let rank = self.rank();
        Rank::all(self.size()).filter(move |&other| other != rank)
    }

    pub(crate) fn now(&self) -> Instant {
        self.transport.now()
    }

    pub(crate) fn begin_operation(&mut self) -> Result<(), Error> {
        self.operation = (self.operation + 1) % FAILURE;
        let due = self.early.extract_if(.., |packet| packet.0 == self.operation);
        self.due = due.map(|(_, from, packet)| (from, packet)).collect();
        self.failure.clone().map_or(Ok(()), Err)
    }

    pub(crate) fn send(&mut self, to: Rank, mut packet: Vec<u8>) {
        packet.reserve_exact(size_of::<u32>());
        packet.extend(self.operation.to_le_bytes());
        self.transport.send(to, packet);
    }

    /// A packet of the present operation.
    pub(crate) fn receive(&mut self) -> Result<Option<(Rank, Vec<u8>)>, Error> {
        if let Some(packet) = self.due.pop_front() {
            return Ok(Some(packet));
        }
        while let Some((from, mut packet)) = self.transport.receive() {
            let Some((body, operation)) = open(&packet) else {
                return Err(self.fail(crate::wire::unreadable(from)));
            };
            if operation == FAILURE {
                return Err(match postcard::from_bytes(body) {
                    Ok(error) => self.spread(error),
                    Err(_) => self.fail(crate::wire::unreadable(from)),
                });
            }
            packet.truncate(body.len());
            if operation == self.operation {
                return Ok(Some((from, packet)));
            }
            self.early.push((operation, from, packet));
        }
        Ok(None)
    }

    /// Polls a state machine to its end, giving the processor away while it is idle.
    pub(crate) fn drive<T>(
        &mut self,
        mut poll: impl FnMut(&mut Self) -> Result<Poll<T>, Error>,
    ) -> Result<T, Error> {
        let mut idle_since = None;
        loop {
            match poll(self)? {
                Poll::Done(result) => return Ok(result),
                Poll::Busy => idle_since = None,
                Poll::Idle => {
                    let now = self.now();
                    self.transport.wait(now - *idle_since.get_or_insert(now));
                }
            }
        }
    }
}

/// Splits a packet into its body and the number of its operation.
pub(crate) fn open(packet: &[u8]) -> Option<(&[u8], u32)> {
    packet.split_last_chunk().map(|(body, number)| (body, u32::from_le_bytes(*number)))
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if !self.finished {
            self.fail("a node ended before its work was done");
        }
    }
}
