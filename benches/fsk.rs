//! The synchronization kernel beside two scans of the whole time array.
//!
//! As in a fire, about two entries are due at each time. `find_imminents` is timed with what
//! follows it in every step: those entries get later times, and the next minimum is found.

use std::hint::black_box;

use divan::Bencher;
use kernels::fsk::{Tick, TimeArray};
use kernels::{Isa, Simd};

const ENTRIES: [usize; 4] = [10_000, 100_000, 1_000_000, 10_000_000];

fn main() {
    divan::main();
}

trait Scheduler {
    fn new(times: Vec<u64>) -> Self;
    fn set(&mut self, entry: usize, time: u64);
    fn find_min_time(&mut self) -> u64;
    fn find_imminents(&mut self, now: u64, imminents: &mut Vec<usize>);
}

/// Reads every entry. With `SIMD` it is the dissertation's kernel, in the widest vectors at hand.
struct Scan<const SIMD: bool>(Vec<u64>);

impl<const SIMD: bool> Scheduler for Scan<SIMD> {
    fn new(times: Vec<u64>) -> Self {
        Scan(times)
    }

    fn set(&mut self, entry: usize, time: u64) {
        self.0[entry] = time;
    }

    fn find_min_time(&mut self) -> u64 {
        if !SIMD {
            // A branch that the compiler cannot see through keeps the loop scalar.
            return self
                .0
                .iter()
                .fold(u64::MAX, |least, &time| if time < least { black_box(time) } else { least });
        }
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                let mut least = u64::MAX;
                for &time in &self.0 {
                    least = least.min(time);
                }
                least
            },
        )
    }

    fn find_imminents(&mut self, now: u64, imminents: &mut Vec<usize>) {
        if !SIMD {
            return imminents.extend((0..self.0.len()).filter(|&entry| self.0[entry] == now));
        }
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (group, times) in self.0.as_chunks::<80>().0.iter().enumerate() {
                    let mut any = false;
                    for &time in times {
                        any |= time == now;
                    }
                    if any {
                        imminents.extend(
                            (0..80)
                                .filter(|&place| times[place] == now)
                                .map(|place| group * 80 + place),
                        );
                    }
                }
            },
        );
    }
}

struct Tree(TimeArray);

impl Scheduler for Tree {
    fn new(times: Vec<u64>) -> Self {
        let mut tree = Tree(TimeArray::new(Isa::new(Simd::best()).unwrap(), times.len()));
        times.into_iter().enumerate().for_each(|(entry, time)| tree.set(entry, time));
        tree
    }

    fn set(&mut self, entry: usize, time: u64) {
        self.0.set(entry, Tick(time));
    }

    fn find_min_time(&mut self) -> u64 {
        self.0.find_min_time().0
    }

    fn find_imminents(&mut self, _: u64, imminents: &mut Vec<usize>) {
        self.0.find_imminents(imminents);
    }
}

fn scheduler<S: Scheduler>(entries: usize, random: &mut fastrand::Rng) -> S {
    S::new((0..entries).map(|_| random.u64(..entries as u64 / 2) + 2).collect())
}

/// After the earliest entry has been put off, which is the tree's worst case.
#[divan::bench(types = [Scan<false>, Scan<true>, Tree], args = ENTRIES, max_time = 0.2)]
fn find_min_time<S: Scheduler>(bencher: Bencher, entries: usize) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut scheduler: S = scheduler(entries, &mut random);
    bencher.bench_local(|| {
        let entry = random.usize(..entries);
        scheduler.set(entry, 0);
        scheduler.set(entry, entries as u64);
        scheduler.find_min_time()
    });
}

#[divan::bench(types = [Scan<false>, Scan<true>, Tree], args = ENTRIES, max_time = 0.2)]
fn find_imminents<S: Scheduler>(bencher: Bencher, entries: usize) {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut scheduler, mut imminents): (S, _) = (scheduler(entries, &mut random), Vec::new());
    bencher.bench_local(|| {
        let now = scheduler.find_min_time();
        scheduler.find_imminents(now, &mut imminents);
        assert!(!imminents.is_empty());
        imminents
            .drain(..)
            .for_each(|entry| scheduler.set(entry, now + 1 + random.u64(..entries as u64)));
    });
}
