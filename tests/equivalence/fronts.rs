//! Spaces in which few cells change at a time, whose rounds the engine runs ahead of their time.

use std::ops::ControlFlow;

use mads::{CellChange, CellIndex, Failure, Model, Observer, Options, Round, Simulation};
use mads::{SpaceInfo, Stop, Time};

use crate::case::{Case, EVENTS, MODEL};
use crate::compare::{check, folder};
use crate::engine::Variant;
use crate::generate::Dice;

const UNTIL: Time = Time::from_secs(50);

fn listed(position: &[i64]) -> String {
    format!("({})", Vec::from_iter(position.iter().map(i64::to_string)).join(","))
}

/// Waves spread from scattered cells, which burn, cool and can burn again. A second burning
/// neighbour calls an ignition off, so under inertial delay the last rule causes rounds of delay 0.
fn fronts(seed: u64) -> Case {
    let dice = &mut Dice::new(seed);
    // Rows of one block make the longest of these several tiles, which threads can share.
    let size = dice.pick(&[&[200, 24][..], &[200, 24], &[40, 70], &[24, 24], &[3, 20, 20]]);
    let mut cell =
        || listed(&Vec::from_iter(size.iter().map(|&length| dice.between(0, length - 1))));
    let lit: String = (0..3).map(|_| format!("{} = 1\n", cell())).collect();
    let (listener, speaker) = (cell(), cell());
    let own = listed(&vec![0; size.len()]);
    let mut ways = Vec::from_iter((0..7).map(|_| {
        let reach = if dice.percent(85) { 1 } else { 2 };
        listed(&Vec::from_iter(size.iter().map(|_| dice.between(-reach, reach))))
    }));
    ways.retain(|way| *way != own);

    let delay = dice.pick(&["inertial", "inertial", "transport"]);
    let has_heat = dice.percent(30);
    let (ports, heat) = if has_heat { ("neighborports : heat", "~heat := 0.5;") } else { ("", "") };
    let mut rule = |state: u8, extra: &str, when: String| {
        format!(
            "rule : {{ ~out := {state}; {extra} }} {} {{ {when} }}\n",
            dice.between(4000, 16_000)
        )
    };
    let mut rules: String = ways
        .iter()
        .map(|way| rule(1, heat, format!("{own} = 0 and {way} = 1 and truecount < 3")))
        .collect();
    rules += &(rule(2, "", format!("{own} = 1")) + &rule(0, "", format!("{own} = 2")));
    // With a second port, a cell that repeats its value would not always be idle.
    let rest = if has_heat && delay == "inertial" { 5500 } else { 0 };

    let has_links = dice.percent(40);
    let (top, links) = match has_links {
        true => (
            "in : in\nout : out\nlink : in in@s\nlink : out@s out".to_owned(),
            format!(
                "in : in\nout : out\nlink : in in@s{listener}\nlink : out@s{speaker} out\n\
                 portInTransition : in@s{listener} heard"
            ),
        ),
        false => Default::default(),
    };
    let model = format!(
        "[top]\ncomponents : s\n{top}\n[s]\ntype : cell\ndim : {}\nborder : {}\ndelay : {delay}\n\
         neighbors : {own} {}\n{ports}\ninitialvalue : 0\ninitialCellsValue : lit.val\n\
         localtransition : rules\n{links}\n[rules]\n{rules}rule : {{ {own} }} {rest} {{ t }}\n\
         [heard]\nrule : {{ portValue(thisPort) }} 3 {{ t }}\n",
        listed(size),
        dice.pick(&["wrapped", "nowrapped"]),
        ways.join(" "),
    );
    let event = |input: u64| format!("00:00:{:02}:{input} in {}\n", input * 9, input % 3);
    let events: String = (1..7).filter(|_| has_links).map(event).collect();
    Case::new(UNTIL, [(MODEL, &model[..]), ("lit.val", &lit[..]), (EVENTS, &events[..])])
}

#[test]
fn rounds_that_run_ahead_give_the_same_history() {
    for seed in crate::seeds(5) {
        let history = check(&format!("fronts-{seed}"), &fronts(seed), &Variant::sample(seed));
        assert_eq!(history.fault, None);
    }
}

fn start(model: &Model, threads: usize, nodes: usize) -> Simulation {
    let mut options = Options::default();
    (options.threads, options.nodes) = (threads.try_into().ok(), nodes.try_into().unwrap());
    (options.host_cells, options.pin) = (Some(0), false);
    Simulation::new(model, &options).unwrap()
}

/// Notes the times and perhaps the changes, and asks for a stop at each time from one on.
struct Stopper {
    from: Time,
    is_exact: bool,
    times: Vec<Time>,
    changes: Option<Vec<(Round, CellChange)>>,
}

impl Observer for Stopper {
    fn watches(&self, _: SpaceInfo<'_>) -> bool {
        self.changes.is_some()
    }

    fn cells_changed(
        &mut self,
        round: Round,
        _: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        self.changes
            .get_or_insert_default()
            .extend(changes.iter().map(|change| (round, change.clone())));
        Ok(())
    }

    fn time_finished(&mut self, time: Time) -> Result<ControlFlow<()>, Failure> {
        self.times.push(time);
        Ok(if time >= self.from { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    fn stops_exactly(&self) -> bool {
        self.is_exact
    }
}

fn cells(simulation: &Simulation) -> Vec<f64> {
    let mut values = vec![0.0; simulation.model().space("s").unwrap().cell_count() as usize];
    simulation.read("s", "out", CellIndex(0), &mut values).unwrap();
    values
}

/// An observer that stops exactly has every round run at its time, and so is the yardstick.
#[test]
fn a_stop_waits_for_the_rounds_that_have_run_ahead_and_all_are_counted() {
    let mut late_stops = 0;
    for seed in crate::seeds(16) {
        let model = fronts(seed).load(&folder("stops")).unwrap();
        for (threads, nodes) in [(1, 1), (3, 1), (1, 2)] {
            let (mut ahead, mut plain) = (start(&model, threads, nodes), start(&model, 1, 1));
            let from = Time::from_secs(50);
            let mut early = Stopper {
                from,
                is_exact: false,
                times: Vec::new(),
                changes: (seed % 2 == 0).then(Vec::new),
            };
            let stop = ahead.run_until(Time::from_secs(100), &mut early).unwrap();
            let mut exact = Stopper {
                from: Time::MAX,
                is_exact: true,
                times: Vec::new(),
                changes: (seed % 2 == 0).then(Vec::new),
            };
            plain.run_until(ahead.time(), &mut exact).unwrap();

            let case = format!("seed {seed}, {threads} threads, {nodes} nodes");
            assert_eq!(early.times, exact.times, "{case}");
            assert!(early.changes == exact.changes && cells(&ahead) == cells(&plain), "{case}");
            assert_eq!(ahead.next_time(), plain.next_time(), "{case}");
            let [ours, theirs] = [ahead, plain].map(|simulation| simulation.statistics());
            assert_eq!(
                (ours.rounds, ours.cell_emissions),
                (theirs.rounds, theirs.cell_emissions),
                "{case}"
            );
            // Nodes do not tell each other of a repeated value, so they wake fewer cells.
            assert!(ours.cell_transitions == theirs.cell_transitions || nodes > 1, "{case}");
            let later = early.times.iter().filter(|&&time| time >= from).count();
            late_stops += usize::from(nodes == 1 && stop == Stop::Observer && later > 1);
        }
    }
    assert!(late_stops > 4, "only {late_stops} runs had any round run ahead");
}
