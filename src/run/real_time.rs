//! The clock of a real-time run, and its outputs as they come.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use super::Monitor;
use super::settings::Settings;
use crate::model::LinkPortId;
use crate::output::{Format, OutputError, OutputFile, OutputFiles, Place, Record, TopOutputs};
use crate::{Clock, Error, Model, Pacer, SystemClock, Time, Value, Wakeup};

/// A waiting run asks this often whether it is cancelled, or a checkpoint is due.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// The system's clock, with waits that end when the run is cancelled or must be saved.
pub(super) struct CancellableClock {
    clock: SystemClock,
    monitor: Monitor,
    checkpoint_due: Arc<AtomicBool>,
}

pub(super) fn pacer(
    scale: f64,
    inputs: Receiver<(String, Value)>,
    monitor: Monitor,
    checkpoint_due: Arc<AtomicBool>,
) -> Result<Pacer<CancellableClock>, Error> {
    Pacer::new(CancellableClock { clock: SystemClock::new(inputs), monitor, checkpoint_due }, scale)
}

impl Clock for CancellableClock {
    fn now(&mut self) -> Duration {
        self.clock.now()
    }

    fn wait(&mut self, deadline: Option<Duration>) -> Wakeup {
        let soon = self.now() + POLL_INTERVAL;
        match self.clock.wait(Some(deadline.map_or(soon, |deadline| deadline.min(soon)))) {
            Wakeup::Timeout if self.monitor.is_cancelled() || self.checkpoint_due.load(Relaxed) => {
                Wakeup::Stop
            }
            wakeup => wakeup,
        }
    }
}

/// Writes each output of `[top]` at once, in the format of `--outputs`.
pub(super) struct LiveOutputs {
    format: TopOutputs,
    ports: HashMap<String, LinkPortId>,
    out: OutputFile,
}

impl LiveOutputs {
    /// `None` if the settings do not ask for them.
    pub fn open(
        settings: &Settings,
        model: &Model,
        files: &mut OutputFiles,
    ) -> Result<Option<LiveOutputs>, OutputError> {
        let Some(path) = &settings.live_outputs else { return Ok(None) };
        let network = model.network();
        let named = |&port: &LinkPortId| (network.port_names[port.index()].clone(), port);
        Ok(Some(LiveOutputs {
            format: TopOutputs::new(network, settings.number_format),
            ports: network.outputs.iter().map(named).collect(),
            out: files.create(path)?,
        }))
    }

    pub fn write(&mut self, time: Time, port: &str, value: &Value) -> Result<(), OutputError> {
        let record = Record { time, place: Place::Top(self.ports[port]), value: value.clone() };
        let mut line = Vec::new();
        self.format.append(&[record], &mut line);
        self.out.write(&line)
    }
}
