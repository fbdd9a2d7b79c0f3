//! CD++'s `Queue`.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::{
    Atomic, Context, Failure, InputPort, Inputs, OutputPort, Outputs, Parameters, Time, Value,
};

/// Holds the values from `in`, and emits its head on `out` once, a fixed time after that became
/// the head. A value on `done` drops the head.
#[derive(Clone, Debug)]
pub struct Queue {
    preparation: Time,
}

/// The state of a [`Queue`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct QueueState {
    values: VecDeque<Value>,
    remaining: Option<Time>,
}

const IN: InputPort = InputPort::of::<Queue>("in");
const OUT: OutputPort = OutputPort::of::<Queue>("out");

impl Queue {
    /// A queue that takes `preparation` to emit a head.
    pub fn new(preparation: Time) -> Queue {
        Queue { preparation }
    }

    pub(crate) fn from_parameters(parameters: &Parameters) -> Result<Queue, Failure> {
        Ok(Queue::new(parameters.required("preparation")?))
    }
}

impl QueueState {
    /// What it holds, from the head on.
    pub fn values(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.values.iter()
    }
}

impl Atomic for Queue {
    type State = QueueState;
    const INPUTS: &[&str] = &["in", "done"];
    const OUTPUTS: &[&str] = &["out"];

    fn initial(&self, _: &mut Context) -> Result<QueueState, Failure> {
        Ok(QueueState { values: VecDeque::new(), remaining: None })
    }

    fn time_advance(&self, state: &QueueState) -> Option<Time> {
        state.remaining
    }

    fn output(&self, state: &QueueState, outputs: &mut Outputs) {
        if let Some(head) = state.values.front() {
            outputs.send(OUT, head.clone());
        }
    }

    fn internal(&self, state: &mut QueueState, _: &mut Context) -> Result<(), Failure> {
        state.remaining = None;
        Ok(())
    }

    fn external(
        &self,
        state: &mut QueueState,
        elapsed: Time,
        inputs: &Inputs,
        _: &mut Context,
    ) -> Result<(), Failure> {
        state.remaining = state.remaining.map(|remaining| remaining.saturating_sub(elapsed));
        for (port, value) in inputs.iter() {
            let head_changed = if port == IN {
                state.values.push_back(value.clone());
                state.values.len() == 1
            } else {
                state.values.pop_front().is_some()
            };
            if head_changed {
                state.remaining = state.values.front().map(|_| self.preparation);
            }
        }
        Ok(())
    }
}
