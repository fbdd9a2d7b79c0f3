//! What a pool promises its caller.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use mads_spe_sim::{Buffering, Config, Cores, Job, Pool};

fn pool(threads: usize, buffering: Buffering) -> Pool {
    let threads = threads.try_into().unwrap();
    Pool::new(Config { threads, local_store: 600, buffering, cores: Cores::All })
}

/// Adds 1 to each byte, a buffer at a time, and notes its steps.
struct Increment<'a> {
    bytes: &'a mut [u8],
    fetched: usize,
    steps: String,
}

impl Increment<'_> {
    fn new(bytes: &mut [u8]) -> Increment<'_> {
        Increment { bytes, fetched: 0, steps: String::new() }
    }
}

impl Job for Increment<'_> {
    type Batch = std::ops::Range<usize>;

    fn fetch(&mut self, buffer: &mut [u8]) -> Option<Self::Batch> {
        assert_eq!(buffer.as_ptr().addr() % 128, 0);
        let batch = self.fetched..self.bytes.len().min(self.fetched + buffer.len());
        buffer[..batch.len()].copy_from_slice(&self.bytes[batch.clone()]);
        self.fetched = batch.end;
        self.steps.push(if batch.is_empty() { '.' } else { 'f' });
        (!batch.is_empty()).then_some(batch)
    }

    fn compute(&mut self, batch: &mut Self::Batch, buffer: &mut [u8]) {
        self.steps.push('c');
        buffer[..batch.len()].iter_mut().for_each(|byte| *byte += 1);
    }

    fn put(&mut self, batch: Self::Batch, buffer: &[u8]) {
        self.steps.push('p');
        self.bytes[batch.clone()].copy_from_slice(&buffer[..batch.len()]);
    }
}

fn wait_for(what: &str, condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !condition() {
        assert!(Instant::now() < deadline, "{what} never happened");
        thread::sleep(Duration::from_micros(100));
    }
}

/// Runs `on_worker` in a job that some worker has taken, with `on_host` as the route.
fn with_a_worker(pool: &mut Pool, on_worker: impl Fn() + Sync, mut on_host: impl FnMut()) {
    struct Call<'a>(&'a (dyn Fn() + Sync));
    impl Job for Call<'_> {
        type Batch = ();
        fn fetch(&mut self, _: &mut [u8]) -> Option<()> {
            self.0();
            None
        }
        fn compute(&mut self, (): &mut (), _: &mut [u8]) {}
        fn put(&mut self, (): (), _: &[u8]) {}
    }
    let (host, on_hosts, on_workers) =
        (thread::current().id(), AtomicUsize::new(0), AtomicUsize::new(0));
    let call = || {
        if thread::current().id() != host {
            if on_workers.fetch_add(1, SeqCst) == 0 {
                on_worker();
            }
        } else if on_hosts.fetch_add(1, SeqCst) == 0 {
            // With a single core, only a long run calls the worker.
            thread::sleep(Duration::from_millis(2));
        } else {
            wait_for("a worker's job", || on_workers.load(SeqCst) > 0);
        }
    };
    let route = |_, _: &mut Call| (on_workers.load(SeqCst) > 0).then(&mut on_host).unwrap_or(());
    if let Err(panic) = pool.run(&mut [(); 8].map(|()| Call(&call)), route) {
        panic!("{panic}");
    }
}

#[test]
fn double_buffering_fetches_one_batch_ahead() {
    for (buffering, steps) in [(Buffering::Single, "fcpfcp."), (Buffering::Double, "ffcpfcp.cp")] {
        let mut pool = pool(1, buffering);
        let mut bytes = [0; 700];
        let mut job = Increment::new(&mut bytes);
        pool.run_on_host(&mut job);
        assert_eq!(&job.steps[..], steps);
    }
}

#[test]
fn every_job_is_run_and_then_routed_once() {
    for threads in [1, 2, 5] {
        for buffering in [Buffering::Single, Buffering::Double] {
            let mut pool = pool(threads, buffering);
            for count in [0, 1, 2, 3, 7, 64, 129, 500] {
                let byte = |place: usize| (place % 251) as u8;
                let mut bytes: Vec<u8> = (0..count * 700).map(byte).collect();
                let mut jobs: Vec<_> = bytes.chunks_mut(700).map(Increment::new).collect();
                let mut routed = Vec::new();
                let route = |index: usize, job: &mut Increment| {
                    assert!(job.bytes.iter().zip(index * 700..).all(|(&b, at)| b == byte(at) + 1));
                    routed.push(index);
                };
                pool.run(&mut jobs, route).unwrap();
                routed.sort();
                assert!(routed.into_iter().eq(0..count));
            }
        }
    }
}

#[test]
fn runs_in_quick_succession_lose_nothing() {
    for threads in [2, 8] {
        let mut pool = pool(threads, Buffering::Single);
        let mut counts = [0; 9];
        for run in 0..20_000 {
            pool.for_each(&mut counts, |count| *count += 1).unwrap();
            assert_eq!(counts, [run + 1; 9]);
            if run % 1000 == 0 {
                thread::sleep(Duration::from_micros(300));
            }
        }
    }
}

#[test]
fn a_long_run_uses_every_thread_even_beyond_the_cores() {
    let threads = thread::available_parallelism().unwrap().get() + 3;
    let (host, seen) = (thread::current().id(), Mutex::new(HashSet::new()));
    let work = |(): &mut ()| {
        let first_job = seen.lock().unwrap().insert(thread::current().id());
        if first_job && thread::current().id() == host {
            thread::sleep(Duration::from_millis(2));
        } else {
            wait_for("a job on each thread", || seen.lock().unwrap().len() == threads);
        }
    };
    pool(threads, Buffering::Single).for_each(&mut vec![(); 2 * threads], work).unwrap();
}

#[test]
fn jobs_are_routed_while_others_run() {
    let routed = AtomicUsize::new(0);
    with_a_worker(
        &mut pool(2, Buffering::Single),
        || wait_for("routing", || routed.load(SeqCst) > 0),
        || routed.store(1, SeqCst),
    );
}

#[test]
fn the_first_panic_is_reported_and_the_pool_goes_on() {
    for threads in [1, 2, 5] {
        let mut pool = pool(threads, Buffering::Single);
        let mut items: Vec<usize> = (0..300).collect();
        let work = |item: &mut usize| assert!(*item % 100 != 70, "item {item} is bad");
        let panic = pool.for_each(&mut items, work).unwrap_err();
        assert_eq!((panic.job, &panic.message[..]), (70, "item 70 is bad"));
        pool.for_each(&mut items, |item| *item = 0).unwrap();
        assert_eq!(items, [0; 300]);
    }
}

#[test]
fn a_workers_panic_reaches_the_host() {
    let run = || with_a_worker(&mut pool(2, Buffering::Single), || panic!("out of cheese"), || ());
    let message = catch_unwind(run).unwrap_err().downcast::<String>().unwrap();
    assert_eq!(*message, "a worker panicked: out of cheese");
}

#[test]
fn a_panic_in_route_unwinds_only_after_the_workers_are_done() {
    let (mut pool, stage) = (pool(2, Buffering::Single), AtomicUsize::new(0));
    let on_worker = || {
        wait_for("the panic", || stage.load(SeqCst) == 1);
        thread::sleep(Duration::from_millis(50));
        stage.store(2, SeqCst);
    };
    let on_host = || {
        stage.store(1, SeqCst);
        std::panic::resume_unwind(Box::new(()))
    };
    let run = AssertUnwindSafe(|| with_a_worker(&mut pool, on_worker, on_host));
    assert!(catch_unwind(run).is_err());
    assert_eq!(stage.load(SeqCst), 2);
    with_a_worker(&mut pool, || (), || ());
}

#[test]
#[cfg(target_os = "linux")]
fn workers_are_pinned_within_the_mask_and_the_host_is_not() {
    let mask = || core_affinity::get_core_ids().unwrap();
    let (before, of_worker) = (mask(), Mutex::new(Vec::new()));
    let mut pool = pool(2, Buffering::Single);
    with_a_worker(&mut pool, || *of_worker.lock().unwrap() = mask(), || ());
    assert_eq!(mask(), before);
    let of_worker = of_worker.into_inner().unwrap();
    if thread::available_parallelism().unwrap().get() > 1 {
        assert!(of_worker.len() == 1 && before.contains(&of_worker[0]));
    } else {
        assert_eq!(of_worker, before);
    }
}

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
// SAFETY: every call goes on to the system's allocator as it came.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn only_the_first_shared_run_allocates() {
    let mut pool = pool(3, Buffering::Double);
    let mut items = [0u32; 1000];
    let mut allocations = |count: usize| {
        let before = ALLOCATIONS.get();
        pool.for_each(&mut items[..count], |item| *item += 1).unwrap();
        ALLOCATIONS.get() - before
    };
    assert_eq!(allocations(1), 0, "one job needs no workers");
    assert_ne!(allocations(2), 0);
    assert_eq!([2, 1000, 7, 200].map(allocations), [0; 4]);
}
