//! Rule programs: steps over a [`Graph`], compiled to a flat list of instructions.
//!
//! The way is [`Steps`] → `control` (order and guards) and `emit` (expressions) → `registers` and
//! `peephole` → a [`Program`], which [`Program::link`] fits to the addresses of a local store.

mod control;
mod emit;
pub(crate) mod instruction;
pub(crate) mod operand;
pub(crate) mod peephole;
mod registers;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::OnceLock;

use instruction::Instruction;
use operand::{Class, Place, Slot};

use crate::block::BLOCK;
use crate::graph::{FlagId, Graph, InputId, Mask, Num, OutputId};
use crate::native::Native;
use crate::simd::Isa;
use crate::small::Kind;

/// Something that happens in the lanes where a step fires.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Gives a [`Graph::output`] a value of its kind.
    Write(Num, Num),
    /// Raises a flag where the mask is true.
    Raise(FlagId, Mask),
}

/// Effects under a condition.
#[derive(Clone, Debug)]
pub struct Step {
    /// It fires in the undecided lanes where this is true.
    pub when: Mask,
    /// In order.
    pub effects: Vec<Effect>,
    /// Whether later steps pass over the lanes where it fired.
    pub decides: bool,
}

/// What a program does in each lane.
#[derive(Clone, Debug, Default)]
pub struct Steps {
    /// Outputs, each with the value that it has unless a step writes it.
    pub defaults: Vec<(Num, Num)>,
    /// In order.
    pub usual: Vec<Step>,
    /// Steps after the usual ones that lanes seldom reach. No work is done early for their sake.
    pub rare: Vec<Step>,
    /// Effects in every lane at the end. They may read outputs, and see none of each other's writes.
    pub finally: Vec<Effect>,
}

/// Compiled steps.
#[derive(Clone, Debug)]
pub struct Program {
    code: Vec<Instruction>,
    inputs: Vec<(InputId, Kind)>,
    outputs: Vec<(OutputId, Kind)>,
    flags: Vec<FlagId>,
    registers: registers::Counts,
    tolerance: f64,
    cost: usize,
}

/// Where a program's data lie in a local store, in bytes from its start.
#[derive(Clone, Debug)]
pub struct Placement {
    /// Lane 0 of each of [`Program::inputs`]. A column of smalls has room for whole blocks.
    pub inputs: Vec<usize>,
    /// Lane 0 of each of [`Program::outputs`], with the same room.
    pub outputs: Vec<usize>,
    /// Each of [`Program::flags`] in turn, as a `u64` for each block of the lanes.
    pub flags: usize,
    /// The start of [`Program::register_bytes`].
    pub registers: usize,
    /// The room in each column: 8, 16, 32 or whole blocks.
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

const _: () = {
    const fn is_shared<T: Send + Sync>() {}
    is_shared::<(Program, Linked)>();
};

/// A program is wide if its columns have room for a multiple of this many lanes: it then sweeps
/// several passes at once.
pub(crate) const WIDE: usize = 1 << 30;

/// A program fitted to a [`Placement`], ready to [run](crate::sek::run).
pub struct Linked {
    pub(crate) isa: Isa,
    pub(crate) code: Vec<Instruction>,
    /// Made when it is first run, which many never are.
    pub(crate) native: OnceLock<Option<Native>>,
    pub(crate) flags: std::ops::Range<usize>,
    pub(crate) lanes: usize,
    pub(crate) moments: Option<[Slot; 2]>,
    pub(crate) tolerance: f64,
}

impl Program {
    /// Compiles steps whose expressions are in `graph`.
    pub fn compile(graph: &Graph, steps: &Steps) -> Program {
        let (mut code, cost) = control::generate(graph, steps);
        registers::drop_dead_stores(&mut code);
        let registers = registers::allocate(&mut code);
        peephole::fuse_pairs(&mut code);
        let (mut inputs, mut outputs, mut flags) = (Vec::new(), Vec::new(), Vec::new());
        for instruction in &mut code {
            instruction.visit_slots(&mut |slot| match (slot.place, slot.class) {
                (Place::Input, Class::Values(kind)) => inputs.push((InputId(slot.index), kind)),
                (Place::Output, Class::Values(kind)) => outputs.push((OutputId(slot.index), kind)),
                (Place::Flag, _) => flags.push(FlagId(slot.index)),
                _ => {}
            });
        }
        let inputs = distinct(inputs, |input| input.0.0);
        let outputs = distinct(outputs, |output| output.0.0);
        let flags = distinct(flags, |flag| flag.0);
        Program { code, inputs, outputs, flags, registers, tolerance: graph.tolerance(), cost }
    }

    /// The inputs that it reads, in order.
    #[inline]
    pub fn inputs(&self) -> &[(InputId, Kind)] {
        &self.inputs
    }

    /// The outputs that it can write, in order.
    #[inline]
    pub fn outputs(&self) -> &[(OutputId, Kind)] {
        &self.outputs
    }

    /// The flags that it can raise, in order.
    pub fn flags(&self) -> &[FlagId] {
        &self.flags
    }

    /// The room that its registers take beside columns of so many lanes.
    pub fn register_bytes(&self, lanes: usize) -> usize {
        self.registers.bytes(lanes)
    }

    /// Whether its results may depend on the time.
    pub fn reads_time(&self) -> bool {
        self.code.iter().any(|line| matches!(line, Instruction::Time {} | Instruction::When { .. }))
    }

    /// Whether its results may depend on the key of the draws.
    pub fn draws(&self) -> bool {
        self.code
            .iter()
            .any(|line| matches!(line, Instruction::Random { .. } | Instruction::Draw { .. }))
    }

    /// An estimate of the processor cycles for a block, to weigh against other work.
    pub fn cost(&self) -> usize {
        self.cost
    }

    /// Gives each operand its address.
    pub fn link(&self, isa: Isa, placement: &Placement) -> Linked {
        let (lanes, mut code) = (placement.lanes, self.code.clone());
        assert!(lanes >= 8 && (lanes.is_power_of_two() || lanes.is_multiple_of(BLOCK)));
        let (is_wide, flag_bytes) =
            (lanes.is_multiple_of(WIDE), lanes.div_ceil(BLOCK) * size_of::<u64>());
        for instruction in &mut code {
            instruction.visit_slots(&mut |slot| {
                let index = slot.index;
                let (offset, lane_bits) = match slot.place {
                    Place::Input => (
                        placement.inputs[self.inputs.partition_point(|input| input.0.0 < index)],
                        !0,
                    ),
                    Place::Output => (
                        placement.outputs
                            [self.outputs.partition_point(|output| output.0.0 < index)],
                        !0,
                    ),
                    Place::Flag => (
                        placement.flags
                            + flag_bytes * self.flags.partition_point(|flag| flag.0 < index),
                        0,
                    ),
                    Place::Register => {
                        let has_passes = is_wide && slot.class != Class::Scratch;
                        (
                            placement.registers + self.registers.offset(*slot, lanes),
                            if has_passes { WIDE as u32 - 1 } else { 0 },
                        )
                    }
                };
                slot.offset = u32::try_from(offset).expect("a local store is under 4 GiB");
                slot.lane_bits = lane_bits;
            });
        }
        let flags = placement.flags..placement.flags + flag_bytes * self.flags.len();
        Linked {
            isa,
            code,
            native: OnceLock::new(),
            flags,
            lanes,
            moments: placement.moments.map(|MomentColumns { times, keys }| {
                let column = Slot::new(Place::Input, Class::Values(Kind::Real), 0);
                [times, keys].map(|offset| Slot { offset: offset as u32, lane_bits: !0, ..column })
            }),
            tolerance: self.tolerance,
        }
    }
}

fn distinct<T>(mut items: Vec<T>, key: impl Fn(&T) -> u32) -> Vec<T> {
    items.sort_by_key(&key);
    items.dedup_by_key(|item| key(item));
    items
}

/// The listing: an instruction a line. `r` and `t` are registers of reals, `s` of smalls and `m` of masks.
impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.code
            .iter()
            .enumerate()
            .try_for_each(|(line, instruction)| writeln!(out, "{line:4}  {instruction}"))
    }
}
