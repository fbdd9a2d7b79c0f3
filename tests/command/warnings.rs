//! Results that are surely not meant.

use crate::models::{self, space};
use crate::support::Folder;

/// The warnings of a run, which must be the same on several nodes.
#[track_caller]
fn warnings(model: &str, flags: &str) -> String {
    let folder = Folder::with(model);
    let line = format!("run m.ma --quiet --until 2s {flags}");
    let text = folder.ok(&line).err;
    if !flags.contains("--runs") {
        assert_eq!(folder.ok(&format!("{line} --nodes 3 --threads 1")).err, text);
    }
    text
}

#[track_caller]
fn warns_once(model: &str, flags: &str, words: &str) {
    let text = warnings(model, flags);
    assert!(
        text.starts_with("warning: ") && text.lines().count() == 1 && text.contains(words),
        "{text}"
    );
}

#[test]
fn a_layer_that_turns_undefined_gets_its_likely_cause() {
    let row = "dim : (3,4) neighbors : (0,0) (0,1) initialvalue : 1";
    for (keys, value, words) in [
        ("", "{ (0,0) + (0,1) }", "m.ma:8 reads a neighbour beyond the border"),
        ("statevariables : x y", "{ $x } { $x := $y + 1; }", "`$y`, which has no first value"),
        ("statevariables : x", "{ $x } { $x := $x + (0,1); }", "`$x`, which has no first value"),
        ("statevariables : x", "{ $x } { $x := (0,1); }", "beyond the border"),
        ("border : wrapped initialrow : 0 ? 1 1 1", "{ (0,1) * sqrt(-1) }", "starts as `?`"),
        ("", "{ 1 / ((0,0) - 1) }", "divides by 0"),
        (
            "neighborports : a",
            "{ ~out := ?; ~a := ?; }",
            "`out`, `a` to `?` in every cell of `grid`",
        ),
    ] {
        let model = space(&format!("{row} {keys}"), &format!("rule : {value} 1 {{ t }}"));
        warns_once(&model, "--final f.npy --snapshots s.npy --every 1s", words);
        warns_once(&model, "", words);
        warns_once(
            &model,
            "--runs 3 --seed 5 --final f.npy",
            "with --seed 5: the rules have turned",
        );
    }
}

#[test]
fn a_raster_without_data_is_named_as_the_cause() {
    for (layer, expected) in [
        ("out", "`out` is `?` in every cell of `grid`. Most likely it was from the start"),
        ("$x", "reads `$x`, whose raster holds only no-data"),
    ] {
        let keys = "neighbors : (0,0) initialvalue : 1 statevariables : x statevalues : 1";
        let keys = format!("{keys} raster : {layer} void.csv");
        let folder = Folder::with(&space(&keys, "rule : { cell + $x } 1 { t }"));
        folder.write("void.csv", "?,?\n?,?");
        let stderr = folder.ok("run m.ma --until 1s").err;
        assert!(stderr.contains(expected), "{stderr}");
    }
}

#[test]
fn names_in_any_script_cost_no_run() {
    let keys = "dim : (3,2) neighbors : (0,0) initialvalue : 0 neighborports : ΟΔΟΣ İz";
    let model = space(keys, "rule : { ~ΟΔΟΣ := ?; ~İz := 1; } 1 { t }").replace("grid", "ΛΟΓΟΣ");
    warns_once(&model, "", "in every cell of `λογο");
}

#[test]
fn one_defined_cell_is_enough_wherever_it_lies() {
    for cell in [0, 63, 64, 4999, 9999] {
        let model = space(
            "dim : (100,100) neighbors : (0,0) initialvalue : 0",
            &format!("rule : {{ if(cellpos(0) * 100 + cellpos(1) = {cell}, 1, ?) }} 1 {{ t }}"),
        );
        assert_eq!(warnings(&model, "--final f.npy"), "");
    }
}

#[test]
fn a_map_of_a_layer_that_nothing_sets_gets_a_warning() {
    let row = "dim : (3,2) neighbors : (0,0)";
    let ports =
        space(&format!("{row} initialvalue : 0 neighborports : a"), "rule : { ~a := 1; } 1 { t }");
    let no_start = space(row, "rule : { (0,0) + 1 } 1 { t }");
    for flags in [
        "--final f.tif",
        "--snapshots s.csv --every 1s",
        "--animate a.gif --final f.png",
        "--runs 2 --final f.npy",
    ] {
        warns_once(&ports, flags, "shows `0` in every cell. The rules set `a`");
        warns_once(&no_start, flags, "`initialvalue` is missing");
        assert_eq!(warnings(&ports, &format!("{flags} --layer a")), "");
    }
    warns_once(&no_start, "--report r.html", "`initialvalue` is missing");
    assert_eq!(warnings(&ports, "--report r.html") + &warnings(&no_start, "--trace t.csv"), "");

    let seeded = ports.replace("initialvalue : 0", "initialvalue : 0 initialrow : 1 4 5");
    warns_once(&seeded, "--final f.npy", "shows its first value in every cell");
    assert_eq!(warnings(&seeded, "--final f.npy --layer out"), "");
}

#[test]
fn a_film_of_a_layer_that_was_set_for_a_while_is_not_empty() {
    let model = space("dim : (3,2) neighbors : (0,0)", "rule : { if(time = 0, 1, ?) } 500 { t }");
    for flags in ["--animate a.gif", "--snapshots s.npy --every 500ms"] {
        assert_eq!(warnings(&model, flags), "");
    }
    warns_once(&model, "--final f.npy", "no rule left a value there");
    assert_eq!(warnings(&models::lottery(), "--runs 2 --final f.npy"), "");
}

#[test]
fn a_run_that_falls_idle_while_a_rule_waits_for_a_time_is_told_of() {
    let waits = |condition: &str| {
        let rules = format!("rule : 5 100 {{ {condition} }}\nrule : {{ (0,0) }} 100 {{ t }}");
        space("dim : (3,4)\nneighbors : (0,0)\ninitialvalue : 0", &rules)
    };
    let late = waits("time >= 1500 and cellpos(0) = 2");
    warns_once(&late, "", "would change cell grid(2,0) at 00:00:01:500");
    // These would change nothing before the end either.
    assert_eq!(warnings(&waits("time >= 2500"), ""), "");
    assert_eq!(warnings(&waits("time >= 1500 and (0,0) = 1"), ""), "");
}
