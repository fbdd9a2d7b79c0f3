//! The cell spaces of a node, and their part in each phase of a round.

use spe_sim::Pool;

use super::Observer;
use super::index_set::IndexSet;
use super::schedule::{Due, Schedule};
use super::space::{CellChange, CellOutput, Space, SpaceError, SpaceSettings, Territory};
use crate::error::Error;
use crate::model::{CellIndex, LinkPortId, Model, Round, SpaceId, SpaceInfo, Time, Value};

pub(super) struct Spaces {
    /// `None` where the node holds no cell.
    spaces: Vec<Option<Space>>,
    schedule: Schedule,
    /// Those that are due in this round, in ascending order.
    imminent: Vec<u32>,
    /// Those that emitted or have inputs in this round.
    active: IndexSet,
}

impl Spaces {
    pub fn new(
        model: &Model,
        territory: &dyn Fn(SpaceId) -> Option<Territory>,
        settings: &SpaceSettings,
        pool: &Pool,
    ) -> Result<Spaces, Error> {
        let start = |info: SpaceInfo| {
            let start = |territory| Space::new(model, info.id(), &territory, settings, pool);
            territory(info.id()).map(start).transpose().map_err(|error| fault(info, error))
        };
        let spaces = model.spaces().map(start).collect::<Result<Vec<_>, _>>()?;
        Ok(Spaces {
            schedule: Schedule::new(
                spaces.iter().map(|space| space.as_ref().and_then(Space::next_due).into()),
            ),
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

    /// The spaces of which the node holds cells.
    #[inline]
    pub fn all(&self) -> impl Iterator<Item = &Space> {
        self.spaces.iter().flatten()
    }

    #[inline]
    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut Space> {
        self.spaces.iter_mut().flatten()
    }

    #[inline]
    pub fn get(&self, id: SpaceId) -> Option<&Space> {
        self.spaces[id.index()].as_ref()
    }

    /// A space of which the node holds cells.
    #[inline]
    pub fn held(&mut self, id: SpaceId) -> &mut Space {
        held(&mut self.spaces, id.0)
    }

    /// Follows a change of the spaces' states. With `collected`, they are between the two phases
    /// of a round at that time, in which those spaces emitted.
    pub fn reschedule(&mut self, collected: Option<(Time, &[u32])>) {
        self.schedule.unwind();
        self.active.drain_into(&mut self.imminent);
        self.imminent.clear();
        for (index, space) in (0..).zip(&self.spaces) {
            self.schedule.put(index, space.as_ref().and_then(Space::next_due).into());
        }
        if let Some((now, emitted)) = collected {
            self.schedule.skip_to(now);
            self.imminent.extend(emitted);
            emitted.iter().for_each(|&index| self.active.insert(index));
        }
    }

    /// A space that emits in this round, and so has a transition in it.
    pub fn activate(&mut self, id: SpaceId) -> &mut Space {
        self.active.insert(id.0);
        self.held(id)
    }

    pub fn deliver(&mut self, id: SpaceId, cell: CellIndex, port: LinkPortId, value: Value) {
        self.activate(id).deliver(cell, port, value);
    }

    pub fn transition(&mut self, model: &Model, now: Round, pool: &mut Pool) -> Result<(), Error> {
        self.active.drain_into(&mut self.imminent);
        for &index in &self.imminent {
            let space = held(&mut self.spaces, index);
            let info = || SpaceInfo::new(model, SpaceId(index));
            space.transition(now, pool).map_err(|error| fault(info(), error))?;
            self.schedule.set(index, space.next_due().into());
        }
        Ok(())
    }

    /// Takes a space off the schedule to run it alone, and tells when another is next due.
    pub fn detach(&mut self, id: SpaceId) -> (&mut Space, Due) {
        self.schedule.set(id.0, Due::NEVER);
        (held(&mut self.spaces, id.0), self.schedule.next())
    }

    /// Makes a space that ran alone, and has emitted, the one that is due in this round.
    pub fn adopt(&mut self, id: SpaceId) {
        self.imminent.push(id.0);
        self.active.insert(id.0);
    }

    /// Puts other cells of a space, or none, in the place of those held, between two times.
    pub fn replace(&mut self, id: SpaceId, space: Option<Space>) {
        self.schedule.put(id.0, space.as_ref().and_then(Space::next_due).into());
        self.spaces[id.index()] = space;
    }

    /// Puts back a space that ran alone, after its transition at `now`.
    pub fn attach(&mut self, id: SpaceId, now: Time) {
        self.schedule.skip_to(now);
        self.schedule.set(id.0, held(&mut self.spaces, id.0).next_due().into());
    }

    pub fn first_due_again(&self, now: Time) -> Option<SpaceId> {
        self.schedule.first_due_again(now).map(SpaceId)
    }
}

#[inline]
fn held(spaces: &mut [Option<Space>], index: u32) -> &mut Space {
    spaces[index as usize].as_mut().expect("only a space with cells here is due or reached")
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
