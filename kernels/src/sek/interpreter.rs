//! The interpreter of loops: the reference for machine code, and the portable path.
//!
//! It takes a *sweep* of a few live blocks through each instruction, in *pieces* of 64 bytes, so that
//! reaching an instruction costs little beside running it. Every value lies in the local store.

use bytemuck::{Pod, cast};

use super::chunk::{Chunk, Found};
use crate::block::{BLOCK, bits, first_lanes};
use crate::divisor::EXACT_REMAINDER;
use crate::function::Function;
use crate::graph::{Binary, Unary, Width};
use crate::program::form::{self, Instruction, Loop, Op, Operand, Relation, Type, Widening};
use crate::simd::{Isa, Joined, Kernel, Lanes, read, write};

const PIECE: usize = 64;
type Piece = [u8; PIECE];
type Words = [i16; PIECE / 2];
type Reals = [f64; PIECE / 8];

#[inline(never)]
pub(super) fn run(isa: Isa, stage: &Loop, chunk: Chunk) {
    struct Sweeps<'a>(&'a Loop, Chunk<'a>);

    impl Kernel for Sweeps<'_> {
        type Output = ();

        #[inline(always)]
        fn run<L: Lanes>(self, l: L) {
            let Sweeps(stage, mut chunk) = self;
            let blocks = chunk.live.len();
            for &column in &stage.clears {
                let start = chunk.address(Operand::column(Type::Mask, column));
                chunk.store[start..start + 8 * blocks].fill(0);
            }
            let (under, mut first) = (chunk.find(stage.under), 0);
            while first < blocks {
                let longest = first..blocks.min(first + chunk.layout.frame.sweep_blocks);
                let length = longest.take_while(|&block| chunk.word(under, block) != 0).count();
                if length > 0 {
                    let unused = chunk.word(under, first + length - 1).leading_zeros() as usize;
                    let piece_lanes = PIECE * BLOCK / stage.lanes.block_bytes();
                    let pieces = (length * BLOCK - unused).div_ceil(piece_lanes);
                    let lanes = pieces * piece_lanes;
                    Sweep { chunk: &mut chunk, stage, first, blocks: length, pieces, lanes }.run(l);
                }
                first += length.max(1);
            }
        }
    }

    isa.run(Sweeps(stage, chunk));
}

struct Sweep<'a, 'b> {
    chunk: &'a mut Chunk<'b>,
    stage: &'a Loop,
    /// In the chunk.
    first: usize,
    blocks: usize,
    /// Of the loop's type. The last block may be cut short.
    pieces: usize,
    lanes: usize,
}

/// The lanes of an operand in the store. A constant's are the same piece over again.
#[derive(Clone, Copy)]
struct Lane0 {
    start: usize,
    /// 1, or 0 for a constant.
    step: usize,
}

impl Sweep<'_, '_> {
    /// What is in no column is put in the spare piece of its place among the arguments.
    #[inline(always)]
    fn locate(&mut self, operand: Operand, place: usize) -> Lane0 {
        let (frame, registers) = (&self.chunk.layout.frame, self.chunk.layout.placement.registers);
        let spare = Lane0 { start: registers + frame.spare + place * PIECE, step: 0 };
        match self.chunk.find(operand) {
            Found::At(start) => {
                Lane0 { start: start + self.first * operand.ty.block_bytes(), step: 1 }
            }
            Found::Local(local) => {
                let home = self.stage.homes[local] as usize * frame.sweep_blocks;
                Lane0 { start: registers + frame.locals + home, step: 1 }
            }
            Found::Same(bits) => {
                self.put(spare, 0, [form::repeated(operand.ty, bits); PIECE / 8]);
                spare
            }
            Found::Live => {
                let live = Lane0 { step: 1, ..spare };
                (0..self.blocks)
                    .for_each(|block| self.put(live, block, self.chunk.live[self.first + block]));
                live
            }
        }
    }

    /// The `index`-th `T` of an operand.
    #[inline(always)]
    fn get<T: Pod>(&self, from: Lane0, index: usize) -> T {
        let start = from.start + index * from.step * size_of::<T>();
        read(&self.chunk.store[start..start + size_of::<T>()], 0)
    }

    #[inline(always)]
    fn put<T: Pod>(&mut self, to: Lane0, index: usize, value: T) {
        let start = to.start + index * size_of::<T>();
        write(&mut self.chunk.store[start..start + size_of::<T>()], 0, value);
    }

    /// A block's mask, without the lanes that the sweep leaves out.
    #[inline(always)]
    fn exact_mask(&self, mask: Lane0, block: usize) -> u64 {
        self.get::<u64>(mask, block) & first_lanes(self.lanes - block * BLOCK)
    }

    #[inline(always)]
    fn run<L: Lanes>(mut self, l: L) {
        let mut line = 0;
        while let Some(Instruction { op, to, args }) = self.stage.code.get(line) {
            line += 1;
            let [a, b, c] =
                [self.locate(args[0], 0), self.locate(args[1], 1), self.locate(args[2], 2)];
            let (ty, to) =
                (to.ty, if matches!(op, Op::Skip(_) | Op::Join) { a } else { self.locate(*to, 0) });
            let vectors = PIECE / size_of::<L::Reals>();

            // Macros, because a closure would not inherit the wider instructions.
            /// Sets each piece of `to`, given the same piece of the operands as the types named.
            macro_rules! pieces {
                (|$($name:ident: $kind:ty),*| $value:expr) => {
                    for piece in 0..self.pieces {
                        $(let $name: $kind = self.get($name, piece);)*
                        self.put(to, piece, $value);
                    }
                };
            }
            /// Likewise for each vector.
            macro_rules! vectors {
                (|$($name:ident),*| $value:expr) => {
                    pieces!(|$($name: Piece),*| {
                        let mut result = [0; PIECE];
                        for vector in 0..vectors {
                            $(let $name = read(&$name, vector);)*
                            write(&mut result, vector, $value);
                        }
                        result
                    })
                };
            }
            macro_rules! masks {
                (|$a:ident, $b:ident| $value:expr) => {
                    for block in 0..self.blocks {
                        let ($a, $b): (u64, u64) = (self.get($a, block), self.get($b, block));
                        self.put(to, block, $value);
                    }
                };
            }
            macro_rules! words {
                (|$a:ident, $b:ident| $value:expr) => {
                    pieces!(|$a: Words, $b: Words| {
                        let mut result = $a;
                        for lane in 0..result.len() {
                            let ($a, $b) = ($a[lane], $b[lane]);
                            result[lane] = $value;
                        }
                        result
                    })
                };
            }
            /// Sets `to` to the lanes of `a` where a test of `b` and `c` is as wanted.
            macro_rules! test {
                ($mask:ty, $wanted:expr, $test:ident) => {
                    pieces!(|a: $mask, b: Piece, c: Piece| {
                        let mut holds = 0;
                        for vector in 0..vectors {
                            let lanes = <$mask>::BITS as usize / vectors;
                            holds |=
                                l.$test(read(&b, vector), read(&c, vector)) << (vector * lanes);
                        }
                        a & (if $wanted { holds } else { !holds }) as $mask
                    })
                };
            }
            /// Sets `to` to `b` in the lanes of `a`, and elsewhere to the operand named.
            macro_rules! select {
                ($clear:ident, $mask:ty, $select:ident) => {
                    pieces!(|a: $mask, b: Piece, $clear: Piece| {
                        let mut result = [0; PIECE];
                        for vector in 0..vectors {
                            let mask = u64::from(a) >> (vector * <$mask>::BITS as usize / vectors);
                            write(
                                &mut result,
                                vector,
                                l.$select(mask, read(&b, vector), read(&$clear, vector)),
                            );
                        }
                        result
                    })
                };
            }

            match *op {
                Op::Copy if ty == Type::Mask => (0..self.blocks)
                    .for_each(|block| self.put(to, block, self.get::<u64>(a, block))),
                Op::Copy => pieces!(|a: Piece| a),
                Op::Select | Op::Write => {
                    let clear = if matches!(op, Op::Write) { to } else { c };
                    match ty {
                        Type::Real => select!(clear, u8, select),
                        Type::Byte => select!(clear, u64, small_select),
                        Type::Word => {
                            pieces!(|a: u32, b: Words, clear: Words| select_words(a, b, clear))
                        }
                        Type::Mask => pieces!(|a: u8, b: u8, clear: u8| a & b | !a & clear),
                    }
                }
                Op::Raise => {
                    for block in 0..self.blocks {
                        self.put(to, block, self.get::<u64>(to, block) | self.exact_mask(a, block));
                    }
                }
                Op::Skip(join) => {
                    if (0..self.blocks).all(|block| self.exact_mask(a, block) == 0) {
                        line = join as usize;
                    }
                }
                Op::Join => {}

                Op::And => masks!(|a, b| a & b),
                Op::AndNot => masks!(|a, b| a & !b),
                Op::Or => masks!(|a, b| a | b),
                Op::Compare(Relation::Less, wanted) => test!(u8, wanted, less),
                Op::Compare(Relation::AtMost, wanted) => test!(u8, wanted, at_most),
                Op::Compare(Relation::Equal, wanted) => test!(u8, wanted, equal),
                Op::IntegerLess(Width::Byte) => test!(u64, true, small_less),
                Op::IntegerEqual(Width::Byte, wanted) => test!(u64, wanted, small_equal),
                Op::IntegerLess(Width::Word) => {
                    pieces!(|a: u32, b: Words, c: Words| a & test_words(b, c, |b, c| b < c));
                }
                Op::IntegerEqual(Width::Word, wanted) => {
                    pieces!(|a: u32, b: Words, c: Words| a & test_words(b, c, |b, c| (b == c)
                        == wanted));
                }

                Op::IntegerAdd(Width::Byte) => vectors!(|a, b| l.small_add(a, b)),
                Op::IntegerSub(Width::Byte) => vectors!(|a, b| l.small_sub(a, b)),
                Op::IntegerAdd(Width::Word) => words!(|a, b| a.wrapping_add(b)),
                Op::IntegerSub(Width::Word) => words!(|a, b| a.wrapping_sub(b)),
                Op::Multiply => words!(|a, b| a.wrapping_mul(b)),
                Op::Increment => pieces!(|a: u64, b: Piece| {
                    let mut result = b;
                    for vector in 0..vectors {
                        let (mask, count) = (a >> (vector * PIECE / vectors), read(&b, vector));
                        let one = l.small_select(mask, l.small_splat(1), l.small_splat(0));
                        write(&mut result, vector, l.small_add(count, one));
                    }
                    result
                }),
                Op::Lookup(ref map) => {
                    pieces!(|a: Piece| a.map(|byte| map.entries[usize::from(byte)]))
                }
                Op::Extend(true) => pieces!(|a: [i8; 32]| a.map(i16::from)),
                Op::Extend(false) => pieces!(|a: [u8; 32]| a.map(i16::from)),

                Op::Binary(Binary::Add) => vectors!(|a, b| l.add(a, b)),
                Op::Binary(Binary::Sub) => vectors!(|a, b| l.sub(a, b)),
                Op::Binary(Binary::Mul) => vectors!(|a, b| l.mul(a, b)),
                Op::Binary(Binary::Div) => vectors!(|a, b| l.div(a, b)),
                // One of the two orders gives the NaN, if there is one, and no bits can undo a NaN.
                Op::Binary(Binary::Min) => {
                    vectors!(|a, b| l.bit_or(l.lesser(a, b), l.lesser(b, a)))
                }
                Op::Binary(Binary::Max) => {
                    vectors!(|a, b| l.bit_or(l.greater(a, b), l.greater(b, a)))
                }
                Op::Unary(Unary::Abs) => vectors!(|a| l.abs(a)),
                Op::Unary(Unary::Sqrt) => vectors!(|a| l.sqrt(a)),
                Op::Unary(Unary::Floor) => vectors!(|a| l.floor(a)),
                Op::Unary(Unary::Ceil) => vectors!(|a| l.ceil(a)),
                Op::Unary(Unary::Round) => vectors!(|a| l.round(a)),
                Op::Unary(Unary::Trunc) => vectors!(|a| l.trunc(a)),
                Op::Quotient(divisor) => vectors!(|a| l.div(a, l.splat(divisor.value))),
                Op::Remainder(divisor) => {
                    pieces!(|a: u8, b: Piece| remainders(l, a, b, divisor.value))
                }
                Op::Widen(Widening::SignedByte) => pieces!(|a: [i8; 8]| a.map(f64::from)),
                Op::Widen(Widening::UnsignedByte) => pieces!(|a: [u8; 8]| a.map(f64::from)),
                Op::Widen(Widening::SignedWord) => pieces!(|a: [i16; 8]| a.map(f64::from)),
                Op::Widen(Widening::Small) => pieces!(|a: [u8; 8]| {
                    let mut result = [0; PIECE];
                    for vector in 0..vectors {
                        write(&mut result, vector, l.widen(&a[vector * L::REALS..]));
                    }
                    result
                }),
                Op::Decode(ref table) => {
                    pieces!(|a: [u8; 8]| a.map(|byte| table.0[usize::from(byte)]))
                }
                Op::Narrow => pieces!(|a: Piece| {
                    let mut result = [0u8; 8];
                    for vector in 0..vectors {
                        l.narrow(read(&a, vector), &mut result[vector * L::REALS..]);
                    }
                    result
                }),
            }
        }
    }
}

#[inline(always)]
fn select_words(mask: u32, set: Words, mut clear: Words) -> Words {
    bits(mask.into()).for_each(|lane| clear[lane % 32] = set[lane % 32]);
    clear
}

#[inline(always)]
fn test_words(a: Words, b: Words, holds: impl Fn(i16, i16) -> bool) -> u32 {
    (0..a.len()).fold(0, |mask, lane| mask | u32::from(holds(a[lane], b[lane])) << lane)
}

#[inline(always)]
fn remainders<L: Lanes>(l: L, needed: u8, dividends: Piece, divisor: f64) -> Reals {
    let (mut result, mut large) = ([0; PIECE], Joined::<L>::EMPTY);
    for vector in 0..8 / L::REALS {
        let (a, b) = (read(&dividends, vector), l.splat(divisor));
        write(&mut result, vector, l.sub(a, l.mul(l.trunc(l.div(a, b)), b)));
        large.push(l.less(l.splat(EXACT_REMAINDER), l.abs(a)));
    }
    let (mut result, dividends): (Reals, Reals) = (cast(result), cast(dividends));
    for lane in bits(large.finish(8 / L::REALS) & u64::from(needed)) {
        result[lane % 8] = Function::Remainder.apply(&[dividends[lane % 8], divisor]);
    }
    result
}
