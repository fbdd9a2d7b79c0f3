//! Sums that stay on smalls, such as `if(a, 1, 0) + if(b, 1, 0)` or a state's `(0,0) + 1`.

use super::{Binary, Graph, Node, Num};
use crate::small::{self, Kind};

/// The least and the greatest value of a small that is never `?`.
pub(super) type Bounds = (i8, i8);

impl Graph {
    fn bounds(&self, number: Num) -> Option<Bounds> {
        self.bounds.get(&number.0).copied()
    }

    fn bounds_of_sum(&self, a: Num, b: Num) -> Option<Bounds> {
        let (a, b) = (self.bounds(a)?, self.bounds(b)?);
        Some((
            a.0.checked_add(b.0).filter(|&least| least != small::UNDEFINED)?,
            a.1.checked_add(b.1)?,
        ))
    }

    pub(super) fn note_bounds(&mut self, number: Num) {
        let bounds = match *self.node(number.0) {
            Node::Constant(bits) => small::narrow(f64::from_bits(bits))
                .filter(|&small| small != small::UNDEFINED)
                .map(|small| (small, small)),
            Node::Select(_, set, clear, Kind::Small) => {
                self.bounds(set).zip(self.bounds(clear)).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1)))
            }
            Node::Count(_, ref smalls) => Some((0, smalls.len() as i8)),
            Node::Tally(ref masks) => Some((0, masks.len() as i8)),
            Node::SmallSum(a, b) => self.bounds_of_sum(a, b),
            _ => None,
        };
        self.bounds.extend(bounds.map(|bounds| (number.0, bounds)));
    }

    /// `a + b`, if neither is constant and the sum is sure to be a small.
    pub(super) fn small_sum(&mut self, a: Num, b: Num) -> Option<Num> {
        self.bounds_of_sum(a, b)?;
        let varies = |number| self.as_constant(number).is_none();
        (varies(a) && varies(b)).then(|| self.number(Node::SmallSum(a.min(b), a.max(b))))
    }

    /// A real as a small, wherever it is one.
    pub(super) fn narrow(&mut self, real: Num) -> Num {
        if let Node::Binary(Binary::Add, term, constant) = *self.node(real.0)
            && let Node::Widen(small) = *self.node(term.0)
            && self.bounds(constant).is_some()
        {
            let (undefined, sum) =
                (self.undefined(small), self.number(Node::SmallSum(small, constant)));
            return self.select(undefined, small, sum);
        }
        self.number(Node::Narrow(real))
    }
}
