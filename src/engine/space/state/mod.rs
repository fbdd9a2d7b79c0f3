//! What changes as a space runs: its planes, its pending events, and the log that undoes both.
//!
//! [`State`] holds the arrays. A thread borrows a [`Band`] of them, and changes it through [`Cells`].

mod band;
mod cells;
mod emitters;
mod event_queue;
mod first_values;
mod pages;
mod plane;
mod undo;

pub(super) use band::{Band, Lent};
pub(super) use cells::Cells;
pub(super) use emitters::{EmitterBand, Emitters};
pub(super) use event_queue::{Event, EventQueue, Payload, VirtualTime};
use kernels::fsk::Group;
use pages::Pages;
pub(super) use plane::{Column, ColumnMut, Plane, Values, head};
use spe_sim::Pool;
pub(crate) use undo::UndoLog;

use super::SpaceError;
use super::plan::{Field, FieldId, Plan, PlaneId, Schema};
use super::topology::Site;
use crate::model::{DelayKind, Value};

/// One of the lists of planes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Side {
    /// What the ports show. Neighbours read these.
    Shown,
    /// The twins of those: what the ports will show. Empty for a port that no rule writes.
    Next,
    /// Variables and last inputs.
    Own,
    /// The twins of those, in which a patch leaves its results. Empty unless a rule writes them.
    Spare,
}

/// A bit for each cell of a block.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct BlockFlags {
    /// No neighbour can change it. Forgetting that only costs an evaluation.
    pub dormant: u64,
    /// No series or tick can change it before a neighbour does. That too may be forgotten.
    pub steady: u64,
    /// It waits in a batch for its evaluation. Clear between batches.
    pub batched: u64,
    /// The present round has woken it. Clear between rounds.
    pub woken: u64,
    /// Inertial delay: its timer runs.
    running: u64,
    /// Inertial delay: its timer has been set twice, so only `timers` tells which event counts.
    /// Models whose timers always run out never touch that array.
    rescheduled: u64,
}

pub(super) struct State {
    /// By [`Side`].
    planes: [Vec<Plane>; 4],
    flags: Pages<BlockFlags>,
    /// Inertial delay: when each cell is due.
    timers: Pages<Group>,
    /// Transport delay: for each of the ports' planes, the cells that have a value in its twin.
    waiting: Vec<Pages<u64>>,
    pub emitters: Emitters,
}

impl State {
    /// With the first values, and nothing due.
    pub fn new(plan: &Plan, schema: &Schema, pool: &mut Pool) -> Result<State, SpaceError> {
        let blocks = plan.lattice.blocks;
        let mut state = State {
            planes: Default::default(),
            flags: Pages::new(blocks)?,
            timers: Pages::new(if plan.spec().delay == DelayKind::Inertial { blocks } else { 0 })?,
            waiting: Vec::new(),
            emitters: Emitters::new(plan)?,
        };
        state.allocate(plan, schema)?;
        let shares = if blocks < 1 << 12 { 1 } else { pool.threads() };
        let mut rest = state.band(plan);
        let share = |share| rest.split_off(super::topology::Block(blocks * share / shares));
        let mut bands = Vec::from_iter((1..=shares).map(share));
        pool.for_each(&mut bands, |band| band.paint(plan, schema))?;
        drop((bands, rest));
        Ok(state)
    }

    /// Adds the planes that a schema has more. They hold zeros.
    fn allocate(&mut self, plan: &Plan, schema: &Schema) -> Result<(), SpaceError> {
        let (sites, is_transport) =
            (plan.lattice.sites(), plan.spec().delay == DelayKind::Transport);
        for (side, twin) in [(Side::Shown, Side::Next), (Side::Own, Side::Spare)] {
            let known = self.planes[side as usize].len();
            for plane in &schema.planes(side)[known..] {
                let twin_sites = if plane.is_written { sites } else { 0 };
                self.planes[side as usize].push(Plane::new(&plane.format, sites)?);
                self.planes[twin as usize].push(Plane::new(&plane.format, twin_sites)?);
                if side == Side::Shown && is_transport {
                    self.waiting.push(Pages::new(twin_sites / kernels::block::BLOCK)?);
                }
            }
        }
        Ok(())
    }

    /// Follows a change to a schema that has more planes, or wider ones.
    pub fn adopt(&mut self, plan: &Plan, schema: &Schema) -> Result<(), SpaceError> {
        let known = self.planes.each_ref().map(Vec::len);
        self.allocate(plan, schema)?;
        for side in [Side::Shown, Side::Next, Side::Own, Side::Spare] {
            let planes = self.planes[side as usize].iter_mut().zip(schema.planes(side));
            for (index, (plane, spec)) in planes.enumerate() {
                plane.widen(&spec.format)?;
                if index >= known[side as usize] && side != Side::Spare {
                    let mut values = plane.values_mut();
                    let sites = values.bytes.len() / values.kind.size();
                    values.fill(Site(0), sites, Field::part(&Value::Undefined, spec.place));
                }
            }
        }
        // The new programs may watch cells, or read what the old could not.
        self.flags.iter_mut().filter(|it| it.dormant != 0).for_each(|it| it.dormant = 0);
        self.forget_steady();
        Ok(())
    }

    pub fn forget_steady(&mut self) {
        self.flags.iter_mut().filter(|it| it.steady != 0).for_each(|it| it.steady = 0);
    }

    #[inline]
    pub fn planes(&self, side: Side) -> &[Plane] {
        &self.planes[side as usize]
    }

    pub fn plane(&self, side: Side, plane: PlaneId) -> Column<'_> {
        self.planes(side)[plane.0].values()
    }

    pub fn flags(&self) -> &[BlockFlags] {
        &self.flags
    }

    /// The present value of a port, variable or input.
    pub fn value(&self, schema: &Schema, field: FieldId, site: Site) -> Value {
        schema.field(field).value(|plane| self.plane(field.side(), plane).get(site))
    }

    /// The cells that an event still makes emit.
    pub fn due_lanes(&self, plan: &Plan, event: &Event) -> u64 {
        let block = event.lanes().block.0;
        match event.payload() {
            Payload::Timer => {
                cells::timers_due(plan.isa, &self.flags[block], &self.timers[block], event)
            }
            _ => event.lanes().mask,
        }
    }
}
