//! A node during one run, as the protocols see it.
//!
//! Round `r` of a time is two steps. In step `2r` the node collects, and sends each other node one
//! batch with the link messages and ghosts that are for it. In step `2r + 1` it takes in such
//! batches, routes, and makes its transitions. A node with nothing due takes only the second.

mod steps;

use hybrid::{Fault, Node, Rank, Stamp, Turn};

use super::border::Border;
use crate::atomics::Message;
use crate::engine::atomics::AtomicsMark;
use crate::engine::flat_coordinator::FlatCoordinator;
use crate::engine::space_history::SpacesMark;
use crate::model::{Round, Time};

#[inline]
pub(super) fn round_of(stamp: Stamp) -> Round {
    Round { time: Time::from_micros(stamp.ticks), number: (stamp.step / 2) as u32 }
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
    record: Vec<u8>,
    /// A fault that no rollback mends, which every further step repeats.
    breakdown: Option<Fault>,
}

pub(super) struct Mark {
    next: Stamp,
    has_collected: bool,
    events: usize,
    deliveries: u64,
    atomics: AtomicsMark,
    spaces: SpacesMark,
    /// Within a round: its messages so far.
    messages: Vec<Message>,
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
            record: Vec::new(),
            breakdown: None,

            flat,
            border,
            watched,
            round_limit,
        }
    }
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
        let (caused, spaces) = (self.earliest_reply(self.next).ticks, &self.flat.spaces);
        let due = spaces.due_before(caused).filter_map(|id| spaces.get(id));
        match due.fold(caused, |bound, space| space.earliest_export(bound)) {
            u64::MAX => Stamp::NEVER,
            ticks => Stamp::at(ticks).max(next_collect),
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
        let before = self.flat.transitions();
        let taken = self.take_steps(turn);
        turn.count_events(self.flat.transitions() - before);
        taken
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
            spaces: flat.spaces.mark(),
        }
    }

    fn restore(&mut self, mark: &Mark) {
        let flat = &mut *self.flat;
        let collected = mark.has_collected.then(|| round_of(mark.next).time);
        flat.events.rewind(mark.events);
        flat.deliveries = mark.deliveries;
        flat.messages.clone_from(&mark.messages);
        flat.cell_outputs.clear();
        flat.atomics.go_back(&mark.atomics, collected);
        flat.spaces.go_back(&mark.spaces);
        (self.next, self.has_collected) = (mark.next, mark.has_collected);
        self.arrived.clear();
    }

    fn discard_before(&mut self, mark: &Mark) {
        self.flat.atomics.discard_before(&mark.atomics);
        self.flat.spaces.discard_before(&mark.spaces);
    }

    fn discard_all(&mut self) {
        self.flat.atomics.discard_all();
        self.flat.spaces.discard_all();
    }

    #[inline]
    fn history_bytes(&self) -> usize {
        self.flat.spaces.history_bytes() + self.flat.atomics.history_bytes()
    }
}
