//! One rank's side of a run: a state machine that never blocks.
//!
//! Each poll takes in what has arrived, rolls back if it must, frees history, takes a slice of
//! steps, and sends. The protocols differ only in whether promises are sent, and in whether steps
//! are taken beyond the safe stamp.

mod history;
mod inbox;
mod outbox;
mod pace;
mod process;
mod rounds;
mod stepping;
mod window;

use crate::cluster::Poll;
use crate::wire::{self, Frame};
use crate::{Cluster, Error, Node, Observer, Options, Outcome, Protocol, Rank, Stamp, Statistics};
use inbox::Inbox;
use outbox::Outbox;
use pace::Pace;
use process::Process;
use rounds::Rounds;
use std::time::Instant;
pub(crate) use window::Window;

/// The promises that a node may make with no step taken here or by a sender, until the next GVT
/// round. More would only creep through an idle gap that the round jumps.
const IDLE_PROMISES: u32 = 2;

/// The earliest of the arrivals that lie in the node's past.
#[derive(Clone, Copy)]
struct Straggler {
    stamp: Stamp,
    is_anti_message: bool,
}

#[cfg(feature = "testing")]
pub(crate) struct Beliefs {
    pub gvt: Stamp,
    pub safe: Stamp,
    pub next: Stamp,
}

pub(crate) struct Run<N: Node> {
    options: Options,
    process: Process<N>,
    outbox: Outbox,
    rounds: Rounds,
    window: Window,
    pace: Pace,
    /// Nothing stamped before this will arrive.
    safe: Stamp,
    straggler: Option<Straggler>,
    waiting_since: Option<Instant>,
    stepped_since_promise: bool,
    idle_promises_left: u32,
    goodbyes: usize,
    closing: bool,
    statistics: Statistics,
}

impl<N: Node> Run<N> {
    pub fn start(cluster: &mut Cluster, node: &N, options: &Options) -> Result<Self, Error> {
        cluster.begin_operation()?;
        let inbox = Inbox::new(&peers(cluster, node.senders())?);
        Ok(Self {
            options: *options,
            safe: inbox.promised(),
            process: Process::new(node, inbox, options),
            outbox: Outbox::new(&peers(cluster, node.receivers())?, options.cancellation),
            rounds: Rounds::new(cluster, options),
            window: cluster.window.emptied(),
            pace: Pace::new(),
            straggler: None,
            waiting_since: None,
            stepped_since_promise: false,
            idle_promises_left: 0,
            goodbyes: 0,
            closing: false,
            statistics: Statistics::default(),
        })
    }

    /// What the simulator checks against the network, until the run starts to close.
    #[cfg(feature = "testing")]
    pub fn beliefs(&self, node: &N) -> Option<Beliefs> {
        let (gvt, safe) = (self.rounds.verdict.gvt, self.safe);
        (!self.closing).then(|| Beliefs { gvt, safe, next: self.process.next(node) })
    }

    pub fn poll(
        &mut self,
        cluster: &mut Cluster,
        node: &mut N,
        observer: &mut dyn Observer,
    ) -> Result<Poll<Outcome>, Error> {
        let mut busy = false;
        while let Some((from, packet)) =
            cluster.receive().map_err(|error| self.first_cause(error))?
        {
            self.read(from, &packet).map_err(|message| cluster.fail(message))?;
            busy = true;
        }
        if !self.closing {
            busy |= self.work(cluster, node, observer).map_err(|message| cluster.fail(message))?;
        }
        if self.closing
            && self.goodbyes == self.process.inbox.senders()
            && let Some(end) = self.rounds.verdict.end.take()
        {
            return Ok(Poll::Done(self.conclude(node, end?)));
        }
        Ok(if busy { Poll::Busy } else { Poll::Idle })
    }

    /// A rank that is quicker to leave after a fault must not hide that fault from the others.
    fn first_cause(&self, failure: Error) -> Error {
        self.rounds.verdict.end.clone().and_then(Result::err).unwrap_or(failure)
    }

    fn read(&mut self, from: Rank, mut packet: &[u8]) -> Result<(), String> {
        while !packet.is_empty() {
            match wire::take_frame(&mut packet, from)? {
                Frame::Message { stamp, batch } => {
                    self.note_arrival(from, stamp, false)?;
                    self.process.inbox.insert(from, stamp, batch)?;
                }
                Frame::Cancel { first } => {
                    self.note_arrival(from, first, true)?;
                    self.process.inbox.cancel(from, first)?;
                }
                Frame::Promise { stamp, fresh } => {
                    self.process.inbox.note_promise(from, stamp)?;
                    self.safe = self.safe.max(self.process.inbox.promised());
                    if fresh {
                        self.idle_promises_left = IDLE_PROMISES;
                    }
                }
                Frame::Report(report) => self.rounds.take_report(from, *report)?,
                Frame::Verdict(verdict) => self.accept(*verdict),
                Frame::Goodbye => self.goodbyes += 1,
            }
        }
        Ok(())
    }

    fn note_arrival(
        &mut self,
        from: Rank,
        stamp: Stamp,
        is_anti_message: bool,
    ) -> Result<(), String> {
        if stamp < self.safe {
            return Err(format!(
                "{from} sent a batch for {stamp}, earlier than a lookahead allowed"
            ));
        }
        if stamp < self.straggler.map_or(self.process.frontier(), |earliest| earliest.stamp) {
            self.straggler = Some(Straggler { stamp, is_anti_message });
        }
        Ok(())
    }

    fn accept(&mut self, verdict: wire::Verdict) {
        self.safe = self.safe.max(verdict.safe);
        self.outbox.drop_before(verdict.gvt);
        self.idle_promises_left = IDLE_PROMISES;
        self.statistics.gvt_rounds += 1;
        self.rounds.accept(verdict);
    }

    /// Does all that needs no further packet, and tells whether there may be more to do.
    fn work(
        &mut self,
        cluster: &mut Cluster,
        node: &mut N,
        observer: &mut dyn Observer,
    ) -> Result<bool, String> {
        if let Some(straggler) = self.straggler.take() {
            self.roll_back(node, straggler)?;
        }
        self.cancel_passed(node);
        self.outbox.flush(cluster, &mut self.statistics);
        if self.rounds.verdict.end.is_some() {
            self.close(cluster, node)?;
            return Ok(true);
        }
        self.collect_fossils(cluster, node);
        let stepped = self.take_slice(cluster, node)?;
        self.promise(node, stepped);
        self.outbox.flush(cluster, &mut self.statistics);

        let pressed = self.window.is_half_used() || self.backlog() > self.options.backlog_limit / 2;
        if !self.rounds.is_report_due(cluster, !stepped || pressed) {
            return Ok(stepped);
        }
        let report = self.report(node, observer);
        if let Some(verdict) =
            self.rounds.submit(cluster, report, observer, &mut self.statistics)?
        {
            self.accept(verdict);
        }
        Ok(true)
    }

    fn promise(&mut self, node: &N, stepped: bool) {
        self.stepped_since_promise |= stepped;
        let fresh = self.stepped_since_promise;
        if self.options.protocol == Protocol::Glm || (!fresh && self.idle_promises_left == 0) {
            return;
        }
        let stamp = self.earliest_message(node, self.safe);
        if self.outbox.promise(stamp, fresh, &mut self.statistics) {
            self.idle_promises_left =
                if fresh { IDLE_PROMISES } else { self.idle_promises_left - 1 };
            self.stepped_since_promise = false;
        }
    }

    /// A lower bound on the stamps that this rank will send, if nothing before `safe` arrives.
    fn earliest_message(&self, node: &N, safe: Stamp) -> Stamp {
        self.process.earliest_send(node, safe).successor().min(self.outbox.first_doubtful())
    }

    fn report(&mut self, node: &N, observer: &mut dyn Observer) -> wire::Report {
        let next = self.process.next(node);
        let done = next.min(self.safe);
        let position = self.process.turn.position;
        wire::Report {
            options: (self.statistics.gvt_rounds == 0).then_some(self.options),
            next,
            earliest_message: self.earliest_message(node, Stamp::NEVER),
            done,
            last_ticks: (position.steps > 0).then_some(position.frontier.ticks),
            sent: self.outbox.take_tallies(),
            received: self.process.inbox.counts(),
            output: self.process.turn.output.take_before(done),
            fault: self.process.fault.clone().filter(|_| next < self.safe),
            wants_pause: observer.wants_pause(),
        }
    }

    /// Brings the node to the cut. Only a stop finds it beyond, and all ranks drop what it sent there.
    fn close(&mut self, cluster: &mut Cluster, node: &mut N) -> Result<(), String> {
        if let Some(Ok(end)) = self.rounds.verdict.end
            && end.cut < self.process.frontier()
        {
            self.process.roll_back(node, end.cut, &mut self.statistics)?;
        }
        if self.process.has_fossils(Stamp::NEVER) {
            self.process.collect_fossils(node, Stamp::NEVER);
        }
        self.outbox.say_goodbye();
        self.outbox.flush(cluster, &mut self.statistics);
        self.end_wait(cluster.now());
        cluster.window = self.window;
        self.closing = true;
        Ok(())
    }

    fn conclude(&mut self, node: &mut N, end: wire::End) -> Outcome {
        self.process.deliver(node, end.cut);
        self.statistics.steps_committed = self.process.turn.position.steps;
        self.statistics.events_committed = self.process.turn.position.events;
        Outcome { ending: end.ending, cut: end.cut, statistics: self.statistics }
    }
}

/// A node's senders or receivers, checked and in order.
fn peers(cluster: &mut Cluster, mut ranks: Vec<Rank>) -> Result<Vec<Rank>, Error> {
    ranks.sort_unstable();
    ranks.dedup();
    match ranks.iter().find(|&&rank| rank == cluster.rank() || rank.index() >= cluster.size()) {
        Some(rank) => Err(cluster.fail(format!("{rank} is not another node of this cluster"))),
        None => Ok(ranks),
    }
}
