//! `--trace`, and the flags that change what a run does.

use crate::models::{self, KITCHEN, ORDERS};
use crate::support::Folder;

fn rows(model: &str, flags: &str) -> Vec<String> {
    let trace = Folder::with(model).ok(&format!("run m.ma --trace - {flags}")).out;
    trace.lines().skip(1).map(str::to_owned).collect()
}

#[test]
fn it_has_each_first_value_and_each_change() {
    let folder = Folder::with(&models::wave());
    folder.ok("run m.ma --trace t.csv");
    let expected = r#"time_ms,model,cell,port,value
0,grid,"(0,0)",out,1
0,grid,"(0,1)",out,0
0,grid,"(0,2)",out,0
0,grid,"(1,0)",out,0
0,grid,"(1,1)",out,0
0,grid,"(1,2)",out,?
100,grid,"(0,1)",out,1.5
200,grid,"(0,2)",out,2
"#;
    assert_eq!(folder.text("t.csv"), expected);
    assert_eq!(folder.names(), ["m.ma", "t.csv"]);
}

#[test]
fn the_stop_time_is_included() {
    for (until, count) in [("0", 6), ("199ms", 7), ("0.2s", 8), ("00:00:00:200", 8)] {
        assert_eq!(rows(&models::wave(), &format!("--until {until}")).len(), count, "{until}");
    }
}

#[test]
fn a_long_trace_loses_no_row_and_keeps_their_order() {
    let rows = rows(&models::counter(30, 41), "--until 7s --threads 3");
    let expected = (0..=70).flat_map(|step| {
        (0..30 * 41)
            .map(move |at| format!("{},grid,\"({},{})\",out,{step}", step * 100, at / 41, at % 41))
    });
    assert!(rows.into_iter().eq(expected));
}

#[test]
fn outputs_of_top_have_no_cell() {
    let folder = Folder::with(KITCHEN);
    folder.write("in.ev", format!("{ORDERS}00:02:00:000:0.25 order [1,?]"));
    let trace = folder.ok("run m.ma --events in.ev --trace -").out;
    let expected =
        ["2500,top,,ready,3", "61500,top,,ready,-0.125", "121500.25,top,,ready,\"[1,?]\""];
    assert_eq!(trace.lines().skip(1).collect::<Vec<_>>(), expected);
}

#[test]
fn a_name_is_never_a_formula() {
    let model = models::wave().replace("grid", "=cmd");
    assert_eq!(rows(&model, "")[0], "0,'=cmd,\"(0,0)\",out,1");
}

#[test]
fn the_seed_decides_the_draws_and_nothing_else_does() {
    let rows = |flags| rows(&models::lottery(), flags);
    assert_eq!(rows("--seed 5"), rows("--seed 5 --threads 3 --simd portable --local-store 64KiB"));
    assert_ne!(rows("--seed 5"), rows("--seed 6"));
}

#[test]
fn set_replaces_a_macro() {
    assert_eq!(rows(&models::lottery(), "--set chance=0").len(), 20);
    assert_eq!(rows(&models::lottery(), "--set Chance=0.5+0.5").len(), 35);
    Folder::with(&models::lottery()).run("run m.ma --set chanse=1").says(1, "chanse");
}

#[test]
fn a_quantum_or_a_tolerance_holds_small_changes_back() {
    assert_eq!(rows(&models::counter(1, 1), "--until 1s").len(), 11);
    assert_eq!(rows(&models::counter(1, 1), "--until 1s --quantum 2").len(), 1);
    assert_eq!(rows(&models::counter(1, 1), "--until 1s --tolerance 1.5").len(), 1);
}

#[test]
fn cdpp_numbers_are_single_precision() {
    let model = models::space("dim : (1,1)\nneighbors : (0,0)", "rule : 0.1 100 { t }");
    assert!(rows(&model, "")[1].ends_with(",0.1"));
    assert!(rows(&model, "--cdpp-numbers")[1].ends_with(",0.10000000149011612"));
}
