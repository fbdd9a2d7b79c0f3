//! Atomics between two times, encoded.

use serde::{Deserialize, Serialize};

use super::{Atomics, Fault};
use crate::engine::schedule::Schedule;
use crate::error::Failure;
use crate::model::{AtomicId, Time};

/// Through `postcard`, this is part of the checkpoint format, as are the built-in classes' states.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SavedAtomic {
    pub index: u32,
    /// The times of its last transition, and of its next.
    pub last: Time,
    pub next: Option<Time>,
    state: Vec<u8>,
}

impl Atomics {
    pub fn save(&self, id: AtomicId) -> Result<SavedAtomic, Fault> {
        let slot = &self.slots[id.index()];
        let state = slot.simulator.encode().map_err(|failure| Fault(id, failure))?;
        Ok(SavedAtomic { index: id.0, last: slot.last, next: slot.next.time(), state })
    }

    /// [`Atomics::reschedule_all`] must follow the last.
    pub fn restore(&mut self, saved: &SavedAtomic) -> Result<(), Failure> {
        let slot = &mut self.slots[saved.index as usize];
        (slot.last, slot.next) = (saved.last, saved.next.into());
        slot.simulator.decode(&saved.state)
    }

    pub fn reschedule_all(&mut self) {
        self.schedule = Schedule::new(self.slots.iter().map(|slot| slot.next));
    }
}
