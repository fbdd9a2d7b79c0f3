//! The part of a model that traces are limited to.

use std::ops::Range;

use crate::lang::parse_cells;
use crate::model::{CellIndex, Region, Shape, SpaceInfo};
use crate::{LoadError, Model};

/// Boxes of cells, and perhaps the outputs of `[top]`.
#[derive(Clone)]
pub struct Watch {
    /// For each space.
    boxes: Vec<Vec<Region>>,
    /// Whether the outputs of `[top]` are watched.
    pub has_top: bool,
}

impl Watch {
    /// Each text is `top`, a space, a cell or a box. With none, everything is watched.
    pub fn parse(model: &Model, texts: &[String]) -> Result<Watch, LoadError> {
        let spaces = model.network().spaces.iter();
        let at_first =
            spaces.map(|space| Vec::from_iter(texts.is_empty().then(|| space.shape.region())));
        let mut watch = Watch { boxes: at_first.collect(), has_top: texts.is_empty() };
        for text in texts {
            if text.trim().eq_ignore_ascii_case("top") {
                watch.has_top = true;
            } else {
                let (space, region) = parse_cells(model, "--watch", text)?;
                watch.boxes[space.index()].push(region);
            }
        }
        Ok(watch)
    }

    /// Those of one space.
    pub fn boxes(&self, space: SpaceInfo) -> &[Region] {
        &self.boxes[space.index()]
    }
}

/// The watched cells of one space, in a form that answers at one cost however many boxes there are.
pub enum CellFilter {
    None,
    All,
    Some(CellSet),
}

impl CellFilter {
    pub fn new(shape: &Shape, boxes: &[Region]) -> CellFilter {
        let first = boxes.iter().map(|region| shape.index(&region.low).0).min();
        let last = boxes.iter().map(|region| shape.index(&region.high).0).max();
        match first.zip(last) {
            None => CellFilter::None,
            Some(_) if boxes.contains(&shape.region()) => CellFilter::All,
            Some((first, last)) => {
                let mut cells =
                    CellSet { first, words: vec![0; ((last - first) / 64 + 1) as usize] };
                boxes
                    .iter()
                    .flat_map(|region| shape.rows(region))
                    .for_each(|row| cells.insert(row));
                CellFilter::Some(cells)
            }
        }
    }
}

/// A bit for each cell from the first in the set to the last.
pub struct CellSet {
    first: u64,
    words: Vec<u64>,
}

impl CellSet {
    fn insert(&mut self, cells: Range<u64>) {
        let (mut bit, end) = (cells.start - self.first, cells.end - self.first);
        while bit < end {
            let count = (end - bit).min(64 - bit % 64);
            self.words[(bit / 64) as usize] |= u64::MAX >> (64 - count) << (bit % 64);
            bit += count;
        }
    }

    #[inline]
    pub fn contains(&self, cell: CellIndex) -> bool {
        let bit = cell.0.wrapping_sub(self.first);
        self.words.get((bit / 64) as usize).is_some_and(|word| word >> (bit % 64) & 1 == 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_set_holds_the_cells_of_its_boxes_and_no_others() {
        let (shape, mut random) =
            (Shape([5, 3, 150].into_iter().collect()), fastrand::Rng::with_seed(1));
        for count in 1..40 {
            let mut corner = || Vec::from_iter(shape.0.iter().map(|&length| random.i64(0..length)));
            let boxes =
                Vec::from_iter((0..count % 5 + 1).map(|_| Region::spanning(&corner(), &corner())));
            let CellFilter::Some(set) = CellFilter::new(&shape, &boxes) else {
                panic!("{boxes:?}")
            };
            for cell in (0..shape.cell_count()).map(CellIndex) {
                let is_watched = boxes.iter().any(|region| region.contains(&shape.position(cell)));
                assert_eq!(set.contains(cell), is_watched, "{boxes:?}");
            }
        }
    }
}
