//! Emission of single cells ahead of their time, and perhaps before others of their block.
//!
//! It keeps no history, and leaves the earliest times of blocks and tiles too early until they are
//! [tidied](Private::tidy).

use kernels::block::{BLOCK, bits};
use kernels::fsk::{Tick, find_before, find_min_time};

use super::{Cells, Private, Side};
use crate::engine::space::place::{Block, Lanes, Site, Tile};
use crate::engine::space::schema::Schema;
use crate::model::DelayKind;

impl Private {
    #[inline(always)]
    pub fn prefetch_tile(&self, tile: Tile) {
        let lines = self.block_due[tile.0].as_chunks::<8>().0;
        lines.iter().for_each(|line| self.isa.prefetch(line.as_ptr().addr()));
    }

    #[inline(always)]
    pub fn prefetch_agenda(&self, Block(block): Block) {
        self.isa.prefetch(self.agendas.as_ptr().wrapping_add(block).addr());
    }

    /// Those of the first and the last cell that has one.
    #[inline(always)]
    pub fn prefetch_timers(&self, Block(block): Block) {
        let (rest, timers) = (self.agendas[block].rest, self.timers.as_ptr().wrapping_add(block));
        for lane in [rest.trailing_zeros(), !rest.leading_zeros()] {
            self.isa.prefetch(timers.addr() + lane as usize % BLOCK * size_of::<Tick>());
        }
    }

    /// The blocks of a tile in which something is due before `end`.
    #[inline(always)]
    pub fn blocks_before(&self, tile: Tile, end: Tick) -> u64 {
        find_before(self.isa, &self.block_due[tile.0], !0, end)
    }

    /// Visits a block's emissions before `end`, some perhaps twice.
    #[inline(always)]
    pub fn for_each_before(&self, block: Block, end: Tick, mut visit: impl FnMut(Tick, Site)) {
        let agenda = self.agendas[block.0];
        if agenda.front != 0 && agenda.front_due < end {
            bits(agenda.front).for_each(|lane| visit(agenda.front_due, block.site(lane)));
        }
        if self.delay == DelayKind::Inertial {
            let timers = &self.timers[block.0];
            let due = find_before(self.isa, timers, agenda.rest, end);
            bits(due).for_each(|lane| visit(timers[lane], block.site(lane)));
        } else {
            for queued in self.backlogs[block.0].iter().take_while(|queued| queued.due < end) {
                bits(queued.lanes).for_each(|lane| visit(queued.due, block.site(lane)));
            }
        }
    }

    /// Of some blocks of one tile. Returns the tile's earliest time.
    #[inline(always)]
    pub fn tidy(&mut self, blocks: &[Block]) -> Tick {
        let tile = blocks[0].tile();
        for &block in blocks {
            let agenda = &mut self.agendas[block.0];
            if self.delay == DelayKind::Inertial {
                agenda.rest_due = find_min_time(self.isa, &self.timers[block.0], agenda.rest);
            } else {
                let backlog = &mut self.backlogs[block.0];
                backlog.retain(|queued| queued.lanes != 0);
                match backlog.first() {
                    Some(queued) => agenda.rest_due = queued.due,
                    None => agenda.rest = 0,
                }
            }
            self.block_due[tile.0][block.place()] = agenda.due();
        }
        self.tile_due[tile.0] = find_min_time(self.isa, &self.block_due[tile.0], !0);
        self.tile_due[tile.0]
    }
}

impl Cells<'_> {
    /// Returns whether the cell was due. Nothing of its own may be due earlier. It takes all the
    /// cells of a space, and no history.
    #[inline(always)]
    pub fn emit_cell(&mut self, schema: &Schema, site: Site, now: Tick) -> bool {
        debug_assert!(self.first == Tile(0) && self.journal.is_none());
        let lanes @ Lanes { block: Block(block), mask } = site.lanes();
        let agenda = &mut self.agendas[block];
        let mut held = if agenda.front_due == now { agenda.front & mask } else { 0 };
        agenda.front &= !held;
        if self.delay == DelayKind::Inertial && self.timers[block][site.lane()] == now {
            held |= agenda.rest & mask;
            agenda.rest &= !mask;
        }
        if held != 0 {
            self.show_next(schema, site);
        }
        let was_queued = self.delay == DelayKind::Transport && self.show_queued(schema, lanes, now);
        let has_emitted = held != 0 || was_queued;
        if has_emitted {
            self.rouse(lanes);
        }
        has_emitted
    }

    #[inline(always)]
    fn show_next(&mut self, schema: &Schema, site: Site) {
        let Lanes { block, mask } = site.lanes();
        for (written, port) in schema.written.iter().enumerate() {
            if self.ports != 0 {
                let front = self.port_front(block, written);
                if std::mem::replace(front, *front & !mask) & mask == 0 {
                    continue;
                }
            }
            let [shown, next, _] = &mut self.planes;
            for &plane in &schema.ports[port.index()].planes {
                shown.get_mut(plane).copy_one(site, next.get(plane).bytes, site);
            }
        }
    }

    /// Returns whether the backlog had anything.
    fn show_queued(&mut self, schema: &Schema, cell: Lanes, now: Tick) -> bool {
        let (mut backlog, mut found) = (std::mem::take(&mut self.backlogs[cell.block.0]), false);
        for queued in backlog.iter_mut().take_while(|queued| queued.due <= now) {
            if queued.lanes & cell.mask != 0 {
                (queued.lanes, found) = (queued.lanes & !cell.mask, true);
                self.fill(Side::Shown, &schema.ports[queued.port.index()], cell, &queued.value);
            }
        }
        self.backlogs[cell.block.0] = backlog;
        found
    }
}
