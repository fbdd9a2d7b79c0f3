//! Shares few registers among the many values of a program.
//!
//! Branches only go forward, so a value lives from the first line that names it to the last.

use super::instruction::Instruction;
use super::operand::{Class, Place, Slot};
use crate::block::BLOCK;
use crate::small::Kind;

/// How many registers of reals, of smalls and of masks a program needs. They lie in that order.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts([u32; 3]);

fn bank(class: Class) -> usize {
    match class {
        Class::Values(Kind::Real) => 0,
        Class::Values(Kind::Small) => 1,
        Class::Mask => 2,
    }
}

impl Counts {
    fn sizes(lanes: usize) -> [usize; 3] {
        [size_of::<f64>() * lanes, BLOCK, size_of::<u64>()]
    }

    fn start(self, bank: usize, lanes: usize) -> usize {
        self.0
            .iter()
            .zip(Counts::sizes(lanes))
            .take(bank)
            .map(|(&count, size)| count as usize * size)
            .sum()
    }

    pub fn bytes(self, lanes: usize) -> usize {
        self.start(self.0.len(), lanes).next_multiple_of(64)
    }

    pub fn offset(self, register: Slot, lanes: usize) -> usize {
        let bank = bank(register.class);
        self.start(bank, lanes) + register.index as usize * Counts::sizes(lanes)[bank]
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
    let mut new_lines = vec![0];
    code.retain(|instruction| {
        let line = new_lines.len() - 1;
        let dead = matches!(instruction, Instruction::Store { to } if to.place == Place::Register && last[to.index as usize] == line);
        new_lines.push(new_lines[line] + u32::from(!dead));
        !dead
    });
    code.iter_mut()
        .filter_map(Instruction::skip_mut)
        .for_each(|skip| skip.0 = new_lines[skip.0 as usize]);
}

pub(super) fn allocate(code: &mut [Instruction]) -> Counts {
    let last = last_lines(code);
    let mut assigned = vec![None; last.len()];
    let (mut counts, mut free) = (Counts::default(), <[Vec<u32>; 3]>::default());
    for (line, instruction) in code.iter_mut().enumerate() {
        let mut ended = Vec::new();
        instruction.visit_slots(&mut |slot| {
            if slot.place == Place::Register {
                let (value, bank) = (slot.index as usize, bank(slot.class));
                slot.index = *assigned[value].get_or_insert_with(|| {
                    free[bank].pop().unwrap_or_else(|| {
                        counts.0[bank] += 1;
                        counts.0[bank] - 1
                    })
                });
                if last[value] == line && !ended.contains(&(bank, slot.index)) {
                    ended.push((bank, slot.index));
                }
            }
        });
        ended.into_iter().for_each(|(bank, register)| free[bank].push(register));
    }
    counts
}
