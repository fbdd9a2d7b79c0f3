//! What a node tells the first node of each round, and the merging of those records.

use serde::{Deserialize, Serialize};

use super::{append, take};
use crate::engine::{CellChange, Observer};
use crate::error::{Error, Failure};
use crate::model::{CellIndex, LinkPortId, Model, PortId, Round, SpaceId, SpaceInfo, Value};

/// The observer gets changes so many at a time.
const CHUNK: usize = 1 << 12;

/// The entries of a record are ordered by their source. A cell or an atomic is on one node only, so the records
/// of two nodes never have a source in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Source {
    /// Nothing to tell, but that the round took place.
    Round,
    Change {
        space: u32,
        cell: u64,
    },
    /// An output of `[top]`. Those that come straight from its inputs have no component.
    Output {
        component: Option<u32>,
        cell: u64,
    },
}

/// The whole record of a round with nothing to tell.
pub(super) const EMPTY_ROUND: &[u8] = &[0];

/// A record as it is sent, which is never empty.
#[inline]
pub(super) fn or_empty_round(record: &[u8]) -> &[u8] {
    if record.is_empty() { EMPTY_ROUND } else { record }
}

pub(super) fn write(record: &mut Vec<u8>, source: Source, port: u32, value: &Value) {
    append(record, &(source, port, value));
}

pub(super) fn write_changes(record: &mut Vec<u8>, space: SpaceId, changes: &[CellChange]) {
    for CellChange { cell, port, value } in changes {
        write(record, Source::Change { space: space.0, cell: cell.0 }, port.0, value);
    }
}

/// Writes the changes of the watched spaces to a record.
pub(super) struct Recorder<'a> {
    pub record: &'a mut Vec<u8>,
    pub watched: &'a [bool],
}

impl Observer for Recorder<'_> {
    #[inline]
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.watched.get(space.index()) == Some(&true)
    }

    fn cells_changed(
        &mut self,
        _: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        write_changes(self.record, space.id(), changes);
        Ok(())
    }
}

struct Reader<'a> {
    source: Source,
    rest: &'a [u8],
}

/// Tells the observer the records of one round, in the order of a single node.
pub(super) fn tell<'a>(
    model: &Model,
    round: Round,
    records: impl Iterator<Item = &'a [u8]>,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut readers = Vec::new();
    for mut rest in records.filter(|&record| !record.is_empty() && record != EMPTY_ROUND) {
        readers.push(Reader { source: take(&mut rest)?, rest });
    }
    if readers.is_empty() {
        return Ok(());
    }
    let (mut changes, mut changed) = (Vec::new(), SpaceId(0));
    let flush = |changes: &mut Vec<CellChange>, space, observer: &mut dyn Observer| {
        if !changes.is_empty() {
            observer
                .cells_changed(round, SpaceInfo::new(model, space), changes)
                .map_err(Error::Observer)?;
            changes.clear();
        }
        Ok::<(), Error>(())
    };
    loop {
        // The reader that is furthest behind goes last, and on until it passes the next.
        readers.sort_by_key(|reader| std::cmp::Reverse(reader.source));
        let Some(Reader { mut source, mut rest }) = readers.pop() else {
            return flush(&mut changes, changed, observer);
        };
        let bound = readers.last().map(|next| next.source);
        loop {
            let (port, value) = take(&mut rest)?;
            if let Source::Change { space, cell } = source {
                if space != changed.0 || changes.len() >= CHUNK {
                    flush(&mut changes, std::mem::replace(&mut changed, SpaceId(space)), observer)?;
                }
                changes.push(CellChange { cell: CellIndex(cell), port: PortId(port), value });
            } else {
                flush(&mut changes, changed, observer)?;
                let name = &model.network().port_names[LinkPortId(port).index()];
                observer.output(round, name, &value).map_err(Error::Observer)?;
            }
            if rest.is_empty() {
                break;
            }
            source = take(&mut rest)?;
            if bound.is_some_and(|bound| source > bound) {
                readers.push(Reader { source, rest });
                break;
            }
        }
    }
}
