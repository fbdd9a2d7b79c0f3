//! A whole run.

mod partition;

pub use partition::read_partition;
