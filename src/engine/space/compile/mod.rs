//! Compiles a space's rules to programs of the event-processing kernel.
//!
//! A program knows only inputs, outputs and flags. [`Compiled`] adds what each of them means.

mod book;
mod dormancy;
mod expression;
mod foresight;
mod listing;
mod merge;
mod steps;
mod walk;
mod widths;

pub(super) use book::{Book, Recipe};
pub(super) use foresight::Foresight;
pub(in crate::engine) use foresight::has_varied_delays;
use kernels::Isa;
use kernels::program::Program;
pub(super) use steps::LONGEST_DELAY;
pub(super) use widths::Widths;

use super::SpaceSettings;
use super::grid::Grid;
use super::schema::{PlaneId, Schema};
use super::state::{AnyPlane, State};
use crate::model::{CellSpace, LinkPortId, PortId, Position, Time};

/// What compiling needs to know.
pub(super) struct Context<'a> {
    pub isa: Isa,
    pub space: &'a CellSpace,
    pub book: &'a Book,
    pub grid: &'a Grid,
    pub schema: &'a Schema,
    /// For the kind of each plane.
    pub state: &'a State,
    pub settings: &'a SpaceSettings,
}

/// What an input holds in a cell's lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Source {
    /// What the site at a distance shows.
    Shown(PlaneId, isize),
    Next(PlaneId),
    Own(PlaneId),
    Coordinate(usize),
    /// As the bits of a `u64`.
    CellIndex,
}

/// What an output holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Column {
    Plane(AnyPlane),
    /// In milliseconds, where it is no valid constant.
    Delay,
    /// A place in [`Compiled::fault_sites`].
    FaultSite,
    /// Of the n-th `send`, the part at a place of a field.
    Sent(usize, usize),
    /// Of a watched cell: the place of the rule that fired, and its delay; `?` if none did.
    FiredRule,
    FiredDelay,
}

/// What a flag says of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Flag {
    /// It has a value that the plane's smalls cannot hold, so its other results are void.
    Overflow(AnyPlane),
    Fault,
    /// No rule held, and that is no fault.
    Undecided,
    /// The n-th `send` was evaluated.
    Sent(usize, LinkPortId),
    Watched,
    Changed(PortId),
    /// See [`dormancy`].
    Dormant,
    Delay(Delay),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Delay {
    /// In [`Column::Delay`].
    Computed,
    Fixed(Time),
}

/// One way for one rule to fail.
#[derive(Clone, Debug)]
pub(super) struct FaultSite {
    /// Its place in its section.
    pub rule: Option<usize>,
    pub cause: Cause,
}

#[derive(Clone, Debug)]
pub(super) enum Cause {
    NoRule,
    Delay,
    Stranger(Position),
    Tuple,
}

/// A program, with the meanings of its inputs, outputs and flags in their order.
pub(super) struct Compiled {
    pub program: Program,
    pub sources: Vec<Source>,
    pub columns: Vec<Column>,
    pub flags: Vec<Flag>,
    pub fault_sites: Vec<FaultSite>,
    /// The delays of the rules that can change a port. If there is just one, it has no flag.
    pub delays: Vec<Delay>,
}

impl Compiled {
    pub fn new(context: &Context, recipe: &Recipe) -> Compiled {
        let draft = steps::draft(context, recipe);
        let program = Program::compile(&draft.graph, &draft.steps);
        Compiled {
            sources: program
                .inputs()
                .iter()
                .map(|input| draft.sources[input.0.0 as usize])
                .collect(),
            columns: program
                .outputs()
                .iter()
                .map(|output| draft.columns[output.0.0 as usize])
                .collect(),
            flags: program.flags().iter().map(|flag| draft.flags[flag.0 as usize]).collect(),
            fault_sites: draft.fault_sites,
            delays: draft.delays,
            program,
        }
    }
}

/// A valid delay in milliseconds, cut to a whole number of them.
#[inline]
pub(super) fn span(milliseconds: f64) -> Time {
    Time::from_millis(milliseconds as i64 as u64)
}
