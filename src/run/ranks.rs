//! A run under an MPI launcher: the first rank does all that the user sees, and tells the others
//! what to do.

use hybrid::Launcher;
use serde::{Deserialize, Serialize};

use super::measures::MeasuredModel;
use super::{Job, Outcome, Run, ensemble};
use crate::Error;
use crate::engine::cluster::{self, World};

/// What the first rank tells the others.
#[derive(Serialize, Deserialize)]
pub(super) enum RankCommand {
    /// Be the nodes of the simulation that it is about to make.
    Simulate,
    /// Run members of an ensemble.
    Ensemble,
    /// Leave, with this exit status.
    Exit(u8),
}

/// The launcher, if it has started several copies of this process.
pub(crate) fn launcher() -> Option<Launcher> {
    Launcher::detect().filter(|launcher| launcher.size != Some(1))
}

/// Joins the other processes that the launcher has started.
#[cfg(feature = "mpi")]
pub(crate) fn join(_: Launcher) -> Result<World, Error> {
    let message = "cannot start MPI with support for threads".into();
    hybrid::Mpi::initialize().map(World::new).ok_or(Error::System { message })
}

/// Refuses, for each process would run the whole model and write the same files.
#[cfg(not(feature = "mpi"))]
pub(crate) fn join(launcher: Launcher) -> Result<World, Error> {
    Err(Error::argument(format!(
        "an MPI launcher started this process ({} is set), but it was built without MPI, so every \
         rank would run the whole model.\nBuild it with `--features mpi`, or use --nodes N without \
         a launcher.",
        launcher.variable
    )))
}

pub(crate) fn is_first(world: &World) -> bool {
    world.place().0 == 0
}

/// On the first rank, when all its work is done: ends the others' with an exit status.
pub(crate) fn dismiss(world: World, status: u8) {
    // After a failure the others know already, and the caller has the error.
    let _ = world.broadcast(&RankCommand::Exit(status));
    // No rank leaves MPI before all do, so the launcher cuts no message short.
    let _ = world.finish();
}

/// On any other rank: carries out the first one's commands, and gives its exit status. If this
/// rank has a message in place of a run, that counts only if the first one has a run.
pub(crate) fn follow(world: World, run: Result<Run, String>) -> Result<u8, Error> {
    let obey = || loop {
        let done = match (world.receive()?, &run) {
            (RankCommand::Exit(status), _) => return Ok(status),
            (_, Err(message)) => return Err(world.fail(message.clone())),
            (RankCommand::Simulate, Ok(run)) => MeasuredModel::new(&run.model, &run.settings)
                .and_then(|it| cluster::follow(&world, &it.model, &run.registry, &run.options)),
            (RankCommand::Ensemble, Ok(run)) => ensemble::follow(run, &world),
        };
        done.map_err(|error| world.fail(error.to_string()))?;
    };
    let status = obey();
    // As in `dismiss`.
    let _ = world.finish();
    status
}

/// Does this rank's part of a run that all ranks have.
pub(super) fn execute(run: Run, world: World) -> Result<Option<Outcome>, Error> {
    if !is_first(&world) {
        return match follow(world, Ok(run))? {
            0 => Ok(None),
            _ => Err(Error::Node { message: "the run failed, and rank 0 has the cause".into() }),
        };
    }
    let outcome = Job::open(run, Some(&world)).and_then(|job| job.execute(None)?.into_result());
    dismiss(world, outcome.is_err().into());
    outcome.map(Some)
}

#[cfg(test)]
mod tests {
    use hybrid::Channel;

    use super::*;
    use crate::Model;

    /// What each of three ranks gets, with channels in place of MPI.
    fn on_ranks(run: &(dyn Fn() -> Run + Sync)) -> Vec<Result<Option<u32>, String>> {
        let rank = |channel| match execute(run(), World::new(channel)) {
            Ok(outcome) => Ok(outcome.map(|outcome| outcome.runs())),
            Err(error) => Err(error.to_string()),
        };
        std::thread::scope(|scope| {
            let ranks = Channel::mesh(3).into_iter().map(|channel| scope.spawn(|| rank(channel)));
            Vec::from_iter(ranks).into_iter().map(|rank| rank.join().unwrap()).collect()
        })
    }

    #[test]
    fn ranks_write_the_bytes_of_one_process_and_fail_together() {
        let model = Model::parse(
            "[top] components : s [s] type : cell dim : (6,4) neighbors : (0,0) (1,0)
             border : wrapped initialvalue : 0 localtransition : r
             [r] rule : { (1,0) + random } 10 { t }",
        );
        let (model, folder) = (model.unwrap(), tempfile::TempDir::new().unwrap());
        let run = |name: &str| {
            Run::new(&model).until("50ms".parse().unwrap()).final_map(folder.path().join(name))
        };
        let bytes = |name: &str| std::fs::read(folder.path().join(name)).unwrap();

        run("one.npy").execute().unwrap();
        assert_eq!(on_ranks(&|| run("ranks.npy")), [Ok(Some(1)), Ok(None), Ok(None)]);
        assert_eq!(bytes("ranks.npy"), bytes("one.npy"));
        run("one.npy").runs(7).execute().unwrap();
        assert_eq!(on_ranks(&|| run("ranks.npy").runs(7)), [Ok(Some(7)), Ok(None), Ok(None)]);
        assert_eq!(bytes("ranks-mean.npy"), bytes("one-mean.npy"));

        let errors =
            Vec::from_iter(on_ranks(&|| run("no/a.npy")).into_iter().map(Result::unwrap_err));
        assert!(errors[0].contains("folder does not exist") && errors[2].contains("rank 0"));
    }
}
