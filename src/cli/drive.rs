//! Runs a simulation, with pauses for those who look at its cells.

use std::ops::ControlFlow;

use crate::output::{OutputError, Viewer};
use crate::{
    CellChange, Error, Failure, Observer, Round, Simulation, SpaceInfo, Stop, Time, Value,
};

/// Runs up to `until`, or until nothing is due. The outer error is a viewer's, and the inner one
/// the model's. Without viewers this is one call of the engine.
pub fn drive(
    simulation: &mut Simulation,
    until: Option<Time>,
    observer: &mut impl Observer,
    viewers: &mut [&mut dyn Viewer],
) -> Result<Result<Stop, Error>, OutputError> {
    drive_by(simulation, until, viewers, &mut |simulation, pause, viewers| {
        simulation.run_until(pause, &mut Audience { observer, viewers })
    })
}

/// Runs a simulation up to a time, and tells the viewers of changes.
pub type Advance<'a> =
    dyn FnMut(&mut Simulation, Time, &mut [&mut dyn Viewer]) -> Result<Stop, Error> + 'a;

/// Like [`drive`], with the caller's own way from one pause to the next.
pub fn drive_by(
    simulation: &mut Simulation,
    until: Option<Time>,
    viewers: &mut [&mut dyn Viewer],
    advance: &mut Advance,
) -> Result<Result<Stop, Error>, OutputError> {
    // A resumed run is shown as it stands, and then whenever it has moved on.
    let resumed = (simulation.statistics().rounds > 0).then(|| simulation.time());
    if resumed.is_some() {
        viewers.iter_mut().try_for_each(|viewer| viewer.look(simulation))?;
    }
    let until = until.unwrap_or(Time::MAX);
    loop {
        let due = simulation.next_time().unwrap_or(until);
        let pause = viewers.iter().map(|viewer| viewer.interval().end(due)).fold(until, Time::min);
        let stop = match advance(simulation, pause, viewers) {
            Ok(stop) => stop,
            Err(error) => return Ok(Err(error)),
        };
        let next = simulation.next_time().filter(|&next| stop == Stop::Until && next <= until);
        for viewer in viewers.iter_mut().filter(|_| resumed != Some(simulation.time())) {
            if next.is_none_or(|next| next > viewer.interval().end(simulation.time())) {
                viewer.look(simulation)?;
            }
        }
        if next.is_none() {
            return Ok(Ok(stop));
        }
    }
}

/// The observer, and the viewers that follow changes between their looks.
pub struct Audience<'a, 'b, O> {
    pub observer: &'a mut O,
    pub viewers: &'a mut [&'b mut dyn Viewer],
}

impl<O: Observer> Observer for Audience<'_, '_, O> {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.observer.watches(space) || self.viewers.iter().any(|it| it.follows(space.id()))
    }

    fn cells_changed(
        &mut self,
        round: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        self.viewers.iter_mut().for_each(|viewer| viewer.follow(space.id(), changes));
        if self.observer.watches(space) {
            self.observer.cells_changed(round, space, changes)?;
        }
        Ok(())
    }

    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        self.observer.output(round, port, value)
    }

    fn time_finished(&mut self, time: Time) -> Result<ControlFlow<()>, Failure> {
        self.observer.time_finished(time)
    }

    fn stops_exactly(&self) -> bool {
        self.observer.stops_exactly()
    }
}
