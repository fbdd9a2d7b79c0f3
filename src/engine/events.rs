//! The inputs of `[top]` that are still to arrive.

use super::schedule::Due;
use crate::model::{InputEvent, Time};

/// Events by time, and within a time in the order in which they were given.
pub(super) struct Events {
    events: Vec<InputEvent>,
    /// How many have arrived. They are kept, so that going back in time only moves this.
    arrived: usize,
}

impl Events {
    pub fn new(events: Vec<InputEvent>) -> Events {
        Events { events, arrived: 0 }
    }

    #[inline]
    pub fn next(&self) -> Due {
        self.events.get(self.arrived).map(|event| event.time).into()
    }

    pub fn waiting(&self) -> &[InputEvent] {
        &self.events[self.arrived..]
    }

    /// The events of this time, if they have not been taken.
    #[inline]
    pub fn take(&mut self, now: Time) -> &[InputEvent] {
        let waiting = &self.events[self.arrived..];
        let count = waiting.iter().take_while(|event| event.time == now).count();
        self.arrived += count;
        &waiting[..count]
    }

    /// Adds an event between runs, when all that has arrived is final and can be dropped.
    pub fn insert(&mut self, event: InputEvent) {
        if self.arrived > self.events.len() / 2 {
            self.events.drain(..std::mem::take(&mut self.arrived));
        }
        let place = self.events.partition_point(|other| other.time <= event.time);
        self.events.insert(place, event);
    }

    /// How many have arrived, for [`Events::rewind`].
    #[inline]
    pub fn arrived(&self) -> usize {
        self.arrived
    }

    pub fn rewind(&mut self, arrived: usize) {
        self.arrived = arrived;
    }
}
