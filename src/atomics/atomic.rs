//! The trait that atomic models implement.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Context, Inputs, Outputs};
use crate::error::Failure;
use crate::model::Time;

/// An atomic model of Parallel DEVS.
///
/// The implementing type holds what never changes, such as parameters and tables. All that
/// changes is in [`Atomic::State`], which the engine owns and may copy, restore or move to
/// another thread. So a function must depend only on its arguments, and change only the state:
/// it takes its random draws from the [`Context`].
///
/// A transition that returns an error, and any function that panics, ends the run with
/// [`Error::Atomic`](crate::Error::Atomic).
///
/// ```
/// use mads::{Atomic, Context, Failure, Inputs, OutputPort, Outputs, Time};
///
/// /// Emits the sum of all its inputs whenever one arrives.
/// struct Adder;
///
/// const SUM: OutputPort = OutputPort::of::<Adder>("sum");
///
/// impl Atomic for Adder {
///     /// The sum, and whether it is still to be emitted.
///     type State = (f64, bool);
///     const INPUTS: &[&str] = &["in"];
///     const OUTPUTS: &[&str] = &["sum"];
///
///     fn initial(&self, _: &mut Context) -> Result<Self::State, Failure> {
///         Ok((0.0, false))
///     }
///     fn time_advance(&self, &(_, fresh): &Self::State) -> Option<Time> {
///         fresh.then_some(Time::ZERO)
///     }
///     fn output(&self, &(sum, _): &Self::State, outputs: &mut Outputs) {
///         outputs.send(SUM, sum);
///     }
///     fn internal(&self, state: &mut Self::State, _: &mut Context) -> Result<(), Failure> {
///         state.1 = false;
///         Ok(())
///     }
///     fn external(
///         &self,
///         state: &mut Self::State,
///         _elapsed: Time,
///         inputs: &Inputs,
///         _: &mut Context,
///     ) -> Result<(), Failure> {
///         *state = (state.0 + inputs.iter().map(|(_, value)| value.as_f64()).sum::<f64>(), true);
///         Ok(())
///     }
/// }
/// ```
pub trait Atomic: Send + Sync + 'static {
    /// All that changes during a run.
    type State: Clone + Send + Serialize + DeserializeOwned + 'static;

    /// The names of the input ports. Links match them without regard to case.
    const INPUTS: &'static [&'static str];
    /// The names of the output ports.
    const OUTPUTS: &'static [&'static str];

    /// The state at time 0.
    fn initial(&self, context: &mut Context) -> Result<Self::State, Failure>;

    /// How long the state lasts if no input arrives, counted from the last transition of any
    /// kind; `None` is for ever. Zero leads to the next round of the same time.
    fn time_advance(&self, state: &Self::State) -> Option<Time>;

    /// What is emitted when the time advance ends, just before the internal or confluent
    /// transition.
    fn output(&self, state: &Self::State, outputs: &mut Outputs);

    /// The time advance has ended, and no input arrives.
    fn internal(&self, state: &mut Self::State, context: &mut Context) -> Result<(), Failure>;

    /// Inputs arrive, `elapsed` after the last transition and before the time advance ends.
    /// To keep an event where it is, take `elapsed` from the time that remains.
    fn external(
        &self,
        state: &mut Self::State,
        elapsed: Time,
        inputs: &Inputs,
        context: &mut Context,
    ) -> Result<(), Failure>;

    /// Inputs arrive in the round in which the time advance ends. By default this is the
    /// internal transition, then the external one with no time elapsed.
    fn confluent(
        &self,
        state: &mut Self::State,
        inputs: &Inputs,
        context: &mut Context,
    ) -> Result<(), Failure> {
        self.internal(state, context)?;
        self.external(state, Time::ZERO, inputs, context)
    }
}
