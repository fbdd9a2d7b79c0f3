//! A rank's part in GVT rounds: when it reports, and what it was last told.

use super::outbox::transmit;
use crate::gvt::Manager;
use crate::wire::{self, Frame, Report, Verdict};
use crate::{Cluster, Observer, Options, Rank, Stamp, Statistics};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// How often a rank reports when it needs nothing from the round itself.
const INTERVAL: Duration = Duration::from_millis(2);
/// A round costs rank 0 two packets for each rank, so a large cluster has fewer rounds.
const INTERVAL_PER_RANK: Duration = Duration::from_micros(40);

pub(super) struct Rounds {
    pub verdict: Verdict,
    /// Only rank 0 has one.
    manager: Option<Manager>,
    awaiting_verdict: bool,
    last_report: Instant,
    /// For each report with output that is not all consumed: its `done`, and the output's size.
    shipped: VecDeque<(Stamp, usize)>,
    shipped_size: usize,
}

impl Rounds {
    pub fn new(cluster: &Cluster, options: &Options) -> Self {
        Self {
            verdict: Verdict::default(),
            manager: (cluster.rank() == Rank::ROOT).then(|| Manager::new(cluster.size(), *options)),
            awaiting_verdict: false,
            last_report: cluster.now(),
            shipped: VecDeque::new(),
            shipped_size: 0,
        }
    }

    pub fn unconsumed_output(&self) -> usize {
        self.shipped_size
    }

    pub fn is_report_due(&self, cluster: &Cluster, urgent: bool) -> bool {
        let may = self.manager.as_ref().map_or(!self.awaiting_verdict, Manager::awaits_only_root);
        let interval = INTERVAL.max(INTERVAL_PER_RANK * cluster.size() as u32);
        may && (urgent || cluster.now() - self.last_report >= interval)
    }

    pub fn take_report(&mut self, from: Rank, report: Report) -> Result<(), String> {
        self.manager.as_mut().ok_or_else(|| wire::unreadable(from))?.take(from, report);
        Ok(())
    }

    /// Sends this rank's report. That of rank 0 ends the round, and so gives the verdict.
    pub fn submit(
        &mut self,
        cluster: &mut Cluster,
        report: Report,
        observer: &mut dyn Observer,
        statistics: &mut Statistics,
    ) -> Result<Option<Verdict>, String> {
        self.last_report = cluster.now();
        if report.output.len() > 0 {
            self.shipped.push_back((report.done, report.output.size()));
            self.shipped_size += report.output.size();
        }
        let mut packet = Vec::with_capacity(256);
        let Some(manager) = &mut self.manager else {
            wire::append(&mut packet, &Frame::Report(Box::new(report)));
            transmit(cluster, Rank::ROOT, packet, statistics);
            self.awaiting_verdict = true;
            return Ok(None);
        };
        manager.take(Rank::ROOT, report);
        let verdict = manager.decide(observer)?;
        wire::append(&mut packet, &Frame::Verdict(Box::new(verdict.clone())));
        cluster.others().for_each(|to| transmit(cluster, to, packet.clone(), statistics));
        Ok(Some(verdict))
    }

    pub fn accept(&mut self, verdict: Verdict) {
        let consumed = self.shipped.partition_point(|&(done, _)| done <= verdict.consumed);
        self.shipped_size -= self.shipped.drain(..consumed).map(|(_, size)| size).sum::<usize>();
        self.awaiting_verdict = false;
        self.verdict = verdict;
    }
}
