//! Runs that are killed or interrupted. `MADS_KILLS=50` makes the long form of the first test.

use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::Duration;

use mads::{Checkpoint, Time};

use crate::models::{self, SPREADS};
use crate::support::Folder;

fn saved_time(folder: &Folder) -> Option<Time> {
    folder.path("c").exists().then(|| Checkpoint::open(folder.path("c")).unwrap().time())
}

/// Waits until the run has saved a later time than `before`.
fn await_checkpoint(folder: &Folder, child: &mut Child, before: Option<Time>) {
    while saved_time(folder) == before {
        assert!(child.try_wait().unwrap().is_none(), "the run ended by itself");
        sleep(Duration::from_millis(1));
    }
}

fn survives_kills(folder: &Folder, start: &str) {
    let kills = std::env::var("MADS_KILLS").map_or(6, |count| count.parse().unwrap());
    let outputs = |stem: &str| format!("--trace {stem}.csv --final {stem}.npy");
    let mut dice = 0x9e37_79b9_7f4a_7c15_u64;
    for kill in 0..kills {
        dice = dice.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let (before, spread) = (saved_time(folder), SPREADS[(dice >> 50) as usize % SPREADS.len()]);
        let command = if before.is_some() { "resume c" } else { start };
        let line =
            format!("{command} {spread} --checkpoint c --checkpoint-every 2ms {}", outputs("cut"));
        let mut child = folder.command(&line).stderr(Stdio::inherit()).spawn().unwrap();
        // Every third dies without that wait, and so perhaps while it takes up its files.
        if kill % 3 != 2 {
            await_checkpoint(folder, &mut child, before);
        }
        sleep(Duration::from_micros((dice >> 32) % 20_000));
        assert!(child.try_wait().unwrap().is_none(), "the run ended by itself");
        child.kill().and_then(|()| child.wait()).unwrap();
    }
    let until = saved_time(folder).unwrap().checked_add(Time::from_millis(500)).unwrap();
    folder.ok(&format!("resume c --until {until} {}", outputs("cut")));
    folder.ok(&format!("{start} --until {until} {}", outputs("whole")));
    assert!(folder.bytes("cut.csv") == folder.bytes("whole.csv"));
    assert!(folder.bytes("cut.npy") == folder.bytes("whole.npy"));
}

#[test]
fn a_dense_run_survives_kills() {
    survives_kills(&Folder::with(&models::dense()), "run m.ma");
}

#[test]
fn a_sparse_run_survives_kills() {
    survives_kills(&Folder::with(&models::sparse()), "run m.ma");
}

#[test]
fn a_stochastic_run_survives_kills() {
    survives_kills(&Folder::with(&models::stochastic()), "run m.ma --seed 3");
}

#[test]
fn a_coupled_run_survives_kills() {
    survives_kills(&models::coupled(), "run m.ma --events m.ev");
}

#[cfg(unix)]
#[test]
fn a_signal_saves_the_time_in_the_summary() {
    for (signal, spread) in ["INT", "TERM"].iter().cycle().zip(SPREADS) {
        let folder = Folder::with(&models::sparse());
        let line =
            format!("run m.ma --checkpoint c --checkpoint-every 20ms --trace t.csv {spread}");
        let mut child = folder.command(&line).spawn().unwrap();
        await_checkpoint(&folder, &mut child, None);
        let kill = format!("kill -{signal} {}", child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let outcome = crate::support::Outcome::from(child.wait_with_output().unwrap());

        let time = saved_time(&folder).unwrap();
        outcome.says(130, &format!("Interrupted at {time}")).says(130, "Wrote c (a checkpoint)");
        folder.ok(&format!("run m.ma --until {time} --trace whole.csv"));
        assert!(folder.bytes("t.csv") == folder.bytes("whole.csv"));
    }
}
