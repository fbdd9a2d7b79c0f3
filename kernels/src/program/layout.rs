//! Where a program's data lie in a local store.

use super::form::{Column, Type};
use super::{Program, Stages};
use crate::block::BLOCK;

/// The most blocks in a chunk. Draws are packed, and partial sums shared, within one.
pub(crate) const LONGEST_CHUNK: usize = 16;
/// The most blocks that the interpreter takes through an instruction at once.
const LONGEST_SWEEP: usize = 8;
/// What carried values and the interpreter's locals may each take, if one block's allow it. Both
/// should stay in the first cache.
const CARRIED_BUDGET: usize = 12 << 10;
const LOCAL_BUDGET: usize = 8 << 10;

/// Where a program's data lie in a local store, in bytes from its start.
#[derive(Clone, Debug)]
pub struct Placement {
    /// Lane 0 of each of [`Program::inputs`], at any alignment. They may overlap each other, but nothing else.
    pub inputs: Vec<usize>,
    /// Lane 0 of each of [`Program::outputs`].
    pub outputs: Vec<usize>,
    /// Each of [`Program::flags`] in turn, as a `u64` for each block of the lanes.
    pub flags: usize,
    /// The start of [`Program::register_bytes`].
    pub registers: usize,
    /// The room in each column: whole blocks. Columns of doubles may also have just 8, 16 or 32 lanes.
    pub lanes: usize,
    /// If given, each lane has a moment of its own, in place of the run's.
    pub moments: Option<MomentColumns>,
}

/// Lane 0 of two columns that hold a [`Moment`](crate::sek::Moment) for each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MomentColumns {
    /// Of doubles. It is read only if the program [reads the time](Program::reads_time).
    pub times: usize,
    /// Of [`DrawKey`](crate::random::DrawKey)s. It is read only if the program [draws](Program::draws).
    pub keys: usize,
}

/// The parts of a program's own room, from its start. Carried values come first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub chunk_blocks: usize,
    pub sweep_blocks: usize,
    pub locals: usize,
    /// 64 bytes for each of an instruction's three arguments that is no column, for the interpreter.
    pub spare: usize,
    pub bytes: usize,
}

impl Frame {
    pub(super) fn new(stages: &Stages, lanes: usize) -> Frame {
        let blocks = |budget: usize, bytes: usize, most: usize| {
            (budget / bytes.max(1)).min(most).min(lanes / BLOCK).max(1)
        };
        let chunk_blocks = match stages.carried_bytes {
            0 if stages.list.len() <= 1 => lanes.div_ceil(BLOCK),
            bytes => blocks(CARRIED_BUDGET, bytes, LONGEST_CHUNK),
        };
        let sweep_blocks = blocks(LOCAL_BUDGET, stages.local_bytes, LONGEST_SWEEP);
        let locals = stages.carried_bytes * chunk_blocks;
        let spare = locals + stages.local_bytes * sweep_blocks;
        Frame { chunk_blocks, sweep_blocks, locals, spare, bytes: spare + 3 * 64 }
    }
}

/// Where the first lane of a column lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The column has every block.
    Store(usize),
    /// It starts with the present chunk.
    Chunk(usize),
    /// In the masks that the run was given.
    Live,
}

/// A placement that has been checked against its program.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub placement: Placement,
    pub frame: Frame,
    /// The bytes of a store that hold all of it.
    pub extent: usize,
}

impl Layout {
    pub(super) fn new(program: &Program, placement: &Placement) -> Layout {
        let (lanes, frame) = (placement.lanes, Frame::new(&program.stages, placement.lanes));
        assert!(lanes >= 8 && (lanes.is_power_of_two() || lanes.is_multiple_of(BLOCK)));
        assert!(lanes <= u32::MAX as usize);
        assert!(placement.inputs.len() >= program.inputs.len());
        assert!(placement.outputs.len() >= program.outputs.len());
        let room = |ty: Type| if ty == Type::Real { 8 * lanes } else { lanes.max(BLOCK) };
        let inputs = placement.inputs.iter().zip(program.inputs.iter().map(|input| input.1));
        let outputs = placement.outputs.iter().zip(program.outputs.iter().map(|output| output.1));
        let columns = inputs.chain(outputs).map(|(&start, kind)| (start, room(kind.into())));
        let moments = placement.moments.iter().flat_map(|moments| {
            [program.reads_time.then_some(moments.times), program.draws.then_some(moments.keys)]
        });
        let flags = program.flags.len() * lanes.div_ceil(BLOCK) * size_of::<u64>();
        let extent = columns
            .chain(moments.flatten().map(|start| (start, room(Type::Real))))
            .chain([(placement.flags, flags), (placement.registers, frame.bytes)])
            .map(|(start, bytes)| start.saturating_add(bytes))
            .fold(0, usize::max);
        Layout { placement: placement.clone(), frame, extent }
    }

    #[inline(always)]
    pub fn origin(&self, column: Column) -> Origin {
        let Placement { inputs, outputs, flags, registers, lanes, .. } = &self.placement;
        match column {
            Column::Input(place) => Origin::Store(inputs[place as usize]),
            Column::Output(place) => Origin::Store(outputs[place as usize]),
            Column::Flag(place) => {
                Origin::Store(flags + place as usize * lanes.div_ceil(BLOCK) * 8)
            }
            Column::Carried(offset) => {
                Origin::Chunk(registers + offset as usize * self.frame.chunk_blocks)
            }
            Column::Live => Origin::Live,
        }
    }
}
