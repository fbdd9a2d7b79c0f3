//! Translates the expressions that bind names: `let`, and the reductions over neighbours.
//!
//! A reduction becomes its terms, so that they are optimised like any that a rule spells out.

use foldhash::HashMap;
use kernels::graph::{Num, Truth};

use super::expression::{Parts, Translator};
use crate::model::{Condition, Expr, LocalId, NeighborId, Reduction};

/// What an expression sees of those around it.
#[derive(Default)]
pub(super) struct Bindings {
    pub locals: HashMap<LocalId, Parts>,
    /// The neighbour that a reduction has come to. Outside one, the first.
    pub neighbor: NeighborId,
    /// The conditions that have been made values, so that a named one keeps its terms.
    truths: HashMap<Num, Truth>,
}

impl Translator<'_> {
    pub(super) fn with_locals(&mut self, ids: &[LocalId], values: &[Expr]) -> Parts {
        for (&id, expr) in ids.iter().zip(values) {
            let value = self.value(expr);
            self.bindings.locals.insert(id, value);
        }
        self.value(&values[ids.len()])
    }

    pub(super) fn as_number(&mut self, condition: &Condition) -> Num {
        let truth = self.condition(condition);
        let [one, zero, undefined] = [1.0, 0.0, f64::NAN].map(|it| self.graph.constant(it));
        let otherwise = self.graph.select(truth.no, zero, undefined);
        let number = self.graph.select(truth.yes, one, otherwise);
        self.bindings.truths.insert(number, truth);
        number
    }

    /// The reverse of [`Translator::as_number`].
    pub(super) fn as_truth(&mut self, value: &Expr) -> Truth {
        let number = self.number(value);
        self.bindings.truths[&number]
    }

    pub(super) fn reduce(&mut self, reduction: Reduction, operand: &Expr) -> Num {
        let count = self.context.plan.lattice.offsets.len() as u32;
        let term = |neighbor| {
            self.bindings.neighbor = NeighborId(neighbor);
            self.number(operand)
        };
        let terms = Vec::from_iter((0..count).map(term));
        self.bindings.neighbor = NeighborId::default();
        match reduction {
            Reduction::Sum => self.graph.sum(&terms),
            Reduction::Mean => self.graph.mean(&terms),
            Reduction::Least => self.graph.least(&terms),
            Reduction::Greatest => self.graph.greatest(&terms),
            Reduction::Count => {
                let masks = Vec::from_iter(terms.iter().map(|term| self.bindings.truths[term].yes));
                self.graph.tally(&masks)
            }
        }
    }
}
