//! What the protocols ask of a node.

use crate::{Rank, Stamp, Turn};
use serde::{Deserialize, Serialize};

/// One rank's part of a simulation.
///
/// # Steps and messages
///
/// A node takes *steps* at strictly increasing stamps. A step may send one batch of bytes to each
/// of its [`receivers`](Self::receivers). A batch sent at `s` is stamped `s.successor()`: delays
/// are pending events inside a node, never on the wire. The receiver takes a step at that stamp,
/// which consumes all the batches that bear it.
///
/// A step must be a function of the node's state and those batches alone, down to the bytes that it
/// sends, because steps are repeated after a rollback. It may meet batches that are later
/// cancelled, or lack some that are still on their way, and so reach a state that the true run
/// never does. It must then return, with a [`Fault`] if need be, and neither panic nor hang.
///
/// # Lookahead
///
/// From any state, if every batch that the node goes on to receive is stamped `s` or later, it must
/// send at no step before `min(earliest_send(), earliest_reply(s))`. Too early an answer costs
/// only speed. One that is too late ends the run with an error if a batch then arrives in the
/// committed past.
///
/// # History
///
/// A run starts and ends with no history. The node records how to undo its changes, those made by
/// [`receive`](Self::receive) included, from a [`save`](Self::save) until the next
/// [`discard_all`](Self::discard_all), and at no other time. Steps that are known to be safe are
/// not saved, so recording goes on and off many times in a run. Unless the run is
/// [`stoppable`](crate::Options::stoppable), `save` is never called under a conservative protocol,
/// nor on a node without senders.
pub trait Node {
    /// A save point: typically a place in the undo log, and a few counters.
    type Mark;

    /// The other ranks that may send to this node. It is read once, as a run starts.
    fn senders(&self) -> Vec<Rank>;

    /// The other ranks that this node may send to. Each must list it as a sender.
    fn receivers(&self) -> Vec<Rank>;

    /// The stamp of the next step if nothing arrives, or [`Stamp::NEVER`]. It should be cheap.
    fn next_step(&self) -> Stamp;

    /// A lower bound on the stamp of the next step that sends, if nothing arrives.
    ///
    /// It must cover sends that pending events may cause as well as those that they make.
    /// `next_step()` is always right, but then the conservative protocols synchronise at every step
    /// and Time Warp saves every step. It is asked after each send and each rollback, and otherwise
    /// about every 50 µs.
    fn earliest_send(&self) -> Stamp;

    /// A lower bound on the stamp of a step that sends because of a batch stamped `input`.
    ///
    /// It must not depend on the node's state, nor decrease as `input` grows. `input` is always
    /// right, and is never `NEVER`.
    fn earliest_reply(&self, input: Stamp) -> Stamp;

    /// Takes a batch for the step at `stamp`, which `next_step` must return from then on.
    ///
    /// Every earlier step has been taken. The batches of a step come in order of sender, right
    /// before it.
    fn receive(&mut self, stamp: Stamp, from: Rank, batch: &[u8]);

    /// Takes steps for as long as the turn allows, which is at least once:
    /// `while turn.begin(self.next_step()) { /* one step */ }`.
    ///
    /// # Errors
    ///
    /// A fault belongs to the step last begun, whose sends and output are dropped. The state may be
    /// left half changed: only the methods on history are called until a `restore` has undone it.
    fn advance(&mut self, turn: &mut Turn) -> Result<(), Fault>;

    /// Marks the present state, between two steps, and starts recording if it was off.
    fn save(&mut self) -> Self::Mark;

    /// Goes back to a mark. That mark stays valid, later ones are never used, and recording goes on.
    fn restore(&mut self, mark: &Self::Mark);

    /// Frees what only earlier marks need.
    fn discard_before(&mut self, mark: &Self::Mark);

    /// Frees all history and stops recording.
    fn discard_all(&mut self);

    /// The size of the history in bytes. It should be cheap.
    fn history_bytes(&self) -> usize;
}

/// Why a step cannot be taken. It ends the run only if the step commits.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fault {
    /// Among faults at one stamp the least key wins, then the least rank. A node gives its own
    /// least, by an order that does not depend on the partition.
    pub key: u128,
    /// What the user is told.
    pub message: String,
}
