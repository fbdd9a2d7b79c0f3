//! Ctrl-C, and the signals of shells and schedulers.

use std::fs;
use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::models;
use crate::support::{Folder, Outcome};

fn send(signal: &str, child: &Child) {
    let line = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

/// Starts a run, and waits until a file has at least that many bytes.
fn start(folder: &Folder, line: &str, file: &str, bytes: u64) -> Child {
    let mut child = folder.command(line).spawn().unwrap();
    while !fs::metadata(folder.path(file)).is_ok_and(|it| it.len() >= bytes) {
        assert!(child.try_wait().unwrap().is_none(), "the run ended by itself");
        sleep(Duration::from_millis(5));
    }
    child
}

#[test]
fn outputs_are_whole_up_to_the_time_in_the_summary() {
    for signal in ["INT", "TERM"] {
        let folder = Folder::with(&models::counter(7, 9));
        let line = "run m.ma --trace t.csv --final f.npy --stats s.json --animate a.gif --frames 3";
        let child = start(&folder, line, "t.csv.partial", 1000);
        // `timeout` sends its signal twice.
        send(signal, &child);
        send(signal, &child);
        let outcome = Outcome::from(child.wait_with_output().unwrap());

        let stats = folder.json("s.json");
        let time = mads::Time::from_millis(stats["time_ms"].as_f64().unwrap() as u64);
        outcome.says(130, &format!("Interrupted at {time}"));
        assert_eq!(stats["stop"], "interrupted");
        assert_eq!(folder.names(), ["a.gif", "f.npy", "m.ma", "s.json", "t.csv"]);
        folder.ok(&format!("run m.ma --until {time} --trace whole.csv --final whole.npy"));
        assert!(folder.bytes("t.csv") == folder.bytes("whole.csv"));
        assert!(folder.bytes("f.npy") == folder.bytes("whole.npy"));
    }
}

#[test]
fn a_hangup_or_a_warning_saves_the_run() {
    for signal in ["HUP", "USR1", "USR2"] {
        let folder = Folder::with(&models::counter(7, 9));
        let child = start(&folder, "run m.ma --trace t.csv --checkpoint c", "t.csv.partial", 1000);
        send(signal, &child);
        Outcome::from(child.wait_with_output().unwrap()).says(130, "Wrote c (a checkpoint)");
        assert_eq!(folder.names(), ["c", "m.ma", "t.csv"]);
    }
}

#[test]
fn a_signal_that_was_ignored_at_the_start_stays_ignored() {
    let folder = Folder::with(&models::counter(1, 1));
    let line = "trap '' HUP USR1; exec \"$0\" run m.ma --trace - --until 10h --quiet";
    let mut shell = Command::new("sh");
    shell.args(["-c", line, env!("CARGO_BIN_EXE_mads")]).current_dir(folder.path(""));
    let mut child = shell.stdout(Stdio::piped()).spawn().unwrap();
    // The run has begun, and cannot end before the pipe is read.
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    send("HUP", &child);
    send("USR1", &child);
    let outcome = Outcome::from(child.wait_with_output().unwrap());
    assert!(outcome.says(0, "").out.ends_with(",out,360000\n"));
}

#[test]
fn a_later_signal_ends_a_run_that_is_stuck() {
    let folder = Folder::with(&models::counter(7, 9));
    // Nobody reads standard output, so the writer blocks, and the run after it.
    let mut child = start(&folder, "run m.ma --trace t.csv --log -", "t.csv.partial", 1000);
    while child.try_wait().unwrap().is_none() {
        send("INT", &child);
        sleep(Duration::from_millis(100));
    }
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(folder.names(), ["m.ma", "t.csv.partial"]);
}

#[test]
fn an_ensemble_without_a_finished_run_writes_nothing() {
    let folder = Folder::with(&models::counter(1, 1));
    let child = start(&folder, "run m.ma --runs 4 --final e.npy", "e-changed.npy.partial", 0);
    // Signals are caught from just after the files are opened.
    sleep(Duration::from_millis(500));
    send("TERM", &child);
    Outcome::from(child.wait_with_output().unwrap()).says(130, "no run had finished");
    assert_eq!(folder.names(), ["m.ma"]);
}

/// Nearly all of its sites are ghosts, so its rounds are slow.
#[test]
fn a_torus_of_many_dimensions_answers_a_signal() {
    let list = |number: &str| format!("({})", [number; 9].join(","));
    let (own, corners) = (list("0"), list("1") + " " + &list("-1"));
    let keys = format!("dim : {}\nborder : wrapped\nneighbors : {own} {corners}", list("2"));
    let rule = format!("rule : {{ {} + 1 }} 1 {{ t }}", list("1"));
    let folder = Folder::with(&models::space(&format!("{keys}\ninitialvalue : 0"), &rule));
    let child = start(&folder, "run m.ma --trace t.csv", "t.csv.partial", 1000);
    send("INT", &child);
    Outcome::from(child.wait_with_output().unwrap()).says(130, "Interrupted at");
}
