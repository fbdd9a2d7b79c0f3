//! Whole runs of Fire1, Watershed and Life from `models/`, beside a loop written by hand for each.
//!
//! Loading counts. Before anything is timed, the two must give the same final grid, bit for bit.

mod by_hand;

use std::path::Path;

use divan::Bencher;
use mads::{CellIndex, LoadOptions, Model, Options, Simulation, Time};

const FIRE_SIDE: usize = 1024;
const WATERSHED_SIDE: usize = 320;
const LIFE_SIDE: usize = 1024;
const GENERATIONS: usize = 1000;

fn main() {
    divan::main();
}

#[derive(Clone, Copy, Debug)]
enum Yardstick {
    Fire,
    Watershed,
    Life,
}

const ALL: [Yardstick; 3] = [Yardstick::Fire, Yardstick::Watershed, Yardstick::Life];

impl Yardstick {
    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    fn run(self, options: &Options, until: Time) -> Simulation {
        let load = match self {
            Yardstick::Life => LoadOptions::new()
                .set_macro("size", LIFE_SIDE.to_string())
                .set_macro("generations", GENERATIONS.to_string()),
            _ => LoadOptions::new(),
        };
        let path =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("models/{0}/{0}.ma", self.name()));
        let mut simulation =
            Simulation::new(&Model::load_with(path, &load).unwrap(), options).unwrap();
        simulation.run_until(until, &mut ()).unwrap();
        simulation
    }

    /// The first layer at a time.
    fn grid(self, until: Time) -> Vec<f64> {
        let (side, layers) = match self {
            Yardstick::Fire => (FIRE_SIDE, 1),
            Yardstick::Watershed => (WATERSHED_SIDE, 2),
            Yardstick::Life => (LIFE_SIDE, 1),
        };
        let mut cells = vec![0.0; side * side * layers];
        self.run(&Options::default(), until)
            .read(&self.name(), "out", CellIndex(0), &mut cells)
            .unwrap();
        cells.into_iter().step_by(layers).collect()
    }
}

fn options(threads: usize) -> Options {
    let mut options = Options::default();
    options.threads = Some(threads.try_into().unwrap());
    options
}

#[divan::bench(args = ALL, sample_count = 5)]
fn by_hand(bencher: Bencher, yardstick: Yardstick) {
    // Life's first round draws its soup.
    let soup = yardstick.grid(Time::from_millis(100));
    let run = || match yardstick {
        Yardstick::Fire => by_hand::fire(FIRE_SIDE, (FIRE_SIDE * 3 / 4, FIRE_SIDE / 4)),
        Yardstick::Watershed => by_hand::watershed(WATERSHED_SIDE, 30 * 60),
        Yardstick::Life => by_hand::life(LIFE_SIDE, &soup, GENERATIONS),
    };
    assert!(run() == yardstick.grid(Time::MAX), "the loop and mads disagree on {yardstick:?}");
    bencher.bench_local(run);
}

#[divan::bench(consts = [1, 2], args = ALL, sample_count = 5)]
fn on_threads<const THREADS: usize>(yardstick: Yardstick) {
    yardstick.run(&options(THREADS), Time::MAX);
}

/// The first 200 rounds of the dense models, by the KiB of the local store.
#[divan::bench_group(sample_count = 7)]
mod local_store {
    use super::*;

    const CASES: [(Yardstick, usize); 4] = [
        (Yardstick::Watershed, 1),
        (Yardstick::Watershed, 2),
        (Yardstick::Life, 1),
        (Yardstick::Life, 2),
    ];

    fn run((yardstick, threads): (Yardstick, usize), kibibytes: usize, is_double: bool) {
        let mut options = options(threads);
        (options.local_store, options.double_buffering) = (kibibytes << 10, Some(is_double));
        yardstick
            .run(&options, Time::from_secs(if let Yardstick::Life = yardstick { 20 } else { 200 }));
    }

    #[divan::bench(consts = [32, 64, 128, 256, 1024], args = CASES)]
    fn single_buffered<const KIBIBYTES: usize>(case: (Yardstick, usize)) {
        run(case, KIBIBYTES, false);
    }

    #[divan::bench(consts = [32, 64, 128, 256, 1024], args = CASES)]
    fn double_buffered<const KIBIBYTES: usize>(case: (Yardstick, usize)) {
        run(case, KIBIBYTES, true);
    }
}
