//! Spaces in which few cells change at a time, whose rounds the engine runs in windows.

use mads::{Execution, Time};

use crate::case::{Case, EVENTS, MODEL};
use crate::compare::check;
use crate::engine::{EXECUTION, Variant};
use crate::generate::Dice;

const UNTIL: Time = Time::from_secs(32);

pub fn listed(position: &[i64]) -> String {
    format!("({})", Vec::from_iter(position.iter().map(i64::to_string)).join(","))
}

/// Waves spread from scattered cells, which burn, cool and can burn again. A second burning
/// neighbour calls an ignition off, so under inertial delay the last rule causes rounds of delay 0.
pub fn fronts(seed: u64) -> Case {
    let dice = &mut Dice::new(seed);
    // Rows of one block make the first of these several tiles, which threads can share.
    let size = match seed / 4 % 2 {
        0 => &[129, 31][..],
        _ => dice.pick(&[&[140, 5][..], &[16, 16], &[3, 12, 10]]),
    };
    let mut cell =
        || listed(&Vec::from_iter(size.iter().map(|&length| dice.between(0, length - 1))));
    let lit: String = (0..8).map(|_| format!("{} = 1\n", cell())).collect();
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
    // The oracle looks at every cell in every round, so a large space gets fewer times.
    let grain = if size[0] == 129 { 100 } else { 10 };
    let mut rule = |state: u8, extra: &str, when: String| {
        let usual = dice.between(4000, 16_000) / grain * grain;
        let delay = match (seed % 4, state) {
            (0, _) | (_, 0) => usual.to_string(),
            (1, _) => format!("remainder(time * 7 + cellpos(0) * 991 + cellpos(1) * 313, {usual})"),
            (2, _) => format!("exponential({usual} / 2)"),
            _ => format!("if(random < 0.2, 0, uniform(0, {usual}))"),
        };
        format!(
            "rule : {{ ~out := {state}; {extra} }} {{ trunc({delay} / {grain}) * {grain} }} {{ {when} }}\n"
        )
    };
    let mut rules: String = ways
        .iter()
        .map(|way| rule(1, heat, format!("{own} = 0 and {way} = 1 and truecount < 3")))
        .collect();
    rules += &rule(2, "", format!("{own} = 1"));
    // Under transport delay, pending values would multiply without end if cells burned again.
    if delay == "inertial" {
        rules += &rule(0, "", format!("{own} = 2"));
    }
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

/// Constant, computed and drawn delays take turns.
#[test]
fn fronts_with_any_delay_are_batched_shared_and_undone_and_give_the_same_history() {
    let mut by_delay = [Execution::default(); 4];
    for seed in crate::seeds(8) {
        let history = check(
            &format!("fronts-{seed}"),
            &fronts(seed),
            &Variant::sample(seed)[..if seed % 4 == 1 { 7 } else { 3 }],
        );
        assert_eq!(history.fault, None);
        by_delay[seed as usize % 4] += EXECUTION.take();
    }
    for execution in &by_delay[1..] {
        let Execution { batched_rounds, shared_windows, conflicts, .. } = *execution;
        assert!(batched_rounds > 1000 && shared_windows > 10 && conflicts > 10, "{execution:?}");
    }
}
