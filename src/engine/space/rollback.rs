//! What Time Warp asks of a space.

use super::state::VirtualTime;
use super::topology::Lanes;
use super::{CellOutput, Forcing, Phase, Space, UndoLog};
use crate::model::{CellIndex, Round};

/// What an [`UndoLog`] lacks of a state that a space can go back to: before a round, or between its
/// two phases.
pub(crate) struct SpaceMark {
    phase: Phase,
    emitters: Vec<Lanes>,
    sent: Vec<CellOutput>,
    sends_due: VirtualTime,
    undecided: Option<(Round, CellIndex)>,
    warned: usize,
    firings: usize,
    forcing: Forcing,
}

impl SpaceMark {
    pub fn bytes(&self) -> usize {
        size_of::<SpaceMark>() + size_of_val(&self.emitters[..])
    }
}

impl Space {
    pub fn is_recording(&self) -> bool {
        self.history.is_recording
    }

    /// Marks the present state, and records changes in an empty log from now on. No input may be waiting.
    pub fn mark(&mut self, log: UndoLog) -> SpaceMark {
        debug_assert!(self.traffic.inbox.is_empty());
        self.history = log;
        self.history.is_recording = true;
        let shards = self.shards.all.iter().filter(|_| self.phase == Phase::Collected);
        let tiles = shards.flat_map(|shard| &shard.workspace.emitting);
        SpaceMark {
            phase: self.phase,
            emitters: tiles.flat_map(|&tile| self.state.emitters.of_tile(tile)).collect(),
            sent: self.traffic.sent.clone(),
            sends_due: self.traffic.sends_due,
            undecided: self.undecided,
            warned: self.warned.len(),
            firings: self.firings.len(),
            forcing: self.forcing.clone(),
        }
    }

    /// Stops recording. Returns the changes since the mark.
    pub fn take_log(&mut self) -> UndoLog {
        std::mem::take(&mut self.history)
    }

    pub fn log_bytes(&self) -> usize {
        self.history.bytes()
    }

    /// Goes back to a mark, even from a fault, and empties its log. Planes that were widened since
    /// stay wide.
    pub fn restore(&mut self, mark: SpaceMark, log: &mut UndoLog) {
        self.shards.roll_back(log, &mut self.state.band(&self.plan));
        self.clear_emitters();
        self.mark_emitters(mark.emitters);
        (self.phase, self.undecided) = (mark.phase, mark.undecided);
        self.warned.truncate(mark.warned);
        self.firings.truncate(mark.firings);
        if std::mem::replace(&mut self.forcing, mark.forcing).due != self.forcing.due {
            self.state.forget_steady();
        }
        self.traffic.inbox.clear();
        self.traffic.exports.iter_mut().for_each(Vec::clear);
        (self.traffic.sent, self.traffic.sends_due) = (mark.sent, mark.sends_due);
        self.counters = Default::default();
    }
}
