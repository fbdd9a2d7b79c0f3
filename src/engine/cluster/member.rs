//! What every node does as a member of a cluster, whether it leads or follows.

use std::collections::BTreeSet;
use std::num::NonZeroU32;
use std::sync::Arc;

use hybrid::{Cluster, Outcome, Stamp};
use spe_sim::Pool;

use super::border::Border;
use super::fault::failed;
use super::layout::Layout;
use super::migration::activity;
use super::probe;
use super::process::Process;
use super::request::{NodeReport, Request};
use super::{ClusterOptions, World, cores, decode, encode};
use crate::atomics::{Class, Registry};
use crate::engine::Options;
use crate::engine::flat_coordinator::FlatCoordinator;
use crate::engine::links::Links;
use crate::engine::node_coordinator::NodeCoordinator;
use crate::engine::space::NodeId;
use crate::engine::space::{Occurrence, Space};
use crate::error::Error;
use crate::model::{AtomicId, InputEvent, LinkPortId, Model, SpaceId, Time};

/// What a node needs beside its coordinators.
pub(super) struct Member {
    pub me: NodeId,
    pub layout: Layout,
    pub options: Options,
    /// All of the model's, and not only those that end here.
    links: Links,
    border: Border,
    statistics: hybrid::Statistics,
    pub moves: u64,
    pub cells_taken_over: u64,
    /// The warnings from cells that have since moved.
    past_warnings: BTreeSet<(Occurrence, String)>,
}

impl Member {
    /// Agrees with the other nodes on the cores, and builds this one.
    pub fn join(
        cluster: &mut Cluster,
        model: &Model,
        classes: Vec<Arc<dyn Class>>,
        options: &Options,
    ) -> Result<(NodeCoordinator, Member), Error> {
        let layout = Layout::new(model.network(), &options.cluster.partition, cluster.size())?;
        let pool = Pool::new(cores::agree(cluster, options)?);
        let me = NodeId(cluster.rank().0);
        let own =
            |id| layout.territory(id, me).map_or(Vec::new(), |it| it.mine().cloned().collect());
        Member::new(&model.with_cells(own)?, classes, options, pool, layout, me)
    }

    pub fn new(
        model: &Model,
        classes: Vec<Arc<dyn Class>>,
        options: &Options,
        pool: Pool,
        layout: Layout,
        me: NodeId,
    ) -> Result<(NodeCoordinator, Member), Error> {
        let mut flat =
            FlatCoordinator::new(model, classes, options, pool, &|id| layout.territory(id, me))?;
        for (id, _) in (0..).map(AtomicId).zip(&layout.atomics).filter(|(_, node)| **node != me) {
            flat.atomics.retire(id);
        }
        let links = flat.links.ending_at(|_| true);
        let border = Border::draw(&mut flat, &links, &layout, me);
        let member = Member {
            me,
            layout,
            options: options.clone(),
            links,
            border,
            statistics: Default::default(),
            moves: 0,
            cells_taken_over: 0,

            past_warnings: BTreeSet::new(),
        };
        Ok((NodeCoordinator::new(flat, options.round_limit), member))
    }

    /// Follows a change of the layout.
    pub fn redraw_border(&mut self, flat: &mut FlatCoordinator) {
        self.border = Border::draw(flat, &self.links, &self.layout, self.me);
    }

    /// Keeps a space's warnings for the reports, before it is replaced.
    pub fn remember(&mut self, flat: &FlatCoordinator, id: SpaceId) {
        self.past_warnings.extend(flat.spaces.get(id).into_iter().flat_map(Space::warnings));
    }

    pub fn holds(&self, id: AtomicId) -> bool {
        self.layout.atomics[id.index()] == self.me
    }

    /// The protocol's options for a run up to and including `until`.
    pub fn run_options(&self, until: Time, stops_exactly: bool) -> hybrid::Options {
        const STEPS_PER_ROUND: NonZeroU32 = NonZeroU32::new(2).unwrap();
        let ClusterOptions { protocol, cancellation, save_every, memory_limit, .. } =
            self.options.cluster;
        hybrid::Options {
            protocol,
            // A cell that is due past the latest time must get to report its fault.
            until: if until == Time::MAX { Stamp::NEVER } else { Stamp::after(until.as_micros()) },
            cancellation,
            save_every: save_every.saturating_mul(STEPS_PER_ROUND),
            memory_limit,
            stoppable: stops_exactly,
            ..hybrid::Options::default()
        }
    }

    pub fn process<'a>(
        &'a self,
        flat: &'a mut FlatCoordinator,
        watched: &'a [bool],
    ) -> Process<'a> {
        Process::new(flat, &self.border, watched, self.options.round_limit)
    }

    pub fn run(
        &mut self,
        cluster: &mut Cluster,
        flat: &mut FlatCoordinator,
        options: &hybrid::Options,
        watched: &[bool],
        observer: &mut dyn hybrid::Observer,
    ) -> Result<Outcome, hybrid::Error> {
        let outcome = cluster.run(&mut self.process(flat, watched), options, observer)?;
        self.statistics += outcome.statistics;
        Ok(outcome)
    }

    pub fn report(&self, flat: &FlatCoordinator) -> NodeReport {
        let statistics = flat.statistics(0, self.options.plan_settings().simd);
        let warnings = flat.spaces.all().flat_map(Space::warnings);
        NodeReport {
            cells: self.layout.cells_of(self.me),
            atomics: self.layout.atomics.iter().filter(|&&node| node == self.me).count(),
            threads: flat.pool.threads(),
            protocol: self.statistics,
            moves: self.moves,
            cells_taken_over: self.cells_taken_over,
            counts: statistics.counts(),
            execution: flat.spaces.execution,
            next: flat.next(),
            warnings: self.past_warnings.iter().cloned().chain(warnings).collect(),
        }
    }
}

/// The work of a rank other than the first, for as long as that one's simulation lives.
/// An error has reached every rank.
pub(crate) fn follow(
    world: &World,
    model: &Model,
    registry: &Registry,
    options: &Options,
) -> Result<(), Error> {
    world.compare(model, options)?;
    let cluster = &mut *world.cluster();
    let classes = registry.construct_all(&model.network().atomics, &mut Vec::new());
    let joined = classes.and_then(|classes| Member::join(cluster, model, classes, options));
    serve(cluster, joined)
}

/// Answers the first node's requests.
pub(super) fn serve(
    cluster: &mut Cluster,
    joined: Result<(NodeCoordinator, Member), Error>,
) -> Result<(), Error> {
    let served = joined.and_then(|(mut node, mut member)| {
        let mut answer = encode(&member.report(&node.flat));
        loop {
            cluster.gather(answer).map_err(failed)?;
            answer = match decode(&cluster.broadcast(Vec::new()).map_err(failed)?)? {
                Request::Run { options, watched } => {
                    // The first node tells of a fault. A failure comes up again in the next operation.
                    let _ = member.run(cluster, &mut node.flat, &options, &watched, &mut ());
                    encode(&member.report(&node.flat))
                }
                Request::Inject { time, port, value } => {
                    node.flat.events.insert(InputEvent { time, port: LinkPortId(port), value });
                    Vec::new()
                }
                Request::Query(query) => query.answer(&node, &member),
                Request::Probe(probes, time) => probe::answer(&mut node, &probes, time),
                Request::Command(command) => member.perform(&mut node, &command),
                Request::Save => {
                    member.save(cluster, &node, &mut |_| Ok(())).map(|()| Vec::new())?
                }
                Request::Report => encode(&member.report(&node.flat)),
                Request::Activity => encode(&activity(&node.flat, cluster.size())),
                Request::Migrate(deals, now) => {
                    member.migrate(cluster, &mut node.flat, &deals, now)?;
                    encode(&member.report(&node.flat))
                }
                Request::Leave => return Ok(()),
            };
        }
    });
    served.map_err(|error| failed(cluster.fail(error.to_string())))
}
