//! The part of a shard that it can take through a window alone.
//!
//! An emission near another shard is *deferred* to the seam, which runs after the shards. Any later
//! emission near that one must come after it, so the interior shrinks as the window goes on. The
//! seam's emissions cause new ones, and if one of those reaches into an interior, it is a conflict.

use std::ops::Range;

use crate::engine::space::plan::Plan;
use crate::engine::space::state::{Event, VirtualTime};
use crate::engine::space::topology::Site;
use crate::model::Border;

#[derive(Default)]
pub(in crate::engine::space) struct Interior {
    /// The sites that may emit from each time on. There is always a first.
    steps: Vec<(VirtualTime, Range<usize>)>,
    /// In order.
    pub deferred: Vec<Event>,
}

/// A state of an [`Interior`] to go back to.
#[derive(Clone, Copy)]
pub(super) struct InteriorMark {
    steps: usize,
    deferred: usize,
}

impl Interior {
    /// Starts a window.
    pub fn reset(&mut self, plan: &Plan, sites: Range<Site>) {
        // Gathering reads a little past the cells that it needs.
        let beside_shard = plan.stencil.range + 2 * kernels::block::BLOCK;
        // The cells at the ends of a torus have ghosts at the other end.
        let beside_end = match plan.lattice.border {
            Border::Wrapped => {
                2 * (beside_shard + plan.lattice.outer_strides().next().unwrap_or(0))
            }
            Border::Open => 0,
        };
        let (Site(start), Site(end)) = (sites.start, sites.end);
        let low = start + if start == 0 { beside_end } else { beside_shard };
        let high =
            end.saturating_sub(if end == plan.lattice.sites() { beside_end } else { beside_shard });
        self.deferred.clear();
        self.steps.clear();
        self.steps.push((VirtualTime::default(), low..high));
    }

    #[inline(always)]
    pub(super) fn sites(&self) -> Range<usize> {
        self.steps.last().map_or(0..0, |step| step.1.clone())
    }

    /// Defers an event, whose cells and their ghosts lie between the given sites.
    pub(super) fn defer(
        &mut self,
        plan: &Plan,
        event: Event,
        ends: impl Iterator<Item = [Site; 2]>,
    ) {
        // Half as much again leaves room for the emissions that this one causes.
        let (margin, mut sites) = (plan.stencil.range * 3 / 2 + 1, self.sites());
        for [Site(first), Site(last)] in ends {
            if first.saturating_sub(sites.start) < sites.end.saturating_sub(last) {
                sites.start = sites.start.max(last + margin);
            } else {
                sites.end = sites.end.min((first + 1).saturating_sub(margin));
            }
        }
        self.steps.push((event.due(), sites));
        self.deferred.push(event);
    }

    /// Whether the shard may have run an emission near these sites, at this time or a later one.
    pub(super) fn reaches(&self, plan: &Plan, now: VirtualTime, [first, last]: [Site; 2]) -> bool {
        let sites = &self.steps[self.steps.partition_point(|step| step.0 <= now) - 1].1;
        let range = plan.stencil.range;
        !sites.is_empty() && last.0 + range >= sites.start && first.0 < sites.end + range
    }

    #[inline(always)]
    pub(super) fn mark(&self) -> InteriorMark {
        InteriorMark { steps: self.steps.len(), deferred: self.deferred.len() }
    }

    pub(super) fn go_back(&mut self, mark: InteriorMark) {
        self.steps.truncate(mark.steps);
        self.deferred.truncate(mark.deferred);
    }
}
