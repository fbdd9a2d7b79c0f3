//! The trees that rules become.

use mads::internal::model::Rule;
use mads::{LoadOptions, Model};

use crate::support::*;

const KEYS: &str = "neighborports : a b\nstatevariables : x y";

fn rules(text: &str) -> Vec<Rule> {
    let model = Model::parse(&space_with(KEYS, text)).unwrap();
    only_space(&model).rule_sets[0].rules.clone()
}

/// `results | assignments | delay | condition`.
fn outline(rule: &Rule) -> String {
    let results = rule.results.iter().map(|(port, value)| match port {
        Some(port) => format!("~{}={} ", port.0, show(value)),
        None => format!("{} ", show(value)),
    });
    let assignments =
        rule.assignments.iter().map(|(id, value)| format!("${}={} ", id.0, show(value)));
    let (results, assignments): (String, String) = (results.collect(), assignments.collect());
    format!("{results}| {assignments}| {} | {}", show(&rule.delay), show_condition(&rule.condition))
}

#[test]
fn expressions_group_by_precedence_and_from_the_left() {
    for (text, tree) in [
        ("1 + 2 * 3 - 4", "Subtract(Add(1 Multiply(2 3)) 4)"),
        ("8 / 4 / 2 * 3", "Multiply(Divide(Divide(8 4) 2) 3)"),
        ("(1 + 2) * (3)", "Multiply(Add(1 2) 3)"),
        ("(0,0)-1", "Subtract(n0~0 1)"),
        ("-(0,1) * -2 - -.5", "Subtract(Multiply(-(n1~0) -2) -0.5)"),
        ("1e-3 + 2.E+2 * e", "Add(0.001 Multiply(200 2.718281828459045))"),
        ("( -1 , +0 )~B + (0,0)~out + (0,0)~neighborChange", "Add(Add(n2~2 n0~0) n0~0)"),
        ("-[1, $y]!1 * 2", "Multiply(-(item(tuple(1 $1) 1)) 2)"),
        ("[pi]!0", "item(tuple(3.141592653589793) 0)"),
        ("TruncUpper(min(time, cellPos(1)))", "Ceil(Min(time cellpos(1)))"),
        ("truecount + undefCount", "Add(count~0(1) count~0(?))"),
        ("statecount((0,0), ~a) * falsecount", "Multiply(count~1(n0~0) count~0(0))"),
        ("if(t, 1, ?) + ifu(?, 1, 2, f)", "Add(if<true>(1 ?) ifu<?>(1 2 0))"),
        ("portValue(thisPort) + portValue(my-in)", "Add(input(None) input(Some(0)))"),
        ("random + uniform(random, f(1, 2))", "Add(Random#0() Uniform#3(Random#1() F#2(1 2)))"),
        ("inf", "1.7976931348623157e308"),
    ] {
        assert_eq!(show(&rules(&format!("rule : {{ {text} }} 1 {{t}}"))[0].results[0].1), tree);
    }
}

#[test]
fn the_five_connectives_share_one_precedence() {
    for (text, tree) in [
        ("t or f and ?", "And(Or(true false) ?)"),
        ("t imp f eqv t xor f", "Xor(Equivalent(Implies(true false) true) false)"),
        ("not 1 = 2 and not not t", "And(Not(Equal(1 2)) Not(Not(true)))"),
        ("(0,0)!=1and(0,0)!0>=2", "And(NotEqual(n0~0 1) GreaterOrEqual(item(n0~0 0) 2))"),
        ("((1 + 1) * 2 <= 3) OR (odd((0,1)))", "Or(LessOrEqual(Multiply(Add(1 1) 2) 3) Odd(n1~0))"),
    ] {
        assert_eq!(show_condition(&rules(&format!("rule : 1 1 {{ {text} }}"))[0].condition), tree);
    }
}

#[test]
fn a_copy_of_a_tree_equals_it_and_no_other() {
    let texts = "1; 2; (0,0); (0,1); (0,0)~a; (7,7); (7,8); $x; $y; time; cellpos(0); cellpos(1); \
        -time; statecount(1); statecount(1,~a); portValue(thisPort); portValue(p); send(p,1); \
        1+2; 1-2; 1+3; min(1,2); max(1,2); random; randomSign; [1]; [1,2]; [1,3]; [1]!0; \
        if(t,1,2); if(f,1,2); if(t,1,3); ifu(t,1,2,3); ifu(t,1,2,4); if(1<2,1,2); if(1>2,1,2); \
        if(odd(1),1,2); if(even(1),1,2); if(odd(2),1,2); if(not t,1,2); if(not f,1,2); \
        if(t or t,1,2); if(t or f,1,2); if(t and t,1,2)";
    let parse = |text| {
        let model = Model::parse(&space_with(KEYS, &format!("rule : 1 {{ {text} }} {{t}}")));
        let model = model.unwrap();
        let tree = &only_space(&model).rule_sets[0].rules[0].delay;
        assert_eq!(show(&tree.clone()), show(tree));
        tree.clone()
    };
    let trees: Vec<_> = texts.split(';').map(parse).collect();
    for (place, tree) in trees.iter().enumerate() {
        let equals = trees.iter().enumerate().filter(|(_, other)| *other == tree);
        assert!(equals.map(|(place, _)| place).eq([place]), "{}", show(tree));
    }
}

#[test]
fn every_form_of_rule() {
    for (text, expected) in [
        ("-1 2.5 {t}", "~0=-1 | | 2.5 | true"),
        ("? accel{f}", "~0=? | | 9.80665 | false"),
        ("[1,2] {$x} {t}", "~0=tuple(1 2) | | $0 | true"),
        ("1 {$y := 2; $x := $y} {$x} {t}", "~0=1 | $1=2 $0=$1 | $0 | true"),
        ("{~b := 1; send(p, 2); ~out := 3;} 0 {t}", "~2=1 send0(2) ~0=3 | | 0 | true"),
        ("{ send(p, 2) } 0 {t}", "~0=send0(2) | | 0 | true"),
        ("{} {} 0 {t}", "| | 0 | true"),
    ] {
        assert_eq!(outline(&rules(&format!("rule : {text}"))[0]), expected, "{text}");
    }
}

#[test]
fn rules_run_on_over_lines_and_else_appends_a_section() {
    let rules =
        rules("else : next\nrule : 1 1 {f}\n2\n1 {f} rule : 3 1 {f}\n[next]\nrule : 4 1 {t}");
    let found: Vec<_> = rules.iter().map(|it| (show(&it.results[0].1), it.origin.line)).collect();
    assert_eq!(found, [("1", 12), ("2", 13), ("3", 14), ("4", 16)].map(|it| (it.0.into(), it.1)));
}

#[test]
fn a_lone_whole_number_in_brackets_is_a_cell_only_in_one_dimension() {
    let line = "[top] components : s [s] type : cell dim : (9) neighbors : (-1) (1) \
                localtransition : r [r] rule : { (1) + abs(1) + (1.0) } 1 {t}";
    let model = Model::parse(line).unwrap();
    let value = &only_space(&model).rule_sets[0].rules[0].results[0].1;
    assert_eq!(show(value), "Add(Add(n1~0 Abs(1)) 1)");
}

#[test]
fn a_cell_outside_the_neighbourhood_loads_with_one_warning() {
    let model = Model::parse(&space_with("", "rule : { (5,5) } 1 { (5,5) = 1 }")).unwrap();
    assert_eq!(show(&only_space(&model).rule_sets[0].rules[0].results[0].1), "stranger[5, 5]");
    assert_eq!(
        messages(model.warnings()),
        ["`(5,5)` is not in `neighbors`; reading it ends the run"]
    );
}

#[test]
fn cdpp_numbers_rounds_written_numbers_but_not_constants() {
    let text = space_with("", "rule : { 0.1 * pi } 1 {t}");
    let model = Model::parse_with(&text, &LoadOptions::new().cdpp_numbers(true)).unwrap();
    let value = &only_space(&model).rule_sets[0].rules[0].results[0].1;
    assert_eq!(show(value), "Multiply(0.10000000149011612 3.141592653589793)");
}

#[test]
fn a_long_chain_of_conditions_keeps_its_order() {
    let terms: Vec<_> = (0..5000).map(|n| format!("odd({n})")).collect();
    let tree =
        show_condition(&rules(&format!("rule : 1 1 {{ {} }}", terms.join(" or ")))[0].condition);
    let numbers = tree.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse::<i32>().ok());
    assert!(numbers.eq(0..5000));
    assert_eq!(tree.matches("Or(").count(), 4999);
}
