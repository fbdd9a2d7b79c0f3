//! Runs a simulation, with pauses for those who look at its cells.

use crate::output::{OutputError, Viewer};
use crate::{Error, Observer, Simulation, Stop, Time};

/// Runs up to `until`, or until nothing is due. The outer error is a viewer's, and the inner one
/// the model's. Without viewers this is one call of the engine.
pub fn drive(
    simulation: &mut Simulation,
    until: Option<Time>,
    observer: &mut dyn Observer,
    viewers: &mut [&mut dyn Viewer],
) -> Result<Result<Stop, Error>, OutputError> {
    let until = until.unwrap_or(Time::MAX);
    loop {
        let due = simulation.next_time().unwrap_or(until);
        let pause = viewers.iter().map(|viewer| viewer.interval().end(due)).fold(until, Time::min);
        let stop = match simulation.run_until(pause, observer) {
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
