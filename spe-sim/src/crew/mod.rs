//! The workers, and how a list of jobs is shared with them.
//!
//! # Design
//!
//! A run lasts tens of microseconds, and there are thousands a second. So starting one must cost
//! a few cache misses, and the host cannot afford to wait for a worker to wake.
//!
//! The list is cut into a contiguous *share* for each thread, so that a thread meets the same
//! data from run to run, and each share into at most 64 *tickets*. The host fills every share's
//! queue itself, then posts to the workers' mailboxes. A thread takes tickets from its own queue,
//! then from the others. Whoever takes a ticket runs its jobs and sets its bit in the share's
//! `finished` word. The host routes the jobs whose bits it sees, and returns when it has seen all.
//!
//! The host thus waits for tickets, never for workers: the share of a worker that is asleep is
//! stolen. A worker knows nothing of runs. If it wakes late it finds empty queues, or the tickets
//! of a later run, which are as good. It reaches the caller's data only through a ticket, and
//! only until it sets the bit, which is what makes lending that data sound (see [`run`]).
//!
//! Threads beyond the number of cores could only take turns with the others, and waking them
//! would cost more than a short run. These *reserves* have no share, never spin, and are called
//! only into a run that has lasted a while.

mod deal;
mod run;

use std::time::Duration;

use crossbeam_utils::CachePadded;

use self::run::Ticket;
use crate::local_store::LocalStore;
use crate::mailbox::Mailbox;
use crate::placement::Placement;
use crate::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use crate::sync::{Arc, Queue, Stealer, thread};

/// The host's side of a set of running workers.
pub(crate) struct Crew {
    shared: Arc<Shared>,
    /// For each share, the end of its queue that only the host may touch. Share 0 is the host's.
    queues: Vec<Queue<Ticket>>,
    /// For each share, a bit for each ticket that the host has not yet seen finished.
    outstanding: Vec<u64>,
    workers: Vec<thread::JoinHandle<()>>,
    spin: Duration,
}

/// What all the threads reach.
struct Shared {
    shares: Vec<Share>,
    /// The host's, then the regular workers', then the reserves'.
    mailboxes: Vec<CachePadded<Mailbox>>,
    dismissed: AtomicBool,
}

struct Share {
    tickets: Stealer<Ticket>,
    /// A bit for each ticket of this run that a worker has finished.
    finished: CachePadded<AtomicU64>,
}

const HOST: usize = 0;

impl Crew {
    pub(crate) fn start(placement: Placement, new_store: impl Fn() -> LocalStore) -> Crew {
        let Placement { regulars, reserves, spin } = placement;
        let queues: Vec<_> = (0..=regulars.len()).map(|_| Queue::new_lifo()).collect();
        let share = |queue: &Queue<_>| Share { tickets: queue.stealer(), finished: <_>::default() };
        let shared = Arc::new(Shared {
            shares: queues.iter().map(share).collect(),
            mailboxes: (0..queues.len() + reserves).map(|_| <_>::default()).collect(),
            dismissed: AtomicBool::new(false),
        });
        let regulars = regulars.into_iter().map(|core| (core, spin));
        let places = regulars.chain(std::iter::repeat_n((None, Duration::ZERO), reserves));
        let spawn = |(index, (core, spin)): (usize, (Option<_>, _))| {
            let (shared, mut store) = (shared.clone(), new_store());
            let worker = move || {
                if let Some(core) = core {
                    core_affinity::set_for_current(core);
                }
                shared.serve(index, spin, &mut store);
            };
            // A worker that the system refuses is like one that never wakes: its share is stolen.
            thread::Builder::new().name(format!("worker {index}")).spawn(worker).ok()
        };
        let workers = (1..).zip(places).filter_map(spawn).collect();
        Crew { shared, outstanding: vec![0; queues.len()], queues, workers, spin }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        // Relaxed, here and in `serve`: the mailbox orders the two.
        self.shared.dismissed.store(true, Ordering::Relaxed);
        self.shared.mailboxes[HOST + 1..].iter().for_each(|mailbox| mailbox.post());
        for worker in self.workers.drain(..) {
            // Jobs' panics were caught and reported, so there is nothing to learn from the result.
            let _ = worker.join();
        }
    }
}

impl Shared {
    /// The life of a worker.
    fn serve(&self, index: usize, spin: Duration, store: &mut LocalStore) {
        loop {
            self.mailboxes[index].receive(spin);
            if self.dismissed.load(Ordering::Relaxed) {
                return;
            }
            let mut worked = false;
            for turn in 0..self.shares.len() {
                let share = &self.shares[(index + turn) % self.shares.len()];
                while let Some(ticket) = share.steal() {
                    ticket.redeem(store, &share.finished);
                    worked = true;
                }
            }
            // The host waits only once the queues are empty, so one letter at the end is enough.
            if worked {
                self.mailboxes[HOST].post();
            }
        }
    }
}

impl Share {
    fn steal(&self) -> Option<Ticket> {
        std::iter::repeat_with(|| self.tickets.steal()).find(|steal| !steal.is_retry())?.success()
    }
}
