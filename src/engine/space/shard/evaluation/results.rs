//! A computed batch as it lies in a local store.

use kernels::block::BLOCK;

use super::Context;
use crate::engine::space::plan::{
    FlagPlace, Kernel, Output, OutputPlace, PlaneId, ProgramId, Staging,
};
use crate::engine::space::state::{Column, Side, Values};
use crate::engine::space::topology::Site;

#[derive(Clone, Copy)]
pub(super) struct Results<'a> {
    pub context: &'a Context<'a>,
    pub program: ProgramId,
    pub kernel: &'a Kernel,
    outputs: &'a [usize],
    buffer: &'a [u8],
    /// For each flag in turn, a word for each block that the batch has room for.
    flags: &'a [u64],
    room: usize,
}

impl<'a> Results<'a> {
    #[inline(always)]
    pub fn new(
        context: &'a Context<'a>,
        program: ProgramId,
        staging: &'a Staging,
        buffer: &'a [u8],
    ) -> Self {
        let (kernel, placement) = (&context.programs.kernels[program.index()], &staging.placement);
        let room = placement.lanes.div_ceil(BLOCK);
        let flags =
            &buffer[placement.flags..][..kernel.compiled.flags.len() * room * size_of::<u64>()];
        let (flags, outputs) = (bytemuck::cast_slice(flags), &placement.outputs[..]);
        Results { context, program, kernel, outputs, buffer, flags, room }
    }

    #[inline(always)]
    pub fn mask(&self, flag: FlagPlace, block: usize) -> u64 {
        self.flags[flag.0 * self.room + block]
    }

    /// The cells of a block in which some port changes.
    #[inline(always)]
    pub fn changed(&self, block: usize) -> u64 {
        self.kernel.ports.iter().fold(0, |changed, port| changed | self.mask(port.changed, block))
    }

    /// An output's column, and what follows it.
    #[inline(always)]
    pub fn bytes(&self, output: OutputPlace) -> &'a [u8] {
        &self.buffer[self.outputs[output.0]..]
    }

    /// The new numbers of a port's plane.
    #[inline(always)]
    pub fn column(&self, plane: PlaneId, output: OutputPlace) -> Column<'a> {
        Values::new(
            &self.context.programs.schema.planes(Side::Shown)[plane.0].format,
            self.bytes(output),
        )
    }

    /// One lane of an output of doubles; `?` if the program has no such output.
    #[inline(always)]
    pub fn double(&self, output: Option<OutputPlace>, Site(lane): Site) -> f64 {
        output.map_or(f64::NAN, |output| f64::from_ne_bytes(self.bytes(output).as_chunks().0[lane]))
    }

    pub fn number(&self, output: Output, lane: usize) -> f64 {
        self.double(self.kernel.compiled.output(output), Site(lane))
    }

    #[inline(always)]
    pub fn has_exceptions(&self, blocks: usize) -> bool {
        let words = |flag: &FlagPlace| &self.flags[flag.0 * self.room..][..blocks];
        self.kernel
            .exceptions
            .iter()
            .any(|flag| words(flag).iter().fold(0, |any, mask| any | mask) != 0)
    }
}
