//! Includes, macros, and their replacement from outside.

use mads::{LoadError, LoadOptions, Model};

use crate::support::*;

const LIBRARY: &str = "Text out here is ignored.\n#include(more.inc)\n\
                       #BeginMacro (Sum)\n#macro( one ) + % a comment\n# another\n2\n#EndMacro\n";

fn with_value(value: &str, options: LoadOptions) -> Result<Model, LoadError> {
    let text = space_with("", &format!("rule : {{ {value} }} 1 {{t}}")) + "#include (lib (2).inc)";
    let more = "#include(lib (2).inc)\n#BeginMacro(one)1#EndMacro\n#BeginMacro(bad)\n 1 + nonsense\n#EndMacro";
    load_with(&[("m.ma", &*text), ("lib (2).inc", LIBRARY), ("more.inc", more)], options)
}

fn value(model: Result<Model, LoadError>) -> String {
    show(&only_space(&model.unwrap()).rule_sets[0].rules[0].results[0].1)
}

#[test]
fn macros_paste_text_and_use_other_macros() {
    assert_eq!(value(with_value("#MACRO(sum)*3", LoadOptions::new())), "Add(1 Multiply(2 3))");
}

#[test]
fn a_macro_can_hold_whole_keys() {
    let text = space_with("", "#Macro(rules)") + "#BeginMacro(rules)\nrule : 5 1 {t}\n#EndMacro";
    assert_eq!(value(Model::parse(&text)), "5");
}

#[test]
fn an_option_replaces_a_macro() {
    let set = |name, text| LoadOptions::new().set_macro("one", "0").set_macro(name, text);
    assert_eq!(value(with_value("#Macro(sum)", set("ONE", "−7"))), "Add(-7 2)");
    assert_refused(with_value("#Macro(sum)", set("sun", "1")), &["no macro `sun`", "mean `sum`"]);
    assert_refused(with_value("#Macro(sum)", set("one", "1,5")), &["--set one", "take a point"]);
    let unused = with_value("1", set("one", "2")).unwrap();
    assert_eq!(messages(unused.warnings()), ["the model never uses the macro `one`"]);
}

#[test]
fn an_error_in_a_macro_shows_its_line_and_the_use() {
    let error = with_value("#Macro(bad)", LoadOptions::new()).unwrap_err();
    let expected = "\
error: there is no constant `nonsense`
  --> more.inc:4:6
   |
 4 |  1 + nonsense
   |      ^^^^^^^^
   |
  ::: m.ma:10:10
   |
10 | rule : { #Macro(bad) } 1 {t}
   |          ----------- pasted here";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn a_fault_in_macros_is_told_once_and_brings_no_others() {
    let refused = |rules, parts| assert_refused(Model::parse(&space_with("", rules)), parts);
    refused("rule : {#Macro(a)} #Macro(a) {t}\nrule : 1 1 {#Macro(a)}", &["no macro `a`"]);
    refused("#include(absent.inc)\nrule : {#Macro(a)} 1 {t}", &["cannot read `absent.inc`"]);
    refused("rule : 1 1 {t}\n#BeginMacro(a)\n1", &["`a` has no `#EndMacro`"]);
    refused("#BeginMacro(a) x #EndMacro rule : #Macro(a) 1 {t} rule : #Macro(a) 1 {t}", &["`x`"]);
    refused(
        "#BeginMacro(a) #Macro(b) #EndMacro\n#BeginMacro(b) #Macro(a) #EndMacro\n#Macro(a)",
        &["uses itself: a -> b -> a"],
    );
}

#[test]
fn a_misspelt_directive_is_a_comment_with_a_warning() {
    let model = Model::parse(&space_with("#Marco(keys)\n# notes (private)", KEEP)).unwrap();
    let [warning] = model.warnings() else { panic!("{:?}", model.warnings()) };
    assert!(warning.to_string().contains("did you mean `Macro`?"));
}
