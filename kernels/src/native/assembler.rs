//! The bytes of a program's stretches and of their constants, and the addresses that they use.

use foldhash::HashMap;
use iced_x86::{Code, Encoder, Instruction, OpKind, Register};

use crate::block::BLOCK;
use crate::program::WIDE;
use crate::program::operand::{Class, Slot};

// The arguments of a stretch, in the order of the System V convention.
const STORE: Register = Register::RDI;
/// The present vector's first lane, in a column.
const COLUMN_LANE: Register = Register::RSI;
/// The store's start, plus the place of the present pass's word in any mask register. Where a
/// vector has a byte of that word, it moves on to that byte.
const MASKS: Register = Register::RDX;
const PASS_LANES: Register = Register::RCX;
pub(super) const NEEDED: Register = Register::R8;
pub(super) const TIME: Register = Register::XMM0;

/// The present vector's first lane in a register of a wide program, and in its pass.
const SWEEP_LANE: Register = Register::R9;
pub(super) const PASS_LANE: Register = Register::R10;
/// Not 0 once a lane has had a number that only the interpreter can take.
pub(super) const DOUBTS: Register = Register::R11;
/// For a vector's part of a mask, and the same register's lower half.
pub(super) const BITS: Register = Register::RAX;
pub(super) const LOW_BITS: Register = Register::EAX;
pub(super) const SPARE: Register = Register::RBX;
pub(super) const LOW_SPARE: Register = Register::EBX;

/// Where the code is taken to start. Constants lie before it, so that they can be added as they
/// are met.
const ORIGIN: u64 = 1 << 30;
/// Each constant fills the widest vector.
const CONSTANT_BYTES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(Register),
    Memory { base: Register, index: Register, scale: u32, offset: u64 },
    Byte(u8),
    Word(u32),
    Target(u64),
}

impl From<Register> for Operand {
    fn from(register: Register) -> Operand {
        Operand::Register(register)
    }
}

/// Where a stretch starts, in bytes from the start of the code.
#[derive(Clone, Copy)]
pub(super) struct Entry(pub usize);

/// Constants, and then code.
pub(super) struct Image {
    pub bytes: Vec<u8>,
    pub code_start: usize,
    /// The room in each column, and the bytes of a store that hold all that the code addresses.
    pub lanes: usize,
    pub extent: usize,
}

pub(super) struct Assembler {
    encoder: Encoder,
    code_bytes: usize,
    /// The place of each, by its bits.
    constants: HashMap<u64, usize>,
    pub lanes: usize,
    extent: usize,
}

impl Assembler {
    /// For columns with room for so many lanes.
    pub fn new(lanes: usize) -> Assembler {
        let (encoder, constants) = (Encoder::new(64), HashMap::default());
        Assembler { encoder, code_bytes: 0, constants, lanes, extent: 0 }
    }

    pub fn emit(&mut self, code: Code, operands: &[Operand]) {
        self.emit_masked(code, Register::None, operands);
    }

    /// Under one of the mask registers of AVX-512.
    pub fn emit_masked(&mut self, code: Code, mask: Register, operands: &[Operand]) {
        let mut instruction = Instruction::with(Code::Nopd);
        instruction.set_code(code);
        instruction.set_op_mask(mask);
        for (place, &operand) in (0..).zip(operands) {
            let kind = match operand {
                Operand::Register(register) => {
                    instruction.set_op_register(place, register);
                    OpKind::Register
                }
                Operand::Memory { base, index, scale, offset } => {
                    instruction.set_memory_base(base);
                    instruction.set_memory_index(index);
                    instruction.set_memory_index_scale(scale);
                    instruction.set_memory_displacement64(offset);
                    instruction.set_memory_displ_size(1);
                    OpKind::Memory
                }
                Operand::Byte(value) => {
                    instruction.set_immediate8(value);
                    OpKind::Immediate8
                }
                Operand::Word(value) => {
                    instruction.set_immediate32(value);
                    OpKind::Immediate32
                }
                Operand::Target(address) => {
                    instruction.set_near_branch64(address);
                    OpKind::NearBranch64
                }
            };
            instruction.set_op_kind(place, kind);
        }
        let encoded = self.encoder.encode(&instruction, ORIGIN + self.code_bytes as u64);
        self.code_bytes += encoded.expect("operands suit their instructions");
    }

    /// A vector with these bits in each lane.
    pub fn constant(&mut self, bits: u64) -> Operand {
        let next = self.constants.len();
        let before = (*self.constants.entry(bits).or_insert(next) + 1) * CONSTANT_BYTES;
        let offset = ORIGIN - before as u64;
        Operand::Memory { base: Register::RIP, index: Register::None, scale: 1, offset }
    }

    /// The present vector of a slot, or its byte or word of a mask. No other memory is
    /// written, so this is where the extent is counted.
    pub fn slot(&mut self, slot: Slot) -> Operand {
        let size = match slot.class {
            Class::Values(kind) => kind.size(),
            Class::Scratch => size_of::<f64>(),
            Class::Mask => {
                let words = if self.lanes.is_multiple_of(WIDE) { WIDE / BLOCK } else { 1 };
                self.extent = self.extent.max(slot.offset as usize + words * size_of::<u64>());
                let offset = slot.offset.into();
                return Operand::Memory { base: MASKS, index: Register::None, scale: 1, offset };
            }
        };
        let (index, room) = match slot.lane_bits {
            0 => (PASS_LANE, self.lanes.min(BLOCK)),
            u32::MAX => (COLUMN_LANE, self.lanes),
            _ => (SWEEP_LANE, WIDE),
        };
        self.extent = self.extent.max(slot.offset as usize + room * size);
        Operand::Memory { base: STORE, index, scale: size as u32, offset: slot.offset.into() }
    }

    pub fn begin_stretch(&mut self) -> Entry {
        let entry = Entry(self.code_bytes);
        self.emit(Code::Push_r64, &[SPARE.into()]);
        self.emit(Code::Mov_r64_rm64, &[SWEEP_LANE.into(), COLUMN_LANE.into()]);
        let within = Operand::Word(WIDE as u32 - 1);
        self.emit(Code::And_rm32_imm32, &[Register::R9D.into(), within]);
        self.emit(Code::Xor_r64_rm64, &[PASS_LANE.into(); 2]);
        self.emit(Code::Xor_r64_rm64, &[DOUBTS.into(); 2]);
        entry
    }

    pub fn here(&self) -> Operand {
        Operand::Target(ORIGIN + self.code_bytes as u64)
    }

    /// Goes back to `top` for the pass's next vector, if it has one.
    pub fn repeat(&mut self, top: Operand, vector_lanes: usize) {
        let steps = [COLUMN_LANE, SWEEP_LANE, PASS_LANE].map(|lane| (lane, vector_lanes));
        for (register, step) in
            steps.into_iter().chain([(MASKS, vector_lanes / 8)]).filter(|it| it.1 > 0)
        {
            let next = Operand::Memory {
                base: register,
                index: Register::None,
                scale: 1,
                offset: step as u64,
            };
            self.emit(Code::Lea_r64_m, &[register.into(), next]);
        }
        self.emit(Code::Cmp_r64_rm64, &[PASS_LANE.into(), PASS_LANES.into()]);
        self.emit(Code::Jb_rel32_64, &[top]);
    }

    /// Returns the doubts.
    pub fn end_stretch(&mut self) {
        self.emit(Code::Mov_r64_rm64, &[BITS.into(), DOUBTS.into()]);
        self.emit(Code::Pop_r64, &[SPARE.into()]);
        self.emit(Code::Retnq, &[]);
    }

    pub fn finish(mut self) -> Image {
        let code_start = self.constants.len() * CONSTANT_BYTES;
        let mut bytes = vec![0; code_start];
        for (bits, place) in self.constants {
            let vector = &mut bytes[code_start - (place + 1) * CONSTANT_BYTES..][..CONSTANT_BYTES];
            vector.as_chunks_mut().0.fill(bits.to_le_bytes());
        }
        bytes.append(&mut self.encoder.take_buffer());
        Image { bytes, code_start, lanes: self.lanes, extent: self.extent }
    }
}
