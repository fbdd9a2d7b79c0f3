//! Models that are large in one way or another.

use crate::models::space;
use crate::support::Folder;

#[test]
fn the_default_local_store_grows_to_hold_the_rules_and_a_given_one_does_not() {
    // The first values are bytes, and the rules need more room once they are doubles.
    let around = (-50..=50).flat_map(|row| (-50..=50).map(move |at| format!("({row},{at}) ")));
    let keys = format!(
        "dim : (102,102)\nborder : wrapped\ninitialvalue : 0\nneighbors : {}",
        String::from_iter(around)
    );
    let folder = Folder::with(&space(&keys, "rule : { (0,0) + 99.5 + falsecount } 10 { t }"));
    folder.ok("run m.ma --until 30ms --final f.npy");
    assert_eq!(folder.npy("f.npy").1, [10_201.0 + 298.5; 102 * 102]);
    folder.run("run m.ma --until 30ms --local-store 4KiB").says(1, "local store");
}

#[test]
fn a_thousand_variables_are_set_in_one_rule() {
    let names = String::from_iter((0..1000).map(|place| format!("v{place} ")));
    let sets = String::from_iter((0..1000).map(|at| format!("$v{at} := $v{at} + {at}.5; ")));
    let keys = format!(
        "dim : (2,2)\nneighbors : (0,0)\ninitialvalue : 0\nstatevariables : {names}\n\
         statevalues : {}",
        "0 ".repeat(1000)
    );
    let folder =
        Folder::with(&space(&keys, &format!("rule : {{ $v999 }} {{ {sets} }} 10 {{ t }}")));
    folder.ok("run m.ma --until 10ms --final f.npy --layer $v998");
    assert_eq!(folder.npy("f.npy").1, [1997.0; 4]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_queue_that_outgrows_the_memory_ends_the_run_with_a_message() {
    // `fast` wakes each cell a thousand times a second, and `slow` waits far longer.
    let folder = Folder::with(&space(
        "dim : (64,64)\nneighbors : (0,0)\ninitialvalue : 0\ndelay : transport\nneighborports : slow",
        "rule : { ~slow := time + cellpos(1) / 64; } 100000000 { cellpos(0) > 0 }\n\
         rule : { (0,0) + 1 } 1 { t }",
    ));
    let wake_all = String::from_iter((1..64).map(|row| format!("(-{row},0) ")));
    folder.write("m.ma", folder.text("m.ma").replace("(0,0)\n", &format!("(0,0) {wake_all}\n")));
    let line = "run m.ma --until 100s --threads 1 --final f.npy";
    folder.run_under("-v 400000", line).says(1, "out of memory");
    assert_eq!(folder.names(), ["m.ma"]);
}

/// Windows gives the main thread 1 MiB.
#[cfg(unix)]
#[test]
fn the_longest_sum_runs_on_a_small_stack() {
    let rule = format!("rule : {{ {} }} 1 {{ t }}", ["(0,0)"; 1020].join(" + "));
    let folder = Folder::with(&space("dim : (1,1)\nneighbors : (0,0)\ninitialvalue : 1", &rule));
    folder.run_under("-s 700", "run m.ma --until 2ms --final f.npy").says(0, "");
    assert_eq!(folder.npy("f.npy").1, [1020.0 * 1020.0]);
}
