//! Large spaces in which few cells change at a time, whose rounds the engine evaluates together.

use mads::{Options, Simulation, Time};

use crate::case::{Case, EVENTS, MODEL};
use crate::compare::{check, folder};
use crate::engine::Variant;

const UNTIL: u64 = 1200;

/// Fronts spread from scattered cells. A second burning neighbour calls an ignition off, so under
/// inertial delay the last rule causes rounds of delay 0. Inputs put one cell out.
fn fronts(seed: u64, delay: &str, has_inputs: bool) -> Case {
    let mut random = fastrand::Rng::with_seed(seed);
    let lit: String =
        (0..14).map(|_| format!("({},{}) = 1\n", random.u32(..900), random.u32(..62))).collect();
    // Rows of one block make a tile end after row 62, and these fronts cross there.
    let lit = lit + "(61,20) = 1\n(64,22) = 1\n";
    let ways = ["(1,0)", "(0,1)", "(-1,0)", "(0,-1)", "(1,1)", "(-1,-1)"];
    let rule = |way| {
        format!(
            "rule : 1 {} {{ (0,0) = 0 and {way} = 1 and truecount < 3 }}\n",
            random.u32(100..400)
        )
    };
    let rules: String = ways.map(rule).concat();
    let (top, links) = match has_inputs {
        true => (
            "\nin : in\nlink : in in@s",
            "in : in\nlink : in in@s(63,25)\nportInTransition : in@s(63,25) heard",
        ),
        false => ("", ""),
    };
    let model = format!(
        "[top]\ncomponents : s {top}\n\
         [s]\ntype : cell\ndim : (900,62)\nborder : nowrapped\ndelay : {delay}\nneighbors : (0,0) {}\n\
         initialvalue : 0\ninitialCellsValue : lit.val\nlocaltransition : rules\n{links}\n\
         [rules]\n{rules}rule : 2 500 {{ (0,0) = 1 }}\nrule : {{ (0,0) }} 0 {{ t }}\n\
         [heard]\nrule : 0 150 {{ t }}\n",
        ways.join(" ")
    );
    let events: String = (1..6)
        .filter(|_| has_inputs)
        .map(|input| format!("00:00:00:{} in 1\n", input * 170))
        .collect();
    let files = [(MODEL, &model[..]), ("lit.val", &lit[..]), (EVENTS, &events[..])];
    Case::new(Time::from_millis(UNTIL), files)
}

#[test]
fn rounds_that_wait_for_each_other_give_the_same_history() {
    let kinds =
        [("inertial", false), ("inertial", true), ("transport", false), ("transport", true)];
    for (seed, (delay, has_inputs)) in (0..4).zip(kinds.into_iter().cycle()) {
        let history =
            check("fronts", &fronts(seed, delay, has_inputs), &Variant::sample(seed)[..3]);
        assert_eq!(history.fault, None);
        assert!(history.changes.len() > 900 * 62 + 300, "the fronts died out");
    }
}

/// No round can wait for another in a run that is taken a step at a time.
#[test]
fn rounds_that_are_made_up_for_are_counted() {
    for has_inputs in [false, true] {
        let case = fronts(9, "inertial", has_inputs);
        let model = case.load(&folder("counted")).unwrap();
        let [mut whole, mut stepped] =
            [(); 2].map(|()| Simulation::new(&model, &Options::default()).unwrap());
        let (until, mut times) = (Time::from_millis(UNTIL), 0);
        whole.run_until(until, &mut ()).unwrap();
        while stepped.next_time().is_some_and(|next| next <= until) {
            stepped.step(&mut ()).unwrap();
            times += 1;
        }
        let [whole, stepped] = [whole, stepped].map(|simulation| {
            let counts = simulation.statistics();
            (counts.rounds, counts.cell_transitions, counts.cell_emissions)
        });
        assert_eq!(whole, stepped);
        assert!(whole.0 > times + 20, "{whole:?} has few rounds of delay 0 in {times} times");
    }
}
