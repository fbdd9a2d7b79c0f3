//! Rank 0's side of a GVT round: from a report of every node to one verdict.
//!
//! Nodes report when it suits them and never stop for a round. The reports form a cut, and
//! [`Transit`] bounds the messages that cross it.

mod horizon;
mod merge;
mod transit;

use crate::wire::{End, Report, Verdict};
use crate::{Ending, Error, Observer, Options, Rank, Stamp};
use horizon::Horizon;
use merge::Merge;
use transit::Transit;

#[derive(Clone, Copy, PartialEq)]
enum Pause {
    Unwanted,
    /// Nodes are held for a round, so that their reports show how far any of them has gone.
    Holding,
    At(Stamp),
}

pub(crate) struct Manager {
    options: Options,
    reports: Vec<(Rank, Report)>,
    size: usize,
    transit: Transit,
    merge: Merge,
    horizon: Horizon,
    pause: Pause,
    gvt: Stamp,
    safe: Stamp,
}

impl Manager {
    pub fn new(size: usize, options: Options) -> Self {
        Self {
            options,
            reports: Vec::new(),
            size,
            transit: Transit::default(),
            merge: Merge::new(size, options.stoppable),
            horizon: Horizon::default(),
            pause: Pause::Unwanted,
            gvt: Stamp::ZERO,
            safe: Stamp::ZERO,
        }
    }

    pub fn take(&mut self, from: Rank, mut report: Report) {
        self.merge.add(from, std::mem::take(&mut report.output));
        self.reports.push((from, report));
    }

    /// Rank 0 reports last, so that its report is never stale.
    pub fn awaits_only_root(&self) -> bool {
        self.reports.len() + 1 == self.size
    }

    pub fn decide(&mut self, observer: &mut dyn Observer) -> Result<Verdict, String> {
        self.check_agreement()?;
        let in_transit = self.transit.earliest(&self.reports);
        self.gvt = self.gvt.max(self.least(|report| report.next).min(in_transit));
        let earliest_message = self.least(|report| report.earliest_message).min(in_transit);
        self.safe = self.safe.max(earliest_message).max(self.gvt);
        self.steer_pause();

        let bound = match self.pause {
            Pause::At(cut) => cut.min(self.options.until),
            _ => self.options.until,
        };
        let done = self.least(|report| report.done);
        let consumed = done.min(self.gvt).min(bound);
        let end = if let Some(ticks) = self.merge.release(consumed, observer)? {
            Some(Ok(End { ending: Ending::Stopped, cut: Stamp::after(ticks) }))
        } else {
            // The first round knows nothing yet, not even where an earlier run ended.
            if Stamp::ZERO < consumed && consumed < Stamp::NEVER {
                observer.progress(consumed);
            }
            if consumed == bound {
                Some(Ok(self.end_at(bound)))
            } else {
                self.committed_fault(consumed).map(Err)
            }
        };
        let horizon = self.horizon.follow(self.gvt).min(bound);
        let horizon = if self.pause == Pause::Holding { Stamp::ZERO } else { horizon };
        self.reports.clear();
        Ok(Verdict { gvt: self.gvt, safe: self.safe, consumed, horizon, end })
    }

    fn least(&self, stamp: impl Fn(&Report) -> Stamp) -> Stamp {
        self.reports.iter().map(|(_, report)| stamp(report)).fold(Stamp::NEVER, Stamp::min)
    }

    fn check_agreement(&self) -> Result<(), String> {
        for (rank, report) in &self.reports {
            let Some(options) = report.options else { return Ok(()) };
            if options != self.options {
                return Err(format!("{rank} runs with other options than rank 0"));
            }
        }
        transit::check_links(&self.reports)
    }

    fn steer_pause(&mut self) {
        match self.pause {
            Pause::Unwanted if self.reports.iter().any(|(_, report)| report.wants_pause) => {
                self.pause = Pause::Holding;
            }
            Pause::Holding => {
                let last_ticks =
                    self.reports.iter().filter_map(|(_, report)| report.last_ticks).max();
                // Every run takes at least one time, so that pauses cannot starve a simulation.
                let furthest = Stamp::after(last_ticks.unwrap_or(self.gvt.ticks));
                self.pause = Pause::At(furthest.max(self.gvt.round_up()));
            }
            _ => {}
        }
    }

    fn end_at(&self, bound: Stamp) -> End {
        let until = self.options.until;
        let (ending, cut) = match (self.gvt == Stamp::NEVER, self.gvt >= until) {
            (true, _) => (Ending::Quiet, until),
            (false, true) => (Ending::Bound, until),
            (false, false) => (Ending::Paused, bound),
        };
        End { ending, cut }
    }

    /// The fault at `stamp`, once every node has either passed that step or failed in it.
    fn committed_fault(&self, stamp: Stamp) -> Option<Error> {
        let held = self.reports.iter().filter(|(_, report)| report.done == stamp);
        let faults: Option<Vec<_>> =
            held.map(|(rank, report)| Some((*rank, report.fault.as_ref()?))).collect();
        let (rank, fault) = faults?.into_iter().min_by_key(|(rank, fault)| (fault.key, *rank))?;
        Some(Error::Fault { rank, stamp, fault: fault.clone() })
    }
}
