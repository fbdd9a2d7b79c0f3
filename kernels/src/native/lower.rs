//! What each instruction for a pass does to one vector. It mirrors the interpreter's `pass`.

use std::cmp::Reverse;

use super::assembler::{Assembler, Entry, NEEDED, Operand};
use super::cache::Cache;
use super::vectors::{Binary, NOW, Relation, Rounding, Vector, Vectors, Width};
use crate::divisor::{Divisor, EXACT_REMAINDER};
use crate::graph::Interval;
use crate::program::instruction::Instruction as I;
use crate::program::operand::Real::{self, Constant, Slot};

/// Whether an instruction for a pass can be part of a stretch.
pub(super) fn can_lower(instruction: &I) -> bool {
    !matches!(instruction, I::Call { .. } | I::Random { .. } | I::Draw { .. })
}

pub(super) struct Stretch<'a> {
    pub code: &'a [I],
    /// The rest of its `ForEach`.
    pub later: &'a [I],
    pub tolerance: f64,
    pub width: Width,
}

impl Stretch<'_> {
    pub fn assemble(&self, assembler: &mut Assembler) -> Entry {
        // A first draft shows which constants deserve a register.
        let mut constants = self.write(&mut Assembler::new(assembler.lanes), &[]);
        constants.truncate(self.width.either(3, 10));
        let entry = assembler.begin_stretch();
        self.write(assembler, &constants);
        assembler.end_stretch();
        entry
    }

    /// Returns the bits of the constants, the most used first.
    fn write(&self, assembler: &mut Assembler, resident: &[u64]) -> Vec<u64> {
        let vectors = Vectors::new(assembler, self.width, resident);
        let top = vectors.assembler.here();
        let cache = Cache::new(vectors, self.code, self.later);
        let mut lowering = Lowering { cache, acc: NOW, is_term: false, tolerance: self.tolerance };
        for (line, instruction) in self.code.iter().enumerate() {
            lowering.lower(instruction, self.code.get(line + 1));
            lowering.cache.advance(lowering.acc);
        }
        let vectors = lowering.cache.vectors;
        vectors.assembler.repeat(top, self.width.lanes());
        let mut uses = Vec::from_iter(vectors.uses);
        uses.sort_unstable_by_key(|&(bits, count)| (Reverse(count), bits));
        uses.into_iter().map(|(bits, _)| bits).collect()
    }
}

struct Lowering<'a> {
    cache: Cache<'a>,
    acc: Vector,
    /// Whether `acc` is yet to be made 0 where the main test is false, which the next line does as it sums.
    is_term: bool,
    tolerance: f64,
}

impl Lowering<'_> {
    fn lower(&mut self, instruction: &I, next: Option<&I>) {
        let acc = self.acc;
        let is_summed = matches!(
            next,
            Some(I::AddTo { .. } | I::TakeFrom { .. } | I::Add { .. } | I::SubFrom { .. })
        );
        match *instruction {
            I::Load { from } => self.acc = self.cache.vector(from),
            I::Widen { from } => self.acc = self.compute(|vectors, to| vectors.widen(to, from)),
            I::Time {} => self.acc = NOW,
            I::Store { to } => self.cache.store(to, acc),
            I::Write { to } => {
                let before = self.cache.vector(Slot(to));
                self.cache.vectors.test_word(NEEDED.into());
                let after = self.select(self.register(acc), before);
                self.cache.store(to, after);
            }
            I::Narrow { to } => self.cache.vectors.narrow(to, acc),

            I::Sum { a, b } => self.acc = self.apply_to(Binary::Add, Slot(a), Slot(b)),
            I::Difference { a, b } => self.acc = self.apply_to(Binary::Sub, Slot(a), Slot(b)),
            I::AddTo { total } => {
                self.acc = self.sum(Binary::Add, Slot(total));
                self.cache.store(total, self.acc);
            }
            I::TakeFrom { total } => {
                self.acc = self.sum(Binary::Sub, Slot(total));
                self.cache.store(total, self.acc);
            }
            I::Add { other } => self.acc = self.sum(Binary::Add, other),
            I::AddSmalls { other } => {
                let wide = self.compute(|vectors, to| vectors.widen(to, other));
                self.acc = self.binary(Binary::Add, acc, self.register(wide));
            }
            I::Sub { other } => self.acc = self.apply(Binary::Sub, acc, other),
            I::SubFrom { other } => self.acc = self.sum(Binary::Sub, other),
            I::Mul { other } => self.acc = self.apply(Binary::Mul, acc, other),
            I::Div { other } => self.acc = self.apply(Binary::Div, acc, other),
            I::DivBy { divisor } => self.acc = self.quotient(divisor),
            I::DivInto { other } => self.acc = self.apply_reversed(Binary::Div, other),
            I::Min { other } => self.acc = self.in_both_orders(Binary::Lesser, other),
            I::Max { other } => self.acc = self.in_both_orders(Binary::Greater, other),
            I::Remainder { divisor } => self.acc = self.remainder(divisor),
            I::Abs {} => self.acc = self.compute(|vectors, to| vectors.abs(to, acc)),
            I::Sqrt {} => self.acc = self.compute(|vectors, to| vectors.sqrt(to, acc)),
            I::Floor {} => self.acc = self.round(Rounding::Down, acc),
            I::Ceil {} => self.acc = self.round(Rounding::Up, acc),
            I::Round {} => self.acc = self.round(Rounding::Nearest, acc),
            I::Trunc {} => self.acc = self.round(Rounding::TowardZero, acc),
            I::Keep { mask, other } => {
                self.cache.vectors.test_mask(mask.slot);
                self.keep(mask.flip == 0, other);
            }
            I::KeepLess { a, b, wanted, other } => {
                let a = self.cache.vector(Slot(a));
                self.compare(Relation::Less, a, Slot(b));
                self.keep_compared(wanted, other, is_summed);
            }
            I::KeepWithin { a, interval, wanted, other } => {
                let a = self.cache.vector(Slot(a));
                self.test_within(a, interval);
                self.keep_compared(wanted, other, is_summed);
            }

            I::Less { to, other } => {
                self.compare(Relation::Less, acc, Slot(other));
                self.cache.vectors.set_mask(to, true);
            }
            I::Greater { to, other } => {
                self.compare(Relation::Greater, acc, Slot(other));
                self.cache.vectors.set_mask(to, true);
            }
            I::Within { to, interval } => {
                self.test_within(acc, interval);
                self.cache.vectors.set_mask(to, true);
            }
            I::Equal { to, other } => {
                self.test_equal(Slot(other));
                self.cache.vectors.set_mask(to, true);
            }
            I::IsSmall { to } => {
                let size = self.compute(|vectors, to| vectors.abs(to, acc));
                let whole = self.round(Rounding::Down, size);
                let nearest = self.apply(Binary::Lesser, whole, Constant(i8::MAX.into()));
                let size = self.register(size);
                self.cache.vectors.compare(Relation::Less, nearest, size);
                self.cache.vectors.set_mask(to, false);
            }
            I::Join { to, ref masks } => self.cache.vectors.join_masks(to, masks),
            _ => unreachable!("`{instruction}` is in no stretch"),
        }
    }

    fn register(&self, vector: Vector) -> Operand {
        self.cache.vectors.register(vector)
    }

    fn compute(&mut self, into: impl FnOnce(&mut Vectors, Vector)) -> Vector {
        let to = self.cache.fresh();
        into(&mut self.cache.vectors, to);
        to
    }

    fn binary(&mut self, operation: Binary, a: Vector, b: Operand) -> Vector {
        self.compute(|vectors, to| vectors.binary(operation, to, a, b))
    }

    fn apply(&mut self, operation: Binary, a: Vector, b: Real) -> Vector {
        let b = self.cache.operand(b);
        self.binary(operation, a, b)
    }

    fn apply_to(&mut self, operation: Binary, a: Real, b: Real) -> Vector {
        let a = self.cache.vector(a);
        self.apply(operation, a, b)
    }

    /// With `acc` as the second operand.
    fn apply_reversed(&mut self, operation: Binary, a: Real) -> Vector {
        let a = self.cache.vector(a);
        self.binary(operation, a, self.register(self.acc))
    }

    /// `total + acc` or `total - acc`.
    fn sum(&mut self, operation: Binary, total: Real) -> Vector {
        let acc = self.acc;
        match (std::mem::take(&mut self.is_term), operation) {
            (true, _) => {
                let total = self.cache.vector(total);
                self.compute(|vectors, to| vectors.accumulate(operation, to, total, acc))
            }
            (false, Binary::Add) => self.apply(operation, acc, total),
            (false, _) => self.apply_reversed(operation, total),
        }
    }

    fn in_both_orders(&mut self, operation: Binary, other: Real) -> Vector {
        let reversed = self.apply_reversed(operation, other);
        let in_order = self.apply(operation, self.acc, other);
        self.binary(Binary::Or, in_order, self.register(reversed))
    }

    fn round(&mut self, rounding: Rounding, a: Vector) -> Vector {
        self.compute(|vectors, to| vectors.round(rounding, to, a))
    }

    /// The batch is void if this [underflows](super::underflow).
    fn quotient(&mut self, divisor: Divisor) -> Vector {
        let quotient = self.apply(Binary::Mul, self.acc, Constant(divisor.low));
        let high = self.cache.vectors.constant(divisor.high);
        self.cache.vectors.binary(Binary::AddProduct, quotient, self.acc, high);
        quotient
    }

    fn remainder(&mut self, divisor: Divisor) -> Vector {
        let acc = self.acc;
        let size = self.compute(|vectors, to| vectors.abs(to, acc));
        self.compare(Relation::Greater, size, Constant(EXACT_REMAINDER));
        self.cache.vectors.doubt();
        let quotient = self.quotient(divisor);
        let whole = self.round(Rounding::TowardZero, quotient);
        let product = self.apply(Binary::Mul, whole, Constant(divisor.value));
        self.binary(Binary::Sub, acc, self.register(product))
    }

    fn compare(&mut self, relation: Relation, a: Vector, b: Real) {
        let b = self.cache.operand(b);
        self.cache.vectors.compare(relation, a, b);
    }

    fn test_within(&mut self, a: Vector, interval: Interval) {
        self.compare(Relation::AtLeast, a, Constant(interval.low()));
        if interval.high() < f64::INFINITY {
            let high = self.cache.vectors.constant(interval.high());
            self.cache.vectors.and(Relation::AtMost, a, high);
        }
    }

    fn test_equal(&mut self, other: Real) {
        let (a, b) = (self.acc, self.cache.vector(other));
        let low = self.apply(Binary::Sub, b, Real::Constant(self.tolerance));
        let high = self.apply(Binary::Add, b, Real::Constant(self.tolerance));
        let vectors = &mut self.cache.vectors;
        vectors.compare(Relation::Unordered, a, vectors.register(a));
        vectors.and(Relation::Unordered, b, vectors.register(b));
        vectors.or_within(a, low, high);
    }

    /// By the main test.
    fn select(&mut self, set: Operand, clear: Vector) -> Vector {
        self.compute(|vectors, to| vectors.select(to, set, clear))
    }

    /// `total + if(test, term, 0)` is common, and needs no step of its own for the choice.
    fn keep_compared(&mut self, wanted: bool, other: Real, is_summed: bool) {
        self.is_term = wanted && is_summed && matches!(other, Constant(0.0));
        if !self.is_term {
            self.keep(wanted, other);
        }
    }

    /// `acc = other`, except where the main test is as wanted.
    fn keep(&mut self, wanted: bool, other: Real) {
        self.acc = if wanted {
            let other = self.cache.vector(other);
            self.select(self.register(self.acc), other)
        } else {
            let other = self.cache.operand(other);
            self.select(other, self.acc)
        };
    }
}
