//! Outputs that are not regular files.

use std::fs::{self, File};
use std::io::Read;
use std::process::Command;

use crate::models;
use crate::support::{Folder, Outcome};

/// Reads a little of what an endless run prints, and leaves.
fn close_early(line: &str) -> Outcome {
    let folder = Folder::with(&models::counter(3, 3));
    let mut child = folder.command(line).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let outcome = child.wait_with_output().unwrap().into();
    assert_eq!(folder.names(), ["m.ma"]);
    outcome
}

#[test]
fn a_closed_pipe_ends_a_run_with_an_error() {
    close_early("run m.ma --trace - --final f.npy").says(1, "standard output: the pipe was closed");
}

#[test]
fn a_closed_pager_ends_a_drawing_quietly() {
    assert_eq!(close_early("draw m.ma").says(0, "").err, "");
}

#[test]
fn dev_null_takes_any_number_of_outputs() {
    let folder = Folder::with(&models::wave());
    folder.ok("run m.ma --trace /dev/null --log /dev/null --final /dev/null");
    assert_eq!(folder.names(), ["m.ma"]);
}

#[test]
fn redirected_standard_output_is_appended_to() {
    let folder = Folder::with(&models::wave());
    let trace = folder.ok("run m.ma --trace /dev/stdout").out;
    for name in ["/dev/stdout", "/dev/fd/1", "-"] {
        folder.write("all.txt", "before\n");
        let file = File::options().append(true).open(folder.path("all.txt")).unwrap();
        let mut command = folder.command(&format!("run m.ma --trace {name}"));
        Outcome::from(command.stdout(file).output().unwrap()).says(0, "");
        assert_eq!(folder.text("all.txt"), format!("before\n{trace}"));
    }
}

#[test]
fn a_named_pipe_is_written_in_place() {
    let folder = Folder::with(&models::wave());
    assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let child = folder.command("run m.ma --trace pipe").spawn().unwrap();
    assert_eq!(fs::read_to_string(folder.path("pipe")).unwrap().lines().count(), 9);
    Outcome::from(child.wait_with_output().unwrap()).says(0, "");
    assert!(!folder.path("pipe").is_file());
}
