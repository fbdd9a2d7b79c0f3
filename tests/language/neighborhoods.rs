//! Neighbourhoods by name, and hexagons.

use mads::internal::model::limits;
use mads::{LoadError, Model};

use crate::support::*;

fn parse(dim: &str, neighbors: &str, keys: &str, rules: &str) -> Result<Model, LoadError> {
    Model::parse(&format!(
        "[top] components : s [s] type : cell dim : ({dim}) localtransition : r\n\
         neighbors : {neighbors}\n{keys}\n[r] {rules}"
    ))
}

fn space(dim: &str, neighbors: &str) -> Result<Model, LoadError> {
    parse(dim, neighbors, "", "rule : 0 1 {t}")
}

#[track_caller]
fn offsets(dim: &str, neighbors: &str) -> Vec<Vec<i64>> {
    only_space(&clean(space(dim, neighbors))).neighbors.iter().map(|it| it.to_vec()).collect()
}

#[test]
fn a_name_stands_for_its_offsets_row_by_row() {
    for (named, listed) in [
        ("moore(1)", "(-1,-1)..(1,1)"),
        ("moore", "(-1,-1)..(1,1)"),
        ("disc(1.5)", "(-1,-1)..(1,1)"),
        ("moore(0)", "(0,0)"),
        ("von_neumann(1)", "(-1,0) (0,-1)..(0,1) (1,0)"),
        ("(0,0), disc(1), (5,5)", "(0,0) (-1,0) (0,-1) (0,1) (1,0) (5,5)"),
        ("hex", "(-1,-1) (-1,0) (0,-1)..(0,1) (1,-1) (1,0)"),
    ] {
        assert_eq!(offsets("4,4", named), offsets("4,4", listed), "{named}");
    }
    // The centred square, octahedral and hexagonal numbers, and Gauss's circle problem.
    for (dim, named, count) in [
        ("4,4", "von_neumann(3)", 25),
        ("4,4,4", "von_neumann(3)", 63),
        ("4,4", "hex(3)", 37),
        ("4,4", "disc(3)", 29),
        ("4,4", "disc(10)", 317),
        ("4,4,4", "disc(2)", 33),
        ("4,4,4", "moore(2)", 125),
    ] {
        assert_eq!(offsets(dim, named).len(), count, "{named}");
    }
}

#[test]
fn a_wrong_radius_or_space_is_refused() {
    assert_refused(space("4,4", "moore(1.5)"), &["the radius of `moore` is one whole number"]);
    assert_refused(space("4,4", "disc(-1)"), &["from 0 up"]);
    assert_refused(space("4,4,4", "hex"), &["hexagons need two dimensions"]);
    assert_refused(space("4,4", "disc(1000000)"), &[&limits::NEIGHBORS.to_string()]);
    assert_refused(space(&["2"; 16].join(","), "moore(1)"), &[&limits::NEIGHBORS.to_string()]);
    assert_refused(space("4,4", "disc(1e300)"), &[&limits::REACH.to_string()]);
    assert_refused(parse("3,4", "hex", "border : wrapped", KEEP), &["even in number"]);
}

#[test]
fn the_odd_rows_of_hexagons_lie_to_the_right() {
    let spread = |row: &str, border: &str| {
        let keys = format!("initialvalue : 0 initialrowvalue : {row}\nborder : {border}");
        let rules = "rule : { greatest(neighbor) } 1 {t}";
        after(&clean(parse("4,4", "hex", &keys, rules)), 1, "out").replace(' ', "")
    };
    assert_eq!(spread("1 0100", "nowrapped"), ["0110", "1110", "0110", "0000"].concat());
    assert_eq!(spread("2 0100", "nowrapped"), ["0000", "1100", "1110", "1100"].concat());
    assert_eq!(spread("0 1000", "wrapped"), ["1101", "1001", "0000", "1001"].concat());
}

#[test]
fn a_hexagon_wakes_its_six_neighbours_and_no_others() {
    let keys = "initialvalue : 0 initialrowvalue : 1 0100\nstatevariables : woken statevalues : 0";
    let rules =
        "rule : 2 1 { cell = 1 } rule : { } { $woken := 1; } 1 { time > 0 } rule : { } 1 {t}";
    let woken = after(&clean(parse("4,4", "hex", keys, rules)), 1, "$woken").replace(' ', "");
    assert_eq!(woken, ["0110", "1110", "0110", "0000"].concat());
}

#[test]
fn offsets_and_distances_among_hexagons_are_those_of_the_plane() {
    let value = |neighbors, value| {
        let rules = format!("rule : {{ {value} }} 1 {{t}}");
        after(&clean(parse("2,1", neighbors, "initialvalue : 0", &rules)), 1, "out")
    };
    assert_eq!(value("hex", "sum(distance)"), "6 6");
    assert_eq!(
        value("hex", "round(sum(offset(0) * offset(0)) + 10 * sum(offset(1) * offset(1)))"),
        "33 33"
    );
    assert_eq!(value("hex(2)", "count(distance = 2) + 10 * count(distance = sqrt(3))"), "66 66");
    assert_eq!(value("hex", "sum(neighbor + offset(1))"), "0.5 -0.5");
}
