//! The shortest lines for a test or a function of one byte.

use std::sync::Arc;

use super::Emitter;
use crate::graph::{ByteSet, Coded, Gap, Run, Width};
use crate::program::form::{ByteMap, Op, Operand, Type};

/// A function of the bytes that matter.
pub(super) struct Mapping {
    pub cared: ByteSet,
    entries: Box<[i8; 256]>,
}

impl Mapping {
    pub fn new(cared: ByteSet, entry: impl Fn(i8) -> i8) -> Mapping {
        let mut entries = Box::new([0; 256]);
        cared.iter().for_each(|byte| entries[usize::from(byte as u8)] = entry(byte));
        Mapping { cared, entries }
    }

    pub fn get(&self, byte: i8) -> i8 {
        self.entries[usize::from(byte as u8)]
    }

    /// The one value of `key` over the bytes, if it has just one.
    pub fn sole(&self, bytes: ByteSet, key: impl Fn(i8, i8) -> i8) -> Option<i8> {
        let mut keys = bytes.iter().map(|byte| key(byte, self.get(byte)));
        let first = keys.next().unwrap_or(0);
        keys.all(|other| other == first).then_some(first)
    }

    /// The bytes that have the commonest value of `key`, and that value.
    fn commonest(&self, key: impl Fn(i8, i8) -> i8) -> (ByteSet, i8) {
        let mut counts = [0u16; 256];
        self.cared
            .iter()
            .for_each(|byte| counts[usize::from(key(byte, self.get(byte)) as u8)] += 1);
        let most = (0..=u8::MAX).max_by_key(|&key| counts[usize::from(key)]).unwrap_or(0) as i8;
        (self.cared.filter(|byte| key(byte, self.get(byte)) == most), most)
    }
}

pub(super) fn byte(value: i8) -> Operand {
    Operand::integer(Width::Byte, value.into())
}

fn is_above(gap: Gap) -> bool {
    gap.rest.first <= gap.rest.last
        && gap.rest.last < gap.lacking.first
        && gap.lacking.first <= gap.lacking.last
}

fn is_below(gap: Gap) -> bool {
    gap.lacking.first <= gap.lacking.last
        && gap.lacking.last < gap.rest.first
        && gap.rest.first <= gap.rest.last
}

/// The instructions that rule out the gaps.
fn length(gaps: &[Gap]) -> usize {
    let is_single = |run: Run| run.first == run.last;
    let is_short =
        |gap: Gap| is_single(gap.lacking) || is_single(gap.rest) || is_above(gap) || is_below(gap);
    gaps.iter().map(|&gap| if is_short(gap) { 1 } else { 2 }).sum()
}

impl Emitter<'_> {
    /// The lanes of `within` where the byte is in the set.
    pub(super) fn member(
        &mut self,
        value: Operand,
        set: ByteSet,
        possible: ByteSet,
        within: Operand,
    ) -> Operand {
        let (gaps, opposite) = (set.gaps(possible), (possible - set).gaps(possible));
        let lookup = if ByteMap::is_short(possible) { 3 } else { 4 + 3 * set.rows() };
        if set == ByteSet::NONE {
            Operand::FALSE
        } else if length(&gaps).min(length(&opposite) + 1) > lookup {
            // Bytes of the same kind as `?` need no row of the table.
            let has_least = set.contains(i8::MIN);
            let unlike = Mapping::new(possible, |byte| (set.contains(byte) != has_least).into());
            let args = [within, self.table(value, &unlike), byte(0)];
            self.op(Op::IntegerEqual(Width::Byte, has_least), Type::Mask, &args)
        } else if length(&gaps) > length(&opposite) + 1 && !opposite.is_empty() {
            let outside =
                opposite.iter().fold(Operand::TRUE, |left, &gap| self.rule_out(value, gap, left));
            self.and_not(within, outside)
        } else {
            gaps.iter().fold(within, |left, &gap| self.rule_out(value, gap, left))
        }
    }

    fn rule_out(&mut self, value: Operand, gap: Gap, within: Operand) -> Operand {
        let (Gap { lacking, rest }, less) = (gap, Op::IntegerLess(Width::Byte));
        let (op, a, b) = if rest.first == rest.last {
            (Op::IntegerEqual(Width::Byte, true), value, byte(rest.first))
        } else if is_above(gap) {
            (less, value, byte(rest.last + 1))
        } else if is_below(gap) {
            (less, byte(rest.first - 1), value)
        } else if lacking.first == lacking.last {
            (Op::IntegerEqual(Width::Byte, false), value, byte(lacking.first))
        } else {
            let shift = i8::MIN.wrapping_sub(rest.first);
            (less, self.shifted(value, shift), byte(rest.last.wrapping_add(shift) + 1))
        };
        self.op(op, Type::Mask, &[within, a, b])
    }

    fn shifted(&mut self, value: Operand, shift: i8) -> Operand {
        if shift == 0 {
            value
        } else {
            self.op(Op::IntegerAdd(Width::Byte), Type::Byte, &[value, byte(shift)])
        }
    }

    pub(super) fn lookup_node(&mut self, codes: Coded) -> Operand {
        let (table, value) = (self.graph.table(codes.table), self.value(codes.source.0));
        self.lookup(value, &Mapping::new(table.defined(), |byte| table.get(byte) as i8))
    }

    #[inline(never)]
    pub(super) fn lookup(&mut self, value: Operand, mapping: &Mapping) -> Operand {
        let (cared, entry) = (mapping.cared, |_, entry| entry);
        let (shifted, shift) = mapping.commonest(|byte, entry| entry.wrapping_sub(byte));
        let (alike, common) = mapping.commonest(entry);
        if alike == cared {
            return byte(common);
        } else if shifted == cared {
            return self.shifted(value, shift);
        }
        // A shift or a constant but for one other value, as in `x + 1` where `x` may be `?`.
        for (usual, constant) in [(alike, Some(common)), (shifted, None)] {
            if let Some(other) = mapping.sole(cared - usual, entry)
                && length(&usual.gaps(cared)) <= 3
                && !ByteMap::is_short(cared)
            {
                let set = constant.map_or_else(|| self.shifted(value, shift), byte);
                let mask = self.member(value, usual, cared, Operand::TRUE);
                return self.op(Op::Select, Type::Byte, &[mask, set, byte(other)]);
            }
        }
        self.table(value, mapping)
    }

    fn table(&mut self, value: Operand, mapping: &Mapping) -> Operand {
        let entry =
            |byte: i8| mapping.get(if mapping.cared.contains(byte) { byte } else { i8::MIN });
        let entries = std::array::from_fn(|byte| entry(byte as i8) as u8);
        self.op(
            Op::Lookup(Arc::new(ByteMap { entries, cared: mapping.cared })),
            Type::Byte,
            &[value],
        )
    }
}
