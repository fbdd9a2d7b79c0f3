//! A program before it is cut into stages: lines in order, each with a result of its own.

use super::form::{Op, Operand, Routine};

#[derive(Clone, Debug)]
pub(super) enum Work {
    Op(Op),
    /// The first argument is the mask of the lanes that need it.
    Routine(Routine),
}

#[derive(Clone, Debug)]
pub(super) struct Line {
    pub work: Work,
    pub to: Operand,
    pub args: Vec<Operand>,
    pub region: RegionId,
    /// Of a write, whether it is from a step that decides. No lane gets two such to one output.
    pub is_exclusive: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct RegionId(pub usize);

impl RegionId {
    /// All of the program.
    pub const ROOT: RegionId = RegionId(0);
}

/// Consecutive lines whose results matter only in the lanes of a mask. Only masks are used after it,
/// and only such as lie within that one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Region {
    /// It is less than the region's own id, but for the root.
    pub parent: RegionId,
    pub mask: Operand,
    /// Roughly how often a block has lanes in it.
    pub share: f32,
}

#[derive(Debug)]
pub(super) struct Lines {
    pub lines: Vec<Line>,
    pub regions: Vec<Region>,
    pub locals: usize,
}

impl Lines {
    /// Drops the lines whose results nothing uses.
    pub fn drop_dead(&mut self) {
        let mut is_used = vec![false; self.locals];
        let mut kept: Vec<Line> = Vec::with_capacity(self.lines.len());
        for line in self.lines.drain(..).rev() {
            if line.to.local().is_none_or(|local| is_used[local]) {
                let operands = line.args.iter().chain([&self.regions[line.region.0].mask]);
                operands.filter_map(|arg| arg.local()).for_each(|local| is_used[local] = true);
                kept.push(line);
            }
        }
        self.lines.extend(kept.into_iter().rev());
    }
}
