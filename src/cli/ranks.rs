//! The command under an MPI launcher, where only the first rank speaks.

use std::ffi::OsString;
use std::time::Duration;

use hybrid::{Launcher, Rank};

use super::args::Command;
use super::error::CommandError;
use super::run::{Source, describe};
use super::signals::Signals;
use crate::engine::cluster::World;
use crate::run::ranks;
use crate::{Registry, Run};

/// A launcher kills all ranks once one has failed, so the silent ones give the first time to speak.
const TIME_TO_SPEAK: Duration = Duration::from_secs(2);

/// Gives the exit status, which is the first rank's.
pub fn main(launcher: Launcher, arguments: &[OsString], registry: &Registry) -> u8 {
    let world = match ranks::join(launcher) {
        Ok(world) => world,
        Err(error) if launcher.rank == Rank::ROOT => return CommandError::from(error).report(),
        Err(_) => {
            std::thread::sleep(TIME_TO_SPEAK);
            return 2;
        }
    };
    let command = super::parse(arguments);
    if ranks::is_first(&world) {
        let done = command.and_then(|command| super::execute(command, registry, Some(&world)));
        let status = done.unwrap_or_else(CommandError::report);
        ranks::dismiss(world, status);
        return status;
    }
    // The model loads while the first rank's does.
    let (run, _signals) = match prepare(command, registry, &world) {
        Ok((run, signals)) => (Ok(run), Some(signals)),
        Err(error) => (Err(error.to_string()), None),
    };
    ranks::follow(world, run).unwrap_or(1)
}

fn prepare(
    command: Result<Command, CommandError>,
    registry: &Registry,
    world: &World,
) -> Result<(Run, Signals), CommandError> {
    let (source, flags) = match &command {
        Ok(Command::Run { model, flags }) => (Source::Model(model), flags),
        Ok(Command::Resume { saved, flags }) => (Source::Checkpoint(saved), flags),
        _ => return Err(CommandError::Usage("it was given another command than rank 0".into())),
    };
    let (_, run) = describe(source, flags, registry, Some(world))?;
    // The launcher passes a signal to every rank, and the first acts on it for all.
    let signals = Signals::catch(run.monitor())?;
    Ok((run, signals))
}
