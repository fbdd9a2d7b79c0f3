//! The flat coordinator: the phases of one round.
//!
//! A round is [`emit`](FlatCoordinator::emit), [`route`](FlatCoordinator::route) and
//! [`transition`](FlatCoordinator::transition). Between the first two, `messages` holds every
//! value that crosses a link in the round, in the order of [`Links::key`].

use spe_sim::Pool;

use super::atomics::Atomics;
use super::events::Events;
use super::links::Links;
use super::schedule::Due;
use super::space::CellOutput;
use super::spaces::{self, Spaces};
use super::{Observer, Options};
use crate::atomics::{Message, Registry};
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
    links: Links,
    messages: Vec<Message>,
}

impl FlatCoordinator {
    pub fn new(
        model: &Model,
        registry: &Registry,
        options: &Options,
        warnings: &mut Vec<String>,
    ) -> Result<FlatCoordinator, Error> {
        let network = model.network();
        let classes = registry.construct_all(&network.atomics, warnings)?;
        let links = Links::new(network, &classes)?;
        let atomics = Atomics::new(network, classes, &links, options)
            .map_err(|fault| fault.into_error(network, Time::ZERO))?;
        let pool = Pool::new(options.pool_config());
        Ok(FlatCoordinator {
            model: model.clone(),
            events: Events::new(network.events.clone()),
            atomics,
            spaces: Spaces::new(model, &options.space_settings(), &pool)?,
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
    pub fn next_outside_spaces(&self) -> Due {
        self.atomics.next().min(self.events.next())
    }

    /// Begins a round: finds what is due.
    pub fn find_imminent(&mut self, now: Time) {
        self.atomics.find_imminent(now);
        self.spaces.find_imminent(now);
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
        for place in 0..self.spaces.imminent().len() {
            let id = SpaceId(self.spaces.imminent()[place]);
            let before = Some(network.spaces[id.index()].component);
            let emitted = self.atomics.emit(before, &mut self.messages);
            emitted.map_err(|fault| fault.into_error(network, now.time))?;

            let info = SpaceInfo::new(&self.model, id);
            let watcher = observer.watches(info).then_some(&mut *observer as _);
            let space = self.spaces.activate(id);
            spaces::collect(space, info, now, &mut self.pool, watcher, &mut self.cell_outputs)?;
            post(&self.links, id, &mut self.cell_outputs, &mut self.messages);
        }
        let emitted = self.atomics.emit(None, &mut self.messages);
        emitted.map_err(|fault| fault.into_error(network, now.time))
    }

    /// In place of [`emit`](Self::emit), when one space alone was due and has emitted.
    pub fn adopt_emission(&mut self, id: SpaceId, now: Time) {
        self.find_imminent(now);
        self.spaces.activate(id);
        post(&self.links, id, &mut self.cell_outputs, &mut self.messages);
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
        self.spaces.transition(&self.model, now, &mut self.pool)
    }

    /// Names something that is due in `next`, a later round of the present time.
    pub fn describe_busy(&self, next: Round) -> String {
        let network = self.model.network();
        if let Some(id) = self.spaces.first_due_again() {
            let cell = self.spaces.all()[id.index()].describe_busy_cell(next);
            let space = || format!("the space `{}`", network.spaces[id.index()].name);
            return cell.map_or_else(space, |cell| cell.to_string());
        }
        let id = self.atomics.first_due_again().unwrap_or_default();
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
fn normalised(value: &Value) -> Value {
    match value {
        Value::Tuple(items) if !items.is_empty() => value.clone(),
        _ => value.as_f64().into(),
    }
}
