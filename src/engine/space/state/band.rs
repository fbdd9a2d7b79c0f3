//! The arrays of some consecutive blocks. Threads that run side by side each hold one band.

use std::ops::Range;

use kernels::Isa;
use kernels::block::BLOCK;
use kernels::fsk::Group;
use smallvec::SmallVec;

use super::{BlockFlags, Column, ColumnMut, EmitterBand, Emitters, Plane, Side, State, head};
use crate::engine::space::plan::{Plan, PlaneId};
use crate::engine::space::topology::{Block, Site};

pub(in crate::engine::space) struct Band<'a> {
    pub(super) first: Block,
    pub(super) isa: Isa,
    /// By [`Side`]. A side is empty while it is lent to all threads.
    pub(super) planes: [SmallVec<[ColumnMut<'a>; 2]>; 4],
    pub(super) flags: &'a mut [BlockFlags],
    pub(super) timers: &'a mut [Group],
    pub(super) waiting: SmallVec<[&'a mut [u64]; 2]>,
    pub emitters: EmitterBand<'a>,
}

/// What all threads read while they evaluate one round. The rest is in their bands.
#[derive(Clone, Copy)]
pub(in crate::engine::space) struct Lent<'a> {
    /// By [`Side`].
    pub planes: [&'a [Plane]; 4],
    pub emitters: &'a Emitters,
}

impl State {
    /// All of every array.
    pub fn band(&mut self, plan: &Plan) -> Band<'_> {
        let State { planes, flags, timers, waiting, emitters } = self;
        Band {
            first: Block(0),
            isa: plan.isa,
            planes: planes.each_mut().map(|side| side.iter_mut().map(Plane::values_mut).collect()),
            flags,
            timers,
            waiting: waiting.iter_mut().map(|words| &mut words[..]).collect(),
            emitters: emitters.band(),
        }
    }

    /// All of every array, but for the emitters and the planes of some sides, which are only read.
    pub fn lend(&mut self, plan: &Plan, sides: &[Side]) -> (Lent<'_>, Band<'_>) {
        let State { planes, flags, timers, waiting, emitters } = self;
        let mut lent = Lent { planes: [&[]; 4], emitters };
        let mut band = Band {
            first: Block(0),
            isa: plan.isa,
            planes: Default::default(),
            flags,
            timers,
            waiting: waiting.iter_mut().map(|words| &mut words[..]).collect(),
            emitters: EmitterBand::default(),
        };
        for (side, planes) in planes.iter_mut().enumerate() {
            if sides.iter().any(|&lent| lent as usize == side) {
                lent.planes[side] = planes;
            } else {
                band.planes[side].extend(planes.iter_mut().map(Plane::values_mut));
            }
        }
        (lent, band)
    }
}

impl<'a> Band<'a> {
    /// Takes away the blocks before `end`.
    pub fn split_off<'b>(&mut self, end: Block) -> Band<'b>
    where
        'a: 'b,
    {
        let blocks = (end.0 - self.first.0).min(self.flags.len());
        let split = |planes: &mut SmallVec<[ColumnMut<'a>; 2]>| {
            planes
                .iter_mut()
                .map(|plane| -> ColumnMut<'b> { plane.split_off(blocks * BLOCK) })
                .collect()
        };
        let next = Block(self.first.0 + blocks);
        Band {
            first: std::mem::replace(&mut self.first, next),
            isa: self.isa,
            planes: self.planes.each_mut().map(split),
            flags: head(&mut self.flags, blocks),
            timers: head(&mut self.timers, blocks),
            waiting: self
                .waiting
                .iter_mut()
                .map(|words| -> &'b mut [u64] { head(words, blocks) })
                .collect(),
            emitters: self.emitters.split_off(blocks),
        }
    }

    #[inline(always)]
    pub fn blocks(&self) -> Range<Block> {
        self.first..Block(self.first.0 + self.flags.len())
    }

    #[inline(always)]
    pub fn sites(&self) -> Range<Site> {
        self.blocks().start.site(0)..self.blocks().end.site(0)
    }

    /// A site, counted from the band's first.
    #[inline(always)]
    pub fn local(&self, site: Site) -> Site {
        Site(site.0 - self.first.site(0).0)
    }

    /// Its sites are [local](Band::local).
    #[inline(always)]
    pub fn plane(&self, side: Side, plane: PlaneId) -> Column<'_> {
        self.planes[side as usize][plane.0].view()
    }

    /// For changes that no undo log records.
    #[inline(always)]
    pub fn plane_mut(&mut self, side: Side, plane: PlaneId) -> &mut ColumnMut<'a> {
        &mut self.planes[side as usize][plane.0]
    }

    /// One plane to change, and its twin on another side.
    #[inline(always)]
    pub fn twins(&mut self, sides: [Side; 2], plane: PlaneId) -> (&mut ColumnMut<'a>, &[u8]) {
        let sides = self.planes.get_disjoint_mut(sides.map(|side| side as usize));
        let [to, from] = sides.expect("twins are on different sides");
        (&mut to[plane.0], from[plane.0].bytes)
    }

    #[inline(always)]
    pub fn flags(&mut self, block: Block) -> &mut BlockFlags {
        &mut self.flags[block.0 - self.first.0]
    }

    /// `None` for a block outside the band.
    #[inline(always)]
    pub fn try_flags(&mut self, block: Block) -> Option<&mut BlockFlags> {
        self.flags.get_mut(block.0.wrapping_sub(self.first.0))
    }

    /// The bytes of each plane that a front touches. Each is empty, or has as many for each block.
    pub fn arrays(&self) -> impl Iterator<Item = (Side, &[u8])> {
        [Side::Shown, Side::Next, Side::Own].into_iter().flat_map(|side| {
            self.planes[side as usize].iter().map(move |plane| (side, &*plane.bytes))
        })
    }
}
