//! CD++'s command line: `mads -mMODEL.ma -t00:01:00:000 -lRUN.log`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Parser;
use clap::error::{ContextKind, ErrorKind};

use super::args::{Command, RunFlags};
use super::error::CommandError;

/// Runs a model from CD++'s flags. This form implies --cdpp-numbers
#[derive(Parser)]
#[command(name = "mads", max_term_width = 100, args_override_self = true)]
struct CdppLine {
    /// The model's .ma file
    #[arg(short, value_name = "FILE.ma", default_value = "model.ma")]
    model: PathBuf,
    #[command(flatten)]
    flags: RunFlags,
}

/// Whether the line has flags in place of a command.
pub fn is_used(arguments: &[OsString]) -> bool {
    let starts =
        |argument: &OsString, text: &str| argument.as_encoded_bytes().starts_with(text.as_bytes());
    match arguments.get(1) {
        Some(first) if starts(first, "--") => arguments.iter().any(|it| starts(it, "-m")),
        Some(first) => starts(first, "-") && first != "-h" && first != "-V",
        None => false,
    }
}

/// The run that the line asks for.
pub fn parse(arguments: &[OsString]) -> Result<Command, CommandError> {
    let CdppLine { model, mut flags } = CdppLine::try_parse_from(arguments).map_err(explain)?;
    flags.load.cdpp_numbers = true;
    Ok(Command::Run { model, flags: Box::new(flags) })
}

fn explain(error: clap::Error) -> CommandError {
    let flag = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    match advice(&flag).filter(|_| error.kind() == ErrorKind::UnknownArgument) {
        Some(advice) => {
            CommandError::Usage(format!("CD++'s flag {flag} is not supported: {advice}"))
        }
        None => error.into(),
    }
}

fn advice(flag: &str) -> Option<&'static str> {
    Some(match flag {
        "-L" => "leave it out; -l logs the output (Y) messages, which are all that viewers read",
        "-p" => "`mads check MODEL.ma --explain` shows how the model was read",
        "-v" | "-f" => "--trace FILE.csv records each change, and `mads draw` prints the grids",
        "-r" => {
            "the first rule that holds always fires; `mads check MODEL.ma --explain` lists the rules"
        }
        "-s" => "leave it out; the summary always gives the time at which the run ended",
        "-b" => "leave it out; macros are always expanded, and a model without any is unaffected",
        "-y" | "-Y" => "there is no dynamic quantum; -q sets a fixed one",
        "-D" => "leave it out; --stats FILE.json tells what each node holds and does",
        _ => return None,
    })
}
