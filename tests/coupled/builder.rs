//! Mistakes in building a coupled model.

use mads::{Coupled, Error};

use crate::support::{Relay, run, start};

fn sound() -> Coupled {
    let mut pipe = Coupled::new();
    pipe.input("left").output("right").link("left", "right");
    let mut top = Coupled::new();
    top.input("In").output("Out").atomic("Relay", Relay).coupled("pipe", pipe);
    top
}

#[test]
fn names_match_in_any_case() {
    let mut top = sound();
    top.link("IN", "IN@relay").link("out@RELAY", "Left@Pipe").link("right@pipe", "out");
    assert_eq!(run(&top.build().unwrap(), &[(1, "iN", 2.0)], 1).1.on("out"), [(1, 2.0)]);
}

#[test]
fn a_bad_link_is_an_error_at_its_call_even_in_a_nested_model() {
    for (from, to, cause) in [
        ("in", "in@nobody", "`in@nobody` names no component"),
        ("in@relay", "out", "`relay` has no output `in`; it has `out`"),
        ("out", "in@relay", "the coupled model has no input `out`; it has `in`"),
        ("in", "right@pipe", "`pipe` has no input `right`; it has `left`"),
        ("right@pipe", "left@pipe", "loop"),
    ] {
        let mut inner = sound();
        inner.link("in", "left@pipe");
        let (_, here) = (inner.link(from, to), line!());
        let mut top = sound();
        top.coupled("inner", inner).link("in", "in@inner");
        let Err(Error::Model { file, line, message, .. }) = top.build() else { panic!("{cause}") };
        assert!(message.contains(cause) && file == file!(), "{file}: {message}");
        assert!(line == here || cause == "loop", "{message}: line {line}");
    }
}

#[test]
fn a_name_is_unique_within_its_coupled_model() {
    let mut top = sound();
    top.atomic("PIPE", Relay);
    assert!(top.build().unwrap_err().to_string().ends_with("two components have the name `pipe`"));

    let mut top = sound();
    top.coupled("inner", sound());
    let error = start(&top.build().unwrap()).state::<Relay>("relay").unwrap_err();
    assert_eq!(error.to_string(), "several atomics have the name `relay`");
}
