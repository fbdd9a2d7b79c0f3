//! Machine code for the arithmetic of a program.
//!
//! The interpreter takes each instruction over a whole pass, so every value but the latest goes
//! through the local store. For AVX2 and AVX-512, each *stretch* of arithmetic becomes a loop over
//! the pass's vectors instead, with its values in the processor's registers. The operations and
//! their order are the interpreter's, and so are the results, but for the sign of a zero, which no
//! rule can tell.
//!
//! Control flow, smalls, draws and calls stay with the interpreter. So does a batch in which a
//! stretch meets a number that its short forms of division cannot take, and all of a program
//! where the system refuses executable memory.
//!
//! The way is `lower` (instructions) → `cache` (registers) → `vectors` (the two instruction sets)
//! → `assembler` (bytes) → `executable`.

mod assembler;
mod cache;
mod executable;
mod lower;
#[cfg(test)]
mod tests;
mod underflow;
mod vectors;

use std::ops::Range;

use assembler::Assembler;
pub(crate) use executable::{Executable, Pass};
use vectors::Width;

use crate::program::instruction::Instruction as I;
use crate::program::{Linked, peephole};
use crate::simd::Simd;

/// A shorter stretch would not repay its call.
const LEAST_STRETCH: usize = 4;

/// A program whose stretches are machine code.
pub(crate) struct Native {
    /// With one [`I::Native`] for each stretch.
    pub code: Vec<I>,
    pub stretches: Executable,
    /// Whether a stretch divides by a constant.
    divides: bool,
}

impl Native {
    /// `None` if the interpreter is to run all of it.
    pub fn new(program: &Linked) -> Option<Native> {
        if program.moments.is_some() {
            return None;
        }
        let width = match program.isa.simd() {
            Simd::Avx512 => Width::Zmm,
            Simd::Avx2 => Width::Ymm,
            Simd::Portable => return None,
        };
        let (mut code, mut is_kept) = (program.code.clone(), vec![true; program.code.len()]);
        let (mut assembler, mut entries, mut divides) =
            (Assembler::new(program.lanes), Vec::new(), false);
        for (line, instruction) in program.code.iter().enumerate() {
            let I::ForEach { skip, .. } = instruction else { continue };
            let (first, body) = (line + 1, &program.code[line + 1..skip.0 as usize]);
            for Range { start, end } in stretches(body) {
                code[first + start] = I::Native { stretch: entries.len() as u32 };
                is_kept[first + start + 1..first + end].fill(false);
                divides |= body[start..end].iter().any(|line| matches!(line, I::DivBy { .. }));
                let stretch = lower::Stretch {
                    code: &body[start..end],
                    later: &body[end..],
                    tolerance: program.tolerance,
                    width,
                };
                entries.push(stretch.assemble(&mut assembler));
            }
        }
        if entries.is_empty() || divides && !underflow::is_recorded() {
            return None;
        }
        peephole::retain(&mut code, |line, _| is_kept[line]);
        Some(Native {
            code,
            stretches: Executable::new(assembler.finish(), entries, width)?,
            divides,
        })
    }

    /// Calls `run`, which tells whether its results stand, and adds what only the processor knows.
    #[inline]
    pub fn vouch_for(&self, run: impl FnOnce() -> bool) -> bool {
        let has_underflowed = || self.divides && underflow::take();
        has_underflowed();
        run() && !has_underflowed()
    }
}

/// The stretches of a `ForEach`. None takes `acc` from the interpreter or leaves one to it, so
/// they consist of whole *chains*, each of which starts by giving `acc` a new value.
fn stretches(body: &[I]) -> Vec<Range<usize>> {
    let (mut stretches, mut start) = (Vec::<Range<usize>>::new(), 0);
    for chain in body.chunk_by(|_, next| !starts_chain(next)) {
        let end = start + chain.len();
        if chain.iter().all(lower::can_lower) {
            match stretches.last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => stretches.push(start..end),
            }
        }
        start = end;
    }
    stretches.retain(|stretch| stretch.len() >= LEAST_STRETCH);
    stretches
}

fn starts_chain(instruction: &I) -> bool {
    use I::*;
    matches!(instruction, Load { .. } | Widen { .. } | Time {} | Sum { .. } | Difference { .. })
        || !lower::can_lower(instruction)
}
