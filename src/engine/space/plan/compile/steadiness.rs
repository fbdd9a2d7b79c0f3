//! Finds the cells that no series or tick can change, such as fuel that no fire is near.
//!
//! If what a cell and its neighbours hold decides which rule fires and what that gives, whatever the
//! time, the series and the draws, and it gives no change, then the cell is *steady*: evaluating it
//! again is needless until it or a neighbour changes.

use kernels::graph::{Mask, Reach};
use kernels::program::Effect;

use super::Source;
use super::expression::Translator;

/// Follows the rules in order.
pub(super) struct Steadiness {
    /// Of the cells in which no rule so far fires, those in which none would at another time.
    passed: Mask,
}

impl Steadiness {
    pub const START: Steadiness = Steadiness { passed: Mask::TRUE };

    /// Something happens that must not be skipped, in any cell that comes this far.
    pub fn stop(&mut self) {
        self.passed = Mask::FALSE;
    }

    /// A rule, with its effects if it only sets ports. Returns those of the cells in which it fires
    /// that are steady unless a port changes.
    pub fn rule(
        &mut self,
        translator: &mut Translator,
        when: Mask,
        effects: Option<&[Effect]>,
    ) -> Mask {
        if self.passed == Mask::FALSE {
            return Mask::FALSE;
        }
        let unless = translator.graph.not(when);
        let is_fixed_effect = |effect: &Effect| {
            is_fixed(
                translator,
                match *effect {
                    Effect::Write(_, value) => translator.graph.reach_of_number(value),
                    Effect::Raise(_, mask) => translator.graph.reach_of_mask(mask),
                },
            )
        };
        let repeats = effects.is_some_and(|effects| effects.iter().all(is_fixed_effect));
        let fires = if repeats { stays_false(translator, unless) } else { Mask::FALSE };
        let (steady, fails) =
            (translator.graph.all(&[self.passed, fires]), stays_false(translator, when));
        self.passed = translator.graph.all(&[self.passed, fails]);
        steady
    }
}

/// Whether it depends on the cells alone.
fn is_fixed(translator: &Translator, reach: Reach) -> bool {
    let is_series = |input: usize| matches!(translator.inputs[input].0, Source::Series(_));
    !reach.varies && !reach.inputs.iter().any(|input| is_series(input.0 as usize))
}

/// Of the cells in which a mask is false, those in which it would be at any time.
fn stays_false(translator: &mut Translator, mask: Mask) -> Mask {
    let mut terms = translator.graph.conjuncts(mask);
    let count = terms.len();
    terms.retain(|&term| is_fixed(translator, translator.graph.reach_of_mask(term)));
    if terms.len() == count {
        return Mask::TRUE;
    }
    let may_hold = translator.graph.all(&terms);
    translator.graph.not(may_hold)
}
