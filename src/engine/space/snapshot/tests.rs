//! A run that is moved between territories after each time shows what an unbroken one does.

use std::num::NonZeroUsize;

use spe_sim::{Buffering, Config, Cores, Pool};

use crate::Options;
use crate::engine::space::{CellChange, LinkEnds, NodeId, Plan, Space, SpaceError, Territory};
use crate::model::{Endpoint, Model, Owner, Region, Round, SpaceId, Time, Value};

/// Delays that differ from cell to cell, values that outgrow bytes, zones that merge, and inputs
/// that bring tuples.
fn model(delay: &str, border: &str, ports: &str) -> Model {
    let rules = |step| {
        format!(
            "rule : {{ ~out := if($n > 3, $n / {step}, $n); {ports} }} {{ $n := $n + 1; }}
                    {{ 10 * randInt(3) + 10 }} {{ (0,1) != (-1,0) or (1,-2) = 1 }}
             rule : {{ portValue(in) }} 20 {{ t }}"
        )
    };
    let text = format!(
        "[top] components : s  in : in  link : in in@s
         [s] type : cell  dim : (5,70)  delay : {delay}  border : {border}  defaultDelayTime : 30
         neighbors : (0,0) (0,1) (-1,0) (1,-2)  neighborports : a b  initialvalue : 0
         initialrowvalue : 2 0101?0011  statevariables : n  statevalues : 0  in : in
         link : in in@s(2,3)  localtransition : one  zone : two {{ (1,0)..(2,40) }}
         [one] {}
         [two] {}",
        rules(3),
        rules(7)
    );
    Model::parse(&text).unwrap()
}

struct Cluster {
    model: Model,
    pool: Pool,
    nodes: Vec<Space>,
}

impl Cluster {
    fn new(model: &Model, boxes: &[([i64; 2], [i64; 2], u32)]) -> Cluster {
        let (threads, local_store) = (NonZeroUsize::MIN, 256 << 10);
        let (buffering, cores) = (Buffering::Single, Cores::Unpinned);
        let mut pool = Pool::new(Config { threads, local_store, buffering, cores });
        let boxes = boxes.iter().map(|(low, high, node)| {
            (Region { low: low[..].into(), high: high[..].into() }, NodeId(*node))
        });
        let boxes: Vec<_> = boxes.collect();
        let (options, ends) =
            (Options { seed: 5, ..Options::default() }, LinkEnds::of_all(model.network()));
        let nodes = (0..=boxes.iter().map(|it| it.1.0).max().unwrap()).map(|me| {
            let territory = Territory { me: NodeId(me), boxes: boxes.iter().cloned().collect() };
            let plan = Plan::new(
                &model.network,
                SpaceId(0),
                &ends[0],
                &territory,
                options.plan_settings(),
            );
            Space::new(plan.unwrap().into(), options.run_settings(), &mut pool).unwrap()
        });
        Cluster { model: model.clone(), nodes: nodes.collect(), pool }
    }

    /// No delay is 0, so a time is one round.
    fn step(&mut self, input: Option<Value>) -> (Time, Vec<CellChange>) {
        let time = self.nodes.iter().filter_map(Space::next_due).min().unwrap();
        let (now, mut changes, mut batches) = (Round { time, number: 0 }, Vec::new(), Vec::new());
        for node in self.nodes.iter_mut().filter(|node| node.next_due() == Some(time)) {
            let mut sink = |some: &[CellChange]| changes.extend_from_slice(some);
            node.collect(now, &mut self.pool, Some(&mut sink), &mut Vec::new()).unwrap();
            node.export(|to, batch| batches.push((to, batch.to_vec())));
        }
        for (to, batch) in batches {
            self.nodes[to.0 as usize].import(&batch).unwrap();
        }
        let Endpoint { owner: Owner::Cell(_, cell), port } = self.model.network().links[0].to
        else {
            panic!("the link ends at a cell");
        };
        for node in &mut self.nodes {
            if let (Some(value), Some(_)) = (&input, node.plan.lattice.site_of(cell)) {
                node.deliver(cell, port, value.clone());
            }
            node.transition(now, &mut self.pool).unwrap();
        }
        changes.sort_by_key(|change| (change.cell, change.port));
        (time, changes)
    }

    fn save(&self) -> Vec<Vec<u8>> {
        let of = |node: &Space| Vec::from_iter(node.parcels().map(|parcel| parcel.1));
        self.nodes.iter().flat_map(of).collect()
    }

    fn load(&mut self, now: Time, parcels: &[Vec<u8>]) -> Result<(), SpaceError> {
        self.nodes.iter_mut().try_for_each(|node| {
            let mut load = node.begin_load(now);
            parcels.iter().try_for_each(|parcel| node.load_parcel(&mut load, parcel))?;
            node.end_load(load)
        })
    }
}

const WHOLE: &[([i64; 2], [i64; 2], u32)] = &[([0, 0], [4, 69], 0)];
/// The corners of a box, and its node.
type Part = ([i64; 2], [i64; 2], u32);

const SPLITS: [&[Part]; 3] = [
    &[([0, 0], [1, 69], 0), ([2, 0], [2, 69], 1), ([3, 0], [4, 69], 0)],
    &[([0, 0], [4, 2], 0), ([0, 3], [2, 69], 1), ([3, 3], [4, 69], 2)],
    WHOLE,
];

#[test]
fn cells_go_on_as_before_in_any_territory() {
    for (delay, border, ports) in [
        ("transport", "wrapped", ""),
        ("transport", "nowrapped", "~b := [$n, (0,1)~a!0];"),
        ("inertial", "wrapped", "~b := remainder($n, 2);"),
        ("inertial", "nowrapped", ""),
    ] {
        let model = model(delay, border, ports);
        let (mut unbroken, mut moved) = (Cluster::new(&model, WHOLE), Cluster::new(&model, WHOLE));
        for step in 0..18 {
            let input = (step == 4).then(|| Value::from(0.25));
            let input = input.or((step == 12).then(|| "[1,2.5,?]".parse().unwrap()));
            let (now, changes) = unbroken.step(input.clone());
            assert_eq!(moved.step(input), (now, changes), "{delay} {border}, step {step}");
            let parcels = moved.save();
            if SPLITS[(step + 2) % 3] == WHOLE {
                assert!(parcels == unbroken.save(), "the bytes depend on the state alone");
            }
            moved = Cluster::new(&model, SPLITS[step % 3]);
            moved.load(now, &parcels).unwrap();
        }
    }
}

#[test]
fn each_cell_must_come_once() {
    let model = model("inertial", "wrapped", "");
    let mut cluster = Cluster::new(&model, SPLITS[0]);
    let (now, parcels) = (cluster.step(None).0, cluster.save());
    let refusal = |parcels: &[Vec<u8>]| {
        Cluster::new(&model, WHOLE).load(now, parcels).unwrap_err().to_string()
    };
    assert_eq!(refusal(&parcels[1..]), "cells are missing");
    assert_eq!(refusal(&[parcels[0].clone(), parcels[0].clone()]), "a cell is in two parcels");
}
