//! Rules as trees, with every name resolved.

use std::sync::Arc;

use kernels::function::Function;
use kernels::random::Distribution;

use super::{
    DrawSite, LinkPortId, LocalId, NeighborId, PortId, Position, SeriesId, VariableId, WarningId,
};

/// One rule. When it fires, its delay is computed, then its assignments, then its results.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// The `warn` entries of the section that it is the first rule of. They come before its condition.
    pub checks: Vec<Check>,
    /// When it fires.
    pub condition: Condition,
    /// In milliseconds.
    pub delay: Expr,
    /// From left to right; each sees those before it.
    pub assignments: Vec<(VariableId, Expr)>,
    /// From left to right. Of two values for one port the last counts. An expression with no
    /// port is there for its `send`.
    pub results: Vec<(Option<PortId>, Expr)>,
    /// Where it was written.
    pub origin: Origin,
}

/// The condition of a `warn`. It neither draws nor sends, and where it would fault it is not true.
#[derive(Clone, Debug, PartialEq)]
pub struct Check {
    /// When the user is told.
    pub condition: Condition,
    /// What they are told.
    pub warning: WarningId,
}

/// The text of a `warn`.
#[derive(Clone, Debug)]
pub struct Warning {
    /// As it was written.
    pub text: String,
    /// Where it was written.
    pub origin: Origin,
}

/// A line of a model's files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The file, as messages name it.
    pub file: Arc<str>,
    /// Counted from 1.
    pub line: u32,
}

/// Something with a value. Every operand is evaluated, from left to right, both arms of an
/// `if` included. A tuple where a number is needed is a fault.
#[derive(Debug)]
pub enum Expr {
    /// NaN is `?`.
    Number(f64),
    /// What a neighbour shows on a port.
    Neighbor(NeighborId, PortId),
    /// An offset that is not in `neighbors`: a fault when it is evaluated.
    Stranger(Position),
    /// `$name`.
    Variable(VariableId),
    /// `time`, in milliseconds.
    Time,
    /// `storm.rain`: what a series holds now, at the cell.
    Series(SeriesId),
    /// `cellpos(axis)`: the axis is cut to a whole number, and one that the space lacks gives `?`.
    Coordinate(Box<Expr>),
    /// How many neighbours show the value on the port: `statecount`, `truecount` and the like.
    Count(Box<Expr>, PortId),
    /// `portValue(port)`; `None` is `thisPort`, which is `?` outside port rules.
    Input(Option<LinkPortId>),
    /// `send(port, value)`, which is 0.
    Send(LinkPortId, Box<Expr>),
    /// Unary minus.
    Negate(Box<Expr>),
    /// `+ - * /`.
    Arithmetic(Arithmetic, Box<[Expr; 2]>),
    /// A deterministic function.
    Call(Function, Vec<Expr>),
    /// A random function.
    Draw(Distribution, DrawSite, Vec<Expr>),
    /// `if(c,a,b)`.
    If(Box<Condition>, Box<[Expr; 2]>),
    /// `ifu(c,a,b,u)`.
    IfUndefined(Box<Condition>, Box<[Expr; 3]>),
    /// `[a,b,…]`, with at least one item.
    Tuple(Vec<Expr>),
    /// `tuple!index`: the index is cut to a whole number. See [`Value::item`](super::Value::item).
    Item(Box<[Expr; 2]>),
    /// `cell~port`, where `neighbors` lacks the cell itself.
    Cell(PortId),
    /// `$name` in a `let`: the variable before the rule's assignments.
    Unassigned(VariableId),
    /// 1, 0 or `?`, for a condition that is true, false or undefined.
    Truth(Box<Condition>),
    /// The value of each of these locals, which ascend, and last the expression that needs them.
    Let(Box<[LocalId]>, Vec<Expr>),
    /// A value of an enclosing [`Expr::Let`].
    Local(LocalId),
    /// The operand for each neighbour in turn, reduced to a number. It holds no other reduction.
    /// A draw in it adds the neighbour's place to its site.
    Reduce(Reduction, Box<Expr>),
    /// `neighbor~port`, in a reduction.
    EachNeighbor(PortId),
    /// `offset(axis)`, in a reduction. The axis is read as that of [`Expr::Coordinate`] is.
    Offset(Box<Expr>),
    /// `distance`, in a reduction.
    Distance,
}

/// How many numbers become one. Each passes over `?`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Reduction {
    /// Their sum, which is 0 of none.
    Sum,
    /// Their sum over their number, which is `?` of none.
    Mean,
    /// The least, which is `?` of none.
    Least,
    /// The greatest, which is `?` of none.
    Greatest,
    /// How many are 1. Its operand is an [`Expr::Truth`].
    Count,
}

/// Something that is true, false or undefined.
#[derive(Debug)]
pub enum Condition {
    /// `t`, `f`, or `?` for `None`.
    Constant(Option<bool>),
    /// Two values compared. Tuples are equal when their lengths and items are.
    Compare(Comparison, Box<[Expr; 2]>),
    /// A property of a value.
    Test(Property, Box<Expr>),
    /// `not`.
    Not(Box<Condition>),
    /// Two conditions joined.
    Logic(Connective, Box<[Condition; 2]>),
    /// The condition that an [`Expr::Truth`] has made into this value.
    Holds(Box<Expr>),
}

/// `+ - * /`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

/// `= != < > <= >=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
}

/// `even odd isInt isPrime isUndefined`: true or false, never undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Property {
    Even,
    Odd,
    Integer,
    Prime,
    Undefined,
}

/// `and or xor imp eqv`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Connective {
    And,
    Or,
    Xor,
    Implies,
    Equivalent,
}
