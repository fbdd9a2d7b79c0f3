//! CD++'s `Transducer`.

use serde::{Deserialize, Serialize};

use crate::{Atomic, Context, Failure, InputPort, Inputs, OutputPort, Outputs, Parameters, Time};

/// Counts the jobs on `arrived` and `solved`. After each period it emits two means over the run
/// so far: the jobs solved per unit of time on `throughput`, and the open jobs on `cpuusage`.
#[derive(Clone, Debug)]
pub struct Transducer {
    period: Time,
    time_unit: Time,
}

/// The state of a [`Transducer`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TransducerState {
    arrived: u64,
    solved: u64,
    /// Open jobs times microseconds, up to `updated`.
    load: u128,
    updated: Time,
    remaining: Time,
}

const ARRIVED: InputPort = InputPort::of::<Transducer>("arrived");
const SOLVED: InputPort = InputPort::of::<Transducer>("solved");
const THROUGHPUT: OutputPort = OutputPort::of::<Transducer>("throughput");
const CPU_USAGE: OutputPort = OutputPort::of::<Transducer>("cpuusage");

impl Transducer {
    /// A transducer that reports after each `period`, with the throughput per `time_unit`.
    pub fn new(period: Time, time_unit: Time) -> Transducer {
        Transducer { period, time_unit }
    }

    pub(crate) fn from_parameters(parameters: &Parameters) -> Result<Transducer, Failure> {
        let span = |key| match parameters.optional(key)? {
            Some(Time::ZERO) => Err(parameters.invalid(key, "it must be longer than 0")),
            span => Ok(span.unwrap_or(Time::from_secs(60))),
        };
        Ok(Transducer::new(span("frecuence")?, span("timeUnit")?))
    }
}

impl TransducerState {
    /// How many jobs have arrived.
    pub fn arrived(&self) -> u64 {
        self.arrived
    }

    /// How many jobs were solved.
    pub fn solved(&self) -> u64 {
        self.solved
    }

    fn load_after(&self, span: Time) -> u128 {
        let open = self.arrived.saturating_sub(self.solved);
        self.load + u128::from(open) * u128::from(span.as_micros())
    }

    fn advance_to(&mut self, time: Time) {
        let span = time.saturating_sub(self.updated);
        self.load = self.load_after(span);
        self.remaining = self.remaining.saturating_sub(span);
        self.updated = time;
    }
}

impl Atomic for Transducer {
    type State = TransducerState;
    const INPUTS: &[&str] = &["arrived", "solved"];
    const OUTPUTS: &[&str] = &["throughput", "cpuusage"];

    fn initial(&self, _: &mut Context) -> Result<TransducerState, Failure> {
        let (updated, remaining) = (Time::ZERO, self.period);
        Ok(TransducerState { arrived: 0, solved: 0, load: 0, updated, remaining })
    }

    fn time_advance(&self, state: &TransducerState) -> Option<Time> {
        Some(state.remaining)
    }

    fn output(&self, state: &TransducerState, outputs: &mut Outputs) {
        let micros = (state.updated.as_micros() + state.remaining.as_micros()) as f64;
        outputs.send(THROUGHPUT, state.solved as f64 * self.time_unit.as_micros() as f64 / micros);
        outputs.send(CPU_USAGE, state.load_after(state.remaining) as f64 / micros);
    }

    fn internal(&self, state: &mut TransducerState, context: &mut Context) -> Result<(), Failure> {
        state.advance_to(context.time());
        state.remaining = self.period;
        Ok(())
    }

    fn external(
        &self,
        state: &mut TransducerState,
        _: Time,
        inputs: &Inputs,
        context: &mut Context,
    ) -> Result<(), Failure> {
        state.advance_to(context.time());
        state.arrived += inputs.on(ARRIVED).count() as u64;
        state.solved += inputs.on(SOLVED).count() as u64;
        Ok(())
    }
}
