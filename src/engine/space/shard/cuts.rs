//! Where one shard ends and the next starts. The cuts follow the work, and seldom move.

use kernels::block::BLOCK;

use super::{Shard, Shards};
use crate::engine::space::state::EventQueue;
use crate::engine::space::topology::{Block, Tile};

/// A move costs about a transition for each pending event, so it waits for this many times as many.
const WORK_PER_MOVE: u64 = 24;
/// The busiest shard may have this much of the mean work before the cuts move.
const TOLERATED: f64 = 1.06;

impl Shards {
    /// Makes so many shards, or evens out their work, if enough has been done to pay for it.
    pub fn rebalance(&mut self, count: usize, is_urgent: bool) {
        let blocks = self.all[self.all.len() - 1].end.0;
        let (tiles, pending) = (blocks.div_ceil(BLOCK), self.pending());
        let count = count.min(tiles);
        let total: u64 = self.all.iter().map(|shard| shard.work).sum();
        let is_paid = total >= WORK_PER_MOVE * (pending + tiles) as u64;
        let is_resized = count != self.all.len();
        if !(is_paid && count > 1 || is_resized && (is_paid || is_urgent)) {
            return;
        }
        // Cores differ in speed, and cells in cost, so time tells more than transitions do.
        let is_timed = self.all.iter().all(|shard| !shard.busy.is_zero());
        let load = |shard: &Shard| if is_timed { shard.busy.as_nanos() as u64 } else { shard.work };
        let loads = Vec::from_iter(self.all.iter().map(load));
        let (busiest, total) = (loads.iter().max().unwrap_or(&0), loads.iter().sum::<u64>());
        let is_uneven = (busiest * count as u64) as f64 > TOLERATED * total as f64;
        let ends = (is_resized || is_uneven).then(|| self.even_ends(&loads, count, blocks));
        self.all.iter_mut().for_each(|shard| (shard.work, shard.busy) = Default::default());
        let ends = ends.filter(|ends| !ends.iter().eq(self.all.iter().map(|shard| &shard.end)));
        ends.into_iter().for_each(|ends| self.cut(&ends));
    }

    /// Ends that share the work out evenly, if it lies in each shard as the pending events do.
    fn even_ends(&self, loads: &[u64], count: usize, blocks: usize) -> Vec<Block> {
        let mut work = vec![if self.pending() == 0 { 1.0 } else { 0.0 }; blocks.div_ceil(BLOCK)];
        for (shard, &load) in self.all.iter().zip(loads) {
            let each = load.max(1) as f64 / shard.queue.len() as f64;
            shard.queue.iter().for_each(|event| work[event.lanes().block.tile().0] += each);
        }
        let (fair, mut ends, mut sum) = (work.iter().sum::<f64>() / count as f64, Vec::new(), 0.0);
        for (tile, of_tile) in work.iter().enumerate() {
            let missing = count - 1 - ends.len();
            let is_full = sum + of_tile / 2.0 >= fair * (ends.len() + 1) as f64;
            if tile > 0 && missing > 0 && (is_full || work.len() - tile <= missing) {
                ends.push(Tile(tile).block(0));
            }
            sum += of_tile;
        }
        ends.push(Block(blocks));
        ends
    }

    fn cut(&mut self, ends: &[Block]) {
        let take = |shard: &mut Shard| std::mem::take(&mut shard.queue);
        let former: Vec<EventQueue> = self.all.iter_mut().map(take).collect();
        let emitting =
            Vec::from_iter(self.all.iter_mut().flat_map(|it| it.workspace.emitting.drain(..)));
        self.all.resize_with(ends.len(), || Shard::new(Block(0)));
        self.all.iter_mut().zip(ends).for_each(|(shard, &end)| shard.end = end);
        for tile in emitting {
            let owner = self.owner(tile.block(0));
            self.all[owner].workspace.emitting.push(tile);
        }
        for event in former.iter().flat_map(EventQueue::iter) {
            let owner = self.owner(event.lanes().block);
            self.all[owner].queue.push(*event);
        }
        self.peek();
    }
}
