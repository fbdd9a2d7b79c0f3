//! The host's handle on its workers.

use std::num::NonZeroUsize;

use crate::crew::Crew;
use crate::local_store::LocalStore;
use crate::placement::Placement;
use crate::{Buffering, Cores, Job, WorkerPanic};

/// What a [`Pool`] is made of.
#[derive(Clone, Copy, Debug)]
pub struct Config {
    /// The threads that compute, the host included.
    pub threads: NonZeroUsize,
    /// The bytes of each thread's local store.
    pub local_store: usize,
    /// Whether a store is used whole or by halves.
    pub buffering: Buffering,
    /// Where workers are pinned. They run unpinned if there are too few cores, or pinning fails.
    pub cores: Cores,
}

/// The host and its workers, each with a local store.
///
/// The workers start when there are first several jobs to share, and end with the pool.
pub struct Pool {
    config: Config,
    store: LocalStore,
    crew: Option<Crew>,
}

impl Pool {
    /// Starts no thread.
    pub fn new(config: Config) -> Pool {
        Pool { config, store: LocalStore::new(config.local_store, config.buffering), crew: None }
    }

    /// The threads that compute, the host included.
    #[inline]
    pub fn threads(&self) -> usize {
        self.config.threads.get()
    }

    /// Runs a job in the host's own local store, and wakes nobody. A panic is not caught.
    #[inline]
    pub fn run_on_host<J: Job>(&mut self, job: &mut J) {
        self.store.run(job);
    }

    /// Runs the jobs on all threads. The host calls `route` with each finished job and its
    /// index, in any order, while other jobs still run.
    ///
    /// Each thread starts on the same stretch of the list in every run of the same length.
    ///
    /// # Errors
    /// If a job panics. That job is not routed, and others may be left unrouted or not run.
    pub fn run<J: Job>(
        &mut self,
        jobs: &mut [J],
        route: impl FnMut(usize, &mut J),
    ) -> Result<(), WorkerPanic> {
        self.share(jobs, |job, store| store.run(job), route)
    }

    /// Calls `work` with each item, on all threads.
    ///
    /// # Errors
    /// If `work` panics. Later items may then be left out.
    pub fn for_each<T: Send>(
        &mut self,
        items: &mut [T],
        work: impl Fn(&mut T) + Sync,
    ) -> Result<(), WorkerPanic> {
        self.for_each_in_store(items, |item, _| work(item))
    }

    /// As [`Pool::for_each`], for work that runs jobs of its own in its thread's local store.
    ///
    /// # Errors
    /// The same.
    pub fn for_each_in_store<T: Send>(
        &mut self,
        items: &mut [T],
        work: impl Fn(&mut T, &mut LocalStore) + Sync,
    ) -> Result<(), WorkerPanic> {
        self.share(items, work, |_, _| ())
    }

    fn share<T: Send>(
        &mut self,
        jobs: &mut [T],
        work: impl Fn(&mut T, &mut LocalStore) + Sync,
        mut route: impl FnMut(usize, &mut T),
    ) -> Result<(), WorkerPanic> {
        let Config { threads, local_store, buffering, cores } = self.config;
        if threads.get() == 1 || jobs.len() < 2 {
            return jobs.iter_mut().enumerate().try_for_each(|(index, job)| {
                WorkerPanic::catch(index, || work(job, &mut self.store))?;
                route(index, job);
                Ok(())
            });
        }
        let crew = self.crew.get_or_insert_with(|| {
            let placement = Placement::on_this_machine(threads.get(), cores);
            Crew::start(placement, || LocalStore::new(local_store, buffering))
        });
        crew.run(jobs, &mut self.store, work, route)
    }
}
