//! Turns what a run does into the records of traces and logs.

use std::collections::HashMap;

use super::stream::{Place, Record, Sink, Stream};
use super::watch::CellFilter;
use super::{Bookmark, OutputError, OutputFile, Watch};
use crate::model::{LinkPortId, Model, SpaceInfo, Time, Value};
use crate::{CellChange, Failure};

/// Passes the watched changes and the outputs of `[top]` to the writer thread.
pub struct Recorder {
    stream: Stream,
    /// For each space, the cells whose changes some file takes.
    filters: Vec<CellFilter>,
    top_ports: HashMap<String, LinkPortId>,
}

impl Recorder {
    /// Starts the writer thread.
    pub fn start(model: &Model, sinks: Vec<Sink>, watch: &Watch) -> std::io::Result<Recorder> {
        let (network, has_cells) = (model.network(), sinks.iter().any(|it| it.format.has_cells()));
        let named = |&port: &LinkPortId| (network.port_names[port.index()].clone(), port);
        let filter = |space: SpaceInfo| {
            let boxes = if has_cells { watch.boxes(space) } else { &[] };
            CellFilter::new(&network.spaces[space.index()].shape, boxes)
        };
        Ok(Recorder {
            filters: model.spaces().map(filter).collect(),
            top_ports: network.outputs.iter().map(named).collect(),
            stream: Stream::start(sinks)?,
        })
    }

    /// Whether it wants the changes of a space.
    #[inline]
    pub fn watches(&self, space: SpaceInfo<'_>) -> bool {
        !matches!(self.filters[space.index()], CellFilter::None)
    }

    /// Records those of the changes that are watched.
    #[inline]
    pub fn record_changes(&mut self, time: Time, space: SpaceInfo<'_>, changes: &[CellChange]) {
        let record = |change: &CellChange| Record {
            time,
            place: Place::Cell(space.id(), change.cell, change.port),
            value: change.value.clone(),
        };
        match &self.filters[space.index()] {
            CellFilter::None => {}
            CellFilter::All => self.stream.extend(changes, record),
            CellFilter::Some(cells) => {
                let watched = changes.split(|change| !cells.contains(change.cell));
                watched.for_each(|changes| self.stream.extend(changes, record));
            }
        }
    }

    /// Records an output of `[top]`.
    pub fn record_output(&mut self, time: Time, port: &str, value: &Value) {
        let place = Place::Top(self.top_ports[port]);
        self.stream.extend(&[value], |&value| Record { time, place, value: value.clone() });
    }

    /// Whether a write has failed. [`Recorder::close`] says why.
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
