//! Passes over the instructions of one loop.

use foldhash::HashMap;

use super::Room;
use crate::program::form::{Column, Instruction, Loop, Op, Operand, Place};

/// No more outputs than this are kept in locals, so that other values have registers too.
const MOST_PROMOTED: usize = 6;
const MOST_PROMOTED_FLAGS: usize = 2;

/// Runs them all. Locals from `fresh` on are unused. Returns the bytes that the locals take for a block.
pub(super) fn finish(stage: &mut Loop, fresh: u32) -> usize {
    promote_outputs(stage, fresh);
    promote_flags(&mut stage.code, fresh + MOST_PROMOTED as u32);
    let mut numbers = HashMap::default();
    for operand in stage.code.iter_mut().flat_map(|line| line.args.iter_mut().chain([&mut line.to]))
    {
        if let Place::Local(local) = &mut operand.place {
            let next = numbers.len() as u32;
            *local = *numbers.entry(*local).or_insert(next);
        }
    }
    pair_branches(&mut stage.code);
    clear_skipped_masks(&mut stage.code, numbers.len());
    pair_branches(&mut stage.code);
    find_homes(stage, numbers.len())
}

/// For each local, the last line that names it.
pub(crate) fn last_lines(code: &[Instruction], locals: usize) -> Vec<usize> {
    let mut last = vec![0; locals];
    for (line, instruction) in code.iter().enumerate() {
        instruction.operands().filter_map(Operand::local).for_each(|local| last[local] = line);
    }
    last
}

/// Puts each instruction before the line that it is paired with.
fn insert(code: &mut Vec<Instruction>, mut new: Vec<(usize, Instruction)>) {
    new.extend(code.drain(..).enumerate());
    new.sort_by_key(|entry| entry.0);
    code.extend(new.into_iter().map(|entry| entry.1));
}

/// Keeps the outputs that are named most in locals, and writes each once.
fn promote_outputs(Loop { code, under, .. }: &mut Loop, fresh: u32) {
    // For each line, the lines outside every branch that hold it.
    let (mut spans, mut depth) = (Vec::<std::ops::Range<usize>>::new(), 0);
    let mut accesses = HashMap::<Operand, Vec<usize>>::default();
    for (line, instruction) in code.iter().enumerate() {
        depth += usize::from(matches!(instruction.op, Op::Skip(_)));
        depth -= usize::from(matches!(instruction.op, Op::Join));
        if depth == 0 {
            spans.resize(line + 1, spans.len()..line + 1);
        }
        let is_output =
            |operand: &Operand| matches!(operand.place, Place::Column(Column::Output(_)));
        instruction
            .operands()
            .filter(is_output)
            .for_each(|output| accesses.entry(output).or_default().push(line));
    }
    let mut outputs = Vec::from_iter(accesses.into_iter().filter(|output| output.1.len() > 1));
    outputs.sort_by_key(|(_, lines)| (std::cmp::Reverse(lines.len()), lines[0]));
    let mut new = Vec::new();
    for (local, (column, lines)) in (fresh..).zip(outputs).take(MOST_PROMOTED) {
        let local = Operand { place: Place::Local(local), ..column };
        let mut last_write = None;
        for &line in &lines {
            let Instruction { to, args: [mask, value, _], .. } = code[line];
            let is_whole = to == column && mask == *under && spans[line].len() == 1;
            if line == lines[0] && !is_whole {
                new.push((spans[line].start, Instruction::new(Op::Copy, local, &[column])));
            }
            code[line] = match (to == column, is_whole) {
                (true, true) => Instruction::new(Op::Copy, local, &[value]),
                (true, false) => Instruction::new(Op::Select, local, &[mask, value, local]),
                (false, _) => Instruction::new(Op::Copy, to, &[local]),
            };
            last_write = if to == column { Some(line) } else { last_write };
        }
        new.extend(
            last_write.map(|line| {
                (spans[line].end, Instruction::new(Op::Write, column, &[*under, local]))
            }),
        );
    }
    insert(code, new);
}

/// Gathers the flags that are raised most in locals, and raises each once.
fn promote_flags(code: &mut Vec<Instruction>, fresh: u32) {
    let mut raises = HashMap::<Operand, Vec<usize>>::default();
    for (line, raise) in code.iter().enumerate().filter(|it| matches!(it.1.op, Op::Raise)) {
        raises.entry(raise.to).or_default().push(line);
    }
    let mut flags = Vec::from_iter(raises.into_iter().filter(|flag| flag.1.len() > 2));
    flags.sort_by_key(|(_, lines)| (std::cmp::Reverse(lines.len()), lines[0]));
    let mut new = Vec::new();
    for (local, (flag, lines)) in (fresh..).zip(flags).take(MOST_PROMOTED_FLAGS) {
        let local = Operand { place: Place::Local(local), ..flag };
        for line in lines {
            code[line] = Instruction::new(Op::Or, local, &[local, code[line].args[0]]);
        }
        new.push((0, Instruction::new(Op::Copy, local, &[Operand::FALSE])));
        new.push((code.len(), Instruction::new(Op::Raise, flag, &[local])));
    }
    insert(code, new);
}

fn pair_branches(code: &mut [Instruction]) {
    let mut open = Vec::new();
    for line in 0..code.len() {
        if let Op::Skip(_) = code[line].op {
            open.push(line);
        } else if let Some(skip) = open.pop_if(|_| matches!(code[line].op, Op::Join)) {
            code[skip].op = Op::Skip(line as u32);
        }
    }
}

/// A mask that is used after a branch that passes over its line has no lanes there.
fn clear_skipped_masks(code: &mut Vec<Instruction>, locals: usize) {
    let (last, mut is_set) = (last_lines(code, locals), vec![false; locals]);
    let (mut open, mut new) = (Vec::<(usize, usize)>::new(), Vec::new());
    for (line, instruction) in code.iter().enumerate() {
        open.pop_if(|branch| branch.1 == line);
        if let Op::Skip(join) = instruction.op {
            open.push((line, join as usize));
        }
        if let Some(local) =
            instruction.to.local().filter(|&local| !std::mem::replace(&mut is_set[local], true))
            && let Some(&(skip, _)) =
                open.iter().rev().take_while(|branch| branch.1 < last[local]).last()
        {
            let zero = Operand { place: Place::Constant(0), ..instruction.to };
            new.push((skip, Instruction::new(Op::Copy, instruction.to, &[zero])));
        }
    }
    insert(code, new);
}

fn find_homes(stage: &mut Loop, locals: usize) -> usize {
    let (mut last, mut homes, mut room) =
        (last_lines(&stage.code, locals), vec![None; locals], Room::default());
    for (line, instruction) in stage.code.iter().enumerate() {
        for operand in instruction.operands() {
            if let Some(local) = operand.local() {
                homes[local].get_or_insert_with(|| room.take(operand.ty));
            }
        }
        for operand in instruction.operands() {
            if let Some(local) = operand.local().filter(|&local| last[local] == line) {
                last[local] = usize::MAX;
                room.give_back(operand.ty, homes[local].unwrap_or(0));
            }
        }
    }
    stage.homes = homes.into_iter().flatten().collect();
    room.bytes()
}
