//! Lines for sums of functions of bytes.

use foldhash::HashMap;

use super::Emitter;
use super::bytes::Mapping;
use crate::graph::{ByteSet, Coded, GRAINS_IN_ONE, Node, Table, TableId, Width, gcd};
use crate::program::form::{ByteMap, Op, Operand, Routine, Type};

/// From this many like terms on, a routine adds them: it can share partial sums between lanes.
const MANY_TERMS: usize = 24;

/// A term's table in steps of the sum, as `offset + factor * part`.
struct Shape {
    offset: i64,
    factor: i64,
    part: Part,
    cared: ByteSet,
}

enum Part {
    /// The byte with its sign.
    Itself,
    /// 1 in the set, else 0.
    Indicator(ByteSet),
    /// From 0 up to the number given.
    Mapped(Mapping, i64),
}

impl Shape {
    #[inline(never)]
    fn of(table: &Table, step: i64, width: Width) -> Shape {
        let (cared, steps) =
            (table.defined(), |byte| (table.get(byte) * GRAINS_IN_ONE) as i64 / step);
        let first = cared.iter().next().unwrap_or(0);
        let slope = cared
            .iter()
            .nth(1)
            .map_or(0, |next| (steps(next) - steps(first)) / (i64::from(next) - i64::from(first)));
        let offset = steps(first) - slope * i64::from(first);
        if (slope.abs() == 1 || width == Width::Word && slope != 0)
            && cared.iter().all(|byte| steps(byte) == offset + slope * i64::from(byte))
            && (width == Width::Byte || table.numbers().len() > 2)
        {
            return Shape { offset, factor: slope, part: Part::Itself, cared };
        }
        let offset = cared.iter().map(steps).min().unwrap_or(0);
        let factor = match width {
            Width::Byte => 1,
            Width::Word => {
                cared.iter().fold(0, |factor, byte| gcd(factor, steps(byte) - offset)).max(1)
            }
        };
        let part = |byte| (steps(byte) - offset) / factor;
        let part = match cared.iter().map(part).max().unwrap_or(0) {
            1 => Part::Indicator(cared.filter(|byte| part(byte) == 1)),
            most => Part::Mapped(Mapping::new(cared, |byte| part(byte) as i8), most),
        };
        Shape { offset, factor, part, cared }
    }
}

/// A sum under way.
struct Total {
    width: Width,
    sum: Option<Operand>,
    /// In a sum of words, a sum of bytes that is still to be added, and the most that it can be.
    bytes: Option<Operand>,
    most: i64,
}

impl Emitter<'_> {
    pub(super) fn total(&mut self, width: Width, step: i64, terms: &[Coded]) -> Operand {
        let (mut groups, mut places) =
            (Vec::<Vec<Coded>>::new(), HashMap::<(TableId, bool), usize>::default());
        for &term in terms {
            let is_input = matches!(self.graph.node(term.source.0), Node::Input(..));
            let place = *places.entry((term.table, is_input)).or_insert(groups.len());
            groups.resize_with(groups.len().max(place + 1), Vec::new);
            groups[place].push(term);
        }
        let (mut total, mut offset) = (Total { width, sum: None, bytes: None, most: 0 }, 0i64);
        for group in groups {
            let shape = Shape::of(self.graph.table(group[0].table), step, width);
            offset = offset.wrapping_add(shape.offset.wrapping_mul(group.len() as i64));
            if let Some(sum) = self.by_routine(&group, &shape, width) {
                self.add(&mut total, sum, shape.factor);
            } else {
                group.into_iter().for_each(|term| self.add_term(&mut total, term, &shape));
            }
        }
        self.add_bytes(&mut total);
        let offset = Operand::integer(width, offset);
        match total.sum {
            Some(sum) if offset == Operand::integer(width, 0) => sum,
            sum => self.plus(width, sum, offset),
        }
    }

    fn by_routine(&mut self, group: &[Coded], shape: &Shape, width: Width) -> Option<Operand> {
        if group.len() < MANY_TERMS
            || !matches!(self.graph.node(group[0].source.0), Node::Input(..))
        {
            return None;
        }
        let run = match shape.part {
            Part::Itself => None,
            Part::Indicator(set) => match set.gaps(shape.cared)[..] {
                [gap] => Some(gap.rest),
                _ => return None,
            },
            Part::Mapped(..) => return None,
        };
        let args: Vec<Operand> = group.iter().map(|term| self.value(term.source.0)).collect();
        Some(self.call(Routine::Total(width, run), width.into(), self.region_mask(), &args))
    }

    fn add_term(&mut self, total: &mut Total, term: Coded, shape: &Shape) {
        let most = match shape.part {
            Part::Itself if self.counted_mask(term).is_some() => 1,
            Part::Itself => {
                let mut value = self.value(term.source.0);
                if total.width == Width::Word {
                    value = self.op(Op::Extend(true), Type::Word, &[value]);
                }
                return self.add(total, value, shape.factor);
            }
            Part::Indicator(_) => 1,
            Part::Mapped(_, most) => most,
        };
        if total.width == Width::Byte && shape.factor == 1 {
            total.sum = Some(self.add_part(total.sum, term, shape));
        } else if shape.factor == 1 {
            if total.most + most > u8::MAX.into() {
                self.add_bytes(total);
            }
            (total.bytes, total.most) =
                (Some(self.add_part(total.bytes, term, shape)), total.most + most);
        } else {
            let mut part = self.add_part(None, term, shape);
            if total.width == Width::Word {
                part = self.op(Op::Extend(false), Type::Word, &[part]);
            }
            self.add(total, part, shape.factor);
        }
    }

    /// The mask of a byte that is 1 where it is true and else 0, if the byte is not yet computed.
    fn counted_mask(&self, term: Coded) -> Option<crate::graph::Mask> {
        let Node::Choose(mask, set, clear) = *self.graph.node(term.source.0) else { return None };
        match [set, clear].map(|arm| self.graph.node(arm.0)) {
            _ if self.is_ready(term.source.0) => None,
            [Node::Code(1), Node::Code(0)] => Some(mask),
            [Node::Code(0), Node::Code(1)] => {
                Some(crate::graph::Mask { negated: !mask.negated, ..mask })
            }
            _ => None,
        }
    }

    /// Adds a part that is not negative to a sum of bytes.
    fn add_part(&mut self, sum: Option<Operand>, term: Coded, shape: &Shape) -> Operand {
        let start = sum.unwrap_or(Operand::integer(Width::Byte, 0));
        let counted = self.counted_mask(term).filter(|_| match shape.part {
            Part::Itself => true,
            Part::Indicator(set) => set.contains(1),
            Part::Mapped(..) => false,
        });
        if let Some(mask) = counted {
            let mask = self.restrict(mask, Operand::TRUE);
            return self.op(Op::Increment, Type::Byte, &[mask, start]);
        }
        let value = self.value(term.source.0);
        let part = match &shape.part {
            Part::Itself => value,
            Part::Mapped(mapping, _) => self.lookup(value, mapping),
            Part::Indicator(set) if set.len() > 1 && ByteMap::is_short(shape.cared) => {
                self.lookup(value, &Mapping::new(shape.cared, |byte| set.contains(byte).into()))
            }
            Part::Indicator(set) => {
                let mask = self.member(value, *set, shape.cared, Operand::TRUE);
                return self.op(Op::Increment, Type::Byte, &[mask, start]);
            }
        };
        self.plus(Width::Byte, sum, part)
    }

    fn add_bytes(&mut self, total: &mut Total) {
        if let Some(bytes) = total.bytes.take() {
            let words = self.op(Op::Extend(false), Type::Word, &[bytes]);
            self.add(total, words, 1);
        }
        total.most = 0;
    }

    /// Only words have factors other than 1 and -1.
    fn add(&mut self, total: &mut Total, mut value: Operand, factor: i64) {
        let width = total.width;
        total.sum = Some(if factor == -1 {
            let start = total.sum.unwrap_or(Operand::integer(width, 0));
            self.op(Op::IntegerSub(width), width.into(), &[start, value])
        } else {
            if factor != 1 {
                value =
                    self.op(Op::Multiply, Type::Word, &[value, Operand::integer(width, factor)]);
            }
            self.plus(width, total.sum, value)
        });
    }

    fn plus(&mut self, width: Width, sum: Option<Operand>, value: Operand) -> Operand {
        sum.map_or(value, |sum| self.op(Op::IntegerAdd(width), width.into(), &[sum, value]))
    }
}
