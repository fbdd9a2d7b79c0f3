//! The two steps of a round.

use hybrid::{Fault, Rank, Stamp, Turn};
use serde::{Deserialize, Serialize};

use super::{Process, round_of};
use crate::atomics::{Message, OutletId};
use crate::engine::cluster::border::Border;
use crate::engine::cluster::record::{self, Recorder, Source};
use crate::engine::cluster::{append, bare, fault, take};
use crate::engine::flat_coordinator::{FlatCoordinator, normalised};
use crate::engine::schedule::Due;
use crate::engine::space::NodeId;
use crate::engine::{Observer, spaces};
use crate::error::Error;
use crate::model::{Round, SpaceId, SpaceInfo, Time, Value};

/// A batch is a list of these.
#[derive(Serialize, Deserialize)]
enum Item {
    Message {
        outlet: u32,
        sequence: u32,
        value: Value,
    },
    /// The bytes that the space exported come next.
    Ghosts {
        space: u32,
        length: usize,
    },
}

impl Process<'_> {
    pub(super) fn take_steps(&mut self, turn: &mut Turn) -> Result<(), Fault> {
        while turn.begin(self.next) {
            if let Some(fault) = &self.breakdown {
                return Err(fault.clone());
            }
            let now = round_of(self.next);
            let taken = if self.next.step % 2 == 1 {
                self.transition(now)
            } else if now.number < self.round_limit {
                self.collect(now, turn)
            } else {
                return Err(fault::round_limit(self.flat, now));
            };
            taken.map_err(|error| self.note_error(error))?;
        }
        Ok(())
    }

    #[inline]
    fn collect(&mut self, now: Round, turn: &mut Turn) -> Result<(), Error> {
        self.account.clear();
        // The first round lists every cell, which the first node fetches in chunks beforehand.
        let is_first = now == Round::default();
        if let Some(space) = self.flat.find_imminent(now.time).filter(|_| !is_first) {
            return self.run_alone(space, turn);
        }
        let watched = if is_first { &[] } else { self.watched };
        self.flat.emit(now, &mut Recorder { account: &mut self.account, watched })?;
        self.end_collect(turn);
        Ok(())
    }

    /// From a first step that has begun, takes the steps in which only this space is due and
    /// nothing leaves it, without the schedules: a sparse model has millions of them.
    fn run_alone(&mut self, id: SpaceId, turn: &mut Turn) -> Result<(), Error> {
        let flat = &mut *self.flat;
        let horizon = flat.next_outside_spaces();
        let (space, next_space) = flat.spaces.detach(id);
        let (horizon, info) = (horizon.min(next_space), SpaceInfo::new(&flat.model, id));
        let mut recorder = Recorder { account: &mut self.account, watched: self.watched };
        let is_watched = recorder.watches(info);
        loop {
            let now = round_of(self.next);
            let bound = Time::from_micros(if self.round_limit > 1 { turn.room() } else { 0 });
            let ran_ahead = space
                .run_ahead(now, bound, is_watched, &mut flat.pool)
                .map_err(|error| spaces::fault(info, error))?;
            let watcher = is_watched.then_some(&mut recorder as _);
            spaces::collect(space, info, now, &mut flat.pool, watcher, &mut flat.cell_outputs)?;
            if ran_ahead && let Some(last) = space.last_foregone() {
                turn.reach(last.as_micros());
                if !is_watched {
                    bare::write(recorder.account, space.skip_foregone());
                }
            }
            let second = self.next.successor();
            if !flat.cell_outputs.is_empty() || space.has_exports() {
                flat.adopt_emission(id, now.time);
                self.end_collect(turn);
                return Ok(());
            }
            space.note_activity();
            turn.output(record::or_bare(recorder.account));
            recorder.account.clear();
            if !turn.begin(second) {
                flat.adopt_emission(id, now.time);
                (self.next, self.has_collected) = (second, true);
                return Ok(());
            }
            space.transition(now, &mut flat.pool).map_err(|error| spaces::fault(info, error))?;

            let due = Due::from(space.next_due());
            self.next = first_step(due.min(horizon), second);
            if due >= horizon
                || round_of(self.next).number >= self.round_limit
                || !turn.begin(self.next)
            {
                flat.spaces.attach(id, now.time);
                return Ok(());
            }
        }
    }

    /// Sends and tells what the node has emitted.
    fn end_collect(&mut self, turn: &mut Turn) {
        if !self.flat.messages.is_empty() {
            self.pass_on_messages();
        }
        let (border, batches, mut sends) =
            (self.border, &mut self.batches, !self.flat.messages.is_empty());
        for place in 0..self.flat.spaces.imminent().len() {
            let space = self.flat.spaces.imminent()[place];
            let cells = self.flat.spaces.held(SpaceId(space));
            cells.note_activity();
            cells.export(|node, bytes| {
                let batch = batch_for(batches, border, node);
                append(batch, &Item::Ghosts { space, length: bytes.len() });
                batch.extend_from_slice(bytes);
                sends = true;
            });
        }
        if sends {
            for (node, batch) in border.receivers.iter().zip(batches).filter(|it| !it.1.is_empty())
            {
                turn.send(Rank(node.0), batch);
                batch.clear();
            }
        }
        turn.output(record::or_bare(&self.account));
        (self.next, self.has_collected) = (self.next.successor(), true);
    }

    /// Copies the round's messages to the batches of other nodes, and to the outputs of `[top]`.
    fn pass_on_messages(&mut self) {
        let FlatCoordinator { model, links, messages, deliveries, .. } = &mut *self.flat;
        for message @ &Message { outlet, sequence, ref value } in messages.iter() {
            for &node in self.border.to_nodes.row(outlet) {
                let item = Item::Message { outlet: outlet.0, sequence, value: value.clone() };
                append(batch_for(&mut self.batches, self.border, node), &item);
            }
            for port in self.border.to_top.row(outlet) {
                let key = links.key(model.network(), message);
                let source =
                    Source::Output { component: key.component.map(|id| id.0), cell: key.cell.0 };
                record::write(&mut self.account, source, port.0, &normalised(value));
                *deliveries += 1;
            }
        }
    }

    #[inline]
    fn transition(&mut self, now: Round) -> Result<(), Error> {
        if !std::mem::take(&mut self.has_collected) {
            self.flat.find_imminent(now.time);
        }
        if !self.arrived.is_empty() {
            self.take_in()?;
        }
        if !self.flat.messages.is_empty() {
            self.flat.route(now, &mut ())?;
        }
        self.flat.transition(now)?;
        self.next = first_step(self.flat.next(), self.next);
        Ok(())
    }

    fn take_in(&mut self) -> Result<(), Error> {
        let FlatCoordinator { model, links, messages, spaces, pool, .. } = &mut *self.flat;
        let (mut rest, own) = (&self.arrived[..], messages.len());
        while !rest.is_empty() {
            match take(&mut rest)? {
                Item::Message { outlet, sequence, value } => {
                    messages.push(Message { outlet: OutletId(outlet), sequence, value });
                }
                Item::Ghosts { space, length } => {
                    let (id, ghosts) =
                        (SpaceId(space), rest.split_off(..length).unwrap_or_default());
                    let imported = spaces.activate(id).import(ghosts, pool);
                    imported.map_err(|error| spaces::fault(SpaceInfo::new(model, id), error))?;
                }
            }
        }
        if messages.len() > own {
            messages.sort_by_cached_key(|message| links.key(model.network(), message));
        }
        self.arrived.clear();
        Ok(())
    }

    #[cold]
    fn note_error(&mut self, error: Error) -> Fault {
        let (fault, can_be_undone) = fault::from_error(self.flat, error);
        self.breakdown = (!can_be_undone).then(|| fault.clone());
        fault
    }
}

fn batch_for<'a>(batches: &'a mut [Vec<u8>], border: &Border, node: NodeId) -> &'a mut Vec<u8> {
    &mut batches[border.receivers.partition_point(|&other| other < node)]
}

/// The first step of the round that is `due`, after the `last` step of another.
#[inline]
fn first_step(due: Due, last: Stamp) -> Stamp {
    match due.time().map(Time::as_micros) {
        Some(ticks) if ticks == last.ticks => last.successor(),
        Some(ticks) => Stamp::at(ticks),
        None => Stamp::NEVER,
    }
}
