//! A stop condition in the rule language, kept up to date from committed changes.
//!
//! So it costs what the changes do, and holds at the same time however the run is spread.

use std::ops::ControlFlow;

use super::judge::Judge;
use crate::lang::{Probe, Query, Subject};
use crate::model::{SpaceId, VariableId};
use crate::{
    CellChange, CellIndex, Error, Failure, Observer, Round, Simulation, SpaceInfo, Time, Value,
};

/// An observer that ends the run after the first time at which a [`Query`] is true.
pub(crate) struct StopCondition {
    judge: Judge,
    gauges: Vec<Gauge>,
    tolerance: f64,
    reads_time: bool,
    has_verdict: bool,
    holds: bool,
}

/// The present reading of a probe.
struct Gauge {
    probe: Probe,
    /// What its cell shows.
    shown: Value,
    /// For a count: a bit for each cell that is counted, and how many are.
    counted: Vec<u64>,
    count: u64,
    /// Whether the judge has yet to hear of a change.
    is_news: bool,
}

impl Gauge {
    #[inline]
    fn count(&mut self, cell: CellIndex, shown: f64, wanted: f64, tolerance: f64) {
        let is_equal = (wanted - tolerance..=wanted + tolerance).contains(&shown)
            || (shown.is_nan() && wanted.is_nan());
        let (word, bit) = (&mut self.counted[cell.index() / 64], 1 << (cell.0 % 64));
        if is_equal != (*word & bit != 0) {
            *word ^= bit;
            self.count = if is_equal { self.count + 1 } else { self.count - 1 };
            self.is_news = true;
        }
    }

    /// Starts from the cells as they are.
    fn read(&mut self, simulation: &Simulation, tolerance: f64) -> Result<(), Error> {
        let space = SpaceInfo::new(simulation.model(), self.probe.space);
        let (name, port) = (space.name(), space.port_name(self.probe.port));
        match self.probe.subject {
            Subject::Cell(cell) => {
                self.shown = simulation.cell(name, port, &space.position(cell))?
            }
            Subject::Count(wanted) => {
                let mut numbers = vec![0.0; 1 << 16];
                for first in (0..space.cell_count()).step_by(numbers.len()) {
                    numbers.truncate((space.cell_count() - first) as usize);
                    simulation.read(name, port, CellIndex(first), &mut numbers)?;
                    for (cell, &shown) in (first..).zip(&numbers) {
                        self.count(CellIndex(cell), shown, wanted, tolerance);
                    }
                }
            }
        }
        Ok(())
    }
}

impl StopCondition {
    /// For a simulation in any state. If that has run, the condition may hold already.
    pub fn new(query: Query, simulation: &Simulation) -> Result<StopCondition, Error> {
        let (Query { condition, probes, reads_time }, options) = (query, simulation.options());
        let gauge = |probe: Probe| {
            let cells = SpaceInfo::new(simulation.model(), probe.space).cell_count();
            let is_count = matches!(probe.subject, Subject::Count(_));
            let counted = vec![0; if is_count { cells.div_ceil(64) as usize } else { 0 }];
            Gauge { probe, shown: Value::Undefined, counted, count: 0, is_news: true }
        };
        let mut stop = StopCondition {
            judge: Judge::new(condition, probes.len(), options).map_err(Error::Observer)?,
            gauges: probes.into_iter().map(gauge).collect(),
            tolerance: options.tolerance,
            reads_time,
            has_verdict: false,
            holds: false,
        };
        // Otherwise the first round tells of every cell.
        if simulation.statistics().rounds > 0 {
            stop.gauges
                .iter_mut()
                .try_for_each(|gauge| gauge.read(simulation, options.tolerance))?;
            stop.decide(simulation.time()).map_err(Error::Observer)?;
        }
        Ok(stop)
    }

    /// Whether it was true after the last time.
    pub fn holds(&self) -> bool {
        self.holds
    }

    fn decide(&mut self, time: Time) -> Result<(), Failure> {
        let mut may_differ = self.reads_time || !self.has_verdict;
        for (variable, gauge) in (0..).map(VariableId).zip(&mut self.gauges) {
            if std::mem::take(&mut gauge.is_news) {
                may_differ = true;
                match gauge.probe.subject {
                    Subject::Cell(_) => self.judge.set(variable, &gauge.shown),
                    Subject::Count(_) => self.judge.set(variable, &(gauge.count as f64).into()),
                }?;
            }
        }
        if may_differ {
            (self.holds, self.has_verdict) = (self.judge.holds(time)?, true);
        }
        Ok(())
    }

    fn gauges_of(&mut self, space: SpaceId) -> impl Iterator<Item = &mut Gauge> {
        self.gauges.iter_mut().filter(move |gauge| gauge.probe.space == space)
    }
}

impl Observer for StopCondition {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.gauges.iter().any(|gauge| gauge.probe.space == space.id())
    }

    fn cells_changed(
        &mut self,
        _: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        let tolerance = self.tolerance;
        for gauge in self.gauges_of(space.id()) {
            let Probe { port, subject, .. } = gauge.probe;
            match subject {
                Subject::Cell(cell) => {
                    let found =
                        changes.binary_search_by_key(&(cell, port), |it| (it.cell, it.port));
                    if let Ok(place) = found {
                        (gauge.shown, gauge.is_news) = (changes[place].value.clone(), true);
                    }
                }
                Subject::Count(wanted) => {
                    for change in changes.iter().filter(|change| change.port == port) {
                        gauge.count(change.cell, change.value.as_f64(), wanted, tolerance);
                    }
                }
            }
        }
        Ok(())
    }

    fn time_finished(&mut self, time: Time) -> Result<ControlFlow<()>, Failure> {
        self.decide(time)?;
        Ok(if self.holds { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }
}
