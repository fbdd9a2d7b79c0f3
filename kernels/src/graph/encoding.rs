//! From numbers to the bytes that stand for them under a codebook.

use super::coded::TALLEST_CHOICE;
use super::table::distinct;
use super::{Binary, Byte, ByteSet, Coded, Graph, Mask, Node, NodeId, Num, Test, Unary};
use crate::StandardFloats;
use crate::small::{self, Codebook};

#[derive(Clone, Copy, Debug)]
pub(super) struct Encoded {
    pub byte: Byte,
    /// Where the number has a code. Elsewhere the byte is any.
    pub fits: Mask,
}

impl Graph {
    /// Where an [output](Graph::output) can hold the value.
    pub fn fits(&mut self, output: Num, value: Num) -> Mask {
        let _mode = StandardFloats::enter();
        let codebook = self.codebooks.get(&output).cloned();
        codebook.map_or(Mask::TRUE, |codebook| self.encode(value, &codebook).fits)
    }

    /// All values but `?` that the number can take where the mask is true, in ascending order, and
    /// perhaps some more. `None` unless they are known to be few.
    pub fn values(&mut self, number: Num, when: Mask) -> Option<Vec<f64>> {
        let _mode = StandardFloats::enter();
        if when == Mask::FALSE {
            return Some(Vec::new());
        }
        if let Some(&Coded { source, table }) = self.coded.get(&number) {
            let bytes = self.members(source, when).iter();
            return Some(distinct(bytes.map(|byte| self.table(table).get(byte))));
        }
        let numbers = self.numbers(number)?;
        // One level of a selection often bounds a count, as in `if(x < 9, x + 1, 0)`.
        let Node::Select(mask, set, clear) = *self.node(number.0) else {
            return Some(numbers.to_vec());
        };
        let mut values = Vec::new();
        for (arm, mask) in [(set, mask), (clear, self.not(mask))] {
            let when = self.all(&[when, mask]);
            let is_plain = self.coded.contains_key(&arm);
            values.extend(if is_plain {
                self.values(arm, when)?
            } else {
                self.numbers(arm)?.to_vec()
            });
        }
        Some(distinct(values))
    }

    /// The values of a byte that the terms of a mask allow.
    pub(crate) fn members(&self, source: Byte, mask: Mask) -> ByteSet {
        let narrow = |allowed, term: Mask| match *self.node(term.node) {
            Node::Test(Test::Member(byte, set)) if byte == source => allowed & set,
            _ => allowed,
        };
        self.conjuncts(mask).into_iter().fold(self.possible(source), narrow)
    }

    /// An output's column, and the value as that holds it.
    pub(crate) fn stored(&mut self, output: Num, value: Num) -> [NodeId; 2] {
        match (self.codebooks.get(&output).cloned(), self.coded.get(&output).copied()) {
            (Some(codebook), Some(column)) => {
                [column.source.0, self.encode(value, &codebook).byte.0]
            }
            _ => [output.0, value.0],
        }
    }

    pub(super) fn encode(&mut self, number: Num, codebook: &Codebook) -> Encoded {
        let key = (number, self.codebook_table(codebook).1);
        if let Some(&known) = self.memo.encodings.get(&key) {
            return known;
        }
        let encoded = match *self.node(number.0) {
            Node::Constant(bits) => {
                let code = codebook.encode(f64::from_bits(bits));
                let fits = if code.is_some() { Mask::TRUE } else { Mask::FALSE };
                Encoded { byte: self.code(code.unwrap_or(small::UNDEFINED)), fits }
            }
            Node::Select(mask, set, clear) if self.is_chosen_in_bytes(number, mask) => {
                let (set, clear) = (self.encode(set, codebook), self.encode(clear, codebook));
                self.encode_choice(mask, set, clear)
            }
            _ => self.encode_value(number, codebook),
        };
        self.memo.encodings.insert(key, encoded);
        encoded
    }

    fn is_chosen_in_bytes(&self, selection: Num, mask: Mask) -> bool {
        let has_other_form = self.sums.contains_key(&selection)
            || self.coded.contains_key(&selection) && !self.choices.contains_key(&selection);
        !has_other_form
            && self.facts(selection.0).height <= TALLEST_CHOICE
            && (self.choices.contains_key(&selection) || !self.facts(mask.node).compares_reals)
    }

    #[inline(never)]
    fn encode_choice(&mut self, mask: Mask, set: Encoded, clear: Encoded) -> Encoded {
        let opposite = self.not(mask);
        let either = [self.any(&[opposite, set.fits]), self.any(&[mask, clear.fits])];
        Encoded { byte: self.choose(mask, set.byte, clear.byte), fits: self.all(&either) }
    }

    #[inline(never)]
    fn encode_value(&mut self, number: Num, codebook: &Codebook) -> Encoded {
        if let Some(coded) = self.as_coded(number) {
            let codes =
                self.compose(coded, |value| codebook.encode(value).map_or(f64::NAN, f64::from));
            let fits = self.member(coded.source, self.table(codes.table).defined());
            return Encoded { byte: self.lookup(codes), fits };
        }
        if !codebook.is_whole() {
            let possible = self.codebook_table(codebook).0;
            let byte = self.byte(Node::Search(number, codebook.clone()), possible);
            let is_found = self.member(byte, possible.filter(|code| code != small::UNDEFINED));
            let either = [is_found, self.undefined(number)];
            return Encoded { byte, fits: self.any(&either) };
        }
        self.sum_as_small(number).unwrap_or_else(|| {
            // A size exceeds its nearest small from below just when it is a number and no small.
            let (size, most) = (self.unary(Unary::Abs, number), self.constant(i8::MAX.into()));
            let whole = self.unary(Unary::Floor, size);
            let nearest = self.binary(Binary::Min, whole, most);
            let misfits = self.less(nearest, size);
            Encoded { byte: self.byte(Node::Narrow(number), ByteSet::ALL), fits: self.not(misfits) }
        })
    }

    pub(super) fn code(&mut self, code: i8) -> Byte {
        self.byte(Node::Code(code), ByteSet::from_iter([code]))
    }

    pub(super) fn choose(&mut self, mask: Mask, set: Byte, clear: Byte) -> Byte {
        match mask {
            Mask { negated: true, node } => self.choose(Mask { negated: false, node }, clear, set),
            _ if mask == Mask::TRUE || set == clear => set,
            _ => {
                self.byte(Node::Choose(mask, set, clear), self.possible(set) | self.possible(clear))
            }
        }
    }

    /// The bytes that a table holds. Where it has NaN, any byte will do.
    pub(super) fn lookup(&mut self, codes: Coded) -> Byte {
        let table = self.table(codes.table).clone();
        let image: ByteSet = table.defined().iter().map(|byte| table.get(byte) as i8).collect();
        if image.len() <= 1 {
            self.code(image.iter().next().unwrap_or(small::UNDEFINED))
        } else if table.defined().iter().all(|byte| table.get(byte) == f64::from(byte)) {
            codes.source
        } else {
            self.byte(Node::Lookup(codes), image)
        }
    }
}
