//! What Time Warp asks of a space.

use kernels::fsk::Tick;

use super::ahead::Collected;
use super::state::Place;
use super::{CellOutput, Space, SpaceCounters};
use crate::model::{CellIndex, Time};

/// A state that a space can go back to: before a round, or between its two steps.
pub(crate) struct SpaceMark {
    place: Place,
    /// How many blocks had emitted, and how many cells.
    emitters: usize,
    emissions: usize,
    sent: Vec<CellOutput>,
    sent_at: Tick,
    counters: SpaceCounters,
    undecided: Option<(Time, CellIndex)>,
    firings: usize,
    foregone: Collected,
}

impl Space {
    /// Marks the present state, and starts recording changes if that was off. No input may be waiting.
    #[inline]
    pub fn save(&mut self) -> SpaceMark {
        debug_assert!(self.links.inbox.is_empty());
        let mut emitters = 0;
        let place =
            self.state.private.history.mark(self.wake.emitted_lanes().inspect(|_| emitters += 1));
        SpaceMark {
            place,
            emitters,
            emissions: self.wake.emissions,
            sent: self.links.sent.clone(),
            sent_at: self.sent_at,
            counters: self.counters,
            undecided: self.undecided,
            firings: self.firings.len(),
            foregone: self.ahead.foregone.collected,
        }
    }

    /// Goes back to a mark, even from a fault. Planes that were widened since stay wide.
    pub fn restore(&mut self, mark: &SpaceMark) {
        self.wake.clear();
        self.state
            .restore(mark.place, mark.emitters, &mut self.times)
            .into_iter()
            .for_each(|lanes| self.wake.add(lanes));
        self.wake.emissions = mark.emissions;
        self.firings.truncate(mark.firings);
        self.ahead.foregone.collected = mark.foregone;
        self.links.inbox.clear();
        self.halo.repeats.clear();
        self.links.sent.clone_from(&mark.sent);
        self.halo.batches.iter_mut().for_each(Vec::clear);
        (self.sent_at, self.counters, self.undecided) =
            (mark.sent_at, mark.counters, mark.undecided);
        (self.desk.transitions, self.desk.findings) = (0, None);
    }

    /// Frees what only earlier marks need.
    pub fn discard_before(&mut self, mark: &SpaceMark) {
        self.state.private.history.discard_before(mark.place);
    }

    /// Frees all history, and stops recording.
    pub fn discard_all(&mut self) {
        self.state.private.history.discard_all();
    }

    #[inline]
    pub fn history_bytes(&self) -> usize {
        self.state.private.history.bytes()
    }
}
