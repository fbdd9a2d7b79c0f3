//! Numbers that only rise or only fall with one source, such as `round(uniform(1, 4))`.
//!
//! Rounded arithmetic with a constant keeps the order of its operand, or reverses it. So a test of
//! such a number holds over one stretch of its source, which a bisection finds exactly. The source is
//! a draw from 0 to 1, or a sum of words. Neither is then needed as a double.

use std::ops::Range;

use super::sums::Sum;
use super::{
    Binary, Byte, ByteSet, Coded, Graph, Interval, Mask, Node, Num, Site, Test, Unary, Width,
};
use crate::random::Distribution;

/// A draw from 0 to 1 is one of this many evenly spaced numbers.
const DRAWS: i64 = 1 << 52;
const LONGEST_CHAIN: usize = 12;
/// A rounded draw with more values than this is left as a double.
const MOST_RANKS: f64 = 127.0;

enum Source {
    Draw(Site),
    Sum(Sum),
}

#[derive(Clone, Copy)]
enum Link {
    Unary(Unary),
    ConstantAfter(Binary, f64),
    SubtractedFrom(f64),
}

/// The way from a source, whose values are numbered in ascending order, to a number.
pub(super) struct Chain {
    source: Source,
    places: Range<i64>,
    /// What a place is multiplied by.
    step: f64,
    links: Vec<Link>,
}

impl Chain {
    /// NaN if any link gives no finite number.
    fn at(&self, place: i64) -> f64 {
        self.links.iter().rfold(place as f64 * self.step, |x, &link| {
            let value = match link {
                Link::Unary(operation) => operation.apply(x),
                Link::ConstantAfter(operation, constant) => operation.apply(x, constant),
                Link::SubtractedFrom(constant) => constant - x,
            };
            if value.is_finite() { value } else { f64::NAN }
        })
    }

    /// The first place after `start` where `test` changes its answer, or else the end. It must
    /// change at most once.
    fn change(&self, start: i64, test: impl Fn(f64) -> bool) -> i64 {
        let (before, mut same, mut other) = (test(self.at(start)), start, self.places.end);
        while same + 1 < other {
            let middle = same.midpoint(other);
            *(if test(self.at(middle)) == before { &mut same } else { &mut other }) = middle;
        }
        other
    }

    /// Where a test holds that changes its answer at most once.
    fn stretch(&self, test: impl Fn(f64) -> bool) -> Range<i64> {
        let Range { start, end } = self.places;
        let change = self.change(start, &test);
        if test(self.at(start)) { start..change } else { change..end }
    }
}

impl Graph {
    pub(super) fn chain(&self, mut number: Num) -> Option<Chain> {
        let mut links = Vec::new();
        let (source, places, step) = loop {
            if let Some(sum) = self.sums.get(&number).filter(|sum| sum.width() == Width::Word) {
                break (Source::Sum(sum.clone()), sum.low..sum.high + 1, sum.step());
            }
            let link;
            (link, number) = match *self.node(number.0) {
                Node::Draw(Distribution::Random, site, _) => {
                    break (Source::Draw(site), 0..DRAWS, 1.0 / DRAWS as f64);
                }
                _ if links.len() == LONGEST_CHAIN => return None,
                Node::Unary(operation, a) if operation != Unary::Abs => (Link::Unary(operation), a),
                Node::Quotient(a, bits) => {
                    (Link::ConstantAfter(Binary::Div, f64::from_bits(bits)), a)
                }
                Node::Binary(operation, a, b) => match (self.as_constant(a), self.as_constant(b)) {
                    (_, Some(constant)) => (Link::ConstantAfter(operation, constant), a),
                    (Some(constant), _) if operation == Binary::Sub => {
                        (Link::SubtractedFrom(constant), b)
                    }
                    _ => return None,
                },
                _ => return None,
            };
            links.push(link);
        };
        let chain = Chain { source, places, step, links };
        let ends = [chain.places.start, chain.places.end - 1];
        ends.iter().all(|&end| !chain.at(end).is_nan()).then_some(chain)
    }

    pub(super) fn chain_within(&mut self, chain: &Chain, interval: Interval) -> Mask {
        let above = chain.stretch(|value| value >= interval.low());
        let below = chain.stretch(|value| value <= interval.high());
        let Range { start, end } = above.start.max(below.start)..above.end.min(below.end);
        if start >= end {
            return Mask::FALSE;
        }
        let is_everywhere = (start..end) == chain.places;
        match &chain.source {
            Source::Draw(_) if is_everywhere => Mask::TRUE,
            Source::Draw(site) => {
                let limits = Vec::from_iter([start, end].into_iter().filter(|at| at % DRAWS != 0));
                let rank = self.rank(*site, &limits);
                self.member(rank, ByteSet::from_iter([i8::from(start > 0)]))
            }
            Source::Sum(sum) if is_everywhere => self.not(sum.undefined),
            Source::Sum(sum) => {
                let low = if start == chain.places.start { i16::MIN } else { start as i16 };
                let high = if end == chain.places.end { i16::MAX } else { (end - 1) as i16 };
                let total = self.word_total(sum);
                let terms =
                    [self.mask(Test::WordWithin(total, low, high)), self.not(sum.undefined)];
                self.all(&terms)
            }
        }
    }

    fn rank(&mut self, site: Site, limits: &[i64]) -> Byte {
        let bits = limits.iter().map(|&place| (place as f64 / DRAWS as f64).to_bits()).collect();
        self.byte(Node::Rank(site, bits), (0..=limits.len() as i8).collect())
    }

    /// Notes a whole number that a draw gives as a function of the draw's rank.
    pub(super) fn note_rounded_draw(&mut self, number: Num) {
        let Some(chain) = self.chain(number).filter(|_| !self.coded.contains_key(&number)) else {
            return;
        };
        let Source::Draw(site) = chain.source else { return };
        if (chain.at(DRAWS - 1) - chain.at(0)).abs() > MOST_RANKS {
            return;
        }
        let next = |&start: &i64| {
            let value = chain.at(start);
            Some(chain.change(start, |other| other == value)).filter(|&place| place < DRAWS)
        };
        let starts: Vec<i64> = std::iter::successors(Some(0), next).collect();
        let rank = self.rank(site, &starts[1..]);
        let coded = self.map(rank, |rank| chain.at(starts[rank as usize]));
        self.coded.insert(number, coded);
    }

    /// Where `holds(drawn, other)`, if `drawn` follows a draw and `other` a byte. The test must
    /// change its answer at most once as `drawn` rises. No draw is made where the byte settles it.
    pub(super) fn chance(
        &mut self,
        drawn: Num,
        other: Num,
        holds: impl Fn(f64, f64) -> bool,
    ) -> Option<Mask> {
        let chain = self.chain(drawn).filter(|_| !self.has_code(drawn))?;
        let Source::Draw(site) = chain.source else { return None };
        let other: Coded = self.as_coded(other)?;
        let limits = self.compose(other, |other| {
            chain.change(0, |drawn| holds(drawn, other)) as f64 / DRAWS as f64
        });
        let (values, table) = (self.table(other.table).clone(), self.table(limits.table).clone());
        let possible = self.possible(other.source);
        let at_first = possible.filter(|byte| holds(chain.at(0), values.get(byte)));
        let changing = possible.filter(|byte| table.get(byte) < 1.0);
        let reaches = self.byte(Node::Reaches(site, limits), (0..=1).collect());
        let mut cases = vec![self.member(other.source, at_first - changing)];
        for (bytes, wanted) in [(changing & at_first, 0), (changing - at_first, 1)] {
            let terms = [
                self.member(other.source, bytes),
                self.member(reaches, ByteSet::from_iter([wanted])),
            ];
            cases.push(self.all(&terms));
        }
        Some(self.any(&cases))
    }
}
