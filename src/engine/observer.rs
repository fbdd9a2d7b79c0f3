//! Who is told the results of a run.

use std::ops::ControlFlow;

use super::CellChange;
use crate::error::Failure;
use crate::model::{Round, SpaceInfo, Time, Value};

/// Is told the results of a run, once they are final. `&mut ()` observes nothing.
///
/// The calls come on the thread that runs the simulation, in one order whatever the
/// [`Options`](crate::Options): in each round the changes of each space, then the outputs; after
/// the last round of a time, [`Observer::time_finished`]. An error ends the run with
/// [`Error::Observer`](crate::Error::Observer).
pub trait Observer {
    /// Whether [`Observer::cells_changed`] is to be called for this space. A space that nobody
    /// watches gathers no changes. The answer must hold until the run returns.
    fn watches(&self, space: SpaceInfo<'_>) -> bool;

    /// Cells show new values, ordered by cell and then by port. One round's changes may come in
    /// several calls. The first round has every port of every cell.
    #[expect(unused_variables, reason = "the names document the arguments")]
    fn cells_changed(
        &mut self,
        round: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        Ok(())
    }

    /// A value left the model through an output port of `[top]`.
    #[expect(unused_variables, reason = "the names document the arguments")]
    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        Ok(())
    }

    /// Everything up to and including this time has been told. `Break` ends the run with
    /// [`Stop::Observer`](crate::Stop::Observer), and a later run goes on from there.
    ///
    /// A sparse model finishes millions of times a second, so keep this cheap.
    #[expect(unused_variables, reason = "the name documents the argument")]
    fn time_finished(&mut self, time: Time) -> Result<ControlFlow<()>, Failure> {
        Ok(ControlFlow::Continue(()))
    }

    /// Whether a `Break` must end the run at its very time. On one node it always does. Several nodes
    /// then each keep history until the observer has seen it. With `false` they need not, and a `Break`
    /// ends the run at that time or a little later; all up to there is told.
    fn stops_exactly(&self) -> bool {
        true
    }
}

impl Observer for () {
    fn watches(&self, _: SpaceInfo<'_>) -> bool {
        false
    }

    fn stops_exactly(&self) -> bool {
        false
    }
}
