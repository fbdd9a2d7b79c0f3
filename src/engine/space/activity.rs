//! Where in a space the work is, for nodes that even out their load.

use kernels::block::bits;

use super::Space;
use super::place::Lanes;

impl Space {
    /// Has [`Space::note_activity`] count from now on.
    pub fn count_activity(&mut self) {
        self.activity = vec![0; self.grid.blocks()];
    }

    /// Counts the blocks that have just emitted. Work follows those more closely than cells.
    #[inline]
    pub fn note_activity(&mut self) {
        if !self.activity.is_empty() {
            for blocks in &self.wake.emitters {
                for place in bits(blocks.mask) {
                    let count = &mut self.activity[blocks.tile.block(place).0];
                    *count = count.saturating_add(1);
                }
            }
        }
    }

    /// The counts since the last call, each with a coordinate along an axis. A space whose rules
    /// are watched gives none, as it must stay where its reports are.
    pub fn take_activity(&mut self, axis: usize) -> Vec<(i64, u64)> {
        let mut all: Vec<(i64, u64)> = Vec::new();
        if self.activity.is_empty() || self.book.watched.is_some() || !self.firings.is_empty() {
            return all;
        }
        for cells in &self.grid.boxes {
            self.grid.for_each_row(cells, |start, length| {
                let first = self.grid.site(start);
                for Lanes { block, .. } in Lanes::covering(first, length) {
                    let count = u64::from(std::mem::take(&mut self.activity[block.0]));
                    let along = block.site(0).0.saturating_sub(first.0) as i64;
                    let at = start[axis] + if axis == self.grid.row_axis { along } else { 0 };
                    match all.last_mut() {
                        Some(last) if last.0 == at => last.1 += count,
                        _ => all.extend((count > 0).then_some((at, count))),
                    }
                }
            });
        }
        all
    }
}
