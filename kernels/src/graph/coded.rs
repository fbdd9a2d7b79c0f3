//! Numbers that are functions of one byte, such as `trunc(x / 10)` of a state `x`.
//!
//! Such a number is known as a table, so a test of it is a test of the byte, and a function of it
//! is another table. Two bytes with few values are paired into one.

use std::rc::Rc;

use super::table::distinct;
use super::{Byte, ByteSet, Coded, GRAINS_IN_ONE, Graph, Mask, Node, Num, TableId, Test, Width};
use crate::small::{self, Codebook};

/// No taller selection is done in bytes, which bounds the recursion.
pub(super) const TALLEST_CHOICE: u32 = 128;

impl Graph {
    pub(super) fn coded_column(&mut self, column: Node, codebook: &Codebook) -> Num {
        let (possible, table) = self.codebook_table(codebook);
        let coded = Coded { source: self.byte(column, possible), table };
        let number = self.number(Node::Decode(coded));
        self.coded.insert(number, coded);
        number
    }

    /// The codes with that of `?`, and what they stand for.
    pub(super) fn codebook_table(&mut self, codebook: &Codebook) -> (ByteSet, TableId) {
        if let Some(known) = self.memo.codebooks.iter().find(|known| known.0 == *codebook) {
            return (known.1, known.2);
        }
        let codes =
            ByteSet::ALL.filter(|code| code == small::UNDEFINED || !codebook.decode(code).is_nan());
        let table = self.tables.add(codes, |code| codebook.decode(code));
        self.memo.codebooks.push((codebook.clone(), codes, table));
        (codes, table)
    }

    /// A function of a byte.
    pub(crate) fn map(&mut self, source: Byte, entry: impl FnMut(i8) -> f64) -> Coded {
        Coded { source, table: self.tables.add(self.possible(source), entry) }
    }

    /// A function of a function of a byte.
    pub(super) fn compose(&mut self, coded: Coded, mut rule: impl FnMut(f64) -> f64) -> Coded {
        let table = self.table(coded.table).clone();
        self.map(coded.source, |byte| rule(table.get(byte)))
    }

    pub(crate) fn decode(&mut self, coded: Coded) -> Num {
        let number = self.number(Node::Decode(coded));
        self.note_coded(number, coded)
    }

    /// Returns the number, or the constant that it turns out to be.
    pub(super) fn note_coded(&mut self, number: Num, coded: Coded) -> Num {
        let table = self.table(coded.table).clone();
        let mut values = self.possible(coded.source).iter().map(|byte| table.get(byte));
        let first = values.next().unwrap_or(f64::NAN);
        if values.all(|value| value.to_bits() == first.to_bits()) {
            return self.constant(first);
        }
        self.coded.entry(number).or_insert(coded);
        number
    }

    /// The number for each value of a byte, if it is known to depend on nothing else.
    pub(crate) fn function_of(
        &self,
        source: Byte,
        number: Num,
    ) -> Option<impl Fn(i8) -> f64 + use<>> {
        let coded = self.coded.get(&number).filter(|coded| coded.source == source);
        let (table, constant) =
            (coded.map(|coded| self.table(coded.table).clone()), self.as_constant(number));
        (table.is_some() || constant.is_some()).then_some(move |byte| {
            table.as_ref().map_or(constant.unwrap_or(f64::NAN), |table| table.get(byte))
        })
    }

    /// Notes the cheaper forms of a selection, and returns it.
    pub(super) fn note_choice(&mut self, number: Num, mask: Mask, arms: [Num; 2]) -> Num {
        if let Node::Test(Test::Member(source, members)) = *self.node(mask.node)
            && let [Some(set), Some(clear)] = arms.map(|arm| self.function_of(source, arm))
        {
            let coded = self
                .map(source, |byte| if members.contains(byte) { set(byte) } else { clear(byte) });
            return self.note_coded(number, coded);
        }
        if !self.choices.contains_key(&number)
            && self.facts(number.0).height <= TALLEST_CHOICE
            && let Some(set) = self.numbers(arms[0])
            && let Some(clear) = self.numbers(arms[1])
        {
            let numbers = distinct(set.iter().chain(&*clear).copied());
            if numbers.len() <= Codebook::CAPACITY {
                self.choices.insert(number, numbers.into());
            }
        }
        number
    }

    /// The values other than `?` that a number can take, in ascending order, if they are few.
    pub(super) fn numbers(&mut self, number: Num) -> Option<Rc<[f64]>> {
        if let Some(value) = self.as_constant(number) {
            return Some(distinct([value]).into());
        }
        self.choices.get(&number).cloned().or_else(|| {
            let coded = self.as_coded(number)?;
            Some(self.table(coded.table).numbers().clone())
        })
    }

    /// Whether [`Graph::as_coded`] gives something.
    pub(super) fn has_code(&self, number: Num) -> bool {
        // Masks of doubles would have to be carried over to the bytes one by one.
        let is_on_bytes = |mask: Mask| !self.facts(mask.node).compares_reals;
        self.coded.contains_key(&number)
            || self.sums.get(&number).is_some_and(|sum| sum.width() == Width::Byte)
            || self.choices.contains_key(&number)
                && matches!(*self.node(number.0), Node::Select(mask, ..) if is_on_bytes(mask))
    }

    pub(super) fn as_coded(&mut self, number: Num) -> Option<Coded> {
        if self.coded.contains_key(&number) || !self.has_code(number) {
            return self.coded.get(&number).copied();
        }
        let coded = match self.sums.get(&number).filter(|sum| sum.width() == Width::Byte).cloned() {
            Some(sum) => self.coded_sum(&sum),
            None => {
                let codebook = codebook_for(self.choices.get(&number)?)?;
                let source = self.encode(number, &codebook).byte;
                self.map(source, |code| codebook.decode(code))
            }
        };
        self.coded.insert(number, coded);
        Some(coded)
    }

    /// `rule` of the operands as a table, if they are constants and functions of one byte, or else
    /// if two of them `may_pair`.
    pub(super) fn tabulate(
        &mut self,
        operands: &[Num],
        may_pair: bool,
        rule: impl Fn(&[f64]) -> f64,
    ) -> Option<Coded> {
        let varying: Vec<usize> =
            (0..operands.len()).filter(|&at| self.as_constant(operands[at]).is_none()).collect();
        if !varying.iter().all(|&at| self.has_code(operands[at])) {
            return None;
        }
        let mut codeds: Vec<Coded> =
            varying.iter().map(|&at| self.as_coded(operands[at])).collect::<Option<_>>()?;
        if let [a, b] = codeds[..]
            && a.source != b.source
            && may_pair
        {
            codeds = self.pair(a, b)?.into();
        }
        let source = codeds.first()?.source;
        if codeds.iter().any(|coded| coded.source != source) {
            return None;
        }
        let tables: Vec<_> = codeds.iter().map(|coded| self.table(coded.table).clone()).collect();
        let mut values: Vec<f64> =
            operands.iter().map(|&operand| self.as_constant(operand).unwrap_or(0.0)).collect();
        Some(self.map(source, |byte| {
            varying.iter().zip(&tables).for_each(|(&at, table)| values[at] = table.get(byte));
            rule(&values)
        }))
    }

    /// Both as functions of one byte, which numbers the pairs of their values.
    fn pair(&mut self, a: Coded, b: Coded) -> Option<[Coded; 2]> {
        let [rows, columns] = [a, b].map(|coded| {
            let table = self.table(coded.table);
            let has_undefined = table.defined() != self.possible(coded.source);
            Vec::from_iter(table.numbers().iter().copied().chain(has_undefined.then_some(f64::NAN)))
        });
        let (pairs, pitch) = (rows.len() * columns.len(), columns.len());
        if pairs > 256 {
            return None;
        }
        let place = |values: &[f64], value: f64| {
            values.partition_point(|&other| !other.is_nan() && (other < value || value.is_nan()))
        };
        let terms = [
            self.compose(a, |value| (place(&rows, value) * pitch) as f64),
            self.compose(b, |value| place(&columns, value) as f64),
        ];
        let total = Node::Total(Width::Byte, GRAINS_IN_ONE as i64, terms.into());
        let source = self.byte(total, (0..pairs).map(|pair| pair as i8).collect());
        // The same total may have been made as a sum, with more bytes taken as possible.
        let row = |pair: i8| rows.get(usize::from(pair as u8) / pitch).copied().unwrap_or(f64::NAN);
        Some([
            self.map(source, row),
            self.map(source, |pair| columns[usize::from(pair as u8) % pitch]),
        ])
    }
}

/// A codebook for the numbers, under which smalls stay as they are.
pub(super) fn codebook_for(numbers: &[f64]) -> Option<Codebook> {
    if small::holds_all(numbers) {
        Some(Codebook::whole())
    } else {
        Codebook::of(numbers.iter().copied())
    }
}
