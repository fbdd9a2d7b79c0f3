//! Cuts lines into stages.

mod guards;
mod levels;
mod locals;

use foldhash::HashSet;
use guards::Guards;
pub(crate) use locals::last_lines;

use super::form::{Call, Column, Instruction, Loop, Op, Operand, Place, Stage, Type};
use super::lines::{Line, Lines, RegionId, Work};

#[derive(Debug)]
pub(crate) struct Stages {
    pub list: Vec<Stage>,
    /// The room that carried values take for one block, and that the interpreter's locals do.
    pub carried_bytes: usize,
    pub local_bytes: usize,
    /// Roughly the processor's instructions for a block.
    pub weight: usize,
}

/// Hands out room for one block of a value, by the bytes before it.
#[derive(Default)]
struct Room {
    end: u32,
    free: [Vec<u32>; 4],
}

impl Room {
    fn take(&mut self, ty: Type) -> u32 {
        if self.free[ty as usize].is_empty() {
            // Masks come by eights, so that vectors stay aligned.
            let (size, end) = (ty.block_bytes(), self.end + ty.block_bytes().max(64) as u32);
            self.free[ty as usize].extend((self.end..end).step_by(size));
            self.end = end;
        }
        self.free[ty as usize].pop().unwrap_or(0)
    }

    fn give_back(&mut self, ty: Type, offset: u32) {
        self.free[ty as usize].push(offset);
    }

    fn bytes(&self) -> usize {
        self.end as usize
    }
}

pub(super) fn cut(lines: &Lines) -> Stages {
    let levels = levels::assign(lines);
    let mut order: Vec<usize> = (0..levels.len()).collect();
    order.sort_by_key(|&line| levels[line]);
    let groups: Vec<(Type, Vec<&Line>)> = order
        .chunk_by(|&a, &b| levels[a] == levels[b] && levels::lanes(levels[a]) != Type::Mask)
        .map(|group| {
            (levels::lanes(levels[group[0]]), group.iter().map(|&at| &lines.lines[at]).collect())
        })
        .collect();
    let mut cutter = Cutter::new(lines, &groups);
    let guards: Vec<Guards> =
        groups.iter().enumerate().map(|(stage, group)| cutter.survey(stage, &group.1)).collect();
    let (mut list, mut weight) = (Vec::new(), 0.0);
    for (stage, ((lanes, group), guards)) in groups.iter().zip(&guards).enumerate() {
        list.push(cutter.stage(stage, *lanes, group, guards));
        for line in group {
            let instructions = match &line.work {
                Work::Op(op) => op.weight() * lanes.block_bytes() / Type::Byte.block_bytes(),
                Work::Routine(routine) => routine.weight(line.args.len()),
            };
            weight += instructions as f32 * lines.regions[line.region.0].share;
        }
    }
    Stages {
        list,
        carried_bytes: cutter.room.bytes(),
        local_bytes: cutter.local_bytes,
        weight: weight as usize,
    }
}

/// What is known of a line's result.
#[derive(Clone, Copy, Default)]
struct Value {
    stage: usize,
    /// Whether it is in a column, and not in a local, even in its own stage.
    is_column: bool,
    last_stage: usize,
    carried: Option<u32>,
}

struct Cutter<'a> {
    lines: &'a Lines,
    values: Vec<Value>,
    room: Room,
    /// For each stage, the columns that no later one reads.
    ending: Vec<Vec<(Type, u32)>>,
    cleared_flags: HashSet<Column>,
    local_bytes: usize,
}

impl<'a> Cutter<'a> {
    fn new(lines: &'a Lines, groups: &[(Type, Vec<&Line>)]) -> Cutter<'a> {
        let mut values = vec![Value { stage: usize::MAX, ..Value::default() }; lines.locals];
        for (stage, (_, group)) in groups.iter().enumerate() {
            for line in group {
                let is_column = matches!(line.work, Work::Routine(_) | Work::Op(Op::Narrow));
                if let Some(local) = line.to.local() {
                    values[local] = Value { stage, is_column, last_stage: stage, carried: None };
                }
            }
        }
        let (ending, cleared_flags) = (vec![Vec::new(); groups.len()], HashSet::default());
        Cutter { lines, values, room: Room::default(), ending, cleared_flags, local_bytes: 0 }
    }

    /// Chooses a stage's guards, and notes what it reads.
    fn survey(&mut self, stage: usize, group: &[&Line]) -> Guards {
        let regions = &self.lines.regions;
        let order = |mask: Operand| {
            mask.local().map_or(std::cmp::Ordering::Less, |it| self.values[it].stage.cmp(&stage))
        };
        let guards = Guards::choose(regions, group, order);
        let masks = guards.regions().map(|region| &regions[region.0].mask);
        for local in
            group.iter().flat_map(|line| &line.args).chain(masks).filter_map(|arg| arg.local())
        {
            self.values[local].last_stage = stage;
        }
        guards
    }

    /// An operand as a stage reads it.
    fn seen_from(&self, stage: usize, operand: Operand) -> Operand {
        match operand.local().map(|local| self.values[local]) {
            Some(Value { stage: own, is_column, carried: Some(offset), .. })
                if own != stage || is_column =>
            {
                Operand::column(operand.ty, Column::Carried(offset))
            }
            _ => operand,
        }
    }

    /// Finds a column for a result, if it needs one.
    fn carry(&mut self, result: Operand) -> Option<Column> {
        let value = &mut self.values[result.local()?];
        if value.is_column || value.last_stage > value.stage {
            let offset = *value.carried.insert(self.room.take(result.ty));
            self.ending[value.last_stage].push((result.ty, offset));
        }
        value.carried.map(Column::Carried)
    }

    fn stage(&mut self, stage: usize, lanes: Type, group: &[&Line], guards: &Guards) -> Stage {
        let built = if let Line { work: Work::Routine(routine), to, args, .. } = group[0] {
            self.carry(*to);
            let mut args: Vec<Operand> =
                args.iter().map(|&arg| self.seen_from(stage, arg)).collect();
            let (to, need) = (self.seen_from(stage, *to), args.remove(0));
            Stage::Call(Call { routine: routine.clone(), to, need, args })
        } else {
            Stage::Loop(self.looped(stage, lanes, group, guards))
        };
        std::mem::take(&mut self.ending[stage])
            .into_iter()
            .for_each(|(ty, at)| self.room.give_back(ty, at));
        built
    }

    fn looped(&mut self, stage: usize, lanes: Type, group: &[&Line], guards: &Guards) -> Loop {
        let regions = &self.lines.regions;
        let under = self.seen_from(stage, regions[guards.under.0].mask);
        let mut built =
            Loop { lanes, under, clears: Vec::new(), code: Vec::new(), homes: Vec::new() };
        let (mut open, join) =
            (vec![guards.under], || Instruction::new(Op::Join, Operand::NONE, &[]));
        for line in group {
            let Work::Op(op) = &line.work else { continue };
            // A region's id is greater than those of the regions round it.
            let (mut region, mut entered) = (guards.round(line.region), Vec::<RegionId>::new());
            while region != open[open.len() - 1] {
                if open.pop_if(|last| *last > region).is_some() {
                    built.code.push(join());
                } else {
                    entered.push(region);
                    region = guards.round(regions[region.0].parent);
                }
            }
            for region in entered.into_iter().rev() {
                let mask = self.seen_from(stage, regions[region.0].mask);
                built.code.push(Instruction::new(Op::Skip(0), Operand::NONE, &[mask]));
                open.push(region);
            }
            self.push(stage, op, line, &mut built);
        }
        built.code.extend(open[1..].iter().map(|_| join()));
        self.local_bytes =
            self.local_bytes.max(locals::finish(&mut built, self.lines.locals as u32));
        built
    }

    fn push(&mut self, stage: usize, op: &Op, line: &Line, built: &mut Loop) {
        let column = self.carry(line.to);
        let args: Vec<Operand> = line.args.iter().map(|&arg| self.seen_from(stage, arg)).collect();
        let to = self.seen_from(stage, line.to);
        built.code.push(Instruction::new(op.clone(), to, &args));
        if let Some(column) = column.filter(|_| to.local().is_some()) {
            // A mask is raised in a cleared column, so that it has no lanes where it is skipped.
            let op = if to.ty == Type::Mask { Op::Raise } else { Op::Copy };
            built.clears.extend((to.ty == Type::Mask).then_some(column));
            built.code.push(Instruction::new(op, Operand::column(to.ty, column), &[to]));
        } else if let Place::Column(flag @ Column::Flag(_)) = to.place {
            built.clears.extend(self.cleared_flags.insert(flag).then_some(flag));
        }
    }
}
