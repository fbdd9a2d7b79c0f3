//! Changes that every node makes between two runs, whether there is one node or several.

use serde::{Deserialize, Serialize};

use super::node_coordinator::NodeCoordinator;
use super::saving::{Piece, Progress, RestoreError};
use super::space::Firing;
use super::spaces;
use crate::model::{AtomicId, Region, SpaceId, SpaceInfo};

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Errand {
    /// A saved run is taken up by this, each of its pieces, and the end.
    BeginRestore(Progress),
    Restore(Piece),
    EndRestore,
    /// Each box is its lowest corner and its highest.
    WatchRules {
        space: u32,
        boxes: Vec<[Vec<i64>; 2]>,
    },
    /// The only errand that gives anything.
    TakeFirings,
}

impl NodeCoordinator {
    /// `holds` says which atomics are this node's.
    pub fn perform(
        &mut self,
        errand: &Errand,
        holds: impl Fn(AtomicId) -> bool,
    ) -> Result<Vec<Firing>, RestoreError> {
        match errand {
            Errand::BeginRestore(progress) => self.begin_restore(progress)?,
            Errand::Restore(piece) => self.restore(piece)?,
            Errand::EndRestore => self.end_restore(holds)?,
            Errand::WatchRules { space, boxes } => {
                let (flat, id) = (&mut self.flat, SpaceId(*space));
                let region = |[low, high]: &[Vec<i64>; 2]| Region {
                    low: low[..].into(),
                    high: high[..].into(),
                };
                if flat.spaces.get(id).is_some() {
                    let boxes = Vec::from_iter(boxes.iter().map(region));
                    let watched = flat.spaces.held(id).watch_rules(&boxes, &flat.pool);
                    watched
                        .map_err(|error| spaces::fault(SpaceInfo::new(&flat.model, id), error))?;
                }
            }
            Errand::TakeFirings => {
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
