//! Text that the first release loaded keeps its meaning, whichever of the later words it holds.

use mads::Model;
use mads::internal::check_stop_condition;
use mads::internal::output::Watch;

use crate::support::*;

const WORDS: [&str; 21] = [
    "let",
    "define",
    "atan2",
    "moore",
    "von_neumann",
    "disc",
    "hex",
    "sum",
    "mean",
    "least",
    "greatest",
    "count",
    "neighbor",
    "offset",
    "distance",
    "cell",
    "cellsize",
    "north",
    "xy",
    "lonlat",
    "s",
];

/// With one name for a space, its port, its variable, a linked port and a macro.
fn model(name: &str) -> String {
    "#BeginMacro(@) 3 #EndMacro\n[top] components : @\nin : @ link : @ @&@\n\
     [@] type : cell dim : (2,2) in : @ link : @ @&@(0,1)\n\
     neighbors : @(0,0) @ (0,1)\nneighborports : @\nstatevariables : a\n@ b\nstatevalues : 1 2 3\n\
     initialvalue : 4 localtransition : r zone : @ { (1,1) }\nportInTransition : @&@(0,1) @\n\
     rule : { portValue(@) + send(@, 1) } 1 {t}\n\
     [r] rule : { ~@ := (0,1)~@ + $@; } { $@ := #Macro(@); } 1 { statecount(4, ~@) > 0 }"
        .replace('@', name)
        .replace('&', "@")
}

#[test]
fn each_word_can_be_a_name() {
    let outline = |name: &str| {
        let model = clean(Model::parse(&model(name)));
        let space = only_space(&model);
        check_stop_condition(&model, &format!("{name}(1,1)~{name} > statecount(1, {name}~{name})"))
            .unwrap();
        assert!(Watch::parse(&model, &[format!("{name}(0,0)..(1,1)")]).is_ok());
        let rules = Vec::from_iter(space.rule_sets.iter().map(|set| &set.rules));
        format!(
            "{:?}",
            (&space.neighbors, space.tiling, &space.zones, rules, &model.network().links)
        )
    };
    for word in WORDS {
        assert_eq!(outline(word), outline("plain"), "{word}");
    }
}

#[test]
fn a_word_before_an_offset_only_labels_it() {
    let line = |neighbors: &str| {
        format!(
            "[top] components : s [s] type : cell dim : (9) localtransition : r neighbors : {neighbors} [r] rule : 0 1 {{t}}"
        )
    };
    let model =
        assert_warned(Model::parse(&line("moore(2)")), &["write a box, such as `(-1)..(1)`"]);
    assert_eq!(only_space(&model).neighbors.concat(), [2]);
    let model = clean(Model::parse(&space_with("neighbors : hex(1,1) disc(2,2)", KEEP)));
    assert_eq!(only_space(&model).neighbors[3..].concat(), [1, 1, 2, 2]);
}

#[test]
fn keys_that_were_unknown_still_load_and_change_no_draw() {
    let rule = "rule : { random + pi } 1 {t}";
    let plain = after(&clean(Model::parse(&space_with("", rule))), 2, "out");
    for line in [
        "let : us begin",
        "let : pi := 3",
        "let : r := random",
        "define : the (rules",
        "cellsize : large",
    ] {
        for (keys, rules) in [(line, rule), ("", &format!("{line}\n{rule}"))] {
            assert_eq!(
                after(&assert_warned(Model::parse(&space_with(keys, rules)), &[]), 2, "out"),
                plain
            );
        }
    }
    let files =
        [("m.ma", &*space_with("initialCellsValue : m.val", KEEP)), ("m.val", "xy(0,1) = 2")];
    assert_warned(load(&files), &["`xy` needs a space that lies on a map", "the line is skipped"]);
}

#[test]
fn a_definition_can_take_any_of_the_later_words() {
    let rules = "let : count := count(t)\ndefine : sum(a, b) := a + b\nrule : { sum(count, count(t)) } 1 {t}";
    assert_eq!(after(&clean(Model::parse(&space_with("", rules))), 1, "out"), "6 6 6 6 6 6");
    for word in WORDS {
        let rules = format!("let : {word} := 5\nrule : {{ {word} + 1 }} 1 {{t}}");
        assert_eq!(after(&clean(Model::parse(&space_with("", &rules))), 1, "out"), "6 6 6 6 6 6");
    }
}
