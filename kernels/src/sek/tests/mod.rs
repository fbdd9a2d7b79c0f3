//! The interpreter and machine code against plain arithmetic, on each instruction set.

mod generate;

use fastrand::Rng;
use generate::{Case, any};

use super::{Backend, Linked, Moment, run};
use crate::block::{BLOCK, first_lanes};
use crate::graph::{Graph, InputId, OutputId};
use crate::program::{MomentColumns, Placement, Program, Steps};
use crate::simd::{Isa, Simd, read};
use crate::small::Kind;

/// Random bytes after a random gap. Returns where they start.
fn room(store: &mut Vec<u8>, bytes: usize, random: &mut Rng) -> usize {
    let start = store.len() + random.usize(..9);
    store.resize_with(start + bytes, || random.u8(..));
    start
}

fn column(store: &mut Vec<u8>, bytes: &[u8], random: &mut Rng) -> usize {
    let start = room(store, 0, random);
    store.extend(bytes);
    start
}

/// A store with the case's inputs, and where everything lies in it.
fn stage(
    case: &Case,
    program: &Program,
    has_moments: bool,
    random: &mut Rng,
) -> (Vec<u8>, Placement) {
    let (mut store, lanes) = (Vec::new(), case.times.len());
    let planes = Vec::from_iter(case.planes.iter().map(|plane| match &plane.codebook {
        Some(codebook) => {
            let mut codes = vec![0; plane.values.len()];
            assert!(codebook.encode_all(&plane.values, &mut codes));
            column(&mut store, bytemuck::cast_slice(&codes), random)
        }
        None => column(&mut store, bytemuck::cast_slice(&plane.values), random),
    }));
    let address = |&(id, kind): &(InputId, Kind)| {
        let (plane, shift) = case.inputs[id.0 as usize];
        planes[plane] + shift * kind.size()
    };
    let moments = has_moments.then(|| MomentColumns {
        times: column(&mut store, bytemuck::cast_slice(&case.times), random),
        keys: column(&mut store, bytemuck::cast_slice(&case.keys), random),
    });
    let placement = Placement {
        inputs: program.inputs().iter().map(address).collect(),
        outputs: program
            .outputs()
            .iter()
            .map(|it| room(&mut store, (lanes * it.1.size()).max(BLOCK), random))
            .collect(),
        flags: room(&mut store, program.flags().len() * lanes.div_ceil(BLOCK) * 8, random),
        registers: room(&mut store, program.register_bytes(lanes), random),
        lanes,
        moments,
    };
    (store, placement)
}

/// The first block, and the masks from it on.
fn live_lanes(lanes: usize, random: &mut Rng) -> (usize, Vec<u64>) {
    let blocks = lanes.div_ceil(BLOCK);
    let first = random.usize(..blocks) * random.usize(..2);
    let kinds = random.u8(1..7);
    let mask = |_| match random.u8(..kinds) {
        0 => !0,
        1 => random.u64(..),
        2 => 0,
        3 => first_lanes(random.usize(..BLOCK)),
        _ => random.u64(..) & random.u64(..) & random.u64(..),
    };
    (
        first,
        (first..blocks - (blocks - first) / 8)
            .map(mask)
            .map(|mask| mask & first_lanes(lanes))
            .collect(),
    )
}

/// Runs a copy of the store, and says what is first amiss.
fn check(
    case: &Case,
    program: &Program,
    linked: &Linked,
    staged: &(Vec<u8>, Placement),
    (first, live): &(usize, Vec<u64>),
) -> Result<(), String> {
    let ((before, placement), mut store) = (staged, staged.0.clone());
    run(linked, &mut store, *first, live, &Moment { time: case.times[0], key: case.keys[0] });
    let is_live = |lane: usize| {
        live.get((lane / BLOCK).wrapping_sub(*first)).map(|mask| mask >> (lane % BLOCK) & 1 == 1)
    };
    // What may change is put back once it is checked, so that no other change is missed.
    let restore = |store: &mut [u8], start: usize, bytes: usize| {
        store[start..][..bytes].copy_from_slice(&before[start..][..bytes])
    };
    for (&(id, kind), &start) in program.outputs().iter().zip(&placement.outputs) {
        let output = &case.outputs[id.0 as usize];
        for (lane, &wanted) in
            output.values.iter().enumerate().filter(|it| is_live(it.0) == Some(true))
        {
            let found = match &output.codebook {
                Some(codebook) => codebook.decode(read(&store[start..], lane)),
                None => read(&store[start..], lane),
            };
            if wanted.is_some_and(|wanted| found != wanted && !(found.is_nan() && wanted.is_nan()))
            {
                return Err(format!("out{} has {found} in lane {lane}, not {wanted:?}", id.0));
            }
            restore(&mut store, start + lane * kind.size(), kind.size());
        }
    }
    for (flag, raised) in case.flags.iter().enumerate() {
        let place = program.flags().iter().position(|id| id.0 as usize == flag);
        let start =
            place.map(|place| placement.flags + place * placement.lanes.div_ceil(BLOCK) * 8);
        for (block, mask) in (*first..).zip(live) {
            let lanes = raised[block * BLOCK..].iter().take(BLOCK);
            let wanted = mask & lanes.rfold(0, |word, &is_raised| word << 1 | u64::from(is_raised));
            let found = start.map_or(0, |start| read::<u64>(&store[start..], block));
            if found != wanted {
                return Err(format!("flag{flag} is {found:#x} in block {block}, not {wanted:#x}"));
            }
            start.inspect(|start| restore(&mut store, start + 8 * block, 8));
        }
    }
    restore(&mut store, placement.registers, program.register_bytes(placement.lanes));
    match store.iter().zip(before).position(|(after, before)| after != before) {
        Some(address) => Err(format!("the byte at {address} has changed")),
        None => Ok(()),
    }
}

fn instruction_sets() -> Vec<(Simd, Isa)> {
    for simd in Simd::ALL.into_iter().filter(|simd| !simd.is_available()) {
        // Past the harness, which hides what a passing test prints.
        let text = format!("skipped {}: this processor lacks it\n", simd.name());
        std::io::Write::write_all(&mut std::io::stderr(), text.as_bytes()).unwrap();
    }
    Isa::available().collect()
}

#[test]
fn generated_programs_give_the_plain_results() {
    let cases = std::env::var("MADS_CASES").map_or(600, |cases| cases.parse().unwrap());
    let sets = instruction_sets();
    for seed in 0..cases {
        let random = &mut Rng::with_seed(seed);
        let (lanes, has_moments) =
            (any(random, &[8, 32, 64, 128, 128, 320, 1280]), random.u8(..4) == 0);
        let mut case = generate::case(random, lanes, has_moments);
        let program =
            Program::compile(std::mem::replace(&mut case.graph, Graph::new(0.0)), &case.steps);
        let (staged, live) =
            (stage(&case, &program, has_moments, random), live_lanes(lanes, random));
        for &(simd, isa) in &sets {
            let link = |backend| program.link_for(isa, &staged.1, backend);
            let mut ways = vec![("the interpreter", link(Backend::Interpreter))];
            if simd != Simd::Portable {
                ways.push(("machine code", link(Backend::MachineCode)));
                ways.push((
                    "plainer machine code",
                    link(Backend::MachineCode).without_extensions(),
                ));
            }
            for (place, (way, linked)) in ways.iter().enumerate() {
                if let Err(fault) = check(&case, &program, linked, &staged, &live) {
                    panic!("seed {seed}, {way}, {simd:?}: {fault}\n{program}");
                }
                assert_eq!(linked.has_machine_code(), place > 0, "seed {seed}, {way}, {simd:?}");
            }
        }
    }
}

/// A program that divides a column by 1000 and by 3, with its store.
fn division(dividends: &[f64]) -> (Program, Vec<u8>, Placement) {
    let (mut graph, mut steps, lanes) = (Graph::new(1e-8), Steps::default(), dividends.len());
    let (input, output) =
        (graph.input(InputId(0), Kind::Real), graph.output(OutputId(0), Kind::Real));
    let [thousand, three] = [1000.0, 3.0].map(|divisor| graph.constant(divisor));
    let quotient = graph.divide(input, thousand);
    steps.defaults.push((output, graph.divide(quotient, three)));
    let program = Program::compile(graph, &steps);
    let mut store = bytemuck::cast_slice(dividends).to_vec();
    store.resize(16 * lanes + program.register_bytes(lanes), 0);
    let (inputs, outputs) = (vec![0], vec![8 * lanes]);
    (
        program,
        store,
        Placement { inputs, outputs, flags: 0, registers: 16 * lanes, lanes, moments: None },
    )
}

#[test]
fn a_quotient_that_underflows_is_left_to_the_divider() {
    let random = &mut Rng::with_seed(1);
    let dividends = Vec::from_iter((0..1024).map(|_| random.f64() * 1e-303));
    let expected = Vec::from_iter(dividends.iter().map(|x| x / 1000.0 / 3.0));
    let (program, store, placement) = division(&dividends);
    for (simd, isa) in instruction_sets() {
        let linked = program.link_for(isa, &placement, Backend::MachineCode);
        for turn in 0..2 {
            let mut store = store.clone();
            run(&linked, &mut store, 0, &[!0; 16], &Moment::default());
            assert!(
                store[8192..16384] == *bytemuck::cast_slice(&expected),
                "{simd:?}, turn {turn}"
            );
        }
    }
}

#[test]
fn a_routine_keeps_within_columns_that_are_shorter_than_a_block() {
    let (mut graph, mut steps) = (Graph::new(1e-8), Steps::default());
    let (input, output) =
        (graph.input(InputId(0), Kind::Real), graph.output(OutputId(0), Kind::Real));
    steps.defaults.push((output, graph.call(crate::function::Function::Exp, &[input])));
    let program = Program::compile(graph, &steps);
    let start = program.register_bytes(32);
    let (inputs, outputs) = (vec![start + 256], vec![start]);
    let placement = Placement { inputs, outputs, flags: 0, registers: 0, lanes: 32, moments: None };
    let mut store = vec![0; start + 512];
    let linked = program.link(Isa::new(Simd::best()).unwrap(), &placement);
    run(&linked, &mut store, 0, &[first_lanes(32)], &Moment::default());
    assert_eq!(read::<[f64; 32]>(&store[start..], 0), [1.0; 32]);
}

#[test]
fn machine_code_is_made_only_once_it_pays() {
    let (program, mut store, placement) = division(&[1.0; 64]);
    for (simd, isa) in instruction_sets() {
        let linked = program.link(isa, &placement);
        let mut after = |runs| {
            (0..runs).for_each(|_| run(&linked, &mut store, 0, &[1], &Moment::default()));
            linked.has_machine_code()
        };
        assert_eq!([after(50), after(5000)], [false, simd != Simd::Portable], "{simd:?}");
    }
}

#[test]
#[should_panic = "no room"]
fn blocks_past_the_placement_are_refused() {
    let (program, mut store, placement) = division(&[1.0; 64]);
    let linked =
        program.link_for(Isa::new(Simd::best()).unwrap(), &placement, Backend::MachineCode);
    run(&linked, &mut store, 1, &[1], &Moment::default());
}

#[test]
fn neighbours_in_rows_share_their_partial_sums() {
    let (mut graph, mut steps) = (Graph::new(1e-8), Steps::default());
    let neighbors = Vec::from_iter((0..121).map(|input| graph.input(InputId(input), Kind::Small)));
    let (one, output) = (graph.constant(1.0), graph.output(OutputId(0), Kind::Small));
    steps.defaults.push((output, graph.count(one, &neighbors)));
    let program = Program::compile(graph, &steps);
    let additions = |address: fn(usize) -> usize| {
        let (inputs, outputs) = ((0..121).map(address).collect(), vec![0]);
        let placement =
            Placement { inputs, outputs, flags: 0, registers: 0, lanes: 64, moments: None };
        program.link(Isa::new(Simd::Portable).unwrap(), &placement).windows[0].additions()
    };
    assert_eq!(additions(|input| input / 11 * 1000 + input % 11), 22);
    assert_eq!(additions(|input| input * 64), 121);
}
