//! Lines that turn integers into doubles.

use std::sync::Arc;

use super::Emitter;
use crate::graph::{Binary, ByteSet, Coded, NodeId, Table, TableId};
use crate::program::form::{Op, Operand, Type, Widening};
use crate::small;

/// What a [`Widening`] makes of a byte.
type Widen = fn(i8) -> f64;

impl Emitter<'_> {
    pub(super) fn signed(&mut self, word: NodeId) -> Operand {
        let word = self.value(word);
        self.op(Op::Widen(Widening::SignedWord), Type::Real, &[word])
    }

    #[inline(never)]
    pub(super) fn entries(&self, table: TableId) -> Arc<[f64; 256]> {
        Arc::new(self.graph.table(table).entries)
    }

    pub(super) fn decode(&mut self, coded: Coded) -> Operand {
        let byte = self.value(coded.source.0);
        self.decode_byte(byte, self.graph.table(coded.table), self.graph.possible(coded.source))
    }

    #[inline(never)]
    fn decode_byte(&mut self, byte: Operand, table: &Table, possible: ByteSet) -> Operand {
        let widenings: [(_, Widen); 3] = [
            (Widening::SignedByte, f64::from),
            (Widening::UnsignedByte, |byte| f64::from(byte as u8)),
            (Widening::Small, small::widen),
        ];
        for (widening, widen) in widenings {
            if let Some([scale, offset]) = line(table, possible, widen) {
                let mut value = self.op(Op::Widen(widening), Type::Real, &[byte]);
                for (operation, constant, neutral) in
                    [(Binary::Mul, scale, 1.0), (Binary::Add, offset, 0.0)]
                {
                    if constant != neutral {
                        value = self.op(
                            Op::Binary(operation),
                            Type::Real,
                            &[value, Operand::real(constant)],
                        );
                    }
                }
                return value;
            }
        }
        if let [first, second] = table.numbers()[..]
            && table.defined() == possible
        {
            let mask = self.member(
                byte,
                possible.filter(|byte| table.get(byte) == first),
                possible,
                Operand::TRUE,
            );
            return self.op(
                Op::Select,
                Type::Real,
                &[mask, Operand::real(first), Operand::real(second)],
            );
        }
        self.op(Op::Decode(Arc::new((table.entries, possible))), Type::Real, &[byte])
    }
}

/// A scale and an offset that give each of the table's entries exactly, from its widened byte.
fn line(table: &Table, possible: ByteSet, widen: Widen) -> Option<[f64; 2]> {
    let mut points = table.defined().iter().map(|byte| (widen(byte), table.get(byte)));
    let first = points.next()?;
    let scale = points.next().map_or(1.0, |second| (second.1 - first.1) / (second.0 - first.0));
    let offset = first.1 - first.0 * scale;
    let is_exact = |byte| {
        let (found, wanted) = (widen(byte) * scale + offset, table.get(byte));
        found == wanted || found.is_nan() && wanted.is_nan()
    };
    possible.iter().all(is_exact).then_some([scale, offset])
}
