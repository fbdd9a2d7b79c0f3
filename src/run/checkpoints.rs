//! The checkpoints of one run, and the timer that says when the next is due.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread;

use super::no_thread;
use super::settings::Settings;
use crate::output::{Bookmark, OutputFile, OutputFiles};
use crate::{Error, Failure};

pub(super) struct Checkpoints {
    path: PathBuf,
    /// The first checkpoint's file, which is opened before the run like any other output.
    first: Option<OutputFile>,
    /// A flag costs the run less than reading the clock. It guards no data, so it is `Relaxed`.
    is_due: Arc<AtomicBool>,
    /// Starts the next interval, so that a run advances however long a checkpoint takes. The
    /// timer's thread ends when this is dropped.
    restart_timer: Sender<()>,
}

impl Checkpoints {
    /// `None` if the settings ask for none.
    pub fn open(settings: &Settings, files: &mut OutputFiles) -> Result<Option<Self>, Error> {
        let Some(path) = settings.checkpoint.clone() else { return Ok(None) };
        let (first, is_due) = (files.create(&path)?, Arc::new(AtomicBool::new(false)));
        let (restart_timer, restarts) = channel();
        if let Some(every) = settings.checkpoint_every {
            if !first.is_replaced() {
                return Err(Error::argument("--checkpoint-every needs a regular file to replace"));
            }
            let is_due = is_due.clone();
            let timer = move || {
                while restarts.recv_timeout(every) == Err(RecvTimeoutError::Timeout) {
                    is_due.store(true, Relaxed);
                    // Should the run have ended, so does the loop.
                    let _ = restarts.recv();
                }
            };
            thread::Builder::new().name("mads-timer".into()).spawn(timer).map_err(no_thread)?;
        }
        Ok(Some(Checkpoints { path, first: Some(first), is_due, restart_timer }))
    }

    /// The flag that is set while a checkpoint is due.
    pub fn due_flag(&self) -> Arc<AtomicBool> {
        self.is_due.clone()
    }

    pub fn is_due(&self) -> bool {
        self.is_due.load(Relaxed)
    }

    /// Has `write` save the run, if its other outputs are safe on the disk, and gives the file's name.
    pub fn save(
        &mut self,
        bookmarks: Result<Vec<Bookmark>, Failure>,
        write: impl FnOnce(OutputFile, Vec<Bookmark>) -> Result<(), Error>,
    ) -> Result<PathBuf, Error> {
        let saved = bookmarks.and_then(|bookmarks| {
            let again = || OutputFiles::new([]).create(&self.path);
            let file = self.first.take().map_or_else(again, Ok)?;
            Ok(write(file, bookmarks)?)
        });
        self.is_due.store(false, Relaxed);
        // Without an interval there is no timer to tell.
        let _ = self.restart_timer.send(());
        let path = self.path.clone();
        match saved {
            Ok(()) => Ok(path),
            Err(cause) => Err(Error::Checkpoint { path, message: cause.to_string() }),
        }
    }
}
