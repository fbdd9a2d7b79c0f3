//! Places in a plane, from one site to a tile.

use kernels::block::{BLOCK, first_lanes};

/// A place in a plane: a cell, a ghost or padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct Site(pub usize);

/// 64 consecutive sites, all in one row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Block(pub usize);

/// 64 consecutive blocks: the least that is handed to a worker.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tile(pub usize);

/// Some of the cells of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Lanes {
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

impl From<usize> for Tile {
    #[inline]
    fn from(entry: usize) -> Tile {
        Tile(entry)
    }
}

impl Tile {
    pub fn block(self, place: usize) -> Block {
        Block(self.0 * BLOCK + place)
    }
}

impl Lanes {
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
