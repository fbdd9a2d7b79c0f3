//! The warning for a run that fell idle although its rules wait for a time.

use super::Simulation;
use crate::engine::flat_coordinator::FlatCoordinator;
use crate::model::{CellIndex, SpaceId, SpaceInfo, Time};

/// A time, a space and a cell.
pub(in crate::engine) type MissedChange = (Time, u32, u64);

impl FlatCoordinator {
    /// The first change after `last`, up to `until`, that only the passing of time would cause.
    pub(in crate::engine) fn first_missed_change(
        &self,
        last: Time,
        until: Time,
    ) -> Option<MissedChange> {
        let of_space = |id: u32| {
            let (time, cell) = self.spaces.get(SpaceId(id))?.first_change_with_time(last, until)?;
            Some((time, id, cell.0))
        };
        (0..self.model.network().spaces.len() as u32).filter_map(of_space).min()
    }
}

impl Simulation {
    pub(super) fn idle_warning(&self) -> Option<String> {
        let (last, until) = (self.time(), self.idle_until.filter(|_| self.next_time().is_none())?);
        let (time, space, cell) = match &self.leader {
            Some(leader) => leader.first_missed_change(&self.node, last, until).ok()?,
            None => self.node.flat.first_missed_change(last, until),
        }?;
        let space = SpaceInfo::new(self.model(), SpaceId(space));
        let position = Vec::from_iter(space.position(CellIndex(cell)).iter().map(i64::to_string));
        Some(format!(
            "the run fell idle at {last}, but a rule that reads `time` would change cell {}({}) at {time}. \
             Time alone wakes no cell: only a neighbour's emission, an input, a series or a `tick` does",
            space.name(),
            position.join(","),
        ))
    }
}
