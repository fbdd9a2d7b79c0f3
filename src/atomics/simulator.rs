//! Atomics with their types erased: the concrete simulators that the coordinator drives.
//! Every call into a user's code passes through here, and a panic comes out as a failure.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use smallbox::{SmallBox, smallbox};

use super::{Atomic, Context, Inputs, Message, OutletId, Outputs};
use crate::error::Failure;
use crate::model::Time;

/// An atomic with its parameters and no state. Simulations of one model share it.
pub(crate) trait Class: Send + Sync {
    fn inputs(&self) -> &'static [&'static str];
    fn outputs(&self) -> &'static [&'static str];
    /// A simulator in the initial state, and its time advance.
    fn start(self: Arc<Self>, context: &mut Context) -> Result<Started, Failure>;
}

/// Holds a state of up to four words in place. A box for each would lie scattered in memory,
/// and the cache misses would cost several times what a light transition does.
pub(crate) type AnySimulator = SmallBox<dyn Simulator, [usize; 5]>;

type Started = (AnySimulator, Option<Time>);

/// An atomic with its state.
pub(crate) trait Simulator: Send {
    fn output(&self, first_outlet: OutletId, messages: &mut Vec<Message>) -> Result<(), Failure>;
    /// Returns the time advance of the new state.
    fn transition(
        &mut self,
        kind: Transition,
        inputs: &Inputs,
        context: &mut Context,
    ) -> Result<Option<Time>, Failure>;
    fn encode(&self) -> Result<Vec<u8>, Failure>;
    fn decode(&mut self, bytes: &[u8]) -> Result<(), Failure>;
    /// A copy to go back to, and about how many bytes its state takes.
    fn duplicate(&self) -> Result<(AnySimulator, usize), Failure>;
    fn as_any(&self) -> &dyn Any;
}

/// Which of the three transitions is due.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Transition {
    Internal,
    External { elapsed: Time },
    Confluent,
}

impl dyn Simulator {
    /// The state, if the class is `A`.
    pub(crate) fn state<A: Atomic>(&self) -> Option<&A::State> {
        self.as_any().downcast_ref::<Instance<A>>().map(|instance| &instance.state)
    }
}

impl fmt::Debug for dyn Class {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?} -> {:?}", self.inputs(), self.outputs())
    }
}

impl<A: Atomic> Class for A {
    fn inputs(&self) -> &'static [&'static str] {
        A::INPUTS
    }

    fn outputs(&self) -> &'static [&'static str] {
        A::OUTPUTS
    }

    fn start(self: Arc<Self>, context: &mut Context) -> Result<Started, Failure> {
        guard(|| {
            let state = self.initial(context)?;
            let advance = self.time_advance(&state);
            let simulator: AnySimulator = smallbox!(Instance { class: self, state });
            Ok((simulator, advance))
        })
    }
}

struct Instance<A: Atomic> {
    class: Arc<A>,
    state: A::State,
}

impl<A: Atomic> Simulator for Instance<A> {
    fn output(&self, first_outlet: OutletId, messages: &mut Vec<Message>) -> Result<(), Failure> {
        guard(|| {
            self.class.output(&self.state, &mut Outputs::new::<A>(first_outlet, messages));
            Ok(())
        })
    }

    fn transition(
        &mut self,
        kind: Transition,
        inputs: &Inputs,
        context: &mut Context,
    ) -> Result<Option<Time>, Failure> {
        let Instance { class, state } = self;
        guard(|| {
            match kind {
                Transition::Internal => class.internal(state, context),
                Transition::External { elapsed } => class.external(state, elapsed, inputs, context),
                Transition::Confluent => class.confluent(state, inputs, context),
            }?;
            Ok(class.time_advance(state))
        })
    }

    fn encode(&self) -> Result<Vec<u8>, Failure> {
        guard(|| Ok(postcard::to_stdvec(&self.state)?))
    }

    fn decode(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.state = guard(|| Ok(postcard::from_bytes(bytes)?))?;
        Ok(())
    }

    fn duplicate(&self) -> Result<(AnySimulator, usize), Failure> {
        guard(|| {
            let copy = Instance { class: self.class.clone(), state: self.state.clone() };
            let encoded = postcard::experimental::serialized_size(&self.state).unwrap_or(0);
            let copy: AnySimulator = smallbox!(copy);
            Ok((copy, encoded.max(size_of::<A::State>())))
        })
    }

    fn as_any(&self) -> &dyn Any {
        self
    }
}

/// Runs a user's code. The run ends on a panic, so no transition sees a broken state.
#[inline(always)]
pub(super) fn guard<T>(call: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|panic| Err(describe_panic(panic)))
}

#[cold]
fn describe_panic(panic: Box<dyn Any + Send>) -> Failure {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    match text.or_else(|| panic.downcast_ref::<&str>().copied()) {
        Some(text) => format!("it panicked: {text}").into(),
        None => "it panicked".into(),
    }
}
