//! The event-processing kernel (SEK): runs a linked program over blocks of lanes.
//!
//! A *pass* is one vector of smalls, which is eight vectors of doubles: 64 lanes with AVX-512, 32
//! with AVX2 and 16 in the portable form. Arithmetic runs a pass at a time, so that its values stay
//! in the processor's registers. An instruction on smalls or masks would be mostly overhead at that
//! size, so a [wide](crate::program::WIDE) program runs those for eight passes at once. A batch of
//! only a few lanes gets a shorter pass. Stretches of arithmetic run as machine code where they can.

mod interpreter;
mod pass;
mod sweep;

use sweep::Sweep;

use crate::block::{BLOCK, first_lanes};
use crate::native::{Executable, Native};
use crate::program::Linked;
use crate::program::instruction::Instruction;
use crate::program::operand::Slot;
use crate::random::DrawKey;
use crate::simd::{Kernel, Lanes};

/// What is the same in every lane of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    /// The value of [`Graph::time`](crate::graph::Graph::time).
    pub time: f64,
    /// Keys the draws.
    pub key: DrawKey,
}

/// Runs the program in the live lanes. `live[i]` is the mask of block `first_block + i` of the
/// columns. Other lanes keep their outputs; of these blocks, their flags are cleared.
// Never inlined, so that its many forms are compiled once, and optimised in tests too.
#[inline(never)]
pub fn run(program: &Linked, store: &mut [u8], first_block: usize, live: &[u64], moment: &Moment) {
    let (tolerance, moments) = (program.tolerance, program.moments);
    let plain = Script { code: &program.code, stretches: None, tolerance, moments };
    if let Some(native) = program.native.get_or_init(|| Native::new(program)) {
        let script = &Script { code: &native.code, stretches: Some(&native.stretches), ..plain };
        if native
            .vouch_for(|| run_script(program, Batch { script, store, first_block, live, moment }))
        {
            return;
        }
    }
    run_script(program, Batch { script: &plain, store, first_block, live, moment });
}

/// Returns whether the results stand. No input changes, so a batch can be run again.
#[inline(never)]
fn run_script(program: &Linked, batch: Batch) -> bool {
    let (isa, live) = (program.isa, batch.live);
    let blocks = batch.first_block..batch.first_block + live.len();
    let lanes = live.last().map_or(0, |last| blocks.end * BLOCK - last.leading_zeros() as usize);
    assert!(lanes <= program.lanes, "the placement has no room for {lanes} lanes");
    for words in batch.store[program.flags.clone()].chunks_mut(8 * program.lanes.div_ceil(BLOCK)) {
        words[8 * blocks.start..8 * blocks.end].fill(0);
    }
    match lanes.div_ceil(isa.reals()) {
        0..=1 => isa.run(Sweeps::<1, 1>(batch)),
        2 => isa.run(Sweeps::<2, 1>(batch)),
        3..=4 => isa.run(Sweeps::<4, 1>(batch)),
        _ => isa.run(Sweeps::<8, 1>(batch)),
    }
}

/// A program's lines, with machine code for some or without.
struct Script<'a> {
    code: &'a [Instruction],
    stretches: Option<&'a Executable>,
    tolerance: f64,
    /// The columns of times and of keys.
    moments: Option<[Slot; 2]>,
}

struct Batch<'a> {
    script: &'a Script<'a>,
    store: &'a mut [u8],
    first_block: usize,
    live: &'a [u64],
    moment: &'a Moment,
}

struct Sweeps<'a, const VECTORS: usize, const PASSES: usize>(Batch<'a>);

impl<const VECTORS: usize, const PASSES: usize> Kernel for Sweeps<'_, VECTORS, PASSES> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> bool {
        let Batch { script, store, first_block, live, moment } = self.0;
        let width = VECTORS * L::REALS;
        // A pass is shortened only where one holds the whole batch.
        let end = if VECTORS < 8 { width } else { (first_block + live.len()) * BLOCK };
        for first_lane in (first_block * BLOCK..end).step_by(PASSES * width) {
            let mut masks = [0; PASSES];
            for (pass, mask) in masks.iter_mut().enumerate() {
                let lane = first_lane + pass * width;
                *mask = live
                    .get(lane / BLOCK - first_block)
                    .map_or(0, |live| live >> (lane % BLOCK) & first_lanes(width));
            }
            if sweep::any(&masks) {
                let sweep = Sweep::<L, VECTORS, PASSES>::new(lanes, store, first_lane);
                if !interpreter::interpret(sweep, script, masks, moment) {
                    return false;
                }
            }
        }
        true
    }
}
