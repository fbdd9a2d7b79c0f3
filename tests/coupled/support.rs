//! Atomics and observers that the tests share.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use mads::{
    Atomic, CellChange, Context, Error, Failure, Inputs, Model, Observer, Options, OutputPort,
    Outputs, Registry, Round, Simulation, SpaceInfo, Time, Value,
};

pub fn ms(millis: u64) -> Time {
    Time::from_millis(millis)
}

pub fn options(threads: usize) -> Options {
    let mut options = Options::default();
    options.threads = NonZeroUsize::new(threads);
    options.pin = false;
    options
}

pub fn parse(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

/// A simulation on one thread, in which `name@Relay` is a [`Relay`].
pub fn try_start(model: &Model) -> Result<Simulation, Error> {
    Simulation::with_registry(model, &Registry::new().register("Relay", |_| Ok(Relay)), &options(1))
}

pub fn start(model: &Model) -> Simulation {
    try_start(model).unwrap_or_else(|error| panic!("{error}"))
}

/// Runs a model with inputs of (ms, port, value).
pub fn run(model: &Model, inputs: &[(u64, &str, f64)], until_ms: u64) -> (Simulation, Record) {
    let (mut simulation, mut record) = (start(model), Record::default());
    for &(time, port, value) in inputs {
        simulation.inject(ms(time), port, value).unwrap();
    }
    simulation.run_until(ms(until_ms), &mut record).unwrap_or_else(|error| panic!("{error}"));
    (simulation, record)
}

/// All that an observer is told.
#[derive(Debug, Default, PartialEq)]
pub struct Record {
    pub outputs: Vec<(Round, String, Value)>,
    pub changes: Vec<(Round, String, u64, Value)>,
    pub finished: Vec<Time>,
    /// Stops the run at each finished time from this one on.
    pub stop_from: Option<Time>,
}

impl Record {
    /// The (ms, value) of the outputs on a port.
    pub fn on(&self, port: &str) -> Vec<(u64, f64)> {
        let outputs = self.outputs.iter().filter(|output| output.1 == port);
        outputs.map(|(round, _, value)| (round.time.as_micros() / 1000, value.as_f64())).collect()
    }

    /// The (round number, value) of every output.
    pub fn by_round(&self) -> Vec<(u32, f64)> {
        self.outputs.iter().map(|(round, _, value)| (round.number, value.as_f64())).collect()
    }
}

impl Observer for Record {
    fn watches(&self, _: SpaceInfo) -> bool {
        true
    }

    fn cells_changed(
        &mut self,
        round: Round,
        space: SpaceInfo,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        let row =
            |change: &CellChange| (round, space.name().into(), change.cell.0, change.value.clone());
        self.changes.extend(changes.iter().map(row));
        Ok(())
    }

    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        self.outputs.push((round, port.into(), value.clone()));
        Ok(())
    }

    fn time_finished(&mut self, time: Time) -> Result<ControlFlow<()>, Failure> {
        self.finished.push(time);
        let stop = self.stop_from.is_some_and(|from| time >= from);
        Ok(if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }
}

/// Emits its inputs, in order, in the next round.
pub struct Relay;

impl Atomic for Relay {
    type State = Vec<Value>;
    const INPUTS: &[&str] = &["in"];
    const OUTPUTS: &[&str] = &["out"];

    fn initial(&self, _: &mut Context) -> Result<Vec<Value>, Failure> {
        Ok(Vec::new())
    }

    fn time_advance(&self, held: &Vec<Value>) -> Option<Time> {
        (!held.is_empty()).then_some(Time::ZERO)
    }

    fn output(&self, held: &Vec<Value>, outputs: &mut Outputs) {
        held.iter().for_each(|value| outputs.send(OutputPort::of::<Relay>("out"), value.clone()));
    }

    fn internal(&self, held: &mut Vec<Value>, _: &mut Context) -> Result<(), Failure> {
        held.clear();
        Ok(())
    }

    fn external(
        &self,
        held: &mut Vec<Value>,
        _: Time,
        inputs: &Inputs,
        _: &mut Context,
    ) -> Result<(), Failure> {
        held.extend(inputs.iter().map(|(_, value)| value.clone()));
        Ok(())
    }
}

/// At the end of each period it emits its number, then takes a new one from a closure.
pub struct Task<F = fn(&mut Context) -> Result<f64, Failure>>(pub Time, pub F);

impl<F: Fn(&mut Context) -> Result<f64, Failure> + Send + Sync + 'static> Atomic for Task<F> {
    type State = f64;
    const INPUTS: &[&str] = &[];
    const OUTPUTS: &[&str] = &["out"];

    fn initial(&self, context: &mut Context) -> Result<f64, Failure> {
        Ok(context.random())
    }

    fn time_advance(&self, _: &f64) -> Option<Time> {
        Some(self.0)
    }

    fn output(&self, number: &f64, outputs: &mut Outputs) {
        outputs.send(OutputPort::of::<Self>("out"), *number);
    }

    fn internal(&self, number: &mut f64, context: &mut Context) -> Result<(), Failure> {
        *number = self.1(context)?;
        Ok(())
    }

    fn external(&self, _: &mut f64, _: Time, _: &Inputs, _: &mut Context) -> Result<(), Failure> {
        Err("a task has no inputs".into())
    }
}

/// `count` tasks with a period of 1 ms, named `t0`, `t1` and so on, whose outputs go to `out`.
pub fn tasks(
    count: usize,
    work: impl Fn(usize, &mut Context) -> Result<f64, Failure> + Clone + Send + Sync + 'static,
) -> Model {
    let mut top = mads::Coupled::new();
    top.output("out");
    for index in 0..count {
        let work = work.clone();
        let task = Task(ms(1), move |context: &mut Context| work(index, context));
        top.atomic(&format!("t{index}"), task).link(&format!("out@t{index}"), "out");
    }
    top.build().unwrap()
}
