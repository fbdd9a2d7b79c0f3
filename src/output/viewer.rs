//! Writers that read the cells while the run pauses between two times.

use super::{Cells, OutputError, View};
use crate::model::{CellIndex, SpaceId, Time};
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
    /// The run goes no further than `end`.
    fn look(&mut self, simulation: &Simulation, end: Time) -> Result<(), OutputError>;

    /// Whether a layer had anything but `?` at one of its looks.
    fn has_seen_value(&self, view: &View) -> bool;

    /// Whether it wants the changes of a space until its next look.
    fn follows(&self, _: SpaceId) -> bool {
        false
    }

    /// Takes those changes. It may get others too.
    fn follow(&mut self, _: SpaceId, _: &[CellChange]) {}
}

/// The layers that had nothing but `?` at each look so far.
pub struct BlankLayers(Vec<View>);

impl BlankLayers {
    /// Before the first look, all are blank.
    pub fn new<'a>(views: impl IntoIterator<Item = &'a View>) -> BlankLayers {
        let mut blank = BlankLayers(Vec::new());
        for view in views {
            if !blank.contains(view) {
                blank.0.push(view.clone());
            }
        }
        blank
    }

    /// Drops those that have a value now.
    pub fn update(&mut self, cells: &dyn Cells) {
        self.0.retain(|view| !view.has_value(cells, CellIndex(0)));
    }

    /// Whether the view's layer is among them, in whichever plane.
    pub fn contains(&self, view: &View) -> bool {
        self.0.iter().any(|blank| blank.has_layer_of(view))
    }
}
