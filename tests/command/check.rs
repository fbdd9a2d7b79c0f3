//! `mads check`.

use crate::models::{self, KITCHEN};
use crate::support::Folder;

#[test]
fn it_describes_spaces_and_atomics() {
    let out = Folder::with(&models::layers()).ok("check m.ma").out;
    for fact in ["m.ma is valid.", "cell space grid", "2 x 3 x 2, 12 cells", "out, heat", "$age"] {
        assert!(out.contains(fact), "no {fact:?} in:\n{out}");
    }
    assert!(Folder::with(KITCHEN).ok("check m.ma").out.contains("cook@Queue"));
}

#[test]
fn explain_adds_the_compiled_rules() {
    let folder = Folder::with(&models::wave());
    let (plain, explained) = (folder.ok("check m.ma").out, folder.ok("check m.ma --explain").out);
    assert!(explained.strip_prefix(&plain).unwrap().contains("0 < in1"), "{explained}");
}

#[test]
fn it_counts_warnings() {
    let outcome =
        Folder::with(&models::wave().replace("dim :", "colour : red\ndim :")).ok("check m.ma");
    assert!(outcome.says(0, "colour").out.starts_with("m.ma is valid, with 1 warning."));
}

#[test]
fn it_finds_faults_in_rules_and_in_the_keys_of_atomics() {
    Folder::with(&models::wave().replace("+ 0.5", "+ sqr(2)")).run("check m.ma").says(1, "m.ma:12");
    Folder::with(&KITCHEN.replace("00:00:01:500", "soon")).run("check m.ma").says(1, "soon");
}
