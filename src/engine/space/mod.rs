//! The engine of one cell space.
//!
//! Cells lie in flat planes ([`grid`], [`schema`], [`state`]). In a round, those that are due emit
//! ([`collect`]); that wakes their neighbours ([`wake`]), which run their compiled rules
//! ([`compile`], [`roster`]) in a local store ([`transition`]). The small rounds of a sparse model
//! are run [`ahead`], many at once.

mod activity;
mod ahead;
mod collect;
mod compile;

mod error;
mod exchange;
mod fault;
mod firing;
mod footprint;
mod grid;
mod halo;
mod holder;
mod links;
mod lookahead;
mod memory;
mod place;
mod read;
mod rollback;
mod roster;
mod schema;
mod setup;
mod snapshot;
mod state;
mod territory;
mod transition;
mod wake;

use ahead::Ahead;
pub(crate) use ahead::RoundKey;
use collect::Harvest;
pub(super) use compile::has_varied_delays;
use compile::{Book, Foresight, Widths};
pub(crate) use error::SpaceError;
pub use firing::Firing;
use footprint::Footprint;
use grid::Grid;
use halo::Halo;
use kernels::fsk::{Tick, TimeArray};
use kernels::random::DrawKey;
use kernels::sek::Moment;
use kernels::{Isa, Simd};
use links::Links;
use place::{Lanes, Tile};
pub(crate) use rollback::SpaceMark;
use roster::Roster;
use schema::Schema;
pub(crate) use snapshot::Load;
use spe_sim::Pool;
use state::{Journal, State};
pub(crate) use territory::{NodeId, Territory};
use transition::{Desk, Findings, Phase, Routine, Shared};
use wake::{Blocks, Wake, Woken};

use crate::model::{
    CellIndex, CellSpace, LinkPortId, Model, PortId, Round, SpaceId, Time, Value, VariableId,
};

#[derive(Clone)]
pub(crate) struct SpaceSettings {
    pub seed: u64,
    pub tolerance: f64,
    pub quantum: Option<f64>,
    pub simd: Simd,
    /// The most cells that the host keeps to itself in a phase, in place of an estimate of cost.
    pub host_cells: Option<usize>,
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
}

#[derive(Clone, Copy, Default)]
pub(crate) struct SpaceCounters {
    pub transitions: u64,
    pub emissions: u64,
}

pub(crate) struct Space {
    model: Model,
    id: SpaceId,
    settings: SpaceSettings,
    isa: Isa,
    is_inertial: bool,
    grid: Grid,
    halo: Halo,
    book: Book,
    roster: Roster,
    links: Links,
    foresight: Foresight,
    /// Whether every rule that can change what a cell shows has a delay.
    changes_take_time: bool,
    /// The blocks whose emissions may leave the node.
    outposts: Vec<Blocks>,
    /// How often each block has emitted of late. Empty unless that is counted.
    activity: Vec<u32>,

    // These change when planes are widened.
    widths: Widths,
    schema: Schema,
    /// One for each of the roster's recipes.
    routines: Vec<Routine>,
    footprint: Footprint,
    ahead: Ahead,

    state: State,
    /// Each tile's earliest time.
    times: TimeArray,
    /// When the waiting sends were made, if there are any.
    sent_at: Tick,
    counters: SpaceCounters,
    /// Where no rule first held without that being a fault.
    undecided: Option<(Time, CellIndex)>,
    /// What watched cells have reported, until it is taken.
    firings: Vec<Firing>,
    /// In which round of that time, to tell which node saw it first.
    undecided_round: u32,

    // These mean nothing between rounds.
    wake: Wake,
    imminent: Vec<Tile>,
    woken: Woken,
    /// The host's, and those of the jobs of a shared phase.
    harvest: Harvest,
    helpers: Vec<(Harvest, Journal)>,
    desk: Desk,
    helper_desks: Vec<(Desk, Journal)>,
}

impl Space {
    fn spec(&self) -> &CellSpace {
        &self.model.network().spaces[self.id.index()]
    }

    /// When it next emits. The present time stands for the next round.
    #[inline]
    pub fn next_due(&self) -> Option<Time> {
        let due = self.times.find_min_time().min(self.sent_at).min(self.ahead.foregone.next_time());
        (due != Tick::NEVER).then(|| Time::from_micros(due.0))
    }

    pub fn counters(&self) -> SpaceCounters {
        self.counters
    }

    /// The first step of a round at [`Space::next_due`]. `changes` gets what changed, which in the
    /// first round is everything, in chunks, in the order of cells and then of ports.
    #[inline]
    pub fn collect(
        &mut self,
        now: Round,
        pool: &mut Pool,
        changes: Option<ChangeSink>,
        outputs: &mut Vec<CellOutput>,
    ) -> Result<(), SpaceError> {
        let (tick, is_first) = (Tick(now.time.as_micros()), now == Round::default());
        let (everything, changes) = if is_first { (changes, None) } else { (None, changes) };
        let is_foregone = self.ahead.foregone.collect(tick, &mut self.harvest.changes);
        if self.times.find_min_time() == tick {
            self.emit(tick, pool, is_first, changes)?;
            if self.halo.touches(&self.wake.emitters) {
                self.mirror(is_first);
            }
        } else if is_foregone {
            changes.into_iter().for_each(|sink| self.harvest.hand_over_changes(sink));
        } else if self.sent_at != tick {
            let cell = self.first_due_cell().unwrap_or_default();
            return Err(SpaceError::TimeOverflow { cell: self.cell_name(cell) });
        }
        if self.sent_at == tick || !self.harvest.tapped.is_empty() {
            self.sent_at = Tick::NEVER;
            self.post(outputs);
        }
        if let Some(sink) = everything {
            self.list(0..self.grid.shape.cell_count(), sink);
        }
        Ok(())
    }

    /// An input of this round, in the order of arrival.
    pub fn deliver(&mut self, cell: CellIndex, port: LinkPortId, value: Value) {
        self.links.inbox.push((cell, port, value));
    }

    /// The second step of a round in which it emitted or had inputs.
    #[inline]
    pub fn transition(&mut self, now: Round, pool: &mut Pool) -> Result<(), SpaceError> {
        let is_idle = self.wake.emitters.is_empty() && self.links.inbox.is_empty();
        if is_idle { Ok(()) } else { self.evaluate_round(now, pool) }
    }

    #[inline(never)]
    fn evaluate_round(&mut self, now: Round, pool: &mut Pool) -> Result<(), SpaceError> {
        self.wake.spread(self.isa, &mut self.woken);
        let mut excused = Vec::new();
        if !self.links.inbox.is_empty() {
            self.fit_inputs(pool)?;
            let chosen = self.take_inputs();
            excused = links::by_block(chosen.iter().flat_map(|(_, lanes)| lanes.sites()));
            self.evaluate(now, pool, &[], |phase, shared, _| phase.run_chosen(shared, &chosen));
        }
        let host_cells = self.settings.host_cells;
        self.evaluate(now, pool, &excused, |phase, shared, woken| {
            phase.run_woken(shared, woken, host_cells)
        })?;
        if let Some(findings) = self.desk.findings.take() {
            self.follow_up(*findings, now, pool)?;
        }
        self.counters.transitions += std::mem::take(&mut self.desk.transitions) as u64;
        Ok(())
    }

    #[inline]
    fn evaluate<T>(
        &mut self,
        now: Round,
        pool: &mut Pool,
        excused: &[Lanes],
        run: impl FnOnce(&mut Phase, &Shared, &mut Woken) -> T,
    ) -> T {
        let micros = now.time.as_micros();
        let key = if self.book.has_draws {
            DrawKey::new(self.settings.seed, self.spec().component.0, micros, now.number)
        } else {
            DrawKey::default()
        };
        let shared = Shared {
            isa: self.isa,
            grid: &self.grid,
            roster: &self.roster,
            routines: &self.routines,
            shown: &self.state.shown,
            wake: &self.wake,
            excused,
            now: Tick(micros),
            moment: Moment { time: now.time.as_millis_f64(), key },
            warns: self.undecided.is_none(),
        };
        let mut phase = Phase {
            private: &mut self.state.private,
            times: &mut self.times,
            desk: &mut self.desk,
            helpers: &mut self.helper_desks,
            pool,
        };
        run(&mut phase, &shared, &mut self.woken)
    }

    /// Deals with all that is out of the ordinary in a round's transitions.
    #[cold]
    fn follow_up(
        &mut self,
        mut findings: Findings,
        now: Round,
        pool: &mut Pool,
    ) -> Result<(), SpaceError> {
        let transitions = self.desk.transitions;
        while !findings.overflows.is_empty() {
            self.widen(&Vec::from_iter(std::mem::take(&mut findings.overflows)), pool)?;
            let again = std::mem::take(&mut findings.again);
            self.evaluate(now, pool, &[], |phase, shared, _| phase.run_chosen(shared, &again));
            findings.absorb(*self.desk.findings.take().unwrap_or_default());
        }
        self.desk.transitions = transitions;
        self.note_firings(std::mem::take(&mut findings.fired), now);
        if let Some(failure) = &findings.failure {
            return Err(self.rule_fault(failure, now));
        }
        if let (None, Some(cell)) = (self.undecided, findings.undecided) {
            (self.undecided, self.undecided_round) = (Some((now.time, cell)), now.number);
        }
        findings.sends.retain(|&(cell, _, port, _)| self.links.outlets.contains(&(cell, port)));
        findings.sends.sort_by_key(|&(cell, send, ..)| (cell, send));
        for (cell, _, port, value) in findings.sends {
            self.links.sent.push(CellOutput { cell, port, value });
            self.sent_at = Tick(now.time.as_micros());
        }
        Ok(())
    }
}
