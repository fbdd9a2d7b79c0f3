//! Changes that every node makes between two runs, whether there is one node or several.

use serde::{Deserialize, Serialize};

use super::node_coordinator::NodeCoordinator;
use super::saving::{Piece, Progress, RestoreError};
use super::space::{Firing, Occurrence};

use crate::model::{AtomicId, Region, SpaceId};

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum NodeCommand {
    /// A saved run is taken up by this, each of its pieces, and the end.
    BeginRestore(Progress),
    Restore(Piece),
    EndRestore,
    InheritWarnings(Vec<Occurrence>),
    /// Each box is its lowest corner and its highest.
    WatchRules {
        space: u32,
        boxes: Vec<[Vec<i64>; 2]>,
    },
    /// The only command that gives anything.
    TakeFirings,
}

impl NodeCoordinator {
    /// `holds` says which atomics are this node's.
    pub fn perform(
        &mut self,
        command: &NodeCommand,
        holds: impl Fn(AtomicId) -> bool,
    ) -> Result<Vec<Firing>, RestoreError> {
        match command {
            NodeCommand::BeginRestore(progress) => self.begin_restore(progress)?,
            NodeCommand::Restore(piece) => self.restore(piece)?,
            NodeCommand::EndRestore => self.end_restore(holds)?,
            NodeCommand::InheritWarnings(warned) => {
                for space in self.flat.spaces.all_mut() {
                    warned.iter().for_each(|&occurrence| space.inherit_warning(occurrence));
                }
            }
            NodeCommand::WatchRules { space, boxes } => {
                let (flat, id) = (&mut self.flat, SpaceId(*space));
                let region = |[low, high]: &[Vec<i64>; 2]| Region {
                    low: low[..].into(),
                    high: high[..].into(),
                };
                if flat.spaces.get(id).is_some() {
                    let boxes = Vec::from_iter(boxes.iter().map(region));
                    flat.spaces.run(id, |space| space.watch_rules(&boxes))?;
                }
            }
            NodeCommand::TakeFirings => {
                return Ok(self
                    .flat
                    .spaces
                    .all_mut()
                    .flat_map(|space| space.take_firings())
                    .collect());
            }
        }
        Ok(Vec::new())
    }
}
