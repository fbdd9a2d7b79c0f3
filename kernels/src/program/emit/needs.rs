//! Which lanes need each draw and each call.
//!
//! An arm of a selection is needed only where it is chosen, and a term of a conjunction only where
//! those before it are true. Such conditions form a tree of *scopes*. A node belongs to the innermost
//! scope that holds all its uses.

use foldhash::HashMap;

use super::{Emitter, TALL};
use crate::graph::{Mask, Node, NodeId, Test};
use crate::program::form::Operand;

/// Scopes nest no deeper, which bounds the recursion.
const MOST_DEPTH: usize = 8;

struct Scope {
    parent: usize,
    depth: usize,
    /// What holds in it, beside what holds in its parent.
    terms: Vec<Mask>,
    /// Once it is computed.
    lanes: Option<Operand>,
}

#[derive(Default)]
pub(super) struct Needs {
    /// The first has all the lanes that the expressions are computed for.
    scopes: Vec<Scope>,
    of_node: HashMap<NodeId, usize>,
}

impl Needs {
    pub fn has_all_lanes(&self, node: NodeId) -> bool {
        self.of_node.get(&node) == Some(&0)
    }

    fn add_use(&mut self, node: NodeId, mut scope: usize) {
        let common = self.of_node.entry(node).or_insert(scope);
        while *common != scope {
            let later = if *common > scope { &mut *common } else { &mut scope };
            *later = self.scopes[*later].parent;
        }
    }
}

impl Emitter<'_> {
    /// `partial` has the nodes below the roots and the terms that need scopes, in ascending order.
    pub(super) fn assign_needs(
        &self,
        lanes: Operand,
        roots: &[NodeId],
        terms: &[Mask],
        partial: &[NodeId],
    ) -> Needs {
        let mut needs = Needs::default();
        if partial.is_empty() {
            return needs;
        }
        needs.scopes.push(Scope { parent: 0, depth: 0, terms: Vec::new(), lanes: Some(lanes) });
        roots.iter().for_each(|&root| needs.add_use(root, 0));
        self.use_terms(&mut needs, terms, 0);
        for &node in partial.iter().rev() {
            let scope = needs.of_node[&node];
            match *self.graph.node(node) {
                Node::Test(Test::All(ref terms)) => self.use_terms(&mut needs, terms, scope),
                Node::Select(mask, set, clear) => {
                    self.use_arms(&mut needs, mask, [set.0, clear.0], scope)
                }
                Node::Choose(mask, set, clear) => {
                    self.use_arms(&mut needs, mask, [set.0, clear.0], scope)
                }
                ref other => other.operands().into_iter().for_each(|it| needs.add_use(it, scope)),
            }
        }
        needs
    }

    fn use_arms(&self, needs: &mut Needs, mask: Mask, arms: [NodeId; 2], scope: usize) {
        needs.add_use(mask.node, scope);
        for (arm, mask) in arms.into_iter().zip([mask, Mask { negated: !mask.negated, ..mask }]) {
            let inner = self.inner_scope(needs, scope, &[mask]);
            needs.add_use(arm, inner);
        }
    }

    fn use_terms(&self, needs: &mut Needs, terms: &[Mask], mut scope: usize) {
        let (partial, mut before): (Vec<Mask>, Vec<Mask>) =
            terms.iter().partition(|term| self.is_partial(term.node));
        for term in partial {
            scope = self.inner_scope(needs, scope, &before);
            needs.add_use(term.node, scope);
            before = vec![term];
        }
    }

    fn inner_scope(&self, needs: &mut Needs, parent: usize, terms: &[Mask]) -> usize {
        let is_quick =
            |term: &Mask| self.is_ready(term.node) || self.graph.facts(term.node).height < TALL;
        let terms: Vec<Mask> = terms.iter().copied().filter(is_quick).collect();
        let depth = needs.scopes[parent].depth + 1;
        if terms.is_empty() || depth > MOST_DEPTH {
            return parent;
        }
        needs.scopes.push(Scope { parent, depth, terms, lanes: None });
        needs.scopes.len() - 1
    }

    /// The mask of the lanes that need a node.
    pub(super) fn need(&mut self, node: NodeId) -> Operand {
        self.scope_lanes(self.needs.of_node[&node])
    }

    fn scope_lanes(&mut self, scope: usize) -> Operand {
        let Scope { parent, ref terms, lanes, .. } = self.needs.scopes[scope];
        if let Some(lanes) = lanes {
            return lanes;
        }
        let (terms, outer) = (terms.clone(), self.scope_lanes(parent));
        let lanes = self.all(&terms, outer);
        self.needs.scopes[scope].lanes = Some(lanes);
        lanes
    }
}
