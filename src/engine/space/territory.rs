//! Which node holds which cells of a space.

use crate::model::{Position, Region, Shape};

/// A node of a run, counted from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NodeId(pub u32);

/// A space's cells as boxes that do not overlap, each with its node.
#[derive(Clone, Debug)]
pub(crate) struct Territory {
    /// The node that this is the view of. It holds at least one box.
    pub me: NodeId,
    pub boxes: Vec<(Region, NodeId)>,
}

impl Territory {
    /// All cells on one node.
    pub fn whole(shape: &Shape) -> Territory {
        Territory { me: NodeId(0), boxes: vec![(shape.region(), NodeId(0))] }
    }

    pub fn mine(&self) -> impl Iterator<Item = &Region> {
        self.boxes.iter().filter(|(_, node)| *node == self.me).map(|(region, _)| region)
    }
}

/// A box with each corner moved by an offset of its own.
pub(super) fn stretched(region: &Region, low: &[i64], high: &[i64]) -> Region {
    let moved = |corner: &Position, offset: &[i64]| {
        corner.iter().zip(offset).map(|(at, step)| at + step).collect()
    };
    Region { low: moved(&region.low, low), high: moved(&region.high, high) }
}
