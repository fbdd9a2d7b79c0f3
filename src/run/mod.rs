//! A whole run or ensemble, with its outputs: all that a front end needs above the engine.
//!
//! A [`Run`] holds the `settings`. Opening it checks them and creates the `outputs`, `traces` and
//! `checkpoints`, which gives a [`Job`]. The job hands one simulation to the `driver`, or many to
//! the `ensemble`, and ends in an [`Outcome`]. On the way the driver takes `measures` for the
//! `curves`. Meanwhile other threads follow or cancel it through
//! its [`Monitor`]. Under MPI the first of the `ranks` does all this, and the others compute.

mod checkpoints;
mod curves;
mod driver;
mod ensemble;
mod job;
mod layer_checks;
mod measures;
mod messages;
mod monitor;
mod observers;
mod outcome;
mod outputs;
mod partition;
pub(crate) mod ranks;
mod real_time;
mod settings;
mod stats;
mod traces;
mod validation;

use std::fmt;
use std::sync::mpsc::Receiver;
use std::time::Instant;

pub(crate) use job::Job;
pub use messages::Message;
use messages::Messages;
pub use monitor::Monitor;
pub use outcome::{Ending, Outcome};
pub(crate) use outcome::{Summary, WrittenFile};
pub use partition::read_partition;
pub(crate) use settings::DEFAULT_FRAMES;
use settings::Settings;
pub(crate) use validation::{FRAMES, PictureFormat};

use crate::{Checkpoint, Error, Model, Observer, Options, Registry, Value};

/// A run or an ensemble with its outputs: what `mads run` and `mads resume` do.
///
/// ```no_run
/// let model = mads::Model::load("wildfire.ma")?;
/// mads::Run::new(&model).until("6h".parse()?).final_map("arrival.tif").execute()?;
/// # Ok::<(), mads::Failure>(())
/// ```
///
/// Each setting has the name of the command's flag, writes the same bytes, and is called by that
/// flag in messages. Nothing is checked or touched until [`Run::execute`]. A run prints nothing,
/// catches no signal, and can be sent to another thread.
#[must_use = "a run does nothing until it is executed"]
pub struct Run {
    model: Model,
    registry: Registry,
    options: Options,
    /// What it goes on from.
    checkpoint: Option<Checkpoint>,
    settings: Settings,
    /// Those of a real-time run.
    inputs: Option<Receiver<(String, Value)>>,
    monitor: Monitor,
    messages: Messages,
    /// Where the time for loading counts from.
    began: Instant,
}

impl Run {
    /// From time 0 until nothing is due, with the default options, the built-in atomic classes and
    /// no outputs.
    pub fn new(model: &Model) -> Run {
        Run {
            model: model.clone(),
            registry: Registry::new(),
            options: Options::default(),
            checkpoint: None,
            settings: Settings::default(),
            inputs: None,
            monitor: Monitor::new(),
            messages: Messages::default(),
            began: Instant::now(),
        }
    }

    /// Goes on from a checkpoint of that model, which [`Checkpoint::model`] loads. The seed, the
    /// quantum and the tolerance are the checkpoint's; give all other settings again. Traces and
    /// logs go on where they were.
    pub fn resume(model: &Model, checkpoint: Checkpoint) -> Run {
        Run { checkpoint: Some(checkpoint), ..Run::new(model) }.options(Options::default())
    }

    /// A handle through which any thread can follow this run, and cancel it.
    pub fn monitor(&self) -> Monitor {
        self.monitor.clone()
    }

    /// Opens the outputs, runs on the calling thread and its workers, and finishes the outputs.
    ///
    /// # Errors
    ///
    /// Settings that do not suit each other or the model, a fault in the model, or an output that
    /// cannot be written. If a final map, a picture or the last checkpoint cannot, the other
    /// outputs are still written.
    pub fn execute(self) -> Result<Outcome, Error> {
        Job::open(self, None)?.execute(None)?.into_result()
    }

    /// Like [`Run::execute`], and tells an observer the results too. Its `Break` cancels the run.
    /// An ensemble takes no observer.
    pub fn execute_with(self, observer: &mut dyn Observer) -> Result<Outcome, Error> {
        if self.settings.is_ensemble() {
            return Err(Error::argument("an ensemble takes no observer"));
        }
        Job::open(self, None)?.execute(Some(observer))?.into_result()
    }

    /// Like [`Run::execute`], but if an MPI launcher started the process, its ranks are the nodes
    /// of the run, or share the ensemble. That needs the feature `mpi`.
    ///
    /// Every rank calls this, once, with the same run. The first writes the outputs, acts on its
    /// monitor, and gets the outcome, which has no simulation; the others get `None`.
    pub fn execute_on_ranks(self) -> Result<Option<Outcome>, Error> {
        match ranks::launcher() {
            Some(launcher) => ranks::execute(self, ranks::join(launcher)?),
            None => self.execute().map(Some),
        }
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Run");
        fields.field("options", &self.options).field("checkpoint", &self.checkpoint);
        fields.field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// The system would not start a thread.
pub(crate) fn no_thread(error: impl fmt::Display) -> Error {
    Error::System { message: format!("cannot start a thread: {error}") }
}
