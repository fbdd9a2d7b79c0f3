//! Faults in the model, at load and during the run.

use crate::models::{self, KITCHEN};
use crate::support::Folder;

/// No rule holds at 300 ms.
fn failing() -> String {
    models::counter(2, 2).replace("{ t }", "{ (0,0) < 3 }")
}

#[test]
fn a_missing_file_is_named() {
    Folder::empty().run("run lost.ma").says(1, "lost.ma");
    Folder::with(KITCHEN).run("run m.ma --events lost.ev").says(1, "lost.ev");
}

#[test]
fn a_load_error_has_one_prefix_and_leaves_no_file() {
    let folder = Folder::with(&KITCHEN.replace("Queue", "Oven"));
    let outcome = folder.run("run m.ma --trace t.csv");
    assert!(!outcome.says(1, "Oven").says(1, "Rust").err.contains("error: error"));
    assert_eq!(folder.names(), ["m.ma"]);
}

#[test]
fn a_fault_keeps_the_trace_under_a_name_that_says_so() {
    let folder = Folder::with(&failing());
    folder.write("t.csv", "an earlier run");
    let outcome = folder.run("run m.ma --trace t.csv --final f.npy --report r.html --stats s.json");
    outcome.says(1, "(0,0)").says(1, "00:00:00:300").says(1, "t.csv.partial");
    assert_eq!(folder.names(), ["m.ma", "t.csv", "t.csv.partial"]);
    assert_eq!(folder.text("t.csv"), "an earlier run");
    assert!(folder.text("t.csv.partial").ends_with("300,grid,\"(1,1)\",out,3\n"));

    folder.ok("run m.ma --until 0 --trace t.csv");
    assert_eq!(folder.names(), ["m.ma", "t.csv"]);
    assert_eq!(folder.text("t.csv").lines().count(), 5);
}

#[test]
fn a_fault_is_the_same_on_any_number_of_threads() {
    let folder = Folder::with(&failing().replace("(2,2)", "(90,90)"));
    let fault =
        |threads| folder.run(&format!("run m.ma --threads {threads}")).says(1, "error").err.clone();
    assert_eq!(fault(1), fault(3));
}

#[test]
fn time_that_never_advances_is_a_fault() {
    let folder = Folder::with(&models::counter(1, 1).replace("} 100 {", "} 0 {"));
    folder.run("run m.ma --round-limit 50").says(1, "50 rounds");
    folder.run("draw m.ma --round-limit 50").says(1, "50 rounds");
}

#[test]
fn time_that_overflows_is_a_fault() {
    let folder = Folder::with(&models::counter(1, 1).replace("} 100 {", "} 4e15 {"));
    folder.run("run m.ma").says(1, "the latest time that a run can reach");
    folder.run("run m.ma --until 99999999999d").says(2, "past the latest");
}

#[cfg(target_os = "linux")]
#[test]
fn a_model_that_cannot_fit_is_refused_before_the_run() {
    // The first is too large for any machine, and the second for the limit.
    for (side, limit) in [(1_000_000, "unlimited"), (30_000, "1000000")] {
        let folder = Folder::with(&models::counter(side, side));
        let outcome =
            folder.run_under(&format!("-v {limit}"), "run m.ma -t 0s --threads 1 --final f.npy");
        outcome.says(1, "the space `grid` needs at least").says(1, "MB are available");
        assert_eq!(folder.names(), ["m.ma"]);
    }
}
