//! Each optimisation, as the listing shows it. `tests/equivalence` in `mads` checks the results.

use super::{Effect, Program, Step, Steps};
use crate::function::Function;
use crate::graph::{Graph, InputId, Mask, Num, OutputId};
use crate::small::Kind::{self, Real, Small};

/// The listing of rules, as conditions and values, over three inputs and an output of one kind.
fn listing(kind: Kind, rules: impl FnOnce(&mut Graph, [Num; 3]) -> Vec<(Mask, Num)>) -> String {
    let mut graph = Graph::new(1e-8);
    let inputs = [0, 1, 2].map(|input| graph.input(InputId(input), kind));
    let (output, mut steps) = (graph.output(OutputId(0), kind), Steps::default());
    steps.defaults.push((output, inputs[0]));
    for (when, value) in rules(&mut graph, inputs) {
        let effects = vec![Effect::Write(output, graph.convert(value, kind))];
        steps.usual.push(Step { when, effects, decides: true });
    }
    let listing = Program::compile(&graph, &steps).to_string();
    let lines = listing.lines().map(|line| &line[6..]).filter(|&line| line != "Finally");
    lines.collect::<Vec<_>>().join("; ")
}

fn value(kind: Kind, value: impl FnOnce(&mut Graph, [Num; 3]) -> Num) -> String {
    listing(kind, |graph, inputs| vec![(Mask::TRUE, value(graph, inputs))])
}

fn is(graph: &mut Graph, number: Num, value: f64) -> Mask {
    let value = graph.constant(value);
    graph.equal(number, value)
}

#[test]
fn constants_fold_and_equal_expressions_are_computed_once() {
    let listing = value(Real, |graph, [a, b, _]| {
        let (one, nine) = (graph.constant(1.0), graph.constant(9.0));
        let (root, ab, ba) =
            (graph.call(Function::Sqrt, &[nine]), graph.add(a, b), graph.add(b, a));
        let (three, square) = (graph.multiply(root, one), graph.multiply(ab, ba));
        graph.multiply(three, square)
    });
    assert_eq!(listing, "ForEach fired @6; Sum in0 in1; Store t0; Mul t0; Mul 3; Write out0");
}

#[test]
fn a_running_total_is_changed_in_place() {
    let listing = value(Real, |graph, [a, b, c]| {
        let (total, term, other) =
            (graph.multiply(a, b), graph.multiply(b, c), graph.multiply(a, c));
        let total = graph.subtract(total, term);
        graph.subtract(total, other)
    });
    assert!(
        listing.contains("TakeFrom t0; Load in0; Mul in2; SubFrom t0; Write out0"),
        "{listing}"
    );
}

#[test]
fn the_time_is_tested_once_for_all_lanes() {
    let listing = listing(Small, |graph, [_, b, _]| {
        let (time, noon) = (graph.time(), graph.constant(12.0));
        vec![(graph.less(noon, time), b)]
    });
    assert!(listing.contains("When m0 12.000000000000002..inf; FireSmall [m0]"), "{listing}");
}

#[test]
fn only_a_long_divisor_takes_the_divider() {
    for (divisor, instruction) in [(8.0, "Mul 0.125"), (1000.0, "DivBy 1000"), (0.1, "Div 0.1")] {
        let listing = value(Real, |graph, [a, ..]| {
            let divisor = graph.constant(divisor);
            graph.divide(a, divisor)
        });
        assert_eq!(listing, format!("ForEach fired @4; Load in0; {instruction}; Write out0"));
    }
}

#[test]
fn a_test_of_a_function_of_a_small_is_a_test_of_the_small() {
    let listing = listing(Small, |graph, [a, b, _]| {
        let ten = graph.constant(10.0);
        let tenth = graph.divide(a, ten);
        let tens = graph.call(Function::Floor, &[tenth]);
        vec![(is(graph, tens, 3.0), b)]
    });
    assert_eq!(listing, "SmallWrite out0 in0; FireSmall [in0=30..39] out0 in1 -; Decided @3");
}

#[test]
fn sums_that_fit_stay_on_smalls() {
    let sum_of_choices = |most: f64| {
        value(Small, |graph, [a, b, _]| {
            let (zero, most) = (graph.constant(0.0), graph.constant(most));
            let [a, b] = [a, b].map(|input| {
                let is_one = is(graph, input, 1.0);
                graph.select(is_one, most, zero)
            });
            graph.add(a, b)
        })
    };
    assert!(sum_of_choices(63.0).ends_with("SmallAdd s2 s0 s1; SmallWrite out0 s2"));
    assert!(sum_of_choices(64.0).contains("AddSmalls"));
}

#[test]
fn a_rule_that_adds_a_constant_is_one_instruction_and_a_sure_write_needs_no_default() {
    let listing = listing(Real, |graph, [a, b, c]| {
        let (zero, half) = (graph.constant(0.0), graph.constant(0.5));
        vec![(graph.less(zero, a), graph.subtract(b, half)), (Mask::TRUE, c)]
    });
    assert_eq!(listing, "FireReal [in0=5e-324..inf] out0 in1 -0.5 -; FireReal [] out0 in2 0 -");
}

#[test]
fn a_dear_term_waits_behind_the_cheap_one_that_rules_share() {
    let listing = listing(Small, |graph, [a, b, c]| {
        let (is_zero, power) = (is(graph, a, 0.0), graph.call(Function::Power, &[b, c]));
        let rule = |(value, result)| {
            let matches = is(graph, power, value);
            (graph.all(&[matches, is_zero]), result)
        };
        [(4.0, b), (9.0, c)].map(rule).into()
    });
    let place = |text| listing.find(text).unwrap_or_else(|| panic!("no {text} in {listing}"));
    assert!(place("Guard m0 [in0=0]") < place("Call power"), "{listing}");
    assert_eq!(listing.matches("Call").count(), 1, "{listing}");
}
