//! Maps the chance that a fire reaches each cell, with a progress line and a limit on the time spent.

use std::thread;
use std::time::{Duration, Instant};

use mads::{Ending, Failure, Model, Run};

/// A cell beside a burning one may catch fire, and burns out a minute later.
const FOREST: &str = "
    [top]
    components : forest

    [forest]
    type : cell
    dim : (41,41)
    delay : inertial
    neighbors : (-1,0) (0,-1) (0,0) (0,1) (1,0)
    initialvalue : 0
    initialrowvalue : 20 00000000000000000000100000000000000000000
    localtransition : spread

    [spread]
    rule : 1 60000 { (0,0) = 0 and random < 0.6 * truecount }
    rule : 2 60000 { (0,0) = 1 }
    rule : { (0,0) } 0 { t }
";

const RUNS: u32 = 500;
const PATIENCE: Duration = Duration::from_secs(5);

fn main() -> Result<(), Failure> {
    let model = Model::parse(FOREST)?;
    let run = Run::new(&model)
        .until("30min".parse()?)
        .runs(RUNS)
        .final_map(std::env::temp_dir().join("forest.png"))
        .on_message(|message| eprintln!("{message}"));

    let (monitor, started) = (run.monitor(), Instant::now());
    let running = thread::spawn(|| run.execute());
    while !running.is_finished() {
        eprint!("{} of {RUNS} runs\r", monitor.runs());
        if started.elapsed() > PATIENCE {
            monitor.cancel();
        }
        thread::sleep(Duration::from_millis(100));
    }
    let outcome = running.join().expect("a run does not panic")?;

    if outcome.ending() == Ending::Cancelled {
        println!("That took too long, so the ensemble was cut short.");
    }
    let map = std::env::temp_dir().join("forest-changed.png");
    println!(
        "{} has the share of {} runs in which each cell burnt.",
        map.display(),
        outcome.runs()
    );
    Ok(())
}
