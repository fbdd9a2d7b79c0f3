//! Atomics that decide by running simulations of their own, and whose states are read at the end.
//!
//! Each hour, the planner of a site simulates the coming hour at several speeds of its
//! processor, and picks the slowest that leaves a short queue. The sites lie on two nodes under
//! Time Warp, and those of one node share its threads when it has several.

use std::num::NonZeroUsize;

use mads::classes::{Cpu, Generator, Queue, Wait};
use mads::{Atomic, Context, Coupled, Error, Failure, Inputs, Options, Outputs, Simulation, Time};

const HOUR: Time = Time::from_secs(3600);

struct Planner {
    seconds_between_jobs: f64,
}

impl Planner {
    /// How many jobs are left after an hour in which each takes `seconds`.
    fn backlog(&self, seconds: f64, seed: u64) -> Result<usize, Error> {
        let mut site = Coupled::new();
        site.atomic("jobs", Generator::new(Wait::Exponential { mean: self.seconds_between_jobs }))
            .atomic("queue", Queue::new(Time::ZERO))
            .atomic("cpu", Cpu::new(Wait::Constant { seconds }))
            .link("out@jobs", "in@queue")
            .link("out@queue", "in@cpu")
            .link("out@cpu", "done@queue");

        let mut options = Options::default();
        options.seed = seed;
        // The outer simulation already has a thread on each core.
        options.threads = Some(NonZeroUsize::MIN);
        let mut simulation = Simulation::new(&site.build()?, &options)?;
        simulation.run_until(HOUR, &mut ())?;
        Ok(simulation.state::<Queue>("queue")?.values().len())
    }
}

impl Atomic for Planner {
    /// The seconds for a job that it chose in each hour.
    type State = Vec<f64>;
    const INPUTS: &[&str] = &[];
    const OUTPUTS: &[&str] = &[];

    fn initial(&self, _: &mut Context) -> Result<Vec<f64>, Failure> {
        Ok(Vec::new())
    }

    fn time_advance(&self, _: &Vec<f64>) -> Option<Time> {
        Some(HOUR)
    }

    fn output(&self, _: &Vec<f64>, _: &mut Outputs) {}

    fn internal(&self, choices: &mut Vec<f64>, context: &mut Context) -> Result<(), Failure> {
        // With a seed from the engine, the whole run repeats exactly.
        let seed = context.random_seed();
        for seconds in (1..=12).rev().map(f64::from) {
            if self.backlog(seconds, seed)? <= 5 {
                choices.push(seconds);
                return Ok(());
            }
        }
        Err("no processor is fast enough".into())
    }

    fn external(
        &self,
        _: &mut Vec<f64>,
        _: Time,
        _: &Inputs,
        _: &mut Context,
    ) -> Result<(), Failure> {
        Ok(())
    }
}

fn main() -> Result<(), Failure> {
    let sites = [("north", 3.0), ("east", 5.0), ("south", 7.0), ("west", 10.0)];
    let mut top = Coupled::new();
    for (name, seconds_between_jobs) in sites {
        top.atomic(name, Planner { seconds_between_jobs });
    }
    let mut options = Options::default();
    options.nodes = NonZeroUsize::try_from(2)?;
    let mut simulation = Simulation::new(&top.build()?, &options)?;
    simulation.run_until("8h".parse()?, &mut ())?;
    // A state is fetched from whichever node holds it.
    for (name, _) in sites {
        println!("{name}: {:?}", simulation.state::<Planner>(name)?);
    }
    Ok(())
}
