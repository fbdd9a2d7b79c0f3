//! `--runs`.

use crate::models;
use crate::support::Folder;

const MEASURES: [&str; 3] = ["e-mean.npy", "e-deviation.npy", "e-changed.npy"];

#[test]
fn the_maps_agree_with_the_single_runs() {
    let folder = Folder::with(&models::lottery());
    folder
        .ok("run m.ma --runs 6 --seed 10 --final e.npy --stats s.json")
        .says(0, "6 runs from seed 10");
    assert_eq!(folder.json("s.json")["runs"], 6);
    let [mean, deviation, changed] = MEASURES.map(|name| folder.npy(name).1);
    let runs = [10, 11, 12, 13, 14, 15].map(|seed| {
        folder.ok(&format!("run m.ma --seed {seed} --final one.npy"));
        folder.npy("one.npy").1
    });
    for cell in 0..15 {
        let values = runs.each_ref().map(|run| run[cell]);
        let average = values.iter().sum::<f64>() / 6.0;
        let variance = values.iter().map(|value| (value - average).powi(2)).sum::<f64>() / 5.0;
        assert!((mean[cell] - average).abs() < 1e-12);
        assert!((deviation[cell] - variance.sqrt()).abs() < 1e-12);
        assert_eq!(
            changed[cell],
            values.iter().filter(|&&value| value != 0.0).count() as f64 / 6.0
        );
    }
    assert!(deviation.iter().any(|&value| value > 1.0));
    assert!([mean, deviation, changed].iter().all(|map| map[15..].iter().all(|it| it.is_nan())));
}

#[test]
fn the_bytes_are_the_same_on_any_number_of_threads() {
    let folder = Folder::with(&models::lottery());
    let maps = |threads| {
        folder.ok(&format!("run m.ma --runs 150 --final e.npy --threads {threads}"));
        MEASURES.map(|name| folder.bytes(name))
    };
    assert_eq!(maps(1), maps(2));
    assert_eq!(maps(1), maps(5));
    let share = folder.npy("e-changed.npy").1[..15].iter().sum::<f64>() / 15.0;
    assert!((share - 0.3).abs() < 0.04, "{share}");
}

#[test]
fn a_cell_that_changes_back_has_changed() {
    let model = models::space(
        "dim : (1,2)\nneighbors : (0,0)\ninitialvalue : 0\nstatevariables : seen\nstatevalues : 0",
        "rule : 1 { $seen := 1; } 100 { time = 0 and cellpos(1) = 0 }\nrule : 0 100 { t }",
    );
    let folder = Folder::with(&model);
    folder.ok("run m.ma --runs 2 --final e.npy --layer out,seen");
    assert_eq!(folder.npy("e-out-mean.npy").1, [0.0, 0.0]);
    assert_eq!(folder.npy("e-out-changed.npy").1, [1.0, 0.0]);
    assert_eq!(folder.npy("e-seen-changed.npy").1, [1.0, 0.0]);
}

#[test]
fn a_fault_names_the_lowest_seed_that_has_one() {
    let model = models::space(
        "dim : (1,1)\nneighbors : (0,0)",
        "rule : ? { if(random < 0.2, -1, 1) } { t }",
    );
    let folder = Folder::with(&model);
    let seed = (0..).find(|seed| folder.run(&format!("run m.ma --seed {seed}")).status == Some(1));
    let words = format!("with --seed {}:", seed.unwrap());
    folder.run("run m.ma --runs 100 --threads 4 --final e.npy").says(1, &words);
    assert_eq!(folder.names(), ["m.ma"]);
}
