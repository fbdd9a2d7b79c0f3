//! The undo log, by which speculation is taken back: within a shard, between shards and between nodes.
//!
//! It holds what each change overwrote, so its size follows the activity.

use kernels::block::bits;
use kernels::fsk::Tick;

use super::{Band, Event, EventQueue, Side};
use crate::engine::space::plan::PlaneId;
use crate::engine::space::topology::{Block, Lanes, Site};

/// What was there before a change. Numbers are decoded, as their plane may be widened meanwhile.
#[derive(Clone, Copy)]
pub(super) enum Undo {
    Number {
        side: Side,
        plane: PlaneId,
        site: Site,
        was: f64,
    },
    /// With the numbers at the end of [`UndoLog::numbers`].
    Numbers {
        side: Side,
        plane: PlaneId,
        lanes: Lanes,
    },
    Timer {
        site: Site,
        was: Tick,
    },
    TimerFlags {
        block: Block,
        running: u64,
        rescheduled: u64,
    },
    Waiting {
        plane: PlaneId,
        block: Block,
        was: u64,
    },
    Pushed(Event),
    Popped(Event),
}

/// Changes in the order in which they were made.
#[derive(Default)]
pub(crate) struct UndoLog {
    pub(in crate::engine::space) is_recording: bool,
    pub(super) undos: Vec<Undo>,
    pub(super) numbers: Vec<f64>,
}

impl UndoLog {
    /// A place to [roll back](UndoLog::roll_back) to.
    #[inline(always)]
    pub(in crate::engine::space) fn len(&self) -> usize {
        self.undos.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.undos[..]) + size_of_val(&self.numbers[..])
    }

    #[inline(always)]
    pub(super) fn record(&mut self, undo: impl FnOnce() -> Undo) {
        if self.is_recording {
            self.undos.push(undo());
        }
    }

    pub fn clear(&mut self) {
        self.undos.clear();
        self.numbers.clear();
    }

    /// Moves later changes to the end of this log if it is recording, and else drops them.
    pub(in crate::engine::space) fn absorb(&mut self, later: &mut UndoLog) {
        if self.is_recording {
            self.undos.extend_from_slice(&later.undos);
            self.numbers.extend_from_slice(&later.numbers);
        }
        later.clear();
    }

    /// Undoes all but the first changes. `queue_of` gives the place in `queues` of a block's events.
    pub(in crate::engine::space) fn roll_back(
        &mut self,
        kept: usize,
        band: &mut Band,
        queues: &mut [&mut EventQueue],
        queue_of: impl Fn(Block) -> usize,
    ) {
        for undo in self.undos.drain(kept..).rev() {
            let mut restore = |side, plane, site: Site, was| {
                let local = band.local(site);
                band.plane_mut(side, plane).set(local, was);
                band.flags(site.block()).dormant &= !site.lanes().mask;
            };
            match undo {
                Undo::Number { side, plane, site, was } => restore(side, plane, site, was),
                Undo::Numbers { side, plane, lanes } => {
                    let first = self.numbers.len() - lanes.mask.count_ones() as usize;
                    for (lane, was) in bits(lanes.mask).zip(self.numbers.drain(first..)) {
                        restore(side, plane, lanes.block.site(lane), was);
                    }
                }
                Undo::Timer { site, was } => {
                    band.timers[site.block().0 - band.first.0][site.lane()] = was;
                }
                Undo::TimerFlags { block, running, rescheduled } => {
                    let flags = band.flags(block);
                    (flags.running, flags.rescheduled) = (running, rescheduled);
                }
                Undo::Waiting { plane, block, was } => {
                    band.waiting[plane.0][block.0 - band.first.0] = was;
                }
                Undo::Pushed(event) => queues[queue_of(event.lanes().block)].remove(&event),
                Undo::Popped(event) => queues[queue_of(event.lanes().block)].restore(event),
            }
        }
    }
}
