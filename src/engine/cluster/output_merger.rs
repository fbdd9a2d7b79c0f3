//! On the first node: from the committed output of all nodes to the calls of the observer.

use std::time::Instant;

use hybrid::{Ending, Outcome, Rank, Stamp};

use super::process::round_of;
use super::{fault, record};
use crate::engine::committer::{Clock, Committer};
use crate::engine::schedule::Due;
use crate::engine::{Observer, Stop};
use crate::error::Error;
use crate::model::Model;

pub(super) struct OutputMerger<'a> {
    model: &'a Model,
    /// After an error of its observer the nodes are brought to a halt, so that they can still be read.
    committer: Committer<'a>,
    /// When the nodes should pause, if at all.
    pub pause_at: Option<Instant>,
}

impl<'a> OutputMerger<'a> {
    pub fn new(model: &'a Model, clock: &'a mut Clock, observer: &'a mut dyn Observer) -> Self {
        OutputMerger { model, committer: Committer::new(clock, observer), pause_at: None }
    }

    /// Says that no round is left before a stamp.
    #[inline]
    fn reach(&mut self, stamp: Stamp) {
        self.committer.finish_before(Due::from_micros(stamp.ticks));
    }

    /// Why the run ended; `None` if it only paused.
    pub fn finish(mut self, ended: Result<Outcome, hybrid::Error>) -> Result<Option<Stop>, Error> {
        match ended {
            Ok(_) => self.reach(Stamp::NEVER),
            Err(hybrid::Error::Fault { stamp, .. }) => self.reach(stamp),
            Err(hybrid::Error::Failed { .. }) => {}
        }
        match (self.committer.error, ended) {
            (Some(error), _) => Err(error),
            (None, Err(hybrid::Error::Fault { stamp, fault, .. })) => {
                Err(fault::into_error(self.model, stamp, fault))
            }
            (None, Err(failure)) => Err(fault::failed(failure)),
            (None, Ok(_)) if self.committer.was_stopped => Ok(Some(Stop::Observer)),
            (None, Ok(Outcome { ending: Ending::Quiet, .. })) => Ok(Some(Stop::Idle)),
            (None, Ok(Outcome { ending: Ending::Bound, .. })) => Ok(Some(Stop::Until)),
            (None, Ok(_)) => Ok(None),
        }
    }
}

impl hybrid::Observer for OutputMerger<'_> {
    fn output(&mut self, stamp: Stamp, parts: &[(Rank, &[u8])]) -> Result<(), String> {
        self.reach(stamp);
        let (committer, round) = (&mut self.committer, round_of(stamp));
        if committer.error.is_none() {
            committer.begin(round);
            let records = parts.iter().map(|part| part.1);
            committer.error = record::tell(self.model, round, records, committer.observer).err();
        }
        Ok(())
    }

    fn stops_after(&mut self, ticks: u64) -> bool {
        self.reach(Stamp::after(ticks));
        self.committer.must_end()
    }

    fn progress(&mut self, committed: Stamp) {
        self.reach(committed);
    }

    fn wants_pause(&mut self) -> bool {
        self.committer.must_end() || self.pause_at.is_some_and(|instant| Instant::now() >= instant)
    }
}
