//! The first node, which speaks for all.

use std::cell::RefCell;
use std::sync::Arc;

use std::time::{Duration, Instant};

use hybrid::Cluster;
use kernels::Simd;
use serde::de::DeserializeOwned;

use super::balance::Balancer;
use super::fault::failed;
use super::followers::Followers;
use super::member::Member;
use super::migration;
use super::output_merger::OutputMerger;
use super::process::round_of;
use super::request::{self, Layer, NodeReport, Query, Request};
use super::{World, decode, encode, record};
use crate::atomics::Class;
use crate::engine::node_coordinator::NodeCoordinator;
use crate::engine::schedule::Due;
use crate::engine::simulation::idle::MissedChange;
use crate::engine::space::LayerId;
use crate::engine::space::{Occurrence, first_warnings};
use crate::engine::{Observer, Options, Statistics, Stop};
use crate::error::Error;
use crate::model::{
    AtomicId, CellIndex, InputEvent, Model, Owner, Round, SpaceId, SpaceInfo, Time, Value,
};

/// Cells are fetched from the nodes so many at a time.
const CHUNK: u64 = 1 << 15;

/// A layer of a space, and the first of some cells.
type Chunk = (SpaceId, Layer, u64);

pub(crate) struct Leader {
    followers: Followers,
    member: Member,
    balancer: Option<Balancer>,
    reports: Vec<NodeReport>,
    next: Due,
    /// The round of the fault that ended the run. Some nodes may have gone past it.
    faulted: Option<Round>,
    /// The last chunk that was read since a run, as maps are read a row at a time.
    fetched: RefCell<Option<(Chunk, Vec<f64>)>>,
}

impl Leader {
    /// Without a world, the other nodes are threads.
    pub(in crate::engine) fn start(
        model: &Model,
        classes: Vec<Arc<dyn Class>>,
        options: &Options,
        world: Option<&World>,
    ) -> Result<(NodeCoordinator, Leader), Error> {
        let followers = match world {
            Some(world) => Followers::of(world.clone()),
            None => Followers::spawn(model, &classes, options)?,
        };
        let (node, member) = Member::join(&mut followers.world.cluster(), model, classes, options)?;
        let (reports, next, fetched) = (Vec::new(), Due::NEVER, RefCell::default());
        let balancer = Balancer::new(options.cluster.balance, member.layout.cells_of(member.me));
        let mut leader =
            Leader { followers, member, balancer, reports, next, faulted: None, fetched };
        leader.gather_reports(&node)?;
        Ok((node, leader))
    }

    fn gather_reports(&mut self, node: &NodeCoordinator) -> Result<(), Error> {
        let own = encode(&self.member.report(&node.flat));
        let reports = self.followers.world.cluster().gather(own).map_err(failed)?;
        self.reports = reports.iter().map(|report| decode(report)).collect::<Result<_, _>>()?;
        self.next = self.reports.iter().map(|report| report.next).fold(Due::NEVER, Due::min);
        self.followers.are_ready = true;
        Ok(())
    }

    pub(super) fn renew_reports(&mut self, node: &NodeCoordinator) -> Result<(), Error> {
        self.followers.world.broadcast(&Request::Report)?;
        self.gather_reports(node)
    }

    /// Each node's answer, in order. `own` makes this one's.
    pub(super) fn request(
        &self,
        request: &Request,
        own: impl FnOnce(&mut Cluster, &Member) -> Vec<u8>,
    ) -> Result<Vec<Vec<u8>>, Error> {
        self.followers.world.broadcast(request)?;
        let cluster = &mut *self.followers.world.cluster();
        let own = own(cluster, &self.member);
        cluster.gather(own).map_err(failed)
    }

    fn ask(&self, node: &NodeCoordinator, query: Query) -> Result<Vec<Vec<u8>>, Error> {
        self.request(&Request::Query(query.clone()), |_, member| query.answer(node, member))
    }

    pub(in crate::engine) fn run(
        &mut self,
        node: &mut NodeCoordinator,
        until: Time,
        observer: &mut dyn Observer,
    ) -> Result<Stop, Error> {
        match self.next.time() {
            None => return Ok(Stop::Idle),
            Some(time) if time > until => return Ok(Stop::Until),
            Some(_) => self.fetched.take(),
        };
        let model = node.flat.model.clone();
        let watched: Vec<bool> = model.spaces().map(|space| observer.watches(space)).collect();
        if node.clock.rounds == 0 {
            tell_first_values(&model, observer, |query| self.ask(node, query))?;
        }
        let options = self.member.run_options(until, observer.stops_exactly());
        loop {
            self.followers.are_ready = false;
            let started = Instant::now();
            let stop = {
                let cluster = &mut *self.followers.world.cluster();
                cluster
                    .broadcast(encode(&Request::Run { options, watched: watched.clone() }))
                    .map_err(failed)?;
                let mut merger = OutputMerger::new(&model, &mut node.clock, observer);
                merger.pause_at = self.balancer.as_ref().map(Balancer::next_look);
                let ended =
                    self.member.run(cluster, &mut node.flat, &options, &watched, &mut merger);
                if let Err(hybrid::Error::Fault { stamp, .. }) = ended {
                    self.faulted = Some(round_of(stamp));
                }
                merger.finish(ended)
            };
            let gathered = self.gather_reports(node);
            let (stop, ()) = (stop?, gathered?);
            self.balance(node, started.elapsed())?;
            if let Some(stop) = stop {
                return Ok(stop);
            }
        }
    }

    /// After a run that took so long: moves cells, if it is time to look and the look says so.
    fn balance(&mut self, node: &mut NodeCoordinator, took: Duration) -> Result<(), Error> {
        let is_due = self.balancer.as_mut().is_some_and(|balancer| balancer.note_run(took));
        if !is_due || self.next == Due::NEVER {
            return Ok(());
        }
        let own = |cluster: &mut Cluster, _: &Member| {
            encode(&migration::activity(&node.flat, cluster.size()))
        };
        let answers = self.request(&Request::Activity, own)?;
        let activity: Vec<_> = answers.iter().map(|it| decode(it)).collect::<Result<_, _>>()?;
        let (Some(balancer), Some(now)) = (&mut self.balancer, node.clock.time.time()) else {
            return Ok(());
        };
        let deals = balancer.look(node.flat.model.network(), &activity);
        if deals.is_empty() {
            return Ok(());
        }
        let (world, started) = (&self.followers.world, Instant::now());
        world.broadcast(&Request::Migrate(deals.clone(), now))?;
        self.member.migrate(&mut world.cluster(), &mut node.flat, &deals, now)?;
        balancer.note_move(started.elapsed());
        self.gather_reports(node)
    }

    pub(in crate::engine) fn next(&self) -> Due {
        self.next
    }

    /// Gives the other nodes an input of `[top]`.
    pub fn inject(&mut self, event: &InputEvent) -> Result<(), Error> {
        let request =
            Request::Inject { time: event.time, port: event.port.0, value: event.value.clone() };
        let cluster = &mut *self.followers.world.cluster();
        cluster
            .broadcast(encode(&request))
            .and_then(|_| cluster.gather(Vec::new()))
            .map_err(failed)?;
        self.next = self.next.min(Due::at(event.time));
        Ok(())
    }

    pub(in crate::engine) fn cell(
        &self,
        node: &NodeCoordinator,
        space: SpaceId,
        layer: LayerId,
        cell: CellIndex,
    ) -> Result<Value, Error> {
        let holder =
            self.member.layout.node_of(node.flat.model.network(), Owner::Cell(space, cell));
        let answers =
            self.ask(node, Query::Cell { space: space.0, layer: layer.into(), cell: cell.0 })?;
        decode(&answers[holder.unwrap_or_default().0 as usize])
    }

    pub(in crate::engine) fn read(
        &self,
        node: &NodeCoordinator,
        space: SpaceInfo,
        layer: LayerId,
        CellIndex(mut first): CellIndex,
        mut values: &mut [f64],
    ) -> Result<(), Error> {
        let (layer, mut fetched) = (layer.into(), self.fetched.borrow_mut());
        while !values.is_empty() {
            let cells = first / CHUNK * CHUNK..space.cell_count().min((first / CHUNK + 1) * CHUNK);
            let chunk = (space.id(), layer, cells.start);
            let numbers = match fetched.take() {
                Some((held, numbers)) if held == chunk => numbers,
                _ => {
                    let mut numbers = vec![f64::NAN; (cells.end - cells.start) as usize];
                    for answer in
                        self.ask(node, Query::Numbers { space: space.id().0, layer, cells })?
                    {
                        request::fill(&mut numbers, &answer)?;
                    }
                    numbers
                }
            };
            let rest = &fetched.insert((chunk, numbers)).1[(first % CHUNK) as usize..];
            let count = rest.len().min(values.len());
            values.split_off_mut(..count).unwrap_or_default().copy_from_slice(&rest[..count]);
            first += count as u64;
        }
        Ok(())
    }

    pub(in crate::engine) fn first_missed_change(
        &self,
        node: &NodeCoordinator,
        last: Time,
        until: Time,
    ) -> Result<Option<MissedChange>, Error> {
        let answers = self.ask(node, Query::MissedChange { last, until })?;
        let changes: Vec<Option<MissedChange>> =
            answers.iter().map(|it| decode(it)).collect::<Result<_, _>>()?;
        Ok(changes.into_iter().flatten().min())
    }

    pub fn holds(&self, id: AtomicId) -> bool {
        self.member.holds(id)
    }

    /// The state of an atomic on another node.
    pub(in crate::engine) fn state<S: DeserializeOwned>(
        &self,
        node: &NodeCoordinator,
        id: AtomicId,
    ) -> Result<S, Error> {
        let state: Result<Vec<u8>, String> =
            decode(&self.ask(node, Query::Atomic(id.0))?.concat())?;
        let state =
            state.and_then(|bytes| postcard::from_bytes(&bytes).map_err(|error| error.to_string()));
        state.map_err(|cause| {
            let name = node.flat.model.network().atomics[id.index()].name.clone();
            Error::Atomic {
                name,
                time: node.clock.time.time().unwrap_or_default(),
                cause: cause.into(),
            }
        })
    }

    pub fn reports(&self) -> &[NodeReport] {
        &self.reports
    }

    /// The sums over the nodes, but for the rounds.
    pub fn statistics(&self, simd: Simd) -> Statistics {
        let none =
            Statistics::from_counts([0; 7], self.reports.iter().map(|it| it.threads).sum(), simd);
        let of = |report: &NodeReport| Statistics::from_counts(report.counts, 0, simd);
        self.reports.iter().map(of).fold(none, Statistics::plus)
    }

    pub fn warnings(&self) -> Vec<(Occurrence, String)> {
        let stands = |it: &Occurrence| {
            self.faulted.is_none_or(|last| Round { time: it.time, number: it.round } <= last)
        };
        let all = self.reports.iter().flat_map(|report| report.warnings.clone());
        first_warnings(all.filter(|warning| stands(&warning.0)))
    }
}

/// Tells the changes of the first round, which are every port of every watched cell.
pub(super) fn tell_first_values(
    model: &Model,
    observer: &mut dyn Observer,
    ask: impl Fn(Query) -> Result<Vec<Vec<u8>>, Error>,
) -> Result<(), Error> {
    for space in model.spaces() {
        let count = if observer.watches(space) { space.cell_count() } else { 0 };
        for first in (0..count).step_by(CHUNK as usize) {
            let records =
                ask(Query::Ports { space: space.id().0, cells: first..count.min(first + CHUNK) })?;
            record::tell(model, Round::default(), records.iter().map(Vec::as_slice), observer)?;
        }
    }
    Ok(())
}
