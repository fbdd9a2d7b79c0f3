//! CD++'s `CPU`.

use serde::{Deserialize, Serialize};

use super::Wait;
use crate::{Atomic, Context, Failure, Inputs, OutputPort, Outputs, Parameters, Time, Value};

/// Emits the last value from `in` on `out` after a wait. A new input restarts the wait.
#[derive(Clone, Debug)]
pub struct Cpu {
    wait: Wait,
}

/// The state of a [`Cpu`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CpuState {
    job: Option<(Value, Time)>,
}

const OUT: OutputPort = OutputPort::of::<Cpu>("out");

impl Cpu {
    /// A processor that takes `wait` for each job.
    pub fn new(wait: Wait) -> Cpu {
        Cpu { wait }
    }

    pub(crate) fn from_parameters(parameters: &Parameters) -> Result<Cpu, Failure> {
        Ok(Cpu::new(Wait::from_parameters(parameters)?))
    }
}

impl CpuState {
    /// The value that it will emit, if it is busy.
    pub fn job(&self) -> Option<&Value> {
        self.job.as_ref().map(|(value, _)| value)
    }
}

impl Atomic for Cpu {
    type State = CpuState;
    const INPUTS: &[&str] = &["in"];
    const OUTPUTS: &[&str] = &["out"];

    fn initial(&self, _: &mut Context) -> Result<CpuState, Failure> {
        Ok(CpuState { job: None })
    }

    fn time_advance(&self, state: &CpuState) -> Option<Time> {
        state.job.as_ref().map(|&(_, wait)| wait)
    }

    fn output(&self, state: &CpuState, outputs: &mut Outputs) {
        if let Some(value) = state.job() {
            outputs.send(OUT, value.clone());
        }
    }

    fn internal(&self, state: &mut CpuState, _: &mut Context) -> Result<(), Failure> {
        state.job = None;
        Ok(())
    }

    fn external(
        &self,
        state: &mut CpuState,
        _: Time,
        inputs: &Inputs,
        context: &mut Context,
    ) -> Result<(), Failure> {
        if let Some((_, value)) = inputs.iter().next_back() {
            state.job = Some((value.clone(), self.wait.draw(context)?));
        }
        Ok(())
    }
}
