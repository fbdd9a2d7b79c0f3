//! Puts emissions on the agendas, and keeps the earliest times of blocks and tiles up to date.

use kernels::block::bits;
use kernels::fsk::{Tick, find_min_time};

use super::Cells;
use super::agenda::{Agenda, Backlog, Queued};
use super::history::Undo;
use crate::engine::space::place::{Block, Lanes, Site, Tile};
use crate::model::{DelayKind, PortId, Value};

impl Cells<'_> {
    /// A block's agenda, for a change.
    #[inline(always)]
    pub(super) fn agenda(&mut self, block: Block) -> &mut Agenda {
        let local = self.local(block);
        self.record(|cells| Undo::Agenda { block, was: cells.agendas[local.0] });
        &mut self.agendas[local.0]
    }

    /// The cells of a block's front that hold a value for the port at a place among the written.
    #[inline]
    pub(super) fn port_front(&mut self, block: Block, written: usize) -> &mut u64 {
        let (place, local) =
            (block.0 * self.ports + written, self.local(block).0 * self.ports + written);
        self.record(|cells| Undo::PortFront { place, was: cells.port_fronts[local] });
        &mut self.port_fronts[local]
    }

    /// Makes the masked cells of consecutive blocks of one tile emit at `due`: instead of at an earlier
    /// choice under inertial delay, and as well under transport delay. Their values belong in the
    /// `next` planes, except in the blocks of the returned mask, where [`Cells::queue`] takes them.
    /// The tile is added to `moved` if its earliest time changes.
    #[inline(always)]
    pub fn schedule(
        &mut self,
        first: Block,
        masks: &[u64],
        due: Tick,
        moved: &mut Vec<Tile>,
    ) -> u64 {
        let (tile, mut queued) = (self.local(first).tile().0, 0);
        let mut earliest = Earliest::new(self.tile_due[tile]);
        for (place, &mask) in masks.iter().enumerate().filter(|(_, mask)| **mask != 0) {
            let block = Block(first.0 + place);
            let agenda = self.agenda(block);
            let block_due = if agenda.front | agenda.rest == 0 {
                agenda.join_front(mask, due);
                due
            } else {
                queued |= u64::from(!self.join(Lanes { block, mask }, due)) << place;
                self.agendas[self.local(block).0].due()
            };
            earliest.replace(&mut self.block_due[tile][block.place()], block_due);
        }
        self.settle(first.tile(), earliest, moved);
        queued
    }

    /// As [`Cells::schedule`] for one cell under inertial delay, which keeps out of the front.
    #[inline(always)]
    pub fn set_timer(&mut self, site: Site, due: Tick, moved: &mut Vec<Tile>) {
        let (block, mask) = (self.local(site.block()), site.lanes().mask);
        self.record(|cells| Undo::Timer { site, was: cells.timers[block.0][site.lane()] });
        let was = std::mem::replace(&mut self.timers[block.0][site.lane()], due);
        let mut agenda = *self.agenda(site.block());
        let may_rise = (agenda.rest & mask != 0) & (was == agenda.rest_due) & (due > was);
        agenda.front &= !mask;
        agenda.join_rest(mask, due);
        if may_rise {
            agenda.rest_due = find_min_time(self.isa, &self.timers[block.0], agenda.rest);
        }
        self.agendas[block.0] = agenda;
        let mut earliest = Earliest::new(self.tile_due[block.tile().0]);
        earliest.replace(&mut self.block_due[block.tile().0][block.place()], agenda.due());
        self.settle(site.block().tile(), earliest, moved);
    }

    #[inline(always)]
    fn settle(&mut self, tile: Tile, earliest: Earliest, moved: &mut Vec<Tile>) {
        let local = tile.0 - self.first.0;
        let least = if earliest.may_rise {
            find_min_time(self.isa, &self.block_due[local], !0)
        } else {
            earliest.least
        };
        if least != earliest.before {
            self.tile_due[local] = least;
            moved.push(tile);
        }
    }

    /// Schedules cells in a block where some already wait. Returns whether their values belong in the planes.
    #[inline]
    fn join(&mut self, lanes @ Lanes { mask, .. }: Lanes, due: Tick) -> bool {
        let Block(block) = self.local(lanes.block);
        let agenda = &mut self.agendas[block];
        if self.delay == DelayKind::Transport {
            let is_first = || {
                let backlog = &self.backlogs[block];
                place_after(backlog, due).checked_sub(1).is_none_or(|last| backlog[last].due != due)
            };
            let joins_front = agenda.front_takes(due) && (agenda.rest == 0 || is_first());
            if joins_front {
                agenda.join_front(mask, due)
            } else {
                agenda.join_rest(mask, due)
            }
            return joins_front;
        }
        agenda.front &= !mask;
        if agenda.rest & mask != 0 {
            agenda.rest &= !mask;
            agenda.rest_due = find_min_time(self.isa, &self.timers[block], agenda.rest);
        }
        if agenda.front_takes(due) {
            agenda.join_front(mask, due);
        } else {
            agenda.join_rest(mask, due);
            for site in lanes.sites() {
                self.record(|cells| Undo::Timer { site, was: cells.timers[block][site.lane()] });
                self.timers[block][site.lane()] = due;
            }
        }
        true
    }

    /// Notes that cells just put in the front hold a value for the port at a place among the written.
    #[inline]
    pub fn mark_port(&mut self, first: Block, masks: &[u64], written: usize) {
        if self.ports != 0 {
            for (block, &mask) in (first.0..).zip(masks).filter(|(_, mask)| **mask != 0) {
                *self.port_front(Block(block), written) |= mask;
            }
        }
    }

    /// Adds to the backlog a value for each of the lanes.
    pub fn queue(
        &mut self,
        Lanes { block, mask }: Lanes,
        due: Tick,
        port: PortId,
        value: impl Fn(usize) -> Value,
    ) {
        let local = self.local(block);
        let backlog = &mut self.backlogs[local.0];
        let (at, mut count) = (place_after(backlog, due), 0);
        for lane in bits(mask) {
            let value = value(lane);
            match backlog
                .range_mut(at..at + count.min(SHARED_VALUES))
                .find(|queued| queued.value == value)
            {
                Some(same) => same.lanes |= 1 << lane,
                None => {
                    backlog.insert(at + count, Queued { due, lanes: 1 << lane, port, value });
                    count += 1;
                }
            }
        }
        self.record(|_| Undo::Queued { block, at, count });
    }
}

/// A block's cells mostly take a few states or else all differ, so a longer search would not pay.
const SHARED_VALUES: usize = 4;

/// Where a value that is queued now for a time belongs: mostly at the end.
#[inline]
fn place_after(backlog: &Backlog, due: Tick) -> usize {
    match backlog.back() {
        Some(last) if last.due > due => backlog.partition_point(|queued| queued.due <= due),
        _ => backlog.len(),
    }
}

/// A tile's earliest time, while the times of its blocks change.
struct Earliest {
    before: Tick,
    least: Tick,
    may_rise: bool,
}

impl Earliest {
    #[inline(always)]
    fn new(before: Tick) -> Earliest {
        Earliest { before, least: before, may_rise: false }
    }

    #[inline(always)]
    fn replace(&mut self, block_due: &mut Tick, due: Tick) {
        let was = std::mem::replace(block_due, due);
        self.may_rise |= (was == self.before) & (due > was);
        self.least = self.least.min(due);
    }
}
