//! Emission of single cells ahead of their time, and perhaps before others of their block.
//!
//! It keeps no history, and leaves the earliest times of blocks and tiles too early until they are
//! [tidied](Cells::tidy).

use kernels::block::{BLOCK, bits};
use kernels::fsk::{Tick, find_before, find_min_time};

use super::{Cells, Side};
use crate::engine::space::place::{Block, Lanes, Site, Tile};
use crate::engine::space::schema::Schema;
use crate::model::DelayKind;

impl Cells<'_> {
    #[inline(always)]
    pub fn prefetch_agenda(&self, block: Block) {
        self.isa.prefetch(self.agendas.as_ptr().wrapping_add(self.local(block).0).addr());
    }

    /// Those of the first and the last cell that has one.
    #[inline(always)]
    pub fn prefetch_timers(&self, block: Block) {
        let Block(local) = self.local(block);
        let (rest, timers) = (self.agendas[local].rest, self.timers.as_ptr().wrapping_add(local));
        for lane in [rest.trailing_zeros(), !rest.leading_zeros()] {
            self.isa.prefetch(timers.addr() + lane as usize % BLOCK * size_of::<Tick>());
        }
    }

    /// The blocks of a tile in which something is due before `end`.
    #[inline(always)]
    pub fn blocks_before(&self, tile: Tile, end: Tick) -> u64 {
        find_before(self.isa, &self.block_due[tile.0 - self.first.0], !0, end)
    }

    /// Visits a block's emissions before `end`, some perhaps twice.
    #[inline(always)]
    pub fn for_each_before(&self, block: Block, end: Tick, mut visit: impl FnMut(Tick, Site)) {
        let Block(local) = self.local(block);
        let agenda = self.agendas[local];
        if agenda.front != 0 && agenda.front_due < end {
            bits(agenda.front).for_each(|lane| visit(agenda.front_due, block.site(lane)));
        }
        if self.delay == DelayKind::Inertial {
            let timers = &self.timers[local];
            let due = find_before(self.isa, timers, agenda.rest, end);
            bits(due).for_each(|lane| visit(timers[lane], block.site(lane)));
        } else {
            for queued in self.backlogs[local].iter().take_while(|queued| queued.due < end) {
                bits(queued.lanes).for_each(|lane| visit(queued.due, block.site(lane)));
            }
        }
    }

    /// Of some blocks of one tile.
    #[inline(always)]
    pub fn tidy(&mut self, blocks: &[Block]) {
        let tile = blocks[0].tile().0 - self.first.0;
        for &block in blocks {
            let local = tile * BLOCK + block.place();
            let agenda = &mut self.agendas[local];
            if self.delay == DelayKind::Inertial {
                agenda.rest_due = find_min_time(self.isa, &self.timers[local], agenda.rest);
            } else {
                let backlog = &mut self.backlogs[local];
                backlog.retain(|queued| queued.lanes != 0);
                match backlog.front() {
                    Some(queued) => agenda.rest_due = queued.due,
                    None => agenda.rest = 0,
                }
            }
            self.block_due[tile][block.place()] = agenda.due();
        }
        self.tile_due[tile] = find_min_time(self.isa, &self.block_due[tile], !0);
    }

    /// Returns whether the cell was due. Nothing of its own may be due earlier.
    #[inline(always)]
    pub fn emit_cell(&mut self, schema: &Schema, site: Site, now: Tick) -> bool {
        let (lanes @ Lanes { mask, .. }, Block(local)) = (site.lanes(), self.local(site.block()));
        let agenda = &mut self.agendas[local];
        let mut held = if agenda.front_due == now { agenda.front & mask } else { 0 };
        agenda.front &= !held;
        if self.delay == DelayKind::Inertial && self.timers[local][site.lane()] == now {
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
        let (Lanes { block, mask }, local) = (site.lanes(), Site(site.0 - self.first_site().0));
        for (written, port) in schema.written.iter().enumerate() {
            if self.ports != 0 {
                let front = self.port_front(block, written);
                if std::mem::replace(front, *front & !mask) & mask == 0 {
                    continue;
                }
            }
            let [shown, next, _] = &mut self.planes;
            for &plane in &schema.ports[port.index()].planes {
                shown.get_mut(plane).copy_one(local, next.get(plane).bytes, local);
            }
        }
    }

    /// Returns whether the backlog had anything.
    fn show_queued(&mut self, schema: &Schema, cell: Lanes, now: Tick) -> bool {
        let Block(local) = self.local(cell.block);
        let (mut backlog, mut found) = (std::mem::take(&mut self.backlogs[local]), false);
        for queued in backlog.iter_mut().take_while(|queued| queued.due <= now) {
            if queued.lanes & cell.mask != 0 {
                (queued.lanes, found) = (queued.lanes & !cell.mask, true);
                self.fill(Side::Shown, &schema.ports[queued.port.index()], cell, &queued.value);
            }
        }
        self.backlogs[local] = backlog;
        found
    }
}
