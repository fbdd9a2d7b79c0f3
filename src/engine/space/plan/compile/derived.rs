//! Compiles an expression that only reads cells.

use kernels::block::BLOCK;
use kernels::graph::{FlagId, Mask, OutputId};
use kernels::program::{Effect, Linked, Placement, Program, Step, Steps};
use kernels::sek::{self, Moment};
use kernels::small::Kind;

use super::expression::Translator;
use super::{Context, Mode, Source};
use crate::engine::space::plan::rule_table::SectionId;
use crate::engine::space::plan::{Plan, ProgramKey, Room, Schema};
use crate::model::{Expr, Position};

/// A batch is about as large as stays in the first-level cache.
const BATCH_BYTES: usize = 16 << 10;
const MOST_BLOCKS: usize = 16;

/// What a [`DerivedProgram`] is to give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::engine::space) enum Wanted {
    /// A number for each lane.
    Numbers,
    /// Only a flag, where an [`Expr::Truth`] is 1.
    Truths,
    /// The numbers, and a flag where a tuple stands for a number.
    NumbersAndFaults,
}

/// One expression, with a column for each of its inputs in a buffer of its own.
pub(in crate::engine::space) struct DerivedProgram {
    pub inputs: Vec<DerivedInput>,
    /// The room in each column, and the bytes of the buffer.
    pub lanes: usize,
    pub bytes: usize,
    placement: Placement,
    has_flag: bool,
    linked: Linked,
}

pub(in crate::engine::space) struct DerivedInput {
    pub source: Source,
    pub kind: Kind,
    /// How many sites away the cell that it reads lies.
    pub distance: isize,
    pub address: usize,
}

impl DerivedProgram {
    pub fn new(plan: &Plan, schema: &Schema, expr: &Expr, wanted: Wanted) -> DerivedProgram {
        let key = &ProgramKey { section: SectionId(0), layer: Position::new(), has_input: false };
        let mut translator = Translator::new(Context { plan, schema, key, mode: Mode::Round });
        let (mut steps, mut flag) = (Steps::default(), Mask::FALSE);
        if let (Expr::Truth(condition), Wanted::Truths) = (expr, wanted) {
            flag = translator.condition(condition).yes;
        } else {
            let (number, graph) = (translator.value(expr)[0], &mut translator.graph);
            let effects = vec![Effect::Write(graph.output(OutputId(0), Kind::Real), number)];
            steps.usual.push(Step { when: Mask::TRUE, effects, decides: false });
            if wanted == Wanted::NumbersAndFaults {
                flag = graph.any(&Vec::from_iter(translator.faults.iter().map(|fault| fault.0)));
            }
        }
        if flag != Mask::FALSE {
            let effects = vec![Effect::Raise(FlagId(0), flag)];
            steps.usual.push(Step { when: Mask::TRUE, effects, decides: false });
        }
        let program = Program::compile(translator.graph, &steps);

        let kinds =
            program.inputs().iter().map(|it| it.1).chain(program.outputs().iter().map(|it| it.1));
        let block_bytes = BLOCK * kinds.map(Kind::size).sum::<usize>().max(1);
        let (lanes, mut room) =
            (BLOCK * (BATCH_BYTES / block_bytes).clamp(1, MOST_BLOCKS), Room::default());
        let inputs = Vec::from_iter(program.inputs().iter().map(|&(id, kind)| {
            let (source, offset) = &translator.inputs[id.0 as usize];
            let (distance, address) =
                (plan.lattice.distance(offset), room.take(lanes * kind.size()));
            DerivedInput { source: *source, kind, distance, address }
        }));
        let outputs = program.outputs().iter().map(|it| room.take(lanes * it.1.size())).collect();
        let placement =
            room.place(&program, [inputs.iter().map(|it| it.address).collect(), outputs], lanes);
        let (linked, has_flag) = (program.link(plan.isa, &placement), !program.flags().is_empty());
        DerivedProgram { inputs, lanes, bytes: room.0, placement, has_flag, linked }
    }

    /// Runs it in the first lanes of an aligned buffer that has their inputs. Returns their numbers
    /// and the words of their flags, of which either may be empty.
    #[inline]
    pub fn run<'a>(
        &self,
        buffer: &'a mut [u8],
        lanes: usize,
        moment: &Moment,
    ) -> (&'a [f64], &'a [u64]) {
        let (mut live, blocks) = ([!0; MOST_BLOCKS], lanes.div_ceil(BLOCK));
        live[blocks - 1] >>= blocks * BLOCK - lanes;
        sek::run(&self.linked, buffer, 0, &live[..blocks], moment);
        let column =
            |address: Option<usize>, words: usize| address.map_or(0..0, |at| at..at + 8 * words);
        let numbers = &buffer[column(self.placement.outputs.first().copied(), lanes)];
        let flags = &buffer[column(self.has_flag.then_some(self.placement.flags), blocks)];
        (bytemuck::cast_slice(numbers), bytemuck::cast_slice(flags))
    }
}
