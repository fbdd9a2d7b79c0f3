//! Emission: cells that are due show the values that waited.

use kernels::block::{BLOCK, bits, copy_masked};
use kernels::fsk::{Tick, find_imminents};
use smallvec::SmallVec;

use super::agenda::Queued;
use super::history::Undo;
use super::{Cells, Side};
use crate::engine::space::place::{Block, Lanes, Tile};
use crate::engine::space::schema::Schema;
use crate::model::{DelayKind, PortId, Value};

/// Is told that lanes are about to show values on a port, with a way to get a lane's old and new one.
pub(in crate::engine::space) type Showing<'a> =
    dyn FnMut(PortId, Lanes, &dyn Fn(usize) -> (Value, Value)) + 'a;

/// The blocks of a tile that emit.
#[derive(Clone, Copy, Default)]
pub(in crate::engine::space) struct Due {
    pub blocks: u64,
    /// Those among them whose backlog is due.
    backlogged: u64,
}

impl Cells<'_> {
    /// Starts to bring what [`Cells::take_due`] scans into the cache.
    #[inline(always)]
    pub fn prefetch(&self, tile: Tile) {
        for line in self.block_due[tile.0 - self.first.0].as_chunks::<8>().0 {
            self.isa.prefetch(line.as_ptr().addr());
        }
    }

    /// The first half of a tile's emission: takes the cells that are due off the agendas, and notes
    /// them in `emitted`, which must be clear. Blocks with a due backlog are left for the second.
    #[inline(always)]
    pub fn take_due(&mut self, tile: Tile, now: Tick, emitted: &mut [u64; BLOCK]) -> Due {
        let (isa, local) = (self.isa, tile.0 - self.first.0);
        let imminents = find_imminents(isa, &self.block_due[local], !0, now);
        let (mut least, mut backlogged) = (imminents.rest, 0);
        for place in bits(imminents.due) {
            let mut agenda = *self.agenda(tile.block(place));
            if agenda.rest_is_due(now) {
                if self.delay == DelayKind::Transport {
                    backlogged |= 1 << place;
                    continue;
                }
                let timers =
                    find_imminents(isa, &self.timers[local * BLOCK + place], agenda.rest, now);
                (agenda.rest, agenda.rest_due, emitted[place]) =
                    (agenda.rest & !timers.due, timers.rest, timers.due);
            }
            emitted[place] |= agenda.take_front(now);
            self.agendas[local * BLOCK + place] = agenda;
            self.block_due[local][place] = agenda.due();
            least = least.min(agenda.due());
        }
        self.tile_due[local] = least;
        Due { blocks: imminents.due, backlogged }
    }

    /// The second half: shows the values.
    #[inline(always)]
    pub fn emit(
        &mut self,
        schema: &Schema,
        (tile, due): (Tile, Due),
        now: Tick,
        emitted: &mut [u64; BLOCK],
        mut showing: Option<&mut Showing>,
    ) {
        let (local, start) = (tile.0 - self.first.0, due.blocks.trailing_zeros() as usize % BLOCK);
        let span = &emitted[start..BLOCK - due.blocks.leading_zeros() as usize];
        self.show_fronts(schema, tile.block(start), span, &[], showing.as_deref_mut());
        for place in bits(due.backlogged) {
            emitted[place] =
                self.emit_backlog(schema, tile.block(place), now, showing.as_deref_mut());
            self.block_due[local][place] = self.agendas[local * BLOCK + place].due();
            self.tile_due[local] = self.tile_due[local].min(self.block_due[local][place]);
        }
        if let Some(dormant) = self.dormant(tile) {
            bits(due.blocks).for_each(|place| dormant[place] &= !emitted[place]);
        }
    }

    /// Shows the `next` values of the masked cells of consecutive blocks, except in the lanes that
    /// `overruled` lists for a port.
    #[inline(always)]
    fn show_fronts(
        &mut self,
        schema: &Schema,
        first: Block,
        fronts: &[u64],
        overruled: &[u64],
        mut showing: Option<&mut Showing>,
    ) {
        for (written, &port) in schema.written.iter().enumerate() {
            if self.ports == 0 && overruled.is_empty() {
                self.show(schema, port, first, fronts, showing.as_deref_mut());
                continue;
            }
            let mut masks = [0; BLOCK];
            for (place, &front) in fronts.iter().enumerate().filter(|(_, front)| **front != 0) {
                let held = if self.ports == 0 {
                    front
                } else {
                    std::mem::take(self.port_front(Block(first.0 + place), written))
                };
                masks[place] = held & !overruled.get(port.index()).unwrap_or(&0);
            }
            self.show(schema, port, first, &masks[..fronts.len()], showing.as_deref_mut());
        }
    }

    #[inline(always)]
    fn show(
        &mut self,
        schema: &Schema,
        port: PortId,
        first: Block,
        masks: &[u64],
        showing: Option<&mut Showing>,
    ) {
        let (field, local) = (&schema.ports[port.index()], self.local(first));
        if let Some(showing) = showing {
            for (place, &mask) in masks.iter().enumerate().filter(|(_, mask)| **mask != 0) {
                let value =
                    |side: Side, lane| self.value(side, field, Block(first.0 + place).site(lane));
                showing(port, Lanes { block: Block(first.0 + place), mask }, &|lane| {
                    (value(Side::Shown, lane), value(Side::Next, lane))
                });
            }
        }
        for &plane in &field.planes {
            self.record_blocks(Side::Shown, plane, first, masks);
            let [shown, next, _] = &mut self.planes;
            let (mut to, from) = (shown.get_mut(plane), next.get(plane));
            match *masks {
                [mask] if mask.is_power_of_two() => {
                    let site = local.site(mask.trailing_zeros() as usize);
                    to.copy_one(site, from.bytes, site);
                }
                _ => {
                    let start = local.site(0).0 * to.kind.size();
                    copy_masked(
                        self.isa,
                        to.kind,
                        &mut to.bytes[start..],
                        &from.bytes[start..],
                        masks,
                    );
                }
            }
        }
    }

    /// Emits a block whose backlog is due, and whose agenda has been recorded. Returns the cells.
    #[inline(never)]
    fn emit_backlog(
        &mut self,
        schema: &Schema,
        block: Block,
        now: Tick,
        mut showing: Option<&mut Showing>,
    ) -> u64 {
        let local = self.local(block);
        let mut backlog = std::mem::take(&mut self.backlogs[local.0]);
        let due = backlog.iter().take_while(|queued| queued.due <= now).count();
        // Of several values for one port of one cell, the one queued last stays.
        let mut shown: SmallVec<[u64; 8]> = smallvec::smallvec![0; schema.ports.len()];
        for Queued { lanes, port, value, .. } in backlog.range(..due).rev() {
            let (lanes, field) =
                (Lanes { block, mask: lanes & !shown[port.index()] }, &schema.ports[port.index()]);
            shown[port.index()] |= lanes.mask;
            if let Some(showing) = &mut showing {
                showing(*port, lanes, &|lane| {
                    (self.value(Side::Shown, field, block.site(lane)), value.clone())
                });
            }
            self.fill(Side::Shown, field, lanes, value);
        }
        let taken = backlog.drain(..due);
        if let Some(journal) = &mut self.journal {
            journal.undos.push(Undo::Taken { block });
            journal.taken_bytes += due * size_of::<Queued>();
            journal.taken.push(taken.collect());
        } else {
            drop(taken);
        }
        let agenda = &mut self.agendas[local.0];
        match backlog.front() {
            Some(queued) => agenda.rest_due = queued.due,
            None => agenda.rest = 0,
        }
        let front = agenda.take_front(now);
        self.backlogs[local.0] = backlog;
        if front != 0 {
            self.show_fronts(schema, block, &[front], &shown, showing);
        }
        shown.iter().fold(front, |all, mask| all | mask)
    }
}
