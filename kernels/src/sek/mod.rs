//! The event-processing kernel (SEK): runs a linked program over blocks of lanes.
//!
//! It takes a chunk of blocks through each stage in turn. A loop runs as
//! machine code or in the interpreter, with the same results. Calls are `routines` either way.

mod chunk;
mod interpreter;
mod linked;
mod routines;
#[cfg(test)]
mod tests;

use chunk::Chunk;
pub use linked::{Backend, Linked};

use crate::block::BLOCK;
use crate::float_mode::take_underflow;
use crate::native::Executable;
use crate::program::form::Stage;
use crate::random::DrawKey;

/// What is the same in every lane of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    /// The value of [`Graph::time`](crate::graph::Graph::time).
    pub time: f64,
    /// Keys the draws.
    pub key: DrawKey,
}

/// Runs the program in the live lanes. `live[i]` is the mask of block `first_block + i` of the
/// columns. Other lanes keep their outputs; of these blocks, their flags are cleared. In a live lane,
/// an output that has no default and that no step writes may hold anything afterwards.
///
/// The thread must hold [`StandardFloats`](crate::StandardFloats).
// Never inlined, so that it is optimised in tests too.
#[inline(never)]
pub fn run(program: &Linked, store: &mut [u8], first_block: usize, live: &[u64], moment: &Moment) {
    if let Some(code) = program.machine_code(live) {
        if code.has_short_divisions() {
            take_underflow();
        }
        let stands = run_stages(program, Some(code), store, first_block, live, moment);
        if code.has_short_divisions() && take_underflow() {
            program.note_underflow();
        } else if stands {
            return;
        }
    }
    // No input has changed, so a batch can be run again.
    interpret(program, store, first_block, live, moment);
}

#[inline(never)]
fn interpret(
    program: &Linked,
    store: &mut [u8],
    first_block: usize,
    live: &[u64],
    moment: &Moment,
) {
    let lanes = live
        .last()
        .map_or(0, |last| (first_block + live.len()) * BLOCK - last.leading_zeros() as usize);
    assert!(lanes <= program.layout.placement.lanes, "the placement has no room for {lanes} lanes");
    run_stages(program, None, store, first_block, live, moment);
}

/// Returns whether the results stand.
#[inline(always)]
fn run_stages(
    program: &Linked,
    code: Option<&Executable>,
    store: &mut [u8],
    mut first_block: usize,
    mut live: &[u64],
    moment: &Moment,
) -> bool {
    let (layout, mut stands) = (&program.layout, true);
    while !live.is_empty() {
        let part;
        (part, live) = live.split_at(live.len().min(layout.frame.chunk_blocks));
        for (place, stage) in program.stages.list.iter().enumerate() {
            let chunk = Chunk { store, layout, first_block, live: part, moment };
            match (stage, code) {
                (Stage::Loop(_), Some(code)) => {
                    stands &= code.run(place, chunk.store, first_block, part, moment.time)
                }
                (Stage::Loop(stage), None) => interpreter::run(program.isa, stage, chunk),
                (Stage::Call(call), _) => {
                    routines::run(program.isa, call, &program.windows[place], chunk);
                }
            }
        }
        first_block += part.len();
    }
    stands
}
