//! The event-processing kernel (SEK): runs a linked program over blocks of lanes.
//!
//! The program runs once for each pass of up to eight vectors of doubles, which is one vector of
//! smalls: 64 lanes with AVX-512, 32 with AVX2 and 16 in the portable form. Narrower passes serve
//! batches of only a few lanes.

mod interpreter;
mod pass;

use pass::Pass;

use crate::block::{BLOCK, first_lanes};
use crate::program::Linked;
use crate::random::DrawKey;
use crate::simd::{Isa, Kernel, Lanes};

/// What is the same in every lane of a run.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    /// The value of [`Graph::time`](crate::graph::Graph::time).
    pub time: f64,
    /// Keys the draws.
    pub key: DrawKey,
}

/// Runs the program in the lanes of `live`, which has a mask for each block of the columns.
/// The outputs of other lanes may change, but their flags stay clear.
#[inline]
pub fn run(isa: Isa, program: &Linked, store: &mut [u8], live: &[u64], moment: &Moment) {
    store[program.flags..][..live.len() * program.flag_count * size_of::<u64>()].fill(0);
    let lanes = match *live {
        [only] => BLOCK - only.leading_zeros() as usize,
        _ => BLOCK,
    };
    assert!(lanes <= program.register_lanes, "the placement has no room for {lanes} lanes");
    let batch = Batch { program, store, live, moment };
    match lanes.div_ceil(isa.reals()) {
        0..=1 => isa.run(Passes::<1>(batch)),
        2 => isa.run(Passes::<2>(batch)),
        3..=4 => isa.run(Passes::<4>(batch)),
        _ => isa.run(Passes::<8>(batch)),
    }
}

struct Batch<'a> {
    program: &'a Linked,
    store: &'a mut [u8],
    live: &'a [u64],
    moment: &'a Moment,
}

struct Passes<'a, const VECTORS: usize>(Batch<'a>);

impl<const VECTORS: usize> Kernel for Passes<'_, VECTORS> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        let Batch { program, store, live, moment } = self.0;
        let width = VECTORS * L::REALS;
        for (block, &live) in live.iter().enumerate() {
            let mut first = 0;
            while first < BLOCK && live >> first != 0 {
                let live = live >> first & first_lanes(width);
                if live != 0 {
                    let flags = program.flags + block * program.flag_count * size_of::<u64>();
                    let pass = Pass::<L, VECTORS> {
                        lanes,
                        store,
                        first_lane: block * BLOCK + first,
                        flags,
                    };
                    interpreter::interpret(pass, program, live, moment);
                }
                first += width;
            }
        }
    }
}
