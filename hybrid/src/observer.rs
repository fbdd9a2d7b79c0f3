//! The caller's view of a run while it goes on.

use crate::{Rank, Stamp};

/// Consumes committed output on rank 0, and may end the run early. `()` ignores everything.
///
/// No GVT round ends while a method runs on rank 0, so a slow consumer holds the nodes back.
pub trait Observer {
    /// On rank 0: the output of every node that has some at `stamp`, in order of rank.
    ///
    /// Stamps strictly increase. Before a fault, all output of earlier stamps is given and no other.
    ///
    /// # Errors
    ///
    /// The message ends the run on every rank.
    fn output(&mut self, _stamp: Stamp, _parts: &[(Rank, &[u8])]) -> Result<(), String> {
        Ok(())
    }

    /// On rank 0 of a [`stoppable`](crate::Options::stoppable) run: asked once for each time that
    /// had output, after all of it and before any of a later time. On `true` every node is put back
    /// to the end of that time and the run ends.
    fn stops_after(&mut self, _ticks: u64) -> bool {
        false
    }

    /// On rank 0: every step before `committed` is final and its output has been given. It never
    /// decreases, nor passes the end of the run, and it is never [`Stamp::NEVER`].
    fn progress(&mut self, _committed: Stamp) {}

    /// On every rank, once in each GVT round: whether to end the run soon, between two times.
    /// One `true` from one rank is enough. The run first completes at least one time.
    fn wants_pause(&mut self) -> bool {
        false
    }
}

impl Observer for () {}
