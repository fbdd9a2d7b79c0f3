//! The cell spaces of a node, and their part in each phase of a round.

use spe_sim::Pool;

use super::Observer;
use super::index_set::IndexSet;
use super::schedule::{Due, Schedule};
use super::space::{CellChange, CellOutput, Space, SpaceError, SpaceSettings, Territory};
use crate::error::Error;
use crate::model::{CellIndex, LinkPortId, Model, Round, SpaceId, SpaceInfo, Time, Value};

pub(super) struct Spaces {
    spaces: Vec<Space>,
    schedule: Schedule,
    /// Those that are due in this round, in ascending order.
    imminent: Vec<u32>,
    /// Those that emitted or have inputs in this round.
    active: IndexSet,
}

impl Spaces {
    pub fn new(model: &Model, settings: &SpaceSettings, pool: &Pool) -> Result<Spaces, Error> {
        let start = |info: SpaceInfo| {
            let whole = Territory::whole(&model.network().spaces[info.id().index()].shape);
            Space::new(model, info.id(), &whole, settings, pool).map_err(|error| fault(info, error))
        };
        let spaces = model.spaces().map(start).collect::<Result<Vec<_>, _>>()?;
        Ok(Spaces {
            schedule: Schedule::new(spaces.iter().map(|space| space.next_due().into())),
            imminent: Vec::new(),
            active: IndexSet::new(spaces.len()),
            spaces,
        })
    }

    #[inline]
    pub fn next(&self) -> Due {
        self.schedule.next()
    }

    pub fn find_imminent(&mut self, now: Time) {
        self.schedule.find_imminent(now, &mut self.imminent);
    }

    pub fn imminent(&self) -> &[u32] {
        &self.imminent
    }

    pub fn all(&self) -> &[Space] {
        &self.spaces
    }

    /// A space that emits in this round, and so has a transition in it.
    pub fn activate(&mut self, id: SpaceId) -> &mut Space {
        self.active.insert(id.0);
        &mut self.spaces[id.index()]
    }

    pub fn deliver(&mut self, id: SpaceId, cell: CellIndex, port: LinkPortId, value: Value) {
        self.activate(id).deliver(cell, port, value);
    }

    pub fn transition(&mut self, model: &Model, now: Round, pool: &mut Pool) -> Result<(), Error> {
        self.active.drain_into(&mut self.imminent);
        for &index in &self.imminent {
            let space = &mut self.spaces[index as usize];
            let info = || SpaceInfo::new(model, SpaceId(index));
            space.transition(now, pool).map_err(|error| fault(info(), error))?;
            self.schedule.set(index, space.next_due().into());
        }
        Ok(())
    }

    /// Takes a space off the schedule to run it alone, and tells when another is next due.
    pub fn detach(&mut self, id: SpaceId) -> (&mut Space, Due) {
        self.schedule.set(id.0, Due::NEVER);
        (&mut self.spaces[id.index()], self.schedule.next())
    }

    /// Puts back a space that ran alone, after its transition at `now`.
    pub fn attach(&mut self, id: SpaceId, now: Time) {
        self.schedule.skip_to(now);
        self.schedule.set(id.0, self.spaces[id.index()].next_due().into());
    }

    pub fn first_due_again(&self) -> Option<SpaceId> {
        self.schedule.first_due_again().map(SpaceId)
    }
}

/// Lets a space emit, and tells its changes to the observer if that watches it.
#[inline]
pub(super) fn collect(
    space: &mut Space,
    info: SpaceInfo,
    now: Round,
    pool: &mut Pool,
    watcher: Option<&mut dyn Observer>,
    outputs: &mut Vec<CellOutput>,
) -> Result<(), Error> {
    let Some(watcher) = watcher else {
        return space.collect(now, pool, None, outputs).map_err(|error| fault(info, error));
    };
    let mut told = Ok(());
    let mut tell = |changes: &[CellChange]| {
        if told.is_ok() && !changes.is_empty() {
            told = watcher.cells_changed(now, info, changes);
        }
    };
    space.collect(now, pool, Some(&mut tell), outputs).map_err(|error| fault(info, error))?;
    told.map_err(Error::Observer)
}

#[cold]
pub(super) fn fault(space: SpaceInfo, error: SpaceError) -> Error {
    Error::Space { name: space.name().to_owned(), cause: error.into() }
}
