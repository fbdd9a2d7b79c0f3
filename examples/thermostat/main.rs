//! A class of one's own, in a program that has the whole `mads` command line:
//!
//! ```sh
//! cargo run --example thermostat -- run examples/thermostat/rod.ma --until 10min --trace rod.csv
//! ```

use std::process::ExitCode;

use mads::{Atomic, Context, Failure, InputPort, Inputs, OutputPort, Outputs, Parameters};
use mads::{Registry, Time};
use serde::{Deserialize, Serialize};

/// Switches a heater on below one temperature and off above another, after a delay.
struct Thermostat {
    low: f64,
    high: f64,
    delay: Time,
}

#[derive(Clone, Serialize, Deserialize)]
struct Switch {
    on: bool,
    /// How long until the heater is told, if it does not know.
    remaining: Option<Time>,
}

const TEMPERATURE: InputPort = InputPort::of::<Thermostat>("temperature");
const HEATER: OutputPort = OutputPort::of::<Thermostat>("heater");

impl Thermostat {
    fn new(parameters: &Parameters) -> Result<Thermostat, Failure> {
        let (low, high) = (parameters.required("low")?, parameters.required("high")?);
        if high <= low {
            return Err(parameters.invalid("high", "it must be above `low`").into());
        }
        Ok(Thermostat { low, high, delay: parameters.optional("delay")?.unwrap_or(Time::ZERO) })
    }
}

impl Atomic for Thermostat {
    type State = Switch;
    const INPUTS: &[&str] = &["temperature"];
    const OUTPUTS: &[&str] = &["heater"];

    fn initial(&self, _: &mut Context) -> Result<Switch, Failure> {
        Ok(Switch { on: true, remaining: Some(self.delay) })
    }

    fn time_advance(&self, switch: &Switch) -> Option<Time> {
        switch.remaining
    }

    fn output(&self, switch: &Switch, outputs: &mut Outputs) {
        outputs.send(HEATER, f64::from(switch.on));
    }

    fn internal(&self, switch: &mut Switch, _: &mut Context) -> Result<(), Failure> {
        switch.remaining = None;
        Ok(())
    }

    fn external(
        &self,
        switch: &mut Switch,
        elapsed: Time,
        inputs: &Inputs,
        _: &mut Context,
    ) -> Result<(), Failure> {
        // A reading that changes nothing must not put off what is already under way.
        switch.remaining = switch.remaining.map(|remaining| remaining.saturating_sub(elapsed));
        for reading in inputs.on(TEMPERATURE) {
            let degrees = reading.as_f64();
            if degrees.is_nan() {
                return Err("the sensor reads `?`".into());
            }
            if switch.on && degrees > self.high || !switch.on && degrees < self.low {
                *switch = Switch { on: !switch.on, remaining: Some(self.delay) };
            }
        }
        Ok(())
    }
}

fn main() -> ExitCode {
    mads::cli::main(&Registry::new().register("Thermostat", Thermostat::new))
}
