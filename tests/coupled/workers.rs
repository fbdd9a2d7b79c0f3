//! Atomics on the workers.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mads::classes::{Generator, Wait};
use mads::{Error, Model, Simulation};

use crate::support::{Record, ms, options, start, tasks};

/// A simulation that hands every round of several atomics to the workers.
fn shared(model: &Model, threads: usize) -> Simulation {
    let mut options = options(threads);
    options.host_cells = Some(0);
    Simulation::new(model, &options).unwrap()
}

fn outputs(mut simulation: Simulation, until_ms: u64) -> Record {
    let mut record = Record::default();
    simulation.run_until(ms(until_ms), &mut record).unwrap();
    record
}

#[test]
fn draws_are_distinct_and_the_same_on_any_threads() {
    let model = tasks(101, |_, context| Ok(context.random() - context.random()));
    let expected = outputs(start(&model), 20);
    let distinct: HashSet<u64> =
        expected.on("out").iter().map(|output| output.1.to_bits()).collect();
    assert_eq!(distinct.len(), 101 * 20);
    for threads in [2, 5] {
        assert_eq!(outputs(shared(&model, threads), 20), expected);
    }
}

#[test]
fn transitions_with_real_work_reach_the_workers_unasked() {
    let threads = Arc::new(Mutex::new(HashSet::new()));
    let seen = Arc::clone(&threads);
    let model = tasks(4, move |_, _| {
        std::thread::sleep(Duration::from_millis(2));
        seen.lock().unwrap().insert(std::thread::current().id());
        Ok(0.0)
    });
    let mut simulation = Simulation::new(&model, &options(2)).unwrap();
    // However long a busy machine keeps the worker waiting, it gets its turn.
    let both =
        (0..1000).any(|_| simulation.step(&mut ()).is_ok() && threads.lock().unwrap().len() == 2);
    assert!(both);
}

#[test]
fn the_first_atomic_to_fail_or_panic_is_reported_on_any_threads() {
    for (panics, message) in [(false, "jammed"), (true, "it panicked: jammed")] {
        let model =
            tasks(60, move |index, context| match context.time() == ms(3) && index % 20 == 17 {
                true if panics => panic!("jammed"),
                true => Err("jammed".into()),
                false => Ok(0.0),
            });
        for threads in [1, 2, 5] {
            let error = shared(&model, threads).run(&mut ()).unwrap_err();
            assert!(matches!(error, Error::Atomic { .. }));
            assert_eq!(
                error.to_string(),
                format!("atomic `t17` failed at 00:00:00:003: {message}")
            );
        }
    }
}

#[test]
fn a_transition_on_a_worker_can_run_a_simulation_with_workers_of_its_own() {
    let inner = tasks(3, |_, context| Ok(context.random()));
    let model = tasks(4, move |_, context| {
        let mut options = options(2);
        (options.seed, options.host_cells) = (context.random_seed(), Some(0));
        Ok(outputs(Simulation::new(&inner, &options)?, 2)
            .on("out")
            .iter()
            .map(|output| output.1)
            .sum())
    });
    let expected = outputs(start(&model), 3);
    assert!(expected.on("out")[4..].windows(2).all(|pair| pair[0].1 != pair[1].1));
    assert_eq!(outputs(shared(&model, 3), 3), expected);

    let mut on_nodes = options(2);
    (on_nodes.nodes, on_nodes.host_cells) = (2.try_into().unwrap(), Some(0));
    assert_eq!(outputs(Simulation::new(&model, &on_nodes).unwrap(), 3), expected);
}

#[test]
fn states_are_read_from_whichever_node_holds_them() {
    let mut top = mads::Coupled::new();
    let names = ["a", "b", "c", "d", "e"];
    for name in names {
        top.atomic(name, Generator::new(Wait::Exponential { mean: 0.01 }));
    }
    let model = top.build().unwrap();
    let emitted = |nodes: usize| {
        let mut options = options(1);
        options.nodes = nodes.try_into().unwrap();
        let mut simulation = Simulation::new(&model, &options).unwrap();
        simulation.run_until(ms(1000), &mut ()).unwrap();
        names.map(|name| simulation.state::<Generator>(name).unwrap().emitted())
    };
    assert!(emitted(1).iter().all(|&count| count > 50));
    assert_eq!(emitted(3), emitted(1));
}
