//! Series, ticks and `warn` in spaces that the engine takes through windows and patches.

use mads::{Model, Options, Simulation, Time};

use crate::case::{Case, MODEL};
use crate::compare::{check, folder};
use crate::engine::Variant;
use crate::generate::Dice;

/// A fire that waits through wet spells, with a lake that reads no weather. Most cells are steady
/// or dormant at each change.
fn fire(seed: u64) -> Case {
    let dice = &mut Dice::new(seed);
    let (rows, columns) = dice.pick(&[(70, 10), (12, 66), (14, 14)]);
    let model = format!(
        "[top] components : s
         [s] type : cell  dim : ({rows},{columns})  neighbors : von_neumann(1)  delay : {}  border : {}
         initialvalue : ?  initialCellsValue : lit.val  series : w w.csv  {}
         localtransition : fuel  zone : lake {{ (3,3)..(7,8) }}
         [lake] rule : {{ }} 0 {{ t }}
         [fuel]
         warn : {{ cell = ? and w.wet > 2 and cellpos(0) > 9 }} \"a downpour\"
         warn : {{ cell > 5 }} \"far\"
         rule : {{ }} 0 {{ cell != ? or undefcount = 5 }}
         rule : {{ least(neighbor) + 1 }} {{ w.slow + 37 * remainder(cellpos(0) * 7 + cellpos(1) * 3, 11) }} {{ w.wet < 1 }}
         rule : {{ }} 0 {{ t }}",
        dice.pick(&["inertial", "transport"]),
        dice.pick(&["wrapped", "nowrapped"]),
        dice.pick(&["", "", "tick : 700ms"]),
    );
    let mut lit =
        || format!("({},{}) = 0\n", dice.between(0, rows - 1), dice.between(0, columns - 1));
    let lit = lit() + &lit();
    let row = |row: i64| {
        let wet = dice.pick(&["0", "0", "0.5", "1", "showers.csv"]);
        format!("{}ms,{wet},{}\n", row * 400, dice.between(100, 400))
    };
    let table = "time,wet,slow\n".to_owned() + &String::from_iter((0..9).map(row));
    let files =
        [(MODEL, &*model), ("lit.val", &lit), ("w.csv", &table), ("showers.csv", "0,3\n3,0\n0,0")];
    Case::new(Time::from_secs(4), files)
}

/// Rain runs off in steps of 100 ms. It stops for a while, and then nothing but the tick wakes a cell.
fn runoff(seed: u64) -> Case {
    let dice = &mut Dice::new(seed);
    let model = format!(
        "[top] components : s
         [s] type : cell  dim : {}  neighbors : von_neumann(1)  delay : {}  border : {}
         initialvalue : 0  statevariables : steps  statevalues : 0
         series : w w.csv  tick : {}  localtransition : flow
         [flow]
         warn : {{ cell > 4 }} \"deep\"
         rule : {{ trunc(mean(neighbor)) + w.rain }} {{ $steps := $steps + 1; }} 100 {{ w.rain > 0 }}
         rule : {{ max(0, cell - 1) }} 100 {{ t }}",
        dice.pick(&["(12,70)", "(40,9)", "(6,20,2)"]),
        dice.pick(&["inertial", "transport"]),
        dice.pick(&["wrapped", "nowrapped"]),
        ["100ms", "100ms", "700ms", "250ms"][seed as usize % 4],
    );
    let table = "time,rain\n0,0\n600ms,storm.csv\n1250ms,0\n3s,0.5\n3.5s,0.5";
    Case::new(
        Time::from_secs(4),
        [(MODEL, &*model), ("w.csv", table), ("storm.csv", "0,2,0\n0,0,1")],
    )
}

fn run(model: &Model, until: Time, threads: usize, nodes: usize) -> Simulation {
    let mut options = Options::default();
    (options.threads, options.nodes) = (threads.try_into().ok(), nodes.try_into().unwrap());
    (options.host_cells, options.pin) = (Some(0), false);
    let mut simulation = Simulation::new(model, &options).unwrap();
    simulation.run_until(until, &mut ()).unwrap();
    simulation
}

/// Returns a run on one thread.
fn check_with_counts(name: &str, case: &Case, seed: u64) -> Simulation {
    let history = check(name, case, &Variant::sample(seed));
    assert_eq!(history.fault, None);
    let model = case.load(&folder(name)).unwrap();
    let [plain, others @ ..] =
        [(1, 1), (3, 1), (1, 3)].map(|it| run(&model, case.settings.until, it.0, it.1));
    for simulation in others.iter().chain([&plain]) {
        assert_eq!(simulation.statistics().cell_transitions, history.evaluations, "{name}");
        assert_eq!(simulation.statistics().rounds, plain.statistics().rounds, "{name}");
        assert_eq!(simulation.warnings(), history.told, "{name}");
    }
    plain
}

#[test]
fn windows_end_before_each_row_and_skipped_cells_are_counted() {
    for seed in crate::seeds(4) {
        let simulation = check_with_counts(&format!("weather-{seed}"), &fire(seed), seed);
        assert!(simulation.execution().batched_rounds > 0, "seed {seed}");
    }
}

#[test]
fn a_tick_at_each_step_goes_through_patches() {
    for seed in crate::seeds(4) {
        let simulation = check_with_counts(&format!("runoff-{seed}"), &runoff(seed), seed);
        let rounds = simulation.execution().patch_rounds;
        assert!(rounds > 10 || seed % 4 > 1, "seed {seed}: {rounds}");
    }
}
