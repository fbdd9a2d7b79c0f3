//! Runs derived programs over cells, whether those lie in the planes or in a patch.

use kernels::sek::Moment;
use kernels::small::Kind;

use crate::engine::measure::{Reading, Tally};
use crate::engine::space::plan::{DerivedProgram, FieldId, Format, PlaneId, Source, Wanted};
use crate::engine::space::shard;
use crate::engine::space::state::{Side, Values};
use crate::engine::space::topology::Site;
use crate::model::{CellIndex, DerivedId, Expr, PortId, Probe, Reduction, Subject, Time, Value};

/// Consecutive cells of a row.
#[derive(Clone, Copy)]
pub(in crate::engine::space) struct SiteRun {
    pub site: Site,
    /// Where the first lies in a patch.
    pub lane: usize,
    pub length: usize,
}

impl SiteRun {
    /// Cut to a length.
    #[inline(always)]
    pub fn pieces(self, most: usize) -> impl Iterator<Item = SiteRun> {
        let SiteRun { site, lane, length } = self;
        let piece = move |at| SiteRun {
            site: Site(site.0 + at),
            lane: lane + at,
            length: most.min(length - at),
        };
        (0..length).step_by(most).map(piece)
    }

    #[inline(always)]
    fn start(self, is_by_lane: bool) -> usize {
        if is_by_lane { self.lane } else { self.site.0 }
    }
}

/// Where the present values of cells are.
pub(in crate::engine::space) trait Planes {
    /// The bytes of a plane, and whether a cell lies at its lane there rather than at its site.
    fn plane(&self, side: Side, plane: PlaneId) -> (&[u8], bool);
}

/// What rules are evaluated with, and the value of `time`.
type Context<'a> = (&'a shard::Context<'a>, Time);

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

/// One thread's buffer.
#[derive(Default)]
pub(in crate::engine::space) struct Evaluator(Vec<CacheLine>);

impl Evaluator {
    pub(super) fn buffer(&mut self, program: &DerivedProgram) -> &mut [u8] {
        let lines = program.bytes.div_ceil(size_of::<CacheLine>());
        self.0.resize(lines.max(self.0.len()).max(1), CacheLine([0; 64]));
        bytemuck::cast_slice_mut(&mut self.0)
    }

    /// Takes cells into the readings of those probes that are of this space. No run is longer than
    /// [`Tally::MOST_CELLS`].
    pub fn probe(
        &mut self,
        context: Context,
        planes: &impl Planes,
        runs: &[SiteRun],
        probes: &[Probe],
        readings: &mut [Reading],
    ) {
        let own = |it: &(&Probe, &mut Reading)| it.0.space == context.0.plan.id;
        for (probe, reading) in probes.iter().zip(&mut *readings).filter(own) {
            if let Subject::Gauge(cell, port) = probe.subject
                && let Some(value) = gauge(context, planes, runs, cell, port)
            {
                *reading = Reading::Gauge(Some(value));
            }
        }
        // All probes take a group of runs in turn, while that is in the first-level cache.
        let mut rest = runs;
        while !rest.is_empty() {
            let (mut cells, group) = (0, rest);
            let fits = |run: &&SiteRun| {
                cells += run.length;
                cells <= Tally::MOST_CELLS
            };
            let (group, later) = group.split_at(group.iter().take_while(fits).count().max(1));
            for (probe, reading) in probes.iter().zip(&mut *readings).filter(own) {
                if let (Subject::Reduction(how, term), Reading::Tally(tally)) =
                    (probe.subject, reading)
                {
                    self.reduce(context, planes, group, (how, term), tally);
                }
            }
            rest = later;
        }
    }

    fn reduce(
        &mut self,
        context: Context,
        planes: &impl Planes,
        runs: &[SiteRun],
        (how, term): (Reduction, DerivedId),
        tally: &mut Tally,
    ) {
        let shard::Context { plan, programs, .. } = *context.0;
        let bare = match plan.spec().derived[term.index()].value {
            Expr::Cell(port) => Some(FieldId::Port(port)),
            Expr::Variable(variable) => Some(FieldId::Variable(variable)),
            _ => None,
        };
        let bare = bare.map(|field| (field.side(), programs.schema.field(field).planes[0]));
        match bare.filter(|&(side, plane)| {
            programs.schema.planes(side)[plane.0].format == Format::Doubles
        }) {
            // Doubles that are a term as they stand need no program, and no copy.
            Some((side, plane)) => {
                let (bytes, is_by_lane) = planes.plane(side, plane);
                let numbers: &[f64] = bytemuck::cast_slice(bytes);
                let rows = runs.iter().map(|run| &numbers[run.start(is_by_lane)..][..run.length]);
                plan.isa.enable(
                    #[inline(always)]
                    || tally.add(rows),
                );
            }
            None if how == Reduction::Count => {
                let program = programs.derived(plan, term, Wanted::Truths);
                self.run(context, planes, runs, program, |_, flags| {
                    tally.add_count(flags.iter().map(|word| u64::from(word.count_ones())).sum())
                });
            }
            None => self.numbers(context, planes, runs, term, |numbers| {
                plan.isa.enable(
                    #[inline(always)]
                    || tally.add(std::iter::once(numbers)),
                )
            }),
        }
    }

    /// Hands over an expression's number in each cell, in order and some at a time.
    pub fn numbers(
        &mut self,
        context: Context,
        planes: &impl Planes,
        runs: &[SiteRun],
        id: DerivedId,
        mut take: impl FnMut(&[f64]),
    ) {
        let program = context.0.programs.derived(context.0.plan, id, Wanted::Numbers);
        self.run(context, planes, runs, program, |numbers, _| take(numbers));
    }

    /// Packs the runs into batches, and hands over the numbers and flags of each.
    fn run(
        &mut self,
        (context, time): Context,
        planes: &impl Planes,
        runs: &[SiteRun],
        program: &DerivedProgram,
        mut take: impl FnMut(&[f64], &[u64]),
    ) {
        let (buffer, mut lanes) = (self.buffer(program), 0);
        let moment = Moment { time: time.as_millis_f64(), ..Moment::default() };
        let mut finish = |buffer: &mut [u8], lanes| {
            let (numbers, flags) = program.run(buffer, lanes, &moment);
            take(numbers, flags);
        };
        for run in runs.iter().flat_map(|run| run.pieces(program.lanes)) {
            if lanes + run.length > program.lanes {
                finish(buffer, std::mem::take(&mut lanes));
            }
            for input in &program.inputs {
                let size = Kind::size(input.kind);
                let to = &mut buffer[input.address + lanes * size..][..run.length * size];
                match input.source {
                    Source::Plane(side, plane) => {
                        let (bytes, is_by_lane) = planes.plane(side, plane);
                        let start = run.start(is_by_lane).wrapping_add_signed(input.distance);
                        to.copy_from_slice(&bytes[start * size..][..to.len()]);
                    }
                    source => context.describe(source, input.kind, run.site, to),
                }
            }
            lanes += run.length;
        }
        if lanes > 0 {
            finish(buffer, lanes);
        }
    }
}

/// `None` if the cell is in none of the runs.
fn gauge(
    (shard::Context { plan, programs, .. }, _): Context,
    planes: &impl Planes,
    runs: &[SiteRun],
    cell: CellIndex,
    port: PortId,
) -> Option<Value> {
    let Site(site) = plan.lattice.site_of(cell)?;
    let run = runs.iter().find(|run| (run.site.0..run.site.0 + run.length).contains(&site))?;
    Some(programs.schema.field(FieldId::Port(port)).value(|plane| {
        let (bytes, is_by_lane) = planes.plane(Side::Shown, plane);
        let format = &programs.schema.planes(Side::Shown)[plane.0].format;
        Values::new(format, bytes).get(Site(run.start(is_by_lane) + site - run.site.0))
    }))
}
