//! Spaces whose cells keep in step, which the engine takes several rounds to a visit of a local store.

use mads::Time;

use crate::case::{Case, MODEL};
use crate::compare::check;
use crate::engine::{EXECUTION, Variant};
use crate::fronts::listed;
use crate::generate::Dice;

/// A lively automaton. Some have a second port, a variable, draws, zones or a link, and some leave
/// the step once: by another delay, a value that outgrows a byte, or a fault.
pub fn automaton(seed: u64) -> Case {
    let dice = &mut Dice::new(seed);
    let size = dice.pick(&[
        &[37, 50][..],
        &[12, 150],
        &[70, 9],
        &[700],
        &[20, 24, 3],
        &[9, 10, 11],
        &[2, 3],
    ]);
    let own = listed(&vec![0; size.len()]);
    let ways = Vec::from_iter((0..4).map(|_| {
        let reach = if dice.percent(85) { 1 } else { 3 };
        listed(&Vec::from_iter(size.iter().map(|_| dice.between(-reach, reach))))
    }));
    let mut cell =
        || listed(&Vec::from_iter(size.iter().map(|&length| dice.between(0, length - 1))));
    let first: String = (0..12).map(|place| format!("{} = {}\n", cell(), place % 4 + 1)).collect();
    let (corner, other, speaker) = (cell(), cell(), cell());
    let is_own_neighbour = dice.percent(80);
    let last = if is_own_neighbour { &own } else { &ways[3] };
    let terms = ways[..3].iter().chain([last]).map(|way| format!("if({way} = ?, 1, {way})"));
    let sum = Vec::from_iter(terms).join(" + ");
    let value = match dice.between(0, 4) {
        0 => format!("remainder({sum}, 5)"),
        1 => format!("({sum}) / 4"),
        2 => format!("remainder({sum} + randInt(1), 3)"),
        3 => format!("remainder({sum} + $n + cellpos(0), 4)"),
        _ => format!("min(2, ({sum}) / 3) + if(time = 1200, 300, 0)"),
    };
    let second = dice.pick(&["", "", "~b := $n / 2;", "~b := [$n, 1];"]);
    let count = dice.pick(&["", "$n := remainder($n + 1, 7);"]);
    let rule =
        |value: &str| format!("rule : {{ ~out := {value}; {second} }} {{ {count} }} 100 {{ t }}\n");
    let odd_delay = dice.pick(&["", "", "", "0", "50", "-1"]);
    let odd_rule = match odd_delay {
        "" => String::new(),
        _ => format!(
            "rule : 3 {{ {odd_delay} }} {{ time = 1700 and cellpos(0) = 1 and {last} != 3 and $n < 3 }}\n"
        ),
    };
    let zone = if dice.percent(40) {
        format!("zone : other {{ {corner}..{other} }}")
    } else {
        String::new()
    };
    let (top, link) = match dice.percent(15) {
        true => ("out : out\nlink : out@s out", format!("out : out\nlink : out@s{speaker} out")),
        false => Default::default(),
    };
    let model = format!(
        "[top]\ncomponents : s\n{top}\n[s]\ntype : cell\ndim : {}\nborder : {}\ndelay : {}\n\
         neighbors : {last} {}\nneighborports : b\nstatevariables : n\nstatevalues : 0\ninitialvalue : 0\n\
         initialCellsValue : first.val\nlocaltransition : rules\n{zone}\n{link}\n[rules]\n{odd_rule}{}[other]\n{}",
        listed(size),
        dice.pick(&["wrapped", "nowrapped"]),
        dice.pick(&["inertial", "transport"]),
        ways[..3].join(" "),
        rule(&value),
        dice.pick(&[
            rule("2").as_str(),
            "rule : { } 0 { t }\n",
            rule(&format!("remainder({sum}, 2)")).as_str()
        ]),
    );
    let mut case =
        Case::new(Time::from_millis(2500), [(MODEL, &model[..]), ("first.val", &first[..])]);
    case.settings.tolerance = dice.pick(&[1e-8, 1e-8, 0.01]);
    case.settings.quantum = dice.pick(&[None, None, None, Some(0.25)]);
    case
}

#[test]
fn patches_take_several_steps_in_a_visit_and_give_the_same_history() {
    for seed in crate::seeds(24) {
        check(&format!("patches-{seed}"), &automaton(seed), &Variant::with_patches(seed));
    }
    let execution = EXECUTION.take();
    assert!(execution.patch_visits > 100 && execution.conflicts > 0, "{execution:?}");
    assert!(execution.patch_rounds > 2 * execution.patch_visits, "{execution:?}");
}
