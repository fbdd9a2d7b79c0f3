//! Checkpoints, stop conditions, live runs and the traces that serve to debug.

mod checkpoints;
mod crashes;
mod damage;
mod library;
mod live;
mod models;
#[cfg(feature = "mpi")]
#[path = "../command/mpirun.rs"]
mod mpirun;
#[cfg(feature = "mpi")]
mod ranks;
mod series;
mod stop_conditions;
mod studies;
#[path = "../command/support.rs"]
#[allow(dead_code, reason = "the tests of the command use the rest")]
mod support;
mod traces;
