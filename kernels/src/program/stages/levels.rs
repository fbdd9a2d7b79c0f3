//! Gives each line a level. The lines of a level make one loop, or else are all calls.
//!
//! Levels repeat in periods of four: calls, bytes, words, doubles. A line first goes to the earliest
//! level of its kind that its operands allow, which gives the fewest stages. It then sinks to the
//! latest that its users allow, so that few values are carried.

use foldhash::HashMap;

use crate::program::form::{Column, Op, Operand, Place, Type};
use crate::program::lines::{Line, Lines, Work};

const PERIOD: usize = 4;
const CALLS: usize = 0;

/// The type of a level's values, or `Mask` for calls.
pub(super) fn lanes(level: usize) -> Type {
    [Type::Mask, Type::Byte, Type::Word, Type::Real][level % PERIOD]
}

/// The place in a period that a line must have. One that has only masks can have any but the first.
fn phase(line: &Line) -> Option<usize> {
    let widest = line.args.iter().chain([&line.to]).map(|operand| operand.ty).max();
    match line.work {
        Work::Routine(_) => Some(CALLS),
        Work::Op(_) => widest.filter(|&ty| ty != Type::Mask).map(|ty| ty as usize),
    }
}

fn next(level: usize, phase: usize) -> usize {
    level + (phase + PERIOD - level % PERIOD) % PERIOD
}

/// The output that a line writes or reads.
fn output(line: &Line) -> Option<u32> {
    line.args.iter().take(1).chain([&line.to]).find_map(|operand| match operand.place {
        Place::Column(Column::Output(output)) => Some(output),
        _ => None,
    })
}

pub(super) fn assign(lines: &Lines) -> Vec<usize> {
    let count = |ty: Type| {
        let usual = lines.lines.iter().filter(|line| lines.regions[line.region.0].share > 0.0);
        usual.filter(|line| phase(line) == Some(ty as usize)).count()
    };
    // Masks cost eight times as much beside doubles, but carrying them costs too.
    let main = if count(Type::Real) > count(Type::Byte) { Type::Real } else { Type::Byte } as usize;
    // A test of bytes is too cheap to be worth a stage of its own after a guard on doubles.
    let guard = |line: &Line| {
        let is_hoisted = main == Type::Real as usize && phase(line) == Some(Type::Byte as usize);
        if is_hoisted { Operand::NONE } else { lines.regions[line.region.0].mask }
    };
    let mut levels = earliest(lines, main, guard);
    sink(lines, &mut levels, guard);
    levels
}

fn earliest(lines: &Lines, main: usize, guard: impl Fn(&Line) -> Operand) -> Vec<usize> {
    let mut defined = vec![0; lines.locals];
    // For each output, the level of the last access that all later ones follow, and the highest of any.
    let mut accesses = HashMap::<u32, (usize, usize)>::default();
    let level_of = |line: &Line| {
        let operands =
            || line.args.iter().filter_map(|arg| arg.local()).map(|local| defined[local]);
        let mut ready = operands().max().unwrap_or(0);
        let guarded = guard(line).local().map_or(0, |local| defined[local]);
        let access = output(line).map(|output| accesses.entry(output).or_default());
        if let Some((barrier, highest)) = &access {
            ready = ready.max(if line.is_exclusive { *barrier } else { *highest });
        }
        let is_at_home = ready % PERIOD != CALLS
            && (main == Type::Real as usize
                || guarded <= ready && operands().all(|level| level == ready));
        let level = match phase(line) {
            Some(phase) => next(ready.max(guarded), phase),
            None if is_at_home && ready >= guarded => ready,
            None if is_at_home && ready % PERIOD == Type::Byte as usize => ready,
            None => next(ready.max(guarded), main),
        };
        if let Some((barrier, highest)) = access {
            *highest = level.max(*highest);
            *barrier = if line.is_exclusive { *barrier } else { level };
        }
        if let Some(local) = line.to.local() {
            defined[local] = level;
        }
        level
    };
    lines.lines.iter().map(level_of).collect()
}

fn sink(lines: &Lines, levels: &mut [usize], guard: impl Fn(&Line) -> Operand) {
    let mut is_taken = vec![false; levels.iter().max().map_or(0, |last| last + 1)];
    levels.iter().for_each(|&level| is_taken[level] = true);
    let (mut first_use, mut next_access) = (vec![None; lines.locals], HashMap::default());
    for (line, level) in lines.lines.iter().zip(levels).rev() {
        let limit: Option<usize> = match (&line.work, output(line)) {
            (Work::Op(Op::Write), Some(output)) if line.args[0] == Operand::LIVE => {
                next_access.get(&output).copied()
            }
            (Work::Op(_), None) => line.to.local().and_then(|local| first_use[local]),
            _ => None,
        };
        let later =
            (*level..=limit.unwrap_or(*level)).step_by(PERIOD).filter(|&later| is_taken[later]);
        *level = later.last().unwrap_or(*level);
        if let Some(output) = output(line) {
            next_access
                .entry(output)
                .and_modify(|next| *next = (*level).min(*next))
                .or_insert(*level);
        }
        for local in line.args.iter().chain([&guard(line)]).filter_map(|arg| arg.local()) {
            first_use[local] = Some(first_use[local].map_or(*level, |first| (*level).min(first)));
        }
    }
}
