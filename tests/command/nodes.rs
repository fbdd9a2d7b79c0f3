//! Several nodes in one process.

use crate::models::{self, POND};
use crate::support::Folder;

/// Runs `POND` on one node, and gives a check that a run with these arguments wrote the same.
pub fn pond() -> (Folder, &'static str, impl Fn(&Folder, &str)) {
    const LINE: &str = "run m.ma --until 2s --seed 3 --trace t.csv --final f.npy --stats s.json";
    let results = |folder: &Folder| {
        let stats = folder.json("s.json");
        let counts = ["rounds", "cell_emissions", "deliveries"].map(|key| stats[key].clone());
        let results = (folder.text("t.csv"), folder.bytes("f.npy"), counts);
        ["t.csv", "f.npy"].iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
        results
    };
    let folder = Folder::with(POND);
    folder.ok(LINE);
    let expected = results(&folder);
    assert!(expected.0.lines().count() > 1000 && expected.0.contains(",top,,level,"));
    (folder, LINE, move |folder: &Folder, how: &str| assert!(results(folder) == expected, "{how}"))
}

/// A count of each node, from `s.json`.
pub fn counts(folder: &Folder, key: &str) -> Vec<u64> {
    let nodes = folder.json("s.json")["nodes"].as_array().unwrap().clone();
    nodes.iter().map(|node| node[key].as_u64().unwrap()).collect()
}

#[test]
fn every_protocol_and_partition_writes_the_bytes_of_one_node() {
    let (folder, line, check) = pond();
    for flags in [
        "--nodes 2",
        "--nodes 3 --sync glm -P cyclic",
        "--nodes 3 --sync cmb -P blocks",
        "--nodes 2 --threads 2 -P rows --cancellation lazy --save-every 3",
        "--nodes 3 --memory-limit 1KiB --balance",
    ] {
        folder.ok(&format!("{line} {flags}"));
        check(&folder, flags);
        assert_eq!(counts(&folder, "cells").iter().sum::<u64>(), 360);
        assert!(counts(&folder, "messages").iter().all(|&messages| messages > 0));
    }
}

#[test]
fn conservative_protocols_keep_no_history() {
    let (folder, line, _) = pond();
    for (sync, sends_promises) in [("glm", false), ("cmb", true)] {
        folder.ok(&format!("{line} --nodes 2 --sync {sync}"));
        assert_eq!(counts(&folder, "states_saved"), [0, 0]);
        assert_eq!(counts(&folder, "null_messages") != [0, 0], sends_promises);
    }
}

#[test]
fn a_partition_file_places_cells_and_atomics() {
    let (folder, line, check) = pond();
    let text = "\u{feff}% by hand\r\n0 : Pond(0,0)..(9,8)\r\n\r\n1 : rain gauge\r\n\
                2 : pond(10,0)..(39,3) pond( 39, 8 ) .. (10,4)\r\n";
    folder.write("p.par", text);
    folder.ok(&format!("{line} -P p.par"));
    check(&folder, "p.par");
    assert_eq!(counts(&folder, "cells"), [90, 0, 270]);
    assert_eq!(counts(&folder, "atomics"), [0, 2, 0]);
}

#[test]
fn a_wrong_partition_file_is_refused_with_its_line() {
    let folder = Folder::with(POND);
    for (second_line, words) in [
        ("rain gauge", "expected a node's number"),
        ("2 : rain gauge", "numbered from 0 to 1"),
        ("1 : rain gauge snow", "no atomic or cell space `snow`"),
        ("1 : rain gauge pond(40,0)", "from (0,0) to (39,8)"),
        ("1 : rain gauge pond(38,2)..(39,8)", "cell (38,2) is on node 0 already"),
        ("1 : rain gauge", "9 of the 360 cells"),
        ("1 : rain pond(39,0)..(39,8)", "the atomic `gauge`"),
    ] {
        folder.write("p.par", format!("0 : pond(0,0)..(38,8)\n{second_line}\n"));
        folder.run("run m.ma --until 0 --nodes 2 -P p.par").says(1, "p.par:2").says(1, words);
    }
    folder.write("p.par", "4000000000 : pond rain gauge");
    folder.run("run m.ma --until 0 -P p.par").says(2, "too many");
    folder.run("run m.ma --until 0 -P stripes").says(2, "no file `stripes`");
}

#[test]
fn a_fault_on_another_node_reads_as_on_one() {
    let folder = Folder::with(&models::failing_in_the_last_row());
    let alone = folder.run("run m.ma --trace t.csv");
    let (message, trace) = (&alone.says(1, "(5,0)").err, folder.text("t.csv.partial"));
    for sync in ["ltw", "glm", "cmb"] {
        let outcome = folder.run(&format!("run m.ma --trace t.csv --nodes 3 --sync {sync}"));
        assert_eq!(&outcome.says(1, "").err, message);
        assert_eq!(folder.text("t.csv.partial"), trace);
    }
}

#[test]
fn balance_gives_an_idle_node_some_of_the_work() {
    let model =
        models::counter(256, 128).replace("(0,0) + 1", "(0,0) + if(cellpos(0) < 100, 1, 0)");
    let folder = Folder::with(&model);
    // Only a run that lasts a while on this machine is worth a move.
    let moved = (3..16).map(|power| 1 << power).find(|seconds| {
        let line = format!("run m.ma --until {seconds}s --nodes 2 -P rows --balance");
        folder.ok(&format!("{line} --final f.npy --stats s.json"));
        counts(&folder, "moves")[0] > 0
    });
    let ticks = moved.expect("no cell moved") as f64 * 10.0;
    assert!(counts(&folder, "cells_taken_over")[1] >= 30 * 128);
    let values = folder.npy("f.npy").1;
    let (busy, idle) = values.split_at(100 * 128);
    assert!(busy.iter().all(|&value| value == ticks) && idle.iter().all(|&value| value == 0.0));
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_to_be_one_of_many_copies() {
    let folder = Folder::with(POND);
    let mut command = folder.command("run m.ma --until 0 --trace t.csv");
    command.envs([("OMPI_COMM_WORLD_RANK", "0"), ("OMPI_COMM_WORLD_SIZE", "2")]);
    crate::support::Outcome::from(command.output().unwrap()).says(2, "--features mpi");
    assert_eq!(folder.names(), ["m.ma"]);
}
