//! The one observer of a run.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::Monitor;
use super::real_time::LiveOutputs;
use super::traces::TraceWriters;
use crate::control::StopCondition;
use crate::output::Viewer;
use crate::{CellChange, Failure, Observer, Round, SpaceInfo, Time, Value};

/// Passes the engine's results to each party that wants them, and breaks off the engine's run for
/// whichever needs that.
pub(super) struct Observers<'a, 'o> {
    pub monitor: Monitor,
    pub checkpoint_due: Arc<AtomicBool>,
    pub traces: TraceWriters,
    pub condition: Option<StopCondition>,
    pub live_outputs: Option<LiveOutputs>,
    pub viewers: Vec<&'a mut dyn Viewer>,
    /// The caller's own.
    pub user: Option<&'o mut dyn Observer>,
}

impl Observers<'_, '_> {
    /// With no party but the monitor.
    pub fn new(monitor: Monitor) -> Self {
        let (checkpoint_due, traces, viewers) = Default::default();
        Observers {
            monitor,
            checkpoint_due,
            traces,
            condition: None,
            live_outputs: None,
            viewers,
            user: None,
        }
    }

    #[inline]
    pub fn condition_holds(&self) -> bool {
        self.condition.as_ref().is_some_and(StopCondition::holds)
    }

    #[inline]
    pub fn is_checkpoint_due(&self) -> bool {
        self.checkpoint_due.load(Relaxed)
    }

    /// Whether the run is cancelled, or a trace cannot be written.
    #[inline]
    pub fn must_end(&self) -> bool {
        self.monitor.is_cancelled() || self.traces.has_failed()
    }
}

impl Observer for Observers<'_, '_> {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.traces.recorder.as_ref().is_some_and(|recorder| recorder.watches(space))
            || self.condition.as_ref().is_some_and(|condition| condition.watches(space))
            || self.viewers.iter().any(|viewer| viewer.follows(space.id()))
            || self.user.as_ref().is_some_and(|user| user.watches(space))
    }

    fn cells_changed(
        &mut self,
        round: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        self.viewers.iter_mut().for_each(|viewer| viewer.follow(space.id(), changes));
        if let Some(recorder) = &mut self.traces.recorder {
            recorder.record_changes(round.time, space, changes);
        }
        if let Some(condition) = &mut self.condition {
            condition.cells_changed(round, space, changes)?;
        }
        let user = self.user.as_mut().filter(|user| user.watches(space));
        user.map_or(Ok(()), |user| user.cells_changed(round, space, changes))
    }

    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        if let Some(recorder) = &mut self.traces.recorder {
            recorder.record_output(round.time, port, value);
        }
        if let Some(live) = &mut self.live_outputs {
            live.write(round.time, port, value)?;
        }
        self.user.as_mut().map_or(Ok(()), |user| user.output(round, port, value))
    }

    fn time_finished(&mut self, time: Time) -> Result<ControlFlow<()>, Failure> {
        self.monitor.set_time(time);
        if let Some(user) = &mut self.user
            && user.time_finished(time)?.is_break()
        {
            self.monitor.cancel();
        }
        let mut breaks = self.must_end() || self.is_checkpoint_due() || self.traces.has_rules();
        if let Some(condition) = &mut self.condition {
            breaks |= condition.time_finished(time)?.is_break();
        }
        Ok(if breaks { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    fn stops_exactly(&self) -> bool {
        self.condition.is_some() || self.user.as_ref().is_some_and(|user| user.stops_exactly())
    }
}
