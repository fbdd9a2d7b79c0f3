//! Coupled models, their flattening, and event files.

use mads::internal::model::{AtomicId, Endpoint, Link, LinkPortId, Node, Owner, flatten};
use mads::{LoadOptions, Model};

use crate::support::*;

fn links(model: &Model) -> Vec<String> {
    let network = model.network();
    let end = |end: Endpoint| {
        let owner = match end.owner {
            Owner::Top => "top".into(),
            Owner::Atomic(id) => network.atomics[id.index()].name.clone(),
            Owner::Cell(id, cell) => format!("{}#{}", network.spaces[id.index()].name, cell.0),
        };
        format!("{}@{owner}", network.port_names[end.port.index()])
    };
    network.links.iter().map(|link| format!("{} {}", end(link.from), end(link.to))).collect()
}

#[test]
fn links_pass_through_spaces_to_cells() {
    let model = load(&SAMPLE).unwrap();
    assert_eq!(links(&model), ["go@top in@a#1", "out@gen in@a#1", "sent@a#4 seen@top"]);
    let network = model.network();
    let ((cell, port), rules) = network.spaces[0].port_rules.first_key_value().unwrap();
    assert_eq!((cell.0, &*network.port_names[port.index()]), (1, "in"));
    assert_eq!(network.spaces[0].rule_sets[rules.index()].rules.len(), 2);
    assert!(model.warnings().is_empty());
}

#[test]
fn a_nested_model_has_the_links_and_the_order_of_its_flat_form() {
    let model = Model::parse(
        "[top] components : first@A inner last@C in : x out : y select : last first
         link : x x@inner link : x@inner y link : x@inner in@last link : out@first x@inner
         [inner] components : middle@B in : x unused out : x
         link : x in@middle  out@middle x
         [middle] File : Data/Rain.CSV wait : 00:00:01:000 file : a\n b",
    )
    .unwrap();
    let expected =
        ["x@top in@middle", "out@first in@middle", "out@middle y@top", "out@middle in@last"];
    assert_eq!(links(&model), expected);
    let atomics = &model.network().atomics;
    let order: Vec<_> = atomics.iter().map(|it| (it.component.0, &*it.name, &*it.class)).collect();
    assert_eq!(order, [(0, "first", "A"), (1, "middle", "B"), (2, "last", "C")]);
    let keys: Vec<_> = atomics[1].parameters.iter().map(|it| (&*it.0, &*it.1)).collect();
    assert_eq!(keys, [("file", "Data/Rain.CSV a b"), ("wait", "00:00:01:000")]);
}

#[test]
fn flattening_equals_following_every_path() {
    fn follow(edges: &[(Node, Node)], from: Endpoint, node: Node, links: &mut Vec<Link>) {
        if let Node::Leaf(to) = node {
            return links.push(Link { from, to });
        }
        for edge in edges.iter().filter(|edge| edge.0 == node) {
            follow(edges, from, edge.1, links);
        }
    }
    let leaf =
        |id| Node::Leaf(Endpoint { owner: Owner::Atomic(AtomicId(id)), port: LinkPortId(0) });
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        // Junctions lead only onward in a shuffled order, so there is no loop.
        let node =
            |rank| if (2..13).contains(&rank) { Node::Junction(rank * 7 % 11) } else { leaf(rank) };
        let edge = |_| {
            let from = dice.below(13);
            (node(from as u32), node((from + 1 + dice.below(15 - from)) as u32))
        };
        let edges: Vec<_> = (0..seed % 40).map(edge).collect();
        let mut expected = Vec::new();
        for &(from, to) in &edges {
            if let Node::Leaf(from) = from {
                follow(&edges, from, to, &mut expected);
            }
        }
        assert_eq!(flatten(&edges).unwrap(), expected, "seed {seed}");
    }
}

#[test]
fn deep_couplings_need_no_stack() {
    let mut text = "[top] components : c0 in : i link : i i@c0\n".to_owned();
    for (level, next) in (0..20_000).zip(1..) {
        text += &format!("[c{level}] components : c{next} in : i link : i i@c{next}\n");
    }
    text += "[c20000] components : end@A in : i link : i i@end";
    assert_eq!(links(&Model::parse(&text).unwrap()), ["i@top i@end"]);
}

#[test]
fn faulty_couplings_name_their_cause() {
    for (text, cause) in [
        ("[top] components : a [a] components : b [b] components : a", "`a` contains itself"),
        ("[top] components : a x@Q [a] components : x@Q", "another component is named `x`"),
        ("[top] components : a link : o@a i@a [a] in : i out : o link : i o", "closes a loop"),
        ("[top] components : queue@Q in : i link : i in@queu", "did you mean `queue`?"),
        (
            "[top] components : a in : i link : i i@x [a] components : x@Q",
            "no component of `[top]`",
        ),
        ("[top] components : q@Q in : start link : strat in@q", "did you mean `start`?"),
        ("[top] components : q@Q in : i link : i", "the port that the link leads to"),
        ("[top] components : a in : i link : i i@a(0,0)", "there is no section `[a]`"),
        ("[top] components : a [a] mean : 3", "`a@Class`"),
        ("[main] components : q@Q", "has no section `[top]`"),
        (&space_with("in : i link : i i@s(2,0)", KEEP), "`(2,0)` lies outside the space"),
    ] {
        assert_refused(Model::parse(text), &[cause]);
    }
}

#[test]
fn unknown_classes_share_one_error_that_no_other_hides() {
    let options = LoadOptions::new().known_classes(["Generator"]);
    let top = "[top] components : a@Pump b@generator c@Valve d@PUMP\n";
    let parts = ["classes `Pump`, `Valve`", "mads::Atomic", "docs/library.md"];
    assert_refused(Model::parse_with(top, &options), &parts);
    let broken = top.to_owned() + &space_with("", &"rule : x\n".repeat(200));
    let error = Model::parse_with(&broken, &options).unwrap_err();
    assert!(error.to_string().contains(parts[0]));
}

#[test]
fn events_are_sorted_by_time_and_keep_their_order_within_one() {
    let top = "[top] in : a b components : q@Queue";
    let events = "00:00:02:00 A 1\n% note\n1500ms b ?\n00:00:01:500:0 a [1, 2]";
    let model = load(&[("m.ma", top), ("m.ev", events)]).unwrap();
    let network = model.network();
    let shown = network.events.iter().map(|event| {
        format!("{} {} {}", event.time, network.port_names[event.port.index()], event.value)
    });
    assert!(shown.eq(["00:00:01:500 b ?", "00:00:01:500 a [1,2]", "00:00:02:000 a 1"]));

    for (line, cause) in [
        ("00:01:00 a 1", "is not a time"),
        ("9999999999:00:00:000 a 1", "past the latest time"),
        ("1s c 1", "`c` is not among the `in` ports"),
        ("1s a", "a number is missing"),
        ("1s a 1 000", "found `000`"),
    ] {
        assert_refused(load(&[("m.ma", top), ("m.ev", line)]), &[cause, "m.ev:1"]);
    }
}
