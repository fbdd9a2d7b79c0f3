//! Chooses the regions that a loop branches round.

use std::collections::BTreeMap;

use crate::program::form::Operand;
use crate::program::lines::{Line, Region, RegionId, Work};

/// A branch that the processor may mispredict pays only if it skips this many instructions.
const WORTH_A_BRANCH: usize = 24;

pub(super) struct Guards {
    /// It holds all the loop's lines, and its mask is from an earlier stage.
    pub under: RegionId,
    /// For each region with lines, the innermost one round it that has a branch, or else `under`.
    innermost: BTreeMap<RegionId, RegionId>,
}

impl Guards {
    /// `stage_of` says whether a mask is from an earlier stage (`Less`), from this one or from a later one.
    pub fn choose(
        regions: &[Region],
        lines: &[&Line],
        stage_of: impl Fn(Operand) -> std::cmp::Ordering,
    ) -> Guards {
        // The weight in each region, and the most in one region within it that could have a branch.
        let mut weights = BTreeMap::<RegionId, (usize, usize)>::new();
        for line in lines {
            if let Work::Op(op) = &line.work {
                weights.entry(line.region).or_default().0 += op.weight();
            }
        }
        let total: usize = weights.values().map(|weight| weight.0).sum();
        let (mut under, mut choices) = (RegionId::ROOT, Vec::new());
        while let Some((id, (weight, inner))) =
            weights.pop_last().filter(|last| last.0 != RegionId::ROOT)
        {
            let Region { parent, mask, share } = regions[id.0];
            let stage =
                if mask == Operand::FALSE { std::cmp::Ordering::Greater } else { stage_of(mask) };
            if weight == total && stage.is_lt() {
                under = id;
                break;
            }
            let is_worth = weight >= WORTH_A_BRANCH || share == 0.0 && weight > 2;
            choices.push((id, stage.is_le() && is_worth && inner < weight));
            let outer = weights.entry(parent).or_default();
            *outer = (outer.0 + weight, outer.1.max(if stage.is_le() { weight } else { inner }));
        }
        let mut innermost = BTreeMap::from([(under, under)]);
        for (id, has_branch) in choices.into_iter().rev() {
            innermost.insert(id, if has_branch { id } else { innermost[&regions[id.0].parent] });
        }
        Guards { under, innermost }
    }

    /// Those whose masks the loop reads.
    pub fn regions(&self) -> impl Iterator<Item = RegionId> {
        self.innermost.values().copied()
    }

    pub fn round(&self, region: RegionId) -> RegionId {
        self.innermost[&region]
    }
}
