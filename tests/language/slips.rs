//! Text that loads but is surely not meant gets one message.

use mads::{Diagnostic, LoadError, LoadOptions, Model};

use crate::support::*;

#[track_caller]
fn assert_warned(outcome: Result<Model, LoadError>, part: &str) -> Model {
    let model = outcome.unwrap();
    let shown: Vec<_> = model.warnings().iter().map(Diagnostic::to_string).collect();
    assert!(matches!(&shown[..], [one] if one.contains(part)), "{part:?} in {shown:#?}");
    model
}

#[track_caller]
fn assert_quiet(outcome: Result<Model, LoadError>) {
    assert_eq!(messages(outcome.unwrap().warnings()), [""; 0]);
}

#[test]
fn keys_with_text_that_has_no_effect() {
    for (keys, part) in [
        ("neighbors : (-3,-3) to (3,3)", "`to` is ignored"),
        ("neighbors : (-3,-3)to(3,3)", "`to` is ignored"),
        ("neighbors : (-3,-3)-(3,3)", "`-` is ignored"),
        ("neighbors : (-3,-3).(3,3)", "`.` is ignored"),
        ("neighbors : (1,1)..(2,2)..(3,3)", "`..` is ignored"),
        ("neighbors : 1,0 (1,1)", "`1,0` is ignored"),
        ("neighbors : moore (1,1)", "`moore` is ignored"),
        ("initialrowvalue : 0 1O1", "`o` is no digit"),
        ("initialrowvalue : 0 1,0,1", "`,` is no digit"),
        ("initialvalue : 50%", "does not divide by 100"),
        ("statevariables : x\ninitialvalue 0", "`initialvalue` has no `:`"),
        ("select : a\nborder = wrapped", "`border` has no `:`"),
        ("out : level@s", "no name of a port"),
        ("zone : r { }", "its braces are empty"),
        ("zone : r { (2,0) (0,3)..(9,9) }", "it lies outside the space"),
        ("zone : r { (0,0) (2,1) }", "this part of the zone"),
        ("zone : r { (0,0)..(0,1) } r { (0,0) } r { (0,1)..(1,1) }", "later zones cover"),
        ("portInTransition : in@s(0,0) r", "no link leads to a cell's port `in`"),
        ("[ss]\nborder : wrapped", "`[ss]` is ignored"),
        ("[s]\nNotes", "not of the form"),
        ("#include keys.inc", "write `#include(…)`"),
        ("#Macro keys", "write `#Macro(…)`"),
        ("#define N 3", "`#BeginMacro(name)`"),
    ] {
        assert_warned(Model::parse(&space_with(keys, KEEP)), part);
    }
    let model =
        Model::parse(&space_with("initialvalue : 0 initialrowvalue : 0 1x2", KEEP)).unwrap();
    assert_eq!(first_values(only_space(&model), &only_space(&model).ports[0]), "1 ? 2 0 0 0");
    for keys in [
        "neighbors : s (1,1), life(1,0) hex-grid(2,2)",
        "statevariables : x\nheight depth\ndelay",
        "initialvalue : 5 % 50%\n# 10%",
        "zone : r { (-1,-1)..(9,9) } r { (0,0) }",
        "#BeginMacro(which) r #EndMacro zone : #Macro(which) { (0,0) } [other] rule : 1 1 {t}",
    ] {
        assert_quiet(Model::parse(&space_with(keys, KEEP)));
    }
}

#[test]
fn rules_with_text_that_has_no_effect() {
    for (rule, part) in [
        ("{ (0,0); + 1 } 1 {t}", "replaces the value"),
        ("{ ~a := 1; ~a := 2; } 1 {t}", "replaces the value"),
        ("{ portValue(inn) } 1 {t}", "no link leads to a cell's port `inn`"),
    ] {
        assert_warned(
            Model::parse(&space_with("neighborports : a", &format!("rule : {rule}"))),
            part,
        );
    }
    let twice =
        "in : i link : i i@s(0,0) portInTransition : i@s(0,0) r i@s(0,0) q [q] rule : 1 1 {t}";
    assert_warned(Model::parse(&space_with(twice, KEEP)), "replaces the rules");
}

#[test]
fn files_with_text_that_has_no_effect() {
    for (keys, data, part) in [
        ("#include(data)", "Some prose.\nrule : 1 1 {t}", "data:2"),
        ("initialCellsValue : data", "(0,0) = 1\n(0,1) = 12.5 %", "data:2"),
        ("initialMapValue : data", "1\n#N/A\n#note\n2\n3\n4\n5\n6", "`#N/A` is a comment"),
        ("initialMapValue : data", "1\n#DIV/0!\n2\n3\n4\n5\n6", "data:2"),
        ("initialMapValue : data", "1\n2\n3%\n4%\n5\n6", "data:3"),
        ("initialMapValue : data initialRow : 0 1 2 3", "1\n2\n3\n4\n5\n6", "`initialRow` gives"),
    ] {
        assert_warned(load(&[("m.ma", &*space_with(keys, KEEP)), ("data", data)]), part);
    }
    let top = "[top] in : go components : g@Generator";
    assert_warned(load(&[("m.ma", top), ("m.ev", "1s go 5%")]), "m.ev:1");
    let text = space_with("#BeginMacro(a) 1 #EndMacro initialvalue : #Macro(a)", KEEP);
    for (value, part) in [("5%", "divide by 100"), ("2 #include(more)", "can only paste")] {
        assert_warned(Model::parse_with(&text, &LoadOptions::new().set_macro("a", value)), part);
    }
}

#[test]
fn a_constant_delay_that_is_cut_to_zero() {
    let with = |delay: &str| {
        let rules = format!("rule : 1 {delay} {{f}}\nrule : 2 {delay} {{t}}");
        Model::parse(&space_with("#BeginMacro(step) 0.25 #EndMacro", &rules))
    };
    for delay in
        ["0.25", "#Macro(step)", "{ 1 - 3 / 4 }", "{ power(2, -(1 + 1)) }", "{ if(t, 9, .25) }"]
    {
        let model = assert_warned(with(delay), "the delay of 0.25 ms is cut to 0");
        assert!(model.warnings()[0].to_string().contains("2 rules"));
    }
    for delay in ["0", "1.5", "{ 0.5 * 2 }", "{ 0.5 * (0,0) }", "{ random }", "{ trunc(0.5) }", "?"]
    {
        assert_quiet(with(delay));
    }
    assert_warned(Model::parse(&space_with("defaultDelayTime : .1", KEEP)), "0.1 ms is cut to 0");
}

#[test]
fn any_misspelt_key_gets_one_message() {
    let mut checked = 0;
    for (at, _) in SAMPLE[0].1.match_indices(" : ") {
        let (before, after) = SAMPLE[0].1.split_at(at);
        let key = before.rsplit('\n').next().unwrap();
        if ["distribution", "value"].contains(&key) {
            continue;
        }
        let text = format!("{before}{}{after}", &key[key.len() - 1..]);
        let mut files = SAMPLE;
        files[0].1 = &text;
        let diagnostics = match load(&files) {
            Ok(model) => model.warnings().to_vec(),
            Err(error) => error.diagnostics().to_vec(),
        };
        let [one] = &diagnostics[..] else { panic!("{key}: {:#?}", messages(&diagnostics)) };
        assert!(one.to_string().contains(&format!("did you mean `{key}`?")), "{one}");
        checked += 1;
    }
    assert!(checked > 30);
}

#[test]
fn a_misspelt_key_is_still_ignored_and_is_told_before_other_faults() {
    let many: String = (1..40).map(|at| format!("+ (1,{at})")).collect();
    let text = space_with(
        "Neighbourhood : (1,1)..(1,40) colour : red",
        &format!("rule : {{ 0 {many} }} 1 {{t}}"),
    );
    let model = Model::parse(&text).unwrap();
    assert_eq!(only_space(&model).neighbors.len(), 3);
    assert_eq!(
        messages(model.warnings()),
        ["the unknown key `neighbourhood` is ignored", "the unknown key `colour` is ignored"]
    );

    let text = space_with(
        "state_variables : x",
        "rule : { $x } 1 {t}\nrule : { $x } 1 {t}\nrule : y 1 {t}",
    );
    let error = Model::parse(&text).unwrap_err();
    assert!(error.diagnostics().iter().all(Diagnostic::is_error));
    assert_eq!(
        messages(error.diagnostics()),
        ["the unknown key `state_variables` is ignored", "there is no constant `y`"]
    );
}

#[test]
fn text_after_begin_macro_counts_unless_it_is_no_code() {
    let with = |definition: &str, is_cdpp: bool| {
        let text = space_with("", "rule : { #Macro(a) * #Macro(b) } 1 {t}")
            + &format!("#BeginMacro(a){definition}#EndMacro\n#BeginMacro(b) 4 #EndMacro");
        Model::parse_with(&text, &LoadOptions::new().cdpp_numbers(is_cdpp))
    };
    let value = |model: Model| show(&only_space(&model).rule_sets[0].rules[0].results[0].1);
    for head in [")", " )) % note", ";", " the level", " // 2 m", ":"] {
        let model = assert_warned(with(&format!("{head}\n3\n"), false), "is ignored, as in CD++");
        assert_eq!(value(model), "Multiply(3 4)", "{head}");
    }
    assert_quiet(with(" 3\n", true));
    assert_quiet(with(" 1 +\n3\n", false));
    let kept = assert_warned(with(" 1 +\n3\n", true), "but CD++ ignores");
    assert_eq!(value(kept), "Add(1 Multiply(3 4))");
    assert_refused(with(" sqroot(2) +\n3\n", false), &["no function `sqroot`"]);
    let ignored = assert_warned(with(" level 2\n3\n", true), "is ignored, as in CD++");
    assert_eq!(value(ignored), "Multiply(3 4)");
}

#[test]
fn a_mistyped_variable_is_read_as_in_cdpp_only_on_request() {
    let text = space_with("statevariables : x y initialVariablesValue : data", KEEP);
    let data =
        "(0,0) = ~8 1\n(0,1) = 8x 2\n(0,2) = -1,5 3\n(1,0) = 2e 4\n(1,1) = .5e1.2 5\n(1,2) = [7 6";
    let files = [("m.ma", &*text), ("data", data)];
    assert_eq!(load(&files).unwrap_err().diagnostics().len(), 6);
    let outcome = load_with(&files, LoadOptions::new().cdpp_numbers(true));
    let model = assert_warned(outcome, "`~8` is not a number; it is read as 0");
    let space = only_space(&model);
    let values: Vec<_> = space.variables.iter().map(|it| first_values(space, it)).collect();
    assert_eq!(values, ["0 8 -1 2 5 0", "1 2 3 4 5 6"]);
}
