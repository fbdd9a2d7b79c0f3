//! The routines that stages call: what has no vector form, or is better done for many blocks at once.

mod batch;
mod draws;
mod functions;
mod window;

pub(super) use window::Window;

use super::chunk::{Chunk, Found};
use crate::Isa;
use crate::block::{BLOCK, bits};
use crate::graph::Interval;
use crate::program::form::{Call, Operand, Place, Routine, Type};
use crate::simd::write;

#[inline]
pub(super) fn run(isa: Isa, call: &Call, window: &Window, chunk: Chunk) {
    let need = chunk.find(call.need);
    if (0..chunk.live.len()).all(|block| chunk.word(need, block) == 0) {
        return;
    }
    match call.routine {
        Routine::Function(function) => functions::apply(isa, function, call, chunk),
        Routine::Search(ref codebook) => functions::search(codebook, call, chunk),
        Routine::When(interval) => when(interval, call, chunk),
        Routine::Total(width, run) => window.total(isa, width, run, call, chunk),
        Routine::Draw(site, ref drawn) => draws::run(isa, site, drawn, call, chunk),
    }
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
