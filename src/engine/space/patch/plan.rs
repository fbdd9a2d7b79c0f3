//! A space's rules as steps of a patch, and where all that they touch lies in a local store.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock, PoisonError};

use kernels::block::BLOCK;
use kernels::program::{Linked, Placement};
use kernels::small::Kind;

use super::geometry::{Costs, Geometry};
use crate::engine::space::plan::{
    Compiled, Flag, FlagPlace, Mode, Output, Plan, Programs, Room, Source,
};
use crate::engine::space::topology::Dilation;
use crate::model::Time;

/// Each program costs a pass over a patch's bitmaps in each step.
const MOST_PROGRAMS: usize = 64;
/// Rough processor cycles for a block in each step, besides its program.
pub(super) const STEP_COST: f64 = 5.0;
/// Planes of no more bytes than this, in all, come from a cache.
const CACHED_BYTES: usize = 8 << 20;

/// One source, for every site of a patch.
pub(super) struct PatchColumn {
    pub source: Source,
    pub kind: Kind,
    /// Where even steps read it, and where odd ones do. They differ if steps write it.
    pub addresses: [usize; 2],
}

impl PatchColumn {
    pub fn is_written(&self) -> bool {
        self.addresses[0] != self.addresses[1]
    }

    /// The bytes of so many lanes, as the step of a parity reads them.
    #[inline(always)]
    pub fn range(&self, parity: usize, first: usize, lanes: usize) -> Range<usize> {
        let start = self.addresses[parity] + first * self.kind.size();
        start..start + lanes * self.kind.size()
    }
}

pub(super) struct StepProgram {
    pub compiled: Compiled,
    /// For even steps and for odd ones. Lane 0 is that of [`PatchLayout::computed`]'s first block.
    pub placements: [Placement; 2],
    pub linked: [OnceLock<Linked>; 2],
    /// The places in [`PatchLayout::columns`] that it writes.
    pub writes: Vec<usize>,
    pub emits: Option<FlagPlace>,
    pub irregular: Option<FlagPlace>,
    pub undecided: Option<FlagPlace>,
}

pub(super) struct PatchLayout {
    pub geometry: Geometry,
    pub columns: Vec<PatchColumn>,
    /// By [`ProgramId`](crate::engine::space::plan::ProgramId); `None` for one that does nothing.
    pub programs: Vec<Option<StepProgram>>,
    /// The blocks in which a step may compute.
    pub computed: Range<usize>,
    pub dilation: Dilation,
    /// Of the transfers, for one step of one block of cells.
    pub transfer_cost: f64,
}

pub(in crate::engine::space) struct PatchPlan {
    delay: Time,
    threads: usize,
    /// `None` if no patch fits a local store.
    pub(super) layout: Option<PatchLayout>,
}

impl PatchPlan {
    /// For steps that are a delay apart. It is made if no run has needed it yet.
    pub(super) fn of(
        plan: &Plan,
        programs: &Programs,
        delay: Time,
        threads: usize,
    ) -> Arc<PatchPlan> {
        let mut known = programs.patches.lock().unwrap_or_else(PoisonError::into_inner);
        known.iter().find(|it| (it.delay, it.threads) == (delay, threads)).cloned().unwrap_or_else(
            || {
                let made = Arc::new(PatchPlan {
                    delay,
                    threads,
                    layout: PatchLayout::new(plan, programs, delay, threads),
                });
                known.push(made.clone());
                made
            },
        )
    }
}

impl PatchLayout {
    fn new(plan: &Plan, programs: &Programs, delay: Time, threads: usize) -> Option<PatchLayout> {
        let keys = &plan.program_map.keys;
        let keys = &keys[..keys.partition_point(|key| !key.has_input)];
        let compiled = (keys.len() <= MOST_PROGRAMS)
            .then(|| Compiled::all(plan, &programs.schema, keys, Mode::Step(delay)))?;
        // For each source, its kind and how many copies it needs.
        let mut sources = BTreeMap::<Source, (Kind, usize)>::new();
        for it in &compiled {
            for (input, &(_, kind)) in it.inputs.iter().zip(it.program.inputs()) {
                sources.entry(input.0).or_insert((kind, 1));
            }
            for (output, &(_, kind)) in it.outputs.iter().zip(it.program.outputs()) {
                sources.extend(written_source(output).map(|source| (source, (kind, 2))));
            }
        }
        let bytes = |copies: fn(usize) -> usize| {
            sources.values().map(|it| it.0.size() * copies(it.1)).sum::<usize>()
        };
        let (read, written, held) =
            (bytes(|_| 1), bytes(|copies| copies - 1), bytes(|copies| copies));
        let cycles = if plan.lattice.sites() * held <= CACHED_BYTES { 3.0 } else { 12.0 };
        let dearest = compiled.iter().map(|it| it.program.cost()).max().unwrap_or(0);
        let costs = Costs {
            step: STEP_COST + dearest as f64,
            fetch: 20.0 + cycles * read as f64,
            put: 10.0 + 3.0 * cycles * written as f64,
        };
        let store = programs.buffer_len * plan.settings.buffers;
        let mut most_blocks = store / (BLOCK * held + 3 * size_of::<u64>());
        loop {
            let geometry = Geometry::choose(&plan.lattice, most_blocks, threads, costs)?;
            let (columns, placements, bytes) = place(&geometry, &sources, &compiled);
            if bytes > store {
                most_blocks = (geometry.blocks * store / bytes).min(geometry.blocks - 1);
                continue;
            }
            let program = |(compiled, placements): (Compiled, _)| {
                let place = |source| {
                    columns.binary_search_by_key(&source, |it: &PatchColumn| it.source).ok()
                };
                (!compiled.outputs.is_empty() || !compiled.flags.is_empty()).then(|| StepProgram {
                    writes: compiled
                        .outputs
                        .iter()
                        .filter_map(written_source)
                        .filter_map(place)
                        .collect(),
                    emits: compiled.flag(Flag::Emits),
                    irregular: compiled.flag(Flag::Irregular),
                    undecided: compiled.flag(Flag::Undecided),
                    linked: Default::default(),
                    placements,
                    compiled,
                })
            };
            return Some(PatchLayout {
                programs: compiled.into_iter().zip(placements).map(program).collect(),
                computed: all_computed(&geometry),
                dilation: Dilation::of(&plan.lattice, |offset| geometry.distance(offset)),
                transfer_cost: geometry.cost(Costs { step: 0.0, ..costs }),
                geometry,
                columns,
            });
        }
    }
}

fn written_source(output: &Output) -> Option<Source> {
    if let Output::Plane(side, plane) = *output { Some(Source::Plane(side, plane)) } else { None }
}

fn all_computed(geometry: &Geometry) -> Range<usize> {
    geometry.computed_blocks(
        &Vec::from_iter(geometry.axes.iter().map(|axis| axis.own)),
        geometry.steps - 1,
    )
}

/// The columns, each program's placements, and the bytes of all.
fn place(
    geometry: &Geometry,
    sources: &BTreeMap<Source, (Kind, usize)>,
    compiled: &[Compiled],
) -> (Vec<PatchColumn>, Vec<[Placement; 2]>, usize) {
    let (mut room, computed) = (Room::default(), all_computed(geometry));
    let column = |(&source, &(kind, copies)): (&Source, &(Kind, usize))| {
        let bytes = geometry.blocks * BLOCK * kind.size();
        let first = room.take(bytes);
        PatchColumn {
            source,
            kind,
            addresses: [first, if copies > 1 { room.take(bytes) } else { first }],
        }
    };
    let (columns, mut bytes) = (Vec::from_iter(sources.iter().map(column)), room.0);
    let address = |source: Source, parity: usize, distance: isize| {
        let column = &columns[columns.partition_point(|column| column.source < source)];
        column.range(parity, (computed.start * BLOCK).wrapping_add_signed(distance), 0).start
    };
    let placements = |it: &Compiled| {
        [0, 1].map(|parity| {
            let inputs = it
                .inputs
                .iter()
                .map(|(source, offset)| address(*source, parity, geometry.distance(offset)));
            let outputs = it
                .outputs
                .iter()
                .filter_map(written_source)
                .map(|source| address(source, 1 - parity, 0));
            // Programs run in turn, so they share their flags and registers.
            let mut room = room.clone();
            let placement = room.place(
                &it.program,
                [inputs.collect(), outputs.collect()],
                computed.len() * BLOCK,
            );
            bytes = bytes.max(room.0);
            placement
        })
    };
    let placements = compiled.iter().map(placements).collect();
    (columns, placements, bytes)
}
