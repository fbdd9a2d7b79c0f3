//! A compiled program with all that running it takes, looked up once.

use kernels::block::BLOCK;
use kernels::small::Kind;

use super::staging::Staging;
use crate::engine::space::compile::{Column, Compiled, Context, Delay, Flag, Source};
use crate::engine::space::schema::PlaneId;
use crate::engine::space::state::AnyPlane;
use crate::model::{DelayKind, PortId, Time};

/// Rough processor cycles for a gathered cell, besides its program: for each input, and in all.
const GATHER_INPUT_COST: usize = 1;
const GATHER_COST: usize = 20;
/// The same for a batch by rows, besides its blocks.
const BATCH_COST: usize = 400;
/// The rows of a plane of more bytes than this come from far caches, or from memory.
const CACHED_PLANE: usize = 4 << 20;

/// A place among a program's outputs.
#[derive(Clone, Copy)]
pub(super) struct OutputPlace(pub usize);

/// A place among a program's flags.
#[derive(Clone, Copy)]
pub(super) struct FlagPlace(pub usize);

pub(super) struct PortWrite {
    pub port: PortId,
    /// Its place in the list of written ports.
    pub written: usize,
    pub changed: FlagPlace,
    pub planes: Vec<(PlaneId, OutputPlace)>,
}

pub(in crate::engine::space) struct Routine {
    pub compiled: Compiled,
    pub(super) by_rows: Option<Staging>,
    /// The same for blocks in which no timer runs, where that spares a copy.
    pub(super) at_rest: Option<Staging>,
    pub(super) gathered: Staging,
    /// With this many woken cells, a block is cheaper by rows: among busy blocks, and alone.
    pub(super) busy_from: u32,
    pub(super) busy_alone_from: u32,
    /// Rough processor cycles for a block by rows.
    pub(super) block_cost: usize,
    /// The flags that are seldom raised.
    pub(super) exceptions: Vec<FlagPlace>,
    pub(super) dormant: Option<FlagPlace>,
    pub(super) variables: Vec<(PlaneId, OutputPlace)>,
    pub(super) ports: Vec<PortWrite>,
    /// With no flag, a delay is that of every lane.
    pub(super) delays: Vec<(Option<FlagPlace>, Delay)>,
    /// Whether single cells get timers of their own, since their delays seldom agree.
    pub(super) sets_timers: bool,
}

impl Routine {
    /// Fails with the bytes that the least batch needs, if the buffer has fewer.
    pub fn new(compiled: Compiled, context: &Context, buffer_len: usize) -> Result<Routine, usize> {
        let Context { isa, schema, .. } = *context;
        let (by_rows, gathered) = (
            Staging::by_rows(isa, &compiled, false, buffer_len),
            Staging::gathered(isa, &compiled, buffer_len)?,
        );
        let reads_next = compiled.sources.iter().any(|source| matches!(source, Source::Next(_)));
        let at_rest =
            reads_next.then(|| Staging::by_rows(isa, &compiled, true, buffer_len)).flatten();
        let program = &compiled.program;
        let is_cached = |kind: Kind| context.grid.sites() * kind.size() <= CACHED_PLANE;
        let copy_cost = |kind: Kind| 2 + kind.size() * if is_cached(kind) { 3 } else { 8 };
        let inputs = by_rows
            .iter()
            .flat_map(|rows| &rows.windows)
            .map(|window| window.strips.len() * copy_cost(window.kind));
        let outputs = program.outputs().iter().map(|&(_, kind)| copy_cost(kind));
        let block_cost = program.cost() + inputs.chain(outputs).sum::<usize>();
        let cell_cost =
            program.cost() / BLOCK + GATHER_INPUT_COST * program.inputs().len() + GATHER_COST;

        let break_even = |cost: usize| if by_rows.is_some() { (cost / cell_cost).clamp(1, 48) } else { BLOCK + 1 } as u32;

        let flags =
            || compiled.flags.iter().enumerate().map(|(place, &flag)| (FlagPlace(place), flag));
        let flag = |wanted: Flag| flags().find(|&(_, flag)| flag == wanted).map(|(place, _)| place);
        let columns = || {
            compiled.columns.iter().enumerate().map(|(place, &column)| (OutputPlace(place), column))
        };
        let port_write = |(written, &port): (usize, &PortId)| {
            let column = |&plane: &PlaneId| {
                Some((plane, compiled.output(Column::Plane(AnyPlane::Port(plane)))?))
            };
            let planes =
                schema.ports[port.index()].planes.iter().map(column).collect::<Option<_>>()?;
            Some(PortWrite { port, written, changed: flag(Flag::Changed(port))?, planes })
        };
        Ok(Routine {
            busy_from: break_even(block_cost / 2),
            busy_alone_from: break_even(block_cost + BATCH_COST),
            by_rows,
            at_rest,
            gathered,
            block_cost,
            exceptions: flags()
                .filter(|(_, flag)| {
                    !matches!(flag, Flag::Changed(_) | Flag::Delay(_) | Flag::Dormant)
                })
                .map(|(place, _)| place)
                .collect(),
            dormant: flag(Flag::Dormant),
            variables: columns()
                .filter_map(|(place, column)| match column {
                    Column::Plane(AnyPlane::Own(plane)) => Some((plane, place)),
                    _ => None,
                })
                .collect(),
            ports: schema.written.iter().enumerate().filter_map(port_write).collect(),
            sets_timers: context.space.delay == DelayKind::Inertial
                && !matches!(
                    compiled.delays[..],
                    [Delay::Fixed(_)] | [Delay::Fixed(Time::ZERO), _]
                ),
            delays: match compiled.delays[..] {
                [only] => vec![(None, only)],
                _ => compiled
                    .delays
                    .iter()
                    .filter_map(|&delay| Some((Some(flag(Flag::Delay(delay))?), delay)))
                    .collect(),
            },
            compiled,
        })
    }
}

impl Routine {
    /// Its delays but 0, if all are fixed, and its results depend on nothing but its inputs and are all ordinary.
    pub fn plain_delays(&self) -> Option<Vec<Time>> {
        let delays =
            self.compiled.delays.iter().filter(|&&delay| delay != Delay::Fixed(Time::ZERO));
        let fixed =
            |delay: &Delay| if let Delay::Fixed(delay) = *delay { Some(delay) } else { None };
        let is_plain = self.exceptions.is_empty() && !self.compiled.program.reads_time();
        is_plain.then(|| delays.map(fixed).collect()).flatten()
    }
}

impl Compiled {
    #[inline]
    pub(super) fn output(&self, column: Column) -> Option<OutputPlace> {
        self.columns.iter().position(|&other| other == column).map(OutputPlace)
    }
}
