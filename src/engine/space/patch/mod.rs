//! Several steps for each visit to a local store (temporal blocking).
//!
//! While all that cells schedule has one delay, a space is a plain cellular automaton. It is then cut
//! into *patches*. Each is fetched with a halo as deep as some steps reach, takes those steps without
//! the queue, and is put in the twins of its planes. That is speculation: if any cell was *irregular*,
//! by another delay, a fault, a link or a value that does not fit, the twins are dropped.

mod geometry;
mod plan;
mod samples;
mod transfer;
mod visit;

use std::sync::atomic::AtomicUsize;
use std::time::{Duration, Instant};

pub(super) use plan::PatchPlan;
use plan::{PatchLayout, STEP_COST};
use samples::SampleOrders;
use spe_sim::Pool;
use transfer::Extents;
use visit::{Orders, Visits};

use super::commit::{Commit, Limit};
use super::plan::Delay;
use super::shard::{Context, Load};
use super::state::{Band, Side, VirtualTime};
use super::topology::Block;
use super::window::Backoff;
use super::{Space, SpaceCounters, SpaceError, context};
use crate::engine::measure::{Sample, Sampling};
use crate::model::{Round, Time};

/// Rounds must have taken about so many processor cycles before compiling for patches is worth it.
const WORTH_COMPILING: usize = 300_000;
/// A window with fewer processor cycles in each step stays on one thread.
const WORTH_SHARING: usize = 4_000;
/// Fewer steps do not repay the transfers.
const LEAST_STEPS: usize = 2;
/// Single rounds are timed afresh after so many visits, and then after four times as many each time.
const FIRST_VISITS: usize = 4;
/// After patches that were slower, single rounds run for this many times as long.
const PAUSE: f64 = 16.0;

/// Whether patches pay, as the last rounds tell. No result depends on it.
#[derive(Default)]
pub(super) struct PatchState {
    /// The last round's time, load and transitions, and how long its transition phase took.
    last: Option<(VirtualTime, Load, u64, Option<Duration>)>,
    spent: usize,
    /// How often in a row patches have proved quicker.
    wins: u32,
    backoff: Backoff,
    bands: Vec<Visits>,
}

impl PatchState {
    /// Whether the next round's time is worth measuring.
    pub fn is_near(&self) -> bool {
        self.spent >= WORTH_COMPILING
    }

    pub fn last_spent(&self) -> usize {
        self.last.map_or(0, |last| last.1.spent)
    }

    pub fn note_window(&mut self) {
        self.last = None;
    }

    pub fn note_round(
        &mut self,
        now: VirtualTime,
        load: Load,
        transitions: u64,
        took: Option<Duration>,
    ) {
        self.last = Some((now, load, transitions, took));
        self.spent = self.spent.saturating_add(load.spent);
    }
}

impl Space {
    /// Between the two phases of a round in which nothing else is active, and no changes are watched:
    /// may take further rounds in patches. Returns the round whose transition phase is next.
    pub fn run_patches(
        &mut self,
        now: Round,
        limit: Limit,
        mut sampled: Option<(&Sampling, &mut Vec<Sample>)>,
        pool: &mut Pool,
        commit: &mut impl Commit,
    ) -> Result<Round, SpaceError> {
        let (mut now, is_forced) = (VirtualTime::from(now), self.settings.is_forced);
        let Some((before, load, transitions, took)) = self.patches.last.filter(|last| last.0 < now)
        else {
            return Ok(now.into());
        };
        let delay = Time::from_micros(now.micros - before.micros);
        let (forced, are_ticks) = self.forcing.of_steps(self.plan.spec(), now, delay);
        let limit = limit.before(forced);
        let steps_from = |now| limit.rounds_after(now, delay);
        let is_steady = self.shards.pending() == 0
            && delay.as_micros().is_multiple_of(1000)
            && self.plan.ghosts.senders.len() + self.plan.ghosts.receivers.len() == 0
            && !self.history.is_recording
            && self.traffic.is_quiet();
        // A patch costs a little even where it is quiet.
        let is_busy = took.is_some() && load.spent > self.plan.lattice.blocks;
        if !is_steady
            || !(is_busy || is_forced)
            || steps_from(now) < LEAST_STEPS
            || self.patches.backoff.waits()
        {
            return Ok(now.into());
        }
        let threads =
            if load.whole_blocks > WORTH_SHARING || is_forced { pool.threads() } else { 1 };
        self.update_checks()?;
        let patches = PatchPlan::of(&self.plan, &self.programs, delay, threads);
        let may_pay = |layout: &&PatchLayout| {
            let idle = (STEP_COST + layout.transfer_cost / 2.0) * self.plan.lattice.blocks as f64;
            is_forced
                || load.whole_blocks as f64 * layout.geometry.redundancy() + idle
                    < 2.0 * load.spent as f64
        };
        let Some(layout) = patches.layout.as_ref().filter(may_pay) else {
            self.patches.backoff.fail();
            return Ok(now.into());
        };

        let (mut has_stepped, mut windows, mut losses) = (false, 0, 0);
        let (entered, took) = (Instant::now(), took.unwrap_or_default().as_secs_f64());
        while let wanted @ 1.. = steps_from(now).min(layout.geometry.steps) {
            let started = Instant::now();
            let samples = sampled.as_ref().map(|it| SampleOrders {
                sampling: it.0,
                start: now.micros,
                delay,
            });
            let mut steps =
                self.try_steps(layout, (now, delay, are_ticks), wanted, samples, pool)?;
            let (first, mut rounds) = (now, 0);
            while rounds < steps && (are_ticks || self.counted(rounds..rounds + 1).emissions > 0) {
                if commit.round(now.after(delay).into(), &[]).is_break() {
                    self.settle_patches(layout, false, pool)?;
                    steps =
                        self.try_steps(layout, (first, delay, are_ticks), rounds, samples, pool)?;
                } else {
                    (now, rounds) = (now.after(delay), rounds + 1);
                }
            }
            if steps > 0 {
                self.settle_patches(layout, true, pool)?;
                has_stepped = true;
                self.execution.patch_visits += 1;
                self.execution.patch_rounds += rounds as u64;
            }
            if let (Some(orders), Some((_, taken))) = (samples, &mut sampled) {
                taken.extend(
                    orders.collect(rounds, self.patches.bands.iter().map(|band| &band.samples)),
                );
            }
            let counters = self.counted(0..steps);
            self.counters += counters;
            windows += usize::from(rounds == wanted);
            // `took` lacks a round's emissions, and the first visit pays for machine code and fresh memory.
            let by_rounds = 1.8 * took * counters.transitions as f64 / transitions.max(1) as f64;
            let slowdown = started.elapsed().as_secs_f64() / by_rounds;
            let is_judged = windows > 1 && !is_forced;
            losses = if is_judged && slowdown > 1.0 {
                losses + 1 + u32::from(slowdown > 2.0)
            } else {
                0
            };
            let PatchState { wins, backoff, .. } = &mut self.patches;
            if losses >= 2 {
                *wins = 0;
                backoff.fail();
                backoff.pause((PAUSE * entered.elapsed().as_secs_f64() / took) as usize);
            } else if rounds < wanted {
                if windows > 2 { backoff.succeed() } else { backoff.fail() }
            } else if is_judged && windows >= FIRST_VISITS << (2 * *wins) {
                *wins = (*wins + 1).min(4);
                backoff.succeed();
                // The first single round finds the caches cold.
                backoff.pause(1);
            } else {
                continue;
            }
            break;
        }
        if has_stepped {
            self.leave_patches();
            if self.programs.kernels.iter().any(|kernel| kernel.steady.is_some()) {
                self.state.forget_steady();
            }
            if are_ticks {
                self.forcing.skip_to_tick(now);
            }
        }
        Ok(now.into())
    }

    /// What some steps of the last visit have done.
    fn counted(&self, steps: std::ops::Range<usize>) -> SpaceCounters {
        let mut all = SpaceCounters::default();
        self.patches
            .bands
            .iter()
            .flat_map(|band| &band.counters[steps.clone()])
            .for_each(|&it| all += it);
        all
    }

    /// For `--explain`.
    pub(super) fn describe_patches(&self) -> String {
        let kernels = self.programs.kernels.iter();
        let first =
            kernels.flat_map(|kernel| &kernel.compiled.delays).find_map(|delay| match *delay {
                Delay::Fixed(delay) => Some(delay),
                Delay::Computed => None,
            });
        match &PatchPlan::of(&self.plan, &self.programs, first.unwrap_or_default(), 1).layout {
            Some(layout) => {
                format!("up to {} for each visit to a local store", layout.geometry.steps)
            }
            None => "one at a time too, since no patch fits a local store".into(),
        }
    }

    /// Takes the patches through so many steps, or through those before the first irregular one.
    /// Returns how many. Unless that is none, the patches must then be settled.
    fn try_steps(
        &mut self,
        layout: &PatchLayout,
        (now, delay, are_ticks): (VirtualTime, Time, bool),
        mut steps: usize,
        samples: Option<SampleOrders>,
        pool: &mut Pool,
    ) -> Result<usize, SpaceError> {
        while steps > 0 {
            let context = context!(self);
            let times = std::iter::successors(Some(now), |time| Some(time.after(delay)));
            let moments = Vec::from_iter(times.take(steps).map(|time| context.moment(time)));
            let (lent, band) = self.state.lend(&self.plan, &[Side::Shown, Side::Own]);
            let regular_steps = AtomicUsize::new(steps);
            let orders = Orders {
                context: &context,
                layout,
                lent,
                moments: &moments,
                are_ticks,
                regular_steps: &regular_steps,
                samples,
            };
            let (mut bands, started) =
                (split(&context, layout, band, &mut self.patches.bands), Instant::now());
            pool.for_each_in_store(&mut bands, |(part, band, visits), store| {
                store.reserve(context.programs.buffer_len);
                visits.begin(steps);
                samples.inspect(|it| visits.samples.begin(steps, &it.sampling.probes));
                for extents in patches_of(layout, *part) {
                    context.plan.isa.enable(
                        #[inline(always)]
                        || visits.visit(&orders, &extents, band, store.whole()),
                    );
                }
            })?;
            self.shards.shared_time += if bands.len() > 1 && pool.threads() > 1 {
                started.elapsed()
            } else {
                Duration::ZERO
            };
            drop(bands);
            match regular_steps.into_inner() {
                regular if regular == steps => break,
                regular => steps = regular,
            }
            self.execution.conflicts += 1;
            self.settle_patches(layout, false, pool)?;
        }
        Ok(steps)
    }

    /// Makes the patches' results the present state if they stand, and else drops them.
    fn settle_patches(
        &mut self,
        layout: &PatchLayout,
        stands: bool,
        pool: &mut Pool,
    ) -> Result<(), SpaceError> {
        let context = context!(self);
        let mut bands =
            split(&context, layout, self.state.band(&self.plan), &mut self.patches.bands);
        let started = Instant::now();
        pool.for_each(&mut bands, |(_, band, visits)| {
            layout.settle(&visits.put, stands, band);
            if stands {
                if context.programs.kernels.iter().any(|kernel| kernel.dormant.is_some()) {
                    let put = visits.put.iter().flat_map(|segment| segment.cells());
                    put.for_each(|(lanes, _)| band.flags(lanes.block).dormant = 0);
                }
                let (Block(first), words) = (band.blocks().start, band.emitters.words());
                words.fill(0);
                visits.emitters.iter().for_each(|lanes| words[lanes.block.0 - first] |= lanes.mask);
            }
        })?;
        self.shards.shared_time +=
            if bands.len() > 1 && pool.threads() > 1 { started.elapsed() } else { Duration::ZERO };
        Ok(())
    }
}

/// The bands of patches, each with its place along the slowest axis.
fn split<'a>(
    context: &Context,
    layout: &PatchLayout,
    mut rest: Band<'a>,
    visits: &'a mut Vec<Visits>,
) -> Vec<(i64, Band<'a>, &'a mut Visits)> {
    let (lattice, slowest) = (&context.plan.lattice, layout.geometry.outer().first());
    let origin = lattice.site(&lattice.shape.region().low);
    visits.resize_with(slowest.map_or(1, |axis| axis.parts as usize), Visits::default);
    let band = |(part, visits)| {
        let next = slowest.filter(|axis| part + 1 < axis.parts);
        let end = next
            .map(|axis| origin.offset(axis.cells(part).end as isize * lattice.stride(axis.axis)));
        // Ghosts of faster axes may lie before the first cell of the next band, but none is put.
        (part, rest.split_off(end.map_or(Block(lattice.blocks), |site| site.block())), visits)
    };
    (0..).zip(visits).map(band).collect()
}

/// The patches of one band.
fn patches_of(layout: &PatchLayout, band: i64) -> impl Iterator<Item = Extents> {
    let axes = &layout.geometry.axes;
    let (slowest, others) = axes.split_at(usize::from(axes.len() > 1));
    (0..others.iter().map(|axis| axis.parts).product::<i64>()).map(move |mut patch| {
        let mut extents = Extents::new();
        for axis in others.iter().rev() {
            extents.push(axis.cells(patch % axis.parts));
            patch /= axis.parts;
        }
        extents.extend(slowest.iter().map(|axis| axis.cells(band)));
        extents.reverse();
        extents
    })
}
