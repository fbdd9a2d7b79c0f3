//! The checkpoints of one run, and the timer that says when the next is due.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use crate::cli::fault::{Fault, no_thread};
use crate::output::{Bookmark, OutputFile, OutputFiles};
use crate::{Failure, Simulation};

pub struct Checkpoints {
    path: PathBuf,
    /// Opened before the run, like any other output.
    first: Option<OutputFile>,
    /// A flag costs the run less than reading the clock. It guards no data, so it is `Relaxed`.
    alarm: Arc<AtomicBool>,
    /// Starts the next interval, so that a run advances however long a checkpoint takes. The
    /// timer's thread ends when this is dropped.
    rewind: Sender<()>,
}

impl Checkpoints {
    pub fn open(
        path: &Path,
        every: Option<Duration>,
        files: &mut OutputFiles,
    ) -> Result<Checkpoints, Fault> {
        let (first, alarm) = (files.create(path)?, Arc::new(AtomicBool::new(false)));
        let (rewind, rewound) = channel();
        if let Some(every) = every {
            if !first.is_replaced() {
                return Err(Fault::Usage(
                    "--checkpoint-every needs a regular file to replace".into(),
                ));
            }
            let alarm = alarm.clone();
            let timer = move || {
                while rewound.recv_timeout(every) == Err(RecvTimeoutError::Timeout) {
                    alarm.store(true, Relaxed);
                    // Should the run have ended, so does the loop.
                    let _ = rewound.recv();
                }
            };
            thread::Builder::new().name("mads-timer".into()).spawn(timer).map_err(no_thread)?;
        }
        Ok(Checkpoints { path: path.to_owned(), first: Some(first), alarm, rewind })
    }

    /// Set while one is due.
    pub fn alarm(&self) -> Arc<AtomicBool> {
        self.alarm.clone()
    }

    #[inline]
    pub fn is_due(&self) -> bool {
        self.alarm.load(Relaxed)
    }

    pub fn save(
        &mut self,
        simulation: &Simulation,
        bookmarks: &mut dyn FnMut() -> Result<Vec<Bookmark>, Failure>,
    ) -> Result<&Path, Failure> {
        let saved = bookmarks().and_then(|bookmarks| {
            let again = || OutputFiles::new([]).create(&self.path);
            let file = self.first.take().map_or_else(again, Ok)?;
            Ok(simulation.checkpoint_to(file, bookmarks)?)
        });
        self.alarm.store(false, Relaxed);
        // Without an interval there is no timer to tell.
        let _ = self.rewind.send(());
        saved.map(|()| self.path.as_path())
    }
}
