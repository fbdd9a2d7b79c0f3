//! What Time Warp rolls a node's spaces back by. A space is marked when it first changes after a save
//! point, so a save point costs nothing for the spaces that are quiet.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::space::{Space, SpaceCounters, SpaceMark, UndoLog};
use crate::model::SpaceId;

/// A state that the spaces can go back to: before a round, or between its two phases.
pub(super) struct SpacesMark {
    pub place: usize,
    /// Between two phases, the spaces that have emitted.
    pub emitted: SmallVec<[usize; 2]>,
    pub counters: SpaceCounters,
}

/// One space's changes from one save point to the next.
struct Saved {
    space: usize,
    mark: SpaceMark,
    log: UndoLog,
}

impl Saved {
    fn bytes(&self) -> usize {
        self.mark.bytes() + self.log.bytes()
    }
}

#[derive(Default)]
pub(super) struct SpaceHistory {
    is_on: bool,
    saved: VecDeque<Saved>,
    /// How many came before those, and the bytes of those.
    discarded: usize,
    bytes: usize,
    /// The spaces that have changed since the last save point. They still hold their logs.
    open: Vec<(usize, SpaceMark)>,
    /// Empty logs, with their memory still warm.
    spare: Vec<UndoLog>,
}

impl SpaceHistory {
    /// Before a space changes.
    #[inline]
    pub fn touch(&mut self, id: SpaceId, space: &mut Space) {
        if self.is_on && !space.is_recording() {
            self.open.push((id.index(), space.mark(self.spare.pop().unwrap_or_default())));
        }
    }

    /// Returns a place to go back to.
    pub fn mark(&mut self, spaces: &mut [Option<Space>]) -> usize {
        self.is_on = true;
        for (space, mark) in self.open.drain(..) {
            let saved = Saved {
                space,
                mark,
                log: spaces[space].as_mut().map(Space::take_log).unwrap_or_default(),
            };
            self.bytes += saved.bytes();
            self.saved.push_back(saved);
        }
        self.discarded + self.saved.len()
    }

    /// Returns the spaces that it has restored.
    pub fn go_back(&mut self, place: usize, spaces: &mut [Option<Space>]) -> Vec<usize> {
        self.mark(spaces);
        let restore = |saved: Saved| {
            self.bytes -= saved.bytes();
            let Saved { space, mark, mut log } = saved;
            if let Some(space) = &mut spaces[space] {
                space.restore(mark, &mut log);
            }
            self.spare.push(log);
            space
        };
        self.saved.drain(place - self.discarded..).rev().map(restore).collect()
    }

    pub fn discard_before(&mut self, place: usize) {
        for mut saved in self.saved.drain(..place - std::mem::replace(&mut self.discarded, place)) {
            self.bytes -= saved.bytes();
            saved.log.clear();
            self.spare.push(saved.log);
        }
    }

    pub fn discard_all(&mut self, spaces: &mut [Option<Space>]) {
        let present = self.mark(spaces);
        self.discard_before(present);
        self.is_on = false;
    }

    pub fn bytes(&self, spaces: &[Option<Space>]) -> usize {
        let of_open = |(space, mark): &(usize, SpaceMark)| {
            mark.bytes() + spaces[*space].as_ref().map_or(0, Space::log_bytes)
        };
        self.bytes + self.open.iter().map(of_open).sum::<usize>()
    }
}
