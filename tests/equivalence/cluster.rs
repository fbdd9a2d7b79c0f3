//! The ways to share a model among nodes, and the engine on a network that delays and stalls them.

use std::cell::Cell;
use std::collections::BTreeSet;

use hybrid::testing::Simulator;
use hybrid::{Outcome, Rank, Stamp, Statistics};
use mads::internal::cluster::{
    Balance, Cancellation, ClusterOptions, Network, Partition, Protocol, SimulatedCluster,
};
use mads::{CellIndex, Error, Model, Options, Registry, Time};

use crate::case::Case;
use crate::compare;
use crate::engine::{Recorder, Variant};
use crate::generate::{self, Dice, Family};

#[derive(Clone, Copy, Debug)]
pub struct Nodes {
    count: usize,
    protocol: Protocol,
    partition: usize,
    cancellation: Cancellation,
    save_every: u32,
    memory_limit: Option<usize>,
    balance: Balance,
    pub stoppable: bool,
    /// The seed of the simulated network. Without one, the nodes are threads.
    pub schedule: Option<u64>,
}

impl Nodes {
    pub fn draw(dice: &mut Dice, is_simulated: bool) -> Nodes {
        use Protocol::{Cmb, Glm, Ltw};
        Nodes {
            count: dice.pick(if is_simulated { &[2, 3, 4, 7] } else { &[2, 3, 2, 3] }),
            protocol: dice.pick(&[Ltw, Ltw, Ltw, Glm, Cmb]),
            partition: dice.pick(&[0, 1, 2, 3]),
            cancellation: dice.pick(&[Cancellation::Aggressive, Cancellation::Lazy]),
            save_every: dice.pick(&[1, 1, 2, 5]),
            memory_limit: dice.pick(&[None, None, Some(1), Some(4000)]),
            // Cells move between runs, and only the first of real nodes has them do so.
            balance: if !is_simulated && dice.percent(50) {
                Balance::Always
            } else {
                Balance::Never
            },
            stoppable: dice.percent(25),
            schedule: is_simulated
                .then(|| (0..32).fold(0, |seed, _| seed << 1 | u64::from(dice.percent(50)))),
        }
    }

    pub fn apply(self, options: &mut Options) {
        let Nodes { protocol, cancellation, memory_limit, balance, .. } = self;
        let partitions =
            [Partition::Automatic, Partition::Rows, Partition::Blocks, Partition::Cyclic];
        let (partition, save_every) =
            (partitions[self.partition].clone(), self.save_every.try_into().unwrap());
        options.nodes = self.count.try_into().unwrap();
        options.cluster =
            ClusterOptions { protocol, partition, cancellation, save_every, memory_limit, balance };
    }
}

thread_local! {
    /// The sums of this thread's simulated runs.
    static TOTAL: Cell<Statistics> = Cell::default();
    /// The cells that changed their node in this thread's other runs.
    pub static CELLS_MOVED: Cell<u64> = Cell::default();
}

struct Hostile(Simulator);

/// Only the first node has an observer.
struct Seat<'a>(Option<&'a mut dyn hybrid::Observer>);

impl hybrid::Observer for Seat<'_> {
    fn output(&mut self, stamp: Stamp, parts: &[(Rank, &[u8])]) -> Result<(), String> {
        self.0.as_mut().map_or(Ok(()), |observer| observer.output(stamp, parts))
    }

    fn stops_after(&mut self, ticks: u64) -> bool {
        self.0.as_mut().is_some_and(|observer| observer.stops_after(ticks))
    }
}

impl Network for Hostile {
    fn run(
        &mut self,
        nodes: &mut [impl hybrid::Node],
        options: &hybrid::Options,
        observer: &mut dyn hybrid::Observer,
    ) -> Result<Outcome, hybrid::Error> {
        let mut seats: Vec<Seat> = nodes.iter().map(|_| Seat(None)).collect();
        seats[0].0 = Some(observer);
        let (mut results, mut total) = (self.0.run(nodes, options, &mut seats), TOTAL.get());
        results.iter().flatten().for_each(|outcome| total += outcome.statistics);
        TOTAL.set(total);
        results.swap_remove(0)
    }
}

/// Runs in two parts, so that the second starts from what rollbacks left.
pub fn simulate(
    model: &Model,
    options: &Options,
    seed: u64,
    until: Time,
    recorder: &mut Recorder,
) -> Result<(), Error> {
    let mut nodes = SimulatedCluster::new(model, &Registry::new(), options)?;
    let network = &mut Hostile(Simulator::new(seed, options.nodes.get()));
    nodes.run_until(Time::from_micros(until.as_micros() / 3), recorder, network)?;
    nodes.run_until(until, recorder, network)?;
    for space in model.spaces() {
        let variables = space.variables().map(|name| format!("${name}"));
        for (place, layer) in space.ports().map(String::from).chain(variables).enumerate() {
            let value = |cell| nodes.value(space, place, CellIndex(cell)).unwrap();
            recorder
                .history
                .finals
                .insert((space.name().into(), layer), (0..space.cell_count()).map(value).collect());
        }
    }
    recorder.note_warnings(nodes.warnings());
    Ok(())
}

/// Cells move after nearly every time, with all that waits in them.
#[test]
fn cells_that_move_between_nodes_change_nothing() {
    let cases = std::env::var("MADS_CASES").map_or(20, |count| count.parse().unwrap());
    for seed in 0..cases {
        let family = [Family::Small, Family::Coupled][seed as usize % 2];
        let nodes = Nodes { balance: Balance::Always, ..Nodes::draw(&mut Dice::new(seed), false) };
        let case = generate::case(family, seed + 2_000_000);
        compare::check(&format!("moves-{seed}"), &case, &[Variant::on(nodes)]);
    }
    assert!(CELLS_MOVED.get() > 0);
}

/// `MADS_SCHEDULES` sets how many are tried.
fn schedules() -> u64 {
    std::env::var("MADS_SCHEDULES").map_or(200, |count| count.parse().unwrap())
}

/// Each number from a generator runs round a ring of cells in no time, growing, until it passes a
/// multiple of 16. One cell's values go through two atomics, and back to another cell.
const RING: &str = "[top]
    components : work@CPU ring feed@Generator line@Queue
    out : out
    link : out@feed in@ring  link : out@ring in@line  link : out@line done@line
    link : out@line in@work  link : out@work back@ring  link : out@work out
    [feed]
    distribution : exponential  mean : 0.02  initial : 1  increment : 16
    [work]
    distribution : exponential  mean : 0.004
    [line]
    preparation : 00:00:00:000
    [ring]
    type : cell  dim : (6,1)  border : wrapped  neighbors : (-1,0) (0,0)  initialvalue : 0
    defaultDelayTime : 3  localtransition : pass
    in : in back  out : out
    link : in in@ring(0,0)  link : out@ring(3,0) out  link : back in@ring(5,0)
    [pass]
    rule : { (-1,0) + 1 } 0 { (-1,0) > (0,0) and remainder((-1,0), 16) != 0 }
    rule : { (0,0) } 5 { t }";

/// The oracle runs no atomics, so one node is the reference.
#[test]
fn cycles_of_no_delay_through_cells_and_atomics_cross_the_nodes() {
    let model = Model::parse(RING).unwrap();
    let settings = Case::new(Time::from_millis(120), []).settings;
    let expected = Variant::plain().run(&model, settings).history;
    assert!(expected.changes.iter().any(|change| change.round.number > 12), "no second lap");
    assert!(expected.outputs.len() > 3);
    for seed in 0..schedules() / 5 {
        let nodes = Nodes::draw(&mut Dice::new(seed), true);
        let found = Variant::on(nodes).run(&model, settings);
        assert!(found.error.is_none(), "{nodes:?}");
        assert!(found.history.changes == expected.changes, "{nodes:?}");
        assert!(found.history.outputs == expected.outputs, "{nodes:?}");
    }
    assert!(TOTAL.get().primary_rollbacks > 0 && TOTAL.get().secondary_rollbacks > 0);
}
#[test]
fn hostile_schedules_roll_the_engine_back_and_change_nothing() {
    const SCHEDULES_PER_CASE: u64 = 5;

    let mut seen = BTreeSet::new();
    for seed in 0..schedules() / SCHEDULES_PER_CASE {
        let family =
            [Family::Narrow, Family::Coupled, Family::Small, Family::Coupled][seed as usize % 4];
        let (case, dice) = (generate::case(family, seed + 1_000_000), &mut Dice::new(seed));
        let nodes: Vec<_> = (0..SCHEDULES_PER_CASE).map(|_| Nodes::draw(dice, true)).collect();
        let variants: Vec<_> = nodes.iter().map(|&nodes| Variant::on(nodes)).collect();
        let history = compare::check(&format!("schedules-{seed}"), &case, &variants);
        let is_crowded = |cells: usize| nodes.iter().any(|nodes| nodes.count > cells);
        seen.extend(
            history
                .finals
                .values()
                .any(|cells| is_crowded(cells.len()))
                .then_some("more nodes than cells"),
        );

        seen.extend(history.fault.map(|_| "a fault"));
    }
    assert_eq!(seen.len(), 2, "only {seen:?}");
    let total = TOTAL.get();
    println!("{total:#?}");
    let counts = [
        total.primary_rollbacks,
        total.secondary_rollbacks,
        total.steps_coasted,
        total.lazy_hits,
        total.null_messages,
    ];
    assert!(counts.iter().all(|&count| count > 0));
}

/// Fronts that cross borders both ways make a repeated round send other bytes than it did.
#[test]
fn lazy_cancellation_takes_back_what_a_repeated_round_does_not_send() {
    for seed in [5, 6, 7, 14] {
        let (mut case, dice) = (crate::fronts::fronts(seed), &mut Dice::new(seed));
        case.settings.until = Time::from_secs(14);
        let lazy = |count| {
            let (protocol, cancellation) = (Protocol::Ltw, Cancellation::Lazy);
            let any = Nodes::draw(dice, true);
            Variant::on(Nodes {
                count,
                protocol,
                cancellation,
                memory_limit: None,
                stoppable: false,
                ..any
            })
        };
        compare::check(&format!("lazy-{seed}"), &case, &[3, 4].map(lazy));
    }
    let total = TOTAL.get();
    assert!(total.lazy_misses > 0 && total.lazy_hits > 0, "{total:?}");
}
