//! A list of boxes that can be searched by place: a bounding volume hierarchy.

use std::ops::{Deref, Range};

use crate::model::{Position, Region};

/// So few boxes are tested one by one.
const LEAF: usize = 8;

/// Boxes of cells, each with a label.
#[derive(Clone, Debug)]
pub(crate) struct Boxes<T> {
    /// In the order of the hierarchy: each node's boxes are consecutive.
    boxes: Vec<(Region, T)>,
    /// Node `n` bounds nodes `2n + 1` and `2n + 2`. Leaves have no entry.
    bounds: Vec<Option<Region>>,
}

impl<T> FromIterator<(Region, T)> for Boxes<T> {
    fn from_iter<I: IntoIterator<Item = (Region, T)>>(boxes: I) -> Boxes<T> {
        let mut all = Boxes { boxes: boxes.into_iter().collect(), bounds: Vec::new() };
        all.divide(0, 0..all.boxes.len());
        all
    }
}

impl<T> Deref for Boxes<T> {
    type Target = [(Region, T)];

    fn deref(&self) -> &[(Region, T)] {
        &self.boxes
    }
}

fn halves(Range { start, end }: Range<usize>) -> [Range<usize>; 2] {
    [start..start.midpoint(end), start.midpoint(end)..end]
}

fn overlap(a: &Region, b: &Region) -> bool {
    (0..a.low.len()).all(|axis| a.low[axis] <= b.high[axis] && b.low[axis] <= a.high[axis])
}

impl<T> Boxes<T> {
    fn divide(&mut self, node: usize, range: Range<usize>) {
        let boxes = &mut self.boxes[range.clone()];
        if boxes.len() <= LEAF {
            return;
        }
        let axes = 0..boxes[0].0.low.len();
        let extreme = |pick: fn(i64, i64) -> i64, corner: fn(&Region) -> &Position| -> Position {
            let along = |axis| boxes.iter().map(|it| corner(&it.0)[axis]).reduce(pick);
            axes.clone().filter_map(along).collect()
        };
        let (low, high) = (extreme(i64::min, |it| &it.low), extreme(i64::max, |it| &it.high));
        let last_start = extreme(i64::max, |it| &it.low);
        let widest = axes.max_by_key(|&axis| last_start[axis] - low[axis]).unwrap_or(0);
        boxes.sort_by_key(|it| it.0.low[widest]);
        self.bounds.resize(self.bounds.len().max(node + 1), None);
        self.bounds[node] = Some(Region { low, high });
        let [first, second] = halves(range);
        self.divide(2 * node + 1, first);
        self.divide(2 * node + 2, second);
    }

    /// The boxes that share a cell with a region.
    pub fn overlapping<'a>(&'a self, region: &Region) -> impl Iterator<Item = &'a (Region, T)> {
        let (mut nodes, mut leaf) = (smallvec::SmallVec::<[_; 16]>::new(), [].iter());
        nodes.push((0, 0..self.boxes.len()));
        std::iter::from_fn(move || {
            loop {
                if let Some(found) = leaf.find(|it: &&(Region, T)| overlap(&it.0, region)) {
                    return Some(found);
                }
                let (node, range) = nodes.pop()?;
                match self.bounds.get(node).and_then(Option::as_ref) {
                    None => leaf = self.boxes[range].iter(),
                    Some(bounds) if overlap(bounds, region) => {
                        let [first, second] = halves(range);
                        nodes.extend([(2 * node + 2, second), (2 * node + 1, first)]);
                    }
                    Some(_) => {}
                }
            }
        })
    }

    /// The label of a box that holds a cell.
    pub fn at(&self, cell: &[i64]) -> Option<&T> {
        self.overlapping(&Region::spanning(cell, cell)).next().map(|found| &found.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_finds_what_a_scan_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut region = || {
            let low = [random.i64(0..100), random.i64(0..100)];
            Region::spanning(&low, &low.map(|at| at + random.i64(0..12)))
        };
        for count in [0, 1, 9, 300] {
            let boxes: Boxes<usize> = (0..count).map(|label| (region(), label)).collect();
            for wanted in (0..50).map(|_| region()) {
                let scanned = boxes.iter().filter(|it| it.0.intersection(&wanted).is_some());
                assert!(boxes.overlapping(&wanted).eq(scanned));
            }
        }
    }
}
