//! Live runs: simulated time follows a clock, and inputs arrive when they come.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::{Error, Observer, Simulation, Stop, Time, Value};

/// The world around a live run: its time, and its inputs.
pub trait Clock {
    /// The time since any fixed moment.
    fn now(&mut self) -> Duration;

    /// Waits until [`Clock::now`] reaches the deadline, or for ever if there is none, unless
    /// something happens first. It is also called with deadlines that have passed, to fetch inputs.
    fn wait(&mut self, deadline: Option<Duration>) -> Wakeup;
}

/// Why [`Clock::wait`] returned.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wakeup {
    /// Time has passed. It does no harm if the deadline is still ahead.
    Timeout,
    /// A value has come for an input port of `[top]`.
    Input(String, Value),
    /// No more inputs will come, so the run may end when nothing is due.
    Closed,
    /// The run is to return [`Stop::Observer`].
    Stop,
}

/// The system's clock, with inputs from a channel.
#[derive(Debug)]
pub struct SystemClock {
    start: Instant,
    inputs: Option<Receiver<(String, Value)>>,
}

impl SystemClock {
    /// Each input is the name of a port and a value. They end when the senders are dropped.
    pub fn new(inputs: Receiver<(String, Value)>) -> SystemClock {
        SystemClock { start: Instant::now(), inputs: Some(inputs) }
    }
}

impl Clock for SystemClock {
    fn now(&mut self) -> Duration {
        self.start.elapsed()
    }

    fn wait(&mut self, deadline: Option<Duration>) -> Wakeup {
        let left = deadline.unwrap_or(Duration::MAX).saturating_sub(self.now());
        match self.inputs.as_ref().map(|inputs| inputs.recv_timeout(left)) {
            Some(Ok((port, value))) => Wakeup::Input(port, value),
            Some(Err(RecvTimeoutError::Timeout)) => Wakeup::Timeout,
            None if deadline.is_some() => {
                std::thread::sleep(left);
                Wakeup::Timeout
            }
            _ => {
                self.inputs = None;
                Wakeup::Closed
            }
        }
    }
}

/// Runs a simulation no faster than a [`Clock`].
///
/// Every deadline is reckoned from the moment at which the first run began, so that lateness does
/// not add up: a run that falls behind goes at full speed until it has caught up.
#[derive(Debug)]
pub struct Pacer<C> {
    clock: C,
    scale: f64,
    /// The simulation's time and the clock's when the first run began.
    origin: Option<(Time, Duration)>,
    is_closed: bool,
}

impl<C: Clock> Pacer<C> {
    /// `scale` is the simulated seconds in one second of the clock.
    pub fn new(clock: C, scale: f64) -> Result<Pacer<C>, Error> {
        if !(scale.is_finite() && scale > 0.0) {
            return Err(Error::argument(format!(
                "the scale must be a number above 0, not {scale}"
            )));
        }
        Ok(Pacer { clock, scale, origin: None, is_closed: false })
    }

    /// Like [`Simulation::run_until`], but it is idle only when no more inputs can come. An input
    /// gets the simulated time at which it came, rounded up to a millisecond that has not run.
    pub fn run_until(
        &mut self,
        simulation: &mut Simulation,
        until: Time,
        observer: &mut dyn Observer,
    ) -> Result<Stop, Error> {
        let (first, start) =
            *self.origin.get_or_insert_with(|| (simulation.time(), self.clock.now()));
        let scale = self.scale;
        let next = |simulation: &Simulation| simulation.next_time().unwrap_or(until).min(until);
        let deadline = |time: Time| {
            let seconds = time.saturating_sub(first).as_secs_f64() / scale;
            start.checked_add(
                Duration::try_from_secs_f64(seconds).ok().filter(|_| time < Time::MAX)?,
            )
        };
        while !(self.is_closed && simulation.next_time().is_none()) {
            match self.clock.wait(deadline(next(simulation))) {
                Wakeup::Timeout => {}
                Wakeup::Closed => self.is_closed = true,
                Wakeup::Stop => return Ok(Stop::Observer),
                Wakeup::Input(port, value) => {
                    let passed = self.clock.now().saturating_sub(start).as_nanos() as f64 * scale;
                    let came = (first.as_millis_f64() + passed / 1e6).ceil() as u64;
                    let earliest = simulation.time().as_micros() / 1000 + 1;
                    simulation.inject(Time::from_millis(came.max(earliest)), &port, value)?;
                }
            }
            let time = next(simulation);
            if deadline(time).is_some_and(|deadline| deadline <= self.clock.now()) {
                let stop = simulation.run_until(time, observer)?;
                if stop == Stop::Observer || time == until {
                    return Ok(stop);
                }
            }
        }
        // Nothing is due, but the engine judges an idle run by the time that it was last given.
        simulation.run_until(until, observer)
    }
}
