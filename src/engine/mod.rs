//! A node: the coordinators, and the cell spaces and atomics that they drive. [`cluster`] joins
//! several.
//!
//! The *node coordinator* advances time and reports to the observer. The *flat coordinator*
//! runs one round over all components, with no hierarchy between them: a *collect* phase, in
//! which what is due emits and its values are routed, then a *transition* phase.

mod atomics;
pub(crate) mod cluster;
mod command;
mod committer;
mod events;
mod execution;
mod flat_coordinator;
mod index_set;
mod links;
mod measure;
mod node_coordinator;
mod observer;
mod options;
mod saving;
mod schedule;
mod simulation;
pub(crate) mod space;
mod space_history;
mod spaces;
mod statistics;

pub use execution::Execution;
pub(crate) use measure::{Sampling, Tally};
pub use observer::Observer;
pub use options::Options;
pub(crate) use saving::{Piece, Progress, RestoreError};
pub use simulation::{Simulation, Stop};
pub(crate) use space::Formula;
pub(crate) use space::Occurrence;
pub use space::{CellChange, Firing};
pub use statistics::Statistics;
