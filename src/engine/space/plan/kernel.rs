//! Compiled programs, with all that running them takes looked up once.

use std::sync::{Arc, Mutex, OnceLock};

use kernels::block::BLOCK;
use kernels::small::Kind;

use super::compile::{Compiled, Delay, DerivedProgram, Flag, Mode, Output, Wanted};
use super::{FieldId, Plan, PlaneId, Schema, Staging};
use crate::engine::space::SpaceError;
use crate::engine::space::patch::PatchPlan;
use crate::engine::space::state::Side;
use crate::model::{DerivedId, PortId};

/// Rough processor cycles for a gathered cell, besides its program: for each input, and in all.
const GATHER_INPUT_COST: usize = 1;
const GATHER_COST: usize = 12;
/// The same for a block by rows, besides its copies.
const BLOCK_COST: usize = 40;
/// The rows of a plane of more bytes than this come from far caches, or from memory.
const CACHED_PLANE: usize = 4 << 20;

/// A place among a program's outputs.
#[derive(Clone, Copy)]
pub(in crate::engine::space) struct OutputPlace(pub usize);

/// A place among a program's flags.
#[derive(Clone, Copy)]
pub(in crate::engine::space) struct FlagPlace(pub usize);

/// A port that a program can change.
pub(in crate::engine::space) struct PortWrite {
    pub port: PortId,
    pub changed: FlagPlace,
    pub planes: Vec<(PlaneId, OutputPlace)>,
}

/// One program, as a round runs it.
pub(in crate::engine::space) struct Kernel {
    pub compiled: Compiled,
    /// `None` if not even one block fits.
    pub by_rows: Option<Staging>,
    pub gathered: Staging,
    /// With this many woken cells, a block is cheaper by rows.
    pub busy_from: u32,
    /// Rough processor cycles for a block by rows, and for a gathered cell.
    pub block_cost: usize,
    pub cell_cost: usize,
    /// Those of the program alone, for a block.
    pub program_cost: usize,
    /// The flags that are seldom raised.
    pub exceptions: Vec<FlagPlace>,
    pub dormant: Option<FlagPlace>,
    pub steady: Option<FlagPlace>,
    pub variables: Vec<(PlaneId, OutputPlace)>,
    pub ports: Vec<PortWrite>,
    /// With no flag, a delay is that of every lane.
    pub delays: Vec<(Option<FlagPlace>, Delay)>,
    pub computed_delay: Option<OutputPlace>,
}

/// A space's programs for one schema.
pub(in crate::engine::space) struct Programs {
    pub schema: Schema,
    /// By [`ProgramId`](super::ProgramId).
    pub kernels: Vec<Kernel>,
    /// The bytes of one buffer of a local store that they fit in.
    pub buffer_len: usize,
    /// The greatest [`Kernel::block_cost`].
    pub dearest_block: usize,
    /// The same rules for patches, made when a run first wants them.
    pub patches: Mutex<Vec<Arc<PatchPlan>>>,
    /// For each derived expression, its program for numbers and that for truths, made when first run.
    derived: Vec<[OnceLock<Box<DerivedProgram>>; 2]>,
}

impl Programs {
    pub(super) fn new(plan: &Plan, schema: Schema) -> Result<Programs, SpaceError> {
        let (keys, settings) = (&plan.program_map.keys, &plan.settings);
        let compiled = Compiled::all(plan, &schema, keys, Mode::Round);
        let mut buffer_len = spe_sim::buffer_len(settings.local_store, settings.buffers);
        let lanes = if settings.store_grows { BLOCK } else { Staging::LEAST_LANES };
        let needs =
            compiled.iter().zip(keys).map(|(it, key)| (Staging::bytes_for(it, lanes), key.section));
        if let Some((needed, section)) = needs.max().filter(|need| need.0 > buffer_len) {
            buffer_len = needed.next_multiple_of(1024);
            if !settings.store_grows {
                let (space, rules) = (plan.spec().name.clone(), plan.rules[section].name.clone());
                return Err(SpaceError::LocalStore {
                    space,
                    rules,
                    needed: buffer_len * settings.buffers,
                });
            }
        }
        let kernels: Vec<Kernel> =
            compiled.into_iter().map(|it| Kernel::new(it, plan, &schema, buffer_len)).collect();
        let dearest_block = kernels.iter().map(|kernel| kernel.block_cost).max().unwrap_or(0);
        let derived = plan.spec().derived.iter().map(|_| Default::default()).collect();
        Ok(Programs {
            schema,
            kernels,
            dearest_block,
            buffer_len,
            patches: Mutex::default(),
            derived,
        })
    }

    pub fn derived(&self, plan: &Plan, id: DerivedId, wanted: Wanted) -> &DerivedProgram {
        let compile = || {
            DerivedProgram::new(plan, &self.schema, &plan.spec().derived[id.index()].value, wanted)
                .into()
        };
        self.derived[id.index()][usize::from(wanted == Wanted::Truths)].get_or_init(compile)
    }
}

impl Kernel {
    fn new(compiled: Compiled, plan: &Plan, schema: &Schema, buffer_len: usize) -> Kernel {
        let by_rows = Staging::by_rows(&compiled, &plan.lattice, buffer_len);
        let program = &compiled.program;
        let is_cached = |kind: Kind| plan.lattice.sites() * kind.size() <= CACHED_PLANE;
        let copy_cost = |kind: Kind| 2 + kind.size() * if is_cached(kind) { 2 } else { 6 };
        let spans = by_rows.iter().flat_map(|rows| &rows.spans);
        let inputs = spans.map(|span| span.strips.len() * copy_cost(span.kind));
        let outputs = program.outputs().iter().map(|&(_, kind)| copy_cost(kind));
        let block_cost = BLOCK_COST + program.cost() + inputs.chain(outputs).sum::<usize>();
        let cell_cost =
            program.cost() / BLOCK + GATHER_INPUT_COST * program.inputs().len() + GATHER_COST;

        let flags = || (0..).map(FlagPlace).zip(compiled.flags.iter().copied());
        let outputs = || (0..).map(OutputPlace).zip(compiled.outputs.iter().copied());
        let port_write = |(changed, flag)| {
            let Flag::Changed(port) = flag else { return None };
            let output =
                |&plane| Some((plane, compiled.output(Output::Plane(Side::Shown, plane))?));
            let planes = schema.field(FieldId::Port(port)).planes.iter().map(output);
            Some(PortWrite { port, changed, planes: planes.collect::<Option<_>>()? })
        };
        let variable = |(place, output)| match output {
            Output::Plane(Side::Own, plane) => Some((plane, place)),
            _ => None,
        };
        let is_usual =
            |flag| matches!(flag, Flag::Changed(_) | Flag::Delay(_) | Flag::Dormant | Flag::Steady);
        let flagged = |&delay: &Delay| Some((Some(compiled.flag(Flag::Delay(delay))?), delay));
        Kernel {
            busy_from: match by_rows {
                Some(_) => (block_cost / cell_cost).clamp(2, 48) as u32,
                None => BLOCK as u32 + 1,
            },
            by_rows,
            gathered: Staging::gathered(&compiled, &plan.lattice, buffer_len),
            block_cost,
            cell_cost,
            program_cost: program.cost(),
            exceptions: flags().filter(|it| !is_usual(it.1)).map(|it| it.0).collect(),
            dormant: compiled.flag(Flag::Dormant),
            steady: compiled.flag(Flag::Steady),
            variables: outputs().filter_map(variable).collect(),
            ports: flags().filter_map(port_write).collect(),
            delays: match compiled.delays[..] {
                [only] => vec![(None, only)],
                _ => compiled.delays.iter().filter_map(flagged).collect(),
            },
            computed_delay: compiled.output(Output::Delay),
            compiled,
        }
    }
}
