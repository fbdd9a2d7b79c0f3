//! Long runs under MPI: `cargo test --features mpi --test long_runs ranks::`.

use std::process::{Child, Command};

use crate::crashes::{Killer, await_checkpoint, saved_time, survives_kills};
use crate::models;
use crate::mpirun::{self, SHARED_MEMORY, TCP};
use crate::support::{Folder, Outcome};

/// Two or three ranks, which write their process numbers to `pid0` and so on.
fn start(folder: &Folder, line: &str, choice: usize) -> Child {
    let sync = ["ltw", "glm", "cmb"][choice / 4 % 3];
    let line = format!("echo $$ > pid$RANK; exec \"$MADS\" {line} --sync {sync}");
    mpirun::start(folder, 2 + choice as u32 / 2 % 2, SHARED_MEMORY, &line)
}

/// A checkpoint must have shown that all ranks are running.
fn signal(folder: &Folder, signal: &str, rank: usize) {
    let line = format!("kill -{signal} {}", folder.text(&format!("pid{rank}")));
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

const RANK: Killer = Killer {
    start,
    kill: |folder, _, choice| signal(folder, "KILL", choice % 2),
    kills: 2,
    // Open MPI can hang if a rank dies while it is starting the others.
    kills_early: false,
};

#[test]
fn each_kind_of_model_survives_the_killing_of_a_rank() {
    for model in [models::dense(), models::sparse(), models::stochastic()] {
        survives_kills(&RANK, &Folder::with(&model), "run m.ma --seed 3");
    }
    survives_kills(&RANK, &models::coupled(), "run m.ma --events m.ev");
}

#[test]
fn a_schedulers_signal_saves_the_run_for_other_ranks() {
    let folder = models::coupled();
    let (first, saving) = ("run m.ma --events m.ev", "--checkpoint c --checkpoint-every 20ms");
    let mut child = start(&folder, &format!("{first} {saving} --trace t.csv"), 0);
    await_checkpoint(&folder, &mut child, None);
    [1, 0].into_iter().for_each(|rank| signal(&folder, "TERM", rank));
    let (outcome, time) =
        (Outcome::from(child.wait_with_output().unwrap()), saved_time(&folder).unwrap());
    outcome.says(130, &format!("Interrupted at {time}"));

    let stop = format!("--stop-when time>{}", time.as_millis_f64() + 900.0);
    let quoted = stop.replace('>', "\\>");
    mpirun::run(&folder, 3, TCP, &format!("resume c --trace t.csv {quoted}"))
        .says(0, "the condition holds");
    folder.ok(&format!("{first} --trace whole.csv {stop}"));
    assert!(folder.bytes("t.csv") == folder.bytes("whole.csv"));
}

#[test]
fn ranks_report_the_rules_that_fire_and_a_damaged_checkpoint() {
    let (folder, line) =
        (models::coupled(), "run m.ma --events m.ev -t 1s --checkpoint c --trace-rules");
    folder.ok(&format!("{line} one.txt"));
    mpirun::run(&folder, 2, SHARED_MEMORY, &format!("{line} two.txt")).says(0, "");
    assert!(folder.bytes("two.txt") == folder.bytes("one.txt"));

    let saved = folder.bytes("c");
    folder.write("c", &saved[..saved.len() - 30]);
    mpirun::run(&folder, 2, SHARED_MEMORY, "resume c -t 2s").says(1, "it is cut short");
}
