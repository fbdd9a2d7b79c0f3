//! Counts and exact sums, done in bytes or 16-bit words.
//!
//! A sum is kept as the list of its terms, each a function of one byte. Terms of the same byte
//! merge, so `statecount(1) + statecount(2)` visits each neighbour once.

use std::rc::Rc;

use foldhash::HashMap;

use super::encoding::Encoded;
use super::{
    Binary, ByteSet, Coded, GRAINS_IN_ONE, Graph, Mask, Node, NodeId, Num, Test, Width, gcd,
};
use crate::StandardFloats;
use crate::small;

/// Where doubles are wanted, up to this many terms are added as doubles.
const FEW_TERMS: usize = 3;

/// Its value is a multiple of the step, unless it is `?`.
#[derive(Clone, Debug)]
pub(super) struct Sum {
    terms: Rc<[Coded]>,
    pub undefined: Mask,
    /// In grains.
    step: i64,
    /// In steps.
    pub low: i64,
    pub high: i64,
}

impl Sum {
    pub fn width(&self) -> Width {
        // One byte is kept for `?`.
        if self.high - self.low < 255 { Width::Byte } else { Width::Word }
    }

    pub fn step(&self) -> f64 {
        self.step as f64 / GRAINS_IN_ONE
    }
}

impl Graph {
    /// How many of the numbers equal `value`.
    pub fn count(&mut self, value: Num, numbers: &[Num]) -> Num {
        let _mode = StandardFloats::enter();
        let key = (value, numbers.to_vec());
        if let Some(&known) = self.memo.counts.get(&key) {
            return known;
        }
        let matches = Vec::from_iter(numbers.iter().map(|&number| self.equal(number, value)));
        let count = self.tally(&matches);
        self.memo.counts.insert(key, count);
        count
    }

    /// How many of the masks are true.
    pub fn tally(&mut self, masks: &[Mask]) -> Num {
        let _mode = StandardFloats::enter();
        let [zero, one] = [0.0, 1.0].map(|value| self.constant(value));
        let (mut terms, mut rest, mut tables) = (Vec::new(), zero, HashMap::default());
        for &matches in masks {
            if let Node::Test(Test::Member(source, set)) = *self.node(matches.node)
                && !matches.negated
            {
                let table = *tables
                    .entry((set, self.possible(source)))
                    .or_insert_with(|| self.map(source, |byte| set.contains(byte).into()).table);
                terms.push(Coded { source, table });
            } else {
                let term = self.select(matches, one, zero);
                match self.as_coded(term) {
                    Some(term) => terms.push(term),
                    None => rest = self.add(rest, term),
                }
            }
        }
        for terms in terms.chunks(i16::MAX as usize) {
            let part = match self.sum_of(terms.to_vec(), Mask::FALSE) {
                Some(sum) => self.sum_number(sum, None),
                None => terms.iter().fold(zero, |total, &term| {
                    let term = self.decode(term);
                    self.add(total, term)
                }),
            };
            rest = self.add(rest, part);
        }
        rest
    }

    /// `a + b` or `a - b`, if that is exact in integers and no function of one byte.
    pub(super) fn integer_sum(&mut self, operation: Binary, a: Num, b: Num) -> Option<Num> {
        let is_summand = |number| self.sums.contains_key(&number) || self.has_code(number);
        if !matches!(operation, Binary::Add | Binary::Sub) || !is_summand(a) {
            return None;
        }
        let (mut terms, undefined);
        if let Some(constant) = self.as_constant(b) {
            let sum = self.sums.get(&a).filter(|sum| sum.width() == Width::Word)?.clone();
            (terms, undefined) = (sum.terms.to_vec(), sum.undefined);
            // Only a constant on the lattice is sure not to round, with this term or with the sum.
            let alone = self.tables.add(ByteSet::from_iter([0]), |_| constant);
            self.table(alone).lattice()?;
            terms[0] = self.compose(terms[0], |term| operation.apply(term, constant));
        } else {
            if !is_summand(b) || self.have_one_source(a, b) {
                return None;
            }
            let (a, b, mut opposites) = (self.summand(a)?, self.summand(b)?, HashMap::default());
            (terms, undefined) = (a.terms.to_vec(), self.any(&[a.undefined, b.undefined]));
            for mut term in b.terms.iter().copied() {
                if operation == Binary::Sub {
                    term.table = *opposites
                        .entry(term.table)
                        .or_insert_with(|| self.compose(term, |value| -value).table);
                }
                terms.push(term);
            }
        }
        let sum = self.sum_of(terms, undefined)?;
        Some(self.sum_number(sum, Some(Node::Binary(operation, a, b))))
    }

    fn have_one_source(&self, a: Num, b: Num) -> bool {
        self.coded.get(&a).zip(self.coded.get(&b)).is_some_and(|(a, b)| a.source == b.source)
    }

    fn summand(&mut self, number: Num) -> Option<Sum> {
        if let Some(sum) = self.sums.get(&number) {
            return Some(sum.clone());
        }
        let (term, undefined) = (self.as_coded(number)?, self.undefined(number));
        self.sum_of(vec![term], undefined)
    }

    fn sum_of(&mut self, mut terms: Vec<Coded>, undefined: Mask) -> Option<Sum> {
        terms.sort_by_key(|term| term.source);
        let (mut merged, mut tables) = (Vec::<Coded>::new(), HashMap::default());
        for term in terms {
            match merged.last_mut().filter(|last| last.source == term.source) {
                Some(last) => {
                    last.table = *tables.entry((last.table, term.table)).or_insert_with(|| {
                        let [a, b] = [last.table, term.table].map(|id| self.table(id).clone());
                        self.map(term.source, |byte| a.get(byte) + b.get(byte)).table
                    });
                }
                None => merged.push(term),
            }
        }
        let (mut step, mut low, mut high) = (0, 0, 0);
        for term in &merged {
            // Each term passes through a byte.
            let lattice =
                self.table(term.table).lattice().filter(|it| it.high - it.low <= 255 * it.step)?;
            (low, high) = (low + lattice.low, high + lattice.high);
            if lattice.step != step {
                step = gcd(step, lattice.step);
            }
        }
        let step = step.max(1);
        let sum = Sum { terms: merged.into(), undefined, step, low: low / step, high: high / step };
        let fits_words = i16::try_from(sum.low).is_ok() && i16::try_from(sum.high).is_ok();
        (!sum.terms.is_empty() && (fits_words || sum.width() == Width::Byte)).then_some(sum)
    }

    /// The number that a sum is. `in_doubles` computes the same from its two halves.
    fn sum_number(&mut self, sum: Sum, in_doubles: Option<Node>) -> Num {
        let number = match (in_doubles, sum.width()) {
            (Some(node), _) if sum.terms.len() <= FEW_TERMS => self.number(node),
            (_, Width::Byte) => {
                let total = self.byte_total(&sum);
                let total = self.decode(total);
                self.unless(sum.undefined, total)
            }
            (_, Width::Word) => {
                let (total, step) = (self.word_total(&sum), self.constant(sum.step()));
                let steps = self.number(Node::Signed(total));
                let total = self.multiply(steps, step);
                self.unless(sum.undefined, total)
            }
        };
        if self.as_constant(number).is_none() {
            self.sums.entry(number).or_insert(sum);
        }
        number
    }

    /// It makes no note of a choice, since the sum is the better form.
    fn unless(&mut self, undefined: Mask, number: Num) -> Num {
        let (nan, mask) = (self.constant(f64::NAN), Mask { negated: false, ..undefined });
        match undefined {
            Mask::FALSE => number,
            Mask { negated: true, .. } => self.number(Node::Select(mask, number, nan)),
            Mask { negated: false, .. } => self.number(Node::Select(mask, nan, number)),
        }
    }

    /// It is right only where the sum is defined.
    fn byte_total(&mut self, sum: &Sum) -> Coded {
        let total = Node::Total(Width::Byte, sum.step, sum.terms.clone());
        let source = self.byte(total, (sum.low..=sum.high).map(|steps| steps as i8).collect());
        let steps = |byte: i8| sum.low + i64::from(byte.wrapping_sub(sum.low as i8) as u8);
        self.map(source, |byte| steps(byte) as f64 * sum.step())
    }

    pub(super) fn word_total(&mut self, sum: &Sum) -> NodeId {
        self.intern(Node::Total(Width::Word, sum.step, sum.terms.clone()))
    }

    /// Of a sum that fits a byte.
    pub(super) fn coded_sum(&mut self, sum: &Sum) -> Coded {
        let total = self.byte_total(sum);
        let spare = (ByteSet::ALL - self.possible(total.source)).iter().next();
        let spare = self.code(spare.unwrap_or(small::UNDEFINED));
        Coded { source: self.choose(sum.undefined, spare, total.source), ..total }
    }

    /// A sum of whole numbers as a small: the lowest byte of a sum is the sum of the lowest bytes.
    pub(super) fn sum_as_small(&mut self, number: Num) -> Option<Encoded> {
        let one = GRAINS_IN_ONE as i64;
        let sum = self.sums.get(&number).filter(|sum| sum.step % one == 0)?.clone();
        let total = self.byte(Node::Total(Width::Byte, one, sum.terms.clone()), ByteSet::ALL);
        let undefined = self.code(small::UNDEFINED);
        let either = [sum.undefined, self.within(number, super::Interval::new(-127.0, 127.0))];
        Some(Encoded {
            byte: self.choose(sum.undefined, undefined, total),
            fits: self.any(&either),
        })
    }
}
