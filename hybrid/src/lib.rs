//! Runs one simulation on many nodes, with the result that a single node would give.
//!
//! This crate is internal to `mads` and has no stable interface. It knows a node through [`Node`],
//! whose documentation is the contract, and the network through [`Transport`].
//!
//! # A rank's life
//!
//! 1. Make a [`Cluster`] on a [`Channel`] (threads) or on `Mpi` (feature `mpi`). A build without
//!    that feature can refuse to run under a [`Launcher`].
//! 2. Load the model, calling [`Cluster::fail`] on any error, and [`Cluster::check_fingerprint`].
//! 3. [`Cluster::run`], as often as needed. An [`Observer`] on rank 0 gets the committed output.
//!    Between runs, gather results or move state with the collective operations.
//! 4. [`Cluster::finish`]. Only rank 0 prints an [`Error`].
//!
//! # How it works
//!
//! A node's *safe stamp* is the one before which nothing more can arrive. Steps before it are final
//! and need no saving. Two things raise it:
//!
//! - **Promises.** A node tells its receivers the earliest stamp that it may still send or cancel,
//!   along with a batch or in a null message.
//! - **GVT rounds.** Each node reports to rank 0 its next step, its earliest send and its counts of
//!   messages. The verdict gives the global virtual time (GVT) and the earliest stamp that anyone
//!   can send. Rounds also carry output, faults, pauses and the end of the run. A waiting node
//!   reports at once, and a busy one every 2 ms, or less often in a cluster of over 50.
//!
//! | [`Protocol`] | Promises | GVT rounds | Steps past the safe stamp |
//! |---|---|---|---|
//! | `Glm` | no | yes | no |
//! | `Cmb` | yes | yes | no |
//! | `Ltw` | yes | yes | within a window that follows the rollbacks, down to none |
//!
//! # Testing
//!
//! The feature `testing` adds a module of that name, with a seeded network simulator that takes any
//! [`Node`].
//!
//! | Command | What it runs |
//! |---|---|
//! | `cargo test -p mads-hybrid` | A few hundred schedules, and the channel transport |
//! | `MADS_SCHEDULES=10000 cargo test -p mads-hybrid schedules` | That many schedules |
//! | `cargo test -p mads-hybrid --features mpi --test mpi` | Open MPI, over shared memory and TCP |
//! | `cargo bench -p mads-hybrid` | PHOLD, and the protocols' cost on dense and sparse loads |

mod cluster;
mod collective;
mod error;
mod gvt;
mod node;
mod observer;
mod options;
mod outcome;
mod records;
mod run;
mod stamp;
#[cfg(feature = "testing")]
pub mod testing;
mod transport;
mod turn;
mod wire;

pub use cluster::Cluster;
pub use error::Error;
pub use node::{Fault, Node};
pub use observer::Observer;
pub use options::{Cancellation, Options, Protocol};
pub use outcome::{Ending, Outcome, Statistics};
pub use stamp::{Rank, Stamp};
#[cfg(feature = "mpi")]
pub use transport::Mpi;
pub use transport::{Channel, Host, Launcher, Transport};
pub use turn::Turn;
