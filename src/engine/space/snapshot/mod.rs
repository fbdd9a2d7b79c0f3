//! The cells of a space between two times, in a form that owes nothing to how they are held.
//!
//! A snapshot is a list of *patches*, each a small box of cells, so that neither end holds more
//! than one at a time. Checkpoints store patches, and nodes pass them to move cells.

mod load;
mod patch;
mod save;
#[cfg(test)]
mod tests;

use super::Space;
use super::halo::images;
use super::territory::stretched;
use crate::model::Region;
pub(crate) use load::Load;

impl Space {
    /// This node's cells, cut into the boxes that [`Space::save_patch`] takes.
    pub fn patches(&self) -> impl Iterator<Item = Region> + use<> {
        let mut left: Vec<Region> = self.grid.boxes.iter().rev().cloned().collect();
        std::iter::from_fn(move || {
            let mut region = left.pop()?;
            while region.shape().cell_count() > patch::MOST_CELLS {
                let axis = (0..region.low.len()).find(|&it| region.low[it] < region.high[it])?;
                let mut later = region.clone();
                region.high[axis] = region.low[axis].midpoint(region.high[axis]);
                later.low[axis] = region.high[axis] + 1;
                left.push(later);
            }
            Some(region)
        })
    }

    /// Whether a node that holds the box `cells` needs the patch, for them or for their ghosts.
    pub fn is_seen_from(&self, patch: &Region, cells: &Region) -> bool {
        let padded = stretched(cells, &self.grid.reach.low, &self.grid.reach.high);
        images(&self.grid, patch, &padded).next().is_some()
    }
}
