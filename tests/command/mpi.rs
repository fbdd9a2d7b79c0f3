//! The command under Open MPI, on this machine's loopback:
//! `cargo test --features mpi --test command mpi::`.

use std::fs;
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use crate::models::{self, POND};
use crate::mpirun::{SHARED_MEMORY, TCP, run, start};
use crate::nodes::{counts, pond};
use crate::support::{Folder, Outcome};

#[track_caller]
fn fails_with_one_message(outcome: &Outcome, status: i32, words: &str) {
    let messages = outcome.says(status, words).err.matches("error: ").count();
    assert_eq!(messages, 1, "{}", outcome.err);
}

fn writes_the_bytes_of_one_node(transports: &str) {
    let (folder, line, check) = pond();
    for (ranks, threads, sync) in [(2, 2, "ltw"), (3, 1, "glm"), (3, 1, "cmb")] {
        let line = format!("{line} --threads {threads} --sync {sync}");
        let outcome = run(&folder, ranks, transports, &line);
        assert_eq!(outcome.says(0, "").err.matches("transitions in").count(), 1);
        check(&folder, &line);
        assert_eq!(counts(&folder, "threads"), vec![threads; ranks as usize]);
    }
}

#[test]
fn ranks_over_shared_memory() {
    writes_the_bytes_of_one_node(SHARED_MEMORY);
}

#[test]
fn ranks_over_tcp() {
    writes_the_bytes_of_one_node(TCP);
}

#[test]
fn ranks_share_an_ensemble() {
    let folder = Folder::with(&models::lottery());
    let line = "run m.ma --until 1s --runs 7 --final";
    folder.ok(&format!("{line} one.npy"));
    run(&folder, 3, SHARED_MEMORY, &format!("{line} three.npy")).says(0, "");
    assert_eq!(folder.bytes("three-mean.npy"), folder.bytes("one-mean.npy"));
}

/// Above a million cells, a rank keeps only its own cells' numbers.
#[test]
fn ranks_read_their_own_share_of_large_rasters() {
    let space = "[top]\ncomponents : s\n[s]\ntype : cell\nneighbors : (0,0) (1,0) (0,-1)\nlocaltransition : r\n";
    let value = "{ remainder(cellpos(0) * 7 + cellpos(1), 1000) / 4 }";
    let folder = Folder::with(&format!("{space}dim : (1100,960)\n[r]\nrule : {value} 1 {{ t }}"));
    folder.ok("run m.ma --final a.tif --final a.npy --final a.asc --final a.csv");
    let lines = folder.npy("a.npy").1.into_iter().map(|value| format!("{value}\n"));
    folder.write("a.map", String::from_iter(lines));
    folder.write("m.val", "(300,0)..(800,500) = 5");
    let rasters = "neighborports : b\nstatevariables : c d\nraster : b a.tif\nraster : c a.asc\nraster : d a.csv";
    let rule = "[r]\nrule : { (1,0) + (0,-1)~b * $c + $d } 1 { t }";
    for (out, flags) in [
        ("raster : a.npy\ninitialCellsValue : m.val", "-P blocks"),
        ("initialMapValue : a.map", "-P cyclic"),
    ] {
        folder.write("m.ma", format!("{space}{rasters}\n{out}\n{rule}"));
        folder.ok("run m.ma --until 2ms --final one.npy");
        let line = format!("run m.ma --until 1ms --checkpoint c {flags}");
        run(&folder, 3, SHARED_MEMORY, &line).says(0, "");
        run(&folder, 2, SHARED_MEMORY, "resume c --until 2ms --final ranks.npy").says(0, "");
        assert!(folder.bytes("ranks.npy") == folder.bytes("one.npy"), "{out}");
    }
}

#[test]
fn a_fault_on_the_last_rank_ends_all() {
    let folder = Folder::with(&models::failing_in_the_last_row());
    let outcome = run(&folder, 3, TCP, "run m.ma --trace t.csv --final f.npy");
    fails_with_one_message(&outcome, 1, "(5,0)");
    assert_eq!(folder.names(), ["m.ma", "t.csv.partial"]);
}

#[test]
fn ranks_must_agree_on_what_they_run() {
    let folder = Folder::empty();
    folder.write("m0.ma", POND);
    let run = |line: &str| run(&folder, 2, SHARED_MEMORY, &format!("{line} --until 1s"));
    fails_with_one_message(&run("run m$RANK.ma --trace t.csv"), 1, "m1.ma");
    folder.write("m1.ma", POND.replace("mean : 0.3", "mean : 0.4"));
    fails_with_one_message(&run("run m$RANK.ma --trace t.csv"), 1, "rank 1 has another model");
    fails_with_one_message(&run("run m0.ma --seed $RANK"), 1, "rank 1 has another model");
    fails_with_one_message(&run("run m0.ma --nodes 3"), 2, "2 MPI ranks");
    fails_with_one_message(&run("run m0.ma --no-such-flag"), 2, "--no-such-flag");
    assert!(!folder.path("t.csv").exists());
}

/// Sends a signal to some of two ranks, once their endless run is writing its trace.
fn signal(folder: &Folder, signal: &str, ranks: &[u32]) -> Outcome {
    let line = "echo $$ > pid$RANK; exec \"$MADS\" run m.ma --trace t.csv --final f.npy";
    let mut mpirun = start(folder, 2, SHARED_MEMORY, line);
    while !fs::metadata(folder.path("t.csv.partial")).is_ok_and(|file| file.len() > 1000) {
        assert!(mpirun.try_wait().unwrap().is_none(), "the run ended by itself");
        sleep(Duration::from_millis(5));
    }
    for rank in ranks {
        let line = format!("kill -{signal} {}", folder.text(&format!("pid{rank}")));
        assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
    }
    mpirun.wait_with_output().unwrap().into()
}

#[test]
fn a_killed_rank_leaves_no_output_that_looks_whole() {
    for rank in [0, 1] {
        let folder = Folder::with(&models::counter(7, 9));
        signal(&folder, "KILL", &[rank]).says(137, "");
        assert!(!folder.path("t.csv").exists() && !folder.path("f.npy").exists());
    }
}

#[test]
fn a_batch_system_can_end_the_run_with_its_outputs_whole() {
    let folder = Folder::with(&models::counter(7, 9));
    let outcome = signal(&folder, "TERM", &[1, 0]);
    let (_, time) = outcome.says(130, "").err.split_once("Interrupted at ").unwrap();
    let time = time.split(|it: char| it != ':' && !it.is_ascii_digit()).next().unwrap();
    let until = time.trim_end_matches(':');
    folder.ok(&format!("run m.ma --until {until} --trace whole.csv --final whole.npy"));
    assert!(folder.bytes("t.csv") == folder.bytes("whole.csv"));
    assert!(folder.bytes("f.npy") == folder.bytes("whole.npy"));
}
