//! One run: lending the caller's jobs to the workers, and getting them back.
//!
//! Two facts make the lending sound.
//!
//! 1. A job has one holder at a time. It belongs to one ticket, a queue gives a ticket to one
//!    thread, and the host touches the job again only after it has seen the ticket finished.
//! 2. No ticket outlives the borrow. [`Crew::run`] neither returns nor unwinds until every
//!    ticket has been finished or taken back.

#![expect(unsafe_code, reason = "threads that outlive a call borrow from it")]

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use super::deal::{Deal, TicketId};
use super::{Crew, HOST};
use crate::WorkerPanic;
use crate::local_store::LocalStore;
use crate::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use crate::sync::{Mutex, lock};

/// After this long, waking the reserves is a small part of a run's cost.
const LONG_RUN: Duration = Duration::from_millis(1);

/// Runs the jobs of a ticket, and never unwinds.
type Work<'a> = dyn Fn(TicketId, &mut LocalStore) + Sync + 'a;

/// The right, and the duty, to run some of the jobs.
pub(super) struct Ticket {
    work: *const Work<'static>,
    id: TicketId,
}

// SAFETY: the pointer stands for a shared reference to something that is `Sync`.
unsafe impl Send for Ticket {}

impl Ticket {
    /// Runs the jobs on a worker, and hands them back through the share's `finished` word.
    pub(super) fn redeem(self, store: &mut LocalStore, finished: &AtomicU64) {
        // SAFETY: the run lasts until the bit below is set (fact 2).
        unsafe { (*self.work)(self.id, store) };
        // Release: all that the jobs read and wrote comes before the host's sight of the bit.
        finished.fetch_or(self.id.bit(), Ordering::Release);
    }
}

/// A mutable slice whose items are held by different threads.
struct Lent<T>(*mut T);

// SAFETY: each item is used by one thread at a time (fact 1), as if it were sent there.
unsafe impl<T: Send> Sync for Lent<T> {}

impl<T> Lent<T> {
    fn item(&self, index: usize) -> *mut T {
        self.0.wrapping_add(index)
    }
}

impl Crew {
    /// Calls `work` with each job on some thread, then `route` with it on this one.
    pub(crate) fn run<T: Send>(
        &mut self,
        jobs: &mut [T],
        store: &mut LocalStore,
        work: impl Fn(&mut T, &mut LocalStore) + Sync,
        mut route: impl FnMut(usize, &mut T),
    ) -> Result<(), WorkerPanic> {
        let deal = Deal::new(jobs.len(), self.queues.len());
        let jobs = Lent(jobs.as_mut_ptr());
        let failed = AtomicBool::new(false);
        let first_panic = Mutex::new(None::<WorkerPanic>);
        let work = |ticket, store: &mut LocalStore| {
            let outcome = deal.jobs(ticket).try_for_each(|index| {
                // SAFETY: the index is within the slice, and this thread has its ticket (fact 1).
                WorkerPanic::catch(index, || work(unsafe { &mut *jobs.item(index) }, store))
            });
            if let Err(panic) = outcome {
                // Relaxed, here and below: the ticket's bit orders this before its routing.
                failed.store(true, Ordering::Relaxed);
                let mut first = lock(&first_panic);
                *first = first.take().filter(|first| first.job < panic.job).or(Some(panic));
            }
        };
        let mut route = |ticket| {
            if !failed.load(Ordering::Relaxed) {
                // SAFETY: the index is within the slice, and its ticket is finished (fact 1).
                deal.jobs(ticket).for_each(|index| route(index, unsafe { &mut *jobs.item(index) }));
            }
        };
        let mut run = Run { crew: self, deal, work: &work };
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| run.complete(store, &mut route))) {
            run.abandon();
            resume_unwind(payload);
        }
        lock(&first_panic).take().map_or(Ok(()), Err)
    }
}

/// The time during which tickets exist.
struct Run<'a> {
    crew: &'a mut Crew,
    deal: Deal,
    work: &'a Work<'a>,
}

impl Run<'_> {
    fn complete(&mut self, store: &mut LocalStore, route: &mut dyn FnMut(TicketId)) {
        let has_reserves = self.crew.shared.mailboxes.len() > self.crew.queues.len();
        let mut call_reserves_at = has_reserves.then(|| Instant::now() + LONG_RUN);
        self.issue_tickets();
        for share in 0..self.deal.shares() {
            while let Some(ticket) = self.take(share) {
                if call_reserves_at.take_if(|time| Instant::now() >= *time).is_some() {
                    let reserves = &self.crew.shared.mailboxes[self.crew.queues.len()..];
                    reserves.iter().for_each(|mailbox| mailbox.post());
                }
                (self.work)(ticket, store);
                route(ticket);
                self.collect(route);
            }
        }
        self.collect_all(route);
    }

    fn issue_tickets(&mut self) {
        // SAFETY: only the lifetime changes, and no ticket outlives the true one (fact 2).
        let work =
            unsafe { std::mem::transmute::<*const Work<'_>, *const Work<'static>>(self.work) };
        let Crew { shared, queues, outstanding, .. } = &mut *self.crew;
        for share in 0..self.deal.shares() {
            // Relaxed: the last run's bits were all seen, and the queue orders this, like the
            // jobs themselves, before whatever the taker of a ticket does.
            shared.shares[share].finished.store(0, Ordering::Relaxed);
            let issue = |id: TicketId| {
                outstanding[share] |= id.bit();
                queues[share].push(Ticket { work, id });
            };
            // The host takes from the back of a queue, and workers from the front. Each goes
            // through its own share in order.
            if share == HOST {
                self.deal.tickets(share).rev().for_each(issue);
            } else {
                self.deal.tickets(share).for_each(issue);
                shared.mailboxes[share].post();
            }
        }
    }

    /// Takes a ticket for the host.
    fn take(&mut self, share: usize) -> Option<TicketId> {
        let ticket = self.crew.queues[share].pop()?.id;
        self.crew.outstanding[share] &= !ticket.bit();
        Some(ticket)
    }

    /// Routes what the workers have finished. Returns whether that was all.
    fn collect(&mut self, route: &mut dyn FnMut(TicketId)) -> bool {
        let Crew { shared, outstanding, .. } = &mut *self.crew;
        let mut all = true;
        for (share, outstanding) in outstanding.iter_mut().enumerate().filter(|(_, o)| **o != 0) {
            // Acquire pairs with `Ticket::redeem`.
            let finished = shared.shares[share].finished.load(Ordering::Acquire);
            while *outstanding & finished != 0 {
                let slot = (*outstanding & finished).trailing_zeros();
                let ticket = TicketId { share: share as u32, slot };
                *outstanding &= !ticket.bit();
                route(ticket);
            }
            all &= *outstanding == 0;
        }
        all
    }

    /// With the queues empty, waits for the tickets that workers hold.
    fn collect_all(&mut self, route: &mut dyn FnMut(TicketId)) {
        while !self.collect(route) {
            self.crew.shared.mailboxes[HOST].receive(self.crew.spin);
        }
    }

    /// Ends the run early, after `route` has panicked.
    fn abandon(&mut self) {
        for share in 0..self.deal.shares() {
            while self.take(share).is_some() {}
        }
        self.collect_all(&mut |_| ());
    }
}
