//! Each protocol on two ranks that are threads, beside the same work done with no protocol.

mod load;

use load::{Load, Shape};
use mads_hybrid::testing::{Phold, PholdModel, Routes, run_sequentially};
use mads_hybrid::{Channel, Cluster, Node, Options, Protocol, Rank, Stamp};
use std::thread;

/// `None` is the sequential run.
const WAYS: [Option<Protocol>; 4] =
    [None, Some(Protocol::Ltw), Some(Protocol::Glm), Some(Protocol::Cmb)];

fn main() {
    divan::main();
}

fn on_ranks<N: Node>(size: usize, protocol: Protocol, node: impl Fn(Rank) -> N + Sync) {
    let work = |channel| {
        let mut cluster = Cluster::new(channel);
        let mut node = node(cluster.rank());
        cluster.run(&mut node, &Options { protocol, ..Options::default() }, &mut ()).unwrap();
        cluster.finish().unwrap();
    };
    thread::scope(|scope| {
        for channel in Channel::mesh(size) {
            scope.spawn(|| work(channel));
        }
    });
}

fn alone(mut node: impl Node) {
    run_sequentially(&mut node, Stamp::NEVER, &mut ()).unwrap();
}

fn halves(way: Option<Protocol>, shape: Shape) {
    match way {
        Some(protocol) => on_ranks(2, protocol, |rank| Load::new(shape, rank, false)),
        None => Rank::all(2).for_each(|rank| alone(Load::new(shape, rank, true))),
    }
}

/// 64 cells on a ring, with a few microseconds of work at each arrival.
#[divan::bench(args = WAYS, sample_count = 3)]
fn phold(way: Option<Protocol>) {
    let model = PholdModel {
        seed: 1,
        cells: 64,
        tokens: 2,
        hops: 300,
        routes: Routes::Ring,
        least_delay: 100,
        delay_unit: 1,
        delays: 1000,
        arrivals_per_fault: None,
        work: 1000,
    };
    let owners = |size| {
        (0..model.cells).map(|cell| Rank((cell * size / model.cells) as u32)).collect::<Vec<_>>()
    };
    match way {
        Some(protocol) => on_ranks(2, protocol, |rank| Phold::new(model, &owners(2), rank)),
        None => alone(Phold::new(model, &owners(1), Rank::ROOT)),
    }
}

/// Rounds of about a millisecond in all, with 5 KB each way in every one.
#[divan::bench(args = WAYS, sample_count = 3)]
fn dense(way: Option<Protocol>) {
    halves(way, Shape { dense: true, rounds: 300, work: 250_000, foresight: true });
}

const SPARSE: Shape = Shape { dense: false, rounds: 500_000, work: 100, foresight: true };

/// Rounds of about 200 ns, of which one in a thousand sends.
#[divan::bench(args = WAYS, sample_count = 3)]
fn sparse(way: Option<Protocol>) {
    halves(way, SPARSE);
}

/// The same with no lookahead in the pending events, so that every step is speculative.
#[divan::bench(args = [None, Some(Protocol::Ltw)], sample_count = 3)]
fn sparse_without_foresight(way: Option<Protocol>) {
    halves(way, Shape { foresight: false, ..SPARSE });
}

/// A million steps with no work on one rank: the difference in ms is the cost of a safe step in ns.
#[divan::bench(args = [None, Some(Protocol::Ltw)], sample_count = 10)]
fn empty_steps(way: Option<Protocol>) {
    let node = |rank| Load::new(Shape { work: 0, ..SPARSE }, rank, true);
    match way {
        Some(protocol) => on_ranks(1, protocol, node),
        None => alone(node(Rank::ROOT)),
    }
}
