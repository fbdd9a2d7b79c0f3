//! Masks: in mask registers with AVX-512, and with AVX2 in vectors whose lanes are all ones or zeros.

use iced_x86::Code::{self, *};
use iced_x86::Register;

use super::assembler::{Arg, indexed};
use super::lower::{AND, OR, XOR};
use super::{LANE, LIVE, LOW_SPARE, Lowering, MASK_BYTE, OTHER_SPARE, SPARE, STORE};
use crate::block::BLOCK;
use crate::graph::Width;
use crate::program::Origin;
use crate::program::form::{Column, Operand, Place, Relation, Type};

#[derive(Clone, Copy)]
pub(super) enum Logic {
    And,
    AndNot,
    Or,
}

impl Lowering<'_> {
    /// The register that a mask is in, which is the numbered spare one if it must be loaded.
    pub(super) fn mask(&mut self, mask: Operand, spare: u8) -> Register {
        self.mask_or_in(mask, self.register(Type::Mask, spare))
    }

    pub(super) fn mask_or_in(&mut self, mask: Operand, spare: Register) -> Register {
        match self.resolve(mask).place {
            Place::Column(column) => self.read_mask(column, spare),
            Place::Constant(bits) if self.target.is_wide => {
                let all =
                    self.by_lanes([VEX_Kxnorq_kr_kr_kr, VEX_Kxnord_kr_kr_kr, VEX_Kxnorb_kr_kr_kr]);
                if bits == 0 {
                    self.emit(VEX_Kxorq_kr_kr_kr, &[spare.into(); 3]);
                } else {
                    self.emit(all, &[spare.into(); 3]);
                }
            }
            _ => match self.arg(mask) {
                Arg::Register(register) => return register,
                spill if self.target.is_wide => {
                    self.emit(VEX_Kmovq_kr_km64, &[spare.into(), spill])
                }
                other => self.load(spare, other),
            },
        }
        spare
    }

    /// The present vector's part of a column of masks, if that is whole bytes.
    fn mask_bytes(&mut self, column: Column) -> Arg {
        match self.layout.origin(column) {
            Origin::Chunk(offset) if self.vector_lanes() < BLOCK => {
                indexed(STORE, self.using(MASK_BYTE), 1, offset)
            }
            Origin::Live if self.vector_lanes() < BLOCK => {
                indexed(LIVE, self.using(MASK_BYTE), 1, 0)
            }
            _ => self.mask_word(column),
        }
    }

    fn read_mask(&mut self, column: Column, to: Register) {
        if !self.target.is_wide && self.stage.lanes == Type::Real {
            let lanes = |bits: u64| [0, 1, 2, 3].map(|lane| (bits >> lane & 1).wrapping_neg());
            let table: [[u64; 4]; 16] = std::array::from_fn(|bits| lanes(bits as u64));
            let (word, table) =
                (self.mask_word(column), self.assembler.constant(bytemuck::bytes_of(&table)));
            self.emit(VEX_Shrx_r64_rm64_r64, &[SPARE.into(), word, LANE.into()]);
            self.emit(And_rm32_imm32, &[LOW_SPARE.into(), Arg::Word(0xf)]);
            self.emit(Shl_rm32_imm8, &[LOW_SPARE.into(), Arg::Byte(5)]);
            self.emit(Lea_r64_m, &[OTHER_SPARE.into(), table]);
            return self.load(to, indexed(OTHER_SPARE, SPARE, 1, 0));
        }
        let (bytes, to) = (self.mask_bytes(column), Arg::from(to));
        if self.target.is_wide {
            let load = self.by_lanes([VEX_Kmovq_kr_km64, VEX_Kmovd_kr_km32, VEX_Kmovb_kr_km8]);
            return self.emit(load, &[to, bytes]);
        }
        // Each lane gets the part of the mask that holds its bit, and tests that bit.
        let (bits, equal) = if self.stage.lanes == Type::Byte {
            let spread = self.constant(&std::array::from_fn::<u8, 32, _>(|lane| lane as u8 / 8));
            self.emit(VEX_Vpbroadcastd_ymm_xmmm32, &[to, bytes]);
            self.emit(VEX_Vpshufb_ymm_ymm_ymmm256, &[to, to, spread]);
            (self.constant(&[1, 2, 4, 8, 16, 32, 64, 128]), VEX_Vpcmpeqb_ymm_ymm_ymmm256)
        } else {
            self.emit(VEX_Vpbroadcastw_ymm_xmmm16, &[to, bytes]);
            let bits: [u16; 16] = std::array::from_fn(|lane| 1 << lane);
            (self.constant(bytemuck::bytes_of(&bits)), VEX_Vpcmpeqw_ymm_ymm_ymmm256)
        };
        self.emit_either(AND, &[to, to, bits]);
        self.emit(equal, &[to, to, bits]);
    }

    /// Puts a mask in [`SPARE`], a bit for each lane.
    pub(super) fn mask_to_bits(&mut self, mask: Register) {
        let (mask, low) = (Arg::from(mask), Arg::from(LOW_SPARE));
        match (self.target.is_wide, self.stage.lanes) {
            (true, Type::Real) => self.emit(VEX_Kmovb_r32_kr, &[low, mask]),
            (true, Type::Word) => self.emit(VEX_Kmovd_r32_kr, &[low, mask]),
            (true, Type::Byte | Type::Mask) => self.emit(VEX_Kmovq_r64_kr, &[SPARE.into(), mask]),
            (false, Type::Real) => self.emit(VEX_Vmovmskpd_r32_ymm, &[low, mask]),
            (false, Type::Byte | Type::Mask) => self.emit(VEX_Vpmovmskb_r32_ymm, &[low, mask]),
            (false, Type::Word) => {
                let (work, lower_half) = (Register::YMM2.into(), Register::XMM2.into());
                self.emit(VEX_Vextracti128_xmmm128_ymm_imm8, &[lower_half, mask, Arg::Byte(1)]);
                self.emit(VEX_Vpacksswb_ymm_ymm_ymmm256, &[work, mask, work]);
                self.emit(VEX_Vpmovmskb_r32_xmm, &[low, lower_half]);
            }
        }
    }

    pub(super) fn raise(&mut self, to: Operand, mask: Operand) {
        let Place::Column(column) = to.place else { panic!("only a column can be raised") };
        let mask = self.mask(mask, 1);
        self.mask_to_bits(mask);
        if self.vector_lanes() < BLOCK {
            self.emit(VEX_Shlx_r64_rm64_r64, &[SPARE.into(), SPARE.into(), LANE.into()]);
        }
        self.emit(Or_rm64_r64, &[self.mask_word(column), SPARE.into()]);
    }

    pub(super) fn skip_unless(&mut self, mask: Operand) {
        let mask = self.mask(mask, 1).into();
        if self.target.is_wide {
            let test = self.by_lanes([VEX_Kortestq_kr_kr, VEX_Kortestd_kr_kr, VEX_Kortestb_kr_kr]);
            self.emit(test, &[mask, mask]);
        } else {
            self.emit(VEX_Vpmovmskb_r32_ymm, &[LOW_SPARE.into(), mask]);
            self.emit(Test_rm32_r32, &[LOW_SPARE.into(); 2]);
        }
        let branch = self.assembler.branch(Je_rel32_64);
        self.branches.push(branch);
    }

    /// A mask as the last argument of an instruction of AVX2, which may be in memory.
    fn mask_arg(&mut self, mask: Operand, spare: u8) -> Arg {
        match self.resolve(mask).place {
            Place::Local(_) | Place::Constant(_) if !self.target.is_wide => self.arg(mask),
            _ => self.mask(mask, spare).into(),
        }
    }

    pub(super) fn logic(&mut self, logic: Logic, to: Operand, a: Operand, b: Operand) {
        let code = match logic {
            Logic::And => self.either(AND.0, VEX_Kandq_kr_kr_kr),
            Logic::AndNot => self.either(VEX_Vandnpd_ymm_ymm_ymmm256, VEX_Kandnq_kr_kr_kr),
            Logic::Or => self.either(OR.0, VEX_Korq_kr_kr_kr),
        };
        // The instructions negate their first argument.
        let (b, a, result) = (self.mask(b, 0), self.mask_arg(a, 1), self.result(to));
        self.emit(code, &[result.into(), b.into(), a]);
        self.settle(to, result);
    }

    pub(super) fn compare(
        &mut self,
        relation: Relation,
        wanted: bool,
        to: Operand,
        args: [Operand; 3],
    ) {
        // The predicates as they are and with the sides swapped. Their opposites are true of NaN.
        let predicates = match (relation, wanted) {
            (Relation::Less, true) => [0x11, 0x1e],
            (Relation::AtMost, true) => [0x12, 0x1d],
            (Relation::Equal, true) => [0x00, 0x00],
            (Relation::Less, false) => [0x15, 0x1a],
            (Relation::AtMost, false) => [0x16, 0x19],
            (Relation::Equal, false) => [0x04, 0x04],
        };
        let code =
            self.either(VEX_Vcmppd_ymm_ymm_ymmm256_imm8, EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae);
        self.test(code, Some(predicates), true, to, args);
    }

    pub(super) fn integer_less(&mut self, width: Width, to: Operand, [within, a, b]: [Operand; 3]) {
        match (self.target.is_wide, width) {
            (true, _) => self.test(wide_comparison(width), Some([1, 6]), true, to, [within, a, b]),
            (false, Width::Byte) => {
                self.test(VEX_Vpcmpgtb_ymm_ymm_ymmm256, None, true, to, [within, b, a])
            }
            (false, Width::Word) => {
                self.test(VEX_Vpcmpgtw_ymm_ymm_ymmm256, None, true, to, [within, b, a])
            }
        }
    }

    pub(super) fn integer_equal(
        &mut self,
        width: Width,
        wanted: bool,
        to: Operand,
        mut args: [Operand; 3],
    ) {
        if self.target.is_wide {
            return self.test(
                wide_comparison(width),
                Some([if wanted { 0 } else { 4 }; 2]),
                true,
                to,
                args,
            );
        }
        if !matches!(self.arg(args[1]), Arg::Register(_)) {
            args.swap(1, 2);
        }
        let code = if width == Width::Byte {
            VEX_Vpcmpeqb_ymm_ymm_ymmm256
        } else {
            VEX_Vpcmpeqw_ymm_ymm_ymmm256
        };
        self.test(code, None, wanted, to, args);
    }

    /// Only with AVX2 may the instruction's answer be other than `wanted`.
    fn test(
        &mut self,
        code: Code,
        predicates: Option<[u8; 2]>,
        wanted: bool,
        to: Operand,
        [within, a, b]: [Operand; 3],
    ) {
        let (a, b, result) = (self.arg(a), self.arg(b), self.result(to));
        let is_swapped =
            predicates.is_some() && !matches!(a, Arg::Register(_)) && matches!(b, Arg::Register(_));
        let (a, b) = if is_swapped { (b, a) } else { (a, b) };
        let is_direct = self.target.is_wide || within == Operand::TRUE && wanted;
        let answer = if is_direct { result } else { self.vector(0) };
        let mut args = vec![answer.into(), self.loaded(a, 0).into(), b];
        args.extend(predicates.map(|predicates| Arg::Byte(predicates[usize::from(is_swapped)])));
        let under = if self.target.is_wide && within != Operand::TRUE {
            self.mask(within, 1)
        } else {
            Register::None
        };
        self.assembler.emit_masked(code, under, false, &args);
        if !is_direct {
            let join = match within {
                _ if wanted => AND.0,
                Operand::TRUE => XOR.0,
                _ => VEX_Vandnpd_ymm_ymm_ymmm256,
            };
            let within = self.mask_arg(within, 1);
            self.emit(join, &[result.into(), answer.into(), within]);
        }
        self.settle(to, result);
    }
}

fn wide_comparison(width: Width) -> Code {
    match width {
        Width::Byte => EVEX_Vpcmpb_kr_k1_zmm_zmmm512_imm8,
        Width::Word => EVEX_Vpcmpw_kr_k1_zmm_zmmm512_imm8,
    }
}
