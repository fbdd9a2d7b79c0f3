//! The reference that the engine is held to: a simulator written to be plainly right, not fast.
//!
//! It runs cell spaces, their links and events, but no atomic models. With the engine it shares
//! the loader, and the tables of functions and distributions, which have tests of their own.

mod evaluator;
mod space;

use std::collections::BTreeMap;

use mads::internal::model::{
    CellIndex, Endpoint, Model, Owner, PortId, Round, SpaceId, Time, Value,
};

pub use self::evaluator::Cause;
use self::space::Space;

/// All that decides a run's results, beside the model.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub until: Time,
    pub seed: u64,
    pub tolerance: f64,
    pub quantum: Option<f64>,
    pub round_limit: u32,
}

/// A port of a cell shows its first value, or another than before.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub round: Round,
    pub space: String,
    pub cell: CellIndex,
    pub port: PortId,
    pub value: Value,
}

/// A value leaves through a port of `[top]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub round: Round,
    pub port: String,
    pub value: Value,
}

/// Why a run could not go on.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// The lowest cell at fault, in the first space that has one.
    Cell {
        space: String,
        position: Vec<i64>,
        time: Time,
        /// The line of the rule at fault, and why. `None` if no rule was true.
        rule: Option<(u32, Cause)>,
    },
    /// This time had more rounds than the limit.
    RoundLimit(Time),
}

/// What a run leaves behind.
#[derive(Debug, Default)]
pub struct History {
    pub changes: Vec<Change>,
    pub outputs: Vec<Output>,
    pub fault: Option<Fault>,
    /// By space and layer, the last value of each cell.
    pub finals: BTreeMap<(String, String), Vec<Value>>,
    /// How many spaces left a cell as it was because no rule was true.
    pub warnings: usize,
    /// The message of each `warn` that was true, by space and entry.
    pub told: Vec<String>,
    /// How often cells were evaluated.
    pub evaluations: u64,
}

/// Runs a model from time 0.
pub fn simulate(model: &Model, settings: Settings) -> History {
    let network = model.network();
    assert!(network.atomics.is_empty(), "the oracle runs no atomic models");
    let ids = (0..network.spaces.len() as u32).map(SpaceId);
    let mut spaces: Vec<_> = ids.map(|id| Space::new(network, id, settings)).collect();
    let mut events = network.events.iter().peekable();
    let mut history = History::default();
    let mut now = Round::default();
    history.fault = loop {
        let mut messages = Vec::new();
        while let Some(event) = events.next_if(|event| event.time == now.time) {
            messages.push((Endpoint { owner: Owner::Top, port: event.port }, event.value.clone()));
        }
        for (id, space) in (0..).map(SpaceId).zip(&mut spaces) {
            for (cell, port, value) in space.emit(now, &mut history.changes) {
                messages.push((Endpoint { owner: Owner::Cell(id, cell), port }, value));
            }
        }
        for (from, value) in messages {
            for link in network.links.iter().filter(|link| link.from == from) {
                let (port, value) = (link.to.port, value.clone());
                if let Owner::Cell(space, cell) = link.to.owner {
                    spaces[space.index()].deliver(cell, port, value);
                } else {
                    let port = network.port_names[port.index()].clone();
                    history.outputs.push(Output { round: now, port, value });
                }
            }
        }
        if let Err(fault) = spaces.iter_mut().try_for_each(|space| space.transition(now)) {
            break Some(fault);
        }

        let due = spaces.iter().filter_map(|space| space.next_due(now.time));
        match due.chain(events.peek().map(|event| event.time)).min() {
            Some(time) if time == now.time => now.number += 1,
            Some(time) if time <= settings.until => now = Round { time, number: 0 },
            _ => break None,
        }
        if now.number == settings.round_limit {
            break Some(Fault::RoundLimit(now.time));
        }
    };
    for (space, spec) in spaces.iter().zip(&network.spaces) {
        let layers = space.layers().into_iter();
        history.finals.extend(layers.map(|(layer, values)| ((spec.name.clone(), layer), values)));
        history.warnings += usize::from(space.warned);
        history.told.extend(space.told.values().cloned());
        history.evaluations += space.evaluations;
    }
    history
}
