//! Where one band of tiles ends and the next starts. A front moves little from window to window, so
//! the cuts follow the last one's work, and most tiles stay in the cache of one thread.

use kernels::block::BLOCK;
use smallvec::SmallVec;

use crate::engine::space::place::Tile;

/// Fewer emissions are run sooner than a worker can be given them.
const WORTH_A_BAND: usize = 64;
/// A band is at least so many times as long as the margin at each end of it.
const LEAST_MARGINS: usize = 16;

/// The first tile of each band but the first, in order.
#[derive(Default)]
pub(super) struct Cuts(SmallVec<[Tile; 8]>);

impl Cuts {
    pub fn bands(&self) -> usize {
        self.0.len() + 1
    }

    /// Each band's part of some tiles that are in order, with the cut that ends it.
    pub fn split<'a>(
        &self,
        mut tiles: &'a [Tile],
    ) -> impl Iterator<Item = (&'a [Tile], Option<Tile>)> {
        self.0.iter().copied().map(Some).chain([None]).map(move |end| {
            let count = tiles.partition_point(|&tile| end.is_none_or(|end| tile < end));
            (tiles.split_off(..count).unwrap_or_default(), end)
        })
    }

    /// After a window in which the bands had so many emissions in these tiles. `margin` is in
    /// sites, and `host_cells` stands in for the estimate of what is worth a band.
    pub fn redraw(
        &mut self,
        tiles: &[Tile],
        counts: impl Iterator<Item = usize> + Clone,
        margin: usize,
        threads: usize,
        host_cells: Option<usize>,
    ) {
        let total: usize = counts.clone().sum();
        let length = tiles.last().map_or(0, |last| (last.0 + 1 - tiles[0].0) * BLOCK * BLOCK);
        let by_work = total / host_cells.map_or(WORTH_A_BAND, |cells| cells.max(1));
        let bands = threads.min(by_work).min(length / (LEAST_MARGINS * margin).max(1));
        let mut wanted = (1..bands).map(|band| band * total / bands).peekable();
        let (mut cuts, mut before) = (SmallVec::new(), 0);
        for ((tiles, _), count) in self.split(tiles).zip(counts) {
            while let Some(emission) = wanted.next_if(|&emission| emission < before + count) {
                cuts.push(tiles[(emission - before) * tiles.len() / count]);
            }
            before += count;
        }
        cuts.dedup();
        self.0 = cuts;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_move_until_the_bands_have_equal_work() {
        let (tiles, mut cuts) = (Vec::from_iter((100..500).map(Tile)), Cuts::default());
        let counts = |cuts: &Cuts| {
            let count =
                |(tiles, _): (&[Tile], _)| tiles.iter().map(|tile| tile.0 - 100).sum::<usize>();
            Vec::from_iter(cuts.split(&tiles).map(count))
        };
        for _ in 0..6 {
            cuts.redraw(&tiles, counts(&cuts).into_iter(), 200, 3, None);
        }
        assert!(
            counts(&cuts).iter().all(|count| count.abs_diff(26_600) < 800),
            "{:?}",
            counts(&cuts)
        );
        cuts.redraw(&tiles, [40, 40, 40].into_iter(), 200, 3, None);
        assert_eq!(cuts.bands(), 1);
    }
}
