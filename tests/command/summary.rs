//! The summary and `--stats`.

use crate::models;
use crate::support::Folder;

#[test]
fn the_summary_says_why_and_when_the_run_stopped() {
    let folder = Folder::with(&models::wave());
    folder.ok("run m.ma").says(0, "Stopped at 00:00:00:200: nothing more is due.");
    let outcome = folder.ok("run m.ma --until 150ms --threads 3 --simd portable --trace t.csv");
    outcome.says(0, "Stopped at 00:00:00:150: the stop time.").says(0, "3 threads with portable");
    // Standard error is no terminal here, so there is no bar.
    assert_eq!((outcome.out.as_str(), outcome.err.lines().count()), ("", 3));
    assert_eq!(folder.ok("run m.ma --quiet --trace t.csv").err, "");
}

#[test]
fn stats_count_what_the_run_did() {
    let folder = Folder::with(&models::counter(4, 5));
    folder
        .ok("run m.ma --until 1s --seed 9 --threads 2 --stats s.json")
        .says(0, "220 transitions in 11 rounds");
    let stats = folder.json("s.json");
    for (key, count) in
        [("rounds", 11), ("transitions", 220), ("cell_emissions", 220), ("seed", 9), ("threads", 2)]
    {
        assert_eq!(stats[key], count, "{key}");
    }
    assert_eq!((&stats["stop"], &stats["time_ms"]), (&"until".into(), &1000.0.into()));
    assert!(stats["run_seconds"].as_f64().unwrap() > 0.0);
}
