//! Which cores the workers run on.
//!
//! The host is never pinned: it belongs to the caller, and threads that it starts would inherit
//! its mask. The workers leave its core free instead.

use std::num::NonZeroUsize;
use std::time::Duration;

use core_affinity::CoreId;

/// A hypervisor gives the core of a sleeping thread away, and may take milliseconds to return it.
/// With less patience than that, each late thread puts another to sleep.
const SPIN: Duration = Duration::from_millis(10);

/// The cores of the process's affinity mask that a pool may pin its workers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cores {
    /// None: the system places the workers.
    Unpinned,
    /// Any.
    All,
    /// One of several equal parts, for pools that run side by side under one mask.
    Part {
        /// Which part, counted from 0.
        index: usize,
        /// How many parts there are.
        of: NonZeroUsize,
    },
}

/// The numbers of the cores in the calling thread's affinity mask.
pub fn allowed_cores() -> Vec<usize> {
    core_affinity::get_core_ids().unwrap_or_default().iter().map(|core| core.id).collect()
}

/// The workers to start.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Placement {
    /// A worker for each core beside the host's, and where to pin it.
    pub(crate) regulars: Vec<Option<CoreId>>,
    /// The workers for which there is no core.
    pub(crate) reserves: usize,
    /// How long the host and the regulars poll their mailboxes before they park.
    pub(crate) spin: Duration,
}

impl Placement {
    pub(crate) fn on_this_machine(threads: usize, cores: Cores) -> Placement {
        let mask = core_affinity::get_core_ids().unwrap_or_default();
        // A container's quota can be less than its mask.
        let quota = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Placement::new(threads, cores, &mask, quota, current_core())
    }

    fn new(
        threads: usize,
        cores: Cores,
        mask: &[CoreId],
        quota: usize,
        host: Option<CoreId>,
    ) -> Placement {
        let (allowed, quota) = match cores {
            Cores::Unpinned => (&[][..], quota),
            Cores::All => (mask, quota),
            Cores::Part { index, of } => {
                let length = mask.len() / of;
                (mask.chunks(length.max(1)).nth(index).unwrap_or_default(), quota / of)
            }
        };
        let running = threads.min(quota.max(1));
        let pinned = threads <= quota.min(allowed.len());
        // Counting on from the host also spreads processes that each use part of a machine.
        let host = allowed.iter().position(|&core| Some(core) == host).unwrap_or(0);
        let core = |worker: usize| pinned.then(|| allowed[(host + worker) % allowed.len()]);
        Placement {
            regulars: (1..running).map(core).collect(),
            reserves: threads - running,
            spin: if running > 1 { SPIN } else { Duration::ZERO },
        }
    }
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "std does not tell which core a thread is on")]
fn current_core() -> Option<CoreId> {
    // SAFETY: the call has no arguments and no preconditions.
    let core = unsafe { libc::sched_getcpu() };
    Some(CoreId { id: core.try_into().ok()? })
}

#[cfg(not(target_os = "linux"))]
fn current_core() -> Option<CoreId> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With the mask 2, 3, 6, 7 and the host on core 6.
    fn place(threads: usize, cores: Cores, quota: usize) -> (Vec<Option<usize>>, usize) {
        let mask = [2, 3, 6, 7].map(|id| CoreId { id });
        let placement = Placement::new(threads, cores, &mask, quota, Some(CoreId { id: 6 }));
        let ids = placement.regulars.iter().map(|core| core.map(|core| core.id));
        (ids.collect(), placement.reserves)
    }

    fn part(index: usize, of: usize) -> Cores {
        Cores::Part { index, of: of.try_into().unwrap() }
    }

    #[test]
    fn workers_stay_within_the_mask_and_off_the_hosts_core() {
        assert_eq!(place(4, Cores::All, 4), (vec![Some(7), Some(2), Some(3)], 0));
        assert_eq!(place(3, Cores::Unpinned, 4), (vec![None, None], 0));
    }

    #[test]
    fn parts_do_not_overlap() {
        assert_eq!(place(2, part(0, 2), 4), (vec![Some(3)], 0));
        assert_eq!(place(2, part(1, 2), 4), (vec![Some(7)], 0));
    }

    #[test]
    fn threads_beyond_the_cores_are_reserves_and_nobody_is_pinned() {
        assert_eq!(place(6, Cores::All, 4), (vec![None; 3], 2));
        assert_eq!(place(4, Cores::All, 2), (vec![None], 2));
        assert_eq!(place(2, part(7, 8), 4), (vec![], 1));
    }
}
