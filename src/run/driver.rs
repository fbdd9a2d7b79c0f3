//! Takes one simulation to its end, with the pauses that viewers, measures and checkpoints need.

use std::path::PathBuf;

use super::checkpoints::Checkpoints;
use super::curves::Curves;
use super::measures::Sampler;
use super::messages::Messages;
use super::observers::Observers;
use super::real_time::CancellableClock;
use crate::control::StopCondition;
use crate::{Error, Pacer, Simulation, Stop, Time};

pub(super) struct Driver<'a, 'o> {
    pub simulation: &'a mut Simulation,
    pub observers: Observers<'a, 'o>,
    pub sampler: &'a mut Sampler,
    pub curves: Option<Curves>,
    pub checkpoints: Option<Checkpoints>,
    pub pacer: Option<Pacer<CancellableClock>>,
    pub messages: &'a mut Messages,
}

impl Driver<'_, '_> {
    /// Runs up to `until`, or until something else ends the run. Where nothing asks for a pause,
    /// this is one call of the engine.
    pub fn run(&mut self, until: Time) -> Result<Stop, Error> {
        // A resumed run is shown as it stands, and then whenever it has moved on.
        let resumed = (self.simulation.statistics().rounds > 0).then(|| self.simulation.time());
        if let Some(time) = resumed {
            let end = if self.observers.condition_holds() { time } else { until };
            self.observers.viewers.iter_mut().try_for_each(|it| it.look(self.simulation, end))?;
            if !self.measure(end)? {
                return Ok(Stop::Observer);
            }
        }
        loop {
            let due = self.simulation.next_time().unwrap_or(until);
            let pauses = self.observers.viewers.iter().map(|viewer| viewer.interval().end(due));
            let mut pause = pauses.fold(until, Time::min);
            if let Some(curves) = &self.curves {
                let horizon = pause;
                pause = pause.min(curves.interval().end(due));
                if self.observers.condition.is_none() {
                    self.simulation.sample_ahead(curves.sampling(self.sampler, pause, horizon));
                }
            }
            let stop = self.run_to_pause(pause)?;

            let time = self.simulation.time();
            let end = if matches!(stop, Stop::Condition | Stop::Observer) { time } else { until };
            let next = self.simulation.next_time().filter(|&next| next <= end);
            for viewer in self.observers.viewers.iter_mut().filter(|_| resumed != Some(time)) {
                if next.is_none_or(|next| next > viewer.interval().end(time)) {
                    viewer.look(self.simulation, end)?;
                }
            }
            if !self.measure(end)? {
                return Ok(Stop::Observer);
            }
            match stop {
                // The engine judges a run that fell idle early by the time that it was last given.
                Stop::Idle if pause < until => return self.simulation.run_until(until, &mut ()),
                Stop::Until if next.is_some() => {}
                _ => return Ok(stop),
            }
        }
    }

    /// Writes the measures that are due. Returns whether it came to the end of them.
    fn measure(&mut self, end: Time) -> Result<bool, Error> {
        let Some(curves) = &mut self.curves else { return Ok(true) };
        curves.look(self.simulation, self.sampler, end, &self.observers.monitor)
    }

    /// Runs up to `pause`, and saves checkpoints and rule firings on the way. Only a run that must
    /// end gives [`Stop::Observer`], and not before one time has run: viewers have shown the cells
    /// up to that time already.
    fn run_to_pause(&mut self, pause: Time) -> Result<Stop, Error> {
        while !self.observers.condition_holds() {
            if self.observers.is_checkpoint_due()
                && let Some(Err(error)) = self.checkpoint()
            {
                // To end here would lose all since the last one, and a later one may succeed.
                self.messages.warn(format!("{error}; the run goes on"));
            }
            // Nodes that ran ahead of a condition that reads them would only be rolled back.
            let is_stepwise =
                self.observers.condition.as_ref().is_some_and(StopCondition::reads_simulation);
            let step = self
                .simulation
                .next_time()
                .filter(|&next| is_stepwise && next < pause && self.pacer.is_none());
            let stop = match &mut self.pacer {
                Some(pacer) => pacer.run_until(self.simulation, pause, &mut self.observers),
                None => self.simulation.run_until(step.unwrap_or(pause), &mut self.observers),
            };
            // The firings before a fault are the ones most wanted.
            let written = self.observers.traces.write_firings(self.simulation);
            let stop = stop.and_then(|stop| written.map(|()| stop))?;
            let stop = if step.is_some() && stop == Stop::Until { Stop::Observer } else { stop };
            if let Some(curves) = &mut self.curves {
                curves.take_samples(self.simulation, self.sampler)?;
            }
            if let Some(condition) = &mut self.observers.condition {
                condition.catch_up(self.simulation)?;
            }
            if !self.observers.condition_holds()
                && (stop != Stop::Observer || self.observers.must_end())
            {
                return Ok(stop);
            }
        }
        Ok(Stop::Condition)
    }

    /// Saves the run, if its settings ask for that, and gives the file's name.
    pub fn checkpoint(&mut self) -> Option<Result<PathBuf, Error>> {
        let checkpoints = self.checkpoints.as_mut()?;
        let bookmarks = self.observers.traces.bookmarks().and_then(|mut bookmarks| {
            bookmarks.extend(self.curves.as_mut().map_or(Ok(None), Curves::bookmark)?);
            Ok(bookmarks)
        });
        Some(
            checkpoints
                .save(bookmarks, |file, bookmarks| self.simulation.checkpoint_to(file, bookmarks)),
        )
    }
}
