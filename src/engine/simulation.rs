//! A model that is being run: the public face of the engine.

pub(super) mod idle;
mod inspection;
mod probes;
mod state;

use std::fmt;
use std::sync::OnceLock;

use kernels::Simd;
use spe_sim::Pool;

use super::cluster::{Leader, NodeReport, World};
use super::flat_coordinator::FlatCoordinator;
use super::node_coordinator::NodeCoordinator;
use super::space::{LayerId, Space, Territory};
use super::{Execution, Observer, Options, Statistics};
use crate::atomics::{Atomic, Registry};
use crate::error::{Error, quoted_list};
use crate::model::{
    AtomicId, CellIndex, DerivedId, InputEvent, Model, PortId, SpaceId, SpaceInfo, Time, Value,
    VariableId,
};

/// A model that is being run.
///
/// Every run ends between two times, with all rounds of the last one done, and a later run goes
/// on from there. After an error the simulation can be read but not run. Names of spaces,
/// atomics, ports and variables match without regard to case.
pub struct Simulation {
    /// On several nodes, the first of them, whose clock counts the rounds of all.
    node: NodeCoordinator,
    /// Speaks for all nodes, if there are several.
    leader: Option<Box<Leader>>,
    simd: Simd,
    warnings: Vec<String>,
    options: Options,
    /// The counts of the run before its checkpoint.
    inherited: [u64; 7],
    /// Set while a run is under way, so that an error or an observer's panic leaves it set.
    halted: bool,
    /// If the last run fell idle, the time that it was to reach.
    idle_until: Option<Time>,
    atomics_by_name: OnceLock<Vec<AtomicId>>,
}

/// Why a run returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// Nothing is due any more.
    Idle,
    /// What is due next lies after the time asked for.
    Until,
    /// [`Observer::time_finished`] asked for it.
    Observer,
    /// The condition of [`Simulation::run_until_or`] holds.
    Condition,
}

impl Simulation {
    /// Prepares a run from time 0, with the built-in atomic classes.
    pub fn new(model: &Model, options: &Options) -> Result<Simulation, Error> {
        Simulation::with_registry(model, &Registry::new(), options)
    }

    /// Prepares a run from time 0, with the atomic classes of a registry.
    pub fn with_registry(
        model: &Model,
        registry: &Registry,
        options: &Options,
    ) -> Result<Simulation, Error> {
        Simulation::in_world(model, registry, options, None)
    }

    /// With a world, this is its first rank, and the others follow.
    pub(crate) fn in_world(
        model: &Model,
        registry: &Registry,
        options: &Options,
        world: Option<&World>,
    ) -> Result<Simulation, Error> {
        // Threads that start meanwhile take the mode with them.
        let _mode = kernels::StandardFloats::enter();
        world.map(|world| world.compare(model, options)).transpose()?;

        options.check()?;
        let mut warnings = Vec::new();
        let classes = registry.construct_all(&model.network().atomics, &mut warnings)?;
        let (node, leader) = if world.is_some() || options.nodes.get() > 1 {
            let (node, leader) = Leader::start(model, classes, options, world)?;
            (node, Some(Box::new(leader)))
        } else {
            let whole =
                |id: SpaceId| Some(Territory::whole(&model.network().spaces[id.index()].shape));
            let pool = Pool::new(options.pool_config());
            let flat = FlatCoordinator::new(model, classes, options, pool, &whole)?;
            (NodeCoordinator::new(flat, options.round_limit), None)
        };
        Ok(Simulation {
            node,
            leader,
            simd: options.plan_settings().simd,
            warnings,
            options: options.clone(),
            inherited: [0; 7],
            halted: false,
            idle_until: None,
            atomics_by_name: OnceLock::new(),
        })
    }

    /// The model that it runs.
    pub fn model(&self) -> &Model {
        &self.node.flat.model
    }

    /// Runs until nothing is due, which in many models is never.
    pub fn run(&mut self, observer: &mut dyn Observer) -> Result<Stop, Error> {
        self.run_until(Time::MAX, observer)
    }

    /// Runs all that is due up to and including `until`.
    pub fn run_until(&mut self, until: Time, observer: &mut dyn Observer) -> Result<Stop, Error> {
        if std::mem::replace(&mut self.halted, true) {
            return Err(Error::Halted);
        }
        let _mode = kernels::StandardFloats::enter();
        let stop = match &mut self.leader {
            None => self.node.run(until, observer)?,
            Some(leader) => leader.run(&mut self.node, until, observer)?,
        };
        self.halted = false;
        self.idle_until = (stop == Stop::Idle && until < Time::MAX).then_some(until);
        Ok(stop)
    }

    /// Runs all rounds of the next time, and returns that time; `None` if nothing is due.
    pub fn step(&mut self, observer: &mut dyn Observer) -> Result<Option<Time>, Error> {
        let next = self.next_time();
        self.run_until(next.unwrap_or_default(), observer).map(|_| next)
    }

    /// The time of the last round; zero before the first.
    pub fn time(&self) -> Time {
        self.node.clock.time.time().unwrap_or_default()
    }

    /// When something is next due, if anything is.
    pub fn next_time(&self) -> Option<Time> {
        self.leader.as_ref().map_or(self.node.flat.next(), |leader| leader.next()).time()
    }

    /// Adds an input for a port of `[top]`. It arrives in the first round of `time`, after those
    /// given before it. That time must be later than any round that has run.
    pub fn inject(&mut self, time: Time, port: &str, value: impl Into<Value>) -> Result<(), Error> {
        let network = self.model().network();
        let names = || network.inputs.iter().map(|id| &network.port_names[id.index()]);
        let port = network.inputs[find(names(), port, "[top]", "input")?];
        if let Some(last) = self.node.clock.time.time().filter(|&last| time <= last) {
            let message = format!("an input at {time} is too late: the run has finished {last}");
            return Err(Error::argument(message));
        }
        let event = InputEvent { time, port, value: value.into() };
        if let Some(leader) = &mut self.leader {
            leader.inject(&event)?;
        }
        self.node.flat.events.insert(event);
        Ok(())
    }

    /// One cell's value in a layer, which is a port such as `"out"`, a variable with its `$`, or a
    /// derived layer.
    pub fn cell(&self, space: &str, layer: &str, position: &[i64]) -> Result<Value, Error> {
        let (info, layer) = self.layer(space, layer)?;
        let cell = info.cell_at(position).ok_or_else(|| {
            let (name, shape) = (info.name(), info.shape());
            Error::argument(format!("{position:?} is no cell of `{name}`, whose size is {shape:?}"))
        })?;
        match &self.leader {
            Some(leader) => leader.cell(&self.node, info.id(), layer, cell),
            None => Ok(self
                .node
                .flat
                .spaces
                .get(info.id())
                .map(|space| space.value(layer, cell))
                .unwrap_or_default()),
        }
    }

    /// Fills `values` from a layer, from the cell `first` on, with the last coordinate fastest.
    /// `?` is NaN, and a tuple gives its first item.
    pub fn read(
        &self,
        space: &str,
        layer: &str,
        first: CellIndex,
        values: &mut [f64],
    ) -> Result<(), Error> {
        let (info, layer) = self.layer(space, layer)?;
        let (name, cells, count) = (info.name(), info.cell_count(), values.len() as u64);
        if first.0.saturating_add(count) > cells {
            let wanted = format!("{count} cells from cell {} on", first.0);
            return Err(Error::argument(format!("cannot read {wanted}: `{name}` has {cells}")));
        }
        self.read_layer(info, layer, first, values)
    }

    /// As [`Simulation::read`], for cells that the space has.
    pub(crate) fn read_layer(
        &self,
        info: SpaceInfo,
        layer: LayerId,
        first: CellIndex,
        values: &mut [f64],
    ) -> Result<(), Error> {
        match (&self.leader, self.node.flat.spaces.get(info.id())) {
            (Some(leader), _) => leader.read(&self.node, info, layer, first, values)?,
            (None, space) => space.into_iter().for_each(|space| space.read(layer, first, values)),
        }
        Ok(())
    }

    /// A copy of the state of the atomic with this name, whose class must be `A`.
    pub fn state<A: Atomic>(&self, name: &str) -> Result<A::State, Error> {
        let id = self.find_atomic(name)?;
        let state = self.node.flat.atomics.simulator(id).state::<A>().ok_or_else(|| {
            Error::argument(format!("atomic `{name}` is no `{}`", std::any::type_name::<A>()))
        })?;
        match &self.leader {
            Some(leader) if !leader.holds(id) => leader.state(&self.node, id),
            _ => Ok(state.clone()),
        }
    }

    /// What it has done so far.
    pub fn statistics(&self) -> Statistics {
        let rounds = self.node.clock.rounds;
        match &self.leader {
            Some(leader) => Statistics { rounds, ..leader.statistics(self.simd) },
            None => self.node.flat.statistics(rounds, self.simd),
        }
        .plus(Statistics::from_counts(self.inherited, 0, self.simd))
    }

    /// Which ways the engine has taken so far.
    pub fn execution(&self) -> Execution {
        let mut all = if self.leader.is_some() {
            Execution::default()
        } else {
            self.node.flat.spaces.execution
        };
        self.node_reports().iter().for_each(|report| all += report.execution);
        all
    }

    /// What each node has done, if there are several.
    #[doc(hidden)]
    pub fn node_reports(&self) -> &[NodeReport] {
        self.leader.as_ref().map_or(&[], |leader| leader.reports())
    }

    /// What was odd in setting up and running the model. [`Model::warnings`] has those of the load.
    pub fn warnings(&self) -> Vec<String> {
        let of_spaces = self.space_warnings().into_iter().map(|warning| warning.1);
        self.warnings.iter().cloned().chain(of_spaces).chain(self.idle_warning()).collect()
    }

    /// The compiled rules of each space, for people to read. Any release may change the form.
    pub fn explain(&self) -> String {
        self.node.flat.spaces.all().map(Space::explain).collect::<Vec<_>>().join("\n")
    }

    fn layer(&self, space: &str, layer: &str) -> Result<(SpaceInfo<'_>, LayerId), Error> {
        let model = self.model();
        let info = model.space(space).ok_or_else(|| {
            missing(model.spaces().map(SpaceInfo::name), space, "the model", "cell space")
        })?;
        let name = info.name();
        let owner = format_args!("`{name}`");
        let layer = match layer.strip_prefix('$') {
            Some(name) => {
                let place = find(info.variables(), name, owner, "variable")?;
                LayerId::Variable(VariableId(place as u32))
            }
            None => {
                let derived = model.network().spaces[info.index()].derived.iter();
                let place = derived
                    .map(|it| &it.name)
                    .position(|it| !it.is_empty() && *it == layer.to_lowercase());
                match place {
                    Some(place) => LayerId::Derived(DerivedId(place as u32), self.time()),
                    None => LayerId::Port(PortId(find(info.ports(), layer, owner, "port")? as u32)),
                }
            }
        };
        Ok((info, layer))
    }

    fn find_atomic(&self, name: &str) -> Result<AtomicId, Error> {
        let atomics = &self.model().network().atomics;
        let name_of = |id: &AtomicId| &atomics[id.index()].name;
        let sorted = self.atomics_by_name.get_or_init(|| {
            let mut ids: Vec<AtomicId> = (0..atomics.len() as u32).map(AtomicId).collect();
            ids.sort_by_key(name_of);
            ids
        });
        let wanted = name.to_lowercase();
        let from = &sorted[sorted.partition_point(|id| *name_of(id) < wanted)..];
        let mut named = from.iter().take_while(|id| *name_of(id) == wanted);
        match (named.next(), named.next()) {
            (Some(&id), None) => Ok(id),
            (None, _) => Err(Error::argument(format!("the model has no atomic `{name}`"))),
            _ => Err(Error::argument(format!("several atomics have the name `{name}`"))),
        }
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Simulation");
        fields.field("time", &self.time()).field("next_time", &self.next_time());
        fields.finish_non_exhaustive()
    }
}

/// The place of a name among names in lower case.
fn find(
    names: impl Iterator<Item = impl AsRef<str> + fmt::Display> + Clone,
    name: &str,
    owner: impl fmt::Display,
    kind: &str,
) -> Result<usize, Error> {
    let place = names.clone().position(|other| crate::model::same_name(other.as_ref(), name));
    place.ok_or_else(|| missing(names, name, owner, kind))
}

fn missing(
    names: impl Iterator<Item = impl fmt::Display>,
    name: &str,
    owner: impl fmt::Display,
    kind: &str,
) -> Error {
    Error::argument(format!("{owner} has no {kind} `{name}`; it has {}", quoted_list(names)))
}
