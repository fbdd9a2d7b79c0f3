//! A reduction that a stop condition asks for after every time.
//!
//! A fire changes a few cells in each of millions of times. So the tallies of short runs of cells
//! are kept in a tree, and only those with a change are taken again.

use crate::engine::Tally;
use crate::model::{DerivedId, Expr, Probe, Reduction};
use crate::{CellChange, CellIndex, Error, Simulation};

/// The cells of a leaf.
const LEAF: u64 = 256;
/// After a time that changed much, changes are not even gathered for so many times.
const BLIND_TIMES: u32 = 15;

pub(super) struct RunningReduction {
    probe: Probe,
    how: Reduction,
    term: DerivedId,
    cells: u64,
    /// Whether a cell's term can change only when one of its ports does.
    follows_ports: bool,
    /// Node 1 is the root, and node n merges 2n and 2n + 1. Empty while it is not up to date.
    tree: Vec<Tally>,
    /// The leaves that have changed in this time, perhaps more than once.
    changed: Vec<u64>,
    blind_times: u32,
}

impl RunningReduction {
    pub fn new(
        probe: Probe,
        (how, term): (Reduction, DerivedId),
        simulation: &Simulation,
    ) -> RunningReduction {
        let space = &simulation.model().network().spaces[probe.space.index()];
        let derived = &space.derived[term.index()];
        let assigned =
            || space.rule_sets.iter().flat_map(|set| &set.rules).flat_map(|rule| &rule.assignments);
        let is_assigned = |node: &Expr| matches!(node, Expr::Variable(id) | Expr::Unassigned(id) if assigned().any(|it| it.0 == *id));
        let reads_more = derived.reads_time()
            || derived.reads_neighbors(space)
            || derived
                .value
                .nodes()
                .any(|node| is_assigned(node) || matches!(node, Expr::Series(_)));
        // To fetch cells from other nodes would cost more than to have those reduce all of theirs.
        let follows_ports = !reads_more && simulation.node_reports().is_empty();
        let (cells, (tree, changed)) = (space.shape.cell_count(), Default::default());
        RunningReduction { probe, how, term, cells, follows_ports, tree, changed, blind_times: 1 }
    }

    /// Whether it wants the changes of the next time.
    pub fn watches(&self) -> bool {
        self.follows_ports && self.blind_times == 0
    }

    pub fn note(&mut self, changes: &[CellChange]) {
        if self.watches() {
            let leaves = changes.chunk_by(|a, b| a.cell.0 / LEAF == b.cell.0 / LEAF);
            self.changed.extend(leaves.map(|changes| changes[0].cell.0 / LEAF));
        }
    }

    /// Its value after a time, with NaN for `?`.
    pub fn catch_up(&mut self, simulation: &mut Simulation) -> Result<f64, Error> {
        let (leaves, mut changed) = (self.cells.div_ceil(LEAF), std::mem::take(&mut self.changed));
        if !self.watches() || 16 * changed.len() as u64 > leaves {
            self.blind_times = self.blind_times.checked_sub(1).unwrap_or(BLIND_TIMES);
            self.tree.clear();
            return Ok(simulation.probe(&[self.probe], simulation.time())?[0].as_f64());
        }
        if self.tree.is_empty() {
            self.tree.resize(2 * leaves as usize, Tally::new(self.how));
            changed = (0..leaves).collect();
        }
        changed.sort_unstable();
        changed.dedup();
        let mut terms = [0.0; LEAF as usize];
        for node in &mut changed {
            let terms = &mut terms[..LEAF.min(self.cells - *node * LEAF) as usize];
            simulation.read_term(self.probe.space, self.term, CellIndex(*node * LEAF), terms)?;
            *node += leaves;
            self.tree[*node as usize].clear();
            self.tree[*node as usize].add(std::iter::once(&*terms));
        }
        // Leaves lie at two depths, so a parent may be merged twice. The last time counts.
        while !changed.is_empty() {
            changed.iter_mut().for_each(|node| *node /= 2);
            changed.retain(|&node| node > 0);
            changed.dedup();
            for &node in changed.iter().rev() {
                let (above, children) = self.tree.split_at_mut(2 * node as usize);
                above[node as usize].clear();
                children[..2].iter().for_each(|child| above[node as usize].merge(child));
            }
        }
        self.changed = changed;
        Ok(self.tree[1].result())
    }
}
