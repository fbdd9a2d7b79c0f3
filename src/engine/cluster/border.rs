//! What crosses between one node and the others.

use std::collections::BTreeSet;

use super::layout::Layout;
use crate::atomics::OutletId;
use crate::engine::flat_coordinator::FlatCoordinator;
use crate::engine::links::{Links, Table};
use crate::engine::space::NodeId;
use crate::model::{LinkPortId, Owner, SpaceId, Time};

pub(super) struct Border {
    /// In ascending order.
    pub senders: Vec<NodeId>,
    pub receivers: Vec<NodeId>,
    /// For each outlet of this node, the other nodes that its links reach. Every node has all the
    /// inputs of `[top]`, so those never cross.
    pub to_nodes: Table<NodeId>,
    /// For each outlet, the outputs of `[top]` that this node is to tell of.
    pub to_top: Table<LinkPortId>,
    /// The least time from a transition here to a batch that it causes; `None` if none can.
    pub lookahead: Option<Time>,
}

impl Border {
    /// Leaves the coordinator only those of `all` links that end on its node.
    pub fn draw(flat: &mut FlatCoordinator, all: &Links, layout: &Layout, me: NodeId) -> Border {
        let network = flat.model.network();
        let node_of = |owner| layout.node_of(network, owner);
        let (mut senders, mut exporters) = (BTreeSet::new(), BTreeSet::new());
        let (mut to_nodes, mut to_top, mut atomics_export) = (Vec::new(), Vec::new(), false);
        for outlet in (0..all.outlets() as u32).map(OutletId) {
            let (owner, others) = (all.owner(outlet), all.to_others(outlet));
            if node_of(owner).unwrap_or_default() == me {
                let outputs = others.iter().filter(|to| to.owner == Owner::Top);
                to_top.extend(outputs.map(|to| (outlet.0, to.port)));
            }
            let Some(home) = node_of(owner) else { continue };
            let atomics = all.to_atomics(outlet).iter().map(|input| Owner::Atomic(input.atomic));
            let ends = atomics.chain(others.iter().map(|to| to.owner)).filter_map(node_of);
            let reached: BTreeSet<NodeId> = ends.filter(|&node| node != home).collect();
            if reached.contains(&me) {
                senders.insert(home);
            } else if home == me && !reached.is_empty() {
                to_nodes.extend(reached.iter().map(|&node| (outlet.0, node)));
                match owner {
                    Owner::Cell(space, _) => drop(exporters.insert(space)),
                    _ => atomics_export = true,
                }
            }
        }
        let mut receivers: BTreeSet<NodeId> = to_nodes.iter().map(|&(_, node)| node).collect();
        for id in (0..network.spaces.len() as u32).map(SpaceId) {
            if let Some(space) = flat.spaces.get(id) {
                senders.extend(space.senders());
                receivers.extend(space.receivers());
                exporters.extend((!space.receivers().is_empty()).then_some(id));
            }
        }
        let of_spaces = exporters.iter().filter_map(|&id| flat.spaces.get(id)?.lookahead());
        let border = Border {
            lookahead: of_spaces.chain(atomics_export.then_some(Time::ZERO)).min(),
            senders: senders.into_iter().collect(),
            receivers: receivers.into_iter().collect(),
            to_nodes: Table::new(all.outlets(), &to_nodes),
            to_top: Table::new(all.outlets(), &to_top),
        };
        flat.links = all.ending_at(|owner| node_of(owner) == Some(me));
        border
    }
}
