//! The `mads` command line, for a program that adds atomic classes of its own.

mod args;
mod cdpp;
mod check;
mod control;
mod draw;
mod drive;
mod ensemble;
mod example;
mod fault;
mod histories;
mod monitor;
mod nodes;
mod outputs;
mod ranks;
mod run;
mod setup;
mod summary;
mod values;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::Registry;
use crate::engine::cluster::World;
use args::{Cli, Command};
use fault::{Fault, print};

/// Does what the `mads` command does with this process's arguments, but with the classes of
/// `registry`, and returns its exit status.
///
/// A run takes over SIGINT and SIGTERM, so that it can end with its outputs whole.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     let registry = mads::Registry::new(); // Register your classes here.
///     mads::cli::main(&registry)
/// }
/// ```
pub fn main(registry: &Registry) -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    if let Some(launcher) = ranks::launcher() {
        return ranks::main(launcher, &arguments, registry);
    }
    parse(&arguments)
        .and_then(|command| execute(command, registry, None))
        .unwrap_or_else(Fault::report)
}

fn parse(arguments: &[OsString]) -> Result<Command, Fault> {
    if cdpp::is_used(arguments) {
        return cdpp::parse(arguments);
    }
    if let Some(first) = arguments.get(1).map(Path::new)
        && first.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ma"))
    {
        let line = format!("{} run {}", program_name(), first.display());
        return Err(Fault::Usage(format!("a command must come before the model, as in `{line}`")));
    }
    Ok(Cli::try_parse_from(arguments)?.command)
}

fn execute(
    command: Command,
    registry: &Registry,
    world: Option<&World>,
) -> Result<ExitCode, Fault> {
    match command {
        Command::Run { model, flags } => return run::run(&model, &flags, registry, world),
        Command::Resume { saved, flags } => return run::resume(&saved, &flags, registry, world),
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
    Ok(ExitCode::SUCCESS)
}

/// `mads`, or the name of the program that embeds the command.
fn program_name() -> String {
    let path = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    path.file_stem().map_or("mads".into(), |name| name.to_string_lossy().into_owned())
}
