//! A round's atomic transitions, spread over the workers.

use std::time::{Duration, Instant};

use spe_sim::Pool;

use super::Fault;
use super::inboxes::Inboxes;
use super::slot::{Phase, Slot, TransitionCounts};
use crate::model::AtomicId;

/// Enough jobs that the threads finish together when transitions differ in cost.
const JOBS_PER_THREAD: usize = 8;

/// A share of the active atomics, and the slots from `first` on that hold them.
struct Job<'a> {
    slots: &'a mut [Slot],
    first: u32,
    active: &'a [u32],
    counts: TransitionCounts,
    outcome: Result<Duration, Fault>,
}

/// Runs the transitions of `active`, and returns the time that all threads spent on them.
pub(super) fn share(
    slots: &mut [Slot],
    active: &[u32],
    inboxes: &Inboxes,
    phase: &Phase,
    counts: &mut TransitionCounts,
    pool: &mut Pool,
) -> Result<Duration, Fault> {
    let mut jobs = Vec::new();
    let (mut rest, mut first) = (slots, 0);
    for active in active.chunks(active.len().div_ceil(pool.threads() * JOBS_PER_THREAD)) {
        let end = active[active.len() - 1] + 1;
        let slots;
        (slots, rest) = rest.split_at_mut((end - first) as usize);
        let (counts, outcome) = (TransitionCounts::default(), Ok(Duration::ZERO));
        jobs.push(Job { slots, first, active, counts, outcome });
        first = end;
    }
    pool.for_each(&mut jobs, |job| job.outcome = job.run(inboxes, phase))
        .map_err(|panic| Fault(AtomicId(jobs[panic.job].active[0]), panic.into()))?;

    jobs.iter().for_each(|job| *counts += job.counts);
    jobs.into_iter().map(|job| job.outcome).sum()
}

impl Job<'_> {
    fn run(&mut self, inboxes: &Inboxes, phase: &Phase) -> Result<Duration, Fault> {
        let start = Instant::now();
        for &index in self.active {
            let slot = &mut self.slots[(index - self.first) as usize];
            let outcome = slot.transition(inboxes.of(index), phase, &mut self.counts);
            outcome.map_err(|failure| Fault(AtomicId(index), failure))?;
        }
        Ok(start.elapsed())
    }
}
