//! What a run has to say of a space: where no rule held, and where each `warn` first did.
//!
//! A `warn` that has held is taken out of the schema, and so out of the programs.

use serde::{Deserialize, Serialize};

use super::{Space, SpaceError};
use crate::model::{CellIndex, Round, Time, WarningId};

/// The first round in which something held, and the first cell in that round. Of those that nodes
/// have on one subject, the least is what a single node finds. It is part of the checkpoint format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Occurrence {
    pub space: u32,
    /// The [`WarningId`], or `None` if no rule held.
    pub warning: Option<u32>,
    pub time: Time,
    pub round: u32,
    pub cell: u64,
}

/// The first on each subject, by space and subject.
pub(crate) fn first_warnings(
    all: impl Iterator<Item = (Occurrence, String)>,
) -> Vec<(Occurrence, String)> {
    let mut all = Vec::from_iter(all);
    all.sort();
    all.dedup_by_key(|(it, _)| (it.space, it.warning));
    all
}

impl Space {
    fn occurrence(&self, warning: Option<WarningId>, round: Round, cell: CellIndex) -> Occurrence {
        let (space, warning) = (self.plan.id.0, warning.map(|id| id.0));
        Occurrence { space, warning, time: round.time, round: round.number, cell: cell.0 }
    }

    /// Each with its message.
    pub fn warnings(&self) -> impl Iterator<Item = (Occurrence, String)> {
        let undecided = self.undecided.map(|(round, cell)| self.occurrence(None, round, cell));
        undecided.into_iter().chain(self.warned.iter().copied()).map(|it| (it, self.message(it)))
    }

    fn message(&self, Occurrence { warning, time, cell, .. }: Occurrence) -> String {
        let cell = self.cell_name(CellIndex(cell));
        let Some(warning) = warning.map(|id| &self.plan.spec().warnings[id as usize]) else {
            let why =
                if self.plan.rules.has_draws { "" } else { ", and some condition is undefined" };
            return format!("{cell} at {time}: no rule holds{why}; such cells keep their values");
        };
        format!(
            "{cell} at {time}: {} ({}:{})",
            warning.text, warning.origin.file, warning.origin.line
        )
    }

    pub(super) fn note_warning(&mut self, warning: WarningId, round: Round, cell: CellIndex) {
        self.warned.push(self.occurrence(Some(warning), round, cell));
    }

    /// Takes over a `warn` that held before a checkpoint or a migration, if it is this space's.
    pub fn inherit_warning(&mut self, occurrence: Occurrence) {
        let is_own = occurrence.space == self.plan.id.0 && occurrence.warning.is_some();
        if is_own && self.warned.iter().all(|it| it.warning != occurrence.warning) {
            self.warned.push(occurrence);
        }
    }

    /// Before cells are evaluated: has the programs check just the `warn`s that have not held yet.
    /// A rollback can bring one back.
    #[inline]
    pub(super) fn update_checks(&mut self) -> Result<(), SpaceError> {
        let warned = || self.warned.iter().filter_map(|it| it.warning).map(WarningId);
        let silenced = &self.programs.schema.silenced;
        if silenced.len() == self.warned.len() && warned().all(|id| silenced.contains(&id)) {
            return Ok(());
        }
        let warned = warned().collect();
        self.change_schema(|_, schema| schema.silenced = warned)
    }
}
