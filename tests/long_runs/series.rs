//! Series, ticks and `warn` through the command: on several nodes, and across checkpoints.

use std::fs;

use crate::models::SPREADS;
use crate::support::Folder;

/// Each cell sums the rain of every minute.
const GAUGES: &str = "[top] components : land
    [land] type : cell  dim : (4,2)  neighbors : (0,0)  statevariables : last  initialvalue : 0
    series : storm data/storm.csv  tick : 1min  localtransition : fill
    [fill]
    warn : { cell >= 7 } \"over 70% full: open the gates\"
    rule : { cell + storm.rain } { $last := time; } 0 { storm.rain > 0 and $last != time }
    rule : { } 0 { t }";

const START: &str = "run m.ma --start 2024-06-01T12:00";
const WARNING: &str =
    "warning: cell land(2,0) at 00:02:00:000: over 70% full: open the gates (m.ma:5)";
/// 1 at minutes 0 and 1, the raster at 2 and 3, nothing at 4, and 0.5 at 5 and 6.
const TOTALS: [f64; 8] = [5.0, 5.0, 5.0, 5.0, 15.0, 15.0, 15.0, 15.0];

fn storm() -> Folder {
    let folder = Folder::with(GAUGES);
    fs::create_dir(folder.path("data")).unwrap();
    let rows = "11:50,9\n11:55,1\n12:02,radar.csv\n12:04,\n12:05,0.5";
    let rows = String::from_iter(rows.lines().map(|row| format!("2024-06-01 {row}\n")));
    folder.write("data/storm.csv", format!("time,rain\n{rows}"));
    folder.write("data/radar.csv", "1\n6\n");
    folder
}

#[test]
fn a_storm_gives_one_answer_and_one_warning_on_any_nodes() {
    let folder = storm();
    for spread in SPREADS {
        let outcome = folder.ok(&format!("{START} --until 6min --final f.npy {spread}"));
        assert_eq!(outcome.err.matches(WARNING).count(), 1, "{spread}: {}", outcome.err);
        assert_eq!(folder.npy("f.npy").1, TOTALS, "{spread}");
    }
}

#[test]
fn a_checkpoint_holds_the_rasters_the_start_and_the_warning() {
    let folder = storm();
    folder.ok(&format!("{START} --until 6min --trace whole.csv --stats whole.json"));
    folder.ok(&format!("{START} --until 0s --checkpoint c --trace parts.csv"));
    fs::remove_dir_all(folder.path("data")).unwrap();
    for (until, spread) in
        ["90s", "2min", "150s", "4min", "6min"].iter().zip(SPREADS.iter().cycle())
    {
        let flags = "--checkpoint c --trace parts.csv --stats parts.json";
        let outcome = folder.ok(&format!("resume c --until {until} {flags} {spread}"));
        assert_eq!(outcome.err.matches(WARNING).count(), usize::from(*until != "90s"), "{until}");
    }
    assert_eq!(folder.text("parts.csv"), folder.text("whole.csv"));
    for count in ["rounds", "transitions"] {
        assert_eq!(folder.json("parts.json")[count], folder.json("whole.json")[count]);
    }
    folder.run("resume c --start 12:00").says(2, "cannot be used with");
}

/// It was saved at 150 s.
#[test]
fn a_checkpoint_of_version_2_goes_on_as_it_did() {
    let folder = Folder::empty();
    folder.write("c", include_bytes!("data/version-2-series.ckpt"));
    folder.run("resume c --until 6min --final f.npy").says(0, WARNING);
    assert_eq!(folder.npy("f.npy").1, TOTALS);
}

#[test]
fn a_run_is_not_idle_while_rows_remain() {
    let folder = storm();
    folder.write("m.ma", folder.text("m.ma").replace("tick : 1min", ""));
    folder.write("data/storm.csv", "time,rain\n0,0\n1h,2\n2h,0\n3h,0");
    folder.run("run m.ma --final f.npy").says(0, "03:00:00:000");
    assert_eq!(folder.npy("f.npy").1, [2.0; 8]);
}

#[test]
fn a_raster_that_cannot_be_read_ends_the_run_when_it_is_due() {
    let folder = storm();
    folder.write("data/storm.csv", "time,rain\n0,radar.csv\n5min,broken.csv");
    folder.write("data/broken.csv", "1\nx\n");
    folder.ok("run m.ma --until 4min");
    for spread in SPREADS {
        let cause =
            "storm.csv:3: cannot read `data/broken.csv`, at its line 2: `x` is not a number";
        folder.run(&format!("run m.ma --until 5min {spread}")).says(1, cause);
    }
}

#[test]
fn a_warn_is_told_up_to_the_round_of_a_fault() {
    let folder = storm();
    let rules = "warn : { time > 2min } \"too late\"\nrule : 0 ? { cell >= 7 }\nrule : { cell +";
    folder.write("m.ma", GAUGES.replace("rule : { cell +", rules));
    for spread in SPREADS {
        let outcome = folder.run(&format!("{START} --until 6min {spread}"));
        outcome.says(1, WARNING).says(1, "the delay is ?");
        assert!(!outcome.err.contains("too late"), "{spread}");
    }
}
