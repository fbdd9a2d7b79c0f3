//! Shares few registers among the many values of a program.
//!
//! A value lives from the first line that names it to the last. The passes of a `ForEach` do not
//! disturb each other, since each has its own part of any register that outlives the loop.

use super::WIDE;
use super::instruction::Instruction;
use super::operand::{Class, Place, Slot};
use crate::block::BLOCK;
use crate::small::Kind;

/// In the order in which their registers lie.
const BANKS: [Class; 4] =
    [Class::Scratch, Class::Values(Kind::Real), Class::Values(Kind::Small), Class::Mask];

fn bank(class: Class) -> usize {
    BANKS.iter().position(|&bank| bank == class).expect("every class has a bank")
}

/// The bytes of a register beside columns of so many lanes.
fn size(class: Class, lanes: usize) -> usize {
    let passes = if lanes.is_multiple_of(WIDE) { WIDE / BLOCK } else { 1 };
    match class {
        Class::Scratch => size_of::<f64>() * lanes.min(BLOCK),
        Class::Values(Kind::Real) => size_of::<f64>() * lanes.min(BLOCK) * passes,
        Class::Values(Kind::Small) => BLOCK * passes,
        Class::Mask => size_of::<u64>() * passes,
    }
}

/// How many registers of each bank a program needs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts([u32; BANKS.len()]);

impl Counts {
    fn start(self, bank: usize, lanes: usize) -> usize {
        self.0
            .iter()
            .zip(BANKS)
            .take(bank)
            .map(|(&count, class)| count as usize * size(class, lanes))
            .sum()
    }

    pub fn bytes(self, lanes: usize) -> usize {
        self.start(BANKS.len(), lanes)
    }

    pub fn offset(self, register: Slot, lanes: usize) -> usize {
        self.start(bank(register.class), lanes)
            + register.index as usize * size(register.class, lanes)
    }
}

/// For each register, the last line that names it.
fn last_lines(code: &mut [Instruction]) -> Vec<usize> {
    let mut last = Vec::new();
    for (line, instruction) in code.iter_mut().enumerate() {
        instruction.visit_slots(&mut |slot| {
            if slot.place == Place::Register {
                last.resize(last.len().max(slot.index as usize + 1), 0);
                last[slot.index as usize] = line;
            }
        });
    }
    last
}

pub(super) fn drop_dead_stores(code: &mut Vec<Instruction>) {
    let last = last_lines(code);
    super::peephole::retain(code, |line, instruction| match instruction {
        Instruction::Store { to } => to.place != Place::Register || last[to.index as usize] != line,
        _ => true,
    });
}

pub(super) fn allocate(code: &mut [Instruction]) -> Counts {
    let last = last_lines(code);
    let mut assigned = vec![None; last.len()];
    let (mut counts, mut free) = (Counts::default(), <[Vec<u32>; BANKS.len()]>::default());
    let mut loop_end = 0;
    for (line, instruction) in code.iter_mut().enumerate() {
        if let Instruction::ForEach { skip, .. } = instruction {
            loop_end = skip.0 as usize;
        }
        let mut ended = Vec::new();
        instruction.visit_slots(&mut |slot| {
            if slot.place != Place::Register {
                return;
            }
            let value = slot.index as usize;
            (slot.class, slot.index) = *assigned[value].get_or_insert_with(|| {
                let is_scratch = slot.class == Class::Values(Kind::Real) && last[value] < loop_end;
                let class = if is_scratch { Class::Scratch } else { slot.class };
                let count = &mut counts.0[bank(class)];
                (
                    class,
                    free[bank(class)].pop().unwrap_or_else(|| std::mem::replace(count, *count + 1)),
                )
            });
            if last[value] == line && !ended.contains(&(slot.class, slot.index)) {
                ended.push((slot.class, slot.index));
            }
        });
        ended.into_iter().for_each(|(class, register)| free[bank(class)].push(register));
    }
    counts
}
