//! Which cells are known to be dormant. Forgetting that of a cell only costs an evaluation.

use kernels::block::BLOCK;

use super::{Cells, Private};
use crate::engine::space::place::{Block, Lanes, Tile};

impl Private {
    /// Forgets it of every cell.
    pub fn rouse_all(&mut self) {
        for (masks, has_dormant) in self.dormant.iter_mut().zip(&mut self.has_dormant) {
            if std::mem::take(has_dormant) {
                *masks = [0; BLOCK];
            }
        }
    }
}

impl Cells<'_> {
    /// A mask for each block, if the tile has had such a cell.
    #[inline(always)]
    pub fn dormant(&mut self, tile: Tile) -> Option<&mut [u64; BLOCK]> {
        let local = tile.0 - self.first.0;
        self.has_dormant[local].then(|| &mut self.dormant[local])
    }

    #[inline(always)]
    pub fn awake(&self, block: Block) -> u64 {
        !self.dormant.as_flattened()[self.local(block).0]
    }

    /// The masks are those of consecutive blocks of one tile.
    #[inline(always)]
    pub fn lull(&mut self, first: Block, masks: &[u64]) {
        let local = first.tile().0 - self.first.0;
        self.has_dormant[local] = true;
        let dormant = &mut self.dormant[local][first.place()..];
        dormant.iter_mut().zip(masks).for_each(|(dormant, mask)| *dormant |= mask);
    }

    /// For cells whose own state changes.
    #[inline(always)]
    pub fn rouse(&mut self, Lanes { block, mask }: Lanes) {
        if let Some(dormant) = self.dormant(block.tile()) {
            dormant[block.place()] &= !mask;
        }
    }
}
