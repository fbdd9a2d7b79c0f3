//! Evaluation: queued cells go through a local store and the event-processing kernel.

mod exceptions;
mod fetch;
mod gather;
mod probe;
mod put;
mod queues;
mod results;

pub(in crate::engine::space) use exceptions::{Exceptions, Fired, RuleFailure};
use fetch::Inputs;
use gather::Gathered;
use kernels::random::DrawKey;
use kernels::sek::{self, Moment};
use kernels::small::Kind;
pub(in crate::engine::space) use probe::changed_by;
use put::Put;
use queues::Queues;
use results::Results;
use spe_sim::{Job, LocalStore};

use super::Worker;
use crate::engine::space::forcing::Reading;
use crate::engine::space::plan::{Plan, ProgramId, Programs, Source, Staging};
use crate::engine::space::state::{Cells, Plane, VirtualTime};
use crate::engine::space::topology::{Block, Site};
use crate::model::{DelayKind, Round};

/// What all shards read while they evaluate cells.
pub(in crate::engine::space) struct Context<'a> {
    pub plan: &'a Plan,
    pub programs: &'a Programs,
    /// By [`Side`](crate::engine::space::state::Side), the planes that are not in the shards' bands.
    pub lent: [&'a [Plane]; 4],
    pub seed: u64,
    pub round_limit: u32,
    pub is_inertial: bool,
    /// Whether a cell in which no rule holds is still to be warned of.
    pub warns: bool,
    /// By [`SeriesId`](crate::model::SeriesId).
    pub series: &'a [Reading],
    /// Only rounds that a series or a tick has forced need to know which cells are steady.
    pub notes_steady: bool,
}

impl<'a> Context<'a> {
    pub fn new(plan: &'a Plan, programs: &'a Programs, seed: u64) -> Context<'a> {
        let is_inertial = plan.spec().delay == DelayKind::Inertial;
        Context {
            plan,
            programs,
            lent: [&[]; 4],
            seed,
            round_limit: u32::MAX,
            is_inertial,
            warns: false,
            series: &[],
            notes_steady: false,
        }
    }

    /// Fills a column for consecutive cells of a row, from a source that is no plane.
    #[inline(always)]
    pub fn describe(&self, source: Source, kind: Kind, first: Site, column: &mut [u8]) {
        match source {
            Source::Series(id) => self.series[id.index()].fill(&self.plan.lattice, first, column),
            _ => source.describe(&self.plan.lattice, kind, first, column),
        }
    }

    #[inline(always)]
    pub fn moment(&self, now: VirtualTime) -> Moment {
        let key = match self.plan.rules.has_draws {
            true => DrawKey::new(self.seed, self.plan.spec().component.0, now.micros, now.round),
            false => DrawKey::default(),
        };
        Moment { time: Round::from(now).time.as_millis_f64(), key }
    }
}

/// A place in [`EvalScratch::moments`].
#[derive(Clone, Copy, Default)]
pub(super) struct MomentId(u8);

/// The cells of a batch in a local store.
#[derive(Default)]
struct BatchCells {
    /// A mask for each block of its lanes.
    live: Vec<u64>,
    /// By rows, the first block. Else the lanes are gathered.
    first: Option<Block>,
    gathered: Gathered,
}

impl BatchCells {
    fn site(&self, lane: usize) -> Site {
        self.first.map_or_else(|| self.gathered.sites[lane], |first| first.site(lane))
    }

    fn moment(&self, lane: usize) -> usize {
        self.first.map_or_else(|| self.gathered.moments[lane].0.into(), |_| 0)
    }
}

/// It is reused, so a round allocates nothing.
#[derive(Default)]
pub(super) struct EvalScratch {
    pub queues: Queues,
    /// The rounds that the queued cells were woken in. Cells that go by rows are of the first.
    pub moments: Vec<(VirtualTime, Moment)>,
    /// One for each buffer of the local store.
    batches: Option<Box<[BatchCells; 2]>>,
}

impl EvalScratch {
    #[inline(always)]
    pub fn add_moment(&mut self, context: &Context, now: VirtualTime) -> MomentId {
        self.moments.push((now, context.moment(now)));
        MomentId((self.moments.len() - 1) as u8)
    }
}

struct Evaluation<'a, 'cells> {
    context: &'a Context<'a>,
    cells: &'a mut Cells<'cells>,
    queues: &'a mut Queues,
    moments: &'a [(VirtualTime, Moment)],
    batches: &'a mut [BatchCells; 2],
    next_batch: usize,
    exceptions: &'a mut Option<Box<Exceptions>>,
}

struct Batch<'a> {
    program: ProgramId,
    staging: &'a Staging,
    /// A place in [`Evaluation::batches`].
    cells: usize,
}

impl Worker<'_> {
    /// Evaluates the queued cells.
    #[inline]
    pub(super) fn evaluate(&mut self, context: &Context, store: &mut LocalStore) {
        let EvalScratch { queues, moments, batches } = &mut self.workspace.evaluation;
        if queues.next().is_some() {
            store.reserve(context.programs.buffer_len);
            store.run(&mut Evaluation {
                context,
                cells: &mut self.cells,
                queues,
                moments,
                batches: batches.get_or_insert_default(),
                next_batch: 0,
                exceptions: &mut self.workspace.report.exceptions,
            });
        }
    }
}

impl<'a> Job for Evaluation<'a, '_> {
    type Batch = Batch<'a>;

    #[inline]
    fn fetch(&mut self, buffer: &mut [u8]) -> Option<Batch<'a>> {
        let (program, queue) = self.queues.next()?;
        let (context, cells) = (self.context, self.next_batch);
        self.next_batch = 1 - cells;
        let inputs = Inputs { context, band: Some(&self.cells.band), moments: self.moments };
        let kernel = &context.programs.kernels[program.index()];
        let staging = inputs.fetch(kernel, queue, &mut self.batches[cells], buffer);
        Some(Batch { program, staging, cells })
    }

    #[inline]
    fn compute(&mut self, batch: &mut Batch<'a>, buffer: &mut [u8]) {
        let Context { plan, programs, .. } = self.context;
        let linked = batch.staging.linked(&programs.kernels[batch.program.index()].compiled, plan);
        sek::run(linked, buffer, 0, &self.batches[batch.cells].live, &self.moments[0].1);
    }

    #[inline]
    fn put(&mut self, batch: Batch<'a>, buffer: &[u8]) {
        let (context, cells) = (self.context, &mut self.batches[batch.cells]);
        context.plan.isa.enable(
            #[inline(always)]
            || {
                let results = Results::new(context, batch.program, batch.staging, buffer);
                if results.has_exceptions(cells.live.len()) {
                    results.take_exceptions(cells, self.moments, self.exceptions);
                }
                Put { results, moments: self.moments, cells: self.cells }.all(cells);
            },
        );
    }
}
