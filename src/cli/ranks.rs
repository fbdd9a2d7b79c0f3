//! The command under an MPI launcher: the first rank does all that the user sees, and tells the
//! others what to do.

use std::ffi::OsString;
use std::process::ExitCode;
use std::time::Duration;

use hybrid::{Launcher, Rank};
use serde::{Deserialize, Serialize};

use super::args::Command;
use super::ensemble::Crew;
use super::fault::Fault;
use super::monitor::Monitor;
use super::run::Job;
use crate::engine::cluster::{self, World};
use crate::{Error, Registry};

/// A launcher kills all ranks once one has failed, so the silent ones give the first time to speak.
const TIME_TO_SPEAK: Duration = Duration::from_secs(2);

/// What the first rank tells the others.
#[derive(Serialize, Deserialize)]
pub enum Order {
    /// Be the nodes of the simulation that it is about to make.
    Simulate,
    /// Run members of an ensemble.
    Ensemble,
    Exit(u8),
}

impl Order {
    pub fn give(&self, world: &World) -> Result<(), Error> {
        world.broadcast(self)
    }
}

/// The launcher, if it has started several copies of this process.
pub fn launcher() -> Option<Launcher> {
    Launcher::detect().filter(|launcher| launcher.size != Some(1))
}

pub fn main(launcher: Launcher, arguments: &[OsString], registry: &Registry) -> ExitCode {
    let world = match join(launcher) {
        Ok(world) => world,
        Err(fault) if launcher.rank == Rank::ROOT => return fault.report(),
        Err(_) => {
            std::thread::sleep(TIME_TO_SPEAK);
            return ExitCode::from(2);
        }
    };
    let command = super::parse(arguments);
    let status = if world.cluster().rank() == Rank::ROOT {
        let done = command.and_then(|command| super::execute(command, registry, Some(&world)));
        let status = done.unwrap_or_else(Fault::report);
        let number = (0..=u8::MAX).find(|&number| ExitCode::from(number) == status);
        // After a failure the others know already, and the user has been told.
        let _ = Order::Exit(number.unwrap_or(1)).give(&world);
        status
    } else {
        follow(&world, command, registry).map_or(ExitCode::FAILURE, ExitCode::from)
    };
    // No rank leaves MPI before all do, so the launcher cuts no message short.
    let _ = world.finish();
    status
}

#[cfg(feature = "mpi")]
fn join(_: Launcher) -> Result<World, Fault> {
    let unfit = || Fault::Run("cannot start MPI with support for threads".into());
    hybrid::Mpi::initialize().map(World::new).ok_or_else(unfit)
}

#[cfg(not(feature = "mpi"))]
fn join(launcher: Launcher) -> Result<World, Fault> {
    Err(Fault::Usage(format!(
        "an MPI launcher started this process ({} is set), but it was built without MPI, so every \
         rank would run the whole model.\nBuild it with `--features mpi`, or use --nodes N without \
         a launcher.",
        launcher.variable
    )))
}

/// Carries out the first rank's orders, and gives its exit status.
fn follow(
    world: &World,
    command: Result<Command, Fault>,
    registry: &Registry,
) -> Result<u8, Error> {
    // The model loads while the first rank's does. A fault counts only if that one has none.
    let job = match &command {
        Ok(Command::Run { model, flags }) => Job::prepare(model, flags, registry, Some(world)),
        // The first rank passes on the state, so this one reads only the model.
        Ok(Command::Resume { saved, flags }) => {
            Job::prepare_resumed(saved, flags, registry, Some(world)).map(|(job, _)| job)
        }
        _ => Err(Fault::Usage("it was given another command than rank 0".into())),
    };
    // The launcher passes a signal to every rank, and the first acts on it for all.
    let prepared =
        job.and_then(|job| Ok((job, Monitor::start(None)?))).map_err(|fault| fault.to_string());
    loop {
        let done = match (world.receive()?, &prepared) {
            (Order::Exit(status), _) => return Ok(status),
            (_, Err(message)) => Err(message.clone()),
            (Order::Simulate, Ok((job, _))) => {
                cluster::follow(world, &job.model, registry, &job.options)
                    .map_err(|error| error.to_string())
            }
            (Order::Ensemble, Ok((job, monitor))) => Crew::new(job, monitor)
                .and_then(|crew| crew.follow(world))
                .map_err(|fault| fault.to_string()),
        };
        done.map_err(|message| world.fail(message))?;
    }
}
