//! Where the values of a loop are, as the processor names them.

use iced_x86::Code::{self, *};
use iced_x86::Register;

use super::assembler::{Arg, at, indexed};
use super::{BLOCK_INDEX, BYTES, CHUNK_LANE, LIVE, Lowering, PART, REALS, STORE};
use crate::block::BLOCK;
use crate::native::registers::Home;
use crate::program::Origin;
use crate::program::form::{self, Column, Operand, Place, Type};

pub(super) const LOAD: (Code, Code) = (VEX_Vmovupd_ymm_ymmm256, EVEX_Vmovupd_zmm_k1z_zmmm512);
pub(super) const STORE_VECTOR: (Code, Code) =
    (VEX_Vmovupd_ymmm256_ymm, EVEX_Vmovupd_zmmm512_k1z_zmm);

impl Lowering<'_> {
    pub(super) fn vector(&self, number: u8) -> Register {
        self.either(Register::YMM0, Register::ZMM0) + u32::from(number)
    }

    /// The lower half of a vector register, which has room for 32 bits for each double.
    pub(super) fn half(&self, vector: Register) -> Register {
        self.either(Register::XMM0, Register::YMM0) + (vector as u32 - self.vector(0) as u32)
    }

    /// A register of the bank for a type.
    pub(super) fn register(&self, ty: Type, number: u8) -> Register {
        if ty == Type::Mask && self.target.is_wide {
            Register::K0 + u32::from(number)
        } else {
            self.vector(number)
        }
    }

    /// A vector whose bytes repeat the pattern.
    pub(super) fn constant(&mut self, pattern: &[u8]) -> Arg {
        let bytes = pattern.repeat(self.vector_bytes() / pattern.len());
        let resident = self.resident.get(&bytes).map(|&register| register.into());
        let found = resident.unwrap_or_else(|| self.assembler.constant(&bytes));
        *self.survey.constants.entry(bytes).or_default() += 4 >> self.branches.len().min(3);
        found
    }

    pub(super) fn real(&mut self, value: f64) -> Arg {
        self.constant(&value.to_le_bytes())
    }

    /// Notes that the body needs one of the registers for addresses.
    pub(super) fn using(&mut self, register: Register) -> Register {
        if !self.survey.registers.contains(&register) {
            self.survey.registers.push(register);
        }
        register
    }

    /// The present block's word of a column of masks.
    pub(super) fn mask_word(&self, column: Column) -> Arg {
        match self.layout.origin(column) {
            Origin::Store(offset) => indexed(STORE, BLOCK_INDEX, 8, offset),
            Origin::Chunk(offset) => indexed(STORE, PART, 8, offset),
            Origin::Live => indexed(LIVE, PART, 8, 0),
        }
    }

    /// The present vector's values in a column.
    fn values(&mut self, origin: Origin, ty: Type) -> Arg {
        match origin {
            Origin::Store(offset) => {
                at(self.using(if ty == Type::Real { REALS } else { BYTES }), offset)
            }
            Origin::Chunk(offset) => {
                indexed(STORE, self.using(CHUNK_LANE), ty.block_bytes() / BLOCK, offset)
            }
            Origin::Live => self.mask_word(Column::Live),
        }
    }

    /// The operand that stands for a copy with no home of its own.
    pub(super) fn resolve(&self, operand: Operand) -> Operand {
        match operand.local().map(|local| self.allocation.homes[local]) {
            Some(Home::Original(original)) => original,
            _ => operand,
        }
    }

    /// A register or memory. It is not for a column of masks, which must be [read](Self::mask) first.
    pub(super) fn arg(&mut self, Operand { ty, place }: Operand) -> Arg {
        match (place, self.layout.placement.moments) {
            (Place::Local(local), _) => match self.allocation.homes[local as usize] {
                Home::Register(number) => self.register(ty, number).into(),
                Home::Spill(place) => at(Register::RSP, (1 + place as usize) * self.vector_bytes()),
                Home::Original(original) => self.arg(original),
            },
            (Place::Constant(bits), _) => self.constant(&form::repeated(ty, bits).to_le_bytes()),
            (Place::Time, Some(moments)) => self.values(Origin::Store(moments.times), ty),
            (Place::Time, None) => {
                self.survey.reads_time = true;
                at(Register::RSP, 0)
            }
            (Place::Column(column), _) => self.values(self.layout.origin(column), ty),
        }
    }

    /// Of a value that is narrower than the loop's. Only as many bytes are read as it has.
    pub(super) fn narrow_arg(&mut self, operand: Operand) -> Arg {
        match operand.place {
            Place::Constant(bits) => {
                self.assembler.constant(bytemuck::bytes_of(&[form::repeated(operand.ty, bits); 4]))
            }
            _ => self.arg(operand),
        }
    }

    /// The register that a vector is in, which is the numbered spare one if it must be loaded.
    pub(super) fn loaded(&mut self, arg: Arg, spare: u8) -> Register {
        if let Arg::Register(register) = arg {
            return register;
        }
        self.load(self.vector(spare), arg);
        self.vector(spare)
    }

    pub(super) fn value(&mut self, operand: Operand, spare: u8) -> Register {
        let arg = self.arg(operand);
        self.loaded(arg, spare)
    }

    pub(super) fn load(&mut self, to: Register, from: Arg) {
        if from != to.into() {
            self.emit_either(LOAD, &[to.into(), from]);
        }
    }

    /// The register to compute a result in: its own, or else the first spare one. It may be that of
    /// an argument, so it is written only once they have all been read.
    pub(super) fn result(&self, to: Operand) -> Register {
        match to.local().map(|local| self.allocation.homes[local]) {
            Some(Home::Register(number)) => self.register(to.ty, number),
            _ => self.register(to.ty, 0),
        }
    }

    /// Puts a result where it belongs, unless it is there.
    pub(super) fn settle(&mut self, to: Operand, from: Register) {
        let is_mask_register = to.ty == Type::Mask && self.target.is_wide;
        match self.arg(to) {
            to if to == from.into() => {}
            to @ Arg::Register(_) if is_mask_register => {
                self.emit(VEX_Kmovq_kr_km64, &[to, from.into()])
            }
            to if is_mask_register => self.emit(VEX_Kmovq_m64_kr, &[to, from.into()]),
            Arg::Register(to) => self.load(to, from.into()),
            to => self.emit_either(STORE_VECTOR, &[to, from.into()]),
        }
    }
}
