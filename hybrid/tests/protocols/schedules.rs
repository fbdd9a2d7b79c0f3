//! Seeded models, partitions, options and schedules, against the sequential run.

use crate::support::{PROTOCOLS, Recorder, Reference, blocks, nodes, states};
use fastrand::Rng;
use mads_hybrid::testing::{Phold, PholdModel, Routes, Simulator};
use mads_hybrid::{Cancellation, Ending, Error, Node, Options, Protocol, Rank, Stamp, Statistics};
use std::collections::BTreeMap;

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn draw_model(rng: &mut Rng) -> PholdModel {
    PholdModel {
        seed: rng.u64(..),
        cells: pick(rng, &[1, 2, 3, 6, 10]),
        tokens: rng.u64(1..3),
        hops: rng.u32(5..30),
        routes: pick(rng, &[Routes::Anywhere, Routes::Ring, Routes::Ring, Routes::Downstream]),
        least_delay: pick(rng, &[0, 0, 1, 3]),
        delay_unit: pick(rng, &[1, 1, 1 << 40]),
        delays: pick(rng, &[1, 2, 5, 20]),
        arrivals_per_fault: pick(rng, &[None, None, None, None, Some(8), Some(200)]),
        work: 0,
    }
}

fn draw_owners(rng: &mut Rng, cells: usize, size: usize) -> Vec<Rank> {
    if rng.bool() {
        blocks(cells, size)
    } else {
        (0..cells).map(|_| Rank(rng.u32(..size as u32))).collect()
    }
}

fn draw_options(rng: &mut Rng, protocol: Protocol) -> Options {
    Options {
        protocol,
        until: Stamp::NEVER,
        cancellation: pick(rng, &[Cancellation::Aggressive, Cancellation::Lazy]),
        save_every: pick(rng, &[1, 1, 3, 50]).try_into().unwrap(),
        memory_limit: pick(rng, &[None, None, None, Some(0), Some(600)]),
        backlog_limit: pick(rng, &[0, 300, 1 << 20, 1 << 20, 1 << 20]),
        stoppable: rng.u32(..4) == 0,
    }
}

#[derive(Debug, Default)]
struct Seen {
    statistics: Statistics,
    endings: BTreeMap<String, u32>,
}

/// Runs a model to its end, in as many runs as bounds, pauses and stops make of it.
fn check_schedule(seed: u64, protocol: Protocol, seen: &mut Seen) {
    let rng = &mut Rng::with_seed(seed);
    let (model, size) = (draw_model(rng), pick(rng, &[1, 2, 2, 3, 3, 4, 6]));
    let mut nodes = nodes(model, &draw_owners(rng, model.cells, size), size);
    let mut simulator = Simulator::new(seed, size);
    let mut recorders = vec![Recorder::default(); size];
    let mut reference = Reference::new(model);
    let (mut cut, mut events) = (Stamp::ZERO, 0);
    loop {
        let mut options = draw_options(rng, protocol);
        let ahead =
            cut.ticks + rng.u64(..4 * (model.least_delay + model.delay_unit * model.delays));
        if rng.u32(..4) == 0 {
            options.until = cut.max(Stamp { ticks: ahead, step: pick(rng, &[0, 0, 1, 2, 7]) });
        }
        let stop_from = options.stoppable.then(|| rng.u64(cut.ticks..=ahead));
        recorders[0].stop_from = stop_from;
        recorders[rng.usize(..size)].rounds_to_pause = rng.bool().then(|| rng.u32(..30));
        let known = reference.recorder.trace.len();

        let results = simulator.run(&mut nodes, &options, &mut recorders);
        let outcomes = match results.iter().cloned().collect::<Result<Vec<_>, _>>() {
            Ok(outcomes) => outcomes,
            Err(error) => {
                assert!(results.iter().all(|result| result.as_ref() == Err(&error)));
                let Error::Fault { stamp, fault, .. } = error else { panic!("{error}") };
                assert_eq!(
                    reference.run(options.until),
                    Err(Error::Fault { rank: Rank::ROOT, stamp, fault })
                );
                assert_eq!(recorders[0].trace, reference.recorder.trace);
                *seen.endings.entry("Fault".into()).or_default() += 1;
                return;
            }
        };
        let ending = outcomes[0].ending;
        cut = outcomes[0].cut;
        reference.run(cut).expect("no fault lies before the cut");
        assert_eq!(recorders[0].trace, reference.recorder.trace);
        assert_eq!(states(&nodes), states([&reference.node]));
        let next = reference.node.next_step();
        assert_eq!(nodes.iter().map(Node::next_step).min(), Some(next));
        assert!(recorders[0].committed <= cut);

        let mut times = reference.recorder.trace[known..].iter().map(|(stamp, _)| stamp.ticks);

        let stop = stop_from.and_then(|from| times.find(|&ticks| ticks >= from)).map(Stamp::after);
        assert_eq!(ending == Ending::Stopped, stop.is_some_and(|stop| stop <= cut));
        match ending {
            Ending::Stopped => assert_eq!(Some(cut), stop),
            Ending::Quiet => assert_eq!((cut, next), (options.until, Stamp::NEVER)),
            Ending::Bound => assert!(cut == options.until && next < Stamp::NEVER),
            Ending::Paused => assert!(cut.step == 0 && next < options.until),
        }
        for (node, outcome) in nodes.iter().zip(&outcomes) {
            assert_eq!((outcome.ending, outcome.cut), (ending, cut));
            check_statistics(&outcome.statistics, node, &options);
            events += outcome.statistics.events_committed;
            seen.statistics += outcome.statistics;
        }
        *seen.endings.entry(format!("{ending:?}")).or_default() += 1;
        if ending == Ending::Quiet {
            return assert_eq!(
                events,
                model.cells as u64 * model.tokens * u64::from(model.hops + 1)
            );
        }
        if cut.step == 0 && rng.bool() {
            Phold::migrate(&mut nodes, &draw_owners(rng, model.cells, size));
        }
    }
}

fn check_statistics(statistics: &Statistics, node: &Phold, options: &Options) {
    let rollbacks = statistics.primary_rollbacks + statistics.secondary_rollbacks;
    let receivers: std::collections::BTreeSet<_> = node.receivers().into_iter().collect();
    assert!(statistics.anti_messages <= rollbacks * receivers.len() as u64);
    if options.protocol != Protocol::Ltw || node.senders().is_empty() {
        assert_eq!(rollbacks, 0);
        assert!(options.stoppable || statistics.states_saved == 0);
    }
    assert!(options.save_every.get() > 1 || statistics.steps_coasted == 0);
    assert!(
        options.cancellation == Cancellation::Lazy
            || statistics.lazy_hits + statistics.lazy_misses == 0
    );
}

/// Checks this protocol's share of the schedules. Time Warp has half.
fn check_schedules(protocol: Protocol) -> Statistics {
    let all: u64 = std::env::var("MADS_SCHEDULES").map_or(400, |n| n.parse().expect("a count"));
    let mut seen = Seen::default();
    for seed in (0..all).filter(|seed| PROTOCOLS[*seed as usize % 4 % 3] == protocol) {
        let check = std::panic::AssertUnwindSafe(|| check_schedule(seed, protocol, &mut seen));
        assert!(std::panic::catch_unwind(check).is_ok(), "schedule {seed} failed");
    }
    println!("{protocol:?}: {seen:?}");
    assert!(seen.endings.keys().eq(["Bound", "Fault", "Paused", "Quiet", "Stopped"]));
    assert!(seen.statistics.steps_undone > 0);
    seen.statistics
}

#[test]
fn time_warp_gives_the_sequential_result() {
    let seen = check_schedules(Protocol::Ltw);
    assert!(seen.primary_rollbacks > 100 && seen.secondary_rollbacks > 20);
    assert!(seen.anti_messages > 100 && seen.lazy_hits > 20 && seen.lazy_misses > 20);
    assert!(seen.steps_coasted > 100 && seen.events_undone > 100);
}

#[test]
fn the_lookahead_manager_gives_the_sequential_result() {
    assert_eq!(check_schedules(Protocol::Glm).null_messages, 0);
}

#[test]
fn null_messages_give_the_sequential_result() {
    assert!(check_schedules(Protocol::Cmb).null_messages > 100);
}
