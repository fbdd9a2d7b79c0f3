//! Building masks from masks, and three-valued logic as pairs of masks.

use super::{ByteSet, Graph, Interval, Mask, Node, Num, Test};
use crate::StandardFloats;

/// A longer conjunction stays one term of those that it is in, so that a chain takes linear time.
const MOST_MERGED: usize = 32;

/// A value of Kleene's logic in each lane. Where neither mask is true, it is undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Truth {
    /// Where it is true.
    pub yes: Mask,
    /// Where it is false.
    pub no: Mask,
}

impl std::ops::Not for Truth {
    type Output = Truth;

    fn not(self) -> Truth {
        Truth { yes: self.no, no: self.yes }
    }
}

impl Graph {
    /// Where the mask is false.
    pub fn not(&mut self, mask: Mask) -> Mask {
        match *self.node(mask.node) {
            Node::Test(Test::Member(byte, set)) => self.member(byte, ByteSet::ALL - set),
            _ => Mask { negated: !mask.negated, ..mask },
        }
    }

    /// Where every mask is true.
    pub fn all(&mut self, masks: &[Mask]) -> Mask {
        let merged = |&mask: &Mask| match self.conjuncts(mask) {
            terms if terms.len() <= MOST_MERGED => terms,
            _ => vec![mask],
        };
        let mut terms = self.merge_tests(masks.iter().flat_map(merged).collect());
        terms.retain(|&term| term != Mask::TRUE);
        terms.sort_unstable();
        terms.dedup();
        if terms.contains(&Mask::FALSE) || terms.windows(2).any(|pair| pair[0].node == pair[1].node)
        {
            return Mask::FALSE;
        }
        let needed: Vec<Mask> =
            terms.iter().copied().filter(|&term| !self.is_implied(term, &terms)).collect();
        match needed[..] {
            [only] => only,
            _ => self.mask(Test::All(needed)),
        }
    }

    /// Where some mask is true.
    pub fn any(&mut self, masks: &[Mask]) -> Mask {
        let opposites: Vec<Mask> = masks.iter().map(|&mask| self.not(mask)).collect();
        let none = self.all(&opposites);
        self.not(none)
    }

    /// True where the mask is, and false elsewhere.
    pub fn truth(&mut self, yes: Mask) -> Truth {
        Truth { yes, no: self.not(yes) }
    }

    /// Where the truth is true or false.
    pub fn is_defined(&mut self, truth: Truth) -> Mask {
        self.any(&[truth.yes, truth.no])
    }

    /// Kleene's `and`.
    pub fn and(&mut self, a: Truth, b: Truth) -> Truth {
        Truth { yes: self.all(&[a.yes, b.yes]), no: self.any(&[a.no, b.no]) }
    }

    /// Kleene's `or`.
    pub fn or(&mut self, a: Truth, b: Truth) -> Truth {
        !self.and(!a, !b)
    }

    /// Where the two masks agree.
    pub fn agree(&mut self, a: Mask, b: Mask) -> Mask {
        let either = self.any(&[a, b]);
        let cases = [self.all(&[a, b]), self.not(either)];
        self.any(&cases)
    }

    /// Masks that are all true just where this one is.
    pub fn conjuncts(&self, mask: Mask) -> Vec<Mask> {
        match self.node(mask.node) {
            Node::Test(Test::All(terms)) if !mask.negated => terms.clone(),
            _ => vec![mask],
        }
    }

    /// Makes one test of all the tests of each number against constants.
    fn merge_tests(&mut self, terms: Vec<Mask>) -> Vec<Mask> {
        let (mut others, mut sets, mut intervals) = (Vec::new(), Vec::new(), Vec::new());
        for term in terms {
            match *self.node(term.node) {
                Node::Test(Test::Member(byte, set)) => sets.push((byte, set)),
                Node::Test(Test::Within(real, interval)) if !term.negated => {
                    intervals.push((real, interval, term))
                }
                _ => others.push(term),
            }
        }
        sets.sort_by_key(|test| test.0);
        for tests in sets.chunk_by(|a, b| a.0 == b.0) {
            let set = tests.iter().fold(ByteSet::ALL, |set, test| set & test.1);
            others.push(self.member(tests[0].0, set));
        }
        intervals.sort_by_key(|test| test.0);
        for tests in intervals.chunk_by(|a, b| a.0 == b.0) {
            let _mode = StandardFloats::enter();
            let interval = tests
                .iter()
                .try_fold(Interval::NUMBERS, |interval, test| interval.intersection(test.1));
            others.push(if let [only] = tests {
                only.2
            } else {
                self.within(tests[0].0, interval)
            });
        }
        others
    }

    /// Whether the term says that a number is defined, which another term's comparison needs anyway.
    fn is_implied(&self, term: Mask, terms: &[Mask]) -> bool {
        let (&Node::Test(Test::Within(number, Interval::NUMBERS)), false) =
            (self.node(term.node), term.negated)
        else {
            return false;
        };
        let needs = |operand| self.is_undefined_with(operand, number, 3);
        let others = terms.iter().take(MOST_MERGED);
        others.filter(|&&other| other != term && !other.negated).any(|other| {
            match *self.node(other.node) {
                Node::Test(Test::Less(a, b) | Test::AtMost(a, b)) => needs(a) || needs(b),
                Node::Test(Test::Within(a, _)) => needs(a),
                _ => false,
            }
        })
    }

    /// Whether `result` is `?` wherever `cause` is, as far as `depth` operations show.
    fn is_undefined_with(&self, result: Num, cause: Num, depth: usize) -> bool {
        let through = |operand| depth > 0 && self.is_undefined_with(operand, cause, depth - 1);
        result == cause
            || match *self.node(result.0) {
                Node::Unary(_, a) | Node::Quotient(a, _) => through(a),
                Node::Binary(_, a, b) => through(a) || through(b),
                _ => false,
            }
    }
}
