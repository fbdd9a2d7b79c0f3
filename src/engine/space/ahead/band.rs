//! The job that takes some consecutive tiles through a window, a batch at a time: rounds emit in
//! turn, and then the cells that they woke are evaluated.

use std::ops::Range;

use kernels::fsk::Tick;
use spe_sim::LocalStore;

use super::LEAST_ROUNDS;
use super::distance::{Distances, Marks};
use super::docket::{Docket, Entry, Packing};
use super::foregone::{Foregone, RoundKey};
use crate::engine::space::CellChange;
use crate::engine::space::footprint::Footprint;
use crate::engine::space::place::{Lanes, Site, Tile};
use crate::engine::space::schema::Schema;
use crate::engine::space::state::{Cells, Side};
use crate::engine::space::transition::{Desk, Shared, evaluate_queued};
use crate::model::Value;

/// A larger round fills a batch of its own well enough.
const LARGEST_ROUND: usize = 48;
/// The memory around more emitters would not stay in the first-level cache.
const MOST_EMITTERS: usize = 24;
/// What lies around an emitter is asked for so many emissions before it is needed.
const PREFETCHED: usize = 4;

/// What every band of a window reads.
pub(super) struct Orders<'a> {
    pub shared: Shared<'a>,
    pub schema: &'a Schema,
    pub footprint: &'a Footprint,
    pub distances: &'a Distances,
    pub packing: Packing,
    pub end: Tick,
    pub is_watched: bool,
}

/// What a band works with and leaves behind. Kits are reused, so a batch allocates nothing.
#[derive(Default)]
pub(super) struct Kit {
    pub docket: Docket,
    pub desk: Desk,
    pub foregone: Foregone,
    pub emissions: usize,
    /// The emitters of the present batch, and those of the rounds that are left for their time.
    batch: Marks,
    left: Marks,
    /// The present round's, and what they have woken if they lie close.
    emitters: Vec<Site>,
    woken: Vec<Lanes>,
    /// What the ports of a watched emitter showed.
    before: Vec<Value>,
}

pub(super) struct Band<'a> {
    orders: &'a Orders<'a>,
    /// Those with something due.
    tiles: &'a [Tile],
    cells: Cells<'a>,
    /// The sites whose emissions reach no other band.
    inner: Range<usize>,
    /// For each block from its first on, if that is counted.
    activity: &'a mut [u32],
    kit: &'a mut Kit,
}

impl<'a> Band<'a> {
    /// The cells are those before `end`.
    pub fn new(
        orders: &'a Orders<'a>,
        tiles: &'a [Tile],
        cells: Cells<'a>,
        end: Tile,
        activity: &'a mut [u32],
        kit: &'a mut Kit,
    ) -> Band<'a> {
        let (Site(start), Site(end), margin) =
            (cells.first_site(), end.block(0).site(0), orders.distances.margin());
        let is_last = end == orders.shared.grid.sites();
        let inner = if start == 0 { 0 } else { start + margin }..if is_last {
            end
        } else {
            end.saturating_sub(margin)
        };
        Band { orders, tiles, cells, inner, activity, kit }
    }

    pub fn run(&mut self, store: &mut LocalStore) {
        let Orders { ref shared, packing, end, .. } = *self.orders;
        let mut docket = std::mem::take(&mut self.kit.docket);
        shared.isa.enable(
            #[inline(always)]
            || docket.fill(&self.cells, self.tiles, packing, end),
        );
        let mut small =
            packing.rounds(&docket.entries).filter(|round| round.len() <= LARGEST_ROUND);
        if small.nth(LEAST_ROUNDS - 1).is_some() {
            let mut entries = &docket.entries[..];
            while !entries.is_empty() {
                shared.isa.enable(
                    #[inline(always)]
                    || self.emit_batch(&mut entries),
                );
                evaluate_queued(shared, &mut self.cells, &mut self.kit.desk, store);
                if !self.kit.desk.repeats.is_empty() {
                    docket
                        .blocks
                        .extend(self.kit.desk.repeats.iter().map(|repeat| repeat.1.block()));
                    self.emit_repeats();
                    evaluate_queued(shared, &mut self.cells, &mut self.kit.desk, store);
                }
            }
            debug_assert!(self.kit.desk.findings.is_none(), "no program that runs ahead has any");
            self.kit.left.clear();
            shared.isa.enable(
                #[inline(always)]
                || docket.tidy(&mut self.cells),
            );
        }
        drop(small);
        self.kit.docket = docket;
    }

    /// Takes rounds from the start of the entries, up to one that must wait for an evaluation.
    #[inline(always)]
    fn emit_batch(&mut self, entries: &mut &[Entry]) {
        let Orders { ref shared, footprint, distances, packing, .. } = *self.orders;
        for round in packing.rounds(entries) {
            let Kit { batch, left, .. } = &mut *self.kit;
            if batch.len() >= MOST_EMITTERS {
                break;
            }
            let (mut must_stay, mut must_wait) = (round.len() > LARGEST_ROUND, false);
            for &entry in round {
                let site = packing.site(entry);
                must_stay |= !self.inner.contains(&site.0)
                    || distances.is_exposed(site)
                    || distances.is_near(site, left);
                must_wait |= distances.is_near(site, batch);
            }
            if must_wait && !must_stay {
                break;
            }
            let marks = if must_stay { left } else { batch };
            for &entry in round {
                marks.add(packing.site(entry));
                footprint
                    .prefetch(shared.isa, packing.site(*entries.get(PREFETCHED).unwrap_or(&entry)));
                *entries = &entries[1..];
            }
            if !must_stay {
                self.emit_round(round, false);
            }
        }
        self.kit.batch.clear();
    }

    #[inline(never)]
    fn emit_repeats(&mut self) {
        let (packing, repeats) = (self.orders.packing, self.kit.desk.repeats.drain(..));
        let mut repeats = Vec::from_iter(repeats.map(|(due, site)| packing.entry(due, site)));
        repeats.sort_unstable();
        packing.rounds(&repeats).for_each(|round| self.emit_round(round, true));
    }

    /// The round does not take place if all its emissions have been called off.
    #[inline(always)]
    fn emit_round(&mut self, round: &[Entry], is_second: bool) {
        let Orders { ref shared, schema, distances, packing, is_watched, .. } = *self.orders;
        let now = packing.due(round[0]);
        let key = RoundKey::at(now, is_second);
        let mut lie_close = false;
        self.kit.emitters.clear();
        for &entry in round {
            let site = packing.site(entry);
            let has_emitted = match is_watched {
                true => self.emit_watched(site, now, key),
                false => self.cells.emit_cell(schema, site, now),
            };
            if has_emitted {
                let emitters = &mut self.kit.emitters;
                lie_close |=
                    emitters.last().is_some_and(|last| site.0 - last.0 <= distances.farthest);
                emitters.push(site);
            }
        }
        let Kit { emitters, foregone, emissions, desk, .. } = &mut *self.kit;
        if emitters.is_empty() {
            return;
        }
        foregone.add_round(key);
        *emissions += emitters.len();
        if !self.activity.is_empty() {
            for site in &*emitters {
                let count = &mut self.activity[site.block().0 - self.cells.first_site().block().0];
                *count = count.saturating_add(1);
            }
        }
        if lie_close {
            return self.wake_each_once(now);
        }
        for &site in &*emitters {
            shared.wake.around(
                site,
                #[inline(always)]
                |woken| desk.enqueue(shared.roster, &self.cells, woken, now),
            );
        }
    }

    #[inline(never)]
    fn emit_watched(&mut self, site: Site, now: Tick, round: RoundKey) -> bool {
        let Orders { ref shared, schema, .. } = *self.orders;
        let fields = schema.written.iter().map(|&port| (port, &schema.ports[port.index()]));
        let Kit { before, foregone, .. } = &mut *self.kit;
        before.clear();
        before.extend(fields.clone().map(|(_, field)| self.cells.value(Side::Shown, field, site)));
        let has_emitted = self.cells.emit_cell(schema, site, now);
        for ((port, field), before) in fields.zip(&*before) {
            let value = self.cells.value(Side::Shown, field, site);
            if value != *before {
                foregone
                    .add_change(round, CellChange { cell: shared.grid.cell(site), port, value });
            }
        }
        has_emitted
    }

    #[inline(never)]
    fn wake_each_once(&mut self, now: Tick) {
        let (shared, Kit { desk, emitters, woken, .. }) = (&self.orders.shared, &mut *self.kit);
        for &site in &*emitters {
            shared.wake.around(site, |lanes| {
                match woken.iter_mut().rfind(|same| same.block == lanes.block) {
                    Some(same) => same.mask |= lanes.mask,
                    None => woken.push(lanes),
                }
            });
        }
        woken.drain(..).for_each(|lanes| desk.enqueue(shared.roster, &self.cells, lanes, now));
    }
}
