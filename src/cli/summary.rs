//! What a run did: as lines for the user, as JSON, and as the facts of a report.

use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use indicatif::HumanCount;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::fault::INTERRUPTED;
use super::run::Job;
use crate::engine::cluster::NodeReport;
use crate::output::Facts;
use crate::{Simulation, Statistics, Stop, Time};

/// Why a run ended. Of the runs of an ensemble, the greatest counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Reason {
    Idle,
    Until,
    Condition,
    Interrupted,
}

/// Why and when a run ended.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Ending {
    pub reason: Reason,
    /// The stop time if the run reached it, else the last time that it finished.
    pub time: Time,
}

impl Ending {
    pub fn of(stop: Stop, simulation: &Simulation, until: Option<Time>) -> Ending {
        match stop {
            Stop::Idle => Ending { reason: Reason::Idle, time: simulation.time() },
            Stop::Until => Ending { reason: Reason::Until, time: until.unwrap_or(Time::MAX) },
            Stop::Condition => Ending { reason: Reason::Condition, time: simulation.time() },
            Stop::Observer => Ending { reason: Reason::Interrupted, time: simulation.time() },
        }
    }
}

/// What a run, or an ensemble, did.
pub struct Summary {
    model: PathBuf,
    seed: u64,
    /// The runs of an ensemble that finished.
    pub runs: Option<u32>,
    ending: Ending,
    pub statistics: Statistics,
    /// Empty for a run on one node.
    pub nodes: Vec<NodeReport>,
    /// The transitions before the checkpoint that the run went on from.
    pub inherited: u64,
    loading: Duration,
    running: Duration,
}

impl Summary {
    /// Of a run that `started` after its set-up, and took `running`.
    pub fn new(
        job: &Job,
        ending: Ending,
        statistics: Statistics,
        started: Instant,
        running: Duration,
    ) -> Summary {
        let (model, seed, loading) = (job.path.clone(), job.options.seed, started - job.began);
        let (nodes, inherited) = (Vec::new(), 0);
        Summary { model, seed, runs: None, ending, statistics, nodes, inherited, loading, running }
    }

    pub fn exit_status(&self) -> ExitCode {
        if self.ending.reason == Reason::Interrupted {
            INTERRUPTED.into()
        } else {
            ExitCode::SUCCESS
        }
    }

    /// Transitions a second.
    fn rate(&self) -> f64 {
        (self.statistics.transitions() - self.inherited) as f64
            / self.running.as_secs_f64().max(1e-9)
    }

    /// For `--stats`. Keys may be added, but none is renamed or removed.
    pub fn json(&self) -> serde_json::Value {
        let counts = &self.statistics;
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "model": self.model.to_string_lossy(),
            "seed": self.seed,
            "runs": self.runs.unwrap_or(1),
            "stop": match self.ending.reason {
                Reason::Idle => "idle",
                Reason::Until => "until",
                Reason::Condition => "condition",
                Reason::Interrupted => "interrupted",
            },
            "time_ms": self.ending.time.as_millis_f64(),
            "rounds": counts.rounds,
            "transitions": counts.transitions(),
            "cell_transitions": counts.cell_transitions,
            "cell_emissions": counts.cell_emissions,
            "internal_transitions": counts.internal_transitions,
            "external_transitions": counts.external_transitions,
            "confluent_transitions": counts.confluent_transitions,
            "deliveries": counts.deliveries,
            "threads": counts.threads,
            "nodes": self.nodes.iter().map(super::nodes::json).collect::<Vec<_>>(),
            "simd": counts.simd.name(),
            "load_seconds": self.loading.as_secs_f64(),
            "run_seconds": self.running.as_secs_f64(),
            "transitions_per_second": self.rate().round(),
        })
    }

    /// For `--report`. They leave out the machine and its clock, so that a run has one report.
    pub fn facts(&self) -> Facts {
        let counts = &self.statistics;
        let reason = match self.ending.reason {
            Reason::Idle => "nothing more was due",
            Reason::Until => "at the stop time",
            Reason::Condition => "the stop condition held",
            Reason::Interrupted => "interrupted",
        };
        Facts {
            title: self.model.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            statistics: vec![
                ("Simulated time", self.ending.time.to_string()),
                ("Ended", reason.into()),
                ("Rounds", HumanCount(counts.rounds).to_string()),
                ("Transitions", HumanCount(counts.transitions()).to_string()),
                ("Emissions of cells", HumanCount(counts.cell_emissions).to_string()),
                ("Values over links", HumanCount(counts.deliveries).to_string()),
                ("Seed", self.seed.to_string()),
                ("Simulator", concat!("mads ", env!("CARGO_PKG_VERSION")).into()),
            ],
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (Ending { reason, time }, counts) = (self.ending, &self.statistics);
        match (reason, self.runs.map(|runs| counted(runs.into(), "run"))) {
            (Reason::Idle, None) => writeln!(out, "Stopped at {time}: nothing more is due."),
            (Reason::Until, None) => writeln!(out, "Stopped at {time}: the stop time."),
            (Reason::Condition, None) => writeln!(out, "Stopped at {time}: the condition holds."),
            (Reason::Interrupted, None) => {
                writeln!(out, "Interrupted at {time}: outputs are whole up to that time.")
            }
            (Reason::Interrupted, Some(runs)) => {
                writeln!(
                    out,
                    "Interrupted after {runs} from seed {}: outputs cover those.",
                    self.seed
                )
            }
            (_, Some(runs)) => writeln!(out, "Finished {runs} from seed {}, by {time}.", self.seed),
        }?;
        let nodes = match self.nodes.len() {
            0 => String::new(),
            count => format!(" of {count} nodes"),
        };
        let rate = match self.rate() {
            rate @ 1e9.. => format!("{:.2} billion", rate / 1e9),
            rate @ 1e6.. => format!("{:.1} million", rate / 1e6),
            rate => HumanCount(rate as u64).to_string(),
        };
        write!(
            out,
            "{} in {} and {:.3} s: {rate} a second, on {}{nodes} with {}.",
            counted(counts.transitions(), "transition"),
            counted(counts.rounds, "round"),
            self.running.as_secs_f64(),
            counted(counts.threads as u64, "thread"),
            counts.simd.name(),
        )?;
        match self.inherited {
            0 => Ok(()),
            count => write!(out, " {} came before the checkpoint.", HumanCount(count)),
        }
    }
}

/// Such as `1 run` or `1,000 runs`.
pub fn counted(count: u64, thing: &str) -> String {
    format!("{} {thing}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}
