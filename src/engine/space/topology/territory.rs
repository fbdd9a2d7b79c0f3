//! Which node holds which cells of a space.

use super::Boxes;
use crate::model::{Position, Region, Shape};

/// A node of a run, counted from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NodeId(pub u32);

/// A space's cells as boxes that do not overlap, each with its node.
#[derive(Clone, Debug)]
pub(crate) struct Territory {
    /// The node that this is the view of. It holds at least one box.
    pub me: NodeId,
    pub boxes: Boxes<NodeId>,
}

impl Territory {
    /// All cells on one node.
    pub fn whole(shape: &Shape) -> Territory {
        Territory { me: NodeId(0), boxes: [(shape.region(), NodeId(0))].into_iter().collect() }
    }

    pub fn is_whole(&self) -> bool {
        self.boxes.iter().all(|(_, node)| *node == self.me)
    }

    pub fn mine(&self) -> impl Iterator<Item = &Region> {
        self.boxes.iter().filter(|(_, node)| *node == self.me).map(|(region, _)| region)
    }
}

/// A box with each corner moved by an offset of its own.
pub(in crate::engine::space) fn stretched(region: &Region, low: &[i64], high: &[i64]) -> Region {
    let moved = |corner: &Position, offset: &[i64]| {
        corner.iter().zip(offset).map(|(at, step)| at + step).collect()
    };
    Region { low: moved(&region.low, low), high: moved(&region.high, high) }
}
