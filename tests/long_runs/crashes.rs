//! Runs that are killed or interrupted. `MADS_KILLS=50` makes the long form of the killing.

use std::process::Child;
use std::thread::sleep;
use std::time::Duration;

use mads::{Checkpoint, Time};

use crate::models::{self, SPREADS};
use crate::support::Folder;

pub fn saved_time(folder: &Folder) -> Option<Time> {
    folder.path("c").exists().then(|| Checkpoint::open(folder.path("c")).unwrap().time())
}

fn assert_runs(child: &mut Child) {
    if let Some(status) = child.try_wait().unwrap() {
        panic!(
            "the run ended with {status}: {}",
            std::io::read_to_string(child.stderr.take().unwrap()).unwrap()
        );
    }
}

/// Waits until the run has saved a later time than `before`.
pub fn await_checkpoint(folder: &Folder, child: &mut Child, before: Option<Time>) {
    while saved_time(folder) == before {
        assert_runs(child);
        sleep(Duration::from_millis(1));
    }
}

/// How a run is started and killed. Both get the same random number.
pub struct Killer {
    pub start: fn(&Folder, &str, usize) -> Child,
    pub kill: fn(&Folder, &mut Child, usize),
    /// Unless `MADS_KILLS` is set.
    pub kills: u32,
    /// Whether a run may die before its first checkpoint.
    pub kills_early: bool,
}

const PROCESS: Killer = Killer {
    start: |folder, line, choice| {
        let spread = SPREADS[choice % SPREADS.len()];
        folder.command(&format!("{line} {spread}")).spawn().unwrap()
    },
    kill: |_, child, _| child.kill().unwrap(),
    kills: 6,
    kills_early: true,
};

pub fn survives_kills(killer: &Killer, folder: &Folder, start: &str) {
    let kills = std::env::var("MADS_KILLS").map_or(killer.kills, |count| count.parse().unwrap());
    let outputs = |stem: &str| format!("--trace {stem}.csv --final {stem}.npy");
    let mut dice = 0x9e37_79b9_7f4a_7c15_u64;
    for kill in 0..kills {
        dice = dice.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let (before, choice) = (saved_time(folder), (dice >> 50) as usize);
        let command = if before.is_some() { "resume c" } else { start };
        let line = format!("{command} --checkpoint c --checkpoint-every 2ms {}", outputs("cut"));
        let mut child = (killer.start)(folder, &line, choice);
        // Every third dies without that wait, and so perhaps while it takes up its files.
        if kill % 3 != 2 || !killer.kills_early {
            await_checkpoint(folder, &mut child, before);
        }
        sleep(Duration::from_micros((dice >> 32) % 20_000));
        assert_runs(&mut child);
        (killer.kill)(folder, &mut child, choice);
        assert!(!child.wait_with_output().unwrap().status.success());
    }
    let until = saved_time(folder).unwrap().checked_add(Time::from_millis(500)).unwrap();
    folder.ok(&format!("resume c --until {until} {}", outputs("cut")));
    folder.ok(&format!("{start} --until {until} {}", outputs("whole")));
    assert!(folder.bytes("cut.csv") == folder.bytes("whole.csv"));
    assert!(folder.bytes("cut.npy") == folder.bytes("whole.npy"));
}

#[test]
fn a_dense_run_survives_kills() {
    survives_kills(&PROCESS, &Folder::with(&models::dense()), "run m.ma");
}

#[test]
fn a_sparse_run_survives_kills() {
    survives_kills(&PROCESS, &Folder::with(&models::sparse()), "run m.ma");
}

#[test]
fn a_stochastic_run_survives_kills() {
    survives_kills(&PROCESS, &Folder::with(&models::stochastic()), "run m.ma --seed 3");
}

#[test]
fn a_coupled_run_survives_kills() {
    survives_kills(&PROCESS, &models::coupled(), "run m.ma --events m.ev");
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
