//! The commands of docs/studies.md: on one node and on three, whole and with a kill.

use std::collections::BTreeSet;
use std::thread::sleep;
use std::time::Duration;

use crate::models;
use crate::support::{Folder, Outcome};

const MANUAL: &str = include_str!("../../docs/studies.md");

/// The words after `mads` of each command in the block that starts with this example.
fn commands(example: &str) -> Vec<Vec<String>> {
    let start = format!("sh\nmads example {example}\n");
    let block = MANUAL.split("```").find(|block| block.starts_with(&start)).unwrap();
    let words =
        |line: &str| line.split_whitespace().skip(1).map(|word| word.replace('\'', "")).collect();
    block.replace("\\\n", " ").lines().skip(1).map(words).collect()
}

fn run(folder: &Folder, words: &[String], more: &str) -> Outcome {
    Outcome::from(folder.command("").args(words).args(more.split_whitespace()).output().unwrap())
}

fn files(folder: &Folder) -> Vec<(String, Vec<u8>)> {
    let names = folder.names().into_iter().filter(|name| !name.starts_with("saved"));
    names.map(|name| (name.clone(), folder.bytes(&name))).collect()
}

/// Runs a study in three ways, and gives the folder of the plain one. `macros` make the model small.
fn study(example: &str, macros: &str) -> Folder {
    let [write, study] = <[_; 2]>::try_from(commands(example)).unwrap();
    let [plain, spread, killed] = [(); 3].map(|()| Folder::empty());
    for folder in [&plain, &spread, &killed] {
        run(folder, &write, "").says(0, "");
    }
    assert!(plain.text(&study[1]).lines().count() < 60);
    assert_eq!(run(&plain, &study, &format!("{macros} --quiet")).says(0, "").err, "");
    run(&spread, &study, &format!("{macros} --nodes 3 --threads 1")).says(0, "");
    assert!(files(&spread) == files(&plain));

    let saving = ["--checkpoint", "saved", "--checkpoint-every", "1ms"];
    let mut child = killed
        .command("")
        .args(&study)
        .args(saving)
        .args(macros.split_whitespace())
        .spawn()
        .unwrap();
    // The first checkpoint may come before any round.
    let mut seen = BTreeSet::new();
    while seen.len() < 2 && child.try_wait().unwrap().is_none() {
        seen.extend(std::fs::read(killed.path("saved")).ok());
        sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let resume = [&["resume".into(), "saved".into()], &study[2..]].concat();
    run(&killed, &resume, "--nodes 2").says(0, "came before the checkpoint");
    assert!(files(&killed) == files(&plain));
    plain
}

fn rows(folder: &Folder, name: &str) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').map(|field| field.parse().unwrap()).collect();
    folder.text(name).lines().skip(1).map(row).collect()
}

#[test]
fn the_storm_leaves_past_the_gauge() {
    let rows = rows(&study("storm", ""), "hydrograph.csv");
    assert_eq!(rows.len(), 3 * 360 + 1);
    // 140 mm/h for 10 min in all fell on 60 × 41 cells of 100 m², and the outlet passes on half its water.
    let (fallen, left) = (140.0 / 6.0 * 246.0, rows.iter().map(|row| row[2] * 0.05).sum::<f64>());
    assert!((left + rows[1080][1] - fallen).abs() < 1e-4 * fallen, "{left} of {fallen}");
}

#[test]
fn the_epidemic_has_a_curve_for_each_seed() {
    let rows = rows(&study("seir", "--set size=16 --set first_cases=0.02"), "curves.csv");
    assert_eq!(rows.len(), 100 * 121);
    assert!(rows.iter().all(|row| row[2..].iter().sum::<f64>() == 256.0));
    let recovered = Vec::from_iter(rows.chunks(121).map(|run| run[120][5]));
    assert!(
        recovered.iter().any(|&it| it > 100.0) && recovered.iter().any(|&it| it != recovered[0])
    );
}

#[test]
fn the_sweep_has_a_map_that_agrees_with_its_table() {
    let folder = study("grassfire", "");
    let rows = rows(&folder, "fires.csv");
    let (mean, map) =
        (rows.iter().map(|row| row[6]).sum::<f64>() / 200.0, folder.npy("burnt-mean.npy").1);
    assert_eq!(rows.len(), 200);
    assert!((map.iter().sum::<f64>() - mean).abs() < 1e-6);
    // The winds come from the west.
    assert!(
        map[50 * 100 + 50] == 1.0 && map[50 * 100 + 65] > map[50 * 100 + 35] + 0.2 && map[0] == 0.0
    );
}

#[test]
fn measures_go_on_only_in_the_file_that_has_the_same() {
    let (folder, flags) =
        (Folder::with(&models::dense()), "--measure a=sum(cell) --every 30ms --measures");
    folder.ok(&format!("run m.ma -t 1s {flags} whole.csv"));
    folder.ok(&format!("run m.ma -t 450ms {flags} cut.csv --checkpoint c"));
    for other in ["--every 40ms", "--measure b=1"] {
        folder
            .run(&format!("resume c -t 1s {flags} cut.csv {other}"))
            .says(1, "other measures, or another interval");
    }
    folder.ok(&format!("resume c -t 1s {flags} cut.csv"));
    assert_eq!(folder.text("cut.csv"), folder.text("whole.csv"));
}

#[cfg(unix)]
#[test]
fn an_interrupted_ensemble_keeps_its_runs_and_goes_on_from_them() {
    let folder = Folder::with(&models::stochastic());
    let flags = "-t 1s --measure a=sum(cell) --results";
    let mut child = folder
        .command(&format!(
            "run m.ma {flags} r.csv --runs 100000000 --checkpoint c --checkpoint-every 5ms"
        ))
        .spawn()
        .unwrap();
    crate::crashes::await_checkpoint(&folder, &mut child, None);
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    Outcome::from(child.wait_with_output().unwrap()).says(130, "Interrupted after");
    let runs = rows(&folder, "r.csv").len() + 3;
    folder.ok(&format!("resume c {flags} r.csv --runs {runs}"));
    folder.ok(&format!("run m.ma {flags} whole.csv --runs {runs}"));
    assert_eq!(folder.text("r.csv"), folder.text("whole.csv"));
}

#[test]
fn an_ensemble_of_version_2_goes_on_as_it_did() {
    let (folder, flags) = (Folder::with(&models::stochastic()), "-t 300ms --runs 5 --final");
    folder.write("c", include_bytes!("data/version-2-ensemble.ckpt"));
    folder.ok(&format!("resume c {flags} cut.npy")).says(0, "came before the checkpoint");
    folder.ok(&format!("run m.ma {flags} whole.npy"));
    assert_eq!(folder.bytes("cut-deviation.npy"), folder.bytes("whole-deviation.npy"));
}
