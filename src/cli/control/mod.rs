//! Long and live runs: checkpoints, stop conditions, pacing, and the trace of rules.
//!
//! A run that asks for none of them never comes here.

mod checkpoints;
mod flags;
mod live;

use std::ops::ControlFlow;
use std::path::Path;

use checkpoints::Checkpoints;
pub use flags::{ControlFlags, RESUME_EXAMPLES, unless_saved};
use live::{Echo, Terminal};

use super::args::RunFlags;
use super::drive::Audience;
use super::fault::{Fault, say};
use super::histories::{Histories, RULES};
use super::monitor::Monitor;
use crate::control::StopCondition;
use crate::lang::Query;
use crate::output::{History, OutputFile, OutputFiles, Viewer, Watch};
use crate::{
    CellChange, Error, Failure, Model, Observer, Pacer, Round, Simulation, SpaceInfo, Stop, Time,
    Value,
};

/// What the flags ask for, checked and with its files open.
pub struct Plan {
    checkpoints: Option<Checkpoints>,
    query: Option<Query>,
    live: Option<(f64, Echo)>,
}

impl Plan {
    pub fn open(flags: &RunFlags, model: &Model, files: &mut OutputFiles) -> Result<Plan, Fault> {
        let ControlFlags { checkpoint, checkpoint_every, stop_when, real_time, .. } =
            &flags.control;
        let query = stop_when.as_ref().map(|text| Query::parse(model, "--stop-when", text));
        let echo =
            |scale| Echo::open(model, flags.history.number_format, files).map(|it| (scale, it));
        Ok(Plan {
            query: query.transpose().map_err(Fault::in_flag)?,
            live: real_time.map(echo).transpose()?,
            checkpoints: (checkpoint.as_deref())
                .map(|path| Checkpoints::open(path, *checkpoint_every, files))
                .transpose()?,
        })
    }
}

/// Steers one run.
pub struct Control<'a> {
    monitor: &'a Monitor,
    checkpoints: Option<Checkpoints>,
    condition: Option<StopCondition>,
    live: Option<(Pacer<Terminal<'a>>, Echo)>,
    rules: Option<OutputFile>,
}

impl<'a> Control<'a> {
    /// `None` if there is nothing to steer.
    pub fn start(
        Plan { checkpoints, query, live }: Plan,
        histories: &mut Histories,
        simulation: &mut Simulation,
        monitor: &'a Monitor,
    ) -> Result<Option<Control<'a>>, Fault> {
        let rules = histories.rules.take();
        if checkpoints.is_none() && query.is_none() && live.is_none() && rules.is_none() {
            return Ok(None);
        }
        if rules.is_some() {
            watch_rules(simulation, &histories.watch)?;
        }
        let condition = query.map(|query| StopCondition::new(query, simulation)).transpose()?;
        let pace = |(scale, echo)| {
            let alarm = checkpoints.as_ref().map(Checkpoints::alarm).unwrap_or_default();
            let terminal = Terminal::open(simulation.model(), monitor, alarm)?;
            Ok::<_, Fault>((Pacer::new(terminal, scale)?, echo))
        };
        let live = live.map(pace).transpose()?;
        Ok(Some(Control { monitor, checkpoints, condition, live, rules }))
    }

    /// Runs up to `pause`, with the stops that the flags need on the way.
    pub fn run_until(
        &mut self,
        simulation: &mut Simulation,
        pause: Time,
        history: &mut Option<History>,
        viewers: &mut [&mut dyn Viewer],
    ) -> Result<Stop, Error> {
        let mut stop = Stop::Observer;
        let mut has_run = false;
        loop {
            if self.condition.as_ref().is_some_and(StopCondition::holds) {
                return Ok(Stop::Condition);
            }
            let must_end =
                self.monitor.is_interrupted() || history.as_ref().is_some_and(History::has_failed);
            if stop != Stop::Observer || (must_end && has_run) {
                return Ok(stop);
            }
            if self.checkpoints.as_ref().is_some_and(Checkpoints::is_due)
                && let Err(error) = self.checkpoint(simulation, history)
            {
                // To end here would lose all since the last one, and a later one may succeed.
                say(format_args!("warning: {error}; the run goes on"));
            }
            let ran = self.run_to_next_stop(simulation, pause, history, viewers);
            // Those before a fault are the ones most wanted.
            let written = self.write_firings(simulation);
            (stop, has_run) = (ran?, true);
            written?;
        }
    }

    fn run_to_next_stop(
        &mut self,
        simulation: &mut Simulation,
        pause: Time,
        history: &mut Option<History>,
        viewers: &mut [&mut dyn Viewer],
    ) -> Result<Stop, Error> {
        let (pacer, echo) = self.live.as_mut().map(|(pacer, echo)| (pacer, echo)).unzip();
        let mut steering = Steering {
            history: history.as_mut(),
            condition: self.condition.as_mut(),
            echo,
            checkpoints: self.checkpoints.as_ref(),
            stops_each_time: self.rules.is_some(),
        };
        let observer =
            &mut Audience { observer: &mut self.monitor.observe(&mut steering, true), viewers };
        match pacer {
            Some(pacer) => pacer.run_until(simulation, pause, observer),
            None => simulation.run_until(pause, observer),
        }
    }

    fn write_firings(&mut self, simulation: &mut Simulation) -> Result<(), Error> {
        let Some(file) = &mut self.rules else { return Ok(()) };
        let text: String = simulation.take_firings()?.iter().map(|it| format!("{it}\n")).collect();
        file.write(text.as_bytes()).map_err(|error| Error::Observer(error.into()))
    }

    /// Saves the run, if the flags ask for that, once its traces and logs are safe on the disk.
    /// Returns the file's name.
    pub fn checkpoint(
        &mut self,
        simulation: &Simulation,
        history: &mut Option<History>,
    ) -> Result<Option<&Path>, Failure> {
        let Some(checkpoints) = &mut self.checkpoints else { return Ok(None) };
        let mut bookmarks = || {
            let mut bookmarks = history.as_mut().map_or(Ok(Vec::new()), History::bookmarks)?;
            if let Some(file) = &mut self.rules {
                bookmarks.extend(file.bookmark(RULES, Vec::new())?);
            }
            Ok(bookmarks)
        };
        checkpoints.save(simulation, &mut bookmarks).map(Some)
    }

    /// The trace of rules, for the caller to finish.
    pub fn into_rules(self) -> Option<OutputFile> {
        self.rules
    }
}

fn watch_rules(simulation: &mut Simulation, watch: &Watch) -> Result<(), Error> {
    let model = simulation.model().clone();
    model.spaces().try_for_each(|space| simulation.watch_boxes(space.id(), watch.boxes(space)))
}

/// Tells each party what the run does, and stops it for whichever asks.
struct Steering<'a> {
    history: Option<&'a mut History>,
    condition: Option<&'a mut StopCondition>,
    echo: Option<&'a mut Echo>,
    checkpoints: Option<&'a Checkpoints>,
    stops_each_time: bool,
}

impl Observer for Steering<'_> {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.history.as_ref().is_some_and(|history| history.watches(space))
            || self.condition.as_ref().is_some_and(|condition| condition.watches(space))
    }

    fn cells_changed(
        &mut self,
        round: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        if let Some(history) = self.history.as_mut().filter(|history| history.watches(space)) {
            history.cells_changed(round, space, changes)?;
        }
        self.condition.as_mut().map_or(Ok(()), |it| it.cells_changed(round, space, changes))
    }

    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        self.history.as_mut().map_or(Ok(()), |history| history.output(round, port, value))?;
        self.echo.as_mut().map_or(Ok(()), |echo| echo.print(round.time, port, value))
    }

    fn time_finished(&mut self, time: Time) -> Result<ControlFlow<()>, Failure> {
        let mut stops = self.stops_each_time || self.checkpoints.is_some_and(Checkpoints::is_due);
        stops |= self.history.as_ref().is_some_and(|history| history.has_failed());
        if let Some(condition) = &mut self.condition {
            stops |= condition.time_finished(time)?.is_break();
        }
        Ok(if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    fn stops_exactly(&self) -> bool {
        self.condition.is_some()
    }
}
