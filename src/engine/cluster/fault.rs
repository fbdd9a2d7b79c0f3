//! Errors as they cross between nodes, keyed so that the least is the one that a single node gives.

use hybrid::{Fault, Stamp};

use super::process::round_of;
use crate::engine::flat_coordinator::FlatCoordinator;
use crate::engine::space::SpaceError;
use crate::error::Error;
use crate::model::{Model, Round};

/// The top of a key, in the order in which a node comes upon such faults. Below it lie the place
/// of the space or atomic, and then the cell.
const BUSY_SPACE: u128 = 0;
const BUSY_ATOMIC: u128 = 1;
const ATOMIC: u128 = 2;
const SPACE: u128 = 3;
const OTHER: u128 = 4;

fn key(kind: u128, place: usize, cell: u64) -> u128 {
    kind << 96 | (place as u128) << 64 | u128::from(cell)
}

/// The fault of a round past the limit.
#[cold]
pub(super) fn round_limit(flat: &FlatCoordinator, now: Round) -> Fault {
    let key = match flat.spaces.first_due(now.time) {
        Some(id) => {
            let busy = flat.spaces.get(id).and_then(|space| space.busy_cell());
            let (only_emits, cell) = busy.unwrap_or_default();
            key(BUSY_SPACE, id.index(), u64::from(only_emits) << 63 | cell.0)
        }
        None => {
            key(BUSY_ATOMIC, flat.atomics.first_due_again(now.time).unwrap_or_default().index(), 0)
        }
    };
    Fault { key, message: flat.describe_busy(now.time) }
}

/// Also tells whether a rollback can mend it, as it cannot a lack of memory or a worker's panic.
#[cold]
pub(super) fn from_error(flat: &FlatCoordinator, error: Error) -> (Fault, bool) {
    let (key, message, can_be_undone) = match error {
        Error::Atomic { name, cause, .. } => {
            let place = flat.model.network().atomics.iter().position(|spec| spec.name == name);
            (key(ATOMIC, place.unwrap_or(0), 0), cause.to_string(), true)
        }
        Error::Space { name, cause } => {
            let place = flat.model.space(&name).map_or(0, |space| space.index());
            let (cell, can_be_undone) = match cause.downcast_ref() {
                Some(SpaceError::Rule { cell, .. }) => (cell.0, true),
                other => (0, matches!(other, Some(SpaceError::TimeOverflow { .. }))),
            };
            (key(SPACE, place, cell), cause.to_string(), can_be_undone)
        }
        other => (key(OTHER, 0, 0), other.to_string(), false),
    };
    (Fault { key, message }, can_be_undone)
}

pub(super) fn into_error(model: &Model, stamp: Stamp, Fault { key, message }: Fault) -> Error {
    let (network, place, Round { time, number }) =
        (model.network(), (key >> 64) as u32 as usize, round_of(stamp));
    match key >> 96 {
        BUSY_SPACE | BUSY_ATOMIC => Error::RoundLimit { time, rounds: number, busy: message },
        ATOMIC => {
            Error::Atomic { name: network.atomics[place].name.clone(), time, cause: message.into() }
        }
        SPACE => Error::Space { name: network.spaces[place].name.clone(), cause: message.into() },
        _ => Error::Node { message },
    }
}

/// The error of an operation of the cluster.
pub(crate) fn failed(error: hybrid::Error) -> Error {
    Error::Node { message: error.to_string() }
}
