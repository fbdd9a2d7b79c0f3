//! The cell spaces of a node, and their part in each phase of a round.

use std::sync::{Arc, PoisonError};

use kernels::Isa;
use kernels::fsk::{Tick, TimeArray};
use spe_sim::Pool;

use super::index_set::IndexSet;
use super::schedule::Due;
use super::space::{
    CellChange, CellOutput, LinkEnds, Plan, PlanSettings, Space, SpaceCounters, SpaceError,
    Territory,
};
use super::space_history::{SpaceHistory, SpacesMark};
use super::{Execution, Observer, Options};
use crate::error::Error;
use crate::model::{
    Attachment, CellIndex, LinkPortId, Model, Round, SpaceId, SpaceInfo, Time, Value,
};

pub(super) struct Spaces {
    model: Model,
    /// `None` where the node holds no cell.
    spaces: Vec<Option<Space>>,
    /// When each is next due. One that is imminent is not, until its transition.
    times: TimeArray,
    /// Those that are due in this round, in ascending order.
    imminent: Vec<usize>,
    /// Those that emitted or have inputs in this round.
    active: IndexSet,
    listed: Vec<u32>,
    history: SpaceHistory,
    pub counters: SpaceCounters,
    pub execution: Execution,
}

/// The plans of a model's whole spaces, which all its runs on one node share.
struct SharedPlans {
    settings: PlanSettings,
    plans: Vec<Arc<Plan>>,
}

/// The plan of each space of which a node holds cells.
fn plans(
    model: &Model,
    territory: &dyn Fn(SpaceId) -> Option<Territory>,
    settings: PlanSettings,
) -> Result<Vec<Option<Arc<Plan>>>, Error> {
    let territories = Vec::from_iter(model.spaces().map(|space| territory(space.id())));
    let make = || {
        let spaces = model.spaces().zip(&territories).zip(LinkEnds::of_all(model.network()));
        let plan = |((info, territory), ends): ((SpaceInfo, &Option<Territory>), LinkEnds)| {
            let plan = territory
                .as_ref()
                .map(|it| Plan::new(&model.network, info.id(), &ends, it, settings));
            plan.transpose().map(|plan| plan.map(Arc::new)).map_err(|error| fault(info, error))
        };
        spaces.map(plan).collect::<Result<Vec<_>, Error>>()
    };
    if !territories.iter().all(|territory| territory.as_ref().is_some_and(Territory::is_whole)) {
        return make();
    }
    // Held while plans are made, so that runs which start together wait for one to do it.
    let mut shared = model.plans.lock().unwrap_or_else(PoisonError::into_inner);
    let fits = |it: &&SharedPlans| {
        it.settings == settings && it.plans.iter().all(|plan| plan.is_of(&model.network))
    };
    if let Some(shared) = shared.as_ref().and_then(Attachment::get).filter(fits) {
        return Ok(shared.plans.iter().cloned().map(Some).collect());
    }
    let plans = make()?;
    *shared = Some(Attachment::new(SharedPlans {
        settings,
        plans: plans.iter().flatten().cloned().collect(),
    }));
    Ok(plans)
}

fn tick(space: Option<&Space>) -> Tick {
    space.and_then(Space::next_due).map_or(Tick::NEVER, |time| Tick(time.as_micros()))
}

impl Spaces {
    pub fn new(
        model: &Model,
        territory: &dyn Fn(SpaceId) -> Option<Territory>,
        options: &Options,
        pool: &mut Pool,
    ) -> Result<Spaces, Error> {
        let (settings, count) = (options.plan_settings(), model.spaces().count());
        let isa = Isa::new(settings.simd)
            .ok_or_else(|| Error::argument(SpaceError::Simd(settings.simd).to_string()))?;
        let mut spaces = Spaces {
            model: model.clone(),
            spaces: (0..count).map(|_| None).collect(),
            times: TimeArray::new(isa, count),
            imminent: Vec::new(),
            active: IndexSet::new(count),
            listed: Vec::new(),
            history: SpaceHistory::default(),
            counters: SpaceCounters::default(),
            execution: Execution::default(),
        };
        for (info, plan) in model.spaces().zip(plans(model, territory, settings)?) {
            let space = plan.map(|plan| Space::new(plan, options.run_settings(), pool)).transpose();
            spaces.replace(info.id(), space.map_err(|error| fault(info, error))?);
        }
        Ok(spaces)
    }

    #[inline]
    pub fn next(&self) -> Due {
        match self.times.find_min_time() {
            Tick::NEVER => Due::NEVER,
            Tick(micros) => Due::at(Time::from_micros(micros)),
        }
    }

    #[inline]
    pub fn find_imminent(&mut self, now: Time) {
        self.imminent.clear();
        if self.next() == Due::at(now) {
            self.times.find_imminents(&mut self.imminent);
        }
    }

    pub fn imminent_count(&self) -> usize {
        self.imminent.len()
    }

    pub fn imminent_at(&self, place: usize) -> SpaceId {
        SpaceId(self.imminent[place] as u32)
    }

    /// Between rounds, the first that is due at the present time.
    pub fn first_due(&self, now: Time) -> Option<SpaceId> {
        self.due_before(now.as_micros() + 1).next()
    }

    /// Those that are due before a time in microseconds, or are imminent.
    pub fn due_before(&self, micros: u64) -> impl Iterator<Item = SpaceId> {
        let mut found = Vec::<usize>::new();
        self.times.find_before(Tick(micros).min(Tick::NEVER), &mut found);
        found.into_iter().chain(self.imminent.iter().copied()).map(|index| SpaceId(index as u32))
    }

    /// The spaces of which the node holds cells.
    pub fn all(&self) -> impl Iterator<Item = &Space> {
        self.spaces.iter().flatten()
    }

    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut Space> {
        self.spaces.iter_mut().flatten()
    }

    #[inline]
    pub fn get(&self, id: SpaceId) -> Option<&Space> {
        self.spaces[id.index()].as_ref()
    }

    /// A space of which the node holds cells, for a change that Time Warp can undo.
    #[inline]
    pub fn held(&mut self, id: SpaceId) -> &mut Space {
        let space = self.spaces[id.index()]
            .as_mut()
            .expect("only a space with cells here is due or reached");
        self.history.touch(id, space);
        space
    }

    /// Has a space do something, and counts what it did.
    #[inline]
    pub fn run<T>(
        &mut self,
        id: SpaceId,
        work: impl FnOnce(&mut Space) -> Result<T, SpaceError>,
    ) -> Result<T, Error> {
        let done = work(self.held(id));
        self.spaces[id.index()]
            .iter_mut()
            .for_each(|space| space.report(&mut self.counters, &mut self.execution));
        done.map_err(|error| fault(SpaceInfo::new(&self.model, id), error))
    }

    /// Follows a change of when a space is next due.
    #[inline]
    pub fn reschedule(&mut self, id: SpaceId) {
        self.times.set(id.index(), tick(self.get(id)));
    }

    /// Ends the round of a space that was imminent alone, and has run it by itself.
    pub fn finish_alone(&mut self, id: SpaceId) {
        self.imminent.clear();
        self.reschedule(id);
    }

    /// Has a space take part in this round's transition phase.
    pub fn activate(&mut self, id: SpaceId) {
        self.active.insert(id.0);
    }

    /// Lets an imminent space emit, and tells its changes to the observer if that watches it.
    pub fn collect(
        &mut self,
        info: SpaceInfo,
        now: Round,
        pool: &mut Pool,
        observer: &mut dyn Observer,
        outputs: &mut Vec<CellOutput>,
    ) -> Result<(), Error> {
        let (is_watched, mut told) = (observer.watches(info), Ok(()));
        let mut tell = |changes: &[CellChange]| {
            if told.is_ok() {
                told = observer.cells_changed(now, info, changes);
            }
        };
        self.activate(info.id());
        self.run(info.id(), |space| {
            space.collect(now, pool, is_watched.then_some(&mut tell), outputs)
        })?;
        told.map_err(Error::Observer)
    }

    pub fn deliver(&mut self, id: SpaceId, cell: CellIndex, port: LinkPortId, value: Value) {
        self.activate(id);
        self.held(id).deliver(cell, port, value);
    }

    pub fn transition(&mut self, now: Round, pool: &mut Pool) -> Result<(), Error> {
        self.active.drain_into(&mut self.listed);
        for place in 0..self.listed.len() {
            let id = SpaceId(self.listed[place]);
            self.run(id, |space| space.transition(now, pool))?;
            self.reschedule(id);
        }
        self.imminent.clear();
        Ok(())
    }

    /// Puts other cells of a space, or none, in the place of those held, between two times.
    pub fn replace(&mut self, id: SpaceId, space: Option<Space>) {
        self.spaces[id.index()] = space;
        self.reschedule(id);
    }

    /// Marks the present state, and starts recording if that was off.
    pub fn mark(&mut self) -> SpacesMark {
        let (place, emitted) =
            (self.history.mark(&mut self.spaces), self.imminent.as_slice().into());
        SpacesMark { place, emitted, counters: self.counters }
    }

    /// Goes back to a mark, even from a fault.
    pub fn go_back(&mut self, mark: &SpacesMark) {
        self.active.drain_into(&mut self.listed);
        let restored = self.history.go_back(mark.place, &mut self.spaces);
        for index in std::mem::take(&mut self.imminent).into_iter().chain(restored) {
            self.reschedule(SpaceId(index as u32));
        }
        for &index in &mark.emitted {
            self.times.set(index, Tick::NEVER);
            self.imminent.push(index);
            self.active.insert(index as u32);
        }
        self.counters = mark.counters;
    }

    /// Frees what only earlier marks need.
    pub fn discard_before(&mut self, mark: &SpacesMark) {
        self.history.discard_before(mark.place);
    }

    /// Frees all history, and stops recording.
    pub fn discard_all(&mut self) {
        self.history.discard_all(&mut self.spaces);
    }

    pub fn history_bytes(&self) -> usize {
        self.history.bytes(&self.spaces)
    }
}

#[cold]
pub(super) fn fault(space: SpaceInfo, error: SpaceError) -> Error {
    Error::Space { name: space.name().to_owned(), cause: error.into() }
}
