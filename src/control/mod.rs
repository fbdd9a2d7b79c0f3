//! Ways to steer a run from outside the engine: ending it on a condition, and pacing it.

mod condition;
mod pacer;
mod reduction;
mod state_count;

pub(crate) use condition::StopCondition;
pub use pacer::{Clock, Pacer, SystemClock, Wakeup};

use crate::{Error, Observer, Simulation, Stop, Time};

impl Simulation {
    /// Like [`Simulation::run_until`], but ends with [`Stop::Condition`] after the first time at
    /// which `condition` holds. It is asked after each time, when all results of that are final.
    pub fn run_until_or(
        &mut self,
        until: Time,
        mut condition: impl FnMut(&Simulation) -> bool,
        observer: &mut dyn Observer,
    ) -> Result<Stop, Error> {
        while let Some(next) = self.next_time().filter(|&next| next <= until) {
            let stop = self.run_until(next, observer)?;
            if condition(self) {
                return Ok(Stop::Condition);
            } else if stop == Stop::Observer {
                return Ok(stop);
            }
        }
        self.run_until(until, observer)
    }
}
