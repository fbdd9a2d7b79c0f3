//! Moving cells between nodes, between two times.
//!
//! Each node builds its new part of a space beside the old, and fills it from the patches that a
//! checkpoint would hold: its own, and those that the other nodes send it.

use std::collections::BTreeSet;

use hybrid::Cluster;

use super::balance::{Activity, Deal};
use super::fault::failed;
use super::layout::{band_axis, bands_from, volume};
use super::member::Member;
use super::{append, take};
use crate::engine::flat_coordinator::FlatCoordinator;

use crate::engine::space::Space;
use crate::engine::spaces;
use crate::error::Error;
use crate::model::{CellSpace, SpaceId, SpaceInfo, Time};

/// A node's work since the last call, among so many nodes.
pub(super) fn take_activity(flat: &mut FlatCoordinator, nodes: usize) -> Activity {
    let FlatCoordinator { model, spaces, .. } = flat;
    let of = |(id, spec): (SpaceId, &CellSpace)| match spaces.get(id) {
        Some(_) => spaces.held(id).take_activity(band_axis(&spec.shape, nodes as i64)),
        None => Vec::new(),
    };
    (0..).map(SpaceId).zip(&model.network().spaces).map(of).collect()
}

impl Member {
    /// Every node must do this with the same deals. An error reaches them all.
    pub fn migrate(
        &mut self,
        cluster: &mut Cluster,
        flat: &mut FlatCoordinator,
        deals: &[Deal],
        now: Time,
    ) -> Result<(), Error> {
        for deal in deals {
            let moved = self.move_cells(cluster, flat, deal, now);
            moved.map_err(|error| failed(cluster.fail(error.to_string())))?;
        }
        self.redraw_border(flat);
        self.moves += 1;
        Ok(())
    }

    fn move_cells(
        &mut self,
        cluster: &mut Cluster,
        flat: &mut FlatCoordinator,
        deal: &Deal,
        now: Time,
    ) -> Result<(), Error> {
        let (id, model) = (SpaceId(deal.space), flat.model.clone());
        let fault = |error| spaces::fault(SpaceInfo::new(&model, id), error);
        let boxes =
            bands_from(&model.network().spaces[id.index()].shape, &deal.bands, cluster.size());
        let former = std::mem::replace(&mut self.layout.spaces[id.index()], boxes);
        let boxes = &self.layout.spaces[id.index()];
        for (mine, _) in boxes.iter().filter(|(_, node)| *node == self.me) {
            let others = former.iter().filter(|(_, node)| *node != self.me);
            let taken = others.filter_map(|(cells, _)| cells.intersection(mine));
            self.cells_taken_over += taken.map(|cells| volume(&cells)).sum::<u64>();
        }

        let settings = self.options.space_settings();
        let build = |territory| Space::new(&model, id, &territory, &settings, &flat.pool);
        let mut new = self.layout.territory(id, self.me).map(build).transpose().map_err(fault)?;
        let mut loading = new.as_mut().map(|space| (space.begin_load(now), space));
        let mut load = |patch: &[u8]| match &mut loading {
            Some((load, space)) => space.load_patch(load, patch).map_err(fault),
            None => Ok(()),
        };

        let mut parcels = vec![Vec::new(); cluster.size()];
        if let Some(old) = flat.spaces.get(id) {
            for region in old.patches() {
                let patch = old.save_patch(&region);
                let viewers = boxes.iter().filter(|(cells, _)| old.is_seen_from(&region, cells));
                for node in BTreeSet::from_iter(viewers.map(|(_, node)| *node)) {
                    if node == self.me {
                        load(&patch)?;
                    } else {
                        append(&mut parcels[node.0 as usize], &patch.len());
                        parcels[node.0 as usize].extend_from_slice(&patch);
                    }
                }
            }
        }
        self.remember(flat, id);
        flat.spaces.replace(id, None);
        for parcel in cluster.all_to_all(parcels).map_err(failed)? {
            let mut rest = &parcel[..];
            while !rest.is_empty() {
                let length: usize = take(&mut rest)?;
                load(rest.split_off(..length).unwrap_or_default())?;
            }
        }
        if let Some((load, space)) = loading {
            space.end_load(load, &flat.pool).map_err(fault)?;
            space.count_activity();
        }
        flat.spaces.replace(id, new);
        Ok(())
    }
}
