//! An observer that stops a run leaves it whole, however far the engine had speculated.

use std::ops::ControlFlow;

use mads::{
    CellChange, CellIndex, Execution, Failure, Model, Observer, Options, Round, Simulation,
};
use mads::{SpaceInfo, Time};

use crate::compare::folder;
use crate::{fronts, patches};

fn start(model: &Model, threads: usize, nodes: usize) -> Simulation {
    let mut options = Options::default();
    (options.threads, options.nodes) = (threads.try_into().ok(), nodes.try_into().unwrap());
    (options.host_cells, options.pin, options.round_limit) = (Some(0), false, 100);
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

fn cells(simulation: &Simulation) -> Vec<u64> {
    let mut values = vec![0.0; simulation.model().space("s").unwrap().cell_count() as usize];
    simulation.read("s", "out", CellIndex(0), &mut values).unwrap();
    values.into_iter().map(f64::to_bits).collect()
}

/// Stops at several times, beside a run that takes one time after another.
fn stop_and_go_on(model: &Model, stops: [Time; 3], is_watched: bool) -> Execution {
    let mut all = Execution::default();
    for (threads, nodes, is_exact) in [(1, 1, true), (3, 1, true), (1, 2, true), (1, 2, false)] {
        let (mut quick, mut plain) = (start(model, threads, nodes), start(model, 1, 1));
        for from in stops {
            let stopper = |from| Stopper {
                from,
                is_exact,
                times: Vec::new(),
                changes: is_watched.then(Vec::new),
            };
            let (mut early, mut stepped) = (stopper(from), stopper(Time::MAX));
            if quick.run_until(Time::from_micros(2 * stops[2].as_micros()), &mut early).is_err() {
                break;
            }
            while plain.next_time().is_some_and(|next| next <= quick.time()) {
                plain.step(&mut stepped).unwrap();
            }
            let case = format!("from {from}, {threads} threads, {nodes} nodes");
            assert_eq!(early.times, stepped.times, "{case}");
            assert!(early.changes == stepped.changes && cells(&quick) == cells(&plain), "{case}");
            assert_eq!(quick.next_time(), plain.next_time(), "{case}");
            let counts = |it: &Simulation| {
                (
                    it.statistics().rounds,
                    it.statistics().cell_emissions,
                    it.statistics().cell_transitions,
                )
            };
            assert_eq!(counts(&quick), counts(&plain), "{case}");
            assert!(
                !is_exact || early.times.iter().filter(|&&time| time >= from).count() <= 1,
                "{case}"
            );
        }
        if is_exact && nodes == 1 {
            all += quick.execution();
        }
    }
    all
}

#[test]
fn a_stop_within_a_window_is_exact() {
    let mut all = Execution::default();
    for seed in crate::seeds(8) {
        let model = fronts::fronts(seed).load(&folder("window-stops")).unwrap();
        all += stop_and_go_on(&model, [7, 14, 22].map(Time::from_secs), seed % 3 == 0);
    }
    assert!(all.batched_rounds > 1000 && all.shared_windows > 0, "{all:?}");
}

#[test]
fn a_stop_within_the_steps_of_a_patch_is_exact() {
    let mut all = Execution::default();
    for seed in crate::seeds(12) {
        let model = patches::automaton(seed).load(&folder("patch-stops")).unwrap();
        all += stop_and_go_on(&model, [500, 1100, 2300].map(Time::from_millis), false);
    }
    assert!(all.patch_rounds > 100, "{all:?}");
}
