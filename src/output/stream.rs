//! Formats and writes the history of a run on a thread of its own.
//!
//! The host appends records to a batch and hands over full ones. A fixed number of batches goes
//! round between the two threads, so a slow disk holds the run back and memory stays bounded.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use super::{Bookmark, OutputError, OutputFile};
use crate::model::{CellIndex, LinkPortId, PortId, SpaceId, Time, Value};

/// Enough that waking the writer costs little, and few enough that a batch stays in cache.
const BATCH_RECORDS: usize = 8192;
const BATCHES: usize = 8;

/// A value that appeared somewhere.
pub struct Record {
    /// When it appeared.
    pub time: Time,
    /// Where it appeared.
    pub place: Place,
    /// What appeared.
    pub value: Value,
}

/// Where a value can appear.
#[derive(Clone, Copy)]
pub enum Place {
    /// On a port of a cell.
    Cell(SpaceId, CellIndex, PortId),
    /// On an output port of `[top]`.
    Top(LinkPortId),
}

/// A file format for the history of a run.
pub trait Format: Send {
    /// What an empty history looks like.
    fn header(&self) -> &str {
        ""
    }

    /// Whether it has a place for the changes of cells, which cost the engine time to gather.
    fn has_cells(&self) -> bool {
        true
    }

    /// Appends the records that the format has a place for.
    fn append(&mut self, records: &[Record], text: &mut Vec<u8>);

    /// What it must remember at a checkpoint, between two times.
    fn memo(&self) -> Vec<u8> {
        Vec::new()
    }

    /// Takes up its memo, or says why it cannot go on with that file.
    fn go_on(&mut self, _memo: &[u8]) -> Result<(), &'static str> {
        Ok(())
    }
}

/// A file, and the format that it gets.
pub struct Sink {
    /// What a checkpoint calls the format.
    pub kind: &'static str,
    pub format: Box<dyn Format>,
    pub file: OutputFile,
    /// Whether it gets the outputs of `[top]`.
    pub has_top: bool,
}

/// What the host asks of the writer thread.
enum WriterCommand {
    Write(Vec<Record>),
    Bookmark(SyncSender<Vec<Bookmark>>),
}

/// The host's end of the writer thread.
pub struct Stream {
    batch: Vec<Record>,
    full: Option<SyncSender<WriterCommand>>,
    empty: Receiver<Vec<Record>>,
    writer: Option<JoinHandle<Result<Vec<OutputFile>, OutputError>>>,
}

impl Stream {
    /// Starts the thread.
    pub fn start(sinks: Vec<Sink>) -> std::io::Result<Stream> {
        let (full, to_write) = sync_channel(BATCHES);
        let (written, empty) = sync_channel(BATCHES);
        for _ in 1..BATCHES {
            written.send(Vec::new()).expect("the receiver is at hand");
        }
        let thread = thread::Builder::new().name("mads-writer".into());
        let writer = thread.spawn(move || write_batches(sinks, &to_write, &written))?;
        Ok(Stream { batch: Vec::new(), full: Some(full), empty, writer: Some(writer) })
    }

    /// Adds a record for each item to the history.
    #[inline]
    pub fn extend<T>(&mut self, mut items: &[T], record: impl Fn(&T) -> Record) {
        while !items.is_empty() {
            let (fitting, rest) = items.split_at(items.len().min(BATCH_RECORDS - self.batch.len()));
            // This builds each record in place. A copy would wait for the writer's cache.
            self.batch.extend(fitting.iter().map(&record));
            if self.batch.len() == BATCH_RECORDS {
                self.hand_over();
            }
            items = rest;
        }
    }

    /// Whether a write has failed, so that the run may as well end. [`Stream::close`] says why.
    #[inline]
    pub fn has_failed(&self) -> bool {
        self.full.is_none()
    }

    /// Syncs all that was pushed, and says how far each file has come. `None` if a write failed.
    pub fn bookmarks(&mut self) -> Option<Vec<Bookmark>> {
        self.hand_over();
        let (reply, answer) = sync_channel(1);
        let sent = self.full.as_ref()?.send(WriterCommand::Bookmark(reply)).ok();
        let bookmarks = sent.and_then(|()| answer.recv().ok());
        self.full.take_if(|_| bookmarks.is_none());
        bookmarks
    }

    /// Writes what is left, and returns the files, which the caller finishes.
    pub fn close(mut self) -> Result<Vec<OutputFile>, OutputError> {
        self.hand_over();
        self.full = None;
        let writer = self.writer.take().expect("only `close` and `drop` take the writer");
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    #[cold]
    fn hand_over(&mut self) {
        let batch = std::mem::take(&mut self.batch);
        let sent = self.full.as_ref().and_then(|full| full.send(WriterCommand::Write(batch)).ok());
        match sent.and_then(|()| self.empty.recv().ok()) {
            Some(next) => self.batch = next,
            None => self.full = None,
        }
    }
}

impl Drop for Stream {
    /// Waits for the thread, so that its unfinished files are removed before the process ends.
    fn drop(&mut self) {
        self.full = None;
        drop(self.writer.take().map(JoinHandle::join));
    }
}

fn write_batches(
    mut sinks: Vec<Sink>,
    to_write: &Receiver<WriterCommand>,
    written: &SyncSender<Vec<Record>>,
) -> Result<Vec<OutputFile>, OutputError> {
    for Sink { format, file, .. } in sinks.iter_mut().filter(|sink| !sink.file.is_continued()) {
        file.write(format.header().as_bytes())?;
    }
    let mut text = Vec::new();
    for command in to_write {
        let mut batch = match command {
            WriterCommand::Write(batch) => batch,
            WriterCommand::Bookmark(reply) => {
                let bookmark = |sink: &mut Sink| sink.file.bookmark(sink.kind, sink.format.memo());
                let bookmarks = sinks.iter_mut().filter_map(|sink| bookmark(sink).transpose());
                reply.send(bookmarks.collect::<Result<_, _>>()?).expect("the host waits for it");
                continue;
            }
        };
        for Sink { format, file, has_top, .. } in &mut sinks {
            text.clear();
            if *has_top {
                format.append(&batch, &mut text);
            } else {
                let of_cells = batch.split(|record| matches!(record.place, Place::Top(_)));
                of_cells.for_each(|records| format.append(records, &mut text));
            }
            file.write(&text)?;
        }
        batch.clear();
        written.send(batch).expect("the host waits for this thread before it lets go");
    }
    Ok(sinks.into_iter().map(|sink| sink.file).collect())
}
