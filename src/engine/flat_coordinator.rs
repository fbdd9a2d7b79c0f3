//! The flat coordinator: the phases of one round.
//!
//! A round is [`emit`](FlatCoordinator::emit), [`route`](FlatCoordinator::route) and
//! [`transition`](FlatCoordinator::transition). Between the first two, `messages` holds every
//! value that crosses a link in the round, in the order of [`Links::key`].

use std::sync::Arc;

use kernels::Simd;
use spe_sim::Pool;

use super::atomics::Atomics;
use super::events::Events;
use super::links::Links;
use super::schedule::Due;
use super::space::{CellOutput, Commit, Limit, Territory};
use super::spaces::Spaces;
use super::{Observer, Options, Statistics};
use crate::atomics::{Class, Message};
use crate::error::Error;
use crate::model::{Endpoint, Model, Owner, Round, SpaceId, SpaceInfo, Time, Value};

pub(super) struct FlatCoordinator {
    pub model: Model,
    pub pool: Pool,
    pub events: Events,
    pub atomics: Atomics,
    pub spaces: Spaces,
    /// What the last space to emit put on its links.
    pub cell_outputs: Vec<CellOutput>,
    /// How many values links have carried.
    pub deliveries: u64,
    pub links: Links,
    pub messages: Vec<Message>,
}

impl FlatCoordinator {
    /// With the cells that `territory` gives it, and every atomic and link.
    pub fn new(
        model: &Model,
        classes: Vec<Arc<dyn Class>>,
        options: &Options,
        mut pool: Pool,
        territory: &dyn Fn(SpaceId) -> Option<Territory>,
    ) -> Result<FlatCoordinator, Error> {
        let network = model.network();
        let links = Links::new(network, &classes)?;
        let atomics = Atomics::new(network, classes, &links, options)
            .map_err(|fault| fault.into_error(network, Time::ZERO))?;
        Ok(FlatCoordinator {
            model: model.clone(),
            events: Events::new(network.events.clone()),
            atomics,
            spaces: Spaces::new(model, territory, options, &mut pool)?,
            pool,
            cell_outputs: Vec::new(),
            deliveries: 0,
            links,
            messages: Vec::new(),
        })
    }

    /// The time of the next round.
    #[inline]
    pub fn next(&self) -> Due {
        self.spaces.next().min(self.next_outside_spaces())
    }

    #[inline]
    fn next_outside_spaces(&self) -> Due {
        self.atomics.next().min(self.events.next())
    }

    /// The transitions of its cells and atomics so far.
    pub fn transitions(&self) -> u64 {
        self.statistics(0, Simd::Portable).transitions()
    }

    /// What it has done in so many rounds.
    pub fn statistics(&self, rounds: u64, simd: Simd) -> Statistics {
        let atomics = self.atomics.counts();
        Statistics {
            rounds,
            cell_transitions: self.spaces.counters.transitions,
            cell_emissions: self.spaces.counters.emissions,
            internal_transitions: atomics.internal,
            external_transitions: atomics.external,
            confluent_transitions: atomics.confluent,
            deliveries: self.deliveries,
            threads: self.pool.threads(),
            simd,
        }
    }

    /// Begins a round: finds what is due. If that is one space, and nothing else is at this time,
    /// returns it with the time at which something else next is.
    #[inline]
    pub fn find_imminent(&mut self, now: Time) -> Option<(SpaceId, Due)> {
        // Asked first, because atomics that are due again leave their schedule when they are found.
        let outside = self.next_outside_spaces();
        self.atomics.find_imminent(now);
        self.spaces.find_imminent(now);
        let is_alone = self.spaces.imminent_count() == 1 && outside > Due::at(now);
        is_alone.then(|| (self.spaces.imminent_at(0), outside.min(self.spaces.next())))
    }

    /// In place of the phases of a round in which one space is due alone: that may run the round and
    /// later ones by itself. Returns whether it did.
    #[inline]
    pub fn run_window(
        &mut self,
        id: SpaceId,
        limit: Limit,
        commit: &mut impl Commit,
    ) -> Result<bool, Error> {
        let has_run =
            self.spaces.run(id, |space| space.run_window(limit, &mut self.pool, commit))?;
        if has_run {
            self.spaces.finish_alone(id);
        }
        Ok(has_run)
    }

    /// The first half of the collect phase: all that is imminent emits, in the order of components.
    pub fn emit(&mut self, now: Round, observer: &mut dyn Observer) -> Result<(), Error> {
        for (sequence, event) in (0..).zip(self.events.take(now.time)) {
            let from = Endpoint { owner: Owner::Top, port: event.port };
            if let Some(outlet) = self.links.outlet(from) {
                self.messages.push(Message { outlet, sequence, value: event.value.clone() });
            }
        }
        let network = self.model.network();
        for place in 0..self.spaces.imminent_count() {
            let id = self.spaces.imminent_at(place);
            let before = Some(network.spaces[id.index()].component);
            let emitted = self.atomics.emit(before, &mut self.messages);
            emitted.map_err(|fault| fault.into_error(network, now.time))?;

            let info = SpaceInfo::new(&self.model, id);
            self.spaces.collect(info, now, &mut self.pool, observer, &mut self.cell_outputs)?;
            post(&self.links, id, &mut self.cell_outputs, &mut self.messages);
        }
        let emitted = self.atomics.emit(None, &mut self.messages);
        emitted.map_err(|fault| fault.into_error(network, now.time))
    }

    /// The second half of the collect phase: each message reaches the ports that are linked to
    /// its outlet.
    pub fn route(&mut self, now: Round, observer: &mut dyn Observer) -> Result<(), Error> {
        let network = self.model.network();
        debug_assert!(self.messages.is_sorted_by_key(|message| self.links.key(network, message)));
        for (place, message) in (0..).zip(&self.messages) {
            let (inputs, others) =
                (self.links.to_atomics(message.outlet), self.links.to_others(message.outlet));
            self.deliveries += (inputs.len() + others.len()) as u64;
            self.atomics.deliver(inputs, place);
            for &Endpoint { owner, port } in others {
                let value = normalised(&message.value);
                if let Owner::Cell(space, cell) = owner {
                    self.spaces.deliver(space, cell, port, value);
                } else {
                    let name = &network.port_names[port.index()];
                    observer.output(now, name, &value).map_err(Error::Observer)?;
                }
            }
        }
        Ok(())
    }

    /// The transition phase: all that emitted or has inputs changes state.
    pub fn transition(&mut self, now: Round) -> Result<(), Error> {
        let changed = self.atomics.transition(now, &self.messages, &mut self.pool);
        changed.map_err(|fault| fault.into_error(self.model.network(), now.time))?;
        self.messages.clear();
        self.spaces.transition(now, &mut self.pool)
    }

    /// Names something that is due in a later round of the present time.
    pub fn describe_busy(&self, now: Time) -> String {
        let network = self.model.network();
        if let Some(id) = self.spaces.first_due(now) {
            let cell = self.spaces.get(id).and_then(|space| space.describe_busy_cell());
            let space = || format!("the space `{}`", network.spaces[id.index()].name);
            return cell.map_or_else(space, |cell| cell.to_string());
        }
        let id = self.atomics.first_due_again(now).unwrap_or_default();
        format!("atomic `{}`", network.atomics[id.index()].name)
    }
}

/// Moves a space's outputs to the round's messages.
fn post(links: &Links, id: SpaceId, outputs: &mut Vec<CellOutput>, messages: &mut Vec<Message>) {
    outputs.sort_by_key(|output| output.cell);
    for (sequence, CellOutput { cell, port, value }) in (0..).zip(outputs.drain(..)) {
        if let Some(outlet) = links.outlet(Endpoint { owner: Owner::Cell(id, cell), port }) {
            messages.push(Message { outlet, sequence, value });
        }
    }
}

/// Rust code can make values that rules never do: NaN, -0, and a tuple with no item.
pub(super) fn normalised(value: &Value) -> Value {
    match value {
        Value::Tuple(items) if !items.is_empty() => value.clone(),
        _ => value.as_f64().into(),
    }
}
