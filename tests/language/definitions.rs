//! `let`, `define`, and times in rules.

use mads::internal::model::limits;
use mads::{LoadError, Model, Options, Simulation, Time};

use crate::support::*;

/// The cells start as 0 to 5, and have the port `p` and the variable `$x`, which is 10.
fn parse(keys: &str, rules: &str) -> Result<Model, LoadError> {
    let first =
        "initialrow : 0 0 1 2\n1 3 4 5\nneighborports : p\nstatevariables : x\nstatevalues : 10";
    Model::parse(&space_with(&format!("{first}\n{keys}"), rules))
}

#[track_caller]
fn out(rules: &str) -> String {
    after(&clean(parse("", rules)), 1, "out")
}

#[test]
fn a_let_serves_conditions_delays_and_values() {
    let rules = "let : twice := 2 * cell; is_large := twice > 5\nlet : wait := { twice - 5 }\n\
                 rule : twice wait { is_large and time = 0 }\nrule : { } 1 { not is_large or t }";
    let model = clean(parse("", rules));
    assert_eq!(
        [1, 3, 5].map(|it| after(&model, it, "out")),
        ["0 1 2 6 4 5", "0 1 2 6 8 5", "0 1 2 6 8 10"]
    );
    assert_eq!(out("let : pair := [cell, 7]\nrule : { pair!0 + pair!1 } 1 {t}"), "7 8 9 10 11 12");
    assert_eq!(out("let : c := (0,1) > 1\nrule : { ifu(c, 1, 0, 9) } 1 {t}"), "0 1 9 1 1 9");
}

#[test]
fn a_let_draws_once_and_a_define_at_each_call() {
    let same = |definition, a| out(&format!("{definition}\nrule : {{ if({a}, 1, 0) }} 1 {{t}}"));
    assert_eq!(same("let : r := random", "least(r) = greatest(r)"), "1 1 1 1 1 1");
    assert_eq!(same("define : r := random", "r = r"), "0 0 0 0 0 0");
    assert_eq!(same("define : gap(a) := a - a", "gap(random) = 0"), "1 1 1 1 1 1");
    let model = clean(parse(
        "",
        "let : r := random\nrule : { ~out := r; ~p := r; } {$x := r;} 1 {time = 0}\nrule : {} 1 {t}",
    ));
    assert_eq!(
        [after(&model, 1, "p"), after(&model, 1, "$x")],
        [(); 2].map(|()| after(&model, 1, "out"))
    );
}

#[test]
fn a_let_sees_variables_before_the_rule_and_a_define_as_they_are() {
    let rule = "rule : { v } { $x := $x + 1; } 1 {t}";
    assert_eq!(out(&format!("let : v := $x * 2\n{rule}")), "20 20 20 20 20 20");
    assert_eq!(out(&format!("define : v := $x * 2\n{rule}")), "22 22 22 22 22 22");
    let both = "define : w := $x * 2\nlet : v := w\nrule : { w - v } { $x := 11; } 1 {t}";
    assert_eq!(out(both), "2 2 2 2 2 2");
}

#[test]
fn a_define_takes_values_and_conditions_and_its_parameters_hide_other_names() {
    let rules = "let : a := 100\ndefine : unless(c, e) := if(c, 0, e + a)\n\
                 define : within(a, t) := a >= 1 and a <= t\nrule : { unless(within(cell, 3), cell) } 1 {t}";
    assert_eq!(out(rules), "100 0 0 0 104 105");
}

#[test]
fn all_sections_see_the_definitions_of_their_space_and_none_those_of_another() {
    let keys = "let : base := cell * 10\nzone : z { (1,0)..(1,2) }";
    let rules = "let : k := 1\nrule : { base + k } 1 { cell = 0 }\nelse : z\n[z]\nlet : k := 2\nrule : { base + k } 1 {t}";
    assert_eq!(after(&clean(parse(keys, rules)), 1, "out"), "1 12 22 32 42 52");
    assert_refused(parse(keys, &rules.replace("let : k := 2", "")), &["there is no constant `k`"]);
}

#[test]
fn only_a_let_that_is_needed_can_end_the_run() {
    let run = |condition| {
        let rules =
            format!("let : bad := [1,2] + 1\nrule : bad 1 {{ {condition} }}\nrule : 0 1 {{t}}");
        let mut simulation = Simulation::new(&clean(parse("", &rules)), &Options::default())?;
        simulation.run_until(Time::from_millis(3), &mut ()).map(drop)
    };
    run("cell > 5").unwrap();
    assert!(run("cell > 4").unwrap_err().to_string().contains("tuple"));
}

fn chain(
    count: usize,
    first: &str,
    link: impl Fn(usize, usize) -> String,
    last: &str,
) -> Result<Model, LoadError> {
    let links: String = (1..=count).map(|at| link(at, at - 1) + "\n").collect();
    parse("", &format!("{first}\n{links}rule : {{ {last} }} 1 {{t}}"))
}

#[test]
fn a_chain_costs_the_sum_of_its_links() {
    let values = chain(
        300,
        "let : a0 := cell",
        |at, before| format!("let : a{at} := max(a{before}, a{before} - a{before}) + 1"),
        "a300",
    );
    assert_eq!(after(&clean(values), 1, "out"), "300 301 302 303 304 305");
    let truths = chain(
        300,
        "let : a0 := cell > 2",
        |at, before| {
            format!("let : a{at} := (a{before} and a{before}) eqv a{before} xor not a{before}")
        },
        "if(a300, 1, 0)",
    );
    assert_eq!(after(&clean(truths), 1, "out"), "0 0 0 1 1 1");
    let calls = chain(
        60,
        "define : g0(x) := x",
        |at, before| format!("define : g{at}(x) := (g{before}(x + 1) + g{before}(x + 1)) / 2"),
        "g60(cell)",
    );
    assert_eq!(after(&clean(calls), 1, "out"), "60 61 62 63 64 65");
}

#[test]
fn definitions_have_limits() {
    let calls = |count, body: &str| {
        let link = |at, before: usize| {
            format!("define : g{at}(x) := {}", body.replace('#', &format!("g{before}")))
        };
        chain(count, "define : g0(x) := x + 1", link, &format!("g{count}(cell)"))
    };
    calls(63, "#(x)").unwrap();
    assert_refused(calls(64, "#(x)"), &[&limits::DEFINE_DEPTH.to_string()]);
    let padded = format!("#(x + 1) + {} #(x * 2)", " ".repeat(1000));
    assert_refused(calls(60, &padded), &[&limits::OPERATIONS.to_string()]);
    let deep = chain(
        2000,
        "let : a0 := cell",
        |at, before| format!("let : a{at} := a{before} + 1"),
        "a2000",
    );
    assert_refused(deep, &[&limits::EXPRESSION_DEPTH.to_string()]);
}

#[test]
fn a_faulty_definition_is_an_error_where_it_is_used() {
    for (definitions, parts) in [
        ("let : v := 1 +", &["expected a value", ":15:"][..]),
        ("let : v := w\nlet : w := 1", &["`w` is not defined yet"]),
        ("define : v := v + 1", &["`v` is not defined yet"]),
        ("define : v(a) := a", &["`v` takes 1 argument, not 0"]),
        ("let : v := cell > 1", &["expected a value, found a condition"]),
        ("let : v := send(p, 1)", &["`send` cannot stand in a `let`"]),
        ("let : v := neighbor", &["only inside", "`define` gives one for each neighbour"]),
        ("let : v := 1\nw := 2", &["each definition has a key of its own"]),
        ("let : speed := 1\nlet : v := sped", &["did you mean `speed`?"]),
    ] {
        assert_refused(parse("", &format!("{definitions}\nrule : v 1 {{t}}")), parts);
    }
    let sent = "define : same(a) := a\nrule : { same(send(p, 1)) } 1 {t}";
    assert_refused(parse("", sent), &["`send` cannot stand"]);
}

#[test]
fn a_definition_without_effect_gets_a_warning() {
    for (definitions, message) in [
        ("let : w := 1", "nothing uses `w`"),
        ("let : w := 1 +", "expected a value"),
        ("let : w = 1", "write `let : name := …`"),
        ("let : v := 2", "`v` is defined again"),
        ("let : e := 2", "`e` is built in, and keeps that meaning"),
        ("define : w(a, a) := a", "two parameters `a`"),
    ] {
        let rules = format!("let : v := 1\n{definitions}\nrule : {{ v + trunc(e) }} 1 {{t}}");
        assert_eq!(after(&assert_warned(parse("", &rules), &[message]), 1, "out"), "3 3 3 3 3 3");
    }
}

#[test]
fn a_time_is_its_milliseconds() {
    for (time, millis) in [
        ("1s", "1000"),
        ("0.1s", "100"),
        ("1.5min", "90000"),
        ("2H", "7200000"),
        ("1d", "86400000"),
        ("7ms", "7"),
        ("2500us", "2.5"),
    ] {
        let model =
            clean(parse(&format!("defaultDelayTime : {time}"), &format!("rule : 0 {time} {{t}}")));
        let space = only_space(&model);
        assert_eq!(show(&space.rule_sets[0].rules[0].delay), millis);
        assert_eq!(space.default_delay.as_millis_f64(), millis.parse::<f64>().unwrap().trunc());
    }
    assert_eq!(out("rule : { 1h / 1min } 1 { time < 1s }"), "60 60 60 60 60 60");
    assert_refused(parse("", "rule : 0 5sec {t}"), &["us, ms, s, min, h and d"]);
}

#[test]
fn atan2_tells_opposite_points_apart_but_not_zeros() {
    let angle = |y, x| out(&format!("rule : {{ radToDeg(atan2({y}, {x})) }} 1 {{t}}"));
    assert_eq!(angle("sign(cell - 3)", "-1"), "-135 -135 -135 180 135 135");
    assert_eq!(angle("-cell * 0", "cell - 2"), "180 180 0 0 0 0");
}
