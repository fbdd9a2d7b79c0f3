//! The back end for x86-64 with AVX2 or AVX-512.
//!
//! `loops` writes the two loops of a function, over blocks and over their vectors. `lower` writes each
//! instruction of the body, with `masks` and `tables` for those kinds. `operands` finds its values.

mod assembler;
mod loops;
mod lower;
mod masks;
mod operands;
mod tables;

use assembler::{Arg, Assembler};
use foldhash::HashMap;
use iced_x86::{Code, Register};

use super::registers::{self, Allocation, Banks};
use super::{Division, Image};
use crate::program::form::{Loop, Op, Stage, Type};
use crate::program::{Layout, Stages};
use crate::{Isa, Simd};

// The arguments of a function, in the order of the System V convention.
const STORE: Register = Register::RDI;
/// The present block, in a column.
const BLOCK_INDEX: Register = Register::RSI;
const LIVE: Register = Register::RDX;
const BLOCKS: Register = Register::RCX;
/// The present block, in the chunk.
const PART: Register = Register::R8;
/// A bit at the first lane of each vector that is left to do in the block.
const VECTORS: Register = Register::R9;
/// The present vector's first lane in its block, and in the chunk; and an eighth of the latter.
const LANE: Register = Register::R10;
const CHUNK_LANE: Register = Register::R13;
const MASK_BYTE: Register = Register::R11;
/// The store's start, plus the present vector's place in a column of bytes, and in one of doubles.
const BYTES: Register = Register::RBX;
const REALS: Register = Register::R12;
/// Not 0 once a lane has had a number that only the interpreter can take.
const DOUBTS: Register = Register::R15;
/// Any instruction may use these, and the first three vectors, and the first two mask registers.
const SPARE: Register = Register::RAX;
const LOW_SPARE: Register = Register::EAX;
const OTHER_SPARE: Register = Register::R14;

/// The most places for spilled values, which bounds the stack.
const MOST_SPILLS: u32 = 2048;

#[derive(Clone, Copy, Debug)]
struct Target {
    /// AVX-512, or else AVX2.
    is_wide: bool,
    /// VBMI, which looks bytes up in a whole vector.
    permutes_bytes: bool,
    division: Division,
}

pub(super) fn image(
    isa: Isa,
    stages: &Stages,
    layout: &Layout,
    division: Division,
    with_extensions: bool,
) -> Option<Image> {
    let is_wide = match isa.simd() {
        Simd::Avx512 => true,
        Simd::Avx2 => false,
        Simd::Portable => return None,
    };
    // An address has 32 bits of offset.
    i32::try_from(layout.extent).ok()?;
    let permutes_bytes = is_wide && with_extensions && is_x86_feature_detected!("avx512vbmi");
    let target = Target { is_wide, permutes_bytes, division };
    let banks = if is_wide {
        Banks { vectors: 3..32, masks: Some(2..8) }
    } else {
        Banks { vectors: 3..16, masks: None }
    };
    let (mut assembler, mut entries, mut divides) = (Assembler::new(), Vec::new(), false);
    for stage in &stages.list {
        let Stage::Loop(stage) = stage else {
            entries.push(None);
            continue;
        };
        let allocation =
            Some(registers::allocate(stage, &banks)).filter(|it| it.spills <= MOST_SPILLS)?;
        divides |=
            stage.code.iter().any(|line| matches!(line.op, Op::Quotient(_) | Op::Remainder(_)));
        // A trial of the body shows which constants and which addresses it uses.
        let mut trial = Assembler::new();
        let mut lowering = Lowering::new(&mut trial, target, layout, stage, &allocation);
        lowering.body();
        let survey = lowering.survey;
        entries.push(Some(assembler.position()));
        Lowering::new(&mut assembler, target, layout, stage, &allocation).function(&survey);
    }
    let (bytes, start) = assembler.finish();
    let entries = entries.into_iter().map(|entry| Some(start + entry?)).collect();
    Some(Image { bytes, entries, has_short_divisions: divides && division == Division::Short })
}

/// What the body of a loop asks for.
#[derive(Default)]
struct Survey {
    /// Each constant vector, with how much a register for it would save.
    constants: HashMap<Vec<u8>, usize>,
    /// Of the general registers that hold addresses or parts of them.
    registers: Vec<Register>,
    reads_time: bool,
}

/// The writing of one loop.
struct Lowering<'a> {
    assembler: &'a mut Assembler,
    target: Target,
    layout: &'a Layout,
    stage: &'a Loop,
    allocation: &'a Allocation,
    survey: Survey,
    /// The constants that stay in registers.
    resident: HashMap<Vec<u8>, Register>,
    /// The branches round the present instruction.
    branches: Vec<assembler::Forward>,
}

impl<'a> Lowering<'a> {
    fn new(
        assembler: &'a mut Assembler,
        target: Target,
        layout: &'a Layout,
        stage: &'a Loop,
        allocation: &'a Allocation,
    ) -> Self {
        let (survey, resident, branches) = Default::default();
        Lowering { assembler, target, layout, stage, allocation, survey, resident, branches }
    }

    /// The first for AVX2, or the second for AVX-512.
    fn either<T>(&self, narrow: T, wide: T) -> T {
        if self.target.is_wide { wide } else { narrow }
    }

    /// The one for the loop's type: bytes, words or doubles.
    fn by_lanes<T: Copy>(&self, options: [T; 3]) -> T {
        options[(self.stage.lanes as usize).saturating_sub(Type::Byte as usize)]
    }

    fn vector_bytes(&self) -> usize {
        self.either(32, 64)
    }

    fn vector_lanes(&self) -> usize {
        self.vector_bytes() / self.by_lanes([1, 2, 8])
    }

    fn emit(&mut self, code: Code, args: &[Arg]) {
        self.assembler.emit(code, args);
    }

    fn emit_either(&mut self, (narrow, wide): (Code, Code), args: &[Arg]) {
        self.emit(self.either(narrow, wide), args);
    }
}
