//! All nodes of a run in one thread, for a simulated network to drive.

use std::num::NonZeroUsize;

use hybrid::Outcome;
use spe_sim::Pool;

use super::layout::Layout;
use super::leader::tell_first_values;
use super::member::Member;
use super::output_merger::OutputMerger;
use crate::engine::committer::Clock;
use crate::engine::node_coordinator::NodeCoordinator;
use crate::engine::space::first_warnings;
use crate::engine::space::{LayerId, NodeId};
use crate::engine::{Observer, Options, Stop};
use crate::model::{CellIndex, Model, Owner, PortId, SpaceInfo, Time, Value, VariableId};
use crate::{Error, Registry};

/// The nodes of a run, with no transport between them.
pub struct SimulatedCluster {
    model: Model,
    nodes: Vec<(NodeCoordinator, Member)>,
    clock: Clock,
}

/// Runs a cluster's nodes, the first of which has the observer.
pub trait Network {
    /// Gives the result of the first node.
    fn run(
        &mut self,
        nodes: &mut [impl hybrid::Node],
        options: &hybrid::Options,
        observer: &mut dyn hybrid::Observer,
    ) -> Result<Outcome, hybrid::Error>;
}

impl SimulatedCluster {
    /// As many nodes as the options ask for.
    pub fn new(
        model: &Model,
        registry: &Registry,
        options: &Options,
    ) -> Result<SimulatedCluster, Error> {
        let classes = registry.construct_all(&model.network().atomics, &mut Vec::new())?;
        let layout = Layout::new(model.network(), &options.cluster.partition, options.nodes.get())?;
        let threads = options.threads.unwrap_or(NonZeroUsize::MIN);
        let build = |node| {
            let pool = Pool::new(spe_sim::Config { threads, ..options.pool_config() });
            Member::new(model, classes.clone(), options, pool, layout.clone(), NodeId(node))
        };
        let nodes = (0..options.nodes.get() as u32).map(build).collect::<Result<_, _>>()?;
        Ok(SimulatedCluster { model: model.clone(), nodes, clock: Clock::START })
    }

    /// As [`Simulation::run_until`](crate::Simulation::run_until).
    pub fn run_until(
        &mut self,
        until: Time,
        observer: &mut dyn Observer,
        network: &mut impl Network,
    ) -> Result<Stop, Error> {
        let SimulatedCluster { model, nodes, clock } = self;
        if clock.rounds == 0 {
            let ask = |query: super::request::Query| {
                Ok(nodes.iter().map(|(node, member)| query.answer(node, member)).collect())
            };
            tell_first_values(model, observer, ask)?;
        }
        let watched: Vec<bool> = model.spaces().map(|space| observer.watches(space)).collect();
        let options = nodes[0].1.run_options(until, observer.stops_exactly());
        let mut processes: Vec<_> = nodes
            .iter_mut()
            .map(|(node, member)| member.process(&mut node.flat, &watched))
            .collect();
        let mut merger = OutputMerger::new(model, clock, observer);
        let ended = network.run(&mut processes, &options, &mut merger);
        Ok(merger.finish(ended)?.unwrap_or(Stop::Observer))
    }

    /// A cell's value in the layer at a place among the space's ports and then its variables.
    pub fn value(&self, space: SpaceInfo, layer: usize, cell: CellIndex) -> Option<Value> {
        let layer = match layer.checked_sub(space.ports().len()) {
            Some(variable) => LayerId::Variable(VariableId(variable as u32)),
            None => LayerId::Port(PortId(layer as u32)),
        };
        let holder =
            self.nodes[0].1.layout.node_of(self.model.network(), Owner::Cell(space.id(), cell))?;
        Some(self.nodes[holder.0 as usize].0.flat.spaces.get(space.id())?.value(layer, cell))
    }

    /// The warnings about the run.
    pub fn warnings(&self) -> Vec<String> {
        let reports: Vec<_> =
            self.nodes.iter().map(|(node, member)| member.report(&node.flat)).collect();
        first_warnings(reports.into_iter().flat_map(|report| report.warnings))
            .into_iter()
            .map(|it| it.1)
            .collect()
    }
}
