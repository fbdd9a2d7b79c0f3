//! CD++'s `Generator`.

use serde::{Deserialize, Serialize};

use super::Wait;
use crate::{Atomic, Context, Failure, Inputs, OutputPort, Outputs, Parameters, Time};

/// Emits a counter on `out` at time 0, then after each wait, until a value arrives on `stop`.
#[derive(Clone, Debug)]
pub struct Generator {
    wait: Wait,
    initial: f64,
    increment: f64,
}

/// The state of a [`Generator`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GeneratorState {
    emitted: u64,
    remaining: Option<Time>,
}

const OUT: OutputPort = OutputPort::of::<Generator>("out");

impl Generator {
    /// A generator that counts 0, 1, 2 and so on.
    pub fn new(wait: Wait) -> Generator {
        Generator { wait, initial: 0.0, increment: 1.0 }
    }

    /// Counts from `initial`, in steps of `increment`.
    #[must_use]
    pub fn counting(self, initial: f64, increment: f64) -> Generator {
        Generator { initial, increment, ..self }
    }

    pub(crate) fn from_parameters(parameters: &Parameters) -> Result<Generator, Failure> {
        let number = |key, default| match parameters.optional::<f64>(key)?.unwrap_or(default) {
            number if number.is_finite() => Ok(number),
            number => Err(parameters.invalid(key, format!("{number} is not a finite number"))),
        };
        let generator = Generator::new(Wait::from_parameters(parameters)?);
        Ok(generator.counting(number("initial", 0.0)?, number("increment", 1.0)?))
    }
}

impl GeneratorState {
    /// How many values it has emitted.
    pub fn emitted(&self) -> u64 {
        self.emitted
    }
}

impl Atomic for Generator {
    type State = GeneratorState;
    const INPUTS: &[&str] = &["stop"];
    const OUTPUTS: &[&str] = &["out"];

    fn initial(&self, _: &mut Context) -> Result<GeneratorState, Failure> {
        Ok(GeneratorState { emitted: 0, remaining: Some(Time::ZERO) })
    }

    fn time_advance(&self, state: &GeneratorState) -> Option<Time> {
        state.remaining
    }

    fn output(&self, state: &GeneratorState, outputs: &mut Outputs) {
        outputs.send(OUT, self.initial + self.increment * state.emitted as f64);
    }

    fn internal(&self, state: &mut GeneratorState, context: &mut Context) -> Result<(), Failure> {
        state.emitted += 1;
        state.remaining = Some(self.wait.draw(context)?);
        Ok(())
    }

    fn external(
        &self,
        state: &mut GeneratorState,
        _: Time,
        _: &Inputs,
        _: &mut Context,
    ) -> Result<(), Failure> {
        state.remaining = None;
        Ok(())
    }
}
