//! The observer that feeds traces and logs.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::stream::{Place, Record, Sink, Stream};
use super::{Bookmark, OutputError, OutputFile, Watch};
use crate::model::{LinkPortId, Network, Round, SpaceInfo, Time, Value};
use crate::{CellChange, Failure, Observer};

/// Passes what a run does to the writer thread. It ends the run when a write fails.
pub struct History {
    stream: Stream,
    has_cells: bool,
    watch: Watch,
    top_ports: HashMap<String, LinkPortId>,
}

impl History {
    /// Starts the writer thread.
    pub fn start(network: &Network, sinks: Vec<Sink>, watch: Watch) -> std::io::Result<History> {
        let named = |&port: &LinkPortId| (network.port_names[port.index()].clone(), port);
        Ok(History {
            has_cells: sinks.iter().any(|sink| sink.format.has_cells()),
            watch,
            top_ports: network.outputs.iter().map(named).collect(),
            stream: Stream::start(sinks)?,
        })
    }

    /// Whether a write has failed. [`History::close`] says why.
    #[inline]
    pub fn has_failed(&self) -> bool {
        self.stream.has_failed()
    }

    /// Syncs the files, and says how far each has come.
    pub fn bookmarks(&mut self) -> Result<Vec<Bookmark>, Failure> {
        let failed = "no checkpoint is saved, since a trace or a log could not be written";
        self.stream.bookmarks().ok_or(failed.into())
    }

    /// Writes what is left, and returns the files, which the caller finishes.
    pub fn close(self) -> Result<Vec<OutputFile>, OutputError> {
        self.stream.close()
    }
}

impl Observer for History {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.has_cells && !self.watch.boxes(space).is_empty()
    }

    fn cells_changed(
        &mut self,
        round: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        let record = |change: &CellChange| Record {
            time: round.time,
            place: Place::Cell(space.id(), change.cell, change.port),
            value: change.value.clone(),
        };
        if self.watch.covers(space) {
            self.stream.extend(changes, record);
        } else {
            let watched = changes.split(|change| !self.watch.has(space, change.cell));
            watched.for_each(|changes| self.stream.extend(changes, record));
        }
        Ok(())
    }

    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        let place = Place::Top(self.top_ports[port]);
        self.stream.extend(&[value], |&value| Record {
            time: round.time,
            place,
            value: value.clone(),
        });
        Ok(())
    }

    fn time_finished(&mut self, _: Time) -> Result<ControlFlow<()>, Failure> {
        Ok(if self.stream.has_failed() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    }

    fn stops_exactly(&self) -> bool {
        false
    }
}
