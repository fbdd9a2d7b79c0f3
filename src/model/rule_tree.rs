//! Walks, copies and compares the trees of rules without recursion, for which a long sum is too deep.

use std::slice;

use smallvec::SmallVec;

use super::{Condition, Expr};

/// Pairs of nodes that are still to be visited.
type Pending<A, B> = SmallVec<[(A, B); 8]>;

/// An [`Expr`] or a [`Condition`].
trait Node {
    fn operands(&self) -> (&[Condition], &[Expr]);
    fn operands_mut(&mut self) -> (&mut [Condition], &mut [Expr]);
    /// The node with a leaf in place of each operand.
    fn shallow_copy(&self) -> Self;
    /// Whether the two are equal but for what their operands are.
    fn is_like(&self, other: &Self) -> bool;
}

const VALUE: Expr = Expr::Time;
const TRUTH: Condition = Condition::Constant(None);

fn leaves(operands: &[Expr]) -> Vec<Expr> {
    operands.iter().map(|_| VALUE).collect()
}

/// The operands of an expression, by shared or by mutable reference.
macro_rules! expr_operands {
    ($node:expr, $one:path, $($mut:tt)?) => {
        match $node {
            Expr::Number(_) | Expr::Neighbor(..) | Expr::Stranger(_) | Expr::Variable(_)
            | Expr::Time | Expr::Series(_) | Expr::Input(_) | Expr::Cell(_) | Expr::Unassigned(_) | Expr::Local(_)
            | Expr::EachNeighbor(_) | Expr::Distance => (&$($mut)? [], &$($mut)? []),
            Expr::Coordinate(value) | Expr::Count(value, _) | Expr::Send(_, value)
            | Expr::Negate(value) | Expr::Reduce(_, value)
            | Expr::Offset(value) => (&$($mut)? [], $one(value)),
            Expr::Arithmetic(_, sides) | Expr::Item(sides) => (&$($mut)? [], &$($mut)? sides[..]),
            Expr::Call(_, list) | Expr::Draw(_, _, list) | Expr::Tuple(list)
            | Expr::Let(_, list) => (&$($mut)? [], list),
            Expr::Truth(test) => ($one(test), &$($mut)? []),
            Expr::If(test, arms) => ($one(test), &$($mut)? arms[..]),
            Expr::IfUndefined(test, arms) => ($one(test), &$($mut)? arms[..]),
        }
    };
}

/// Likewise, of a condition.
macro_rules! condition_operands {
    ($node:expr, $one:path, $($mut:tt)?) => {
        match $node {
            Condition::Constant(_) => (&$($mut)? [], &$($mut)? []),
            Condition::Compare(_, sides) => (&$($mut)? [], &$($mut)? sides[..]),
            Condition::Test(_, value) | Condition::Holds(value) => (&$($mut)? [], $one(value)),
            Condition::Not(inner) => ($one(inner), &$($mut)? []),
            Condition::Logic(_, sides) => (&$($mut)? sides[..], &$($mut)? []),
        }
    };
}

impl Node for Expr {
    fn operands(&self) -> (&[Condition], &[Expr]) {
        expr_operands!(self, slice::from_ref,)
    }

    fn operands_mut(&mut self) -> (&mut [Condition], &mut [Expr]) {
        expr_operands!(self, slice::from_mut, mut)
    }

    fn shallow_copy(&self) -> Expr {
        match *self {
            Expr::Number(number) => Expr::Number(number),
            Expr::Neighbor(neighbor, port) => Expr::Neighbor(neighbor, port),
            Expr::Stranger(ref offset) => Expr::Stranger(offset.clone()),
            Expr::Variable(variable) => Expr::Variable(variable),
            Expr::Time => Expr::Time,
            Expr::Series(series) => Expr::Series(series),
            Expr::Coordinate(_) => Expr::Coordinate(VALUE.into()),
            Expr::Count(_, port) => Expr::Count(VALUE.into(), port),
            Expr::Input(port) => Expr::Input(port),
            Expr::Send(port, _) => Expr::Send(port, VALUE.into()),
            Expr::Negate(_) => Expr::Negate(VALUE.into()),
            Expr::Arithmetic(how, _) => Expr::Arithmetic(how, [VALUE; 2].into()),
            Expr::Call(function, ref list) => Expr::Call(function, leaves(list)),
            Expr::Draw(draw, site, ref list) => Expr::Draw(draw, site, leaves(list)),
            Expr::If(..) => Expr::If(TRUTH.into(), [VALUE; 2].into()),
            Expr::IfUndefined(..) => Expr::IfUndefined(TRUTH.into(), [VALUE; 3].into()),
            Expr::Tuple(ref list) => Expr::Tuple(leaves(list)),
            Expr::Item(_) => Expr::Item([VALUE; 2].into()),
            Expr::Cell(port) => Expr::Cell(port),
            Expr::Unassigned(variable) => Expr::Unassigned(variable),
            Expr::Truth(_) => Expr::Truth(TRUTH.into()),
            Expr::Let(ref ids, ref list) => Expr::Let(ids.clone(), leaves(list)),
            Expr::Local(id) => Expr::Local(id),
            Expr::Reduce(how, _) => Expr::Reduce(how, VALUE.into()),
            Expr::EachNeighbor(port) => Expr::EachNeighbor(port),
            Expr::Offset(_) => Expr::Offset(VALUE.into()),
            Expr::Distance => Expr::Distance,
        }
    }

    fn is_like(&self, other: &Expr) -> bool {
        match *self {
            Expr::Number(a) => matches!(*other, Expr::Number(b) if a.to_bits() == b.to_bits()),
            Expr::Neighbor(a, p) => matches!(*other, Expr::Neighbor(b, q) if (a, p) == (b, q)),
            Expr::Stranger(ref a) => matches!(other, Expr::Stranger(b) if a == b),
            Expr::Variable(a) => matches!(*other, Expr::Variable(b) if a == b),
            Expr::Count(_, a) => matches!(*other, Expr::Count(_, b) if a == b),
            Expr::Series(a) => matches!(*other, Expr::Series(b) if a == b),
            Expr::Input(a) => matches!(*other, Expr::Input(b) if a == b),
            Expr::Send(a, _) => matches!(*other, Expr::Send(b, _) if a == b),
            Expr::Arithmetic(a, _) => matches!(*other, Expr::Arithmetic(b, _) if a == b),
            Expr::Call(a, _) => matches!(*other, Expr::Call(b, _) if a == b),
            Expr::Draw(a, s, _) => matches!(*other, Expr::Draw(b, t, _) if (a, s) == (b, t)),
            Expr::Cell(a) => matches!(*other, Expr::Cell(b) if a == b),
            Expr::Unassigned(a) => matches!(*other, Expr::Unassigned(b) if a == b),
            Expr::Let(ref a, _) => matches!(other, Expr::Let(b, _) if a == b),
            Expr::Local(a) => matches!(*other, Expr::Local(b) if a == b),
            Expr::Reduce(a, _) => matches!(*other, Expr::Reduce(b, _) if a == b),
            Expr::EachNeighbor(a) => matches!(*other, Expr::EachNeighbor(b) if a == b),
            Expr::Time
            | Expr::Truth(_)
            | Expr::Offset(_)
            | Expr::Distance
            | Expr::Coordinate(_)
            | Expr::Negate(_)
            | Expr::If(..)
            | Expr::IfUndefined(..)
            | Expr::Tuple(_)
            | Expr::Item(_) => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl Node for Condition {
    fn operands(&self) -> (&[Condition], &[Expr]) {
        condition_operands!(self, slice::from_ref,)
    }

    fn operands_mut(&mut self) -> (&mut [Condition], &mut [Expr]) {
        condition_operands!(self, slice::from_mut, mut)
    }

    fn shallow_copy(&self) -> Condition {
        match *self {
            Condition::Constant(truth) => Condition::Constant(truth),
            Condition::Compare(how, _) => Condition::Compare(how, [VALUE; 2].into()),
            Condition::Test(property, _) => Condition::Test(property, VALUE.into()),
            Condition::Not(_) => Condition::Not(TRUTH.into()),
            Condition::Logic(how, _) => Condition::Logic(how, [TRUTH; 2].into()),
            Condition::Holds(_) => Condition::Holds(VALUE.into()),
        }
    }

    fn is_like(&self, other: &Condition) -> bool {
        match *self {
            Condition::Constant(a) => matches!(*other, Condition::Constant(b) if a == b),
            Condition::Compare(a, _) => matches!(*other, Condition::Compare(b, _) if a == b),
            Condition::Test(a, _) => matches!(*other, Condition::Test(b, _) if a == b),
            Condition::Not(_) => matches!(other, Condition::Not(_)),
            Condition::Holds(_) => matches!(other, Condition::Holds(_)),
            Condition::Logic(a, _) => matches!(*other, Condition::Logic(b, _) if a == b),
        }
    }
}

impl Expr {
    /// Itself and every expression within it, those in conditions too.
    pub fn nodes(&self) -> impl Iterator<Item = &Expr> {
        nodes(&[], slice::from_ref(self)).flatten()
    }

    /// How many expressions and conditions it is made of.
    pub fn size(&self) -> usize {
        nodes(&[], slice::from_ref(self)).count()
    }
}

impl Condition {
    /// Every expression within it.
    pub fn nodes(&self) -> impl Iterator<Item = &Expr> {
        nodes(slice::from_ref(self), &[]).flatten()
    }
}

/// With `None` for each condition.
fn nodes<'a>(
    conditions: &'a [Condition],
    values: &'a [Expr],
) -> impl Iterator<Item = Option<&'a Expr>> {
    let mut conditions = SmallVec::<[_; 8]>::from_iter(conditions);
    let mut values = SmallVec::<[_; 8]>::from_iter(values);
    std::iter::from_fn(move || {
        let value = values.pop();
        let operands =
            value.map(Node::operands).or_else(|| conditions.pop().map(Node::operands))?;
        conditions.extend(operands.0);
        values.extend(operands.1);
        Some(value)
    })
}

#[derive(Default)]
struct Copier<'a> {
    conditions: Pending<&'a Condition, &'a mut Condition>,
    values: Pending<&'a Expr, &'a mut Expr>,
}

impl<'a> Copier<'a> {
    fn copy<N: Node>(mut self, from: &'a N, to: &'a mut N) {
        self.visit(from, to);
        loop {
            if let Some((from, to)) = self.values.pop() {
                self.visit(from, to);
            } else if let Some((from, to)) = self.conditions.pop() {
                self.visit(from, to);
            } else {
                return;
            }
        }
    }

    fn visit<N: Node>(&mut self, from: &'a N, to: &'a mut N) {
        *to = from.shallow_copy();
        let (from, to) = (from.operands(), to.operands_mut());
        self.conditions.extend(from.0.iter().zip(to.0));
        self.values.extend(from.1.iter().zip(to.1));
    }
}

#[derive(Default)]
struct Comparer<'a> {
    conditions: Pending<&'a Condition, &'a Condition>,
    values: Pending<&'a Expr, &'a Expr>,
}

impl<'a> Comparer<'a> {
    fn are_equal<N: Node>(mut self, a: &'a N, b: &'a N) -> bool {
        let mut is_equal = self.visit(a, b);
        while is_equal {
            if let Some((a, b)) = self.values.pop() {
                is_equal = self.visit(a, b);
            } else if let Some((a, b)) = self.conditions.pop() {
                is_equal = self.visit(a, b);
            } else {
                break;
            }
        }
        is_equal
    }

    fn visit<N: Node>(&mut self, a: &'a N, b: &'a N) -> bool {
        let (of_a, of_b) = (a.operands(), b.operands());
        self.conditions.extend(of_a.0.iter().zip(of_b.0));
        self.values.extend(of_a.1.iter().zip(of_b.1));
        a.is_like(b) && of_a.1.len() == of_b.1.len()
    }
}

impl Clone for Expr {
    fn clone(&self) -> Expr {
        let mut copy = VALUE;
        Copier::default().copy(self, &mut copy);
        copy
    }
}

impl Clone for Condition {
    fn clone(&self) -> Condition {
        let mut copy = TRUTH;
        Copier::default().copy(self, &mut copy);
        copy
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        Comparer::default().are_equal(self, other)
    }
}

impl PartialEq for Condition {
    fn eq(&self, other: &Condition) -> bool {
        Comparer::default().are_equal(self, other)
    }
}
