//! The commands and their flags. The doc comments are the text of `--help`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueHint, value_parser};

use super::control::{ControlFlags, RESUME_EXAMPLES, unless_saved};
use super::example;
use super::nodes::NodeFlags;
use super::study::StudyFlags;
use super::values::{self, SimdChoice};
use crate::output::FixedFormat;
use crate::run::{DEFAULT_FRAMES, FRAMES, PictureFormat};
use crate::{Options, Time};

const EXAMPLES: &str = "\
Examples:
  mads example fire                          write fire.ma into this folder
  mads run fire.ma -t 15h --final fire.png   run 15 hours of it, and picture the result
  mads run --help                            every flag of a run
  mads -mfire.ma -t01:00:00:000 -lfire.log   CD++'s form, with -m -e -t -l -o -q -d -w

Exit status: 0 success, 1 a fault in the model or a file, 2 wrong usage, 130 interrupted.";

const RUN_EXAMPLES: &str = "\
A TIME is 50h, 1.5min, 90s, 1500ms or hh:mm:ss:ms. As an output, - is standard output.

Examples:
  mads run fire.ma --until 50h --final arrival.npy
  mads run life.ma --until 30s --animate life.gif --report life.html
  mads run heat.ma --until 10min --snapshots heat.png --every 1min
  mads run epidemic.ma --until 1h --runs 200 --final cases.png
  mads run heat.ma --until 1h --measure 'top=greatest(cell)' --measures heat.csv --every 1min
  mads run wildfire.ma --until 6h --scenarios winds.csv --results fires.csv --final burnt.tif
  mads run plant.ma --events orders.ev --until 8h --trace plant.csv
  mads run fire.ma --nodes 4 --checkpoint fire.ckpt --checkpoint-every 10min";

/// Simulates Cell-DEVS and Parallel DEVS models written in the CD++ language
#[derive(Parser)]
#[command(name = "mads", version, after_help = EXAMPLES, max_term_width = 100, args_override_self = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a model, and write its results
    #[command(after_help = RUN_EXAMPLES)]
    Run {
        /// The model's .ma file
        #[arg(value_hint = ValueHint::FilePath)]
        model: PathBuf,
        #[command(flatten)]
        flags: Box<RunFlags>,
    },
    /// Go on with a run from its checkpoint
    #[command(after_help = RESUME_EXAMPLES, mut_args = unless_saved)]
    Resume {
        /// What --checkpoint wrote
        #[arg(value_name = "CHECKPOINT", value_hint = ValueHint::FilePath)]
        saved: PathBuf,
        #[command(flatten)]
        flags: Box<RunFlags>,
    },
    /// Validate a model and describe it, without running it
    Check(CheckFlags),
    /// Run a model, and print its grid as text at each time
    #[command(after_help = "Example:\n  mads draw life.ma --until 1s --blank-zeros | less")]
    Draw(Box<DrawFlags>),
    /// List the built-in models, or write one out
    Example {
        /// The model to write
        #[arg(value_parser = example::names(), ignore_case = true)]
        name: Option<String>,
        /// Where to write it [default: this folder]
        #[arg(value_hint = ValueHint::DirPath)]
        folder: Option<PathBuf>,
    },
    /// Print a script that completes this command in a shell
    #[command(after_help = "Example:\n  source <(mads completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct RunFlags {
    /// Print no progress and no summary
    #[arg(long)]
    pub quiet: bool,
    #[command(flatten)]
    pub load: LoadFlags,
    #[command(flatten)]
    pub course: CourseFlags,
    #[command(flatten)]
    pub study: StudyFlags,
    #[command(flatten)]
    pub maps: MapFlags,
    #[command(flatten)]
    pub view: ViewFlags,
    #[command(flatten)]
    pub traces: TraceFlags,
    #[command(flatten)]
    pub control: ControlFlags,
    #[command(flatten)]
    pub speed: SpeedFlags,
    /// Write counts and timings as JSON
    #[arg(long, value_name = "FILE.json", help_heading = "Speed")]
    pub stats: Option<PathBuf>,
    #[command(flatten)]
    pub nodes: NodeFlags,
}

#[derive(Args)]
pub struct CheckFlags {
    /// The model's .ma file
    #[arg(value_hint = ValueHint::FilePath)]
    pub model: PathBuf,
    /// List the compiled rules too
    #[arg(long)]
    pub explain: bool,
    #[command(flatten)]
    pub load: LoadFlags,
}

#[derive(Args)]
pub struct DrawFlags {
    /// The model's .ma file
    #[arg(value_hint = ValueHint::FilePath)]
    pub model: PathBuf,
    /// Draw at most once in this interval
    #[arg(long, value_name = "TIME", value_parser = values::interval)]
    pub every: Option<Time>,
    /// Leave cells that hold 0 empty
    #[arg(long)]
    pub blank_zeros: bool,
    /// Width and decimals of each number [default: up to 3 decimals]
    #[arg(short = 'w', long, value_name = "W-D")]
    pub number_format: Option<FixedFormat>,
    #[command(flatten)]
    pub load: LoadFlags,
    #[command(flatten)]
    pub course: CourseFlags,
    #[command(flatten)]
    pub view: ViewFlags,
    #[command(flatten)]
    pub speed: SpeedFlags,
}

#[derive(Args)]
#[command(next_help_heading = "The model")]
pub struct LoadFlags {
    /// Inputs for [top], as lines `hh:mm:ss:ms port value`
    #[arg(short, long, value_name = "FILE.ev")]
    pub events: Option<PathBuf>,
    /// Replace the text of a macro; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::assignment)]
    pub set: Vec<(String, String)>,
    /// The moment of the model's series that is time 0, as '2024-01-31 13:30' or 13:30 [default:
    /// the first dated row]
    #[arg(long, value_name = "WHEN")]
    pub start: Option<String>,
    /// Read numbers in single precision where CD++ does, to repeat its results
    #[arg(long)]
    pub cdpp_numbers: bool,
}

#[derive(Args)]
#[command(next_help_heading = "The run")]
pub struct CourseFlags {
    /// Stop after this simulated time [default: when nothing is due]
    #[arg(short = 't', long, value_name = "TIME")]
    pub until: Option<Time>,
    /// The seed of all random draws
    #[arg(long, value_name = "N", default_value_t = Options::default().seed)]
    pub seed: u64,
    /// Cells pass on a value only when it crosses a multiple of Q
    #[arg(short, long, value_name = "Q", allow_negative_numbers = true)]
    pub quantum: Option<f64>,
    /// Numbers closer than this are equal [default: 1e-8]
    #[arg(short = 'd', long, value_name = "X", allow_negative_numbers = true)]
    pub tolerance: Option<f64>,
    /// More rounds than this at one time are a fault
    #[arg(long, value_name = "N", default_value_t = Options::default().round_limit)]
    pub round_limit: u32,
}

#[derive(Args)]
#[command(next_help_heading = "Maps and pictures")]
#[command(group = clap::ArgGroup::new("filmed").args(["animate", "report"]).multiple(true))]
#[command(group = clap::ArgGroup::new("periodic").args(["measures", "snapshots", "animate", "report"]).multiple(true))]
pub struct MapFlags {
    /// Write the final values as .tif, .asc, .csv, .npy or .png; may be repeated
    #[arg(long = "final", value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = PathBufValueParser::new().try_map(values::map_name))]
    pub finals: Vec<PathBuf>,
    /// Like --final, but numbered from 0000, one for each multiple of --every
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, requires = "every")]
    #[arg(value_parser = PathBufValueParser::new().try_map(values::map_name))]
    pub snapshots: Vec<PathBuf>,
    /// Write an animation, with a legend and the time
    #[arg(long, value_name = "FILE.gif")]
    #[arg(value_parser = PathBufValueParser::new().try_map(values::name_of(PictureFormat::Gif)))]
    pub animate: Option<PathBuf>,
    /// Write a web page in which to play, zoom and read the run
    #[arg(long, value_name = "FILE.html")]
    #[arg(value_parser = PathBufValueParser::new().try_map(values::name_of(PictureFormat::Html)))]
    pub report: Option<PathBuf>,
    /// The interval between measures and snapshots, and the least between frames
    #[arg(long, value_name = "TIME", value_parser = values::interval, requires = "periodic")]
    pub every: Option<Time>,
    /// The most frames in an animation or a report
    #[arg(long, value_name = "N", default_value_t = DEFAULT_FRAMES, requires = "filmed")]
    #[arg(value_parser = value_parser!(u16).range(i64::from(*FRAMES.start())..=i64::from(*FRAMES.end())))]
    pub frames: u16,
    /// Take the colours of pictures from a CD++ palette
    #[arg(long, value_name = "FILE.pal")]
    pub palette: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "What they show")]
pub struct ViewFlags {
    /// The cell space [default: the first]
    #[arg(long, value_name = "NAME")]
    pub space: Option<String>,
    /// A port, a state variable, a derived layer, or a new one such as 'burnt=cell > 0'; may be
    /// repeated [default: out]
    #[arg(long = "layer", value_name = "NAME[=EXPR]")]
    pub layers: Vec<String>,
    /// The coordinates after a cell's row and column, such as 1 or 0,2
    #[arg(long, value_name = "Z", value_delimiter = ',', action = clap::ArgAction::Set)]
    pub plane: Option<Vec<i64>>,
}

#[derive(Args)]
#[command(next_help_heading = "Every change")]
pub struct TraceFlags {
    /// Write each change of a cell and each output of [top] as a CSV row, or as .vcd waveforms
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Write CD++'s log, for its viewers
    #[arg(short, long, value_name = "FILE.log")]
    pub log: Option<PathBuf>,
    /// Write the outputs of [top], as lines `hh:mm:ss:ms port value`
    #[arg(short, long, value_name = "FILE.out")]
    pub outputs: Option<PathBuf>,
    /// Width and decimals of the numbers in --log and --outputs
    #[arg(short = 'w', long, value_name = "W-D", default_value = "12-5")]
    pub number_format: FixedFormat,
}

#[derive(Args)]
#[command(next_help_heading = "Speed")]
pub struct SpeedFlags {
    /// The threads that compute, on each node [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub threads: Option<NonZeroUsize>,
    /// The instruction set that rules run on
    #[arg(long, value_name = "SET", default_value = "auto", value_parser = values::simd())]
    pub simd: SimdChoice,
    /// The memory that each thread computes in, such as 64KiB [default: 768KiB]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    pub local_store: Option<usize>,
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn the_flags_are_consistent() {
        Cli::command().debug_assert();
    }

    #[test]
    fn the_help_gives_the_defaults_of_the_library() {
        let mut command = Cli::command();
        let run = command.find_subcommand_mut("run").unwrap();
        let help = |id: &str| {
            let flag = run.get_arguments().find(|flag| flag.get_id() == id).unwrap();
            flag.get_help().unwrap().to_string()
        };
        let Options { tolerance, local_store, .. } = Options::default();
        assert!(help("tolerance").ends_with(&format!("[default: {tolerance:e}]")));
        assert!(help("local_store").ends_with(&format!("[default: {}KiB]", local_store >> 10)));
    }

    #[test]
    fn each_example_in_the_help_parses() {
        let examples = RUN_EXAMPLES.lines().filter(|line| line.starts_with("  mads"));
        let parsed = examples.map(|line| Cli::try_parse_from(line.split_whitespace()).is_ok());
        assert_eq!(parsed.collect::<Vec<_>>(), [true; 8]);
    }
}
