//! A node's state between two times, as pieces that any other nodes can take up.

use serde::{Deserialize, Serialize};

use super::atomics::SavedAtomic;
use super::committer::Clock;
use super::events::Events;
use super::node_coordinator::NodeCoordinator;
use super::space::{Loading, SpaceError};
use super::spaces;
use crate::error::Error;
use crate::model::{AtomicId, InputEvent, SpaceId, SpaceInfo, Time, Value};

const ATOMICS_IN_A_PIECE: usize = 1024;
/// No run counts this far, and sums of such counts do not overflow.
const MOST_COUNTED: u64 = 1 << 60;

/// What belongs to a run as a whole. Through `postcard`, it is part of the checkpoint format.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// That of the last round. Before the first there are no pieces.
    pub time: Option<Time>,
    /// Those of [`Statistics`](super::Statistics), in its order.
    pub counts: [u64; 7],
    /// The inputs that are still to arrive, with the names of their ports.
    pub events: Vec<(Time, String, Value)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Piece {
    Atomics(Vec<SavedAtomic>),
    Cells { space: u32, parcel: Vec<u8> },
}

pub(crate) type PieceSink<'a> = &'a mut dyn FnMut(Piece) -> Result<(), Error>;
pub(crate) type PieceSource<'a> = &'a mut dyn FnMut() -> Result<Option<Piece>, Error>;

pub(crate) enum RestoreError {
    /// What is wrong with the saved state.
    Damaged(String),
    Failed(Error),
}

impl From<RestoreError> for Error {
    fn from(error: RestoreError) -> Error {
        match error {
            RestoreError::Damaged(how) => Error::argument(how),
            RestoreError::Failed(error) => error,
        }
    }
}

impl From<Error> for RestoreError {
    fn from(error: Error) -> RestoreError {
        RestoreError::Failed(error)
    }
}

fn ensure(holds: bool, otherwise: &str) -> Result<(), RestoreError> {
    if holds { Ok(()) } else { Err(RestoreError::Damaged(otherwise.into())) }
}

fn refusal(space: SpaceInfo, error: SpaceError) -> RestoreError {
    match error {
        SpaceError::Snapshot(how) => RestoreError::Damaged(format!("in `{}`, {how}", space.name())),
        other => spaces::fault(space, other).into(),
    }
}

/// How far a node has come in taking up the pieces of a run at a time.
pub(super) struct Restoring {
    now: Time,
    /// For each space, if the node holds cells of it.
    loads: Vec<Option<Loading>>,
    has_atomic: Vec<bool>,
}

impl NodeCoordinator {
    pub fn waiting_events(&self) -> Vec<(Time, String, Value)> {
        let names = &self.flat.model.network().port_names;
        let named = |it: &InputEvent| (it.time, names[it.port.index()].clone(), it.value.clone());
        self.flat.events.waiting().iter().map(named).collect()
    }

    /// The node's cells, and the atomics that it `holds`.
    pub fn pieces(
        &self,
        holds: impl Fn(AtomicId) -> bool,
    ) -> impl Iterator<Item = Result<Piece, Error>> {
        let (flat, network) = (&self.flat, self.flat.model.network());
        let now = self.clock.time.time().unwrap_or_default();
        let mut ids =
            (0..network.atomics.len() as u32).map(AtomicId).filter(move |&id| holds(id)).peekable();
        let atomics = std::iter::from_fn(move || {
            ids.peek()?;
            let saved = ids.by_ref().take(ATOMICS_IN_A_PIECE).map(|id| flat.atomics.save(id));
            Some(
                saved
                    .collect::<Result<_, _>>()
                    .map(Piece::Atomics)
                    .map_err(|it| it.into_error(network, now)),
            )
        });
        let held = (0..network.spaces.len() as u32)
            .filter_map(|space| Some((space, flat.spaces.get(SpaceId(space))?)));
        atomics.chain(held.flat_map(|(space, cells)| {
            cells.parcels().map(move |(_, parcel)| Ok(Piece::Cells { space, parcel }))
        }))
    }

    /// Starts on a node that has not run.
    pub fn begin_restore(&mut self, progress: &Progress) -> Result<(), RestoreError> {
        let (Progress { time, counts, events }, network) = (progress, self.flat.model.network());
        let are_sound = counts.iter().all(|&count| count < MOST_COUNTED);
        ensure(are_sound && time.is_some() == (counts[0] > 0), "its counts cannot be")?;
        let are_ahead = events.first().is_none_or(|first| Some(first.0) > *time);
        ensure(are_ahead && events.is_sorted_by_key(|event| event.0), "inputs are out of order")?;
        let event = |(time, name, value): &(Time, String, Value)| {
            let port = network.inputs.iter().find(|port| network.port_names[port.index()] == *name);
            Some(InputEvent { time: *time, port: *port?, value: value.clone() })
        };
        let events = events.iter().map(event).collect::<Option<_>>();
        let events = events.ok_or(RestoreError::Damaged("an input is for no port".into()))?;
        self.flat.events = Events::new(events);
        let Some(now) = *time else { return Ok(()) };
        self.clock = Clock::after(now, counts[0]);
        let spaces = &mut self.flat.spaces;
        let begin = |id| spaces.get(id).is_some().then(|| spaces.held(id).begin_load(now));
        let loads = (0..network.spaces.len() as u32).map(SpaceId).map(begin).collect();
        self.restoring =
            Some(Restoring { now, loads, has_atomic: vec![false; network.atomics.len()] });
        Ok(())
    }

    /// Takes from a piece what the node needs.
    pub fn restore(&mut self, piece: &Piece) -> Result<(), RestoreError> {
        let timeless = || RestoreError::Damaged("it has a state, but no time".into());
        let restoring = self.restoring.as_mut().ok_or_else(timeless)?;
        let (flat, now) = (&mut self.flat, restoring.now);
        match piece {
            Piece::Atomics(atomics) => atomics.iter().try_for_each(|saved| {
                let seen = restoring.has_atomic.get_mut(saved.index as usize);
                ensure(
                    seen.is_some_and(|seen| !std::mem::replace(seen, true)),
                    "an atomic is out of place",
                )?;
                let is_timely = saved.last <= now && saved.next.is_none_or(|next| next > now);
                ensure(is_timely, "an atomic's times cannot be")?;
                flat.atomics.restore(saved).map_err(|cause| {
                    let name = &flat.model.network().atomics[saved.index as usize].name;
                    RestoreError::Damaged(format!(
                        "the state of `{name}` does not fit its class: {cause}"
                    ))
                })
            }),
            Piece::Cells { space, parcel } => {
                let id = SpaceId(*space);
                ensure(id.index() < restoring.loads.len(), "cells are of no space")?;
                let Some(load) = &mut restoring.loads[id.index()] else { return Ok(()) };
                let loaded = flat.spaces.held(id).load_parcel(load, parcel);
                loaded.map_err(|error| refusal(SpaceInfo::new(&flat.model, id), error))
            }
        }
    }

    /// Checks that nothing is missing, and leaves to other nodes the atomics that this one does not hold.
    pub fn end_restore(&mut self, holds: impl Fn(AtomicId) -> bool) -> Result<(), RestoreError> {
        let (flat, Some(restoring)) = (&mut self.flat, self.restoring.take()) else {
            return Ok(());
        };
        ensure(!restoring.has_atomic.contains(&false), "an atomic is missing")?;
        for (info, load) in flat.model.spaces().zip(restoring.loads) {
            let Some(load) = load else { continue };
            let loaded = flat.spaces.held(info.id()).end_load(load);
            loaded.map_err(|error| refusal(info, error))?;
            flat.spaces.reschedule(info.id());
        }
        flat.atomics.reschedule_all();
        let atomics = (0..restoring.has_atomic.len() as u32).map(AtomicId);
        atomics.filter(|&id| !holds(id)).for_each(|id| flat.atomics.retire(id));

        Ok(())
    }
}
