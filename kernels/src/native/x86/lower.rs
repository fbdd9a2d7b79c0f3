//! The processor's instructions for each of the form's. A pair of codes is for AVX2 and for AVX-512.

use iced_x86::Code::{self, *};
use iced_x86::Register;

use super::assembler::Arg;
use super::masks::Logic;
use super::{DOUBTS, Lowering, SPARE};
use crate::divisor::{Divisor, EXACT_REMAINDER};
use crate::graph::{Binary, Unary, Width};
use crate::native::Division;
use crate::program::form::{Instruction, Op, Operand, Place, Type, Widening};
use crate::small;

type Pair = (Code, Code);

pub(super) const AND: Pair = (VEX_Vandpd_ymm_ymm_ymmm256, EVEX_Vandpd_zmm_k1z_zmm_zmmm512b64);
pub(super) const OR: Pair = (VEX_Vorpd_ymm_ymm_ymmm256, EVEX_Vorpd_zmm_k1z_zmm_zmmm512b64);
pub(super) const XOR: Pair = (VEX_Vxorpd_ymm_ymm_ymmm256, EVEX_Vxorpd_zmm_k1z_zmm_zmmm512b64);
const ADD: Pair = (VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er);
const SUB: Pair = (VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er);
const MUL: Pair = (VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er);
const DIV: Pair = (VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er);
/// Each gives its second argument if either is NaN.
const LESSER: Pair = (VEX_Vminpd_ymm_ymm_ymmm256, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae);
const GREATER: Pair = (VEX_Vmaxpd_ymm_ymm_ymmm256, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae);
const ADD_PRODUCT: Pair =
    (VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er);
const COMPARE: Pair = (VEX_Vcmppd_ymm_ymm_ymmm256_imm8, EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae);
const ROUND: Pair = (VEX_Vroundpd_ymm_ymmm256_imm8, EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae);
const SQRT: Pair = (VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er);
const ADD_BYTES: Pair = (VEX_Vpaddb_ymm_ymm_ymmm256, EVEX_Vpaddb_zmm_k1z_zmm_zmmm512);
const SUB_BYTES: Pair = (VEX_Vpsubb_ymm_ymm_ymmm256, EVEX_Vpsubb_zmm_k1z_zmm_zmmm512);
const ADD_WORDS: Pair = (VEX_Vpaddw_ymm_ymm_ymmm256, EVEX_Vpaddw_zmm_k1z_zmm_zmmm512);
const SUB_WORDS: Pair = (VEX_Vpsubw_ymm_ymm_ymmm256, EVEX_Vpsubw_zmm_k1z_zmm_zmmm512);
const MUL_WORDS: Pair = (VEX_Vpmullw_ymm_ymm_ymmm256, EVEX_Vpmullw_zmm_k1z_zmm_zmmm512);
/// Unsigned bytes to 32 bits, for as many lanes as a vector has doubles.
pub(super) const BYTES_TO_HALVES: Pair = (VEX_Vpmovzxbd_xmm_xmmm32, EVEX_Vpmovzxbd_ymm_k1z_xmmm64);

/// The immediate arguments of [`ROUND`].
const NEAREST: u8 = 8;
const DOWN: u8 = 9;
const UP: u8 = 10;
const TOWARD_ZERO: u8 = 11;

const ALL_BUT_SIGN: f64 = f64::from_bits(!0 >> 1);

impl Lowering<'_> {
    pub(super) fn lower(&mut self, &Instruction { ref op, to, args }: &Instruction) {
        let [a, b, c] = args;
        match *op {
            Op::Copy => self.copy(to, a),
            Op::Select => self.select(to, a, b, c),
            Op::Write => self.write(to, a, b),
            Op::Raise => self.raise(to, a),
            Op::Skip(_) => self.skip_unless(a),
            Op::Join => {
                self.branches.pop().into_iter().for_each(|branch| self.assembler.land(branch))
            }

            Op::And => self.logic(Logic::And, to, a, b),
            Op::AndNot => self.logic(Logic::AndNot, to, a, b),
            Op::Or => self.logic(Logic::Or, to, a, b),
            Op::Compare(relation, wanted) => self.compare(relation, wanted, to, args),
            Op::IntegerLess(width) => self.integer_less(width, to, args),
            Op::IntegerEqual(width, wanted) => self.integer_equal(width, wanted, to, args),

            Op::IntegerAdd(Width::Byte) => self.commuting(ADD_BYTES, to, a, b),
            Op::IntegerAdd(Width::Word) => self.commuting(ADD_WORDS, to, a, b),
            Op::IntegerSub(Width::Byte) => self.binary(SUB_BYTES, to, a, b),
            Op::IntegerSub(Width::Word) => self.binary(SUB_WORDS, to, a, b),
            Op::Increment => self.increment(to, a, b),
            Op::Multiply => self.commuting(MUL_WORDS, to, a, b),
            Op::Lookup(ref map) => self.lookup(map, to, a),
            Op::Extend(is_signed) => self.extend(is_signed, to, a),

            Op::Binary(Binary::Add) => self.commuting(ADD, to, a, b),
            Op::Binary(Binary::Sub) => self.binary(SUB, to, a, b),
            Op::Binary(Binary::Mul) => self.commuting(MUL, to, a, b),
            Op::Binary(Binary::Div) => self.binary(DIV, to, a, b),
            Op::Binary(Binary::Min) => self.extreme(LESSER, to, a, b),
            Op::Binary(Binary::Max) => self.extreme(GREATER, to, a, b),
            Op::Unary(Unary::Abs) => self.commuting(AND, to, a, Operand::real(ALL_BUT_SIGN)),
            Op::Unary(Unary::Sqrt) => self.unary(SQRT, None, to, a),
            Op::Unary(Unary::Floor) => self.unary(ROUND, Some(DOWN), to, a),
            Op::Unary(Unary::Ceil) => self.unary(ROUND, Some(UP), to, a),
            Op::Unary(Unary::Round) => self.unary(ROUND, Some(NEAREST), to, a),
            Op::Unary(Unary::Trunc) => self.unary(ROUND, Some(TOWARD_ZERO), to, a),
            Op::Quotient(divisor) => {
                let dividend = self.value(a, 1);
                let result =
                    Some(self.result(to)).filter(|&it| it != dividend).unwrap_or(self.vector(0));
                self.quotient(result, dividend, divisor);
                self.settle(to, result);
            }
            Op::Remainder(divisor) => self.remainder(divisor, to, a, b),
            Op::Widen(widening) => self.widen(widening, to, a),
            Op::Decode(ref table) => self.decode(&table.0, table.1, to, a),
            Op::Narrow => self.narrow(to, a),
        }
    }

    fn copy(&mut self, to: Operand, from: Operand) {
        if self.resolve(to) != to {
            return;
        }
        let from = match (to.ty, self.result(to)) {
            (Type::Mask, result) => self.mask_or_in(from, result),
            (_, result) => match self.arg(from) {
                Arg::Register(from) => from,
                from => {
                    self.load(result, from);
                    result
                }
            },
        };
        self.settle(to, from);
    }

    fn binary(&mut self, codes: Pair, to: Operand, a: Operand, b: Operand) {
        let (a, b, result) = (self.value(a, 0), self.arg(b), self.result(to));
        self.emit_either(codes, &[result.into(), a.into(), b]);
        self.settle(to, result);
    }

    /// Only the last argument can be in memory.
    fn commuting(&mut self, codes: Pair, to: Operand, a: Operand, b: Operand) {
        match self.arg(a) {
            Arg::Register(_) => self.binary(codes, to, a, b),
            _ => self.binary(codes, to, b, a),
        }
    }

    fn unary(&mut self, codes: Pair, mode: Option<u8>, to: Operand, a: Operand) {
        let (a, result) = (self.arg(a), self.result(to));
        self.emit_either(
            codes,
            &Vec::from_iter([result.into(), a].into_iter().chain(mode.map(Arg::Byte))),
        );
        self.settle(to, result);
    }

    /// One of the two orders gives the NaN, if there is one, and no bits can undo a NaN.
    fn extreme(&mut self, codes: Pair, to: Operand, a: Operand, b: Operand) {
        if matches!(b.place, Place::Constant(_)) {
            return self.binary(codes, to, b, a);
        }
        let (a, b, result) = (self.value(a, 0).into(), self.value(b, 1).into(), self.result(to));
        let other = self.vector(2).into();
        self.emit_either(codes, &[other, a, b]);
        self.emit_either(codes, &[result.into(), b, a]);
        self.emit_either(OR, &[result.into(), result.into(), other]);
        self.settle(to, result);
    }

    fn select(&mut self, to: Operand, mask: Operand, set: Operand, clear: Operand) {
        let (result, is_zero) =
            (self.result(to), |value: Operand| value.place == Place::Constant(0));
        let (mask, set_arg) = (self.mask(mask, 1), self.arg(set));
        if self.target.is_wide && is_zero(clear) {
            let code = self.by_lanes([
                EVEX_Vmovdqu8_zmm_k1z_zmmm512,
                EVEX_Vmovdqu16_zmm_k1z_zmmm512,
                EVEX_Vmovupd_zmm_k1z_zmmm512,
            ]);
            self.assembler.emit_masked(code, mask, true, &[result.into(), set_arg]);
        } else if is_zero(clear) {
            self.emit(AND.0, &[result.into(), mask.into(), set_arg]);
        } else if is_zero(set) && !self.target.is_wide {
            let clear = self.arg(clear);
            self.emit(VEX_Vandnpd_ymm_ymm_ymmm256, &[result.into(), mask.into(), clear]);
        } else {
            let clear = self.value(clear, 0);
            self.blend(result, mask, set_arg, clear);
        }
        self.settle(to, result);
    }

    fn blend(&mut self, to: Register, mask: Register, set: Arg, clear: Register) {
        if self.target.is_wide {
            let code = self.by_lanes([
                EVEX_Vpblendmb_zmm_k1z_zmm_zmmm512,
                EVEX_Vpblendmw_zmm_k1z_zmm_zmmm512,
                EVEX_Vblendmpd_zmm_k1z_zmm_zmmm512b64,
            ]);
            self.assembler.emit_masked(code, mask, false, &[to.into(), clear.into(), set]);
        } else {
            let (bytes, reals) =
                (VEX_Vpblendvb_ymm_ymm_ymmm256_ymm, VEX_Vblendvpd_ymm_ymm_ymmm256_ymm);
            self.emit(
                self.by_lanes([bytes, bytes, reals]),
                &[to.into(), clear.into(), set, mask.into()],
            );
        }
    }

    fn write(&mut self, to: Operand, mask: Operand, value: Operand) {
        // The masked stores of AVX2 are slow on some processors, and there is none for bytes.
        if !self.target.is_wide {
            return self.select(to, mask, value, to);
        }
        let code = self.by_lanes([
            EVEX_Vmovdqu8_zmmm512_k1z_zmm,
            EVEX_Vmovdqu16_zmmm512_k1z_zmm,
            EVEX_Vmovupd_zmmm512_k1z_zmm,
        ]);
        let (mask, args) = (self.mask(mask, 1), [self.arg(to), self.value(value, 0).into()]);
        self.assembler.emit_masked(code, mask, false, &args);
    }

    fn increment(&mut self, to: Operand, mask: Operand, count: Operand) {
        let (mask, count, result) = (self.mask(mask, 1), self.value(count, 0), self.result(to));
        if self.target.is_wide {
            let one = self.constant(&[1]);
            self.load(result, count.into());
            self.assembler.emit_masked(
                ADD_BYTES.1,
                mask,
                false,
                &[result.into(), result.into(), one],
            );
        } else {
            self.emit(SUB_BYTES.0, &[result.into(), count.into(), mask.into()]);
        }
        self.settle(to, result);
    }

    fn extend(&mut self, is_signed: bool, to: Operand, bytes: Operand) {
        let codes = match is_signed {
            true => (VEX_Vpmovsxbw_ymm_xmmm128, EVEX_Vpmovsxbw_zmm_k1z_ymmm256),
            false => (VEX_Vpmovzxbw_ymm_xmmm128, EVEX_Vpmovzxbw_zmm_k1z_ymmm256),
        };
        let (bytes, result) = (self.narrow_arg(bytes), self.result(to));
        self.emit_either(codes, &[result.into(), bytes]);
        self.settle(to, result);
    }

    /// The two registers differ.
    fn quotient(&mut self, to: Register, dividend: Register, divisor: Divisor) {
        let steps: &[(Pair, f64)] = match self.target.division {
            Division::Short => &[(MUL, divisor.low), (ADD_PRODUCT, divisor.high)],
            Division::Exact => &[(DIV, divisor.value)],
        };
        for &(codes, constant) in steps {
            let constant = self.real(constant);
            self.emit_either(codes, &[to.into(), dividend.into(), constant]);
        }
    }

    fn remainder(&mut self, divisor: Divisor, to: Operand, needed: Operand, dividend: Operand) {
        let (dividend, work, result) = (self.value(dividend, 2), self.vector(0), self.result(to));
        let [magnitude, limit, whole] =
            [ALL_BUT_SIGN, EXACT_REMAINDER, divisor.value].map(|it| self.real(it));
        let (needed, large) = (self.mask(needed, 1), self.register(Type::Mask, 0));
        self.emit_either(AND, &[work.into(), dividend.into(), magnitude]);
        self.emit_either(COMPARE, &[large.into(), work.into(), limit, Arg::Byte(0x1e)]);
        self.emit_either((AND.0, VEX_Kandq_kr_kr_kr), &[large.into(), large.into(), needed.into()]);
        self.mask_to_bits(large);
        self.emit(Or_r64_rm64, &[DOUBTS.into(), SPARE.into()]);
        self.quotient(work, dividend, divisor);
        self.emit_either(ROUND, &[work.into(), work.into(), Arg::Byte(TOWARD_ZERO)]);
        self.emit_either(MUL, &[work.into(), work.into(), whole]);
        self.emit_either(SUB, &[result.into(), dividend.into(), work.into()]);
        self.settle(to, result);
    }

    fn widen(&mut self, widening: Widening, to: Operand, integers: Operand) {
        let codes = match widening {
            Widening::SignedByte | Widening::Small => {
                (VEX_Vpmovsxbd_xmm_xmmm32, EVEX_Vpmovsxbd_ymm_k1z_xmmm64)
            }
            Widening::UnsignedByte => BYTES_TO_HALVES,
            Widening::SignedWord => (VEX_Vpmovsxwd_xmm_xmmm64, EVEX_Vpmovsxwd_ymm_k1z_xmmm128),
        };
        let (integers, result) = (self.narrow_arg(integers), self.result(to));
        self.emit_either(codes, &[self.half(result).into(), integers]);
        let convert = (VEX_Vcvtdq2pd_ymm_xmmm128, EVEX_Vcvtdq2pd_zmm_k1z_ymmm256b32_er);
        self.emit_either(convert, &[result.into(), self.half(result).into()]);
        if widening == Widening::Small {
            let (least, is_least) =
                (self.real(small::UNDEFINED.into()), self.register(Type::Mask, 1));
            self.emit_either(COMPARE, &[is_least.into(), result.into(), least, Arg::Byte(0)]);
            if self.target.is_wide {
                let undefined = self.real(f64::NAN);
                self.blend(result, is_least, undefined, result);
            } else {
                // A true comparison is all ones, which is a NaN.
                self.emit(OR.0, &[result.into(), result.into(), is_least.into()]);
            }
        }
        self.settle(to, result);
    }

    /// NaN converts to the least integer, which saturates to the small for `?`.
    fn narrow(&mut self, to: Operand, reals: Operand) {
        let (reals, whole, to) = (self.arg(reals), self.half(self.vector(0)).into(), self.arg(to));
        self.emit_either(
            (VEX_Vcvttpd2dq_xmm_ymmm256, EVEX_Vcvttpd2dq_ymm_k1z_zmmm512b64_sae),
            &[whole, reals],
        );
        if !self.target.is_wide {
            self.emit(VEX_Vpackssdw_xmm_xmm_xmmm128, &[whole; 3]);
            self.emit(VEX_Vpacksswb_xmm_xmm_xmmm128, &[whole; 3]);
        }
        self.emit_either((VEX_Vmovd_rm32_xmm, EVEX_Vpmovsdb_xmmm64_k1z_ymm), &[to, whole]);
    }
}
