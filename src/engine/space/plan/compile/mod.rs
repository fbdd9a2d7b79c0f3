//! Compiles a space's rules to programs of the event-processing kernel.
//!
//! A program knows only inputs, outputs and flags. [`Compiled`] adds what each of them means.

mod bindings;
mod derived;
mod dormancy;
mod expression;
mod listing;
mod steadiness;
mod steps;
mod values;

pub(in crate::engine::space) use derived::{DerivedProgram, Wanted};
use kernels::program::Program;
use kernels::small::Kind;
pub(in crate::engine::space) use steps::LONGEST_DELAY;
pub(super) use values::written_values;

use super::{FlagPlace, OutputPlace, Plan, PlaneId, ProgramKey, Schema};
use crate::engine::space::state::Side;
use crate::engine::space::topology::{Lattice, Site};
use crate::model::{LinkPortId, PortId, Position, SeriesId, Time, WarningId};

/// What a program is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine::space) enum Mode {
    /// One round. The program says what changes and when, and all about anything unusual.
    Round,
    /// One of a patch's steps, which are a delay apart. Nothing waits, and the outputs are what the
    /// cells show after the step.
    Step(Time),
}

/// What compiling needs to know.
#[derive(Clone, Copy)]
struct Context<'a> {
    plan: &'a Plan,
    schema: &'a Schema,
    key: &'a ProgramKey,
    mode: Mode,
}

/// What an input holds for a site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::engine::space) enum Source {
    Plane(Side, PlaneId),
    Coordinate(usize),
    Series(SeriesId),
    /// As the bits of a `u64`.
    CellIndex,
}

impl Source {
    /// Fills a column with the coordinates or the indices of consecutive cells of a row.
    #[inline(always)]
    pub fn describe(self, lattice: &Lattice, kind: Kind, first: Site, column: &mut [u8]) {
        let Source::Coordinate(axis) = self else {
            let (first, step) = (lattice.cell(first).0, lattice.row_step());
            let lanes = (0..).zip(column.as_chunks_mut().0);
            return lanes.for_each(|(lane, to)| *to = (first + lane * step).to_ne_bytes());
        };
        let (first, step) = (lattice.coordinate(first, axis), i32::from(axis == lattice.row_axis));
        match kind {
            Kind::Small => {
                (0..).zip(column).for_each(|(lane, to)| *to = (first as i32 + lane * step) as u8)
            }
            Kind::Real => {
                let lanes = (0..).zip(column.as_chunks_mut().0);
                lanes.for_each(|(lane, to)| {
                    *to = (first as f64 + f64::from(lane * step)).to_ne_bytes()
                });
            }
        }
    }
}

/// What an output holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine::space) enum Output {
    /// The new number for a plane that is [shown](Side::Shown) or a cell's [own](Side::Own).
    Plane(Side, PlaneId),
    /// In milliseconds, where it is no valid constant.
    Delay,
    /// A place in [`Compiled::fault_sites`].
    FaultSite,
    /// Of the n-th `send`, the part at a place of a field.
    Sent(usize, usize),
    /// Of a watched cell, the place of the rule that fired; `?` if none did.
    FiredRule,
    FiredDelay,
}

/// What a flag says of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine::space) enum Flag {
    /// It has a number that the plane has no code for, so its other results are void.
    Overflow(Side, PlaneId),
    Fault,
    /// No rule held, and that is no fault.
    Undecided,
    /// The n-th `send` was evaluated.
    Sent(usize, LinkPortId),
    Watched,
    Changed(PortId),
    /// The condition of a `warn` is true.
    Warned(WarningId),
    /// See [`steadiness`]. It counts only if no port changes.
    Steady,
    /// See [`dormancy`].
    Dormant,
    Delay(Delay),
    /// In a step: some port changes.
    Emits,
    /// In a step: the cell does something that only a round can handle.
    Irregular,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine::space) enum Delay {
    /// In [`Output::Delay`].
    Computed,
    Fixed(Time),
}

/// One way for one rule to fail.
#[derive(Clone, Debug)]
pub(in crate::engine::space) struct FaultSite {
    /// Its place in its section.
    pub rule: Option<usize>,
    pub cause: Cause,
}

#[derive(Clone, Debug)]
pub(in crate::engine::space) enum Cause {
    NoRule,
    Delay,
    Stranger(Position),
    Tuple,
}

/// A program, with the meanings of its inputs, outputs and flags in their order.
pub(in crate::engine::space) struct Compiled {
    pub program: Program,
    /// Each with the offset of the neighbour that it is read from, which is empty for the cell itself.
    pub inputs: Vec<(Source, Position)>,
    pub outputs: Vec<Output>,
    pub flags: Vec<Flag>,
    pub fault_sites: Vec<FaultSite>,
    /// The delays of the rules that can change a port. If there is just one, it has no flag.
    pub delays: Vec<Delay>,
}

impl Compiled {
    /// One for each key.
    pub fn all(plan: &Plan, schema: &Schema, keys: &[ProgramKey], mode: Mode) -> Vec<Compiled> {
        keys.iter().map(|key| steps::compile(Context { plan, schema, key, mode })).collect()
    }

    pub fn output(&self, output: Output) -> Option<OutputPlace> {
        self.outputs.iter().position(|&other| other == output).map(OutputPlace)
    }

    pub fn flag(&self, flag: Flag) -> Option<FlagPlace> {
        self.flags.iter().position(|&other| other == flag).map(FlagPlace)
    }
}

/// A valid delay in milliseconds, cut to a whole number of them.
#[inline(always)]
pub(in crate::engine::space) fn span(milliseconds: f64) -> Time {
    Time::from_millis(milliseconds as i64 as u64)
}
