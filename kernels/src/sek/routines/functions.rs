//! Functions that are no instructions: a few in vectors, and the others lane by lane.

use super::super::chunk::{Chunk, Found};
use super::batch::{Batches, DENSE};
use crate::block::{BLOCK, bits};
use crate::function::{Function, vector};
use crate::program::form::{Call, Operand};
use crate::simd::{Isa, Kernel, Lanes, write};
use crate::small::{self, Codebook};

/// The arguments of a function, for one lane after another.
pub(super) struct Arguments {
    found: [Found; Function::MOST_ARGUMENTS],
    values: [f64; Function::MOST_ARGUMENTS],
    count: usize,
}

impl Arguments {
    #[inline(always)]
    pub fn new(operands: &[Operand], chunk: &Chunk) -> Arguments {
        let mut found = [Found::Same(0); Function::MOST_ARGUMENTS];
        found.iter_mut().zip(operands).for_each(|(found, &operand)| *found = chunk.find(operand));
        Arguments { found, values: [f64::NAN; Function::MOST_ARGUMENTS], count: operands.len() }
    }

    /// Returns whether they differ from those before.
    #[inline(always)]
    pub fn load(&mut self, chunk: &Chunk, lane: usize) -> bool {
        let mut differ = false;
        for (value, &found) in self.values[..self.count].iter_mut().zip(&self.found) {
            let bits = chunk.word(found, lane);
            differ |= std::mem::replace(value, f64::from_bits(bits)).to_bits() != bits;
        }
        differ
    }

    #[inline(always)]
    pub fn values(&self) -> &[f64] {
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
pub(super) fn apply(isa: Isa, function: Function, call: &Call, chunk: Chunk) {
    match function {
        Function::Ln | Function::Exp | Function::Sin | Function::Cos => {
            isa.run(InVectors(function, call, chunk))
        }
        _ => by_lane(call, chunk, |arguments| function.apply(arguments)),
    }
}

#[inline(never)]
pub(super) fn search(codebook: &Codebook, call: &Call, chunk: Chunk) {
    by_lane(call, chunk, |value| codebook.encode(value[0]).unwrap_or(small::UNDEFINED));
}

struct InVectors<'a>(Function, &'a Call, Chunk<'a>);

impl Kernel for InVectors<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        let InVectors(function, call, chunk) = self;
        let (need, from, to) =
            (chunk.find(call.need), chunk.find(call.args[0]), chunk.address(call.to));
        let (mut batches, mut arguments, mut values) =
            (Batches::new(need, DENSE), [1.0; BLOCK], [0.0; BLOCK]);
        while let Some(batch) = batches.next(&chunk) {
            batch.gather(&chunk, from, &mut arguments);
            let (pairs, mut is_sure) =
                (values.iter_mut().zip(&arguments).take(batch.len().next_multiple_of(8)), true);
            // A macro, because a closure would not inherit the wider instructions.
            macro_rules! each {
                ($form:path) => {
                    for (value, &argument) in pairs {
                        *value = $form(argument);
                        is_sure &= !value.is_nan();
                    }
                };
            }
            match function {
                Function::Ln => each!(vector::ln),
                Function::Exp => each!(vector::exp),
                Function::Sin => each!(vector::sin),
                _ => each!(vector::cos),
            }
            for place in 0..if is_sure { 0 } else { batch.len() } {
                if values[place].is_nan() {
                    values[place] = function.apply(&[arguments[place]]);
                }
            }
            batch.scatter(&mut chunk.store[to..], &values);
        }
    }
}
