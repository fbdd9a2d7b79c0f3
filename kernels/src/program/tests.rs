//! Each optimisation, as the listing shows it. `sek::tests` checks the results.

use super::{Effect, Program, Step, Steps};
use crate::function::Function;
use crate::graph::{FlagId, Graph, InputId, Mask, Num, OutputId};
use crate::random::Distribution;
use crate::small::{Codebook, Kind};

/// How a test's columns are held: under a codebook, or as doubles.
type Format = Option<Codebook>;

fn bytes() -> Format {
    Some(Codebook::whole())
}

fn hundreds() -> Format {
    Codebook::of((0..8).map(|state| f64::from(state) * 100.0))
}

fn input(graph: &mut Graph, format: &Format, id: usize) -> Num {
    match format {
        Some(codebook) => graph.coded_input(InputId(id as u32), codebook),
        None => graph.input(InputId(id as u32), Kind::Real),
    }
}

fn output(graph: &mut Graph, format: &Format, id: usize) -> Num {
    match format {
        Some(codebook) => graph.coded_output(OutputId(id as u32), codebook),
        None => graph.output(OutputId(id as u32), Kind::Real),
    }
}

/// The listing, on one line, of rules given as conditions and values. The first input is the default.
fn listing<const N: usize>(
    format: Format,
    rules: impl FnOnce(&mut Graph, [Num; N]) -> Vec<(Mask, Num)>,
) -> String {
    let mut graph = Graph::new(1e-8);
    let inputs = std::array::from_fn(|id| input(&mut graph, &format, id));
    let (output, mut steps) = (output(&mut graph, &format, 0), Steps::default());
    steps.defaults.push((output, inputs[0]));
    for (when, value) in rules(&mut graph, inputs) {
        steps.usual.push(Step { when, effects: vec![Effect::Write(output, value)], decides: true });
    }
    let listing = Program::compile(graph, &steps).to_string();
    let lines = listing
        .lines()
        .map(|line| line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()));
    lines.collect::<Vec<_>>().join("; ")
}

fn value<const N: usize>(
    format: Format,
    value: impl FnOnce(&mut Graph, [Num; N]) -> Num,
) -> String {
    listing(format, |graph, inputs| vec![(Mask::TRUE, value(graph, inputs))])
}

/// An operation whose second operand is a constant.
fn with<T>(graph: &mut Graph, operation: fn(&mut Graph, Num, Num) -> T, a: Num, b: f64) -> T {
    let b = graph.constant(b);
    operation(graph, a, b)
}

fn draw(graph: &mut Graph, distribution: Distribution, arguments: &[f64]) -> Num {
    let arguments = Vec::from_iter(arguments.iter().map(|&value| graph.constant(value)));
    let cells = graph.input(InputId(99), Kind::Real);
    graph.draw(distribution, 0, cells, &arguments)
}

#[track_caller]
fn assert_counts(listing: &str, counts: &[(&str, usize)]) {
    for &(text, count) in counts {
        assert_eq!(listing.matches(text).count(), count, "`{text}` in {listing}");
    }
}

#[test]
fn constants_fold_and_equal_expressions_are_computed_once() {
    let listing = value(None, |graph, [a, b]| {
        let (one, nine) = (graph.constant(1.0), graph.constant(9.0));
        let (root, ab, ba) =
            (graph.call(Function::Sqrt, &[nine]), graph.add(a, b), graph.add(b, a));
        let (three, square) = (graph.multiply(root, one), graph.multiply(ab, ba));
        graph.multiply(three, square)
    });
    assert_eq!(
        listing,
        "in live, over doubles:; r0 = in0 + in1; r1 = r0 * r0; r2 = r1 * 3; out0 = r2 in live"
    );
}

#[test]
fn the_time_is_tested_once_for_all_lanes() {
    let listing = listing(bytes(), |graph, [_, b]| {
        let time = graph.time();
        vec![(with(graph, Graph::less, time, 12.0), b)]
    });
    assert_counts(&listing, &[("time in -inf..11.999999999999998", 1), ("doubles", 0)]);
}

#[test]
fn only_a_long_divisor_takes_the_divider() {
    for (divisor, text) in
        [(8.0, "in0 * 0.125"), (1000.0, "quotient(in0, 1000)"), (0.1, "in0 / 0.1")]
    {
        assert_counts(
            &value(None, |graph, [a]| with(graph, Graph::divide, a, divisor)),
            &[(text, 1)],
        );
    }
}

#[test]
fn a_test_of_a_function_of_a_byte_is_a_test_of_the_byte() {
    let listing = listing(hundreds(), |graph, [a, b]| {
        let root = graph.call(Function::Ln, &[a]);
        let whole = graph.call(Function::Floor, &[root]);
        vec![(with(graph, Graph::equal, whole, 4.0), b)]
    });
    assert_counts(&listing, &[("in0 == 1", 1), ("over", 1), ("doubles", 0)]);
}

#[test]
fn a_cyclic_automaton_with_large_states_stays_in_bytes() {
    let listing = listing(hundreds(), |graph, inputs: [Num; 9]| {
        let (next, end) = (with(graph, Graph::add, inputs[0], 100.0), graph.constant(800.0));
        let next = graph.call(Function::Remainder, &[next, end]);
        let count = graph.count(next, &inputs);
        vec![(with(graph, Graph::at_least, count, 3.0), next)]
    });
    assert_counts(&listing, &[("over", 1), ("over bytes", 1), (" == b", 8), ("table[", 1)]);
}

#[test]
fn a_function_of_two_bytes_with_few_values_is_a_table() {
    let listing = value(hundreds(), |graph, [a, b]| graph.call(Function::Gcd, &[a, b]));
    assert_counts(&listing, &[("over", 1), ("over bytes", 1), ("gcd", 0)]);
}

#[test]
fn sums_take_the_narrowest_lanes_that_hold_them() {
    let sum = |format| {
        listing(format, |graph, inputs: [Num; 9]| {
            let sum = inputs[1..].iter().fold(inputs[0], |sum, &term| graph.add(sum, term));
            let mean = with(graph, Graph::divide, sum, 9.0);
            vec![(with(graph, Graph::less, mean, 50.5), inputs[1])]
        })
    };
    assert_counts(&sum(hundreds()), &[("over words", 0), ("over doubles", 0)]);
    assert_counts(&sum(bytes()), &[("over words", 1), ("over doubles", 0)]);
    assert_counts(
        &value(bytes(), |graph, [a]| with(graph, Graph::add, a, 1.0)),
        &[("in0 + 1", 1), ("over", 1)],
    );
}

#[test]
fn counts_of_several_states_visit_each_neighbour_once() {
    let listing = value(bytes(), |graph, inputs: [Num; 4]| {
        let counts = [1.0, 2.0, 3.0].map(|state| graph.constant(state));
        let [a, b, c] = counts.map(|state| graph.count(state, &inputs));
        let sum = graph.add(a, b);
        graph.add(sum, c)
    });
    assert_counts(&listing, &[("in3", 1), ("over", 1)]);
}

#[test]
fn a_count_past_a_byte_is_in_words() {
    let listing = listing(bytes(), |graph, inputs: [Num; 441]| {
        let one = graph.constant(1.0);
        let count = graph.count(one, &inputs);
        vec![(with(graph, Graph::less, count, 300.0), one)]
    });
    assert_counts(&listing, &[("count of 1..1", 1), ("over words", 1), ("doubles", 0)]);
}

#[test]
fn rules_on_the_state_alone_are_one_table_and_the_others_share_guards() {
    let listing = listing(bytes(), |graph, [state, other]| {
        let mut rules = Vec::new();
        for from in (0..12).map(f64::from) {
            rules.push((with(graph, Graph::equal, state, from), graph.constant(from * from % 7.0)));
            let terms =
                [with(graph, Graph::equal, state, 50.0), with(graph, Graph::equal, other, from)];
            rules.push((graph.all(&terms), graph.constant(from)));
        }
        rules
    });
    assert_counts(&listing, &[("table[", 1), ("in0 == ", 1), ("unless", 1)]);
}

#[test]
fn a_flag_that_many_rules_raise_is_stored_once() {
    let (mut graph, mut steps) = (Graph::new(1e-8), Steps::default());
    for id in 0..4 {
        let state = input(&mut graph, &bytes(), id);
        let (when, effects) = (graph.undefined(state), vec![Effect::Raise(FlagId(0), Mask::TRUE)]);
        steps.usual.push(Step { when, effects, decides: true });
    }
    assert_counts(&Program::compile(graph, &steps).to_string(), &[("flag0", 1)]);
}

#[test]
fn a_dear_term_waits_behind_the_cheap_one_that_rules_share() {
    let listing = listing(None, |graph, [a, b, c]| {
        let (is_zero, power) =
            (with(graph, Graph::equal, a, 0.0), graph.call(Function::Power, &[b, c]));
        let rule = |(value, result)| {
            let matches = with(graph, Graph::equal, power, value);
            (graph.all(&[matches, is_zero]), result)
        };
        [(4.0, b), (9.0, c)].map(rule).into()
    });
    assert_counts(&listing, &[("power", 1), ("in live: ", 0)]);
}

#[test]
fn an_arm_is_computed_only_where_it_is_chosen() {
    let listing = value(None, |graph, [a, b]| {
        let (is_less, sine) = (graph.less(a, b), graph.call(Function::Sin, &[a]));
        let square = graph.multiply(sine, sine);
        graph.select(is_less, square, b)
    });
    assert_counts(&listing, &[("sin", 1), ("in live: ", 0)]);
}

#[test]
fn a_draw_that_is_only_compared_or_rounded_needs_no_doubles() {
    let rounded = value(bytes(), |graph, [_]| {
        let drawn = draw(graph, Distribution::RandInt, &[2.0]);
        with(graph, Graph::add, drawn, 1.0)
    });
    assert_counts(&rounded, &[("rank among [0.2500000000000002, 0.75]", 1), ("doubles", 0)]);
    let compared = listing(bytes(), |graph, [a, b]| {
        let (drawn, chance) =
            (draw(graph, Distribution::Random, &[]), with(graph, Graph::multiply, a, 0.12));
        vec![(graph.less(drawn, chance), b)]
    });
    // Only the states from 1 to 8 leave the answer open.
    assert_counts(&compared, &[("reaches", 1), ("in live: ", 0), ("doubles", 0)]);
}

#[test]
fn the_values_of_a_number_are_bounded_by_its_condition() {
    let mut graph = Graph::new(1e-8);
    let (state, real) = (input(&mut graph, &hundreds(), 0), input(&mut graph, &None, 1));
    let (next, is_low) =
        (with(&mut graph, Graph::add, state, 0.5), with(&mut graph, Graph::less, state, 150.0));
    let (test, seven) = (graph.less(real, state), graph.constant(7.0));
    let chosen = graph.select(test, next, seven);
    assert_eq!(graph.values(chosen, is_low), Some(vec![0.5, 7.0, 100.5]));
    assert_eq!(graph.values(real, is_low), None);
}

/// Compiles steps and makes their machine code, on a small stack and in little time.
fn assert_modest(build: impl FnOnce(&mut Graph, &mut Steps) + Send + 'static) {
    let work = || {
        let (mut graph, mut steps) = (Graph::new(1e-8), Steps::default());
        build(&mut graph, &mut steps);
        let program = Program::compile(graph, &steps);
        let (inputs, outputs) =
            (vec![0; program.inputs().len()], vec![512; program.outputs().len()]);
        let placement = super::Placement {
            inputs,
            outputs,
            flags: 1024,
            registers: 2048,
            lanes: 64,
            moments: None,
        };
        let (simd, bytes) = (crate::Simd::best(), program.register_bytes(64));
        assert!(bytes < 80 << 10, "it needs {bytes} bytes");
        let linked = program.link_for(
            crate::Isa::new(simd).unwrap(),
            &placement,
            super::Backend::MachineCode,
        );
        crate::sek::run(&linked, &mut vec![0; 2048 + bytes], 0, &[!0], &Default::default());
        assert_eq!(linked.has_machine_code(), simd != crate::Simd::Portable);
    };
    let start = std::time::Instant::now();
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
    assert!(start.elapsed().as_secs() < 20);
}

#[test]
fn long_sums_and_wide_counts_compile_modestly() {
    for format in [None, bytes(), hundreds()] {
        assert_modest(move |graph, steps| {
            let inputs = Vec::from_iter((0..10_000).map(|id| input(graph, &format, id)));
            let sum = inputs[1..1020].iter().fold(inputs[0], |sum, &term| graph.add(sum, term));
            let zero = graph.constant(0.0);
            let counts = [zero, inputs[0]].map(|wanted| graph.count(wanted, &inputs));
            for (id, value) in counts.into_iter().chain([sum]).enumerate() {
                steps.defaults.push((output(graph, &None, id), value));
            }
        });
    }
}

#[test]
fn many_variables_compile_modestly() {
    for format in [None, bytes()] {
        assert_modest(move |graph, steps| {
            let (mut effects, mut last) = (Vec::new(), input(graph, &format, 0));
            for id in 0..1000 {
                let (before, after) = (input(graph, &format, id), output(graph, &format, id));
                last = graph.call(Function::Max, &[last, before]);
                steps.defaults.push((after, before));
                effects.push(Effect::Write(after, last));
                steps.finally.push(Effect::Raise(FlagId(0), graph.equal(after, before)));
            }
            let first = input(graph, &format, 0);
            steps.usual.push(Step {
                when: with(graph, Graph::less, first, 5.0),
                effects,
                decides: true,
            });
        });
    }
}

#[test]
fn thousands_of_rules_compile_modestly() {
    for format in [None, bytes()] {
        assert_modest(move |graph, steps| {
            let (inputs, output) =
                ([0, 1, 2, 3].map(|id| input(graph, &format, id)), output(graph, &format, 0));
            steps.defaults.push((output, inputs[0]));
            for rule in 0..4096 {
                let digit = |place: usize| f64::from(rule >> (3 * place) & 7);
                let terms = [0, 1, 2, 3]
                    .map(|place| with(graph, Graph::equal, inputs[place], digit(place)));
                let effects = vec![Effect::Write(output, graph.constant(f64::from(rule % 11)))];
                steps.usual.push(Step { when: graph.all(&terms), effects, decides: true });
            }
        });
    }
}
