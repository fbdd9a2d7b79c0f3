//! Which rule fires in chosen cells, for those who debug a model.

use super::Simulation;
use crate::engine::command::NodeCommand;
use crate::engine::space::Firing;
use crate::error::Error;
use crate::model::{Region, SpaceId};

impl Simulation {
    /// Has the cells of a space from `first` to `last`, the corners of a box, report each
    /// evaluation of their rules to [`Simulation::take_firings`]. It replaces the space's box.
    pub fn watch_rules(&mut self, space: &str, first: &[i64], last: &[i64]) -> Result<(), Error> {
        self.cell(space, "out", first).and_then(|_| self.cell(space, "out", last))?;
        let id = self.layer(space, "out")?.0.id();
        self.watch_boxes(id, &[Region::spanning(first, last)])
    }

    pub(crate) fn watch_boxes(&mut self, id: SpaceId, boxes: &[Region]) -> Result<(), Error> {
        let boxes = boxes.iter().map(|it| [it.low.to_vec(), it.high.to_vec()]).collect();
        self.perform(&NodeCommand::WatchRules { space: id.0, boxes })?;
        Ok(())
    }

    /// What watched cells have reported since the last call, by round, space and cell. Reports
    /// are kept until they are taken, also after an error.
    pub fn take_firings(&mut self) -> Result<Vec<Firing>, Error> {
        let mut firings = self.perform(&NodeCommand::TakeFirings)?;
        // A fault finds some nodes ahead of it.
        firings.retain(|firing| self.node.clock.has_reached(firing.round));
        firings.sort_by_key(|firing| (firing.round, firing.space, firing.cell));
        Ok(firings)
    }
}
