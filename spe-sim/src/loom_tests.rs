//! The mailbox and the completion protocol, under every interleaving that loom finds:
//!
//! ```text
//! RUSTFLAGS="--cfg loom" cargo test -p mads-spe-sim --lib --target-dir target/loom
//! ```
//!
//! Loom fails a test on a deadlock, or on two unordered accesses to one of its cells.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Duration;

use crossbeam_deque::Steal;
use loom::cell::Cell;
use loom::sync::{Arc, Mutex};

use crate::Buffering;
use crate::crew::Crew;
use crate::local_store::LocalStore;
use crate::mailbox::Mailbox;
use crate::placement::Placement;

/// Stands in for both ends of crossbeam's deque, which loom cannot see into.
pub(crate) struct Queue<T>(std::sync::Arc<Mutex<VecDeque<T>>>);

impl<T> Queue<T> {
    pub(crate) fn new_lifo() -> Queue<T> {
        Queue(Mutex::new(VecDeque::new()).into())
    }

    pub(crate) fn stealer(&self) -> Queue<T> {
        Queue(self.0.clone())
    }

    pub(crate) fn push(&self, item: T) {
        self.0.lock().unwrap().push_back(item);
    }

    pub(crate) fn pop(&self) -> Option<T> {
        self.0.lock().unwrap().pop_back()
    }

    pub(crate) fn steal(&self) -> Steal<T> {
        self.0.lock().unwrap().pop_front().map_or(Steal::Empty, Steal::Success)
    }
}

/// Plain memory that threads may share, since loom checks each access.
#[derive(Default)]
struct Watched(Cell<u32>);

#[expect(unsafe_code, reason = "the tests are about whether sharing is safe")]
// SAFETY: loom runs one thread at a time, and panics on a race.
unsafe impl Sync for Watched {}

impl Watched {
    fn get(&self) -> u32 {
        self.0.get()
    }

    fn add(&self, amount: u32) {
        self.0.set(self.get() + amount);
    }
}

fn check(preemptions: usize, test: fn()) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(preemptions);
    model.check(test);
}

fn store() -> LocalStore {
    LocalStore::new(0, Buffering::Single)
}

fn crew(workers: usize) -> Crew {
    let placement = Placement { regulars: vec![None; workers], reserves: 0, spin: Duration::ZERO };
    Crew::start(placement, store)
}

/// Adds to each job once in `work` and once in `route`, then reuses all that was lent.
fn run_once(crew: &mut Crew, jobs: usize) {
    let mut jobs: Vec<Watched> = (0..jobs).map(|_| Watched::default()).collect();
    let borrowed = Watched::default();
    borrowed.add(1);
    let work = |job: &mut Watched, _: &mut LocalStore| job.add(borrowed.get());
    crew.run(&mut jobs, &mut store(), work, |_, job| job.add(10 * job.get())).unwrap();
    borrowed.add(1);
    assert!(jobs.iter().all(|job| job.get() == 11));
}

#[test]
fn a_letter_wakes_its_reader_and_carries_what_came_before() {
    loom::model(|| {
        let shared = Arc::new((Mailbox::default(), Mailbox::default(), Watched::default()));
        let other = shared.clone();
        let echo = loom::thread::spawn(move || {
            let (there, back, value) = &*other;
            for _ in 0..2 {
                there.receive(Duration::ZERO);
                value.add(1);
                back.post();
            }
        });
        let (there, back, value) = &*shared;
        for trip in 1..=2 {
            value.add(1);
            there.post();
            back.receive(Duration::ZERO);
            assert_eq!(value.get(), 2 * trip);
        }
        echo.join().unwrap();
    });
}

#[test]
fn each_job_is_run_then_routed_once() {
    check(5, || run_once(&mut crew(1), 3));
}

#[test]
fn two_workers_steal_from_each_other() {
    check(2, || run_once(&mut crew(2), 3));
}

#[test]
fn a_late_worker_cannot_reach_an_earlier_run() {
    check(4, || {
        let mut crew = crew(1);
        run_once(&mut crew, 2);
        run_once(&mut crew, 2);
    });
}

#[test]
fn a_panic_in_route_waits_for_the_workers() {
    check(5, || {
        let mut crew = crew(1);
        let mut jobs = [(); 3].map(|()| Watched::default());
        let route = |_, _: &mut Watched| resume_unwind(Box::new(()));
        let run = || crew.run(&mut jobs, &mut store(), |job, _| job.add(1), route);
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err());
        jobs.iter().for_each(|job| job.add(1));
    });
}

#[test]
fn a_job_that_panics_is_reported_and_not_routed() {
    check(4, || {
        let mut jobs = [false, true, true];
        let work = |fails: &mut bool, _: &mut LocalStore| {
            if *fails {
                resume_unwind(Box::new("no"));
            }
        };
        let outcome = crew(1).run(&mut jobs, &mut store(), work, |_, fails| assert!(!*fails));
        assert_eq!(outcome.unwrap_err().job, 1);
    });
}
