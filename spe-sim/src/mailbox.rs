//! How one thread wakes another.

use std::sync::PoisonError;
use std::time::{Duration, Instant};

use crate::sync::atomic::{AtomicU8, Ordering};
use crate::sync::{Condvar, Mutex, lock};

const EMPTY: u8 = 0;
const FULL: u8 = 1;
/// Empty, and the owner sleeps or is about to.
const PARKED: u8 = 2;

/// Polls between two looks at the clock: about a microsecond's worth.
const POLLS: u32 = 64;
/// This outlasts the host's usual work between two runs. After it, other threads may have the core.
const SELFISH: Duration = Duration::from_micros(100);

/// A signal from any thread to the one that owns the box. Letters that wait together count as
/// one. Posting makes a system call only if the owner has parked.
#[derive(Default)]
pub(crate) struct Mailbox {
    state: AtomicU8,
    parking: Mutex<()>,
    posted: Condvar,
}

impl Mailbox {
    pub(crate) fn post(&self) {
        // Release: the owner, once it takes the letter, sees all that came before. Every write to
        // `state` is a read-modify-write, so a later letter carries the earlier ones' effects.
        if self.state.swap(FULL, Ordering::Release) == PARKED {
            // The owner holds the lock from announcing PARKED until it waits, so the notice
            // cannot fall between the two.
            drop(lock(&self.parking));
            self.posted.notify_one();
        }
    }

    /// Takes a letter: polls for it as long as `patience`, then sleeps until it comes.
    pub(crate) fn receive(&self, patience: Duration) {
        if patience.is_zero() || !self.poll(patience) {
            self.park();
        }
        // Acquire pairs with `post`. The accesses that led here only decided when to stop
        // waiting, so Relaxed was enough for them.
        self.state.swap(EMPTY, Ordering::Acquire);
    }

    fn poll(&self, patience: Duration) -> bool {
        let mut start = None;
        loop {
            for _ in 0..POLLS {
                if self.state.load(Ordering::Relaxed) == FULL {
                    return true;
                }
                std::hint::spin_loop();
            }
            match start.get_or_insert_with(Instant::now).elapsed() {
                waited if waited >= patience => return false,
                waited if waited >= SELFISH => std::thread::yield_now(),
                _ => {}
            }
        }
    }

    fn park(&self) {
        let mut guard = lock(&self.parking);
        // It is one atomic, so either this finds the letter or `post` finds PARKED.
        while self.state.compare_exchange(EMPTY, PARKED, Ordering::Relaxed, Ordering::Relaxed)
            != Err(FULL)
        {
            guard = self.posted.wait(guard).unwrap_or_else(PoisonError::into_inner);
        }
    }
}
