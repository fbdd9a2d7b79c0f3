//! `--watch`, `.vcd` and `--trace-rules`.

use std::collections::HashMap;

use mads::{Model, Options, Simulation, Time};
use vcd::{Command, IdCode, ScopeItem};

use crate::models;
use crate::support::Folder;

const COUPLED: &str = "run m.ma --events m.ev --until 2s";

fn name_signals(items: &[ScopeItem], path: &str, names: &mut HashMap<IdCode, String>) {
    for item in items {
        match item {
            ScopeItem::Scope(it) => {
                name_signals(&it.items, &format!("{path}{}.", it.identifier), names)
            }
            ScopeItem::Var(it) => {
                assert!(names.insert(it.code, format!("{path}{}", it.reference)).is_none())
            }
            _ => {}
        }
    }
}

/// As the `vcd` crate reads them: µs, signal and value.
fn waveforms(file: &[u8]) -> Vec<(u64, String, String)> {
    let (mut parser, mut names, mut now) = (vcd::Parser::new(file), HashMap::new(), 0);
    let header = parser.parse_header().unwrap();
    assert_eq!(header.timescale, Some((1, vcd::TimescaleUnit::US)));
    name_signals(&header.items, "", &mut names);
    let change = |command| match command {
        Command::Timestamp(time) => {
            now = time;
            None
        }
        Command::ChangeReal(code, number) => Some((now, names[&code].clone(), number.to_string())),
        other => panic!("{other:?}"),
    };
    parser.map(Result::unwrap).filter_map(change).collect()
}

/// The same from the rows of a CSV trace.
fn rows(trace: &str) -> Vec<(u64, String, String)> {
    let row = |line: &str| {
        let line = line.replace(['"', '(', ')', '[', ']'], "");
        let (time, signal, value) = match line.split(',').collect::<Vec<_>>()[..] {
            [time, "top", "", port, value, ..] => (time, format!("top.{port}"), value),
            [time, space, row, column, port, value, ..] => {
                (time, format!("top.{space}.{port}.cell_{row}_{column}"), value)
            }
            _ => panic!("{line}"),
        };
        let micros = (time.parse::<f64>().unwrap() * 1000.0).round() as u64;
        (micros, signal, value.parse().unwrap_or(f64::NAN).to_string())
    };
    trace.lines().skip(1).map(row).collect()
}

#[test]
fn another_parser_finds_in_a_vcd_what_the_csv_has() {
    let unknowns = Folder::with(&models::sparse().replace("0102003", "1?3"));
    let ports = Folder::with(&models::front());
    for (folder, line) in [
        (models::coupled(), COUPLED),
        (unknowns, "run m.ma -t 50ms"),
        (ports, "run m.ma --watch (1,1)..(2,3)"),
    ] {
        folder.ok(&format!("{line} --trace t.vcd"));
        folder.ok(&format!("{line} --trace t.csv"));
        assert!(waveforms(&folder.bytes("t.vcd")) == rows(&folder.text("t.csv")), "{line}");
    }
    let huge = Folder::with(&models::front().replace("(4,6)", "(1000,1000)"));
    huge.run("run m.ma --trace t.vcd").says(2, "choose cells with --watch");
}

#[test]
fn a_watch_keeps_the_rows_of_what_it_names() {
    let folder = models::coupled();
    folder.ok(&format!("{COUPLED} --trace all.csv --outputs all.out"));
    let all = folder.text("all.csv");
    for (flags, kept) in [
        ("--watch top", &[",top,"][..]),
        ("--watch Pond --watch (3,1)", &[",pond,", ",belt,\"(3,1)"]),
        ("--watch pond(2,3)..(1,3) --watch pond(1,3)", &["pond,\"(1,3)", "pond,\"(2,3)"]),
    ] {
        folder.ok(&format!("{COUPLED} --trace t.csv --outputs t.out --nodes 2 {flags}"));
        let expected = all.lines().filter(|row| kept.iter().any(|it| row.contains(it)));
        assert!(folder.text("t.csv").lines().skip(1).eq(expected), "{flags}");
        assert_eq!(folder.text("t.out"), folder.text("all.out"));
    }
    folder.run("run m.ma --trace t.csv --watch pont").says(2, "did you mean `pond`?");
    folder.run("run m.ma --trace t.csv --watch pond(0,0)..(4,0)").says(2, "does not lie in");
    folder.run("run m.ma --watch pond").says(2, "--watch applies to");
    folder.run("run m.ma --trace-rules r.txt --nodes 2 --balance").says(2, "cannot be used with");
}

#[test]
fn the_trace_of_rules_says_what_fired_on_which_values() {
    let folder = Folder::with(&models::front());
    let expected = "\
00:00:00:000 round 0, cell grid(1,2): rule 2 of [rules] at m.ma:11
  result: no port changes
  neighbourhood: (0,-1) = 0, (0,-1)~back = 0, (0,0) = 0, (0,0)~back = 0
  variables: $seen = 0
00:00:00:100 round 0, cell grid(1,2): rule 1 of [rules] at m.ma:9
  result: ~out := 3, ~back := -3 after 100 ms
  neighbourhood: (0,-1) = 2, (0,-1)~back = -2, (0,0) = 0, (0,0)~back = 0
  variables: $seen = 1
00:00:00:200 round 0, cell grid(1,2): rule 2 of [rules] at m.ma:11
  result: no port changes
  neighbourhood: (0,-1) = 2, (0,-1)~back = -2, (0,0) = 3, (0,0)~back = -3
  variables: $seen = 1
";
    assert_eq!(folder.ok("run m.ma --watch (1,2) --trace-rules -").out, expected);
    folder.ok("run m.ma --watch (1,2) --trace-rules r.txt --until 100ms --checkpoint c");
    folder.ok("resume c --watch (1,2) --trace-rules r.txt --nodes 3");
    assert_eq!(folder.text("r.txt"), expected);
}

#[test]
fn watching_rules_reports_each_transition_and_changes_no_result() {
    let folder = models::coupled();
    folder.ok(&format!("{COUPLED} --trace plain.csv"));
    folder.ok(&format!("{COUPLED} --trace t.csv --trace-rules r.txt --stats s.json"));
    assert!(folder.bytes("t.csv") == folder.bytes("plain.csv"));
    let text = folder.text("r.txt");
    assert_eq!(text.matches(" round ").count(), folder.json("s.json")["cell_transitions"]);
    for words in [
        "cell pond(3,0): rule 1 of [choppy] at m.ma:",
        "cell pond(1,1): rule 1 of [splash] at m.ma:",
        "cell belt(0,1): an input without port rules\n  input: in = [4,0.5]\n",
    ] {
        assert!(text.contains(words), "{words}");
    }
    for spread in models::SPREADS {
        folder.ok(&format!("{COUPLED} --trace-rules r.txt {spread}"));
        assert!(folder.text("r.txt") == text, "{spread}");
    }
}

#[test]
fn the_trace_of_rules_reaches_up_to_a_fault_however_the_run_is_spread() {
    let folder = Folder::with(&models::front().replace("{ t }", "{ (0,0) != 4 }"));
    let up_to_fault = |spread| {
        let outcome = folder.run(&format!("run m.ma --trace-rules - {spread}"));
        outcome.says(1, "no rule holds").out.clone()
    };
    let texts = models::SPREADS.map(up_to_fault);
    assert!(texts[0].contains("00:00:00:300 round 0, cell grid(1,4): rule 1"));
    assert!(texts.iter().all(|text| *text == texts[0]));
}

#[test]
fn the_library_reports_on_a_box_and_compiles_nothing_for_it_otherwise() {
    let model = Model::parse(&models::front().replace("{ t }", "{ ? }")).unwrap();
    let mut simulation = Simulation::new(&model, &Options::default()).unwrap();
    assert!(!simulation.explain().contains("watched"));
    assert!(simulation.watch_rules("grid", &[0, 0], &[4, 0]).is_err());
    simulation.watch_rules("grid", &[1, 2], &[1, 1]).unwrap();
    assert!(simulation.explain().contains("watched"));
    simulation.run_until(Time::ZERO, &mut ()).unwrap();
    let firings = simulation.take_firings().unwrap();
    let fired = Vec::from_iter(firings.iter().map(|firing| (firing.cell.0, firing.rule)));
    assert_eq!(fired, [(7, Some(0)), (8, None)]);
    assert!(simulation.take_firings().unwrap().is_empty());
}
