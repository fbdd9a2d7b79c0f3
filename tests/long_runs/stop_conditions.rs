//! `--stop-when`, and the library's closure.

use mads::{Model, Options, Simulation, Stop, Time};

use crate::models::{self, SPREADS};
use crate::support::{Folder, Outcome};

fn run(folder: &Folder, line: &str, condition: &str) -> Outcome {
    folder.command(line).args(["--stop-when", condition]).output().unwrap().into()
}

#[test]
fn a_run_ends_at_the_first_time_at_which_it_holds() {
    let folder = Folder::with(&models::front());
    for (condition, millis) in [
        ("t", 0),
        ("truecount = 1 and undefcount = 0", 0),
        ("(1,3) > 0", 300),
        ("GRID(1,2)~Back = -3", 200),
        ("grid(1,4)~out + (1,1) >= sqrt(49)", 400),
        ("falsecount <= 20", 300),
        ("statecount(-2, ~back) = 1", 100),
        ("statecount(5.000000001, grid) > 0 or statecount(-6, grid~back) > 0", 400),
        ("time > 150", 200),
        ("not (1 / (1,2) > 1)", 200),
    ] {
        let outcome = run(&folder, "run m.ma --stats s.json", condition);
        outcome.says(0, &format!("Stopped at {}: the condition holds", Time::from_millis(millis)));
        assert_eq!(folder.json("s.json")["stop"], "condition");
    }
    run(&folder, "run m.ma", "(0,0) = 1").says(0, "nothing more is due");
    run(&folder, "run m.ma --until 250ms", "(1,3) > 0").says(0, "the stop time");
}

#[test]
fn outputs_are_those_of_a_run_up_to_that_time_however_it_is_spread() {
    let folder = Folder::with(&models::sparse());
    let condition = "(20,20) = 2 or ((30,32) > 0 and statecount(3) > 0)";
    let mut times = Vec::new();
    for spread in SPREADS {
        let line = format!("run m.ma -t 9s {spread} --trace t.csv --final f.npy --stats s.json");
        run(&folder, &line, condition).says(0, "the condition holds");
        let stats = folder.json("s.json");
        folder.ok(&format!("run m.ma -t {}ms --trace u.csv --final u.npy", stats["time_ms"]));
        assert!(folder.bytes("t.csv") == folder.bytes("u.csv"), "{spread}");
        assert!(folder.bytes("f.npy") == folder.bytes("u.npy"), "{spread}");
        times.push(stats["time_ms"].as_f64());
    }
    // The 2 leaves (3,3), and takes 14 ms a cell.
    assert_eq!(times, [Some(17.0 * 14.0); SPREADS.len()]);
}

#[test]
fn snapshots_and_films_end_where_the_condition_ends_the_run() {
    let pictures = "--snapshots s.npy --every 30ms --animate a.gif";
    let (stopped, timed) = (Folder::with(&models::front()), Folder::with(&models::front()));
    run(&stopped, &format!("run m.ma {pictures} --checkpoint c"), "(1,3) > 0").says(0, "00:300");
    timed.ok(&format!("run m.ma {pictures} --checkpoint c --until 300ms"));
    assert!(stopped.bytes("a.gif") == timed.bytes("a.gif"));
    assert_eq!(stopped.names(), timed.names());
    assert_eq!(stopped.names().last().unwrap(), "s-0010.npy");

    run(&stopped, &format!("resume c {pictures}"), "(1,3) > 0").says(0, "00:300");
    assert_eq!(stopped.names(), timed.names());
}

#[test]
fn a_report_is_the_same_however_the_run_is_spread_and_paused() {
    let folder = Folder::with(&models::sparse());
    let page = |flags: &str| {
        let line = format!("run m.ma -t 9s --report r.html --frames 9 {flags}");
        run(&folder, &line, "(20,20) = 2").says(0, "the condition holds");
        folder.bytes("r.html")
    };
    let plain = page("");
    for flags in
        SPREADS.into_iter().chain(["--checkpoint c --checkpoint-every 1ms --simd portable"])
    {
        assert!(page(flags) == plain, "{flags}");
    }
}

#[test]
fn a_resumed_run_counts_from_its_checkpoint() {
    let folder = Folder::with(&models::front());
    run(&folder, "run m.ma --checkpoint c", "falsecount = 21").says(0, "at 00:00:00:200");
    for spread in SPREADS {
        let resume = |condition| run(&folder, &format!("resume c {spread}"), condition);
        resume("falsecount = 21").says(0, "at 00:00:00:200: the condition");
        resume("falsecount = 19 and (1,1) = 2").says(0, "at 00:00:00:400: the condition");
    }
}

#[test]
fn what_has_no_meaning_is_refused_before_the_run() {
    let folder = Folder::with(&models::front());
    for (condition, words) in [
        ("(4,0) > 0", "`(4,0)` does not lie in `grid`"),
        ("(0,-1) > 0", "positions are absolute"),
        ("(0,0,0) > 0", "a space of 2 dimensions"),
        ("(0,0)~bak > 0", "did you mean `back`?"),
        ("statecount(1, gird) > 0", "did you mean `grid`?"),
        ("statecount((0,0)) > 0", "a plain number"),
        ("$seen > 0", "inside a reduction"),
        ("random < 0.5", "random numbers"),
        ("cellpos(0) = 0", "no meaning"),
        ("(0,0)", "expected a condition"),
        ("(0,0) > 0 )", "expected nothing more"),
        ("", "expected a value"),
    ] {
        run(&folder, "run m.ma --final f.npy", condition).says(2, words);
    }
    assert_eq!(folder.names(), ["m.ma"]);
    run(&Folder::with(models::KITCHEN), "run m.ma", "truecount > 0").says(2, "no cell space");
}

#[test]
fn tuples_are_read_as_rules_read_them() {
    let (folder, line) = (models::coupled(), "run m.ma --events m.ev --until 1s");
    run(&folder, line, "belt(0,1)!1 = 0.5").says(0, "Stopped at 00:00:00:250");
    run(&folder, line, "belt(0,1) > 99").says(1, "at 00:00:00:250: a tuple is used");
}

#[test]
fn the_library_takes_a_closure() {
    [1, 3].into_iter().for_each(stop_by_closure);
}

fn stop_by_closure(nodes: usize) {
    let (model, mut options) = (Model::parse(&models::front()).unwrap(), Options::default());
    options.nodes = nodes.try_into().unwrap();
    let mut simulation = Simulation::new(&model, &options).unwrap();
    let has_seen = |it: &Simulation| it.cell("grid", "$seen", &[1, 4]).unwrap().as_f64() > 0.0;
    let mut run = |until| simulation.run_until_or(Time::from_millis(until), has_seen, &mut ());
    assert_eq!([run(299).unwrap(), run(900).unwrap()], [Stop::Until, Stop::Condition]);
    assert_eq!(simulation.time(), Time::from_millis(300));
    assert_eq!(simulation.run_until_or(Time::MAX, |_| false, &mut ()).unwrap(), Stop::Idle);
}

#[test]
fn a_reduction_stops_the_run_at_the_first_time_at_which_its_measure_passes_the_bound() {
    // Large enough for the sparks to change only a small share of it.
    let folder = Folder::with(
        &models::sparse()
            .replace("(40,90)", "(130,190)")
            .replace("rule : 0 3", "rule : 0 { $n := $n + 1; } 3")
            .replace("border", "statevariables : n statevalues : 0 border"),
    );
    for term in [
        "sum(cell * cellpos(0))",
        "greatest(cell * cellpos(1))",
        "count(cell > 0 and cellpos(0) > 20) * 50",
        "sum($n)",
    ] {
        folder
            .command("run m.ma -t 600ms --measures c.csv --every 1ms --measure")
            .arg(format!("x={term}"))
            .output()
            .unwrap();
        let curve = folder.text("c.csv");
        let mut rows = curve.lines().skip(1).map(|row| row.split_once(',').unwrap());
        let bound = if term == "sum($n)" { 24_800.0 } else { 90.0 };
        let time =
            rows.find(|row| row.1.parse::<f64>().unwrap() > bound).unwrap().0.parse().unwrap();
        assert!(time > 50, "{term}");
        for spread in &SPREADS[..3] {
            run(&folder, &format!("run m.ma {spread}"), &format!("{term} > {bound}"))
                .says(0, &format!("Stopped at {}: the condition holds", Time::from_millis(time)));
        }
    }
}
