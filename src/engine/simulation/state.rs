//! The whole state of a simulation, out and in, for checkpoints.

use super::Simulation;
use crate::engine::command::NodeCommand;
use crate::engine::saving::{PieceSink, PieceSource, Progress, RestoreError};
use crate::engine::space::{Occurrence, Space, first_warnings};
use crate::engine::{Firing, Options};
use crate::error::Error;

impl Simulation {
    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    /// Fails if an error left the run within a round.
    pub(crate) fn progress(&self) -> Result<Progress, Error> {
        if self.halted {
            return Err(Error::Halted);
        }
        let (time, counts) = (self.node.clock.time.time(), self.statistics().counts());
        Ok(Progress { time, counts, events: self.node.waiting_events() })
    }

    pub(super) fn space_warnings(&self) -> Vec<(Occurrence, String)> {
        match &self.leader {
            Some(leader) => leader.warnings(),
            None => first_warnings(self.node.flat.spaces.all().flat_map(Space::warnings)),
        }
    }

    /// Where each `warn` first held.
    pub(crate) fn warned(&self) -> Vec<Occurrence> {
        self.space_warnings().into_iter().map(|it| it.0).filter(|it| it.warning.is_some()).collect()
    }

    /// Takes over [`Simulation::warned`] of a saved run. Those that its model lacks are left out.
    pub(crate) fn inherit_warnings(
        &mut self,
        mut warned: Vec<Occurrence>,
    ) -> Result<(), RestoreError> {
        let spaces = &self.model().network().spaces;
        warned.retain(|it| {
            spaces.get(it.space as usize).is_some_and(|space| {
                it.cell < space.shape.cell_count()
                    && it.warning.is_some_and(|id| (id as usize) < space.warnings.len())
            })
        });
        self.perform(&NodeCommand::InheritWarnings(warned)).map(drop)
    }

    /// Before the first round there are no pieces.
    pub(crate) fn save(&self, sink: PieceSink) -> Result<(), Error> {
        match &self.leader {
            _ if self.node.clock.rounds == 0 => Ok(()),
            Some(leader) => leader.save(&self.node, sink),
            None => self.node.pieces(|_| true).try_for_each(|piece| sink(piece?)),
        }
    }

    /// Makes a simulation that has not run go on from a saved one. After an error it is of no use.
    pub(crate) fn restore(
        &mut self,
        progress: &Progress,
        next: PieceSource,
    ) -> Result<(), RestoreError> {
        self.perform(&NodeCommand::BeginRestore(progress.clone()))?;
        while let Some(piece) = next()? {
            self.perform(&NodeCommand::Restore(piece))?;
        }
        self.inherited = progress.counts;
        // The clock goes on counting the rounds.
        self.inherited[0] = 0;
        self.perform(&NodeCommand::EndRestore).map(drop)
    }

    /// On every node.
    pub(super) fn perform(&mut self, command: &NodeCommand) -> Result<Vec<Firing>, RestoreError> {
        match &mut self.leader {
            Some(leader) => leader.perform(&mut self.node, command),
            None => self.node.perform(command, |_| true),
        }
    }
}
