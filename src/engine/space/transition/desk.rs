//! What one job works from and leaves behind. Desks are reused, so a round allocates nothing.

use std::collections::BTreeSet;

use kernels::fsk::Tick;

use super::gather::Gathered;
use super::queues::{Queue, Queues};
use crate::engine::space::compile::FaultSite;
use crate::engine::space::place::{Lanes, Site, Tile};
use crate::engine::space::roster::{ProgramId, Roster};
use crate::engine::space::state::{AnyPlane, Cells};
use crate::model::{CellIndex, LinkPortId, PortId, Value};

/// The cells of a batch.
#[derive(Default)]
pub(super) struct Roll {
    /// A mask for each block of the batch's lanes.
    pub live: Vec<u64>,
    pub gathered: Gathered,
}

/// A rule that failed in one cell.
pub(in crate::engine::space) struct Failure {
    pub cell: CellIndex,
    pub program: ProgramId,
    pub site: FaultSite,
    pub delay: f64,
}

/// What a watched cell's rules did.
pub(in crate::engine::space) struct Fired {
    pub cell: CellIndex,
    pub program: ProgramId,
    pub rule: Option<usize>,
    pub delay: f64,
    pub changes: Vec<(PortId, Value)>,
}

/// What evaluating cells gave, besides their new state.
#[derive(Default)]
pub(in crate::engine::space) struct Findings {
    /// That of the first cell.
    pub failure: Option<Failure>,
    /// The first cell in which no rule held, where that is no fault.
    pub undecided: Option<CellIndex>,
    /// With each one's place among the sends of its program.
    pub sends: Vec<(CellIndex, usize, LinkPortId, Value)>,
    pub fired: Vec<Fired>,
    /// Planes to widen, and the cells to evaluate again afterwards.
    pub overflows: BTreeSet<AnyPlane>,
    pub again: Vec<(ProgramId, Lanes)>,
}

impl Findings {
    pub fn fail(&mut self, failure: Failure) {
        if self.failure.as_ref().is_none_or(|first| failure.cell < first.cell) {
            self.failure = Some(failure);
        }
    }

    pub fn note_undecided(&mut self, cell: CellIndex) {
        self.undecided = Some(self.undecided.map_or(cell, |first| first.min(cell)));
    }

    pub fn evaluate_again(&mut self, program: ProgramId, site: Site) {
        match self.again.last_mut() {
            Some((same, lanes)) if (*same, lanes.block) == (program, site.block()) => {
                lanes.mask |= site.lanes().mask
            }
            _ => self.again.push((program, site.lanes())),
        }
    }

    pub fn absorb(&mut self, other: Findings) {
        other.failure.into_iter().for_each(|failure| self.fail(failure));
        other.undecided.into_iter().for_each(|cell| self.note_undecided(cell));
        self.sends.extend(other.sends);
        self.fired.extend(other.fired);
        self.overflows.extend(other.overflows);
        self.again.extend(other.again);
    }
}

/// Aligned, so that no two threads' desks share a cache line.
#[derive(Default)]
#[repr(align(128))]
pub(in crate::engine::space) struct Desk {
    pub(super) queues: Queues,
    /// One for each buffer of the local store.
    pub(super) rolls: [Roll; 2],
    /// Tiles whose earliest time has changed.
    pub moved: Vec<Tile>,
    /// Cells that were woken ahead of their time, and are due at that very time.
    pub repeats: Vec<(Tick, Site)>,
    pub findings: Option<Box<Findings>>,
    pub transitions: usize,
}

impl Desk {
    /// For [`evaluate_queued`](super::evaluate_queued), with the time at which they were woken.
    #[inline(always)]
    pub fn enqueue(&mut self, roster: &Roster, cells: &Cells, woken: Lanes, at: Tick) {
        self.sort(
            roster,
            cells,
            woken,
            #[inline(always)]
            |queue, _, lanes| queue.scattered.push((lanes, at)),
        );
    }

    /// Counts some woken cells, and has those that are not dormant added to their programs' queues.
    #[inline(always)]
    pub(super) fn sort(
        &mut self,
        roster: &Roster,
        cells: &Cells,
        Lanes { block, mask }: Lanes,
        add: impl Fn(&mut Queue, ProgramId, Lanes),
    ) {
        for share in roster.shares(block.tile()) {
            let mask = mask & share.masks[block.place()];
            self.transitions += mask.count_ones() as usize;
            let mask = mask & cells.awake(block);
            if mask != 0 {
                add(self.queues.of(share.program), share.program, Lanes { block, mask });
            }
        }
    }
}
