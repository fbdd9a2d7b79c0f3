//! Puts the committed output of all ranks in one order.

use crate::records::Records;
use crate::{Observer, Rank, Stamp};
use std::collections::VecDeque;

pub(super) struct Merge {
    /// For each rank, its batches of records, each with the number already released.
    queues: Vec<VecDeque<(Records, usize)>>,
    stoppable: bool,
    /// The time of the last output, until the observer has been asked whether to stop after it.
    open_time: Option<u64>,
}

impl Merge {
    pub fn new(size: usize, stoppable: bool) -> Self {
        Self { queues: (0..size).map(|_| VecDeque::new()).collect(), stoppable, open_time: None }
    }

    pub fn add(&mut self, from: Rank, records: Records) {
        if records.len() > 0 {
            self.queues[from.index()].push_back((records, 0));
        }
    }

    /// Gives the observer all output before `bound`, or up to the time returned, at which it stops.
    pub fn release(
        &mut self,
        bound: Stamp,
        observer: &mut dyn Observer,
    ) -> Result<Option<u64>, String> {
        let mut due = Vec::new();
        for (rank, queue) in Rank::all(self.queues.len()).zip(&self.queues) {
            for (records, released) in queue {
                let early = records.iter(*released..records.count_before(bound));
                due.extend(early.map(|(stamp, bytes)| (stamp, (rank, bytes))));
            }
        }
        // The stable sort merges the ranks' sorted runs, and keeps the ranks in order. One
        // number compares without branches.
        due.sort_by_key(|&(stamp, _)| u128::from(stamp.ticks) << 64 | u128::from(stamp.step));
        let mut parts = Vec::new();
        for records in due.chunk_by(|a, b| a.0 == b.0) {
            let stamp = records[0].0;
            if let Some(ticks) = close_time(&mut self.open_time, stamp, observer) {
                return Ok(Some(ticks));
            }
            parts.clear();
            parts.extend(records.iter().map(|&(_, part)| part));
            observer.output(stamp, &parts)?;
            self.open_time = self.stoppable.then_some(stamp.ticks);
        }
        self.drop_before(bound);
        Ok(close_time(&mut self.open_time, bound, observer))
    }

    fn drop_before(&mut self, bound: Stamp) {
        for queue in &mut self.queues {
            while let Some((records, released)) = queue.front_mut() {
                *released = records.count_before(bound);
                if *released < records.len() {
                    break;
                }
                queue.pop_front();
            }
        }
    }
}

/// The open time, if `reached` lies past it and the observer stops there.
fn close_time(open: &mut Option<u64>, reached: Stamp, observer: &mut dyn Observer) -> Option<u64> {
    let ticks = open.take_if(|ticks| Stamp::after(*ticks) <= reached)?;
    observer.stops_after(ticks).then_some(ticks)
}
