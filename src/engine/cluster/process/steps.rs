//! The two steps of a round.

use std::ops::ControlFlow;

use hybrid::{Fault, Rank, Stamp, Turn};
use serde::{Deserialize, Serialize};

use super::{Process, round_of};
use crate::atomics::{Message, OutletId};
use crate::engine::cluster::border::Border;
use crate::engine::cluster::record::{self, Recorder, Source};
use crate::engine::cluster::{append, fault, take};
use crate::engine::flat_coordinator::{FlatCoordinator, normalised};
use crate::engine::schedule::Due;
use crate::engine::space::{CellChange, Commit, Limit, NodeId};
use crate::error::Error;
use crate::model::{Round, SpaceId, Time, Value};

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

/// Takes the steps of the rounds that a space has run by itself. The first has begun.
struct WindowSteps<'a> {
    turn: &'a mut Turn,
    space: SpaceId,
    record: &'a mut Vec<u8>,
    last: Stamp,
}

impl Commit for WindowSteps<'_> {
    #[inline]
    fn round(&mut self, round: Round, changes: &[CellChange]) -> ControlFlow<()> {
        let first = Stamp { ticks: round.time.as_micros(), step: 2 * u64::from(round.number) };
        if first != self.last {
            self.turn.take(first);
        }
        self.record.clear();
        record::write_changes(self.record, self.space, changes);
        self.turn.output(record::or_empty_round(self.record));
        self.last = first.successor();
        self.turn.take(self.last);
        ControlFlow::Continue(())
    }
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
        if let Some((id, horizon)) = self.flat.find_imminent(now.time) {
            let (before, steps) = turn.allowance();
            let end = (before.ticks, (before.step / 2).min(u32::MAX.into()) as u32)
                .min((horizon.as_micros(), 0));
            let (end, is_watched) =
                (end.min((Due::after(Time::MAX).as_micros(), 0)), self.watched[id.index()]);
            let limit = Limit {
                end,
                round_limit: self.round_limit,
                rounds: (steps / 2 + 1) as usize,
                is_watched,
            };
            let commit =
                &mut WindowSteps { turn, space: id, record: &mut self.record, last: self.next };
            if self.flat.run_window(id, limit, commit)? {
                self.next = first_step(self.flat.next(), commit.last);
                return Ok(());
            }
        }
        self.record.clear();
        // The first round lists every cell, which the first node fetches in chunks beforehand.
        let watched = if now == Round::default() { &[] } else { self.watched };
        self.flat.emit(now, &mut Recorder { record: &mut self.record, watched })?;
        self.end_collect(turn);
        Ok(())
    }

    /// Sends and tells what the node has emitted.
    fn end_collect(&mut self, turn: &mut Turn) {
        if !self.flat.messages.is_empty() {
            self.pass_on_messages();
        }
        let (border, batches, mut sends) =
            (self.border, &mut self.batches, !self.flat.messages.is_empty());
        for place in 0..self.flat.spaces.imminent_count() {
            let id @ SpaceId(space) = self.flat.spaces.imminent_at(place);
            self.flat.spaces.held(id).export(|node, bytes| {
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
        turn.output(record::or_empty_round(&self.record));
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
                record::write(&mut self.record, source, port.0, &normalised(value));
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
        let FlatCoordinator { model, links, messages, spaces, .. } = &mut *self.flat;
        let (mut rest, own) = (&self.arrived[..], messages.len());
        while !rest.is_empty() {
            match take(&mut rest)? {
                Item::Message { outlet, sequence, value } => {
                    messages.push(Message { outlet: OutletId(outlet), sequence, value });
                }
                Item::Ghosts { space, length } => {
                    let (id, ghosts) =
                        (SpaceId(space), rest.split_off(..length).unwrap_or_default());
                    spaces.activate(id);
                    spaces.run(id, |space| space.import(ghosts))?;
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
