//! The bytes of a program's instructions and of its constants.

use foldhash::HashMap;
use iced_x86::{Code, Encoder, Instruction, OpKind, Register};

/// Where the code is taken to start. Constants lie before it, so that they can be added as they
/// are met.
const ORIGIN: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Arg {
    Register(Register),
    Memory {
        base: Register,
        index: Register,
        scale: u32,
        offset: i64,
    },
    Byte(u8),
    Word(u32),
    /// 32 bits that are extended with their sign.
    Long(i32),
    Target(u64),
}

impl From<Register> for Arg {
    fn from(register: Register) -> Arg {
        Arg::Register(register)
    }
}

pub(super) fn at(base: Register, offset: usize) -> Arg {
    indexed(base, Register::None, 1, offset)
}

pub(super) fn indexed(base: Register, index: Register, scale: usize, offset: usize) -> Arg {
    Arg::Memory { base, index, scale: scale as u32, offset: offset as i64 }
}

/// The end of a branch whose target is still to come.
#[must_use]
pub(super) struct Forward(usize);

pub(super) struct Assembler {
    encoder: Encoder,
    length: usize,
    /// The ends of forward branches, with their targets.
    patches: Vec<(usize, usize)>,
    /// How far before the code each constant starts.
    constants: HashMap<Vec<u8>, usize>,
    constant_bytes: usize,
}

impl Assembler {
    pub fn new() -> Assembler {
        let (encoder, constants) = (Encoder::new(64), HashMap::default());
        Assembler { encoder, length: 0, patches: Vec::new(), constants, constant_bytes: 0 }
    }

    pub fn emit(&mut self, code: Code, args: &[Arg]) {
        self.emit_masked(code, Register::None, false, args);
    }

    /// Under one of the mask registers of AVX-512. Other lanes are `zeroed`, or else kept.
    pub fn emit_masked(&mut self, code: Code, mask: Register, zeroed: bool, args: &[Arg]) {
        let mut instruction = Instruction::with(Code::Nopd);
        instruction.set_code(code);
        instruction.set_op_mask(mask);
        instruction.set_zeroing_masking(zeroed);
        for (place, &arg) in (0..).zip(args) {
            let kind = match arg {
                Arg::Register(register) => {
                    instruction.set_op_register(place, register);
                    OpKind::Register
                }
                Arg::Memory { base, index, scale, offset } => {
                    instruction.set_memory_base(base);
                    instruction.set_memory_index(index);
                    instruction.set_memory_index_scale(scale);
                    instruction.set_memory_displacement64(offset as u64);
                    instruction.set_memory_displ_size(if base == Register::None { 8 } else { 1 });
                    OpKind::Memory
                }
                Arg::Byte(value) => {
                    instruction.set_immediate8(value);
                    OpKind::Immediate8
                }
                Arg::Word(value) => {
                    instruction.set_immediate32(value);
                    OpKind::Immediate32
                }
                Arg::Long(value) => {
                    instruction.set_immediate32to64(value.into());
                    OpKind::Immediate32to64
                }
                Arg::Target(address) => {
                    instruction.set_near_branch64(address);
                    OpKind::NearBranch64
                }
            };
            instruction.set_op_kind(place, kind);
        }
        match self.encoder.encode(&instruction, ORIGIN + self.length as u64) {
            Ok(length) => self.length += length,
            Err(error) => panic!("{args:?} do not suit {code:?}: {error}"),
        }
    }

    /// Its length is a multiple of 32.
    pub fn constant(&mut self, bytes: &[u8]) -> Arg {
        let before = self.constants.get(bytes).copied().unwrap_or_else(|| {
            self.constant_bytes =
                (self.constant_bytes + bytes.len()).next_multiple_of(bytes.len().min(64));
            self.constants.insert(bytes.to_vec(), self.constant_bytes);
            self.constant_bytes
        });
        at(Register::RIP, ORIGIN as usize - before)
    }

    /// In bytes from the start of the code.
    pub fn position(&self) -> usize {
        self.length
    }

    pub fn here(&self) -> Arg {
        Arg::Target(ORIGIN + self.length as u64)
    }

    /// The code is that of a branch with 32 bits of distance.
    pub fn branch(&mut self, code: Code) -> Forward {
        self.emit(code, &[self.here()]);
        Forward(self.length)
    }

    pub fn land(&mut self, Forward(end): Forward) {
        self.patches.push((end, self.length));
    }

    /// Returns the constants and then the code, and where that starts.
    pub fn finish(mut self) -> (Vec<u8>, usize) {
        let start = self.constant_bytes.next_multiple_of(64);
        let mut bytes = vec![0; start];
        for (constant, before) in self.constants {
            bytes[start - before..][..constant.len()].copy_from_slice(&constant);
        }
        bytes.append(&mut self.encoder.take_buffer());
        for (end, target) in self.patches {
            bytes[start + end - 4..][..4].copy_from_slice(&((target - end) as u32).to_le_bytes());
        }
        (bytes, start)
    }
}
