//! A node during one run, as the protocols see it.
//!
//! Round `r` of a time is two steps. In step `2r` the node collects, and sends each other node one
//! batch with the link messages and ghosts that are for it. In step `2r + 1` it takes in such
//! batches, routes, and makes its transitions. A node with nothing due takes only the second.

use hybrid::{Fault, Node, Rank, Stamp, Turn};
use kernels::fsk::Tick;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::border::Border;
use super::record::{self, Recorder, Source};
use super::{append, fault, take};
use crate::atomics::{Message, OutletId};
use crate::engine::atomics::AtomicsMark;
use crate::engine::flat_coordinator::{FlatCoordinator, normalised};
use crate::engine::schedule::Due;
use crate::engine::space::{NodeId, SpaceMark};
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

#[inline]
pub(super) fn round_of(stamp: Stamp) -> Round {
    Round { time: Time::from_micros(stamp.ticks), number: (stamp.step / 2) as u32 }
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

pub(super) struct Process<'a> {
    flat: &'a mut FlatCoordinator,
    border: &'a Border,
    /// For each space, whether its changes are told.
    watched: &'a [bool],
    round_limit: u32,
    next: Stamp,
    /// Whether the node collected in the round whose second step is next.
    has_collected: bool,
    /// The batches for the next step, one after another.
    arrived: Vec<u8>,
    /// One for each of the border's receivers.
    batches: Vec<Vec<u8>>,
    account: Vec<u8>,
    /// A fault that no rollback mends, which every further step repeats.
    breakdown: Option<Fault>,
    pub undone_transitions: u64,
}

pub(super) struct Mark {
    next: Stamp,
    has_collected: bool,
    events: usize,
    deliveries: u64,
    atomics: AtomicsMark,
    spaces: SmallVec<[SpaceMark; 1]>,
    /// Within a round: its messages so far, and the spaces that emitted.
    messages: Vec<Message>,
    emitters: SmallVec<[u32; 4]>,
}

impl<'a> Process<'a> {
    /// The node must be between two times.
    pub fn new(
        flat: &'a mut FlatCoordinator,
        border: &'a Border,
        watched: &'a [bool],
        round_limit: u32,
    ) -> Self {
        Process {
            next: flat.next().time().map_or(Stamp::NEVER, |time| Stamp::at(time.as_micros())),
            has_collected: false,
            arrived: Vec::new(),
            batches: vec![Vec::new(); border.receivers.len()],
            account: Vec::new(),
            breakdown: None,
            undone_transitions: 0,
            flat,
            border,
            watched,
            round_limit,
        }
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
            let watcher = is_watched.then_some(&mut recorder as _);
            spaces::collect(space, info, now, &mut flat.pool, watcher, &mut flat.cell_outputs)?;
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

impl Node for Process<'_> {
    type Mark = Mark;

    fn senders(&self) -> Vec<Rank> {
        self.border.senders.iter().map(|node| Rank(node.0)).collect()
    }

    fn receivers(&self) -> Vec<Rank> {
        self.border.receivers.iter().map(|node| Rank(node.0)).collect()
    }

    #[inline]
    fn next_step(&self) -> Stamp {
        self.next
    }

    fn earliest_send(&self) -> Stamp {
        if self.next == Stamp::NEVER {
            return Stamp::NEVER;
        }
        let next_collect = Stamp { step: self.next.step.next_multiple_of(2), ..self.next };
        if self.border.lookahead == Some(Time::ZERO) {
            return next_collect;
        }
        let caused = Tick(self.earliest_reply(self.next).ticks);
        let exporters = self.border.exporters.iter().filter_map(|&id| self.flat.spaces.get(id));
        match exporters.fold(caused, |bound, space| space.earliest_export(bound)) {
            Tick::NEVER => Stamp::NEVER,
            Tick(ticks) => Stamp::at(ticks).max(next_collect),
        }
    }

    #[inline]
    fn earliest_reply(&self, input: Stamp) -> Stamp {
        match self.border.lookahead {
            None => Stamp::NEVER,
            Some(Time::ZERO) => Stamp { step: input.step.next_multiple_of(2), ..input },
            Some(span) => Stamp::at(input.ticks.saturating_add(span.as_micros())),
        }
    }

    fn receive(&mut self, stamp: Stamp, _: Rank, batch: &[u8]) {
        self.next = stamp;
        self.arrived.extend_from_slice(batch);
    }

    fn advance(&mut self, turn: &mut Turn) -> Result<(), Fault> {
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
    fn save(&mut self) -> Mark {
        let flat = &mut *self.flat;
        Mark {
            next: self.next,
            has_collected: self.has_collected,
            events: flat.events.arrived(),
            deliveries: flat.deliveries,
            atomics: flat.atomics.mark(),
            messages: flat.messages.clone(),
            emitters: if self.has_collected {
                SmallVec::from_slice(flat.spaces.imminent())
            } else {
                SmallVec::new()
            },
            spaces: flat.spaces.all_mut().map(|space| space.save()).collect(),
        }
    }

    fn restore(&mut self, mark: &Mark) {
        let flat = &mut *self.flat;
        let (before, collected) =
            (flat.transitions(), mark.has_collected.then(|| round_of(mark.next).time));
        flat.events.rewind(mark.events);
        flat.deliveries = mark.deliveries;
        flat.messages.clone_from(&mark.messages);
        flat.cell_outputs.clear();
        flat.atomics.go_back(&mark.atomics, collected);
        flat.spaces.all_mut().zip(&mark.spaces).for_each(|(space, mark)| space.restore(mark));
        flat.spaces.reschedule(collected.map(|now| (now, &mark.emitters[..])));
        (self.next, self.has_collected) = (mark.next, mark.has_collected);
        self.arrived.clear();
        self.undone_transitions += before - flat.transitions();
    }

    fn discard_before(&mut self, mark: &Mark) {
        self.flat.atomics.discard_before(&mark.atomics);
        self.flat
            .spaces
            .all_mut()
            .zip(&mark.spaces)
            .for_each(|(space, mark)| space.discard_before(mark));
    }

    fn discard_all(&mut self) {
        self.flat.atomics.discard_all();
        self.flat.spaces.all_mut().for_each(|space| space.discard_all());
    }

    #[inline]
    fn history_bytes(&self) -> usize {
        let of_cells: usize = self.flat.spaces.all().map(|space| space.history_bytes()).sum();
        of_cells + self.flat.atomics.history_bytes()
    }
}
