//! Evaluates cells without changing them.

use kernels::block::{BLOCK, bits};
use kernels::sek::{self, Moment};

use super::fetch::Inputs;
use super::results::Results;
use super::{BatchCells, Context, Queues};
use crate::engine::space::plan::ProgramId;
use crate::engine::space::state::VirtualTime;
use crate::engine::space::topology::{Lanes, Site};

/// Those of some cells in which a port would change at a moment, in order. All planes must be lent,
/// and the buffer must be aligned.
pub(in crate::engine::space) fn changed_by(
    context: &Context,
    cells: &[(ProgramId, Lanes)],
    moment: Moment,
    buffer: &mut [u8],
) -> Vec<Site> {
    let (mut queues, mut batch, mut changed) =
        (Queues::default(), BatchCells::default(), Vec::new());
    let kernels = &context.programs.kernels;
    for &(program, lanes) in cells {
        queues.add(program, &kernels[program.index()], lanes);
    }
    let inputs = Inputs { context, band: None, moments: &[(VirtualTime::default(), moment)] };
    while let Some((program, queue)) = queues.next() {
        let kernel = &kernels[program.index()];
        let staging = inputs.fetch(kernel, queue, &mut batch, buffer);
        sek::run(staging.linked(&kernel.compiled, context.plan), buffer, 0, &batch.live, &moment);
        let results = Results::new(context, program, staging, buffer);
        for block in 0..batch.live.len() {
            changed
                .extend(bits(results.changed(block)).map(|lane| batch.site(block * BLOCK + lane)));
        }
    }
    changed.sort_unstable();
    changed
}
