//! The nodes of an expression graph.

use super::{Interval, SmallSet};
use crate::function::Function;
use crate::random::Distribution;
use crate::small::Kind;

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

/// Operands are reals unless a variant says otherwise.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of a double. It serves as a real, and as a small if it is one.
    Constant(u64),
    Input(InputId, Kind),
    Output(OutputId, Kind),
    Time,
    /// A small as a real.
    Widen(Num),
    /// A real as a small.
    Narrow(Num),
    Unary(Unary, Num),
    Binary(Binary, Num, Num),
    /// A division by the bits of a constant that is a [`Divisor`](crate::divisor::Divisor).
    Quotient(Num, u64),
    /// The sum of two smalls, which wraps around.
    SmallSum(Num, Num),
    /// The remainder of a division by a whole constant.
    Remainder(Num, u32),
    /// Both arms are of the kind.
    Select(Mask, Num, Num, Kind),
    Call(Function, Vec<Num>),
    /// The site, the cells' indices and the arguments.
    Draw(Distribution, u32, Num, Vec<Num>),
    /// How many of the smalls are the given one.
    Count(i8, Vec<Num>),
    /// How many of the masks are true.
    Tally(Vec<Mask>),

    /// Sorted, and without repeats.
    All(Vec<Mask>),
    /// Whether a small is in the set.
    Member(Num, SmallSet),
    /// Both sides are of the kind, and no constant real. A small `?` is less than the other smalls.
    Less(Num, Num, Kind),
    /// Likewise.
    Equal(Num, Num, Kind),
    Within(Num, Interval),
    /// Whether the time is in the interval.
    When(Interval),
    IsSmall(Num),
}

impl Node {
    /// The [cost](Node::cost) of a function with no vector form.
    pub const LANE_BY_LANE: usize = 3000;

    pub fn operands(&self) -> Vec<NodeId> {
        match self {
            Node::Constant(_) | Node::Input(..) | Node::Output(..) | Node::Time | Node::When(_) => {
                Vec::new()
            }
            Node::Widen(a)
            | Node::Narrow(a)
            | Node::Unary(_, a)
            | Node::Quotient(a, _)
            | Node::Remainder(a, _)
            | Node::Member(a, _)
            | Node::Within(a, _)
            | Node::IsSmall(a) => vec![a.0],
            Node::Binary(_, a, b)
            | Node::SmallSum(a, b)
            | Node::Less(a, b, _)
            | Node::Equal(a, b, _) => vec![a.0, b.0],
            Node::Select(mask, a, b, _) => vec![mask.node, a.0, b.0],
            Node::Call(_, numbers) | Node::Count(_, numbers) => {
                numbers.iter().map(|number| number.0).collect()
            }
            Node::Draw(_, _, cells, numbers) => {
                numbers.iter().chain([cells]).map(|number| number.0).collect()
            }
            Node::Tally(masks) | Node::All(masks) => masks.iter().map(|mask| mask.node).collect(),
        }
    }

    /// Roughly the processor cycles that it takes for a block, without its operands.
    pub fn cost(&self) -> usize {
        match self {
            Node::Constant(_) | Node::Input(..) | Node::Output(..) | Node::Time => 0,
            Node::Member(..) | Node::SmallSum(..) | Node::When(_) => 2,
            Node::Less(.., Kind::Small)
            | Node::Equal(.., Kind::Small)
            | Node::Select(.., Kind::Small) => 6,
            Node::Count(_, smalls) => 4 + 2 * smalls.len(),
            Node::Tally(masks) | Node::All(masks) => 4 + 2 * masks.len(),
            Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Div, ..) => 90,
            Node::Quotient(..) => 32,
            Node::Remainder(..) => 56,
            Node::Unary(..) | Node::Binary(..) | Node::Select(..) => 16,
            Node::Widen(_) | Node::Narrow(_) | Node::Less(..) | Node::Equal(..) => 32,
            Node::Within(..) => 24,
            Node::IsSmall(_) => 64,
            Node::Draw(Distribution::Random, ..) => 500,
            Node::Call(..) | Node::Draw(..) => Node::LANE_BY_LANE,
        }
    }
}
