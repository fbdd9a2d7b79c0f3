//! The `mads` command line, for a program that adds atomic classes of its own.

mod args;
mod cdpp;
mod check;
mod control;
mod draw;
mod error;
mod example;
mod input;
mod nodes;
mod powershell;
mod progress;
mod ranks;
mod run;
mod setup;
mod signals;
mod study;
mod summary;
mod values;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::Registry;
use crate::engine::cluster::World;
use args::{Cli, Command};
use error::{CommandError, print};
use run::Source;

/// Does what the `mads` command does with this process's arguments, but with the classes of
/// `registry`, and returns its exit status.
///
/// A run takes over SIGINT, SIGTERM, SIGHUP, SIGUSR1 and SIGUSR2, so that it can end with its
/// outputs whole.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     let registry = mads::Registry::new(); // Register your classes here.
///     mads::cli::main(&registry)
/// }
/// ```
pub fn main(registry: &Registry) -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    ExitCode::from(match crate::run::ranks::launcher() {
        Some(launcher) => ranks::main(launcher, &arguments, registry),
        None => parse(&arguments)
            .and_then(|command| execute(command, registry, None))
            .unwrap_or_else(CommandError::report),
    })
}

fn parse(arguments: &[OsString]) -> Result<Command, CommandError> {
    parse_either_form(arguments).map_err(|error| powershell::add_hint(error, arguments))
}

fn parse_either_form(arguments: &[OsString]) -> Result<Command, CommandError> {
    if cdpp::is_used(arguments) {
        return cdpp::parse(arguments);
    }
    if let Some(first) = arguments.get(1).map(Path::new)
        && first.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ma"))
    {
        let line = format!("{} run {}", program_name(), first.display());
        return Err(CommandError::Usage(format!(
            "a command must come before the model, as in `{line}`"
        )));
    }
    Ok(Cli::try_parse_from(arguments)?.command)
}

/// Gives the exit status.
fn execute(
    command: Command,
    registry: &Registry,
    world: Option<&World>,
) -> Result<u8, CommandError> {
    match command {
        Command::Run { model, flags } => {
            return run::execute(Source::Model(&model), &flags, registry, world);
        }
        Command::Resume { saved, flags } => {
            return run::execute(Source::Checkpoint(&saved), &flags, registry, world);
        }
        Command::Draw(flags) => draw::draw(&flags, registry)?,
        Command::Check(flags) => check::check(&flags, registry)?,
        Command::Example { name: None, .. } => example::list()?,
        Command::Example { name: Some(name), folder } => example::write(&name, folder.as_deref())?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), program_name(), &mut script);
            print(script)?;
        }
    }
    Ok(0)
}

/// `mads`, or the name of the program that embeds the command.
fn program_name() -> String {
    let path = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    path.file_stem().map_or("mads".into(), |name| name.to_string_lossy().into_owned())
}
