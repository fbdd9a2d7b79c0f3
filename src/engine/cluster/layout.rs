//! Which node holds which cells and atomics. Every node works it out alike.

use super::Partition;
use crate::engine::space::{Boxes, DelayAnalysis, NodeId, Territory};
use crate::error::Error;
use crate::model::{CellSpace, Network, Owner, Region, Shape, SpaceId};

/// More bands even out an uneven load, and each adds two borders.
const BANDS_PER_NODE: i64 = 3;
/// The automatic partition makes no thinner bands.
pub(super) const LEAST_BAND: i64 = 32;
/// A border across rows touches a block of cells in each, so it counts as this much longer.
const COST_OF_CUTTING_ROWS: i64 = 8;

#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// For each space, boxes that cover it once.
    pub spaces: Vec<Boxes<NodeId>>,
    pub atomics: Vec<NodeId>,
}

impl Layout {
    pub fn new(network: &Network, partition: &Partition, nodes: usize) -> Result<Layout, Error> {
        let count = nodes as i64;
        let cut = |space: &CellSpace| {
            let shape = &space.shape;
            let roomy = (shape.0[band_axis(shape, count)] / count / LEAST_BAND).min(BANDS_PER_NODE);
            match partition {
                Partition::Rows => bands(shape, count, count),
                Partition::Cyclic => bands(shape, count * BANDS_PER_NODE, count),
                Partition::Automatic
                    if roomy > 1 && DelayAnalysis::new(space, false).are_varied =>
                {
                    bands(shape, count * roomy, count)
                }
                _ => {
                    let mut boxes = Vec::new();
                    bisect(shape.region(), 0..count, &mut boxes);
                    boxes
                }
            }
        };
        if let Partition::File(file) = partition {
            let layout = Layout::clone(&file.0);
            let sizes = (layout.spaces.len(), layout.atomics.len());
            if layout.nodes() > nodes || sizes != (network.spaces.len(), network.atomics.len()) {
                return Err(Error::argument(
                    "the partition is for more nodes, or for another model",
                ));
            }
            return Ok(layout);
        }
        let atomics = network.atomics.len();
        let mut layout = Layout {
            spaces: network.spaces.iter().map(|space| Boxes::from_iter(cut(space))).collect(),
            atomics: (0..atomics).map(|index| NodeId((index * nodes / atomics) as u32)).collect(),
        };
        for link in network.links.iter().rev() {
            if let (Owner::Atomic(id), cell @ Owner::Cell(..))
            | (cell @ Owner::Cell(..), Owner::Atomic(id)) = (link.from.owner, link.to.owner)
                && let Some(node) = layout.node_of(network, cell)
            {
                layout.atomics[id.index()] = node;
            }
        }
        Ok(layout)
    }

    /// One more than the last node that holds something.
    pub fn nodes(&self) -> usize {
        let of_cells = self.spaces.iter().flat_map(|boxes| boxes.iter()).map(|(_, node)| node);
        of_cells.chain(&self.atomics).max().map_or(1, |last| last.0 as usize + 1)
    }

    /// `None` for `[top]`.
    pub fn node_of(&self, network: &Network, owner: Owner) -> Option<NodeId> {
        match owner {
            Owner::Top => None,
            Owner::Atomic(id) => Some(self.atomics[id.index()]),
            Owner::Cell(id, cell) => {
                let position = network.spaces[id.index()].shape.position(cell);
                self.spaces[id.index()].at(&position).copied()
            }
        }
    }

    /// `None` if the node holds no cell of the space.
    pub fn territory(&self, id: SpaceId, me: NodeId) -> Option<Territory> {
        let boxes = &self.spaces[id.index()];
        boxes.iter().any(|(_, node)| *node == me).then(|| Territory { me, boxes: boxes.clone() })
    }

    pub fn cells_of(&self, me: NodeId) -> u64 {
        let mine =
            self.spaces.iter().flat_map(|boxes| boxes.iter()).filter(|(_, node)| *node == me);
        mine.map(|(region, _)| volume(region)).sum()
    }
}

pub(super) fn volume(region: &Region) -> u64 {
    region.low.iter().zip(&region.high).map(|(low, high)| (high - low + 1) as u64).product()
}

/// The first axis, unless that is too short to give each node a band.
pub(super) fn band_axis(shape: &Shape, nodes: i64) -> usize {
    let longest = || (0..shape.0.len()).rev().max_by_key(|&axis| shape.0[axis]).unwrap_or(0);
    if shape.0[0] >= nodes { 0 } else { longest() }
}

/// The bands that start at these coordinates, with their nodes.
pub(super) fn bands_from(
    shape: &Shape,
    starts: &[(i64, u32)],
    nodes: usize,
) -> Vec<(Region, NodeId)> {
    let axis = band_axis(shape, nodes as i64);
    let ends = starts.iter().skip(1).map(|next| next.0).chain([shape.0[axis]]);
    let band = |(&(start, node), end): (&(i64, u32), i64)| {
        let mut region = shape.region();
        (region.low[axis], region.high[axis]) = (start, end - 1);
        (region, NodeId(node))
    };
    starts.iter().zip(ends).map(band).collect()
}

/// At most `count` bands, dealt to the nodes in turn.
fn bands(shape: &Shape, count: i64, nodes: i64) -> Vec<(Region, NodeId)> {
    let length = shape.0[band_axis(shape, nodes)];
    let count = count.min(length);
    let start = |place: i64| (length * place / count, (place % nodes) as u32);
    bands_from(shape, &Vec::from_iter((0..count).map(start)), nodes as usize)
}

/// Halves the nodes and the box together, across the axis that gives the cheapest border.
fn bisect(region: Region, nodes: std::ops::Range<i64>, boxes: &mut Vec<(Region, NodeId)>) {
    let count = nodes.end - nodes.start;
    let length = |axis: usize| region.high[axis] - region.low[axis] + 1;
    let merit = |&axis: &usize| length(axis) * if axis == 0 { COST_OF_CUTTING_ROWS } else { 1 };
    let axes = (0..region.low.len()).rev().filter(|&axis| length(axis) > 1);
    let Some(axis) = axes.max_by_key(merit).filter(|_| count > 1) else {
        return boxes.push((region, NodeId(nodes.start as u32)));
    };
    let middle = region.low[axis] + (length(axis) * (count / 2) / count).max(1);
    let (mut first, mut second) = (region.clone(), region);
    (first.high[axis], second.low[axis]) = (middle - 1, middle);
    bisect(first, nodes.start..nodes.start + count / 2, boxes);
    bisect(second, nodes.start + count / 2..nodes.end, boxes);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::CellIndex;

    #[test]
    fn every_cut_covers_each_cell_once_and_evenly() {
        for lengths in [&[1][..], &[2, 2], &[1, 30], &[37, 90], &[24, 24, 2]] {
            let shape = Shape(lengths.into());
            for nodes in 1..8 {
                let mut blocks = Vec::new();
                bisect(shape.region(), 0..nodes, &mut blocks);
                for boxes in [blocks, bands(&shape, nodes, nodes), bands(&shape, nodes * 8, nodes)]
                {
                    let mut held = vec![0; nodes as usize];
                    for cell in (0..shape.cell_count()).map(|cell| shape.position(CellIndex(cell)))
                    {
                        let holders: Vec<_> =
                            boxes.iter().filter(|it| it.0.contains(&cell)).collect();
                        assert_eq!(holders.len(), 1);
                        held[holders[0].1.0 as usize] += 1;
                    }
                    let fair = shape.cell_count().div_ceil(nodes as u64);
                    assert!(held.iter().all(|&cells| cells <= 2 * fair), "{boxes:?}");
                }
            }
        }
    }
}
