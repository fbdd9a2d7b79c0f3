//! The right to change the cells of some consecutive tiles.

use kernels::Isa;
use kernels::block::{BLOCK, bits};
use kernels::fsk::{Group, Tick, find_imminents, find_min_time};
use smallvec::SmallVec;

use super::agenda::{Agenda, Backlog, Queued};
use super::{Plane, Private, Values, first_copied};
use crate::engine::space::grid::{Block, Lanes, Site, Tile};
use crate::engine::space::schema::{Field, PlaneId, Schema};
use crate::model::{DelayKind, PortId, Value};

type Planes<'a> = SmallVec<[Values<&'a mut [u8]>; 2]>;

/// Jobs that run side by side each hold one of these, over tiles of their own.
pub(in crate::engine::space) struct Cells<'a> {
    first: Tile,
    isa: Isa,
    delay: DelayKind,
    /// Empty while neighbours read these planes.
    shown: Planes<'a>,
    next: Planes<'a>,
    own: Planes<'a>,
    agendas: &'a mut [Agenda],
    block_due: &'a mut [Group],
    tile_due: &'a mut [Tick],
    timers: &'a mut [Group],
    port_fronts: &'a mut [u64],
    ports: usize,
    backlogs: &'a mut [Backlog],
}

impl<'a> Cells<'a> {
    /// For transitions, which leave what is shown alone.
    #[inline]
    pub fn private(private: &'a mut Private) -> Cells<'a> {
        Cells::new(&mut [], private)
    }

    #[inline]
    pub fn new(shown: &'a mut [Plane], private: &'a mut Private) -> Cells<'a> {
        #[inline]
        fn views(planes: &mut [Plane]) -> Planes<'_> {
            let mut views = Planes::new();
            planes.iter_mut().for_each(|plane| views.push(plane.view()));
            views
        }
        Cells {
            first: Tile(0),
            isa: private.isa,
            delay: private.delay,
            shown: views(shown),
            next: views(&mut private.next),
            own: views(&mut private.own),
            agendas: &mut private.agendas,
            block_due: &mut private.block_due,
            tile_due: &mut private.tile_due,
            timers: &mut private.timers,
            port_fronts: &mut private.port_fronts,
            ports: private.ports,
            backlogs: &mut private.backlogs,
        }
    }

    /// Takes away the tiles before `end`.
    pub fn split_off(&mut self, end: Tile) -> Cells<'a> {
        fn head<'a, T>(items: &mut &'a mut [T], count: usize) -> &'a mut [T] {
            let count = count.min(items.len());
            items.split_off_mut(..count).unwrap_or_default()
        }
        let tiles = end.0 - self.first.0;
        let blocks = tiles * BLOCK;
        let heads = |planes: &mut Planes<'a>| {
            planes.iter_mut().map(|plane| plane.split_off(blocks * BLOCK)).collect()
        };
        Cells {
            first: std::mem::replace(&mut self.first, end),
            isa: self.isa,
            delay: self.delay,
            shown: heads(&mut self.shown),
            next: heads(&mut self.next),
            own: heads(&mut self.own),
            agendas: head(&mut self.agendas, blocks),
            block_due: head(&mut self.block_due, tiles),
            tile_due: head(&mut self.tile_due, tiles),
            timers: head(&mut self.timers, blocks),
            port_fronts: head(&mut self.port_fronts, blocks * self.ports),
            ports: self.ports,
            backlogs: head(&mut self.backlogs, blocks),
        }
    }

    /// The site at which [`Cells::next`] and [`Cells::own`] start.
    #[inline]
    pub fn first_site(&self) -> Site {
        self.first.block(0).site(0)
    }

    #[inline]
    pub fn next(&self, plane: PlaneId) -> &[u8] {
        self.next[plane.0].bytes
    }

    #[inline]
    pub fn own(&self, plane: PlaneId) -> &[u8] {
        self.own[plane.0].bytes
    }

    #[inline]
    pub fn tile_due(&self, tile: Tile) -> Tick {
        self.tile_due[tile.0 - self.first.0]
    }

    #[inline]
    fn local(&self, block: Block) -> Block {
        Block(block.0 - self.first.block(0).0)
    }

    #[inline]
    fn local_site(&self, site: Site) -> Site {
        Site(site.0 - self.first_site().0)
    }

    /// See [`Values::copy`] for `from`.
    #[inline]
    pub fn write_next(&mut self, plane: PlaneId, lanes: Lanes, from: &[u8]) {
        let block = self.local(lanes.block);
        self.next[plane.0].copy(self.isa, Lanes { block, ..lanes }, from);
    }

    /// See [`Values::copy`] for `from`.
    #[inline]
    pub fn write_own(&mut self, plane: PlaneId, lanes: Lanes, from: &[u8]) {
        let block = self.local(lanes.block);
        self.own[plane.0].copy(self.isa, Lanes { block, ..lanes }, from);
    }

    pub fn set_own(&mut self, field: &Field, site: Site, value: &Value) {
        let site = self.local_site(site);
        field.set(&mut self.own, site, value);
    }

    /// Gives a ghost what its cell shows.
    #[inline]
    pub fn mirror(&mut self, plane: PlaneId, cell: Site, ghost: Site) {
        let (cell, ghost) = (self.local_site(cell), self.local_site(ghost));
        let plane = &mut self.shown[plane.0];
        plane.set(ghost, plane.get(cell));
    }

    /// Makes the cells emit at `due`: instead of at an earlier choice under inertial delay, and as
    /// well under transport delay. Returns whether their values belong in the `next` planes; if not,
    /// [`Cells::queue`] takes them. A tile whose earliest time changes is added to `moved`.
    #[inline]
    pub fn schedule(&mut self, lanes: Lanes, due: Tick, moved: &mut Vec<Tile>) -> bool {
        let (Block(block), mask) = (self.local(lanes.block), lanes.mask);
        let agenda = &mut self.agendas[block];
        let mut in_planes = true;
        if self.delay == DelayKind::Inertial {
            agenda.front &= !mask;
            if agenda.rest & mask != 0 {
                agenda.rest &= !mask;
                agenda.rest_due = find_min_time(self.isa, &self.timers[block], agenda.rest);
            }
            if agenda.front_takes(due) {
                agenda.join_front(mask, due);
            } else {
                bits(mask).for_each(|lane| self.timers[block][lane] = due);
                agenda.join_rest(mask, due);
            }
        } else if agenda.front_takes(due)
            && (agenda.rest == 0
                || self.backlogs[block].binary_search_by_key(&due, |queued| queued.due).is_err())
        {
            agenda.join_front(mask, due);
        } else {
            agenda.join_rest(mask, due);
            in_planes = false;
        }
        let due = agenda.due();
        if self.set_block_due(Block(block), due) {
            moved.push(lanes.block.tile());
        }
        in_planes
    }

    /// Notes that cells just put in the front hold a value for the port at a place among the written.
    #[inline]
    pub fn mark_port(&mut self, lanes: Lanes, written: usize) {
        if self.ports != 0 {
            self.port_fronts[self.local(lanes.block).0 * self.ports + written] |= lanes.mask;
        }
    }

    /// Adds to the backlog a value for each of the lanes.
    pub fn queue(&mut self, lanes: Lanes, due: Tick, port: PortId, value: impl Fn(usize) -> Value) {
        let block = self.local(lanes.block);
        let backlog = &mut self.backlogs[block.0];
        let (at, before) = (backlog.partition_point(|queued| queued.due <= due), backlog.len());
        backlog.extend(bits(lanes.mask).map(|lane| Queued {
            due,
            lane: lane as u8,
            port,
            value: value(lane),
        }));
        backlog[at..].rotate_left(before - at);
    }

    /// Returns whether the tile's earliest time changed.
    #[inline]
    fn set_block_due(&mut self, block: Block, due: Tick) -> bool {
        let (group, least) =
            (&mut self.block_due[block.tile().0], &mut self.tile_due[block.tile().0]);
        let before = std::mem::replace(&mut group[block.place()], due);
        let new = if before == *least && due > before {
            find_min_time(self.isa, group, !0)
        } else {
            due.min(*least)
        };
        std::mem::replace(least, new) != new
    }

    /// Makes each of the tile's cells that are due show what waited. `emitted` is told of each block
    /// afterwards, and `showing` of each port's new values just before they replace the old.
    #[inline]
    pub fn emit(&mut self, schema: &Schema, tile: Tile, now: Tick, watcher: &mut impl Watcher) {
        let local = tile.0 - self.first.0;
        let imminents = find_imminents(self.isa, &self.block_due[local], !0, now);
        let mut least = imminents.rest;
        for place in bits(imminents.due) {
            let block = tile.block(place);
            let mask = self.emit_block(schema, block, now, watcher);
            watcher.emitted(Lanes { block, mask });
            let due = self.agendas[local * BLOCK + place].due();
            self.block_due[local][place] = due;
            least = least.min(due);
        }
        self.tile_due[local] = least;
    }

    #[inline]
    fn emit_block(
        &mut self,
        schema: &Schema,
        block: Block,
        now: Tick,
        watcher: &mut impl Watcher,
    ) -> u64 {
        let local = self.local(block);
        let agenda = &mut self.agendas[local.0];
        let mut front = agenda.take_front(now);
        if agenda.rest_is_due(now) {
            if self.delay == DelayKind::Transport {
                return self.emit_backlog(schema, Lanes { block, mask: front }, now, watcher);
            }
            let timers = find_imminents(self.isa, &self.timers[local.0], agenda.rest, now);
            (agenda.rest, agenda.rest_due) = (agenda.rest & !timers.due, timers.rest);
            front |= timers.due;
        }
        for (written, &port) in schema.written.iter().enumerate() {
            let mask = self.take_port_front(local, written, front);
            self.show(schema, port, Lanes { block, mask }, watcher);
        }
        front
    }

    #[inline]
    fn take_port_front(&mut self, local: Block, written: usize, front: u64) -> u64 {
        if self.ports == 0 || front == 0 {
            front
        } else {
            std::mem::take(&mut self.port_fronts[local.0 * self.ports + written])
        }
    }

    #[inline]
    fn show(&mut self, schema: &Schema, port: PortId, lanes: Lanes, watcher: &mut impl Watcher) {
        let (field, block) = (&schema.ports[port.index()], self.local(lanes.block));
        if lanes.mask == 0 {
            return;
        }
        watcher.showing(port, lanes, |lane| {
            (field.get(&self.shown, block.site(lane)), field.get(&self.next, block.site(lane)))
        });
        for plane in &field.planes {
            let from = self.next[plane.0].from(block.site(first_copied(lanes.mask)));
            self.shown[plane.0].copy(self.isa, Lanes { block, ..lanes }, from.bytes);
        }
    }

    #[inline(never)]
    fn emit_backlog(
        &mut self,
        schema: &Schema,
        front: Lanes,
        now: Tick,
        watcher: &mut impl Watcher,
    ) -> u64 {
        let (block, local) = (front.block, self.local(front.block));
        let backlog = &mut self.backlogs[local.0];
        // Of several values for one port of one cell, the one queued last stays.
        let mut shown: SmallVec<[u64; 8]> = smallvec::smallvec![0; schema.ports.len()];
        for Queued { lane, port, value, .. } in
            backlog.drain(..backlog.partition_point(|queued| queued.due <= now)).rev()
        {
            let (mask, site, field) =
                (1 << lane, local.site(lane.into()), &schema.ports[port.index()]);
            if shown[port.index()] & mask == 0 {
                shown[port.index()] |= mask;
                watcher.showing(port, Lanes { block, mask }, |_| {
                    (field.get(&self.shown, site), value.clone())
                });
                field.set(&mut self.shown, site, &value);
            }
        }
        let agenda = &mut self.agendas[local.0];
        match backlog.first() {
            Some(queued) => agenda.rest_due = queued.due,
            None => agenda.rest = 0,
        }
        for (written, &port) in schema.written.iter().enumerate() {
            let mask = self.take_port_front(local, written, front.mask) & !shown[port.index()];
            self.show(schema, port, Lanes { block, mask }, watcher);
        }
        shown.iter().fold(front.mask, |all, mask| all | mask)
    }
}

/// Is told what [`Cells::emit`] does.
pub(in crate::engine::space) trait Watcher {
    /// The lanes are about to show new values on the port. `values` gives a lane's old and new one.
    fn showing(&mut self, port: PortId, lanes: Lanes, values: impl Fn(usize) -> (Value, Value));

    /// The lanes have emitted, on some port.
    fn emitted(&mut self, lanes: Lanes);
}
