//! What a faulty model is told.

use mads::Model;

use crate::support::*;

#[test]
fn one_load_reports_every_error() {
    let rules = "rule : { sqroot(2) } 1 {t}\nrule : 1 1 {t}\nrule : 1 1 { (0,0) = }";
    let text = space_with("border : round\ninitialCellsValue : data\nzone : q { (0,0) }", rules);
    let error = load(&[("m.ma", &*text), ("data", "(0,0) = x\n(0,0,0) = 1")]).unwrap_err();
    let places: Vec<_> = error.diagnostics().iter().map(|it| it.location().unwrap()).collect();
    let expected =
        [("m.ma", 8), ("data", 1), ("data", 2), ("m.ma", 12), ("m.ma", 14), ("m.ma", 10)];
    assert_eq!(places, expected);
}

#[test]
fn an_error_shows_the_file_the_line_and_a_caret() {
    let error = load(&[("m.ma", space_with("", "rule : { remaindr(5, 2) } 1 {t} % añadido"))]);
    let expected = "\
error: there is no function `remaindr`
  --> m.ma:10:10
   |
10 | rule : { remaindr(5, 2) } 1 {t} % añadido
   |          ^^^^^^^^
   |
   = help: did you mean `remainder`?";
    assert_eq!(error.unwrap_err().to_string(), expected);
}

#[test]
fn misspelt_names_get_a_suggestion() {
    for (keys, rule, meant) in [
        ("border : wraped", KEEP, "wrapped"),
        ("zone : rivr { (0,0) }", "rule : 1 1 {t} [river] rule : 1 1 {t}", "river"),
        ("", "rule : 1 1 { turecount = 1 }", "truecount"),
        ("", "rule : 1 1 { statcount(1) = 1 }", "statecount"),
        ("neighborports : depth", "rule : { (0,0)~dpeth } 1 {t}", "depth"),
        ("statevariables : speed", "rule : 1 { $sped := 1; } 1 {t}", "speed"),
    ] {
        assert_refused(
            Model::parse(&space_with(keys, rule)),
            &[&format!("did you mean `{meant}`?")],
        );
    }
    let model = Model::parse(&space_with("initalValue : 1", KEEP)).unwrap();
    assert!(model.warnings()[0].to_string().contains("did you mean `initialvalue`?"));
}

#[test]
fn faulty_rules_name_their_cause() {
    for (rule, cause) in [
        ("1 1 { (0,0) }", "expected a condition, found a value"),
        ("1 1 { 0 < (0,0) < 1 }", "expected a value, found a condition"),
        ("1 { (0,0) = 1 }", "a rule is `VALUE DELAY { CONDITION }`"),
        ("1 + 1 100 {t}", "a rule is `VALUE DELAY { CONDITION }`"),
        ("1 1 { (0,0) == 1 }", "`=` compares"),
        ("1 1 { t && t }", "`and` and `or`"),
        ("1 1 { t and }", "expected a value, found `}`"),
        ("1 1 { t\n[next]\nrule : 1 1 {t}", "expected `}`, but nothing follows"),
        ("{ min(1) } 1 {t}", "`min` takes 2 arguments, not 1"),
        ("{ (0.5,1) } 1 {t}", "offsets are whole numbers"),
        ("{ ~out = 1; } 1 {t}", "expected `:=`"),
        ("1 1 {t}\nrule 2 1 {t}", "`:` after `rule`"),
        ("1 1 {t}\nelse : q\n[q]\nelse : r", "in a circle, back to `[r]`"),
    ] {
        assert_refused(Model::parse(&space_with("", &format!("rule : {rule}"))), &[cause]);
    }
    assert_refused(Model::parse(&space_with("", "")), &["`[r]` has no rule"]);
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let error = Model::parse(&space_with("", &"rule : x\n".repeat(1000))).unwrap_err();
    assert_eq!(error.diagnostics().len(), 51);
    assert_eq!(error.diagnostics()[50].message(), "950 more not shown");
}

#[test]
fn control_codes_and_endless_words_are_not_echoed() {
    let keys = format!("border : \x1B[2J{}", "é".repeat(100_000));
    let shown = Model::parse(&space_with(&keys, KEEP)).unwrap_err().to_string();
    assert!(!shown.contains('\x1B') && shown.len() < 2000, "{shown}");
}
