//! Workers, local stores, transfers, mailboxes and job queues.
//!
//! The names are those of the Cell processor. The *host*, its PPE, is the thread that calls a
//! [`Pool`]. A *worker* stands for an SPE: it is woken through a mailbox, and computes in a small
//! *local store* of its own, into which a [`Job`] transfers one batch after another.
//!
//! Internal to `mads`: any release may change this interface.

mod crew;
mod local_store;
#[cfg(all(test, loom))]
mod loom_tests;
mod mailbox;
mod panic;
mod placement;
mod pool;
mod sync;

pub use local_store::{Buffering, Job, LocalStore, buffer_len};
pub use panic::WorkerPanic;
pub use placement::{Cores, allowed_cores};
pub use pool::{Config, Pool};
