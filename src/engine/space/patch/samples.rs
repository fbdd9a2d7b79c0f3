//! Samples of the measures, taken of each patch while it is in the local store.

use std::ops::Range;

use kernels::block::BLOCK;

use super::plan::PatchLayout;
use super::transfer::{Part, Segment};
use super::visit::Orders;
use crate::engine::measure::{Reading, Sample, Sampling, Tally};
use crate::engine::space::measure::{Evaluator, Planes, SiteRun};
use crate::engine::space::plan::{PlaneId, Source};
use crate::engine::space::state::{Lent, Side};
use crate::model::{Probe, Time};

/// The samples that the steps of one visit are to give.
#[derive(Clone, Copy)]
pub(super) struct SampleOrders<'a> {
    pub sampling: &'a Sampling,
    /// The time of the first step in microseconds, and the delay between steps.
    pub start: u64,
    pub delay: Time,
}

impl SampleOrders<'_> {
    /// What a step leaves lasts until the next, so it serves any sample that is wanted before that.
    fn end_if_wanted(&self, step: usize) -> Option<Time> {
        let [time, end] =
            [step, step + 1].map(|step| self.start + step as u64 * self.delay.as_micros());
        (time.next_multiple_of(self.sampling.every.as_micros()) < end)
            .then(|| Time::from_micros(end))
    }

    /// Merges what all bands have read in the first steps.
    pub fn collect<'a>(
        self,
        steps: usize,
        bands: impl Iterator<Item = &'a BandSamples> + Clone,
    ) -> impl Iterator<Item = Sample> {
        (0..steps).filter_map(move |step| {
            let (end, mut all) = (self.end_if_wanted(step)?, blank(&self.sampling.probes));
            bands.clone().for_each(|band| Reading::merge_all(&mut all, &band.steps[step]));
            Some(Sample { end, readings: all.iter().map(Reading::value).collect() })
        })
    }
}

fn blank(probes: &[Probe]) -> Vec<Reading> {
    probes.iter().map(Reading::new).collect()
}

/// What one band has read of its patches.
#[derive(Default)]
pub(super) struct BandSamples {
    probes: Vec<Probe>,
    /// For each step, a reading of each probe.
    steps: Vec<Vec<Reading>>,
    /// Of a patch that stays as it is for several steps.
    lasting: Vec<Reading>,
    runs: Vec<SiteRun>,
    evaluator: Evaluator,
}

/// Where a patch's cells are: for its ports and for its variables, the parity of the step that reads
/// them there.
pub(super) type InStore<'a> = (&'a [u8], [usize; 2]);

impl BandSamples {
    pub fn begin(&mut self, steps: usize, probes: &[Probe]) {
        if self.probes != probes {
            *self = BandSamples {
                probes: probes.to_vec(),
                lasting: blank(probes),
                ..BandSamples::default()
            };
        }
        self.steps.resize_with(steps.max(self.steps.len()), || blank(probes));
        self.steps.iter_mut().flatten().for_each(Reading::clear);
    }

    /// Reads the own cells of a patch, which are the same after each of some steps. Without a store
    /// they are in the planes.
    #[inline(never)]
    pub fn take(
        &mut self,
        orders: &Orders,
        segments: &[Segment],
        steps: Range<usize>,
        store: Option<InStore>,
    ) {
        let Some(wanted) = orders.samples else { return };
        let mut steps = steps.filter(|&step| wanted.end_if_wanted(step).is_some()).peekable();
        let Some(first) = steps.next() else { return };
        self.runs.clear();
        for &Segment { site, lane, length, .. } in segments.iter().filter(|it| it.part == Part::Own)
        {
            self.runs.extend(
                site.into_iter()
                    .flat_map(|site| SiteRun { site, lane, length }.pieces(Tally::MOST_CELLS)),
            );
        }
        let planes = &PatchPlanes { layout: orders.layout, lent: &orders.lent, store };
        let context = (orders.context, Time::ZERO);
        if steps.peek().is_none() {
            return self.evaluator.probe(
                context,
                planes,
                &self.runs,
                &self.probes,
                &mut self.steps[first],
            );
        }
        self.lasting.iter_mut().for_each(Reading::clear);
        self.evaluator.probe(context, planes, &self.runs, &self.probes, &mut self.lasting);
        steps
            .chain([first])
            .for_each(|step| Reading::merge_all(&mut self.steps[step], &self.lasting));
    }
}

struct PatchPlanes<'a> {
    layout: &'a PatchLayout,
    lent: &'a Lent<'a>,
    store: Option<InStore<'a>>,
}

impl Planes for PatchPlanes<'_> {
    #[inline(always)]
    fn plane(&self, side: Side, plane: PlaneId) -> (&[u8], bool) {
        let column =
            self.layout.columns.iter().find(|column| column.source == Source::Plane(side, plane));
        match column.zip(self.store) {
            Some((column, (store, parities))) => {
                let parity = parities[usize::from(side != Side::Shown)];
                (&store[column.range(parity, 0, self.layout.geometry.blocks * BLOCK)], true)
            }
            // What no step reads or writes was not fetched.
            None => (self.lent.planes[side as usize][plane.0].values().bytes, false),
        }
    }
}
