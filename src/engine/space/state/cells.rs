//! The right to change the cells of some consecutive tiles.

use kernels::Isa;
use kernels::block::{BLOCK, bits, copy_masked};
use kernels::fsk::{Group, Tick, find_min_time};

use super::agenda::{Agenda, Backlog};

use super::history::{Journal, Undo};
use super::plane::{Planes, head};
use super::{Plane, Private, Values};
use crate::engine::space::place::{Block, Lanes, Site, Tile};
use crate::engine::space::schema::{Field, PlaneId};
use crate::model::{DelayKind, Value};

/// One of the lists of planes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine::space) enum Side {
    Shown,
    Next,
    Own,
}

/// Jobs that run side by side each hold one of these, over tiles of their own.
pub(in crate::engine::space) struct Cells<'a> {
    pub(super) first: Tile,
    pub(super) isa: Isa,
    pub(super) delay: DelayKind,
    /// By [`Side`]. What is shown is left out while neighbours read it.
    pub(super) planes: [Planes<'a>; 3],
    pub(super) agendas: &'a mut [Agenda],
    pub(super) block_due: &'a mut [Group],
    pub(super) tile_due: &'a mut [Tick],
    pub(super) timers: &'a mut [Group],
    pub(super) port_fronts: &'a mut [u64],
    pub(super) ports: usize,
    pub(super) backlogs: &'a mut [Backlog],
    pub(super) dormant: &'a mut [[u64; BLOCK]],
    pub(super) has_dormant: &'a mut [bool],
    pub(super) journal: Option<&'a mut Journal>,
}

impl<'a> Cells<'a> {
    /// For transitions, which leave what is shown alone.
    #[inline(always)]
    pub fn private(private: &'a mut Private) -> Cells<'a> {
        Cells::new(&mut [], private)
    }

    #[inline(always)]
    pub fn new(shown: &'a mut [Plane], private: &'a mut Private) -> Cells<'a> {
        Cells {
            first: Tile(0),
            isa: private.isa,
            delay: private.delay,
            planes: [
                Planes::Whole(shown),
                Planes::Whole(&mut private.next),
                Planes::Whole(&mut private.own),
            ],
            agendas: &mut private.agendas,
            block_due: &mut private.block_due,
            tile_due: &mut private.tile_due,
            timers: &mut private.timers,
            port_fronts: &mut private.port_fronts,
            ports: private.ports,
            backlogs: &mut private.backlogs,
            dormant: &mut private.dormant,
            has_dormant: &mut private.has_dormant,
            journal: private.history.open.as_mut(),
        }
    }

    /// Takes away the tiles before `end`. If changes are recorded, theirs go to `journal`.
    pub fn split_off(&mut self, end: Tile, journal: Option<&'a mut Journal>) -> Cells<'a> {
        let tiles = end.0 - self.first.0;
        let blocks = tiles * BLOCK;
        Cells {
            first: std::mem::replace(&mut self.first, end),
            isa: self.isa,
            delay: self.delay,
            planes: self.planes.each_mut().map(|planes| planes.split_off(blocks * BLOCK)),
            agendas: head(&mut self.agendas, blocks),
            block_due: head(&mut self.block_due, tiles),
            tile_due: head(&mut self.tile_due, tiles),
            timers: head(&mut self.timers, blocks),
            port_fronts: head(&mut self.port_fronts, blocks * self.ports),
            ports: self.ports,
            backlogs: head(&mut self.backlogs, blocks),
            dormant: head(&mut self.dormant, tiles),
            has_dormant: head(&mut self.has_dormant, tiles),
            journal: journal.filter(|_| self.journal.is_some()),
        }
    }

    /// The site at which each [`Cells::plane`] starts.
    #[inline]
    pub fn first_site(&self) -> Site {
        self.first.block(0).site(0)
    }

    #[inline]
    pub fn plane(&self, side: Side, plane: PlaneId) -> Values<&[u8]> {
        self.planes[side as usize].get(plane)
    }

    #[inline]
    pub fn value(&self, side: Side, field: &Field, site: Site) -> Value {
        self.planes[side as usize].value(field, Site(site.0 - self.first_site().0))
    }

    #[inline]
    pub fn tile_due(&self, tile: Tile) -> Tick {
        self.tile_due[tile.0 - self.first.0]
    }

    /// Whether nothing is due in some blocks of a tile.
    #[inline]
    pub fn are_at_rest(&self, tile: Tile, blocks: u64) -> bool {
        find_min_time(self.isa, &self.block_due[tile.0 - self.first.0], blocks) == Tick::NEVER
    }

    #[inline]
    pub(super) fn local(&self, block: Block) -> Block {
        Block(block.0 - self.first.block(0).0)
    }

    #[inline(always)]
    pub(super) fn record(&mut self, undo: impl FnOnce(&Self) -> Undo) {
        if self.journal.is_some() {
            let undo = undo(self);
            self.journal.iter_mut().for_each(|journal| journal.undos.push(undo));
        }
    }

    /// A plane from a site on, for a change of that site.
    #[inline(always)]
    fn change(&mut self, side: Side, plane: PlaneId, site: Site) -> (Values<&mut [u8]>, Site) {
        let local = Site(site.0 - self.first_site().0);
        self.record(|cells| Undo::Value {
            side,
            plane,
            site,
            was: cells.plane(side, plane).get(local),
        });
        (self.planes[side as usize].get_mut(plane), local)
    }

    /// The plane must be able to hold the number.
    #[inline]
    pub fn set(&mut self, side: Side, plane: PlaneId, site: Site, number: f64) {
        let (mut values, site) = self.change(side, plane, site);
        values.set(site, number);
    }

    /// Gives some cells of a block one value, which the planes must be able to hold.
    #[inline]
    pub fn fill(&mut self, side: Side, field: &Field, lanes: Lanes, value: &Value) {
        let local = Lanes { block: self.local(lanes.block), ..lanes };
        for (place, &plane) in field.planes.iter().enumerate() {
            self.record_blocks(side, plane, lanes.block, &[lanes.mask]);
            let (mut values, number) =
                (self.planes[side as usize].get_mut(plane), Field::part(value, place));
            local.sites().for_each(|site| values.set(site, number));
        }
    }

    /// Copies the masked ones of a block of values of the plane's kind, each to its site.
    #[inline(always)]
    pub fn scatter(
        &mut self,
        side: Side,
        plane: PlaneId,
        sites: &[Site; BLOCK],
        mask: u64,
        from: &[u8],
    ) {
        if self.journal.is_some() {
            bits(mask).for_each(|lane| _ = self.change(side, plane, sites[lane]));
        }
        let Site(first) = self.first_site();
        let mut to = self.planes[side as usize].get_mut(plane);
        for lane in bits(mask) {
            to.copy_one(Site(sites[lane].0 - first), from, Site(lane));
        }
    }

    /// Copies values of the plane's kind to the masked lanes of consecutive blocks.
    #[inline]
    pub fn copy(&mut self, side: Side, plane: PlaneId, first: Block, masks: &[u64], from: &[u8]) {
        self.record_blocks(side, plane, first, masks);
        let local = self.local(first);
        let to = self.planes[side as usize].get_mut(plane);
        copy_masked(
            self.isa,
            to.kind,
            &mut to.bytes[local.site(0).0 * to.kind.size()..],
            from,
            masks,
        );
    }

    #[inline(always)]
    pub(super) fn record_blocks(
        &mut self,
        side: Side,
        plane: PlaneId,
        first: Block,
        masks: &[u64],
    ) {
        let local = self.local(first);
        if let Some(journal) = &mut self.journal {
            record_blocks(
                journal,
                (side, plane),
                first,
                masks,
                self.planes[side as usize].get(plane).from(local.site(0)),
            );
        }
    }
}

#[inline(never)]
fn record_blocks(
    journal: &mut Journal,
    (side, plane): (Side, PlaneId),
    first: Block,
    masks: &[u64],
    values: Values<&[u8]>,
) {
    for (place, &mask) in masks.iter().enumerate().filter(|(_, mask)| **mask != 0) {
        let (block, was) = (Block(first.0 + place), values.from(Block(place).site(0)));
        if mask.is_power_of_two() {
            let lane = mask.trailing_zeros() as usize;
            journal.undos.push(Undo::Value {
                side,
                plane,
                site: block.site(lane),
                was: was.get(Site(lane)),
            });
        } else {
            journal.undos.push(Undo::Values { side, plane, block, kind: was.kind });
            journal.bytes.extend_from_slice(&was.bytes[..BLOCK * was.kind.size()]);
        }
    }
}
