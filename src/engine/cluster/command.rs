//! Commands and saving, on all nodes at once.

use hybrid::Cluster;
use serde::{Deserialize, Serialize};

use super::fault::failed;
use super::member::Member;
use super::request::Request;
use super::{Leader, decode, encode};
use crate::engine::command::NodeCommand;
use crate::engine::node_coordinator::NodeCoordinator;
use crate::engine::saving::{PieceSink, RestoreError};
use crate::engine::{Firing, Piece};
use crate::error::Error;
use crate::model::{CellIndex, Round, Time};

/// How a command went on one node.
#[derive(Serialize, Deserialize)]
enum Reply {
    Done(Vec<SentFiring>),
    Damaged(String),
    Failed(String),
}

#[derive(Serialize, Deserialize)]
struct SentFiring {
    round: (Time, u32),
    space: usize,
    cell: u64,
    rule: Option<usize>,
    text: String,
}

impl From<Firing> for SentFiring {
    fn from(Firing { round, space, cell, rule, text }: Firing) -> SentFiring {
        SentFiring { round: (round.time, round.number), space, cell: cell.0, rule, text }
    }
}

impl SentFiring {
    fn received(self) -> Firing {
        let SentFiring { round: (time, number), space, cell, rule, text } = self;
        Firing { round: Round { time, number }, space, cell: CellIndex(cell), rule, text }
    }
}

impl Member {
    /// The answer to [`Request::Command`].
    pub fn perform(&self, node: &mut NodeCoordinator, command: &NodeCommand) -> Vec<u8> {
        encode(&match node.perform(command, |id| self.holds(id)) {
            Ok(firings) => Reply::Done(firings.into_iter().map(SentFiring::from).collect()),
            Err(RestoreError::Damaged(how)) => Reply::Damaged(how),
            Err(RestoreError::Failed(error)) => Reply::Failed(error.to_string()),
        })
    }

    /// Gives `sink`, on the first node, the pieces of each node in turn. An error that is not the
    /// cluster's leaves the nodes in step, so that the run can go on.
    pub fn save(
        &self,
        cluster: &mut Cluster,
        node: &NodeCoordinator,
        sink: PieceSink,
    ) -> Result<(), Error> {
        let pieces =
            node.pieces(|id| self.holds(id)).map(|it| it.map_err(|error| error.to_string()));
        let mut pass_on = |chunk: &[u8]| {
            sink(
                decode::<Result<Piece, String>>(chunk)?
                    .map_err(|message| Error::Node { message })?,
            )
        };
        let mut saved = Ok(());
        let consume = |_, chunk: &[u8]| {
            if saved.is_ok() {
                saved = pass_on(chunk);
            }
            Ok(())
        };
        cluster.gather_chunks(pieces.map(|piece| encode(&piece)), consume).map_err(failed)?;
        saved
    }
}

impl Leader {
    pub(in crate::engine) fn perform(
        &mut self,
        node: &mut NodeCoordinator,
        command: &NodeCommand,
    ) -> Result<Vec<Firing>, RestoreError> {
        let mut firings = Vec::new();
        for reply in self.request(&Request::Command(command.clone()), |_, member| {
            member.perform(node, command)
        })? {
            match decode(&reply)? {
                Reply::Done(sent) => firings.extend(sent.into_iter().map(SentFiring::received)),
                Reply::Damaged(how) => return Err(RestoreError::Damaged(how)),
                Reply::Failed(message) => return Err(Error::Node { message }.into()),
            }
        }
        if matches!(command, NodeCommand::EndRestore | NodeCommand::InheritWarnings(_)) {
            self.renew_reports(node)?;
        }
        Ok(firings)
    }

    pub(in crate::engine) fn save(
        &self,
        node: &NodeCoordinator,
        sink: PieceSink,
    ) -> Result<(), Error> {
        let mut saved = Ok(());
        self.request(&Request::Save, |cluster, member| {
            saved = member.save(cluster, node, sink);
            Vec::new()
        })?;
        saved
    }
}
