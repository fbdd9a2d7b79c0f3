//! The observer that feeds traces and logs.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::stream::{Place, Record, Sink, Stream};
use super::{OutputError, OutputFile};
use crate::model::{LinkPortId, Network, Round, SpaceInfo, Time, Value};
use crate::{CellChange, Failure, Observer};

/// Passes what a run does to the writer thread. It ends the run when a write fails.
pub struct History {
    stream: Stream,
    has_cells: bool,
    top_ports: HashMap<String, LinkPortId>,
}

impl History {
    /// Starts the writer thread.
    pub fn start(network: &Network, sinks: Vec<Sink>) -> std::io::Result<History> {
        let named = |&port: &LinkPortId| (network.port_names[port.index()].clone(), port);
        Ok(History {
            has_cells: sinks.iter().any(|(format, _)| format.has_cells()),
            top_ports: network.outputs.iter().map(named).collect(),
            stream: Stream::start(sinks)?,
        })
    }

    /// Writes what is left, and returns the files, which the caller finishes.
    pub fn close(self) -> Result<Vec<OutputFile>, OutputError> {
        self.stream.close()
    }
}

impl Observer for History {
    fn watches(&self, _: SpaceInfo<'_>) -> bool {
        self.has_cells
    }

    fn cells_changed(
        &mut self,
        round: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        for change in changes {
            let place = Place::Cell(space.id(), change.cell, change.port);
            self.stream.push(Record { time: round.time, place, value: change.value.clone() });
        }
        Ok(())
    }

    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        let place = Place::Top(self.top_ports[port]);
        self.stream.push(Record { time: round.time, place, value: value.clone() });
        Ok(())
    }

    fn time_finished(&mut self, _: Time) -> Result<ControlFlow<()>, Failure> {
        Ok(if self.stream.has_failed() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    }
}
