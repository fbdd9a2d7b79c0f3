//! How soon a space can have something to tell another node.

use kernels::block::bits;
use kernels::fsk::Tick;

use super::Space;
use super::place::{Block, Lanes};
use super::wake::Blocks;
use crate::model::Time;

/// The blocks whose emissions may leave the node, by tile.
pub(super) fn outposts(blocks: impl Iterator<Item = Block>) -> Vec<Blocks> {
    let mut blocks: Vec<Block> = blocks.collect();
    blocks.sort_unstable();
    let join = |blocks: &[Block]| Blocks {
        tile: blocks[0].tile(),
        mask: blocks.iter().fold(0, |mask, block| mask | 1 << block.place()),
    };
    blocks.chunk_by(|a, b| a.tile() == b.tile()).map(join).collect()
}

impl Space {
    /// The least time from a transition of one of its cells to an emission or a send that other
    /// nodes must hear of; `None` if its rules can cause none.
    pub fn lookahead(&self) -> Option<Time> {
        self.foresight.lookahead
    }

    /// The earliest waiting emission of a cell that has a link, or a ghost on another node, if that
    /// comes before `bound`. Waiting sends are left out, as they come with a lookahead of 0.
    #[inline]
    pub fn earliest_export(&self, bound: Tick) -> Tick {
        let private = &self.state.private;
        self.outposts.iter().fold(bound, |earliest, blocks| {
            if private.tile_due(blocks.tile) < earliest {
                earliest.min(private.earliest_due(blocks.tile, blocks.mask))
            } else {
                earliest
            }
        })
    }

    /// Before the imminent tiles emit: finds the outposts' cells that will show what they do now.
    #[inline]
    pub(super) fn find_repeats(&mut self, now: Tick) {
        self.halo.repeats.clear();
        for &tile in &self.imminent {
            if !self.halo.has_mirrors(tile) {
                continue;
            }
            let Ok(place) = self.outposts.binary_search_by_key(&tile, |blocks| blocks.tile) else {
                continue;
            };
            let private = &self.state.private;
            for place in bits(private.blocks_due(tile, self.outposts[place].mask, now)) {
                let Lanes { block, mut mask } = private.lanes_due(tile.block(place), now);
                let fields =
                    self.schema.written.iter().map(|port| &self.schema.ports[port.index()]);
                for field in fields {
                    for lane in bits(mask) {
                        let value = |planes| field.get(planes, block.site(lane));
                        mask &=
                            !(u64::from(value(&self.state.shown) != value(&private.next)) << lane);
                    }
                }
                if mask != 0 {
                    self.halo.repeats.push(Lanes { block, mask });
                }
            }
        }
    }
}
