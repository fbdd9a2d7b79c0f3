//! Finds the cells that no neighbour can change, such as walls, burnt ground or a layer of constants.
//!
//! If a cell's own state alone decides which rule fires and what that gives, and it gives no change,
//! then the cell is *dormant*: evaluating it again is needless until it emits or has an input.

use kernels::graph::{Mask, Reach};
use kernels::program::Effect;

use super::Source;
use super::expression::Translator;

/// A dearer test would cost busy cells more than it saves.
const MOST_COST: usize = 100;

/// Follows the rules in order.
pub(super) struct Dormancy {
    /// Where a cell's own state shows that no rule so far fires.
    passed: Mask,
    /// Where it shows that one does, and what that gives.
    pub settled: Mask,
}

impl Dormancy {
    pub const START: Dormancy = Dormancy { passed: Mask::TRUE, settled: Mask::FALSE };

    /// Something happens that must not be skipped, in any cell that comes this far.
    pub fn stop(&mut self) {
        self.passed = Mask::FALSE;
    }

    /// A rule with these effects. Unless it `only_sets_ports`, firing it again is not needless.
    pub fn rule(
        &mut self,
        translator: &mut Translator,
        when: Mask,
        effects: &[Effect],
        only_sets_ports: bool,
    ) {
        if self.passed == Mask::FALSE {
            return;
        }
        let Translator { graph, inputs, .. } = translator;
        let is_own = |reach: Reach| {
            let mut read = reach.inputs.iter().map(|input| &inputs[input.0 as usize]);
            !reach.varies
                && read.all(|(source, offset)| {
                    offset.is_empty() && !matches!(source, Source::Series(_))
                })
        };
        let (own, others): (Vec<Mask>, Vec<Mask>) =
            graph.conjuncts(when).into_iter().partition(|&term| is_own(graph.reach_of_mask(term)));
        let is_own_effect = |effect: &Effect| {
            is_own(match *effect {
                Effect::Write(_, value) => graph.reach_of_number(value),
                Effect::Raise(_, mask) => graph.reach_of_mask(mask),
            })
        };
        if others.is_empty() && only_sets_ports && effects.iter().all(is_own_effect) {
            let fires = graph.all(&[self.passed, when]);
            let settled = graph.any(&[self.settled, fires]);
            if graph.reach_of_mask(settled).cost <= MOST_COST {
                self.settled = settled;
            }
        }
        let may_fire = graph.all(&own);
        let fails = graph.not(may_fire);
        self.passed = graph.all(&[self.passed, fails]);
        if graph.reach_of_mask(self.passed).cost > MOST_COST {
            self.stop();
        }
    }
}
