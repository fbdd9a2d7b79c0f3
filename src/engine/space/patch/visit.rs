//! One visit to a local store: a patch is fetched, takes several steps, and is put back.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use kernels::block::{BLOCK, copy_masked};
use kernels::sek::{self, Moment};

use super::plan::{PatchColumn, PatchLayout, StepProgram};
use super::samples::{BandSamples, SampleOrders};
use super::transfer::{Extents, Part, Segment, list_segments};
use crate::engine::space::SpaceCounters;
use crate::engine::space::plan::{FlagPlace, Source};
use crate::engine::space::shard::Context;
use crate::engine::space::state::{Band, Lent, Side};
use crate::engine::space::topology::{Dilation, Lanes, Site};
use crate::model::Border;

/// What all visits of one window read.
pub(super) struct Orders<'a> {
    pub context: &'a Context<'a>,
    pub layout: &'a PatchLayout,
    pub lent: Lent<'a>,
    /// One for each step.
    pub moments: &'a [Moment],
    /// Whether each step is a tick, which wakes every cell.
    pub are_ticks: bool,
    /// The first step in which some cell has been irregular, or else the number of steps.
    pub regular_steps: &'a AtomicUsize,
    pub samples: Option<SampleOrders<'a>>,
}

/// A band's visits: what they have done, and their bitmaps, which have a word for each block of a patch.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Visits {
    /// For each step.
    pub counters: Vec<SpaceCounters>,
    /// The cells that were put, and those of them that emit after the last step.
    pub put: Vec<Segment>,
    pub emitters: Vec<Lanes>,
    pub samples: BandSamples,
    segments: Vec<Segment>,
    /// The emitters before even steps and before odd ones, with the margins of the dilation.
    emitted: [Vec<u64>; 2],
    own: Vec<u64>,
    /// Own cells whose emissions a link carries. Empty if the space has none.
    linked: Vec<u64>,
    /// The cells in odd rows of hexagons. Empty among squares.
    odd_rows: Vec<u64>,
    /// The cells that the last step woke.
    woken: Vec<u64>,
    /// For each program, its cells. Empty if the patch has none.
    cells: Vec<Vec<u64>>,
    chunk: Chunk,
}

/// For the blocks that are being stepped.
#[derive(Default)]
struct Chunk {
    woken: Vec<u64>,
    live: Vec<u64>,
    /// For each column, the lanes that some program has written.
    written: Vec<Vec<u64>>,
    dilation: Vec<u64>,
}

fn clear(words: &mut Vec<u64>, length: usize) {
    words.clear();
    words.resize(length, 0);
}

#[inline(always)]
fn insert(words: &mut [u64], lanes: Lanes, distance: isize) {
    lanes.shifted(distance).for_each(|lanes| words[lanes.block.0] |= lanes.mask);
}

#[inline(always)]
fn count_both(a: &[u64], b: &[u64]) -> u64 {
    a.iter().zip(b).map(|(a, b)| u64::from((a & b).count_ones())).sum()
}

#[inline(always)]
fn have_both(a: &[u64], b: &[u64]) -> bool {
    a.iter().zip(b).fold(0, |any, (a, b)| any | a & b) != 0
}

impl Visits {
    pub fn begin(&mut self, steps: usize) {
        self.counters.clear();
        self.counters.resize(steps, SpaceCounters::default());
        self.put.clear();
        self.emitters.clear();
    }

    #[inline(always)]
    pub fn visit(&mut self, orders: &Orders, extents: &Extents, band: &mut Band, store: &mut [u8]) {
        let Orders { context, layout, moments, .. } = *orders;
        let (geometry, margin) = (&layout.geometry, layout.dilation.margin);
        list_segments(
            (&context.plan.lattice, geometry),
            extents,
            moments.len(),
            &mut self.segments,
        );
        if !self.fetch_bitmaps(orders) {
            return self.samples.take(orders, &self.segments, 0..moments.len(), None);
        }
        layout.fetch(context, &orders.lent, &self.segments, store);
        let own = Vec::from_iter(extents.iter().map(|cells| cells.end - cells.start));
        let (mut parity, mut is_active) = (0, true);
        for step in 0..moments.len() {
            if !is_active || step >= orders.regular_steps.load(Ordering::Relaxed) {
                break;
            }
            let blocks = geometry.computed_blocks(&own, moments.len() - 1 - step);
            is_active = orders.are_ticks;
            for first in blocks.clone().step_by(Dilation::CHUNK) {
                let chunk = first..blocks.end.min(first + Dilation::CHUNK);
                let Some(emits) = self.step(orders, step, chunk, store) else {
                    orders.regular_steps.fetch_min(step, Ordering::Relaxed);
                    return;
                };
                is_active |= emits;
            }
            if orders.samples.is_some() {
                // After its step, a time has the ports that the step read and the variables that it wrote.
                self.samples.take(
                    orders,
                    &self.segments,
                    step..step + 1,
                    Some((store, [parity, 1 - parity])),
                );
                let quiet = if is_active { moments.len() } else { step + 1 }..moments.len();
                self.samples.take(orders, &self.segments, quiet, Some((store, [1 - parity; 2])));
            }
            parity = 1 - parity;
            if context.plan.lattice.border == Border::Wrapped {
                self.mirror(layout, parity, store);
            }
        }
        if orders.regular_steps.load(Ordering::Relaxed) < moments.len() {
            return;
        }
        let first = self.put.len();
        self.put.extend(self.segments.iter().filter(|segment| segment.part == Part::Own));
        layout.put(&self.put[first..], parity, store, band);
        for segment in self.put[first..].iter().filter(|_| is_active) {
            let distance = segment.site.map_or(0, |site| site.0 as isize - segment.lane as isize);
            for lanes in Lanes::covering(Site(segment.lane), segment.length) {
                let emitted = lanes.with(lanes.mask & self.emitted[parity][margin + lanes.block.0]);
                emitted.shifted(distance).for_each(|lanes| self.emitters.push(lanes));
            }
        }
    }

    /// Returns whether anything wakes a cell of the patch.
    #[inline(always)]
    fn fetch_bitmaps(&mut self, orders: &Orders) -> bool {
        let (plan, layout) = (orders.context.plan, orders.layout);
        let (blocks, margin) = (layout.geometry.blocks, layout.dilation.margin);
        self.emitted.iter_mut().for_each(|words| clear(words, blocks + 2 * margin));
        let ((emitters, first), mut any) = (orders.lent.emitters.sites(), 0);
        for segment in &self.segments {
            for (lanes, distance) in segment.cells() {
                let emitted = lanes.with(lanes.mask & emitters[first + lanes.block.0]);
                insert(&mut self.emitted[0][margin..], emitted, distance);
                any |= emitted.mask;
            }
        }
        if any == 0 && !orders.are_ticks {
            return false;
        }
        clear(&mut self.own, blocks);
        clear(&mut self.woken, blocks);
        clear(&mut self.odd_rows, if plan.stencil.odd_rows.is_empty() { 0 } else { blocks });
        clear(&mut self.linked, if plan.has_external_cells() { blocks } else { 0 });
        self.cells.resize_with(layout.programs.len(), Vec::new);
        self.cells.iter_mut().for_each(Vec::clear);
        self.chunk.written.resize_with(layout.columns.len(), Vec::new);
        for segment in self.segments.iter().filter(|segment| segment.part != Part::Read) {
            for (lanes, distance) in segment.cells() {
                if segment.part == Part::Own {
                    insert(&mut self.own, lanes, distance);
                    insert(&mut self.linked, lanes.with(plan.external(lanes)), distance);
                }
                if let Some(odd) = plan.stencil.odd_rows.get(lanes.block.0) {
                    insert(&mut self.odd_rows, lanes.with(lanes.mask & odd), distance);
                }
                plan.program_map.split(
                    plan.program_map.of(lanes.block),
                    lanes.mask,
                    #[inline(always)]
                    |program, mask| {
                        let cells = &mut self.cells[program.index()];
                        cells.resize(blocks, 0);
                        insert(cells, lanes.with(mask), distance);
                    },
                );
            }
        }
        true
    }

    /// Takes some blocks through a step. Returns whether any cell emits; `None` if an own one is irregular.
    #[inline(always)]
    fn step(
        &mut self,
        orders: &Orders,
        step: usize,
        blocks: Range<usize>,
        store: &mut [u8],
    ) -> Option<bool> {
        let (&Orders { context, layout, .. }, parity) = (orders, step % 2);
        let (margin, length, own) =
            (layout.dilation.margin, blocks.len(), &self.own[blocks.clone()]);
        let Chunk { woken, live, written, dilation } = &mut self.chunk;
        let [even, odd] = &mut self.emitted;
        let (before, after) = if parity == 0 { (&*even, odd) } else { (&*odd, even) };
        woken.resize(length, 0);
        live.resize(length, 0);
        match orders.are_ticks {
            true => woken.fill(!0),
            false => layout.dilation.apply(woken, before, margin + blocks.start, dilation),
        }
        let (from, odd_rows) =
            ((&before[..], margin + blocks.start), (&self.odd_rows[..], blocks.start));
        layout.dilation.apply_in_odd_rows(woken, from, odd_rows, dilation);
        let (before, after) =
            (&before[margin..][blocks.clone()], &mut after[margin..][blocks.clone()]);
        after.fill(0);
        self.counters[step].transitions += count_both(woken, own);
        written
            .iter_mut()
            .zip(&layout.columns)
            .filter(|it| it.1.is_written())
            .for_each(|it| clear(it.0, length));

        for (program, cells) in layout.programs.iter().zip(&self.cells) {
            let (Some(program), Some(cells)) = (program, cells.get(blocks.clone())) else {
                continue;
            };
            let mut any = 0;
            for ((live, woken), cells) in live.iter_mut().zip(&*woken).zip(cells) {
                *live = woken & cells;
                any |= *live;
            }
            if any == 0 {
                continue;
            }
            let StepProgram { compiled, placements, linked, .. } = program;
            let (placement, first) = (&placements[parity], blocks.start - layout.computed.start);
            let linked = linked[parity].get_or_init(|| {
                compiled.program.link_for(
                    context.plan.isa,
                    placement,
                    context.plan.settings.backend,
                )
            });
            sek::run(linked, store, first, live, &orders.moments[step]);
            let raised = |flag: Option<FlagPlace>| -> &[u64] {
                let start = |flag: FlagPlace| {
                    placement.flags + 8 * (flag.0 * layout.computed.len() + first)
                };
                flag.map_or(&[], |flag| bytemuck::cast_slice(&store[start(flag)..][..8 * length]))
            };
            let undecided = program.undecided.filter(|_| context.warns);
            if have_both(raised(program.irregular), own) || have_both(raised(undecided), own) {
                return None;
            }
            after.iter_mut().zip(raised(program.emits)).for_each(|(after, emits)| *after |= emits);
            for &column in &program.writes {
                written[column].iter_mut().zip(&*live).for_each(|(written, live)| *written |= live);
            }
        }

        // Where no program wrote, the other buffer lacks what the step before changed.
        let woken_before = &mut self.woken[blocks.clone()];
        for (column, stale) in layout.columns.iter().zip(written).filter(|it| it.0.is_written()) {
            let is_port = matches!(column.source, Source::Plane(Side::Shown, _));
            let (changed, all) =
                (if is_port { before } else { &*woken_before }, if step == 0 { !0 } else { 0 });
            let mut any = 0;
            for (stale, changed) in stale.iter_mut().zip(changed) {
                *stale = !*stale & (changed | all);
                any |= *stale;
            }
            if any != 0 {
                let ranges = [1 - parity, parity]
                    .map(|it| column.range(it, blocks.start * BLOCK, length * BLOCK));
                let [to, from] =
                    store.get_disjoint_mut(ranges).expect("a written column has two buffers");
                copy_masked(context.plan.isa, column.kind, to, from, stale);
            }
        }
        woken_before.copy_from_slice(woken);
        self.counters[step].emissions += count_both(after, own);
        let is_heard = self.linked.get(blocks).is_some_and(|linked| have_both(after, linked));
        (!is_heard).then(|| have_both(after, after))
    }

    /// Renews the ghosts along the axes that a patch of a torus spans whole.
    fn mirror(&mut self, layout: &PatchLayout, parity: usize, store: &mut [u8]) {
        let geometry = &layout.geometry;
        let emitted = &mut self.emitted[parity][layout.dilation.margin..];
        let halo = |axis: &super::geometry::Axis| axis.halo[0] as usize * axis.stride;
        let start = geometry.origin - geometry.axes.iter().map(halo).sum::<usize>();
        for axis in geometry.outer().iter().rev().filter(|axis| !axis.is_deep) {
            let [before, own, after] =
                [axis.halo[0], axis.own, axis.halo[1]].map(|it| it as usize * axis.stride);
            let all = before + own + after;
            for first in (start..geometry.blocks * BLOCK - all + 1).step_by(all) {
                for (from, to, lanes) in
                    [(first + own, first, before), (first + before, first + before + own, after)]
                {
                    emitted.copy_within(from / BLOCK..(from + lanes) / BLOCK, to / BLOCK);
                    for column in layout.columns.iter().filter(|it| PatchColumn::is_written(it)) {
                        store.copy_within(
                            column.range(parity, from, lanes),
                            column.range(parity, to, 0).start,
                        );
                    }
                }
            }
        }
    }
}
