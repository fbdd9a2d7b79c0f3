//! `--checkpoint` and `mads resume`.

use std::fs;

use crate::damage::records;
use crate::models::{self, SPREADS};
use crate::support::Folder;

const START: &str = "run m.ma --events m.ev --seed 11";

/// Every kind of output that a resumed run gives as an unbroken one does.
fn outputs(stem: &str) -> String {
    format!(
        "--trace {stem}.csv --log {stem}.log --outputs {stem}.out --final {stem}.npy --space pond \
         --stats {stem}.json --snapshots {stem}-at.npy --every 400ms"
    )
}

#[test]
fn a_run_in_parts_gives_the_bytes_of_a_whole_one() {
    let folder = models::coupled();
    folder.ok(&format!("{START} --until 3s {}", outputs("whole")));
    folder.ok(&format!("{START} --until 0s --checkpoint c {}", outputs("parts")));
    ["m.ma", "m.ev", "step.inc"].iter().for_each(|it| fs::remove_file(folder.path(it)).unwrap());
    let stops = ["0s", "251ms", "700ms", "1234ms", "1750ms", "2s", "2500ms", "3s"];
    for (until, spread) in stops.iter().zip(SPREADS.iter().cycle()) {
        folder
            .ok(&format!("resume c --until {until} --checkpoint c {spread} {}", outputs("parts")));
    }

    let wholes: Vec<_> = folder.names().into_iter().filter(|it| it.starts_with("whole")).collect();
    assert_eq!((wholes.len(), folder.names().len()), (13, 27));
    for name in wholes.iter().filter(|name| !name.ends_with(".json")) {
        assert!(folder.bytes(name) == folder.bytes(&name.replace("whole", "parts")), "{name}");
    }
    for count in ["rounds", "transitions", "cell_emissions", "deliveries", "seed", "model"] {
        assert_eq!(folder.json("parts.json")[count], folder.json("whole.json")[count]);
    }
}

#[test]
fn a_checkpoint_of_version_1_goes_on_as_it_did() {
    let folder = Folder::empty();
    folder.write("c", include_bytes!("data/version-1.ckpt"));
    folder.ok("resume c --until 3s --outputs rest.out -w 0-9");
    assert_eq!(folder.text("rest.out"), include_str!("data/version-1.out"));
}

/// So the format cannot drift with the engine's memory, nor with the layout that wrote a state.
#[test]
fn a_checkpoint_of_version_1_is_written_again_as_it_was() {
    let (folder, saved) = (Folder::empty(), include_bytes!("data/version-1.ckpt"));
    let mut first = None;
    for spread in SPREADS {
        folder.write("c", saved);
        let until = mads::Checkpoint::open(folder.path("c")).unwrap().time();
        folder.ok(&format!("resume c --until {until} --checkpoint c {spread}"));
        folder.ok(&format!("resume c --until {until} --checkpoint c"));
        let written = folder.bytes("c");
        assert!(written == *first.get_or_insert(written.clone()), "{spread}");
        // The head has lost the bookmark of a trace, and the parcels of the belt and the pond their
        // last inputs, which no rule of theirs can read.
        let (now, then) = (records(&written), records(saved));
        let changed = now.iter().zip(&then).skip(1).filter(|(now, then)| now != then);
        let shorter = Vec::from_iter(changed.map(|(now, then)| now.1.len() < then.1.len()));
        assert_eq!((now.len(), shorter), (then.len(), vec![true; 2]), "{spread}");
        folder.ok("resume c --until 3s --outputs rest.out -w 0-9");
        assert_eq!(folder.text("rest.out"), include_str!("data/version-1.out"));
    }
}

#[test]
fn an_earlier_checkpoint_takes_a_trace_back_with_it() {
    let folder = Folder::with(&models::stochastic());
    folder.ok("run m.ma --until 900ms --trace whole.vcd --quantum 0.5");
    folder.ok("run m.ma --until 300ms --trace t.vcd --quantum 0.5 --checkpoint early");
    folder.ok("resume early --until 2s --trace t.vcd");
    folder.run("resume early --until 1s --trace t.vcd --watch (0,0)").says(1, "another --watch");
    folder.ok("resume early --until 900ms --trace ./t.vcd");
    assert!(folder.bytes("t.vcd") == folder.bytes("whole.vcd"));
}

#[test]
fn a_trace_that_is_not_the_runs_own_is_never_continued() {
    let folder = Folder::with(&models::front());
    folder.ok("run m.ma --until 300ms --trace t.csv --checkpoint c");
    folder.run("resume c --trace rest.csv").says(0, "rest.csv will hold only what follows");
    assert!(folder.text("rest.csv").starts_with("time_ms,model,cell,port,value\n400,"));
    folder.run("resume c").says(0, "\"t.csv\", which no flag asks to continue");

    let edited = folder.text("t.csv").replace("300,", "301,");
    folder.write("t.csv", &edited);
    folder.run("resume c --trace t.csv").says(1, "cannot continue t.csv");
    assert_eq!(folder.text("t.csv"), edited);
}

#[test]
fn a_trace_from_before_the_checkpoint_is_never_replaced() {
    for (flag, name) in [
        ("--trace", "t.csv"),
        ("--trace", "t.vcd"),
        ("--log", "t.log"),
        ("--outputs", "t.out"),
        ("--trace-rules", "t.txt"),
    ] {
        let folder = models::coupled();
        folder.ok(&format!("{START} --until 1s --checkpoint c {flag} {name}"));
        folder.ok("resume c --until 1100ms --checkpoint c");
        let (before, partial) = (folder.bytes(name), format!("{name}.partial"));
        let resume = |name: &str| folder.run(&format!("resume c --until 2s {flag} {name}"));
        resume(name).says(1, "does not lead up to this checkpoint");
        fs::rename(folder.path(name), folder.path(&partial)).unwrap();
        resume(name).says(1, &format!("{partial}: it does not lead up"));
        assert!(folder.bytes(&partial) == before, "{name}");

        // To repeat a command loses nothing.
        for _ in 0..2 {
            resume(&format!("rest-{name}")).says(0, "will hold only what follows");
        }
    }
}

#[test]
fn a_refused_trace_costs_no_other() {
    let folder = Folder::with(&models::front());
    folder.ok("run m.ma --until 100ms --trace t.csv --outputs none.out --checkpoint c");
    folder.ok("resume c --trace t.csv");
    let trace = folder.bytes("t.csv");
    folder.write("mine", "notes");
    // The bookmark of the outputs has no bytes, so every file starts with them.
    for flag in ["--log", "--outputs"] {
        folder.run(&format!("resume c --trace t.csv {flag} mine")).says(1, "cannot continue mine");
    }
    assert!(folder.bytes("t.csv") == trace && folder.text("mine") == "notes");
}

#[test]
fn what_the_checkpoint_fixes_is_refused() {
    let folder = Folder::with(&models::front());
    folder.ok("run m.ma --until 300ms --checkpoint c");
    for flags in ["--seed 0", "--set a=1", "-q 1", "--events m.ma", "--runs 2 --final f.npy"] {
        folder.run(&format!("resume c {flags}")).says(2, "cannot be used with");
    }
    folder.run("resume c --until 200ms").says(2, "lies before the checkpoint");
    folder.run("resume c --trace c").says(1, "it is an input");
    folder.run("run m.ma --checkpoint m.ma").says(1, "it is an input");
    folder.run("run m.ma --checkpoint x --trace x").says(1, "another output");
    folder.run("run m.ma --checkpoint-every 1s").says(2, "--checkpoint");
    assert_eq!(folder.names(), ["c", "m.ma"]);
}

#[test]
fn a_fault_leaves_the_last_checkpoint_and_its_trace() {
    let folder = Folder::with(&models::dense().replace("{ t }", "{ time < 500 }"));
    folder.ok("run m.ma --until 200ms --checkpoint c --trace t.csv");
    let (saved, trace) = (folder.bytes("c"), folder.bytes("t.csv"));
    folder.run("resume c --checkpoint c --trace t.csv").says(1, "no rule holds");
    assert!(folder.bytes("c") == saved);
    folder.ok("resume c --until 200ms --trace t.csv");
    assert!(folder.bytes("t.csv") == trace);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_that_costs_no_other_output() {
    let folder = Folder::with(&models::front());
    folder.run("run m.ma --checkpoint /dev/full --final f.npy").says(1, "the disk is full");
    assert_eq!(folder.npy("f.npy").1[11], 6.0);
}
