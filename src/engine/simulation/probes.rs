//! Gauges, reductions and their terms, on whichever nodes the cells are.

use super::Simulation;
use crate::engine::measure::{Reading, Sample, Sampling};
use crate::engine::node_coordinator::NodeCoordinator;
use crate::engine::space::LayerId;
use crate::engine::spaces::fault;
use crate::error::Error;
use crate::model::{CellIndex, DerivedId, Probe, SpaceId, SpaceInfo, Subject, Time, Value};

impl Simulation {
    /// What each probe reads between two times. Terms take `time` for the time.
    pub(crate) fn probe(&mut self, probes: &[Probe], time: Time) -> Result<Vec<Value>, Error> {
        let readings = match &mut self.leader {
            _ if probes.is_empty() => Vec::new(),
            Some(leader) => leader.probe(&mut self.node, probes, time)?,
            None => self.node.probe(probes, time)?,
        };
        Ok(readings.iter().map(Reading::value).collect())
    }

    /// Whether the readings of some probes can change while the cells do not.
    pub(crate) fn depend_on_time(&self, probes: &[Probe]) -> bool {
        let spaces = &self.model().network().spaces;
        probes.iter().any(|probe| match probe.subject {
            Subject::Reduction(_, term) => {
                spaces[probe.space.index()].derived[term.index()].reads_time()
            }
            Subject::Gauge(..) => false,
        })
    }

    /// Like [`Simulation::read`], for the term of a reduction.
    pub(crate) fn read_term(
        &self,
        space: SpaceId,
        term: DerivedId,
        first: CellIndex,
        values: &mut [f64],
    ) -> Result<(), Error> {
        self.read_layer(
            SpaceInfo::new(self.model(), space),
            LayerId::Derived(term, self.time()),
            first,
            values,
        )
    }

    /// Holds for the next run alone, after which the samples must be [taken](Simulation::take_samples).
    pub(crate) fn sample_ahead(&mut self, sampling: Sampling) {
        let spaces = &self.model().network().spaces;
        // A patch has the right values only in its own cells.
        let suits_patch = |probe: &Probe| {
            let space = &spaces[probe.space.index()];
            let reads_neighbors = matches!(probe.subject, Subject::Reduction(_, term) if space.derived[term.index()].reads_neighbors(space));
            !reads_neighbors
        };
        if self.leader.is_none()
            && sampling.probes.iter().all(suits_patch)
            && !self.depend_on_time(&sampling.probes)
        {
            self.node.sampling = Some(sampling);
        }
    }

    /// In order. They cover all wanted times before [`Simulation::time`], from the last stop time on.
    pub(crate) fn take_samples(&mut self) -> Vec<Sample> {
        self.node.sampling = None;
        std::mem::take(&mut self.node.samples)
    }
}

impl NodeCoordinator {
    /// Of this node's cells.
    pub(in crate::engine) fn probe(
        &mut self,
        probes: &[Probe],
        time: Time,
    ) -> Result<Vec<Reading>, Error> {
        let (flat, mut readings) =
            (&mut self.flat, Vec::from_iter(probes.iter().map(Reading::new)));
        for id in std::collections::BTreeSet::from_iter(probes.iter().map(|probe| probe.space)) {
            if let Some(space) = flat.spaces.get(id) {
                let read = space.probe((probes, time), &mut flat.pool, &mut readings);
                read.map_err(|error| fault(SpaceInfo::new(&flat.model, id), error))?;
            }
        }
        Ok(readings)
    }
}
