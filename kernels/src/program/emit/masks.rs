//! Lines for masks. A test takes the lanes that are left so far, which AVX-512 does for nothing.

use super::{Emitter, TALL};
use crate::graph::{Interval, Mask, Node, NodeId, Test, Width};
use crate::program::form::{Op, Operand, Relation, Routine, Type};

impl Emitter<'_> {
    /// The mask that another is the complement of, if it is known to be one.
    pub(super) fn complement(&self, mask: Operand) -> Option<Operand> {
        self.complements.get(&mask).copied()
    }

    pub fn and(&mut self, a: Operand, b: Operand) -> Operand {
        match (a, b, self.complement(a), self.complement(b)) {
            (Operand::TRUE, only, ..) | (only, Operand::TRUE, ..) => only,
            (Operand::FALSE, ..) | (_, Operand::FALSE, ..) => Operand::FALSE,
            (kept, _, _, Some(lacking)) | (_, kept, Some(lacking), _) => {
                self.and_not(kept, lacking)
            }
            _ => self.op(Op::And, Type::Mask, &[a, b]),
        }
    }

    /// A complement costs nothing if its users can take the mask that it is of.
    pub fn and_not(&mut self, a: Operand, b: Operand) -> Operand {
        match (a, b, self.complement(a), self.complement(b)) {
            (Operand::FALSE, ..) | (_, Operand::TRUE, ..) => Operand::FALSE,
            (_, Operand::FALSE, ..) => a,
            (_, _, _, Some(b)) => self.and(a, b),
            (_, _, Some(a), None) => {
                let either = self.or(a, b);
                self.and_not(Operand::TRUE, either)
            }
            (_, _, None, None) => {
                let result = self.op(Op::AndNot, Type::Mask, &[a, b]);
                self.complements.extend((a == Operand::TRUE).then_some((result, b)));
                result
            }
        }
    }

    pub fn or(&mut self, a: Operand, b: Operand) -> Operand {
        match (a, b) {
            (Operand::FALSE, only) | (only, Operand::FALSE) => only,
            _ => self.op(Op::Or, Type::Mask, &[a, b]),
        }
    }

    /// Whether a node's result is kept for its other uses. A simple test is made again instead.
    pub fn is_kept(&self, id: NodeId) -> bool {
        let is_shared = self.uses[id.0 as usize] > 1;
        match *self.graph.node(id) {
            Node::Test(Test::Member(byte, set)) => {
                is_shared && set.gaps(self.graph.possible(byte)).len() > 1
            }
            Node::Test(_) => is_shared || self.graph.facts(id).height >= TALL,
            _ => true,
        }
    }

    /// The lanes of `within` where the mask is true.
    pub(super) fn restrict(&mut self, mask: Mask, within: Operand) -> Operand {
        match self.graph.node(mask.node) {
            Node::Test(test) if !self.is_ready(mask.node) && !self.is_kept(mask.node) => {
                self.test(test, !mask.negated, within)
            }
            _ => {
                let holds = self.value(mask.node);
                self.keep(within, holds, !mask.negated)
            }
        }
    }

    fn keep(&mut self, within: Operand, holds: Operand, wanted: bool) -> Operand {
        if wanted { self.and(within, holds) } else { self.and_not(within, holds) }
    }

    /// Tests of bytes come first, and then those of doubles, so that each kind stays in one loop.
    pub(super) fn all(&mut self, terms: &[Mask], within: Operand) -> Operand {
        let mut terms = terms.to_vec();
        terms.sort_by_key(|term| {
            // A complement needs lanes to be taken from.
            let is_complement = term.negated;
            (self.is_partial(term.node), self.graph.facts(term.node).compares_reals, is_complement)
        });
        terms.into_iter().fold(within, |within, term| self.restrict(term, within))
    }

    /// The lanes of `within` where the test is as wanted.
    pub(super) fn test(&mut self, test: &Test, wanted: bool, within: Operand) -> Operand {
        match *test {
            Test::Member(byte, set) => {
                let (value, possible) = (self.value(byte.0), self.graph.possible(byte));
                self.member(value, if wanted { set } else { possible - set }, possible, within)
            }
            Test::ByteEqual(a, b) => {
                let [a, b] = self.values([a.0, b.0]);
                self.op(Op::IntegerEqual(Width::Byte, wanted), Type::Mask, &[within, a, b])
            }
            Test::Less(a, b) => self.compare(Relation::Less, wanted, within, [a.0, b.0]),
            Test::AtMost(a, b) => self.compare(Relation::AtMost, wanted, within, [a.0, b.0]),
            Test::Within(a, interval) => {
                let a = self.value(a.0);
                self.within(a, interval, wanted, within)
            }
            Test::When(interval) => {
                let holds = self.call(Routine::When(interval), Type::Mask, Operand::LIVE, &[]);
                self.keep(within, holds, wanted)
            }
            Test::All(_) | Test::ByteLess(..) | Test::WordWithin(..) if !wanted => {
                let holds = self.test(test, true, Operand::TRUE);
                self.and_not(within, holds)
            }
            Test::All(ref terms) => self.all(terms, within),
            Test::ByteLess(a, b) => {
                let [a, b] = self.values([a.0, b.0]);
                self.op(Op::IntegerLess(Width::Byte), Type::Mask, &[within, a, b])
            }
            Test::WordWithin(word, low, high) => {
                let (word, mut within) = (self.value(word), within);
                let bound = |value: i16| Operand::integer(Width::Word, value.into());
                let above = low.checked_sub(1).map(|below| [bound(below), word]);
                for [a, b] in
                    above.into_iter().chain(high.checked_add(1).map(|end| [word, bound(end)]))
                {
                    within = self.op(Op::IntegerLess(Width::Word), Type::Mask, &[within, a, b]);
                }
                within
            }
        }
    }

    fn compare(
        &mut self,
        relation: Relation,
        wanted: bool,
        within: Operand,
        sides: [NodeId; 2],
    ) -> Operand {
        let [a, b] = self.values(sides);
        self.op(Op::Compare(relation, wanted), Type::Mask, &[within, a, b])
    }

    fn within(&mut self, a: Operand, interval: Interval, wanted: bool, within: Operand) -> Operand {
        let [low, high] = [interval.low(), interval.high()].map(Operand::real);
        let (relation, left, right) = match (interval.low(), interval.high()) {
            (f64::NEG_INFINITY, f64::INFINITY) => (Relation::Equal, a, a),
            (f64::NEG_INFINITY, _) => (Relation::AtMost, a, high),
            (_, f64::INFINITY) => (Relation::AtMost, low, a),
            _ if low == high => (Relation::Equal, a, low),
            _ => {
                let (at_most, start) = (
                    Op::Compare(Relation::AtMost, true),
                    if wanted { within } else { Operand::TRUE },
                );
                let above = self.op(at_most.clone(), Type::Mask, &[start, low, a]);
                let holds = self.op(at_most, Type::Mask, &[above, a, high]);
                return if wanted { holds } else { self.and_not(within, holds) };
            }
        };
        self.op(Op::Compare(relation, wanted), Type::Mask, &[within, left, right])
    }
}
