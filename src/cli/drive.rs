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
    let until = until.unwrap_or(Time::MAX);
    loop {
        let due = simulation.next_time().unwrap_or(until);
        let pause = viewers.iter().map(|viewer| viewer.interval().end(due)).fold(until, Time::min);
        let stop = match simulation.run_until(pause, &mut Audience { observer, viewers }) {
            Ok(stop) => stop,
            Err(error) => return Ok(Err(error)),
        };
        let next = simulation.next_time().filter(|&next| stop == Stop::Until && next <= until);
        for viewer in &mut *viewers {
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
struct Audience<'a, 'b, O> {
    observer: &'a mut O,
    viewers: &'a mut [&'b mut dyn Viewer],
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
}
