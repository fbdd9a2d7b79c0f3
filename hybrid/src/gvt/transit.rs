//! Mattern's counting of the messages that cross a cut.
//!
//! Links keep their order, so counts take the place of colours: a round's messages on a link have
//! all arrived once the receiver has counted as many as the sender had.

use crate::wire::{Report, Sent};
use crate::{Rank, Stamp};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub(super) struct Transit {
    /// By sender and receiver, the rounds whose messages have not all arrived.
    links: BTreeMap<(Rank, Rank), Vec<Sent>>,
}

impl Transit {
    /// A lower bound on the stamps sent before the sender's report and not received by the receiver's.
    pub fn earliest(&mut self, reports: &[(Rank, Report)]) -> Stamp {
        for (from, report) in reports {
            for sent in report.sent.iter().filter(|sent| sent.earliest < Stamp::NEVER) {
                self.links.entry((*from, sent.to)).or_default().push(*sent);
            }
        }
        for (to, report) in reports {
            for &(from, received) in &report.received {
                if let Some(rounds) = self.links.get_mut(&(from, *to)) {
                    rounds.retain(|sent| sent.count > received);
                }
            }
        }
        self.links.values().flatten().map(|sent| sent.earliest).fold(Stamp::NEVER, Stamp::min)
    }
}

/// Checks that both ends of every link know of it.
pub(super) fn check_links(reports: &[(Rank, Report)]) -> Result<(), String> {
    let (mut outgoing, mut incoming) = (BTreeSet::new(), BTreeSet::new());
    for (rank, report) in reports {
        outgoing.extend(report.sent.iter().map(|sent| (*rank, sent.to)));
        incoming.extend(report.received.iter().map(|&(from, _)| (from, *rank)));
    }
    match outgoing.symmetric_difference(&incoming).next() {
        Some((from, to)) => Err(format!("only one end knows of the link from {from} to {to}")),
        None => Ok(()),
    }
}
