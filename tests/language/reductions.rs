//! Reductions over the neighbours.

use mads::{LoadError, Model};

use crate::support::*;

/// A row of cells that hold 1, 2, `?` and 8, with 10 on the port `p`.
fn parse(neighbors: &str, rules: &str) -> Result<Model, LoadError> {
    Model::parse(&format!(
        "[top] components : s [s] type : cell dim : (1,4) neighbors : {neighbors}\n\
         neighborports : p initialvalue : p 10\ninitialrow : 0 1 2 ? 8\nlocaltransition : r\n[r]\n{rules}"
    ))
}

#[track_caller]
fn over(neighbors: &str, value: &str) -> String {
    after(&clean(parse(neighbors, &format!("rule : {{ {value} }} 1 {{t}}"))), 1, "out")
}

#[test]
fn each_passes_over_what_is_undefined() {
    for (value, expected) in [
        ("sum(neighbor)", "3 3 10 8"),
        ("mean(neighbor)", "1.5 1.5 5 8"),
        ("least(neighbor)", "1 1 2 8"),
        ("greatest(-neighbor)", "-1 -1 -2 -8"),
        ("count(neighbor > 1)", "1 1 2 1"),
        ("count(neighbor = 2)", "1 1 1 0"),
        ("count(neighbor = ?)", "7 7 7 8"),
        ("sum(neighbor~p - cell)", "18 24 0 4"),
        ("sum(neighbor / distance)", "2 1 10 0"),
        ("sum(neighbor * offset(1))", "2 -1 6 0"),
        ("sum(?) + count(?)", "0 0 0 0"),
        ("mean(?)", "? ? ? ?"),
        ("least(offset(2))", "? ? ? ?"),
        ("greatest(distance) - sqrt(2)", "0 0 0 0"),
    ] {
        assert_eq!(over("moore(1)", value), expected, "{value}");
    }
}

#[test]
fn a_sum_follows_the_order_of_the_neighbours() {
    let terms = "sum(if(offset(1) = 0, 1, offset(1) * 1e30))";
    assert_eq!(over("(0,-1) (0,0) (0,1)", terms), "0 0 0 0");
    assert_eq!(over("(0,-1) (0,1) (0,0)", terms), "1 1 1 1");
}

#[test]
fn cell_needs_no_place_among_the_neighbours() {
    assert_eq!(over("(0,-1) (0,1)", "cell + cell~p + sum(neighbor)"), "13 13 ? 18");
}

#[test]
fn a_draw_is_made_for_each_neighbour() {
    let counts = over("moore(10)", "count(random < 0.5)");
    assert!(counts.split(' ').all(|it| (170..270).contains(&it.parse().unwrap())), "{counts}");
}

#[test]
fn definitions_reach_into_a_reduction() {
    let rules = "define : square(x) := x * x\nlet : middle := mean(neighbor)\n\
                 define : spread := square(neighbor - middle)\nrule : { mean(spread) } 1 {t}";
    assert_eq!(after(&clean(parse("moore(1)", rules)), 1, "out"), "0.25 0.25 9 0");
}

#[test]
fn a_sum_can_have_thousands_of_terms() {
    assert_eq!(over("moore(50)", "sum(cell~p + distance * 0)"), "102010 102010 102010 102010");
}

#[test]
fn misuse_is_refused() {
    for (value, message) in [
        ("neighbor", "`neighbor` has a meaning only inside"),
        ("offset(0) + 1", "`offset` has a meaning only inside"),
        ("sum(1) + distance", "`distance` has a meaning only inside"),
        ("sum(neighbor - mean(neighbor))", "give it a name with `let`"),
        ("least(1, 2)", "`min(a, b)`"),
        ("count(neighbor)", "expected a condition"),
        ("sum(neighbor > 1)", "expected a value"),
        ("sum(neighbor~q)", "`q` is not in `neighborports`"),
        ("sum(neighbour)", "did you mean `neighbor`?"),
        ("sum(send(p, 1))", "`send` cannot stand"),
    ] {
        let rules = format!("rule : {{ {value} }} 1 {{t}}\nrule : {{ sum(1) }} 1 {{t}}");
        assert_refused(parse("moore(1)", &rules), &[message]);
    }
}
