//! Moving cells between nodes, between two times.
//!
//! Each node builds its new part of a space beside the old, and fills it from the parcels that a
//! checkpoint would hold: its own, and those that the other nodes send it.

use std::collections::BTreeSet;
use std::sync::Arc;

use hybrid::Cluster;

use super::balance::{Activity, Deal};
use super::fault::failed;
use super::layout::{band_axis, bands_from, volume};
use super::member::Member;
use super::{append, take};
use crate::engine::flat_coordinator::FlatCoordinator;

use crate::engine::space::{LinkEnds, Plan, Space};
use crate::engine::spaces;
use crate::error::Error;
use crate::model::{CellSpace, SpaceId, SpaceInfo, Time};

/// Where a node's work is, among so many nodes.
pub(super) fn activity(flat: &FlatCoordinator, nodes: usize) -> Activity {
    let of = |(id, spec): (SpaceId, &CellSpace)| {
        let axis = band_axis(&spec.shape, nodes as i64);
        flat.spaces.get(id).map_or(Vec::new(), |space| space.activity(axis))
    };
    (0..).map(SpaceId).zip(&flat.model.network().spaces).map(of).collect()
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
        let former =
            std::mem::replace(&mut self.layout.spaces[id.index()], boxes.into_iter().collect());
        let boxes = &self.layout.spaces[id.index()];
        for (mine, _) in boxes.iter().filter(|(_, node)| *node == self.me) {
            let others = former.iter().filter(|(_, node)| *node != self.me);
            let taken = others.filter_map(|(cells, _)| cells.intersection(mine));
            self.cells_taken_over += taken.map(|cells| volume(&cells)).sum::<u64>();
        }

        let (ends, settings) =
            (&LinkEnds::of_all(model.network())[id.index()], self.options.plan_settings());
        let build = |territory| {
            let plan = Plan::new(&model.network, id, ends, &territory, settings)?;
            Space::new(Arc::new(plan), self.options.run_settings(), &mut flat.pool)
        };
        let mut new = self.layout.territory(id, self.me).map(build).transpose().map_err(fault)?;
        let mut loading = new.as_mut().map(|space| (space.begin_load(now), space));
        let load = |loading: &mut Option<(_, &mut Space)>, parcel: &[u8]| match loading {
            Some((load, space)) => space.load_parcel(load, parcel).map_err(fault),
            None => Ok(()),
        };

        let mut packets = vec![Vec::new(); cluster.size()];
        if let Some(old) = flat.spaces.get(id) {
            for (region, parcel) in old.parcels() {
                let viewers = boxes.iter().filter(|(cells, _)| old.is_seen_from(&region, cells));
                for node in BTreeSet::from_iter(viewers.map(|(_, node)| *node)) {
                    if node == self.me {
                        load(&mut loading, &parcel)?;
                    } else {
                        append(&mut packets[node.0 as usize], &parcel.len());
                        packets[node.0 as usize].extend_from_slice(&parcel);
                    }
                }
            }
        }
        if let (Some((_, new)), Some(old)) = (&mut loading, flat.spaces.get(id)) {
            old.warnings().for_each(|(occurrence, _)| new.inherit_warning(occurrence));
        }
        self.remember(flat, id);
        flat.spaces.replace(id, None);
        for packet in cluster.all_to_all(packets).map_err(failed)? {
            let mut rest = &packet[..];
            while !rest.is_empty() {
                let length: usize = take(&mut rest)?;
                load(&mut loading, rest.split_off(..length).unwrap_or_default())?;
            }
        }
        if let Some((load, space)) = loading {
            space.end_load(load).map_err(fault)?;
        }
        flat.spaces.replace(id, new);
        Ok(())
    }
}
