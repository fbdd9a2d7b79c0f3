//! Operations on one vector of doubles, as AVX2 and AVX-512 encode them.

use foldhash::HashMap;
use iced_x86::Code::{self, *};
use iced_x86::Register;

use super::assembler::{
    Assembler, BITS, DOUBTS, LOW_BITS, LOW_SPARE, Operand, PASS_LANE, SPARE, TIME,
};

use crate::program::operand::{Literal, Slot};
use crate::small;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Width {
    Ymm,
    Zmm,
}

impl Width {
    pub fn lanes(self) -> usize {
        self.either(4, 8)
    }

    pub fn either<T>(self, ymm: T, zmm: T) -> T {
        if self == Width::Ymm { ymm } else { zmm }
    }
}

/// The number of a vector register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Vector(pub u32);

/// Holds the time, if the stretch reads it. That is where the caller passes it.
pub(super) const NOW: Vector = Vector(0);
/// Any operation may use it, so it holds nothing from one to the next.
const SPARE_VECTOR: Vector = Vector(1);

/// One of two places for a truth in each lane: mask registers, or else vectors.
#[derive(Clone, Copy)]
enum Test {
    Main,
    Side,
}

#[derive(Clone, Copy)]
pub(super) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    /// Each gives its second operand if either is NaN.
    Lesser,
    Greater,
    And,
    Or,
    /// `to += a * b`, with one rounding.
    AddProduct,
}

/// Each is its immediate operand. An ordering is false of NaN.
#[derive(Clone, Copy)]
pub(super) enum Relation {
    Equal = 0x00,
    Unordered = 0x03,
    Less = 0x11,
    AtMost = 0x12,
    AtLeast = 0x1d,
    Greater = 0x1e,
}

/// Each is its immediate operand.
#[derive(Clone, Copy)]
pub(super) enum Rounding {
    Nearest = 8,
    Down = 9,
    Up = 10,
    TowardZero = 11,
}

pub(super) struct Vectors<'a> {
    pub assembler: &'a mut Assembler,
    width: Width,
    /// The bits of the constants that stay in the last registers.
    resident: &'a [u64],
    /// How often each constant has been asked for.
    pub uses: HashMap<u64, usize>,
}

impl<'a> Vectors<'a> {
    /// Starts a stretch's work.
    pub fn new(assembler: &'a mut Assembler, width: Width, resident: &'a [u64]) -> Vectors<'a> {
        let mut vectors = Vectors { assembler, width, resident: &[], uses: HashMap::default() };
        let splat = width.either(VEX_Vbroadcastsd_ymm_xmm, EVEX_Vbroadcastsd_zmm_k1z_xmmm64);
        vectors.emit(splat, &[vectors.register(NOW), TIME.into()]);
        for (place, &bits) in resident.iter().enumerate() {
            let constant = vectors.assembler.constant(bits);
            vectors.load(vectors.home(place), constant);
        }
        Vectors { resident, ..vectors }
    }

    /// The registers that are left for values.
    pub fn free(&self) -> impl Iterator<Item = Vector> + use<> {
        (self.width.either(4, 2)..=self.home(self.resident.len()).0).map(Vector)
    }

    fn home(&self, resident: usize) -> Vector {
        Vector(self.width.either(15, 31) - resident as u32)
    }

    pub fn resident(&mut self, bits: u64) -> Option<Vector> {
        *self.uses.entry(bits).or_default() += 1;
        self.resident.iter().position(|&other| other == bits).map(|place| self.home(place))
    }

    pub fn constant(&mut self, value: f64) -> Operand {
        let bits = value.to_bits();
        match self.resident(bits) {
            Some(vector) => self.register(vector),
            None => self.assembler.constant(bits),
        }
    }

    pub fn register(&self, Vector(number): Vector) -> Operand {
        (self.width.either(Register::YMM0, Register::ZMM0) + number).into()
    }

    /// The lower half, which has room for 32 bits a lane.
    fn half(&self, Vector(number): Vector) -> Operand {
        (self.width.either(Register::XMM0, Register::YMM0) + number).into()
    }

    fn test(&self, test: Test) -> Register {
        self.width.either(Register::YMM2, Register::K1) + test as u32
    }

    fn emit(&mut self, code: Code, operands: &[Operand]) {
        self.assembler.emit(code, operands);
    }

    fn emit_either(&mut self, ymm: Code, zmm: Code, operands: &[Operand]) {
        self.emit(self.width.either(ymm, zmm), operands);
    }

    pub fn load(&mut self, to: Vector, from: Operand) {
        let operands = [self.register(to), from];
        self.emit_either(VEX_Vmovupd_ymm_ymmm256, EVEX_Vmovupd_zmm_k1z_zmmm512, &operands);
    }

    pub fn store(&mut self, to: Slot, from: Vector) {
        let operands = [self.assembler.slot(to), self.register(from)];
        self.emit_either(VEX_Vmovupd_ymmm256_ymm, EVEX_Vmovupd_zmmm512_k1z_zmm, &operands);
    }

    fn code(&self, operation: Binary) -> Code {
        let (ymm, zmm) = match operation {
            Binary::Add => (VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er),
            Binary::Sub => (VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er),
            Binary::Mul => (VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er),
            Binary::Div => (VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er),
            Binary::Lesser => (VEX_Vminpd_ymm_ymm_ymmm256, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae),
            Binary::Greater => (VEX_Vmaxpd_ymm_ymm_ymmm256, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae),
            Binary::And => (VEX_Vandpd_ymm_ymm_ymmm256, EVEX_Vandpd_zmm_k1z_zmm_zmmm512b64),
            Binary::Or => (VEX_Vorpd_ymm_ymm_ymmm256, EVEX_Vorpd_zmm_k1z_zmm_zmmm512b64),
            Binary::AddProduct => {
                (VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er)
            }
        };
        self.width.either(ymm, zmm)
    }

    pub fn binary(&mut self, operation: Binary, to: Vector, a: Vector, b: Operand) {
        self.emit(self.code(operation), &[self.register(to), self.register(a), b]);
    }

    /// Adds or subtracts a term where a comparison has left the main test true.
    pub fn accumulate(&mut self, operation: Binary, to: Vector, total: Vector, term: Vector) {
        let (test, term) = (self.test(Test::Main), self.register(term));
        if self.width == Width::Ymm {
            self.emit(self.code(Binary::And), &[self.register(to), term, test.into()]);
            return self.binary(operation, to, total, self.register(to));
        }
        self.load(to, self.register(total));
        let operands = [self.register(to), self.register(total), term];
        self.assembler.emit_masked(self.code(operation), test, &operands);
    }

    pub fn abs(&mut self, to: Vector, a: Vector) {
        let all_but_sign = self.constant(f64::from_bits(!0 >> 1));
        self.binary(Binary::And, to, a, all_but_sign);
    }

    pub fn sqrt(&mut self, to: Vector, a: Vector) {
        let operands = [self.register(to), self.register(a)];
        self.emit_either(VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er, &operands);
    }

    pub fn round(&mut self, rounding: Rounding, to: Vector, a: Vector) {
        self.emit_either(
            VEX_Vroundpd_ymm_ymmm256_imm8,
            EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae,
            &[self.register(to), self.register(a), Operand::Byte(rounding as u8)],
        );
    }

    pub fn widen(&mut self, to: Vector, smalls: Slot) {
        let operands = [self.half(to), self.assembler.slot(smalls)];
        self.emit_either(VEX_Vpmovsxbd_xmm_xmmm32, EVEX_Vpmovsxbd_ymm_k1z_xmmm64, &operands);
        let operands = [self.register(to), self.half(to)];
        self.emit_either(
            VEX_Vcvtdq2pd_ymm_xmmm128,
            EVEX_Vcvtdq2pd_zmm_k1z_ymmm256b32_er,
            &operands,
        );
        let (undefined, nan) = (self.constant(small::UNDEFINED.into()), self.constant(f64::NAN));
        self.compare(Relation::Equal, to, undefined);
        self.select(to, nan, to);
    }

    pub fn narrow(&mut self, smalls: Slot, a: Vector) {
        let (undefined, whole) = (self.constant(small::UNDEFINED.into()), self.half(SPARE_VECTOR));
        self.binary(Binary::Greater, SPARE_VECTOR, a, undefined);
        self.emit_either(
            VEX_Vcvttpd2dq_xmm_ymmm256,
            EVEX_Vcvttpd2dq_ymm_k1z_zmmm512b64_sae,
            &[whole, self.register(SPARE_VECTOR)],
        );
        if self.width == Width::Ymm {
            self.emit(VEX_Vpackssdw_xmm_xmm_xmmm128, &[whole; 3]);
            self.emit(VEX_Vpacksswb_xmm_xmm_xmmm128, &[whole; 3]);
        }
        let operands = [self.assembler.slot(smalls), whole];
        self.emit_either(VEX_Vmovd_rm32_xmm, EVEX_Vpmovdb_xmmm64_k1z_ymm, &operands);
    }

    /// Sets the main test.
    pub fn compare(&mut self, relation: Relation, a: Vector, b: Operand) {
        self.compare_into(Test::Main, relation, a, b);
    }

    fn compare_into(&mut self, to: Test, relation: Relation, a: Vector, b: Operand) {
        self.emit_either(
            VEX_Vcmppd_ymm_ymm_ymmm256_imm8,
            EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae,
            &[self.test(to).into(), self.register(a), b, Operand::Byte(relation as u8)],
        );
    }

    /// Leaves the main test true only where the relation holds too.
    pub fn and(&mut self, relation: Relation, a: Vector, b: Operand) {
        self.join(VEX_Vandpd_ymm_ymm_ymmm256, VEX_Kandb_kr_kr_kr, relation, a, b);
    }

    /// Makes the main test true where `a` is within the bounds too. It overwrites `low`.
    pub fn or_within(&mut self, a: Vector, low: Vector, high: Vector) {
        self.binary(Binary::Greater, low, a, self.register(low));
        self.binary(Binary::Lesser, low, high, self.register(low));
        let clamped = self.register(low);
        self.join(VEX_Vorpd_ymm_ymm_ymmm256, VEX_Korb_kr_kr_kr, Relation::Equal, a, clamped);
    }

    fn join(&mut self, ymm: Code, zmm: Code, relation: Relation, a: Vector, b: Operand) {
        self.compare_into(Test::Side, relation, a, b);
        let [main, side] = [Test::Main, Test::Side].map(|test| self.test(test).into());
        self.emit_either(ymm, zmm, &[main, main, side]);
    }

    /// By the main test.
    pub fn select(&mut self, to: Vector, set: Operand, clear: Vector) {
        let (to, clear, test) = (self.register(to), self.register(clear), self.test(Test::Main));
        match self.width {
            Width::Ymm => {
                self.emit(VEX_Vblendvpd_ymm_ymm_ymmm256_ymm, &[to, clear, set, test.into()])
            }
            Width::Zmm => {
                let blend = EVEX_Vblendmpd_zmm_k1z_zmm_zmmm512b64;
                self.assembler.emit_masked(blend, test, &[to, clear, set]);
            }
        }
    }

    /// Sets the main test from the present vector's part of a mask.
    pub fn test_mask(&mut self, mask: Slot) {
        let mask = self.assembler.slot(mask);
        match self.width {
            Width::Ymm => self.test_word(mask),
            Width::Zmm => self.emit(VEX_Kmovb_kr_km8, &[self.test(Test::Main).into(), mask]),
        }
    }

    /// Likewise from a word for the whole pass. Only `select` can read that test.
    pub fn test_word(&mut self, word: Operand) {
        self.emit(VEX_Shrx_r64_rm64_r64, &[BITS.into(), word, PASS_LANE.into()]);
        let test = self.test(Test::Main).into();
        if self.width == Width::Zmm {
            return self.emit(VEX_Kmovb_kr_r32, &[test, LOW_BITS.into()]);
        }
        // The product has the four bits atop its four bytes, and each byte's sign fills a lane.
        let spread = Operand::Word(1 << 7 | 1 << 14 | 1 << 21 | 1 << 28);
        self.emit(And_rm32_imm32, &[LOW_BITS.into(), Operand::Word(0xf)]);
        self.emit(Imul_r32_rm32_imm32, &[LOW_BITS.into(), LOW_BITS.into(), spread]);
        self.emit(VEX_Vmovd_xmm_rm32, &[self.half(SPARE_VECTOR), LOW_BITS.into()]);
        self.emit(VEX_Vpmovsxbq_ymm_xmmm32, &[test, self.half(SPARE_VECTOR)]);
    }

    /// Makes the main test, or else its opposite, the present vector's part of a mask.
    pub fn set_mask(&mut self, to: Slot, wanted: bool) {
        self.test_to_bits();
        if !wanted {
            self.emit(Not_rm64, &[BITS.into()]);
        }
        self.bits_to_mask(to);
    }

    pub fn join_masks(&mut self, to: Slot, masks: &[Literal]) {
        self.emit(Mov_r32_imm32, &[LOW_BITS.into(), Operand::Word(!0)]);
        for literal in masks {
            let mask = self.assembler.slot(literal.slot);
            match self.width {
                Width::Ymm => {
                    self.emit(VEX_Shrx_r64_rm64_r64, &[SPARE.into(), mask, PASS_LANE.into()])
                }
                Width::Zmm => self.emit(Movzx_r64_rm8, &[SPARE.into(), mask]),
            }
            match literal.flip {
                0 => self.emit(And_r64_rm64, &[BITS.into(), SPARE.into()]),
                _ => self.emit(VEX_Andn_r64_r64_rm64, &[BITS.into(), SPARE.into(), BITS.into()]),
            }
        }
        self.bits_to_mask(to);
    }

    fn test_to_bits(&mut self) {
        let operands = [LOW_BITS.into(), self.test(Test::Main).into()];
        self.emit_either(VEX_Vmovmskpd_r32_ymm, VEX_Kmovb_r32_kr, &operands);
    }

    /// The mask's other bits stay, since later vectors may read what its register held before.
    fn bits_to_mask(&mut self, to: Slot) {
        let mask = self.assembler.slot(to);
        if self.width == Width::Zmm {
            return self.emit(Mov_rm8_r8, &[mask, Register::AL.into()]);
        }
        self.emit(VEX_Shrx_r64_rm64_r64, &[SPARE.into(), mask, PASS_LANE.into()]);
        self.emit(Xor_r64_rm64, &[SPARE.into(), BITS.into()]);
        self.emit(And_rm32_imm32, &[LOW_SPARE.into(), Operand::Word(0xf)]);
        self.emit(VEX_Shlx_r64_rm64_r64, &[SPARE.into(), SPARE.into(), PASS_LANE.into()]);
        self.emit(Xor_rm64_r64, &[mask, SPARE.into()]);
    }

    /// The results do not stand if the main test is true in any lane.
    pub fn doubt(&mut self) {
        self.test_to_bits();
        self.emit(Or_r64_rm64, &[DOUBTS.into(), BITS.into()]);
    }
}
