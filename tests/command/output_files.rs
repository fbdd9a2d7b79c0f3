//! Outputs that cannot be written, or must not be.

use std::fs::{self, File};

use crate::models::{self, KITCHEN, ORDERS};
use crate::support::Folder;

/// This model never ends, so a fault that is found only after the run would hang the test.
fn endless() -> Folder {
    Folder::with(&models::counter(1, 1))
}

#[test]
fn a_bad_name_fails_before_the_run_and_leaves_nothing() {
    let folder = endless();
    for flag in [
        "--log",
        "--outputs",
        "--final",
        "--animate",
        "--report",
        "--stats",
        "--every 1s --snapshots",
    ] {
        let outcome = folder.run(&format!("run m.ma --trace t.csv {flag} lost/name"));
        outcome.says(1, "cannot write lost/name").says(1, "its folder does not exist");
        assert_eq!(folder.names(), ["m.ma"], "{flag}");
    }
    folder.run("run m.ma --trace .").says(1, "it is a folder");
    folder.run("run m.ma --trace lost/").says(1, "its folder does not exist");
}

#[test]
fn no_input_is_overwritten() {
    let folder = Folder::with(KITCHEN);
    folder.write("in.ev", ORDERS);
    folder.write("t.partial", ORDERS);
    fs::create_dir(folder.path("sub")).unwrap();
    for flags in
        ["--trace m.ma", "--log sub/../m.ma", "-e in.ev --stats ./in.ev", "-e t.partial --trace t"]
    {
        folder.run(&format!("run m.ma {flags}")).says(1, "it is an input of this run");
    }
    assert_eq!(
        ["m.ma", "in.ev", "t.partial"].map(|name| folder.text(name)),
        [KITCHEN, ORDERS, ORDERS]
    );

    let folder = endless();
    folder.write("colours", "[0;1] 1 2 3");
    folder.run("run m.ma --palette colours --animate colours").says(1, "it is an input");
    folder.write("parts", "0 : grid");
    folder.run("run m.ma --partition parts --trace parts").says(1, "it is an input");
}

#[test]
fn two_outputs_cannot_share_a_file() {
    for flags in ["--trace a --log ./a", "--final a.npy --final a.npy", "--trace - --stats -"] {
        endless().run(&format!("run m.ma {flags}")).says(1, "another output of this run");
    }
}

#[test]
fn two_runs_cannot_share_a_file() {
    let folder = endless();
    folder.write("t.csv.partial", "under way");
    let other = File::open(folder.path("t.csv.partial")).unwrap();
    other.lock().unwrap();
    folder.run("run m.ma --trace t.csv").says(1, "another run is writing it");
    drop(other);
    assert_eq!(folder.text("t.csv.partial"), "under way");
}

#[cfg(unix)]
#[test]
fn a_link_is_followed_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::with(&models::wave());
    symlink("m.ma", folder.path("model")).unwrap();
    folder.run("run m.ma --trace model").says(1, "it is an input");

    symlink("real.csv", folder.path("link.csv")).unwrap();
    folder.ok("run m.ma --trace link.csv");
    fs::set_permissions(folder.path("real.csv"), PermissionsExt::from_mode(0o600)).unwrap();
    folder.ok("run m.ma --until 0 --trace link.csv");
    assert!(folder.path("link.csv").is_symlink());
    assert_eq!(folder.text("real.csv").lines().count(), 7);
    assert_eq!(fs::metadata(folder.path("real.csv")).unwrap().permissions().mode() & 0o777, 0o600);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_ends_the_run_and_spares_the_other_outputs() {
    endless().run("run m.ma --trace /dev/full").says(1, "cannot write /dev/full: the disk is full");

    let folder = Folder::with(&models::wave());
    for flag in ["--trace", "--final", "--animate", "--report", "--stats"] {
        folder.run(&format!("run m.ma {flag} /dev/full")).says(1, "the disk is full");
    }
    folder
        .run("run m.ma --final /dev/full --final f.npy --trace t.csv")
        .says(1, "the disk is full");
    assert_eq!(folder.names(), ["f.npy", "m.ma", "t.csv"]);
}
