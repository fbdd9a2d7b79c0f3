//! What a run did.

use std::path::PathBuf;
use std::time::Duration;

use crate::engine::Execution;
use serde::{Deserialize, Serialize};

use crate::engine::cluster::NodeReport;
use crate::{Error, Simulation, Statistics, Stop, Time};

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Ending {
    /// Nothing more was due; in an ensemble, in every run.
    Idle,
    /// It reached the time of [`Run::until`](crate::Run::until).
    Until,
    /// The condition of [`Run::stop_when`](crate::Run::stop_when) held.
    Condition,
    /// Its [`Monitor`](crate::Monitor) or its observer asked for it.
    Cancelled,
}

impl Ending {
    /// Why and when a simulation ended that was run up to `until`.
    pub(super) fn of(stop: Stop, simulation: &Simulation, until: Time) -> (Ending, Time) {
        match stop {
            Stop::Idle => (Ending::Idle, simulation.time()),
            Stop::Until => (Ending::Until, until),
            Stop::Condition => (Ending::Condition, simulation.time()),
            Stop::Observer => (Ending::Cancelled, simulation.time()),
        }
    }
}

/// What a [`Run`](crate::Run) did.
#[derive(Debug)]
pub struct Outcome {
    pub(crate) summary: Summary,
    /// Each output that was finished, or why it could not be.
    pub(crate) files: Vec<Result<WrittenFile, Error>>,
    pub(super) warnings: Vec<String>,
    pub(super) simulation: Option<Simulation>,
}

/// What `--stats`, a report and the command's last lines say.
#[derive(Debug)]
pub(crate) struct Summary {
    /// The model's file; empty if it has none.
    pub model: PathBuf,
    pub seed: u64,
    /// The runs of an ensemble that finished.
    pub runs: Option<u32>,
    pub has_scenarios: bool,
    pub ending: Ending,
    pub time: Time,
    pub statistics: Statistics,
    /// `None` for an ensemble.
    pub execution: Option<Execution>,
    /// Of a single run at its end, each with its name.
    pub measures: Vec<(String, f64)>,
    /// Empty for a run on one node.
    pub nodes: Vec<NodeReport>,
    /// The transitions before the checkpoint that the run went on from.
    pub inherited: u64,
    /// The wall-clock time before the first round.
    pub loading: Duration,
    /// The wall-clock time from there to the last row of the trace.
    pub running: Duration,
}

#[derive(Debug)]
pub(crate) struct WrittenFile {
    pub path: PathBuf,
    /// What it holds, where the name does not say; else empty.
    pub content: String,
}

impl Summary {
    /// Transitions a second.
    pub fn rate(&self) -> f64 {
        self.statistics.transitions().saturating_sub(self.inherited) as f64
            / self.running.as_secs_f64().max(1e-9)
    }
}

impl Outcome {
    /// Why it ended.
    pub fn ending(&self) -> Ending {
        self.summary.ending
    }

    /// The stop time if the run reached it, else the last time that it finished. For an ensemble,
    /// the latest of its runs.
    pub fn time(&self) -> Time {
        self.summary.time
    }

    /// The runs that the outputs cover: 1, unless it is an ensemble. One that was cancelled before
    /// any had finished has 0, and writes nothing.
    pub fn runs(&self) -> u32 {
        self.summary.runs.unwrap_or(1)
    }

    /// The counts from time 0; for an ensemble, their sums.
    pub fn statistics(&self) -> Statistics {
        self.summary.statistics
    }

    /// The name of each measure, and its value when a single run ended, with NaN for `?`. Those of
    /// an ensemble are in its [results](crate::Run::results).
    pub fn measures(&self) -> impl ExactSizeIterator<Item = (&str, f64)> {
        self.summary.measures.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// The run's warnings, each once. [`Model::warnings`](crate::Model::warnings) has those of the
    /// load.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The simulation as it ended, to read or to run further. An ensemble has none.
    pub fn into_simulation(self) -> Option<Simulation> {
        self.simulation
    }

    /// Fails with the first output that could not be written.
    pub(crate) fn into_result(mut self) -> Result<Outcome, Error> {
        self.files = self.files.into_iter().map(|file| file.map(Ok)).collect::<Result<_, _>>()?;
        Ok(self)
    }
}
