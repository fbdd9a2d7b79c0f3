//! DEVStone at about 100,000 atomics, beside the `xdevs` crate: `cargo bench --features xdevs
//! --bench devstone`. Each sample builds a model and runs it to its end on one thread; dropping
//! it is not timed.

mod models;

use std::num::NonZeroUsize;

use mads::{Options, Simulation};
use models::Kind;
use xdevs::devstone::{HI, HO, HOmod, LI};
use xdevs::simulation::RootCoordinator;

fn main() {
    divan::main();
}

fn run_mads(kind: Kind, side: usize) -> Simulation {
    let mut options = Options::default();
    options.threads = Some(NonZeroUsize::MIN);
    let model = models::build(kind, side, side);
    let mut simulation = Simulation::new(&model, &options).expect("the model starts");
    simulation.run(&mut ()).expect("the model runs");
    simulation
}

macro_rules! devstone {
    ($($group:ident: $kind:ident, $peer:ident, $side:expr, $samples:expr;)*) => {$(
        #[divan::bench_group(sample_count = $samples, sample_size = 1)]
        mod $group {
            use super::*;

            #[divan::bench]
            fn mads() -> Simulation {
                run_mads(Kind::$kind, $side)
            }

            #[divan::bench]
            fn xdevs() -> impl Sized {
                let mut root = RootCoordinator::new($peer::create($side, $side, 0, 0));
                root.simulate(f64::INFINITY);
                root
            }
        }
    )*};
}

// The side is both width and depth: 99,857 atomics in the first three, and 102,603 in HOmod.
devstone! {
    li: Li, LI, 317, 9;
    hi: Hi, HI, 317, 3;
    ho: Ho, HO, 317, 3;
    homod: HoMod, HOmod, 59, 1;
}
