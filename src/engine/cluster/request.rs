//! What the first node asks of all between runs, and what they answer.

use serde::{Deserialize, Serialize};

use super::balance::Deal;
use super::member::Member;
use super::{append, encode, record, take};
use crate::engine::command::NodeCommand;
use crate::engine::node_coordinator::NodeCoordinator;
use crate::engine::schedule::Due;
use crate::engine::space::{LayerId, Occurrence};
use crate::error::Error;
use crate::model::{
    AtomicId, CellIndex, DerivedId, PortId, Probe, SpaceId, Time, Value, VariableId,
};

/// No cell reads as this NaN, so it marks the cells of other nodes.
const ABSENT: u64 = u64::MAX;

#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    /// Every node answers with its report, unless a node failed.
    Run {
        options: hybrid::Options,
        watched: Vec<bool>,
    },
    Inject {
        time: Time,
        port: u32,
        value: Value,
    },
    Query(Query),
    /// Every node answers with its readings, or with why it has none.
    Probe(Vec<Probe>, Time),
    Command(NodeCommand),
    /// Every node hands over its pieces, and then answers with no bytes.
    Save,
    /// Every node answers with its report.
    Report,
    /// Every node answers with where its work is.
    Activity,
    /// Every node takes its new part of some spaces, at a time, and answers with its report.
    Migrate(Vec<Deal>, Time),
    Leave,
}

/// A request that changes nothing. A node that holds none of it answers with no bytes.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Query {
    /// What the cells show, as the record of a round.
    Ports {
        space: u32,
        cells: std::ops::Range<u64>,
    },
    /// For [`fill`].
    Numbers {
        space: u32,
        layer: Layer,
        cells: std::ops::Range<u64>,
    },
    Cell {
        space: u32,
        layer: Layer,
        cell: u64,
    },
    /// The encoded state, or why it cannot be encoded.
    Atomic(u32),
    /// What the passing of time alone would change first.
    MissedChange {
        last: Time,
        until: Time,
    },
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Layer {
    Port(u32),
    Variable(u32),
    Derived(u32, Time),
}

impl From<LayerId> for Layer {
    fn from(layer: LayerId) -> Layer {
        match layer {
            LayerId::Port(port) => Layer::Port(port.0),
            LayerId::Variable(variable) => Layer::Variable(variable.0),
            LayerId::Derived(id, time) => Layer::Derived(id.0, time),
        }
    }
}

impl From<Layer> for LayerId {
    fn from(layer: Layer) -> LayerId {
        match layer {
            Layer::Port(port) => LayerId::Port(PortId(port)),
            Layer::Variable(variable) => LayerId::Variable(VariableId(variable)),
            Layer::Derived(id, time) => LayerId::Derived(DerivedId(id), time),
        }
    }
}

/// What one node holds, and what it has done so far.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeReport {
    /// Its cells, over all spaces.
    pub cells: u64,
    /// Its atomics.
    pub atomics: usize,
    /// The threads that compute on it.
    pub threads: usize,
    /// The protocol's counts. Its events are the transitions of cells and atomics.
    pub protocol: hybrid::Statistics,
    /// How often cells were dealt anew.
    pub moves: u64,
    /// The cells that it got from other nodes then.
    pub cells_taken_over: u64,
    /// Which ways its engine took.
    pub execution: crate::engine::Execution,
    pub(super) counts: [u64; 7],
    pub(super) next: Due,
    pub(super) warnings: Vec<(Occurrence, String)>,
}

impl Query {
    pub fn answer(&self, node: &NodeCoordinator, member: &Member) -> Vec<u8> {
        let (mut answer, spaces) = (Vec::new(), &node.flat.spaces);
        match *self {
            Query::Ports { space: id, ref cells } => {
                if let Some(space) = spaces.get(SpaceId(id)) {
                    space.list(cells.clone(), &mut |all| {
                        record::write_changes(&mut answer, SpaceId(id), all)
                    });
                }
            }
            Query::Numbers { space, layer, ref cells } => {
                if let Some(space) = spaces.get(SpaceId(space)) {
                    let mut numbers =
                        vec![f64::from_bits(ABSENT); (cells.end - cells.start) as usize];
                    space.read(layer.into(), CellIndex(cells.start), &mut numbers);
                    write_runs(&mut answer, &numbers);
                }
            }
            Query::Cell { space, layer, cell } => {
                let value = spaces
                    .get(SpaceId(space))
                    .map(|space| space.value(layer.into(), CellIndex(cell)));
                answer = encode(&value.unwrap_or_default());
            }
            Query::Atomic(id) if member.holds(AtomicId(id)) => {
                let state = node.flat.atomics.simulator(AtomicId(id)).encode();
                answer = encode(&state.map_err(|failure| failure.to_string()));
            }
            Query::Atomic(_) => {}
            Query::MissedChange { last, until } => {
                answer = encode(&node.flat.first_missed_change(last, until))
            }
        }
        answer
    }
}

/// Each run of this node's cells as its start, its length and its numbers.
fn write_runs(answer: &mut Vec<u8>, numbers: &[f64]) {
    let (is_absent, mut start) = (|number: &f64| number.to_bits() == ABSENT, 0);
    for run in numbers.chunk_by(|a, b| is_absent(a) == is_absent(b)) {
        if !is_absent(&run[0]) {
            append(answer, &(start, run.len()));
            answer.extend(run.iter().flat_map(|number| number.to_le_bytes()));
        }
        start += run.len();
    }
}

/// Puts one node's answer to [`Query::Numbers`] in its places.
pub(super) fn fill(numbers: &mut [f64], mut answer: &[u8]) -> Result<(), Error> {
    while !answer.is_empty() {
        let (start, length): (usize, usize) = take(&mut answer)?;
        let (words, _) =
            answer.split_off(..length * size_of::<f64>()).unwrap_or_default().as_chunks();
        numbers[start..]
            .iter_mut()
            .zip(words)
            .for_each(|(to, &word)| *to = f64::from_le_bytes(word));
    }
    Ok(())
}
