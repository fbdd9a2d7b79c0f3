//! The primitives that threads meet through, or under `--cfg loom` their checked doubles.

#[cfg(all(test, loom))]
pub(crate) use {
    crate::loom_tests::{Queue, Queue as Stealer},
    loom::sync::{Arc, Condvar, Mutex, MutexGuard, atomic},
    loom::thread,
};
#[cfg(not(all(test, loom)))]
pub(crate) use {
    crossbeam_deque::{Stealer, Worker as Queue},
    std::sync::{Arc, Condvar, Mutex, MutexGuard, atomic},
    std::thread,
};

/// No code here can panic with a lock's data half changed, so poisoning means nothing.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
