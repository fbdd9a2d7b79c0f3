//! A function's entry and exit, and its loops over blocks and over their vectors.

use iced_x86::Code::*;
use iced_x86::Register::{self, RBP, RSP};

use super::assembler::{Arg, at, indexed};
use super::operands::{LOAD, STORE_VECTOR};
use super::{
    BLOCK_INDEX, BLOCKS, BYTES, CHUNK_LANE, DOUBTS, LANE, Lowering, MASK_BYTE, OTHER_SPARE, PART,
    REALS, SPARE, STORE, Survey, VECTORS,
};
use crate::block::BLOCK;
use crate::program::form::{Column, Operand, Place};

const SAVED: [Register; 6] = [RBP, BYTES, REALS, CHUNK_LANE, OTHER_SPARE, DOUBTS];
const PAGE: usize = 4096;

impl Lowering<'_> {
    pub(super) fn body(&mut self) {
        self.allocation.code.iter().for_each(|instruction| self.lower(instruction));
    }

    pub(super) fn function(&mut self, survey: &Survey) {
        self.enter(survey);
        self.emit(Xor_r64_rm64, &[PART.into(); 2]);
        let next_block = self.assembler.here();
        for &column in &self.stage.clears {
            let word = self.mask_word(column);
            self.emit(Mov_rm64_imm32, &[word, Arg::Long(0)]);
        }
        self.find_vectors();
        let is_dead = self.assembler.branch(Je_rel32_64);
        let next_vector = self.assembler.here();
        self.find_addresses(&survey.registers);
        self.body();
        if self.vector_lanes() < BLOCK {
            self.emit(VEX_Blsr_r64_rm64, &[VECTORS.into(); 2]);
            self.emit(Jne_rel32_64, &[next_vector]);
        }
        self.assembler.land(is_dead);
        self.emit(Inc_rm64, &[BLOCK_INDEX.into()]);
        self.emit(Inc_rm64, &[PART.into()]);
        self.emit(Cmp_r64_rm64, &[PART.into(), BLOCKS.into()]);
        self.emit(Jb_rel32_64, &[next_block]);
        self.leave();
    }

    /// The stack gets the time, and then the spilled values.
    fn enter(&mut self, survey: &Survey) {
        SAVED.iter().for_each(|&register| self.emit(Push_r64, &[register.into()]));
        self.emit(Mov_r64_rm64, &[RBP.into(), RSP.into()]);
        self.emit(And_rm64_imm32, &[RSP.into(), Arg::Long(-64)]);
        let mut left = (1 + self.allocation.spills as usize) * self.vector_bytes();
        while left > 0 {
            // Each page is touched in turn, so that the guard below the stack cannot be missed.
            let step = left.min(PAGE / 2);
            self.emit(Sub_rm64_imm32, &[RSP.into(), Arg::Long(step as i32)]);
            self.emit(Mov_rm64_r64, &[at(RSP, 0), RBP.into()]);
            left -= step;
        }
        self.emit(Xor_r64_rm64, &[DOUBTS.into(); 2]);
        if survey.reads_time {
            let time = self.vector(0).into();
            let splat = (VEX_Vbroadcastsd_ymm_xmm, EVEX_Vbroadcastsd_zmm_k1z_xmmm64);
            self.emit_either(splat, &[time, Register::XMM0.into()]);
            self.emit_either(STORE_VECTOR, &[at(RSP, 0), time]);
        }
        let mut constants =
            Vec::from_iter(survey.constants.iter().filter(|constant| *constant.1 > 0));
        constants.sort_by(|a, b| b.1.cmp(a.1).then(a.0.cmp(b.0)));
        for ((bytes, _), &register) in constants.into_iter().zip(&self.allocation.unused) {
            let (register, constant) = (self.vector(register), self.assembler.constant(bytes));
            self.emit_either(LOAD, &[register.into(), constant]);
            self.resident.insert(bytes.clone(), register);
        }
    }

    fn leave(&mut self) {
        self.emit(Mov_r64_rm64, &[SPARE.into(), DOUBTS.into()]);
        self.emit(Mov_r64_rm64, &[RSP.into(), RBP.into()]);
        SAVED.iter().rev().for_each(|&register| self.emit(Pop_r64, &[register.into()]));
        self.emit(VEX_Vzeroupper, &[]);
        self.emit(Retnq, &[]);
    }

    /// Sets [`VECTORS`], and the zero flag if there is none.
    fn find_vectors(&mut self) {
        let live = self.mask_word(Column::Live);
        self.emit(Mov_r64_rm64, &[VECTORS.into(), live]);
        // A carried mask has only live lanes, but memory is not left to depend on that.
        if let Operand { place: Place::Column(column @ Column::Carried(_)), .. } = self.stage.under
        {
            let under = self.mask_word(column);
            self.emit(And_r64_rm64, &[VECTORS.into(), under]);
        }
        let lanes = self.vector_lanes();
        if lanes == BLOCK {
            return self.emit(Test_rm64_r64, &[VECTORS.into(); 2]);
        }
        for shift in (0..lanes.ilog2()).map(|step| 1 << step) {
            self.emit(Mov_r64_rm64, &[SPARE.into(), VECTORS.into()]);
            self.emit(Shr_rm64_imm8, &[SPARE.into(), Arg::Byte(shift)]);
            self.emit(Or_r64_rm64, &[VECTORS.into(), SPARE.into()]);
        }
        let firsts = u64::MAX / ((1 << lanes) - 1);
        let firsts = self.assembler.constant(bytemuck::bytes_of(&[firsts; 4]));
        self.emit(And_r64_rm64, &[VECTORS.into(), firsts]);
    }

    /// Sets those of the registers for addresses that the body uses.
    fn find_addresses(&mut self, used: &[Register]) {
        let has_lane = self.vector_lanes() < BLOCK;
        if has_lane {
            self.emit(Tzcnt_r64_rm64, &[LANE.into(), VECTORS.into()]);
        }
        let first_lane = |this: &mut Self, to: Register, block: Register| {
            this.emit(
                VEX_Rorx_r64_rm64_imm8,
                &[to.into(), block.into(), Arg::Byte(64 - BLOCK.ilog2() as u8)],
            );
            if has_lane {
                this.emit(Add_r64_rm64, &[to.into(), LANE.into()]);
            }
        };
        if used.contains(&BYTES) || used.contains(&REALS) {
            first_lane(self, SPARE, BLOCK_INDEX);
        }
        for (register, size) in
            [(BYTES, 1), (REALS, 8)].into_iter().filter(|it| used.contains(&it.0))
        {
            self.emit(Lea_r64_m, &[register.into(), indexed(STORE, SPARE, size, 0)]);
        }
        if used.contains(&CHUNK_LANE) || used.contains(&MASK_BYTE) {
            first_lane(self, CHUNK_LANE, PART);
        }
        if used.contains(&MASK_BYTE) {
            self.emit(VEX_Rorx_r64_rm64_imm8, &[MASK_BYTE.into(), CHUNK_LANE.into(), Arg::Byte(3)]);
        }
    }
}
