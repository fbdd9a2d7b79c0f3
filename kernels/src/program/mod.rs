//! Rule programs: steps over a [`Graph`], compiled to a typed form.
//!
//! The way is [`Steps`] → `dispatch` (tables of states) → `control` (order and guards) and `emit`
//! (expressions) → `stages` → a [`Program`] in the `form`, which [`Program::link`] fits to the
//! addresses of a local store.

mod control;
mod dispatch;
mod emit;
pub(crate) mod form;
mod layout;
mod lines;
mod listing;
mod stages;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use form::{Call, Column, Operand, Place, Routine, Stage, Type};
pub(crate) use layout::{LONGEST_CHUNK, Layout, Origin};
pub use layout::{MomentColumns, Placement};
pub(crate) use stages::{Stages, last_lines};

use crate::graph::{FlagId, Graph, InputId, Mask, Num, OutputId};
pub use crate::sek::{Backend, Linked};
use crate::small::Kind;
use crate::{Isa, StandardFloats};

/// Something that happens in the lanes where a step fires.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Gives a [`Graph::output`] a value.
    Write(Num, Num),
    /// Raises a flag where the mask is true.
    Raise(FlagId, Mask),
}

/// Effects under a condition.
#[derive(Clone, Debug)]
pub struct Step {
    /// It fires in the undecided lanes where this is true.
    pub when: Mask,
    /// In order.
    pub effects: Vec<Effect>,
    /// Whether later steps pass over the lanes where it fired.
    pub decides: bool,
}

/// What a program does in each lane.
#[derive(Clone, Debug, Default)]
pub struct Steps {
    /// Outputs, each with the value that it has unless a step writes it.
    pub defaults: Vec<(Num, Num)>,
    /// In order.
    pub usual: Vec<Step>,
    /// Steps after the usual ones that lanes seldom reach. No work is done early for their sake.
    pub rare: Vec<Step>,
    /// Effects in every lane at the end. They may read outputs, and see none of each other's writes.
    pub finally: Vec<Effect>,
}

/// Compiled steps.
#[derive(Clone, Debug)]
pub struct Program {
    stages: Arc<Stages>,
    inputs: Vec<(InputId, Kind)>,
    outputs: Vec<(OutputId, Kind)>,
    flags: Vec<FlagId>,
    reads_time: bool,
    draws: bool,
}

impl Program {
    /// Compiles steps whose expressions are in `graph`.
    pub fn compile(graph: Graph, steps: &Steps) -> Program {
        let _mode = StandardFloats::enter();
        let mut stages = stages::cut(&control::generate(graph, steps));
        let (mut inputs, mut outputs, mut flags) = (Vec::new(), Vec::new(), Vec::new());
        let (mut reads_time, mut draws) = (false, false);
        for stage in &mut stages.list {
            reads_time |= matches!(stage, Stage::Call(Call { routine: Routine::When(_), .. }));
            draws |= matches!(stage, Stage::Call(Call { routine: Routine::Draw(..), .. }));
            stage.visit_operands(|&mut Operand { ty, place }| {
                let kind = if ty == Type::Real { Kind::Real } else { Kind::Small };
                match place {
                    Place::Column(Column::Input(id)) => inputs.push((InputId(id), kind)),
                    Place::Column(Column::Output(id)) => outputs.push((OutputId(id), kind)),
                    Place::Column(Column::Flag(id)) => flags.push(FlagId(id)),
                    _ => reads_time |= place == Place::Time,
                }
            });
        }
        let inputs = distinct(inputs, |input| input.0.0);
        let outputs = distinct(outputs, |output| output.0.0);
        let flags = distinct(flags, |flag| flag.0);
        for stage in &mut stages.list {
            stage.visit_operands(|operand| match &mut operand.place {
                Place::Column(Column::Input(id)) => {
                    *id = inputs.partition_point(|it| it.0.0 < *id) as u32
                }
                Place::Column(Column::Output(id)) => {
                    *id = outputs.partition_point(|it| it.0.0 < *id) as u32
                }
                Place::Column(Column::Flag(id)) => {
                    *id = flags.partition_point(|it| it.0 < *id) as u32
                }
                _ => {}
            });
        }
        Program { stages: Arc::new(stages), inputs, outputs, flags, reads_time, draws }
    }

    /// The inputs that it reads, in order.
    #[inline]
    pub fn inputs(&self) -> &[(InputId, Kind)] {
        &self.inputs
    }

    /// The outputs that it can write, in order.
    #[inline]
    pub fn outputs(&self) -> &[(OutputId, Kind)] {
        &self.outputs
    }

    /// The flags that it can raise, in order.
    #[inline]
    pub fn flags(&self) -> &[FlagId] {
        &self.flags
    }

    /// The room that it works in, beside columns of so many lanes. It keeps nothing there between runs.
    pub fn register_bytes(&self, lanes: usize) -> usize {
        layout::Frame::new(&self.stages, lanes).bytes
    }

    /// Whether its results may depend on the time.
    #[inline]
    pub fn reads_time(&self) -> bool {
        self.reads_time
    }

    /// Whether its results may depend on the key of the draws.
    #[inline]
    pub fn draws(&self) -> bool {
        self.draws
    }

    /// An estimate of the processor cycles for a block, to weigh against other work.
    #[inline]
    pub fn cost(&self) -> usize {
        2 + self.stages.weight / 3
    }

    /// Fits it to a placement. Machine code is made once that pays.
    pub fn link(&self, isa: Isa, placement: &Placement) -> Linked {
        self.link_for(isa, placement, Backend::Adaptive)
    }

    /// Likewise, with a choice of how it is run.
    pub fn link_for(&self, isa: Isa, placement: &Placement, backend: Backend) -> Linked {
        Linked::new(isa, self.stages.clone(), Layout::new(self, placement), backend)
    }
}

fn distinct<T>(mut items: Vec<T>, key: impl Fn(&T) -> u32) -> Vec<T> {
    items.sort_by_key(&key);
    items.dedup_by_key(|item| key(item));
    items
}
