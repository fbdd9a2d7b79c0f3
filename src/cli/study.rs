//! The flags of measures and ensembles. The doc comments are the text of `--help`.

use std::path::PathBuf;

use clap::{ArgGroup, Args, value_parser};

use super::values;
use crate::Run;

#[derive(Args)]
#[command(next_help_heading = "Measures and ensembles")]
#[command(group = ArgGroup::new("ensemble").args(["runs", "scenarios"]).multiple(true)
    .requires("kept").conflicts_with_all(["TraceFlags", "snapshots", "filmed", "real_time", "watch", "trace_rules"]))]
#[command(group = ArgGroup::new("kept").args(["finals", "measures", "results"]).multiple(true))]
pub struct StudyFlags {
    /// Add a measure, such as 'total=sum(cell)' or 'gauge=(3,4)'; may be repeated
    #[arg(long, value_name = "NAME=EXPR", value_parser = values::definition, allow_hyphen_values = true)]
    pub measure: Vec<(String, String)>,
    /// Write the measures at each multiple of --every
    #[arg(long, value_name = "FILE.csv", requires = "every")]
    pub measures: Option<PathBuf>,
    /// Write each run's parameters, and its measures at the end
    #[arg(long, value_name = "FILE.csv")]
    pub results: Option<PathBuf>,
    /// Run N seeds, from --seed up, or each scenario N times; --final then writes the mean,
    /// deviation and share of changes
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub runs: Option<u32>,
    /// Run each row of a table whose columns are macros, and perhaps `seed`
    #[arg(long, value_name = "FILE.csv")]
    pub scenarios: Option<PathBuf>,
    /// Draw a macro anew for each run, as in 'wind=uniform(0,20)'; may be repeated
    #[arg(long, value_name = "NAME=EXPR", value_parser = values::definition, requires = "ensemble")]
    pub draw: Vec<(String, String)>,
}

impl StudyFlags {
    pub fn is_ensemble(&self) -> bool {
        self.runs.is_some() || self.scenarios.is_some()
    }

    pub fn apply(&self, mut run: Run) -> Run {
        run = self.measure.iter().fold(run, |run, (name, text)| run.measure(name, text));
        run = self.draw.iter().fold(run, |run, (name, text)| run.draw(name, text));
        run = self.measures.iter().fold(run, Run::measures);
        run = self.results.iter().fold(run, Run::results);
        run = self.scenarios.iter().fold(run, Run::scenarios);
        self.runs.into_iter().fold(run, Run::runs)
    }
}
