//! What an expression depends on.

use foldhash::HashSet;

use super::{Graph, InputId, Mask, Node, NodeId, Num, Test};

/// All that it takes to compute an expression.
#[derive(Debug, Default)]
pub struct Reach {
    /// The inputs that it reads.
    pub inputs: Vec<InputId>,
    /// Whether it depends on more than those: on the time, a draw or an output.
    pub varies: bool,
    /// Roughly the vector instructions for a block.
    pub cost: usize,
}

impl Graph {
    /// Of a mask.
    pub fn reach_of_mask(&self, mask: Mask) -> Reach {
        self.reach(mask.node)
    }

    /// Of a number.
    pub fn reach_of_number(&self, number: Num) -> Reach {
        self.reach(number.0)
    }

    fn reach(&self, root: NodeId) -> Reach {
        let (mut reach, mut nodes, mut seen) = (Reach::default(), vec![root], HashSet::default());
        while let Some(id) = nodes.pop() {
            let node = self.node(id);
            match *node {
                Node::Input(input, _) => reach.inputs.push(input),
                Node::Time | Node::Test(Test::When(_)) | Node::Output(..) => reach.varies = true,
                Node::Draw(..) | Node::Rank(..) | Node::Reaches(..) => reach.varies = true,
                _ => {}
            }
            reach.cost += node.cost();
            nodes.extend(node.operands().into_iter().filter(|&operand| seen.insert(operand)));
        }
        reach
    }
}
