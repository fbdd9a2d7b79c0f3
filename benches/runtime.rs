//! The SPE runtime alone: what it costs to reach a worker, and to move bytes through a store.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use divan::Bencher;
use divan::counter::BytesCount;
use spe_sim::{Buffering, Config, Cores, Job, Pool};

fn main() {
    divan::main();
}

/// A pool whose workers have started.
fn pool(threads: usize, buffering: Buffering) -> Pool {
    let threads = threads.try_into().unwrap();
    let config = Config { threads, local_store: 256 << 10, buffering, cores: Cores::All };
    let mut pool = Pool::new(config);
    pool.for_each(&mut [(); 64], |()| thread::sleep(Duration::from_micros(200))).unwrap();
    pool
}

/// From the host to a worker and back. This needs two cores.
#[divan::bench_group(sample_count = 200)]
mod mailbox_round_trip {
    use super::*;

    /// Neither job ends before both have begun, so the host cannot run the two.
    fn meet(pool: &mut Pool) {
        let (arrived, mut polls) = (AtomicUsize::new(0), [0; 2]);
        let wait = |polls: &mut u32| {
            arrived.fetch_add(1, Ordering::Relaxed);
            while arrived.load(Ordering::Relaxed) < 2 && *polls < 1 << 20 {
                *polls += 1;
                spin_loop();
            }
        };
        pool.for_each(&mut polls, wait).unwrap();
    }

    #[divan::bench(sample_size = 100, max_time = 1)]
    fn worker_spinning(bencher: Bencher) {
        let mut pool = pool(2, Buffering::Single);
        bencher.bench_local(|| meet(&mut pool));
    }

    /// A worker spins for 10 ms before it parks.
    #[divan::bench(sample_size = 1, max_time = 4)]
    fn worker_parked(bencher: Bencher) {
        let mut pool = pool(2, Buffering::Single);
        let idle = || {
            let start = Instant::now();
            while start.elapsed() < Duration::from_millis(15) {}
        };
        bencher.with_inputs(idle).bench_local_values(|()| meet(&mut pool));
    }
}

/// Runs of 16 jobs. Empty ones show the cost of dispatch.
#[divan::bench(consts = [0, 1_000, 20_000], args = [1, 2, 8], sample_size = 100, sample_count = 20)]
fn run_of_steps_per_job<const STEPS: usize>(bencher: Bencher, threads: usize) {
    let mut pool = pool(threads, Buffering::Single);
    let mut states = [[1u64; 16]; 16];
    let work = |state: &mut [u64; 16]| {
        state[0] = (0..STEPS).fold(state[0], |x, _| (x ^ x >> 31).wrapping_mul(0x9E37_79B9));
    };
    bencher.bench_local(|| pool.for_each(black_box(&mut states), work).unwrap());
}

/// Moves its bytes into the local store and out again.
struct Transfer<'a> {
    source: &'a [u8],
    target: &'a mut [u8],
}

impl<'a> Job for Transfer<'a> {
    type Batch = &'a mut [u8];

    fn fetch(&mut self, buffer: &mut [u8]) -> Option<&'a mut [u8]> {
        let length = self.source.len().min(buffer.len());
        buffer[..length].copy_from_slice(self.source.split_off(..length)?);
        self.target.split_off_mut(..length).filter(|target| !target.is_empty())
    }

    fn compute(&mut self, _: &mut &'a mut [u8], buffer: &mut [u8]) {
        black_box(buffer);
    }

    fn put(&mut self, target: &'a mut [u8], buffer: &[u8]) {
        target.copy_from_slice(&buffer[..target.len()]);
    }
}

/// Each byte counts once, though it is both fetched and put.
#[divan::bench_group(sample_count = 30)]
mod transfer_mebibytes {
    use super::*;

    fn transfer(bencher: Bencher, mut pool: Pool, bytes: usize) {
        let (source, mut target) = (vec![1; bytes], vec![2; bytes]);
        bencher.counter(BytesCount::new(bytes)).bench_local(|| {
            let parts = source.chunks(bytes / 8).zip(target.chunks_mut(bytes / 8));
            let mut jobs: Vec<_> =
                parts.map(|(source, target)| Transfer { source, target }).collect();
            pool.run(&mut jobs, |_, _| ()).unwrap();
        });
        assert_eq!(source, target);
    }

    #[divan::bench(consts = [4, 128], args = [1, 2])]
    fn single_buffered<const MEBIBYTES: usize>(bencher: Bencher, threads: usize) {
        transfer(bencher, pool(threads, Buffering::Single), MEBIBYTES << 20);
    }

    #[divan::bench(consts = [4, 128], args = [1, 2])]
    fn double_buffered<const MEBIBYTES: usize>(bencher: Bencher, threads: usize) {
        transfer(bencher, pool(threads, Buffering::Double), MEBIBYTES << 20);
    }
}
