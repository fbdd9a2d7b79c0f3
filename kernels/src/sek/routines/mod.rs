//! The routines that stages call: what has no vector form, or is better done for many blocks at once.

mod draws;
mod window;

pub(super) use window::Window;

use super::chunk::{Chunk, Found};
use crate::Isa;
use crate::block::{BLOCK, bits};
use crate::function::Function;
use crate::graph::Interval;
use crate::program::form::{Call, Operand, Place, Routine, Type};
use crate::simd::write;
use crate::small::{self, Codebook};

#[inline]
pub(super) fn run(isa: Isa, call: &Call, window: &Window, chunk: Chunk) {
    let need = chunk.find(call.need);
    if (0..chunk.live.len()).all(|block| chunk.word(need, block) == 0) {
        return;
    }
    match call.routine {
        Routine::Function(function) => apply(function, call, chunk),
        Routine::Search(ref codebook) => search(codebook, call, chunk),
        Routine::When(interval) => when(interval, call, chunk),
        Routine::Total(width, run) => window.total(isa, width, run, call, chunk),
        Routine::Draw(site, ref drawn) => draws::run(isa, site, drawn, call, chunk),
    }
}

/// The arguments of a function, for one lane after another.
struct Arguments {
    found: [Found; Function::MOST_ARGUMENTS],
    values: [f64; Function::MOST_ARGUMENTS],
    count: usize,
}

impl Arguments {
    #[inline(always)]
    fn new(operands: &[Operand], chunk: &Chunk) -> Arguments {
        let mut found = [Found::Same(0); Function::MOST_ARGUMENTS];
        found.iter_mut().zip(operands).for_each(|(found, &operand)| *found = chunk.find(operand));
        Arguments { found, values: [f64::NAN; Function::MOST_ARGUMENTS], count: operands.len() }
    }

    /// Returns whether they differ from those before.
    #[inline(always)]
    fn load(&mut self, chunk: &Chunk, lane: usize) -> bool {
        let mut differ = false;
        for (value, &found) in self.values[..self.count].iter_mut().zip(&self.found) {
            let bits = chunk.word(found, lane);
            differ |= std::mem::replace(value, f64::from_bits(bits)).to_bits() != bits;
        }
        differ
    }

    #[inline(always)]
    fn values(&self) -> &[f64] {
        &self.values[..self.count]
    }
}

/// Calls `compute` for each lane that needs it, unless the lane before had the same arguments, as
/// on even ground or for a function of the time.
#[inline(always)]
fn by_lane<T: bytemuck::Pod>(call: &Call, chunk: Chunk, compute: impl Fn(&[f64]) -> T) {
    let (need, to) = (chunk.find(call.need), chunk.address(call.to));
    let (mut arguments, mut result) = (Arguments::new(&call.args, &chunk), None);
    for block in 0..chunk.live.len() {
        for lane in bits(chunk.word(need, block)).map(|lane| block * BLOCK + lane) {
            if arguments.load(&chunk, lane) {
                result = None;
            }
            let value = *result.get_or_insert_with(|| compute(arguments.values()));
            write(&mut chunk.store[to..], lane, value);
        }
    }
}

#[inline(never)]
fn apply(function: Function, call: &Call, chunk: Chunk) {
    by_lane(call, chunk, |arguments| function.apply(arguments));
}

#[inline(never)]
fn search(codebook: &Codebook, call: &Call, chunk: Chunk) {
    by_lane(call, chunk, |value| codebook.encode(value[0]).unwrap_or(small::UNDEFINED));
}

#[inline(never)]
fn when(interval: Interval, call: &Call, chunk: Chunk) {
    let (times, to) =
        (chunk.find(Operand { ty: Type::Real, place: Place::Time }), chunk.address(call.to));
    for block in 0..chunk.live.len() {
        let holds =
            |lane| interval.contains(f64::from_bits(chunk.word(times, block * BLOCK + lane)));
        let mask = match times {
            Found::Same(_) => u64::from(holds(0)).wrapping_neg(),
            _ => {
                bits(chunk.live[block]).fold(0, |mask, lane| mask | u64::from(holds(lane)) << lane)
            }
        };
        write(&mut chunk.store[to..], block, mask);
    }
}
