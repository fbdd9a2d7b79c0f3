//! Small models whose results are worked out here, so that they test the oracle too.

use mads::{Time, Value};

use crate::case::{Case, MODEL};
use crate::compare::check;
use crate::engine::Variant;

/// Each change of a space after time 0, as its milliseconds, cell and value.
fn changes(name: &str, keys: &str, rules: &str) -> Vec<(f64, u64, Value)> {
    let text = format!(
        "[top]\ncomponents : s\n[s]\ntype : cell\nlocaltransition : rules\n{keys}\n[rules]\n{rules}"
    );
    let case = Case::new(Time::from_millis(100), [(MODEL, &text[..])]);
    let history = check(name, &case, &Variant::sample(0));
    assert_eq!(history.fault, None);
    let later = history.changes.into_iter().filter(|change| change.round.time > Time::ZERO);
    later.map(|change| (change.round.time.as_millis_f64(), change.cell.0, change.value)).collect()
}

#[test]
fn a_neighbour_that_no_cell_has_counts_as_undefined() {
    let keys = "dim : (1,1) neighbors : (0,0) (0,5) (7,0) initialvalue : 0";
    assert_eq!(changes("far", keys, "rule : { undefcount } 1 { t }"), [(1.0, 0, 2.0.into())]);
}

#[test]
fn two_offsets_that_reach_one_cell_both_count() {
    let keys = "dim : (1,2) border : wrapped neighbors : (0,-1) (0,1) initialrowvalue : 0 10";
    let rules = "rule : { truecount } 1 { time = 0 } rule : { } 1 { t }";
    assert_eq!(changes("twice", keys, rules), [(1.0, 0, 0.0.into()), (1.0, 1, 2.0.into())]);
}

/// The first cell changes at 1 ms, which makes the second think again about its value for 10 ms.
#[test]
fn an_inertial_delay_drops_the_value_that_transport_delivers() {
    let rules = "rule : 1 1 { cellpos(1) = 0 } rule : 5 10 { (0,-1) = 0 } rule : 7 20 { t }";
    let run = |delay: &str| {
        let keys = format!("dim : (1,2) neighbors : (0,-1) (0,0) initialvalue : 0 delay : {delay}");
        changes(delay, &keys, rules)
    };
    let (first, five, seven) = ((1.0, 0, 1.0.into()), (10.0, 1, 5.0.into()), (21.0, 1, 7.0.into()));
    assert_eq!(run("inertial"), [first.clone(), seven.clone()]);
    assert_eq!(run("transport"), [first, five, seven]);
}
