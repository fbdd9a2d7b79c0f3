//! The nodes of an expression graph.

use std::rc::Rc;

use super::{ByteSet, Interval, TableId};
use crate::function::Function;
use crate::random::Distribution;
use crate::small::{Codebook, Kind};

/// One of a program's inputs: a column with a value for each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InputId(pub u32);

/// One of a program's outputs: a column with a value for each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OutputId(pub u32);

/// One of a program's flags: a bit for each lane, clear until it is raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FlagId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(pub u32);

/// A number or `?` in each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Num(pub(crate) NodeId);

/// A byte in each lane. It has no meaning but through a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Byte(pub NodeId);

/// A number as a function of one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Coded {
    pub source: Byte,
    pub table: TableId,
}

/// The size of an integer lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Width {
    Byte,
    /// 16 bits.
    Word,
}

/// A place in the rules that draws, and the input whose bits are each cell's index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Site {
    pub number: u32,
    pub cells: Num,
}

/// True or false in each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mask {
    pub(crate) node: NodeId,
    pub(crate) negated: bool,
}

impl Mask {
    /// True in every lane.
    pub const TRUE: Mask = Mask { node: NodeId(0), negated: false };
    /// False in every lane.
    pub const FALSE: Mask = Mask { node: NodeId(0), negated: true };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Abs,
    Sqrt,
    Floor,
    Ceil,
    Round,
    Trunc,
}

impl Unary {
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Unary::Abs => a.abs(),
            Unary::Sqrt => a.sqrt(),
            Unary::Floor => a.floor(),
            Unary::Ceil => a.ceil(),
            Unary::Round => a.round_ties_even(),
            Unary::Trunc => a.trunc(),
        }
    }
}

/// Each gives NaN for a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
}

impl Binary {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Binary::Add => a + b,
            Binary::Sub => a - b,
            Binary::Mul => a * b,
            Binary::Div => a / b,
            Binary::Min => Function::Min.apply(&[a, b]),
            Binary::Max => Function::Max.apply(&[a, b]),
        }
    }
}

/// Operands are doubles unless their type says otherwise.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// A column of doubles or of bytes.
    Input(InputId, Kind),
    Output(OutputId, Kind),

    // Doubles.
    /// The bits of a double.
    Constant(u64),
    Time,
    Decode(Coded),
    /// A [`Node::Total`] of words, with its sign.
    Signed(NodeId),
    Unary(Unary, Num),
    Binary(Binary, Num, Num),
    /// A division by the bits of a constant that is a [`Divisor`](crate::divisor::Divisor).
    Quotient(Num, u64),
    /// The remainder of a division by a whole constant.
    Remainder(Num, u32),
    Select(Mask, Num, Num),
    Call(Function, Vec<Num>),
    Draw(Distribution, Site, Vec<Num>),

    // Integers.
    Code(i8),
    /// The table holds bytes. Where it has NaN, any byte will do.
    Lookup(Coded),
    Choose(Mask, Byte, Byte),
    /// The small for a double, or any byte if there is none.
    Narrow(Num),
    /// The code of a double, or that of `?` if there is none.
    Search(Num, Codebook),
    /// The sum of the terms in steps of so many grains. It wraps around, and is any where a term is `?`.
    Total(Width, i64, Rc<[Coded]>),
    /// How many of the ascending limits, as bits of doubles, a draw from 0 to 1 reaches.
    Rank(Site, Rc<[u64]>),
    /// 1 where a draw from 0 to 1 reaches the limit, else 0.
    Reaches(Site, Coded),

    Test(Test),
}

/// The nodes that are masks.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    /// Sorted, and without repeats.
    All(Vec<Mask>),
    /// The set has only bytes that can occur.
    Member(Byte, ByteSet),
    /// With their signs.
    ByteLess(Byte, Byte),
    ByteEqual(Byte, Byte),
    /// Whether a [`Node::Total`] of words lies from one bound to the other.
    WordWithin(NodeId, i16, i16),
    /// Each is false of `?`.
    Less(Num, Num),
    AtMost(Num, Num),
    Within(Num, Interval),
    /// Whether the time is in the interval.
    When(Interval),
}

impl Node {
    pub fn operands(&self) -> Vec<NodeId> {
        match self {
            Node::Input(..) | Node::Output(..) | Node::Constant(_) | Node::Time | Node::Code(_) => {
                Vec::new()
            }
            Node::Decode(coded) | Node::Lookup(coded) => vec![coded.source.0],
            Node::Signed(word) => vec![*word],
            Node::Unary(_, a)
            | Node::Quotient(a, _)
            | Node::Remainder(a, _)
            | Node::Narrow(a)
            | Node::Search(a, _) => vec![a.0],
            Node::Binary(_, a, b) => vec![a.0, b.0],
            Node::Select(mask, a, b) => vec![mask.node, a.0, b.0],
            Node::Choose(mask, a, b) => vec![mask.node, a.0, b.0],
            Node::Call(_, numbers) => numbers.iter().map(|number| number.0).collect(),
            Node::Draw(_, site, numbers) => {
                numbers.iter().chain([&site.cells]).map(|number| number.0).collect()
            }
            Node::Total(_, _, terms) => terms.iter().map(|term| term.source.0).collect(),
            Node::Rank(site, _) => vec![site.cells.0],
            Node::Reaches(site, limit) => vec![site.cells.0, limit.source.0],
            Node::Test(Test::All(masks)) => masks.iter().map(|mask| mask.node).collect(),
            Node::Test(Test::Member(a, _)) => vec![a.0],
            Node::Test(Test::ByteLess(a, b) | Test::ByteEqual(a, b)) => vec![a.0, b.0],
            Node::Test(Test::WordWithin(word, ..)) => vec![*word],
            Node::Test(Test::Less(a, b) | Test::AtMost(a, b)) => vec![a.0, b.0],
            Node::Test(Test::Within(a, _)) => vec![a.0],
            Node::Test(Test::When(_)) => Vec::new(),
        }
    }

    /// Whether it is so dear that it is computed only in the lanes that need it.
    pub fn is_by_lane(&self) -> bool {
        use Node::*;
        matches!(self, Call(..) | Draw(..) | Search(..) | Rank(..) | Reaches(..))
    }

    /// Roughly the vector instructions that it takes for a block, without its operands.
    pub fn cost(&self) -> usize {
        match self {
            Node::Input(..) | Node::Output(..) | Node::Constant(_) | Node::Time | Node::Code(_) => {
                0
            }
            Node::Choose(..) | Node::Test(Test::ByteLess(..) | Test::ByteEqual(..)) => 1,
            Node::Test(Test::All(_) | Test::When(_)) => 1,
            Node::Lookup(_) | Node::Test(Test::Member(..)) => 2,
            Node::Total(_, _, terms) => 2 * terms.len(),
            Node::Test(Test::WordWithin(..)) => 8,
            Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Div, ..) => 160,
            Node::Unary(..) | Node::Binary(..) | Node::Select(..) => 8,
            Node::Test(Test::Less(..) | Test::AtMost(..) | Test::Within(..)) => 12,
            Node::Quotient(..) | Node::Signed(_) => 16,
            Node::Decode(_) | Node::Narrow(_) => 32,
            Node::Remainder(..) => 64,
            Node::Rank(..) | Node::Reaches(..) | Node::Search(..) => 600,
            Node::Draw(Distribution::Random, ..) => 600,
            Node::Call(..) | Node::Draw(..) => 9000,
        }
    }
}
