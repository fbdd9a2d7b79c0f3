//! Cells a second through the event-processing kernel, beside the tree-walking evaluator.
//!
//! The kernel is timed as real runs use it, on one thread: emitting, staging and scheduling count.
//! The evaluator only decides the same cells, and is spared all that.

#[expect(dead_code, reason = "only deciding is timed")]
#[path = "../tests/oracle/evaluator.rs"]
mod evaluator;

use std::collections::BTreeMap;
use std::hint::black_box;

use divan::Bencher;
use divan::counter::ItemsCount;
use evaluator::{Evaluator, neighbors_of};
use mads::{CellIndex, Model, Options, Simd, Simulation, Time, Value};

const SIDE: usize = 512;

fn main() {
    divan::main();
}

#[derive(Clone, Copy, Debug)]
enum Rules {
    /// A weighted mean of five doubles.
    Arithmetic,
    /// Tests and counts of small whole numbers.
    States,
    /// The same, with the states 100, 200 and 300.
    LargeStates,
}

#[derive(Clone, Copy, Debug)]
enum Batch {
    Dense,
    /// One cell in 256 changes, and wakes five.
    Scattered,
}

const CASES: [(Rules, Batch); 6] = [
    (Rules::Arithmetic, Batch::Dense),
    (Rules::Arithmetic, Batch::Scattered),
    (Rules::States, Batch::Dense),
    (Rules::States, Batch::Scattered),
    (Rules::LargeStates, Batch::Dense),
    (Rules::LargeStates, Batch::Scattered),
];

/// Cells that are not 0 change in every round, and the others never do.
fn model((rules, batch): (Rules, Batch)) -> Model {
    let seeded = match batch {
        Batch::Dense => "t",
        Batch::Scattered => {
            "remainder(cellpos(0), 4) = 0 and remainder(cellpos(1) + cellpos(0), 64) = 0"
        }
    };
    let rules = match rules {
        Rules::Arithmetic => {
            "rule : { (0,0) * 0.6 + ((-1,0) + (1,0) + (0,-1) + (0,1)) * 0.1 + 1000.5 } 1 { (0,0) > 0 and (0,0) < 2000 }\n rule : 1.5 1 { (0,0) > 0 }"
        }
        Rules::LargeStates => {
            "rule : 200 1 { ((0,0) = 1 or (0,0) = 100) and statecount(300) < 4 }\n rule : 300 1 { (0,0) = 200 and ((0,1) != 400 or (1,0) > 500) }\n rule : 100 1 { (0,0) = 300 }"
        }
        Rules::States => {
            "rule : 2 1 { (0,0) = 1 and statecount(3) < 4 }\n rule : 3 1 { (0,0) = 2 and ((0,1) != 4 or (1,0) > 5) }\n rule : 1 1 { (0,0) = 3 }"
        }
    };
    Model::parse(&format!(
        "[top]\n components : grid
         [grid]\n type : cell dim : ({SIDE},{SIDE}) border : wrapped delay : transport initialvalue : -1
         neighbors : (-1,0) (0,-1) (0,0) (0,1) (1,0) localtransition : rules
         [rules]\n rule : {{ if({seeded}, 1, 0) }} 1 {{ (0,0) = -1 }}\n {rules}\n rule : 0 1 {{ t }}"
    ))
    .unwrap()
}

/// A run that is past its first rounds.
fn settled(model: &Model, simd: Simd) -> Simulation {
    let mut options = Options::default();
    (options.threads, options.simd) = (Some(1.try_into().unwrap()), Some(simd));
    let mut simulation = Simulation::new(model, &options).unwrap();
    simulation.run_until(Time::from_millis(4), &mut ()).unwrap();
    simulation
}

fn kernel(bencher: Bencher, case: (Rules, Batch), simd: Simd) {
    if simd.is_available() {
        let mut simulation = settled(&model(case), simd);
        let before = simulation.statistics().cell_transitions;
        simulation.step(&mut ()).unwrap();
        let cells = simulation.statistics().cell_transitions - before;
        bencher
            .counter(ItemsCount::new(cells))
            .bench_local(|| simulation.step(&mut ()).unwrap().unwrap());
    }
}

#[divan::bench(args = CASES)]
fn avx512(bencher: Bencher, case: (Rules, Batch)) {
    kernel(bencher, case, Simd::Avx512);
}

#[divan::bench(args = CASES)]
fn avx2(bencher: Bencher, case: (Rules, Batch)) {
    kernel(bencher, case, Simd::Avx2);
}

#[divan::bench(args = CASES)]
fn portable(bencher: Bencher, case: (Rules, Batch)) {
    kernel(bencher, case, Simd::Portable);
}

#[divan::bench(args = CASES, sample_count = 10)]
fn tree_walking(bencher: Bencher, case: (Rules, Batch)) {
    let model = model(case);
    let (space, mut numbers) = (&model.network().spaces[0], vec![0.0; SIDE * SIDE]);
    settled(&model, Simd::Portable).read("grid", "out", CellIndex(0), &mut numbers).unwrap();
    let shown = [numbers.iter().map(|&number| Value::from(number)).collect()];
    let cells = (0..numbers.len() as u64)
        .map(|cell| (CellIndex(cell), neighbors_of(space, CellIndex(cell))));
    let woken: Vec<_> = cells
        .filter(|(_, neighbors)| {
            neighbors.iter().flatten().any(|cell| numbers[cell.index()] != 0.0)
        })
        .collect();
    bencher.counter(ItemsCount::new(woken.len())).bench_local(|| {
        for (cell, neighbors) in &woken {
            let mut evaluator = Evaluator {
                warned: &mut Vec::new(),
                bindings: Default::default(),
                space,
                shown: &shown,
                cell: *cell,
                neighbors,
                variables: &mut [],
                last_inputs: &BTreeMap::new(),
                this_port: None,
                sent: &mut Vec::new(),
                time: Time::ZERO,
                key: Default::default(),
                tolerance: 1e-8,
            };
            assert!(black_box(evaluator.decide(&space.rule_sets[0].rules)).is_ok());
        }
    });
}
