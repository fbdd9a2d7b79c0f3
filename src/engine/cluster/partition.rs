//! The ways to share a model among nodes.

use std::sync::Arc;

use super::layout::Layout;
use crate::engine::space::NodeId;
use crate::model::Region;

/// How each space is cut. An atomic goes with a cell that it is linked to, if there is one.
#[derive(Clone, Debug, Default)]
pub enum Partition {
    /// Cyclic for a large space whose delays vary, as a front's do, and otherwise blocks.
    #[default]
    Automatic,
    /// One band of rows for each node.
    Rows,
    /// One box for each node, with short borders.
    Blocks,
    /// Several bands of rows for each node, dealt in turn.
    Cyclic,
    /// As a file says.
    File(PartitionFile),
}

/// The node of each atomic and cell, as a partition file gave them.
#[derive(Clone, Debug)]
pub struct PartitionFile(pub(super) Arc<Layout>);

impl PartitionFile {
    /// From boxes that cover each space once, and a node for each atomic.
    pub(crate) fn new(spaces: Vec<Vec<(Region, u32)>>, atomics: Vec<u32>) -> PartitionFile {
        let placed = |(region, node)| (region, NodeId(node));
        let spaces = spaces.into_iter().map(|boxes| boxes.into_iter().map(placed).collect());
        let atomics = atomics.into_iter().map(NodeId).collect();
        PartitionFile(Arc::new(Layout { spaces: spaces.collect(), atomics }))
    }

    /// How many nodes it speaks of.
    pub fn nodes(&self) -> usize {
        self.0.nodes()
    }
}
