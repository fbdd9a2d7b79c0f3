//! The engine of one cell space.
//!
//! A [`Plan`] holds what never changes: the [`topology`] and the compiled rules. A [`Space`] is one
//! run of it: its [`state`], shared among threads as [`shard`]s. It advances in one of three ways,
//! which give the same results and are chosen by the size of the rounds:
//!
//! - a [`round`] at a time, in two phases, between which links and other nodes have their say;
//! - through a [`window`] of small rounds, in batches;
//! - several rounds at a time in [`patch`]es, while all cells keep in step.
//!
//! The last two speculate, and hand over their rounds in order to be [`commit`]ted. Series and ticks are its
//! [`forcing`].

mod commit;
mod diagnostics;
mod error;
mod exchange;
mod firing;
mod forcing;
mod idle;
mod measure;
mod memory;
mod patch;
mod plan;
mod read;
mod rollback;
mod round;
mod shard;
mod snapshot;
mod state;
mod topology;
mod traffic;
mod warnings;
mod window;

use std::sync::Arc;

pub(crate) use commit::{Commit, Limit};
pub(crate) use error::SpaceError;
pub use firing::Firing;
use forcing::Forcing;
pub(crate) use measure::Formula;
use patch::PatchState;
pub(super) use plan::DelayAnalysis;
use plan::{FieldId, Programs, Schema};
pub(crate) use plan::{LinkEnds, Plan, PlanSettings};
pub(crate) use rollback::SpaceMark;
use shard::{Context, Shards};
pub(crate) use snapshot::Loading;
use spe_sim::Pool;
pub(crate) use state::UndoLog;
use state::{Cells, State, VirtualTime};
pub(crate) use topology::{Boxes, NodeId, Territory};
use traffic::Traffic;
pub(crate) use warnings::{Occurrence, first_warnings};
use window::WindowState;

use super::Execution;
use crate::model::{CellIndex, DerivedId, LinkPortId, PortId, Round, Time, Value, VariableId};

/// The options of a run that its plan does not depend on.
#[derive(Clone, Copy)]
pub(crate) struct RunSettings {
    pub seed: u64,
    /// Whether work is shared among threads and taken in patches whatever that costs, as tests want.
    pub is_forced: bool,
}

/// A cell shows a new value on a port.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellChange {
    /// The cell.
    pub cell: CellIndex,
    /// The port.
    pub port: PortId,
    /// What it shows.
    pub value: Value,
}

/// Takes changes, a chunk at a time.
pub(crate) type ChangeSink<'a> = &'a mut dyn FnMut(&[CellChange]);

/// A value that a cell puts on a link.
#[derive(Clone)]
pub(crate) struct CellOutput {
    pub cell: CellIndex,
    pub port: LinkPortId,
    pub value: Value,
}

#[derive(Clone, Copy)]
pub(crate) enum LayerId {
    Port(PortId),
    Variable(VariableId),
    /// With the value of `time`.
    Derived(DerivedId, Time),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct SpaceCounters {
    pub transitions: u64,
    pub emissions: u64,
}

impl std::ops::AddAssign for SpaceCounters {
    #[inline]
    fn add_assign(&mut self, other: SpaceCounters) {
        self.transitions += other.transitions;
        self.emissions += other.emissions;
    }
}

/// How far a space has come in a round.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Every cell is yet to emit its first value.
    Unstarted,
    /// The emitters that are marked are this round's.
    Collected,
    /// The emitters that are marked are a finished round's.
    Finished,
}

pub(crate) struct Space {
    plan: Arc<Plan>,
    /// Those for the present formats of the planes.
    programs: Arc<Programs>,
    settings: RunSettings,
    state: State,
    shards: Shards,
    phase: Phase,
    traffic: Traffic,
    forcing: Forcing,
    /// The changes since the last [mark](Space::mark), if there is one.
    history: UndoLog,
    /// Where no rule first held without that being a fault.
    undecided: Option<(Round, CellIndex)>,
    /// The `warn`s that have held, in that order.
    warned: Vec<Occurrence>,
    /// What watched cells have reported, until it is taken.
    firings: Vec<Firing>,
    /// What it has done, until that is taken.
    counters: SpaceCounters,
    execution: Execution,
    windows: WindowState,
    patches: PatchState,
}

impl Space {
    pub fn new(
        plan: Arc<Plan>,
        settings: RunSettings,
        pool: &mut Pool,
    ) -> Result<Space, SpaceError> {
        let programs = plan.first_programs();
        Ok(Space {
            state: State::new(&plan, &programs.schema, pool)?,
            shards: Shards::new(plan.lattice.blocks),
            phase: Phase::Unstarted,
            traffic: Traffic::new(&plan),
            forcing: Forcing::new(plan.spec()),
            history: UndoLog::default(),
            undecided: None,
            warned: Vec::new(),
            firings: Vec::new(),
            counters: SpaceCounters::default(),
            execution: Execution::default(),
            windows: WindowState::default(),
            patches: PatchState::default(),
            plan,
            programs,
            settings,
        })
    }

    /// When it next emits, or has a row or a tick. The present time stands for the next round.
    #[inline]
    pub fn next_due(&self) -> Option<Time> {
        let due = self.shards.next().min(self.traffic.sends_due).min(self.forcing.due);
        match self.phase {
            Phase::Unstarted => Some(Time::ZERO),
            _ => (due != VirtualTime::NEVER).then(|| Time::from_micros(due.micros)),
        }
    }

    /// Adds what it has done since the last call.
    #[inline]
    pub fn report(&mut self, counters: &mut SpaceCounters, execution: &mut Execution) {
        *counters += std::mem::take(&mut self.counters);
        *execution += std::mem::take(&mut self.execution);
        execution.shared_time += std::mem::take(&mut self.shards.shared_time);
    }

    /// All cells, for changes by the host that schedule nothing.
    fn cells(&mut self) -> Cells<'_> {
        let (band, queue) = (self.state.band(&self.plan), &mut self.shards.all[0].queue);
        Cells { band, queue, log: &mut self.history }
    }

    /// Changes the schema, and with it the planes and the programs.
    fn change_schema(&mut self, change: impl FnOnce(&Plan, &mut Schema)) -> Result<(), SpaceError> {
        let mut schema = self.programs.schema.clone();
        change(&self.plan, &mut schema);
        self.programs = self.plan.programs(schema)?;
        self.state.adopt(&self.plan, &self.programs.schema)
    }

    /// Makes a field able to hold a value that comes from outside the rules.
    #[inline]
    fn admit(&mut self, field: FieldId, value: &Value) -> Result<(), SpaceError> {
        if self.programs.schema.holds(field, value) {
            return Ok(());
        }
        self.change_schema(|plan, schema| plan.admit(schema, field, value))
    }

    /// Gives one of this node's cells a value for a variable or an input.
    fn set_own(
        &mut self,
        field: FieldId,
        cell: CellIndex,
        value: &Value,
    ) -> Result<(), SpaceError> {
        self.admit(field, value)?;
        if let Some(site) = self.plan.lattice.site_of(cell) {
            let field = self.programs.schema.field(field).clone();
            self.cells().set_own(&field, site, value);
        }
        Ok(())
    }
}

/// What evaluating a space's cells needs. It is no method, so that the shards can be borrowed beside it.
macro_rules! context {
    ($space:ident) => {
        $crate::engine::space::Context {
            warns: $space.undecided.is_none(),
            series: $space.forcing.readings(),
            ..$crate::engine::space::Context::new(
                &$space.plan,
                &$space.programs,
                $space.settings.seed,
            )
        }
    };
}
use context;
