//! The typed form of a program, from which the interpreter and the machine code both follow.
//!
//! A program is a list of *stages*, each of which runs over a *chunk* of blocks before the next
//! begins. A [`Loop`] takes one vector of lanes at a time through its instructions; all its values are
//! masks or have one size. A [`Call`] does what has no vector form, or is better done for many blocks
//! at once. What one stage leaves to another is *carried* in a column of the chunk's length.
//!
//! Lanes that nothing needs hold any value. Only a mask that governs a write is exact in all of them.

use std::sync::Arc;

use crate::block::BLOCK;
use crate::divisor::Divisor;
use crate::function::Function;
use crate::graph::{Binary, ByteSet, Interval, Run, Unary, Width};
use crate::random::Distribution;
use crate::small::{Codebook, Kind};

/// What a lane holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Type {
    Mask,
    Byte,
    /// 16 bits.
    Word,
    Real,
}

impl Type {
    /// The bytes that a block takes.
    #[inline(always)]
    pub fn block_bytes(self) -> usize {
        [BLOCK / 8, BLOCK, 2 * BLOCK, 8 * BLOCK][self as usize]
    }
}

impl From<Width> for Type {
    fn from(width: Width) -> Type {
        if width == Width::Byte { Type::Byte } else { Type::Word }
    }
}

impl From<Kind> for Type {
    fn from(kind: Kind) -> Type {
        if kind == Kind::Small { Type::Byte } else { Type::Real }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    /// A value within one loop.
    Local(u32),
    /// The bits of each lane.
    Constant(u64),
    Time,
    Column(Column),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Column {
    /// By its place in the program's lists, once that is compiled.
    Input(u32),
    Output(u32),
    Flag(u32),
    /// By the bytes before it, for one block. A chunk of `n` blocks has `n` times as many.
    Carried(u32),
    /// The mask of the lanes that the program runs in.
    Live,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Operand {
    pub ty: Type,
    pub place: Place,
}

impl Operand {
    pub const TRUE: Operand = Operand { ty: Type::Mask, place: Place::Constant(!0) };
    pub const FALSE: Operand = Operand { ty: Type::Mask, place: Place::Constant(0) };
    pub const LIVE: Operand = Operand::column(Type::Mask, Column::Live);
    /// Fills the places that an instruction does not use.
    pub const NONE: Operand = Operand::FALSE;

    pub const fn column(ty: Type, column: Column) -> Operand {
        Operand { ty, place: Place::Column(column) }
    }

    pub fn real(value: f64) -> Operand {
        Operand { ty: Type::Real, place: Place::Constant(value.to_bits()) }
    }

    /// It wraps around.
    pub fn integer(width: Width, value: i64) -> Operand {
        let bits = if width == Width::Byte { (value as u8).into() } else { (value as u16).into() };
        Operand { ty: width.into(), place: Place::Constant(bits) }
    }

    pub fn local(self) -> Option<usize> {
        if let Place::Local(index) = self.place { Some(index as usize) } else { None }
    }
}

/// Eight bytes of a column of a constant.
#[inline]
pub(crate) fn repeated(ty: Type, bits: u64) -> u64 {
    bits * [1, 0x0101_0101_0101_0101, 0x0001_0001_0001_0001, 1][ty as usize]
}

/// Of two doubles. Each is false of `?`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Less,
    AtMost,
    Equal,
}

/// How an integer becomes a wider one, or a double.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Widening {
    SignedByte,
    UnsignedByte,
    /// As a signed byte, but the least is `?`.
    Small,
    SignedWord,
}

/// A byte for each byte.
#[derive(Debug)]
pub(crate) struct ByteMap {
    /// By the byte without sign.
    pub entries: [u8; 256],
    /// The bytes whose entries matter. The others have that of -128.
    pub cared: ByteSet,
}

impl ByteMap {
    /// Whether only the first 16 entries and that of -128 matter, which one shuffle can look up.
    pub fn is_short(cared: ByteSet) -> bool {
        cared - (0..16).chain([i8::MIN]).collect() == ByteSet::NONE
    }
}

/// What an instruction does, with `to` as its result and `[a, b, c]` as its arguments.
#[derive(Clone, Debug)]
pub(crate) enum Op {
    /// `to = a`. A column is filled in every lane.
    Copy,
    /// `to = b` in the lanes of `a`, else `c`.
    Select,
    /// Sets the column `to` to `b` in the lanes of `a`.
    Write,
    /// Adds the lanes of `a` to the column of masks `to`.
    Raise,
    /// If `a` has no lane, it may go on at the line of its `Join`.
    Skip(u32),
    Join,

    /// `to = a & b`
    And,
    /// `to = a & !b`
    AndNot,
    /// `to = a | b`
    Or,
    /// `to` = the lanes of `a` where the relation of `b` to `c` is as wanted.
    Compare(Relation, bool),
    /// `to` = the lanes of `a` where `b < c`, with their signs.
    IntegerLess(Width),
    /// `to` = the lanes of `a` where `b == c` is as wanted.
    IntegerEqual(Width, bool),

    /// `to = a + b`. Integers wrap around.
    IntegerAdd(Width),
    /// `to = a - b`
    IntegerSub(Width),
    /// `to = b + 1` in the lanes of `a`, else `b`, in bytes.
    Increment,
    /// `to = a * b`, in words.
    Multiply,
    /// `to` = the entry for the byte `a`.
    Lookup(Arc<ByteMap>),
    /// `to` = the byte `a` as a word, with its sign or without.
    Extend(bool),

    Binary(Binary),
    Unary(Unary),
    /// `to = a / divisor`
    Quotient(Divisor),
    /// `to` = the remainder of `b` by a whole number, in the lanes of `a`.
    Remainder(Divisor),
    /// `to` = the integer `a`, as a double.
    Widen(Widening),
    /// `to` = the entry for the byte `a` without sign. Only the bytes of the set occur.
    Decode(Arc<([f64; 256], ByteSet)>),
    /// Fills the column `to` with the small for the double `a`, or any byte if there is none.
    Narrow,
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub op: Op,
    pub to: Operand,
    pub args: [Operand; 3],
}

impl Instruction {
    pub fn new(op: Op, to: Operand, args: &[Operand]) -> Instruction {
        let args = std::array::from_fn(|place| args.get(place).copied().unwrap_or(Operand::NONE));
        Instruction { op, to, args }
    }

    pub fn operands(&self) -> impl Iterator<Item = Operand> + use<> {
        self.args.into_iter().chain([self.to])
    }
}

impl Op {
    /// Roughly the processor's instructions for a vector.
    pub fn weight(&self) -> usize {
        match self {
            Op::Binary(Binary::Div) | Op::Unary(Unary::Sqrt) | Op::Decode(_) => 16,
            Op::Remainder(_) => 8,
            Op::Lookup(map) if !ByteMap::is_short(map.cared) => 6,
            Op::Widen(_) | Op::Narrow | Op::Binary(Binary::Min | Binary::Max) => 3,
            Op::Quotient(_) | Op::Raise | Op::Lookup(_) | Op::Skip(_) => 2,
            _ => 1,
        }
    }
}

/// What a call puts in its column, in the lanes that need it.
#[derive(Clone, Debug)]
pub(crate) enum Routine {
    Function(Function),
    /// The code of a double, or that of `?` if there is none.
    Search(Codebook),
    /// The mask of whether the time is in the interval.
    When(Interval),
    /// The sum of the bytes with their signs; or, given a run, how many lie in it.
    Total(Width, Option<Run>),
    /// At a site of the rules. The first argument holds the cells' indices.
    Draw(u32, Drawn),
}

#[derive(Clone, Debug)]
pub(crate) enum Drawn {
    /// A double from 0 to 1.
    Unit,
    /// How many of the ascending limits that reaches, as a byte.
    Rank(Vec<f64>),
    /// Whether it reaches the limit for the byte that is the second argument, as 1 or 0.
    Reaches(Arc<[f64; 256]>),
    /// A double, given the other arguments.
    Sample(Distribution),
}

impl Routine {
    /// Roughly the processor's instructions for a block.
    pub fn weight(&self, arguments: usize) -> usize {
        match self {
            Routine::When(_) => 2,
            Routine::Total(..) => arguments,
            Routine::Function(_) | Routine::Draw(_, Drawn::Sample(_)) => 9000,
            Routine::Search(_) | Routine::Draw(..) => 600,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub routine: Routine,
    pub to: Operand,
    pub need: Operand,
    pub args: Vec<Operand>,
}

#[derive(Clone, Debug)]
pub(crate) struct Loop {
    /// The type of its values, which sets how many lanes a vector has. It is not `Mask`.
    pub lanes: Type,
    /// A column of masks. Vectors with none of its lanes may be passed over.
    pub under: Operand,
    /// Columns of masks that it first clears in each block, live or not.
    pub clears: Vec<Column>,
    pub code: Vec<Instruction>,
    /// Where the interpreter keeps each local: by the bytes before it, for one block.
    pub homes: Vec<u32>,
}

#[derive(Clone, Debug)]
pub(crate) enum Stage {
    Loop(Loop),
    Call(Call),
}

impl Stage {
    pub fn visit_operands(&mut self, mut visit: impl FnMut(&mut Operand)) {
        match self {
            Stage::Call(call) => {
                call.args.iter_mut().chain([&mut call.need, &mut call.to]).for_each(visit);
            }
            Stage::Loop(Loop { under, clears, code, .. }) => {
                visit(under);
                for column in clears {
                    let mut operand = Operand::column(Type::Mask, *column);
                    visit(&mut operand);
                    if let Place::Column(renamed) = operand.place {
                        *column = renamed;
                    }
                }
                for Instruction { to, args, .. } in code {
                    args.iter_mut().chain([to]).for_each(&mut visit);
                }
            }
        }
    }
}
