//! The sites that have emitted in the present round.

use kernels::block::{BLOCK, bits};

use super::{Pages, head};
use crate::engine::space::SpaceError;
use crate::engine::space::plan::Plan;
use crate::engine::space::topology::{Block, Lanes, Tile};

/// A bit for each site, and above that a bit for each block that has any. Both bitmaps have margins,
/// so that no dilation leaves them.
pub(in crate::engine::space) struct Emitters {
    sites: Pages<u64>,
    blocks: Pages<u64>,
    margins: [usize; 2],
}

/// A band's part of the bitmaps.
#[derive(Default)]
pub(in crate::engine::space) struct EmitterBand<'a> {
    first: usize,
    sites: &'a mut [u64],
    /// Of no use unless the band starts at a tile.
    blocks: &'a mut [u64],
}

impl Emitters {
    pub(super) fn new(plan: &Plan) -> Result<Emitters, SpaceError> {
        let margins = [plan.stencil.sites.margin.next_multiple_of(8), plan.stencil.blocks.margin];
        Ok(Emitters {
            sites: Pages::new(plan.lattice.blocks + 2 * margins[0])?,
            blocks: Pages::new(plan.lattice.tiles() + 2 * margins[1])?,
            margins,
        })
    }

    pub fn band(&mut self) -> EmitterBand<'_> {
        EmitterBand {
            first: 0,
            sites: &mut self.sites[self.margins[0]..],
            blocks: &mut self.blocks[self.margins[1]..],
        }
    }

    /// The bitmap of sites, and the place of the first block's word in it.
    #[inline(always)]
    pub fn sites(&self) -> (&[u64], usize) {
        (&self.sites, self.margins[0])
    }

    /// The bitmap of blocks, and the place of the first tile's word in it.
    #[inline(always)]
    pub fn blocks(&self) -> (&[u64], usize) {
        (&self.blocks, self.margins[1])
    }

    /// How many blocks of a tile have emitters.
    pub fn block_count(&self, tile: Tile) -> usize {
        self.blocks[self.margins[1] + tile.0].count_ones() as usize
    }

    pub fn of_tile(&self, tile: Tile) -> impl Iterator<Item = Lanes> {
        let lanes = |block: Block| Lanes { block, mask: self.sites[self.margins[0] + block.0] };
        bits(self.blocks[self.margins[1] + tile.0]).map(move |place| lanes(tile.block(place)))
    }
}

impl<'a> EmitterBand<'a> {
    pub(super) fn split_off(&mut self, blocks: usize) -> EmitterBand<'a> {
        let next = self.first + blocks;
        EmitterBand {
            first: std::mem::replace(&mut self.first, next),
            sites: head(&mut self.sites, blocks),
            blocks: head(&mut self.blocks, blocks.div_ceil(BLOCK)),
        }
    }

    /// Returns the lanes that are new. A tile that had none is added to `tiles`.
    #[inline(always)]
    pub fn add(&mut self, Lanes { block, mask }: Lanes, tiles: &mut Vec<Tile>) -> u64 {
        let local = block.0 - self.first;
        let (sites, blocks) = (&mut self.sites[local], &mut self.blocks[local / BLOCK]);
        if *blocks == 0 {
            tiles.push(block.tile());
        }
        *blocks |= 1 << block.place();
        mask & !std::mem::replace(sites, *sites | mask)
    }

    /// Clears the listed tiles, and the list.
    #[inline(always)]
    pub fn clear(&mut self, tiles: &mut Vec<Tile>) {
        for tile in tiles.drain(..) {
            let local = tile.block(0).0 - self.first;
            let blocks = std::mem::take(&mut self.blocks[local / BLOCK]);
            if blocks != 0 {
                let places = blocks.trailing_zeros() as usize..=blocks.ilog2() as usize;
                self.sites[local..][places].fill(0);
            }
        }
    }

    /// A word for each block. After a change, the band must be [indexed](EmitterBand::index).
    pub fn words(&mut self) -> &mut [u64] {
        self.sites
    }

    /// Replaces the bitmap of blocks, and `tiles`, from the bitmap of sites.
    pub fn index(&mut self, tiles: &mut Vec<Tile>) {
        tiles.clear();
        let words = self.blocks.iter_mut().zip(self.sites.chunks(BLOCK));
        for (tile, (blocks, sites)) in (self.first / BLOCK..).zip(words) {
            *blocks = sites.iter().rfold(0, |blocks, &word| blocks << 1 | u64::from(word != 0));
            tiles.extend((*blocks != 0).then_some(Tile(tile)));
        }
    }
}
