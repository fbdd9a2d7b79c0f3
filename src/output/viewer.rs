//! Writers that read the cells while the run pauses between two times.

use super::OutputError;
use crate::model::{SpaceId, Time};
use crate::{CellChange, Simulation};

/// Cuts time into spans that end at the multiples of a length above 0. With `None`, each time is
/// a span of its own.
#[derive(Clone, Copy, Debug)]
pub struct Interval(pub Option<Time>);

impl Interval {
    /// The end of the span that holds `time`.
    pub fn end(self, time: Time) -> Time {
        let end = |length: Time| time.as_micros().next_multiple_of(length.as_micros());
        self.0.map_or(time, |length| Time::from_micros(end(length)))
    }
}

/// Looks at the cells now and then.
pub trait Viewer {
    /// How often. It may change with each look.
    fn interval(&self) -> Interval;

    /// Called after the last time of each span in which something happens, and when the run ends.
    fn look(&mut self, simulation: &Simulation) -> Result<(), OutputError>;

    /// Whether it wants the changes of a space until its next look.
    fn follows(&self, _: SpaceId) -> bool {
        false
    }

    /// Takes those changes. It may get others too.
    fn follow(&mut self, _: SpaceId, _: &[CellChange]) {}
}
