//! Shares the processor's registers among the values of a loop.
//!
//! Branches only go forward, so a value lives from the first line that names it to the last. It has
//! one home for all that time, and nothing needs moving where branches join.

use foldhash::HashMap;

use crate::program::form::{Column, Instruction, Loop, Op, Operand, Place, Type};
use crate::program::last_lines;

/// The registers that values may have, by their numbers.
pub(super) struct Banks {
    pub vectors: std::ops::Range<u8>,
    /// `None` if masks are held in vectors.
    pub masks: Option<std::ops::Range<u8>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    Register(u8),
    /// A numbered place on the stack.
    Spill(u32),
    /// It is a copy of a column, and that serves instead.
    Original(Operand),
}

pub(super) struct Allocation {
    /// The loop's, with a local for each column that it reads more than once.
    pub code: Vec<Instruction>,
    pub homes: Vec<Home>,
    pub spills: u32,
    /// The vector registers that no value has.
    pub unused: Vec<u8>,
}

pub(super) fn allocate(stage: &Loop, banks: &Banks) -> Allocation {
    let (code, originals) = copy_columns(stage);
    let last = last_lines(&code, originals.len());
    let (mut first, mut uses) = (vec![usize::MAX; last.len()], vec![0usize; last.len()]);
    for (line, instruction) in code.iter().enumerate() {
        for local in instruction.operands().filter_map(Operand::local) {
            (first[local], uses[local]) = (first[local].min(line), uses[local] + 1);
        }
    }
    // A mask in a vector takes several instructions to read from its column.
    let original =
        |local: usize| originals[local].filter(|it| it.ty != Type::Mask || banks.masks.is_some());
    // What a register saves for each line that it is held.
    let worth = |local: usize, line: usize| {
        let accesses = uses[local] - if original(local).is_some() { 2 } else { 0 };
        accesses as f32 / (1 + last[local] - line.min(last[local])) as f32
    };
    let bank_of = |ty| usize::from(ty == Type::Mask && banks.masks.is_some());
    let mut free = [banks.vectors.clone(), banks.masks.clone().unwrap_or(0..0)]
        .map(|bank| Vec::from_iter(bank.rev()));
    let (mut active, mut registers) =
        ([const { Vec::<(usize, u8)>::new() }; 2], vec![None; last.len()]);
    for (line, instruction) in code.iter().enumerate() {
        // In this order, a result gets the register of the last argument that ends here.
        for operand in instruction.args {
            let bank = bank_of(operand.ty);
            let ends =
                |held: &mut (usize, u8)| Some(held.0) == operand.local() && last[held.0] == line;
            free[bank].extend(active[bank].extract_if(.., ends).map(|held| held.1));
        }
        let Some(local) = instruction.to.local().filter(|&local| first[local] == line) else {
            continue;
        };
        let bank = bank_of(instruction.to.ty);
        free[bank]
            .extend(active[bank].extract_if(.., |held| last[held.0] < line).map(|held| held.1));
        if free[bank].is_empty() {
            let worths = active[bank].iter().map(|held| worth(held.0, line)).enumerate();
            if let Some((place, least)) = worths.min_by(|a, b| a.1.total_cmp(&b.1))
                && least < worth(local, line)
            {
                let (evicted, register) = active[bank].swap_remove(place);
                registers[evicted] = None;
                free[bank].push(register);
            }
        }
        registers[local] = free[bank].pop();
        active[bank].extend(registers[local].map(|register| (local, register)));
    }
    let mut allocation =
        Allocation { code, homes: Vec::new(), spills: 0, unused: banks.vectors.clone().collect() };
    allocation.homes = (0..last.len())
        .map(|local| {
            registers[local]
                .map(Home::Register)
                .or(original(local).map(Home::Original))
                .unwrap_or(Home::Spill(0))
        })
        .collect();
    allocation.number_spills(&first, &last, bank_of);
    allocation
}

impl Allocation {
    fn number_spills(&mut self, first: &[usize], last: &[usize], bank_of: impl Fn(Type) -> usize) {
        let (mut free, mut ending) = (Vec::new(), HashMap::<usize, Vec<u32>>::default());
        for (line, instruction) in self.code.iter().enumerate() {
            if let Some(local) = instruction.to.local().filter(|&local| first[local] == line) {
                match &mut self.homes[local] {
                    Home::Spill(place) => {
                        *place = free.pop().unwrap_or(self.spills);
                        self.spills = self.spills.max(*place + 1);
                        ending.entry(last[local]).or_default().push(*place);
                    }
                    Home::Register(register) if bank_of(instruction.to.ty) == 0 => {
                        self.unused.retain(|unused| unused != register);
                    }
                    Home::Register(_) | Home::Original(_) => {}
                }
            }
            free.extend(ending.remove(&line).unwrap_or_default());
        }
    }
}

/// Copies each column that cannot change into a local, where it is read again before the branch round
/// it ends. Returns the code, and for each local the column that it is a copy of.
fn copy_columns(stage: &Loop) -> (Vec<Instruction>, Vec<Option<Operand>>) {
    let is_steady = |operand: Operand| {
        (operand.ty == stage.lanes || operand.ty == Type::Mask)
            && matches!(
                operand.place,
                Place::Column(Column::Input(_) | Column::Carried(_) | Column::Live)
            )
    };
    let (mut next_read, mut next_reads) = (HashMap::default(), vec![[None; 3]; stage.code.len()]);
    for (line, instruction) in stage.code.iter().enumerate().rev() {
        for (place, &arg) in
            instruction.args.iter().enumerate().rev().filter(|arg| is_steady(*arg.1))
        {
            next_reads[line][place] = next_read.insert(arg, line);
        }
    }
    let (mut code, mut originals) = (Vec::new(), vec![None; stage.homes.len()]);
    // Each copy, with the line at which its branch ends.
    let (mut copies, mut ends) = (HashMap::<Operand, (Operand, usize)>::default(), Vec::new());
    for (line, mut instruction) in stage.code.iter().cloned().enumerate() {
        ends.pop_if(|end| *end == line);
        let end = ends.last().copied().unwrap_or(usize::MAX);
        for (arg, next_read) in instruction.args.iter_mut().zip(next_reads[line]) {
            if let Some(&(copy, _)) = copies.get(arg).filter(|copy| line < copy.1) {
                *arg = copy;
            } else if next_read.is_some_and(|next| next < end) {
                let copy = Operand { place: Place::Local(originals.len() as u32), ..*arg };
                code.push(Instruction::new(Op::Copy, copy, &[*arg]));
                originals.push(Some(*arg));
                copies.insert(std::mem::replace(arg, copy), (copy, end));
            }
        }
        if let Op::Skip(join) = instruction.op {
            ends.push(join as usize);
        }
        code.push(instruction);
    }
    (code, originals)
}
