//! Each limit admits its bound and refuses what lies past it.

use mads::internal::model::limits::{self, Limit};
use mads::{LoadError, Model};

use crate::support::*;

#[track_caller]
fn assert_bound(limit: Limit, load: impl Fn(usize) -> Result<Model, LoadError>) {
    load(limit.most as usize).unwrap();
    assert_passed(limit, load(limit.most as usize + 1));
}

#[track_caller]
fn assert_passed(limit: Limit, outcome: Result<Model, LoadError>) {
    assert_refused(outcome, &[&limit.to_string()]);
}

fn sized(dim: String) -> Result<Model, LoadError> {
    Model::parse(&format!(
        "[top] components : s [s] type : cell dim : ({dim}) localtransition : r [r] rule : 1 1 {{t}}"
    ))
}

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn size_of_a_space() {
    assert_bound(limits::CELLS, |cells| sized(cells.to_string()));
    assert_passed(limits::CELLS, sized(["99999999999999999999999"; 3].join(",")));
    assert_bound(limits::DIMENSIONS, |axes| sized(vec!["1"; axes].join(",")));
}

#[test]
fn neighbours_and_layers() {
    let keys = |keys: String| Model::parse(&space_with(&keys, KEEP));
    let row = |count: usize| numbered(count - 3, |at| format!("(1,{at})"));
    assert_bound(limits::NEIGHBORS, |count| keys(format!("neighbors : {}", row(count))));
    assert_bound(limits::REACH, |reach| keys(format!("neighbors : (0,-{reach})")));
    let names = |count| numbered(count, |at| format!(" v{at}"));
    assert_bound(limits::LAYERS, |count| keys(format!("statevariables :{}", names(count))));
}

/// A quarter of the 1 MiB that Windows gives a program, with the large frames of a debug build.
#[test]
fn the_deepest_expressions_fit_a_small_stack() {
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    thread.spawn(load_the_deepest_expressions).unwrap().join().unwrap();
}

fn load_the_deepest_expressions() {
    let value = |text: String| {
        let model = Model::parse(&space_with("", &format!("rule : 1 {{ {text} }} {{t}}")))?;
        let rules = &only_space(&model).rule_sets[0].rules;
        assert!(rules.clone() == *rules && format!("{model:?}").contains("s[2, 3]"));
        Ok(model)
    };
    assert_bound(limits::EXPRESSION_DEPTH, |terms| value(vec!["1"; terms].join("+")));
    for (open, close) in
        [("(", "+1)"), ("abs(", ")"), ("-", ""), ("[", "]"), ("statecount(", ")"), ("send(p,", ")")]
    {
        // The `+1` of the innermost bracket is a level too.
        let nested = |depth: usize| value(open.repeat(depth - 1) + "pi" + &close.repeat(depth - 1));
        nested(limits::NESTING.most as usize - 1).unwrap();
        assert_passed(limits::NESTING, nested(limits::NESTING.most as usize + 1));
    }
    assert_passed(limits::NESTING, value("1+(2*if(not 1<".repeat(100_000)));
    assert_passed(limits::EXPRESSION_DEPTH, value(vec!["1"; 50_000].join("-")));
}

/// Macros `m0` to `m{count}`, each of which pastes the one before it `uses` times.
fn tower(count: usize, uses: usize, base: &str) -> Result<Model, LoadError> {
    let step = |at| {
        format!("#BeginMacro(m{}){}#EndMacro\n", at + 1, format!("#Macro(m{at})").repeat(uses))
    };
    let macros = format!("#BeginMacro(m0){base}#EndMacro\n") + &numbered(count, step);
    Model::parse(&(macros + &space_with(&format!("#Macro(m{count})"), KEEP)))
}

#[test]
fn macros_are_measured_before_they_are_pasted() {
    assert_bound(limits::MACRO_DEPTH, |depth| tower(depth - 1, 1, ""));
    assert_passed(limits::MACRO_DEPTH, tower(20_000, 1, ""));
    assert_passed(limits::DIRECTIVES, tower(60, 2, ""));
    assert_passed(limits::EXPANDED_BYTES, tower(6, 10, &" ".repeat(1000)));
}

#[test]
fn includes() {
    assert_bound(limits::INCLUDE_DEPTH, |depth| {
        let names: Vec<_> = (1..=depth).map(|at| at.to_string()).collect();
        let include =
            |at: usize| if at < depth { format!("#include({})", at + 1) } else { "".into() };
        let mut files: Vec<_> = names.iter().map(String::as_str).zip((1..).map(include)).collect();
        files.push(("m.ma", space_with("#include(1)", KEEP)));
        load(&files)
    });
}

#[test]
fn rules_count_each_time_that_they_are_used() {
    let zones = numbered(40, |at| format!("zone : z{at} {{ (0,0) }}\n"));
    let sections = numbered(40, |at| format!("[z{at}] else : r\n"));
    let rules = format!("{KEEP} note : {}\n{sections}", "x".repeat(1 << 20));
    assert_passed(limits::RULE_BYTES, Model::parse(&space_with(&zones, &rules)));
}

#[test]
fn couplings() {
    let nest = |at| format!("[c{at}]components:c{}\n", at + 1);
    let depth = limits::COUPLING_DEPTH.most as usize;
    let text = "[top] components : c0\n".to_owned() + &numbered(depth, nest);
    assert_passed(limits::COUPLING_DEPTH, Model::parse(&text));

    // Each stage doubles the paths.
    let stage = |at| {
        format!(
            "[top] components : c{at} link : a@c{at} i@c{next} b@c{at} i@c{next}
             [c{at}] in : i out : a b link : i a i b\n",
            next = at + 1
        )
    };
    let ends = "[top] in : i out : o components : c80 link : i i@c0 a@c80 o [c80] in : i out : a link : i a";
    assert_passed(limits::LINKS, Model::parse(&(numbered(80, stage) + ends)));
}

#[test]
fn a_short_map_allocates_nothing_for_a_huge_space() {
    let text = space_with("initialMapValue : data", KEEP).replace("(2,3)", "(1000000,1000000)");
    assert_refused(
        load(&[("m.ma", &*text), ("data", "1\n")]),
        &["after 1 values, of 1000000000000"],
    );
}

#[test]
fn a_default_delay_past_the_end_of_time() {
    for delay in ["1e16", "-1", "?"] {
        let text = space_with(&format!("defaultDelayTime : {delay}"), KEEP);
        assert_refused(Model::parse(&text), &["between 0 and about 146,000 years"]);
    }
}
