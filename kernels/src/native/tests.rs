//! Machine code against the interpreter, on seeded programs and awkward numbers.

use fastrand::Rng;

use crate::block::{BLOCK, first_lanes};
use crate::function::Function;
use crate::graph::{FlagId, Graph, InputId, Mask, Num, OutputId};
use crate::program::{Effect, Linked, Placement, Program, Step, Steps};
use crate::random::DrawKey;
use crate::sek::{self, Moment};
use crate::simd::{Isa, Simd};
use crate::small::{self, Kind};

const ORDINARY: [f64; 10] = [0.0, 1.0, -1.0, 2.5, -3.5, 0.1, 127.0, 128.0, f64::NAN, f64::INFINITY];
/// What the short forms of division cannot take.
const EXTREME: [f64; 4] = [3e-308, -7e-300, 5e-324, 1e300];

fn any<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())]
}

fn mask(graph: &mut Graph, random: &mut Rng, values: &[Num]) -> Mask {
    let [a, b] = [(); 2].map(|()| any(random, values));
    match random.u8(..6) {
        0 => graph.less(a, b),
        1 => graph.equal(a, b),
        2 => graph.undefined(a),
        3 => graph.is_small(a),
        4 => graph.at_most(a, b),
        _ => {
            let terms = [(); 2].map(|()| mask(graph, random, values));
            graph.any(&terms)
        }
    }
}

fn value(graph: &mut Graph, random: &mut Rng, values: &[Num]) -> Num {
    let [a, b] = [(); 2].map(|()| any(random, values));
    let whole = graph.constant(any(random, &[3.0, 10.0, 1000.0]));
    let named = |name| *Function::ALL.iter().find(|function| function.name() == name).unwrap();
    match random.u8(..24) {
        0..4 => graph.add(a, b),
        4..8 => graph.subtract(a, b),
        8..10 => graph.multiply(a, b),
        10 => graph.divide(a, b),
        11..14 => graph.divide(a, whole),
        14 => graph.call(Function::Remainder, &[a, whole]),
        15..17 => graph.call(any(random, &[Function::Min, Function::Max]), &[a, b]),
        17..20 => {
            let names = ["abs", "sqrt", "trunc", "truncUpper", "round", "fractional", "sin"];
            graph.call(named(any(random, &names)), &[a])
        }
        _ => {
            let mask = mask(graph, random, values);
            graph.select(mask, a, b)
        }
    }
}

/// Each value is summed at the end, so the larger programs outgrow the registers.
fn program(random: &mut Rng) -> Program {
    let (mut graph, mut steps) = (Graph::new(1e-8), Steps::default());
    let mut values = vec![graph.time(), graph.constant(0.0), graph.constant(-2.5)];
    for (input, kind) in (0..).zip([Kind::Real, Kind::Real, Kind::Real, Kind::Small]) {
        values.push(graph.input(InputId(input), kind));
    }
    let (real, small) =
        (graph.output(OutputId(0), Kind::Real), graph.output(OutputId(1), Kind::Small));
    steps.defaults = vec![(real, values[3]), (small, values[6])];
    for rule in 0..random.u32(1..4) {
        let first = values.len();
        for _ in 0..any(random, &[3, 10, 60]) {
            values.push(value(&mut graph, random, &values));
        }
        let mut total = values[1];
        for &term in values[first..].iter().chain(values[first..].iter().rev()) {
            let limit = graph.constant(1e6);
            let size = graph.call(Function::Abs, &[term]);
            let is_modest = graph.less(size, limit);
            let term = graph.select(is_modest, term, any(random, &values[1..3]));
            total =
                if random.bool() { graph.add(total, term) } else { graph.subtract(total, term) };
        }
        let last = values[values.len() - 1];
        let fits = graph.is_small(last);
        let fitting = graph.select(fits, last, values[1]);
        let effects = vec![
            Effect::Write(real, graph.convert(any(random, &[total, last]), Kind::Real)),
            Effect::Write(small, graph.convert(fitting, Kind::Small)),
            Effect::Raise(FlagId(rule), mask(&mut graph, random, &values)),
        ];
        steps.usual.push(Step { when: mask(&mut graph, random, &values), effects, decides: true });
    }
    Program::compile(&graph, &steps)
}

/// A store with random inputs, and where everything lies in it.
fn stage(program: &Program, lanes: usize, random: &mut Rng) -> (Vec<u8>, Placement) {
    let (mut store, has_extremes) = (Vec::new(), random.u8(..4) == 0);
    let mut column = |kind: Kind| {
        let start = store.len();
        for _ in 0..lanes.max(BLOCK) {
            let number = match random.u8(..4) {
                0 if has_extremes => any(random, &EXTREME),
                1 => any(random, &ORDINARY),
                _ => random.f64() * 400.0 - 200.0,
            };
            match kind {
                Kind::Real => store.extend(number.to_ne_bytes()),
                Kind::Small => store.push(any(random, &[small::UNDEFINED, 0, 1, -9, 127]) as u8),
            }
        }
        start
    };
    let inputs = program.inputs().iter().map(|input| column(input.1)).collect();
    let outputs = program.outputs().iter().map(|output| column(output.1)).collect();
    let flags = store.len();
    let registers = flags + program.flags().len() * lanes.div_ceil(BLOCK) * size_of::<u64>();
    store.resize(registers + program.register_bytes(lanes), 0);
    (store, Placement { inputs, outputs, flags, registers, lanes, moments: None })
}

/// The outputs of the live lanes, with one pattern for NaN and for 0, and then the flags.
fn results(
    program: &Program,
    linked: &Linked,
    staged: &(Vec<u8>, Placement),
    live: usize,
) -> Vec<u64> {
    let (mut store, placement) = staged.clone();
    let masks = Vec::from_iter((0..live).step_by(BLOCK).map(|first| first_lanes(live - first)));
    sek::run(linked, &mut store, 0, &masks, &Moment { time: 12.5, key: DrawKey::default() });
    let mut results = Vec::new();
    for (&(_, kind), start) in program.outputs().iter().zip(placement.outputs) {
        let values = store[start..].chunks(kind.size()).take(live);
        results.extend(values.map(|bytes| match bytes.try_into().map(f64::from_ne_bytes) {
            Ok(real) if real.is_nan() => !0,
            Ok(real) => (real + 0.0).to_bits(),
            Err(_) => bytes[0].into(),
        }));
    }
    results.extend(store[placement.flags..placement.registers].iter().map(|&byte| u64::from(byte)));
    results
}

#[test]
fn machine_code_gives_the_interpreters_bits() {
    for (simd, isa) in Isa::available().filter(|(simd, _)| *simd != Simd::Portable) {
        let mut compiled = 0;
        for seed in 0..400 {
            let random = &mut Rng::with_seed(seed);
            let (program, lanes) = (program(random), any(random, &[8, 16, 32, 128, 1024]));
            let (staged, live) = (stage(&program, lanes, random), random.usize(1..=lanes));
            let [native, plain] = [(); 2].map(|()| program.link(isa, &staged.1));
            plain.native.get_or_init(|| None);
            assert!(
                results(&program, &native, &staged, live)
                    == results(&program, &plain, &staged, live),
                "{simd:?}, seed {seed}, {live} of {lanes} lanes:\n{program}"
            );
            compiled += usize::from(matches!(native.native.get(), Some(Some(_))));
        }
        assert!(compiled > 350, "{simd:?} has machine code for only {compiled} programs");
    }
}

#[test]
fn a_quotient_that_underflows_is_left_to_the_divider() {
    let (mut graph, mut steps) = (Graph::new(1e-8), Steps::default());
    let (input, output) =
        (graph.input(InputId(0), Kind::Real), graph.output(OutputId(0), Kind::Real));
    let [thousand, three] = [1000.0, 3.0].map(|divisor| graph.constant(divisor));
    let quotient = graph.divide(input, thousand);
    steps.defaults.push((output, graph.divide(quotient, three)));
    let program = Program::compile(&graph, &steps);
    let random = &mut Rng::with_seed(1);
    for (simd, isa) in Isa::available() {
        let mut staged = stage(&program, 1024, random);
        let dividends = Vec::from_iter((0..1024).map(|_| random.f64() * 1e-303));
        staged.0[..8 * 1024].copy_from_slice(bytemuck::cast_slice(&dividends));
        let expected = Vec::from_iter(dividends.iter().map(|x| (x / 1000.0 / 3.0).to_bits()));
        let found = results(&program, &program.link(isa, &staged.1), &staged, 1024);
        assert!(found == expected, "{simd:?}");
    }
}
