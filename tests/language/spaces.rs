//! The keys of a cell space.

use mads::internal::model::{Border, DelayKind};
use mads::{Model, Time};

use crate::support::*;

fn parse(keys: &str) -> Result<Model, mads::LoadError> {
    Model::parse(&format!(
        "[top]\ncomponents : s\n[s]\ntype : cell\n{keys}\n[r]\n{KEEP}\n[z]\n{KEEP}"
    ))
}

#[test]
fn keys_share_lines_run_on_and_append() {
    let model = parse(
        "Width : 5 HEIGHT:4 border : Wrapped delay : inertial defaultDelayTime :\n12.9\n\
         neighbors : s (0,0), 2d(0,-1)\n(1,1) localtransition : R\nzone : z {(0,0)}\n[S]\nneighbors : (0,0) (-1,0)",
    )
    .unwrap();
    let space = only_space(&model);
    assert_eq!(space.shape.0[..], [4, 5]);
    assert_eq!((space.border, space.delay), (Border::Wrapped, DelayKind::Inertial));
    assert_eq!(space.default_delay, Time::from_millis(12));
    assert_eq!(format!("{:?}", space.neighbors), "[[0, 0], [0, -1], [1, 1], [-1, 0]]");
    assert!(model.warnings().is_empty());
}

#[test]
fn a_box_of_neighbours_is_its_cells_in_order() {
    let neighbors = |list: &str| {
        let model = Model::parse(&space_with(&format!("neighbors : {list}"), KEEP)).unwrap();
        assert_eq!(messages(model.warnings()), [""; 0], "{list}");
        only_space(&model).neighbors.clone()
    };
    let listed = neighbors("(-1,-1) (-1,0) (-1,1) (0,-1) (0,0) (0,1) (5,5)");
    for list in [
        "(-1,-1)..(0,1) (5,5)",
        "(0,-1) ... (-1,1), (5,5)..(5,5)",
        "s(-1,-1)..s(0,1) s(5,5)",
        "(-1,-1)…(-1,1) (-1,-1)\n..\n(0,1)(5,5)",
    ] {
        assert_eq!(neighbors(list), listed, "{list}");
    }
    assert_eq!(neighbors("(-50,-50)..(50,50)").len(), 101 * 101);
    for (list, cause) in [
        ("(0,0)..", "expected a position"),
        ("(0,0)..(1,1,1)", "does not fit"),
        ("(-1000000,-1000000)..(1000000,1000000)", "65536 neighbours"),
    ] {
        assert_refused(Model::parse(&space_with(&format!("neighbors : {list}"), KEEP)), &[cause]);
    }
}

#[test]
fn a_zone_gets_a_warning_just_when_no_cell_follows_it() {
    let mut outcomes = [0, 0];
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        let (mut zones, mut owners, count) = (String::new(), [None; 27], dice.below(12));
        for zone in 0..count {
            zones += "\nzone : z {";
            for _ in 0..dice.below(3) {
                let [a, b, c, d, e, f] = [(); 6].map(|()| dice.below(4));
                zones += &format!("({a},{b},{c})..({d},{e},{f}) ");
                let within = |at, x: usize, y: usize| (x.min(y)..=x.max(y)).contains(&at);
                for (cell, owner) in owners.iter_mut().enumerate() {
                    if within(cell / 9, a, d)
                        && within(cell / 3 % 3, b, e)
                        && within(cell % 3, c, f)
                    {
                        *owner = Some(zone);
                    }
                }
            }
            zones += "}";
        }
        let model = parse(&format!("dim : (3,3,3) localtransition : r {zones}")).unwrap();
        let empty = model.warnings().iter().filter(|it| it.message().contains("has no cell"));
        let warned: Vec<_> = empty.map(|it| it.location().unwrap().1 as usize - 6).collect();
        for zone in 0..count {
            let has_cell = owners.contains(&Some(zone));
            assert_ne!(warned.contains(&zone), has_cell, "seed {seed}, zone {zone}");
            outcomes[usize::from(has_cell)] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 300), "{outcomes:?}");
}

#[test]
fn a_covered_zone_is_found_among_thousands() {
    let zone = |at: usize| {
        format!("\nzone : z {{ ({0},{1})..({0},{2}) }}", at / 50, at % 50 * 2, at % 50 * 2 + 1)
    };
    let zones: String = (0..5000).map(|at| zone(at * 37 % 5000)).collect();
    let model = parse(&format!("dim : (100,100) neighbors : (0,0) {zones} r {{ (0,73)..(0,76) }}"));
    let lines: Vec<_> =
        model.unwrap().warnings().iter().map(|it| it.location().unwrap().1).collect();
    assert_eq!(lines, [7]);
}

#[test]
fn zones_are_ordered_and_cut_to_the_space() {
    let zones = "zone : z { (3,9)...(1,2), (0,0) (7,7) } zone : r {(-5,1)..(0,1)}";
    let model =
        parse(&format!("dim : (4,5) neighbors : (0,0) localtransition : r {zones}")).unwrap();
    let space = only_space(&model);
    let shown = space.zones.iter().map(|(region, rules)| {
        format!("{:?}{:?}{}", region.low, region.high, space.rule_sets[rules.index()].name)
    });
    assert_eq!(shown.collect::<Vec<_>>(), ["[1, 2][3, 4]z", "[0, 0][0, 0]z", "[0, 1][0, 1]r"]);
    assert_eq!(space.rule_sets.len(), 2);
}

#[test]
fn without_localtransition_a_model_loads_just_when_zones_cover_it() {
    let mut outcomes = [0, 0];
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        let (mut zones, mut covered) = (String::new(), [false; 27]);
        for _ in 0..dice.below(60) {
            let [a, b, c, d, e, f] = [(); 6].map(|()| dice.below(3));
            zones += &format!("({a},{b},{c})..({d},{e},{f}) ");
            let within = |at, x: usize, y: usize| (x.min(y)..=x.max(y)).contains(&at);
            for (cell, covered) in covered.iter_mut().enumerate() {
                *covered |=
                    within(cell / 9, a, d) && within(cell / 3 % 3, b, e) && within(cell % 3, c, f);
            }
        }
        let outcome = parse(&format!("dim : (3,3,3) neighbors : (0,0,0) zone : z {{ {zones} }}"));
        assert_eq!(outcome.is_ok(), !covered.contains(&false), "seed {seed}");
        outcomes[usize::from(outcome.is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 30), "{outcomes:?}");

    let gap = parse("dim : (2,2) zone : z { (0,0)..(0,1) (1,0) }");
    assert_refused(gap, &["the cell (1,1) is in no zone"]);
}

#[test]
fn top_can_hold_the_rules_of_a_zone() {
    let text = space_with("zone : top { (0,0)..(0,2) }", KEEP) + "[top]\nrule : 7 1 {t}";
    let model = Model::parse(&text).unwrap();
    assert_eq!(show(&only_space(&model).rule_sets[1].rules[0].results[0].1), "7");
    assert!(model.warnings().is_empty());
}

#[test]
fn text_that_cdpp_passes_over_is_a_warning() {
    let text = "A title\n".to_owned()
        + &space_with("border : wrapped\nA heading", "Notes\nrule : 1 1 {t}");
    let model = Model::parse(&text).unwrap();
    let lines: Vec<_> = model.warnings().iter().map(|it| it.location().unwrap().1).collect();
    assert_eq!(lines, [1, 10, 12]);
    assert_eq!(only_space(&model).border, Border::Wrapped);
}

#[test]
fn impossible_sizes_are_refused() {
    for (keys, cause) in [
        ("dim : (3,0)", "at least 1 cell"),
        ("dim : (-3,-3)", "at least 1 cell"),
        ("dim : (3.5,2)", "whole numbers"),
        ("width : 3", "needs `dim`, or `height` and `width`"),
        ("width : 1,000 height : 2", "`width` must be a whole number, not `1,000`"),
        ("dim : (2,2) width : 3 height : 2", "either `dim`"),
    ] {
        assert_refused(parse(keys), &[cause]);
    }
}
