//! Builds a queue and a processor in Rust, feeds them from outside, and prints what they finish.

use mads::classes::{Cpu, Queue, Wait};
use mads::{Coupled, Failure, Observer, Options, Round, Simulation, SpaceInfo, Time, Value};

/// Works on one job at a time, and keeps the others waiting.
fn server() -> Coupled {
    let mut server = Coupled::new();
    server
        .input("in")
        .output("out")
        .atomic("queue", Queue::new(Time::ZERO))
        .atomic("cpu", Cpu::new(Wait::Constant { seconds: 2.0 }))
        .link("in", "in@queue")
        .link("out@queue", "in@cpu")
        .link("out@cpu", "done@queue")
        .link("out@cpu", "out");
    server
}

struct Printer;

impl Observer for Printer {
    fn watches(&self, _: SpaceInfo) -> bool {
        false
    }

    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        println!("{} {port} {value}", round.time);
        Ok(())
    }
}

fn main() -> Result<(), Failure> {
    let mut top = Coupled::new();
    top.input("job").output("done").coupled("server", server());
    top.link("job", "in@server").link("out@server", "done");

    let mut simulation = Simulation::new(&top.build()?, &Options::default())?;
    for job in 1..=4 {
        simulation.inject(Time::from_secs(job), "job", job as f64)?;
    }
    while let Some(time) = simulation.step(&mut Printer)? {
        println!("{time} {} in the server", simulation.state::<Queue>("queue")?.values().len());
    }
    Ok(())
}
