//! Places in a plane, from one site to a tile.

use kernels::block::{BLOCK, first_lanes};

/// A place in a plane: a cell, a ghost or padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(in crate::engine::space) struct Site(pub usize);

/// 64 consecutive sites, all in one row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine::space) struct Block(pub usize);

/// 64 consecutive blocks. A shard holds whole tiles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine::space) struct Tile(pub usize);

/// Some of the cells of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine::space) struct Lanes {
    pub block: Block,
    pub mask: u64,
}

impl Site {
    pub fn block(self) -> Block {
        Block(self.0 / BLOCK)
    }

    pub fn lane(self) -> usize {
        self.0 % BLOCK
    }

    pub fn lanes(self) -> Lanes {
        Lanes { block: self.block(), mask: 1 << self.lane() }
    }

    pub fn offset(self, distance: isize) -> Site {
        Site(self.0.wrapping_add_signed(distance))
    }
}

impl Block {
    pub fn site(self, lane: usize) -> Site {
        Site(self.0 * BLOCK + lane)
    }

    pub fn tile(self) -> Tile {
        Tile(self.0 / BLOCK)
    }

    /// Its place in its tile.
    pub fn place(self) -> usize {
        self.0 % BLOCK
    }
}

impl Tile {
    pub fn block(self, place: usize) -> Block {
        Block(self.0 * BLOCK + place)
    }
}

impl Lanes {
    /// Other lanes of the same block.
    #[inline(always)]
    pub fn with(self, mask: u64) -> Lanes {
        Lanes { block: self.block, mask }
    }

    /// The first site and the last, of which there must be one.
    #[inline(always)]
    pub fn ends(self) -> [Site; 2] {
        [self.mask.trailing_zeros(), self.mask.ilog2()].map(|lane| self.block.site(lane as usize))
    }

    /// The same lanes at a distance, where they may straddle two blocks. No part is empty.
    #[inline(always)]
    pub fn shifted(self, distance: isize) -> impl Iterator<Item = Lanes> {
        let first = self.block.site(0).0 as isize + distance;
        let (block, shift) = (first.div_euclid(BLOCK as isize), first.rem_euclid(BLOCK as isize));
        let both = u128::from(self.mask) << shift;
        let parts = [(block, both as u64), (block + 1, (both >> BLOCK) as u64)];
        let lanes = |(block, mask): (isize, u64)| Lanes { block: Block(block as usize), mask };
        parts.into_iter().filter(|part| part.1 != 0).map(lanes)
    }

    pub fn sites(self) -> impl Iterator<Item = Site> {
        kernels::block::bits(self.mask).map(move |lane| self.block.site(lane))
    }

    /// The blocks of `length` consecutive sites.
    pub fn covering(first: Site, length: usize) -> impl Iterator<Item = Lanes> {
        let end = first.0 + length;
        (first.block().0..end.div_ceil(BLOCK)).map(move |block| {
            let before = first_lanes(first.0.saturating_sub(block * BLOCK));
            Lanes { block: Block(block), mask: first_lanes(end - block * BLOCK) & !before }
        })
    }
}
