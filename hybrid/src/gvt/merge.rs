//! Puts the committed output of all ranks in one order.

use crate::records::Records;
use crate::{Observer, Rank, Stamp};
use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};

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
        let mut readers: Vec<_> = (self.queues.iter())
            .map(|queue| queue.iter().flat_map(|(records, released)| records.iter_from(*released)))
            .collect();
        let mut read = |rank: Rank| {
            let (stamp, bytes) = readers[rank.index()].next().filter(|next| next.0 < bound)?;
            Some(Reverse((stamp, rank, bytes)))
        };
        // Each rank's next record.
        let mut heads: BinaryHeap<_> = Rank::all(self.queues.len()).filter_map(&mut read).collect();
        let mut parts = Vec::new();
        while let Some(&Reverse((stamp, ..))) = heads.peek() {
            if let Some(ticks) = close_time(&mut self.open_time, stamp, observer) {
                return Ok(Some(ticks));
            }
            parts.clear();
            while let Some(mut head) = heads.peek_mut().filter(|head| head.0.0 == stamp) {
                let Reverse((_, rank, bytes)) = *head;
                parts.push((rank, bytes));
                match read(rank) {
                    Some(next) => *head = next,
                    None => drop(PeekMut::pop(head)),
                }
            }
            observer.output(stamp, &parts)?;
            self.open_time = self.stoppable.then_some(stamp.ticks);
        }
        drop(readers);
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
