//! The flags of long and live runs. The doc comments are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, Args, ValueHint};

use crate::cli::values;

pub const RESUME_EXAMPLES: &str = "\
The model, the seed, the quantum and the tolerance are the checkpoint's. Give all other flags again.
A trace, a log or a table goes on from where it was at the checkpoint.

Example:
  mads resume fire.ckpt --until 90h --checkpoint fire.ckpt --trace fire.csv --final fire.png";

#[derive(Args)]
#[command(next_help_heading = "Long and live runs")]
pub struct ControlFlags {
    /// Save the run when it ends or is interrupted, for `mads resume`
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub checkpoint: Option<PathBuf>,
    /// Also save it after each such time on the wall clock
    #[arg(long, value_name = "TIME", requires = "checkpoint", value_parser = wall_time)]
    pub checkpoint_every: Option<Duration>,
    /// Stop when this holds, such as '(40,7) > 0' or 'sum(cell) >= 100'
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    pub stop_when: Option<String>,
    /// Keep pace with the clock, at SCALE simulated seconds a second [default: 1]; read lines
    /// `port value` from standard input, and print the outputs of [top]
    #[arg(long, value_name = "SCALE", num_args = 0..=1, default_missing_value = "1")]
    #[arg(value_parser = scale, conflicts_with = "periodic")]
    pub real_time: Option<f64>,
    /// Limit traces and logs to a space, a cell 'NAME(3,4)', a box 'NAME(0,0)..(9,9)' or top; may
    /// be repeated
    #[arg(long, value_name = "WHAT", help_heading = "Every change")]
    pub watch: Vec<String>,
    /// Write which rule fires in each watched cell, and on which values
    #[arg(long, value_name = "FILE.txt", help_heading = "Every change")]
    #[arg(conflicts_with = "balance")]
    pub trace_rules: Option<PathBuf>,
}

fn wall_time(text: &str) -> Result<Duration, String> {
    values::interval(text).map(|time| Duration::from_micros(time.as_micros()))
}

fn scale(text: &str) -> Result<f64, &'static str> {
    let scale = text.parse().ok().filter(|&scale: &f64| scale.is_finite() && scale > 0.0);
    scale.ok_or("expected a number above 0; put the model before --real-time")
}

/// Takes from `mads resume` the flags whose values a checkpoint fixes.
pub fn unless_saved(flag: Arg) -> Arg {
    let saved = ["events", "set", "start", "cdpp_numbers", "seed", "quantum", "tolerance"];
    if saved.contains(&flag.get_id().as_str()) {
        flag.hide(true).conflicts_with("saved")
    } else {
        flag
    }
}
