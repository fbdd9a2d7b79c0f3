//! How a list of jobs is cut into shares and tickets.

use std::ops::Range;

/// The bits of a `finished` word. A queue also holds this many without growing.
const MOST_TICKETS: usize = u64::BITS as usize;

/// Names a ticket within a run.
#[derive(Clone, Copy)]
pub(super) struct TicketId {
    pub(super) share: u32,
    pub(super) slot: u32,
}

impl TicketId {
    pub(super) fn bit(self) -> u64 {
        1 << self.slot
    }
}

/// A partition of `0..jobs`: no two tickets have a job in common, and none is empty.
#[derive(Clone, Copy)]
pub(super) struct Deal {
    jobs: usize,
    shares: usize,
}

impl Deal {
    pub(super) fn new(jobs: usize, threads: usize) -> Deal {
        Deal { jobs, shares: threads.min(jobs) }
    }

    pub(super) fn shares(self) -> usize {
        self.shares
    }

    /// A share's tickets, in the order of their jobs.
    pub(super) fn tickets(self, share: usize) -> impl DoubleEndedIterator<Item = TicketId> {
        let count = part(0..self.jobs, share, self.shares).len().min(MOST_TICKETS);
        (0..count as u32).map(move |slot| TicketId { share: share as u32, slot })
    }

    pub(super) fn jobs(self, ticket: TicketId) -> Range<usize> {
        let share = part(0..self.jobs, ticket.share as usize, self.shares);
        let tickets = share.len().min(MOST_TICKETS);
        part(share, ticket.slot as usize, tickets)
    }
}

/// One of `count` consecutive parts, whose lengths differ by at most 1.
fn part(whole: Range<usize>, index: usize, count: usize) -> Range<usize> {
    let (length, longer) = (whole.len() / count, whole.len() % count);
    let start = |index: usize| whole.start + index * length + index.min(longer);
    start(index)..start(index + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tickets_cover_each_job_once_and_in_order() {
        for threads in 1..10 {
            for jobs in (0..700).chain([100_003]) {
                let deal = Deal::new(jobs, threads);
                let tickets = || (0..deal.shares()).flat_map(|share| deal.tickets(share));
                assert!(tickets().flat_map(|ticket| deal.jobs(ticket)).eq(0..jobs));
                assert!(tickets().all(|ticket| ticket.slot < 64 && !deal.jobs(ticket).is_empty()));
            }
        }
    }
}
