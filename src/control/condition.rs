//! A stop condition in the rule language, kept up to date from committed changes.
//!
//! So it costs what the changes do, and holds at the same time however the run is spread.

use std::ops::ControlFlow;

use super::reduction::RunningReduction;
use super::state_count::StateCount;
use crate::engine::Formula;
use crate::model::{PortId, Probe, Query, SpaceId, Subject, VariableId};
use crate::{CellChange, CellIndex, Error, Failure, Observer, Round, Simulation, SpaceInfo, Time};

/// An observer that ends the run after the first time at which a [`Query`] is 1.
pub(crate) struct StopCondition {
    formula: Formula,
    /// One for each variable of the formula.
    sensors: Vec<(SpaceId, Sensor)>,
    reads_time: bool,
    reads_simulation: bool,
    /// Whether a variable has changed since the last verdict.
    has_news: bool,
    /// Whether a time has ended that its reductions have yet to see.
    is_behind: bool,
    holds: bool,
}

/// Follows one probe.
enum Sensor {
    Gauge(CellIndex, PortId),
    StateCount(StateCount),
    Reduction(RunningReduction),
}

impl StopCondition {
    /// For a simulation in any state. If that has run, the condition may hold already.
    pub fn new(query: Query, simulation: &mut Simulation) -> Result<StopCondition, Error> {
        let (Query { value, probes, reads_time }, options) = (query, simulation.options());
        let sensor = |&probe: &Probe| {
            let space = &simulation.model().network().spaces[probe.space.index()];
            let sensor = match probe.subject {
                Subject::Gauge(cell, port) => Sensor::Gauge(cell, port),
                Subject::Reduction(how, term) => {
                    match StateCount::of(space, term, options.tolerance) {
                        Some(count) => Sensor::StateCount(count),
                        None => {
                            Sensor::Reduction(RunningReduction::new(probe, (how, term), simulation))
                        }
                    }
                }
            };
            (probe.space, sensor)
        };
        let sensors = Vec::from_iter(probes.iter().map(sensor));
        let mut stop = StopCondition {
            formula: Formula::new(&value, probes.len(), options)?,
            reads_simulation: sensors.iter().any(|it| matches!(it.1, Sensor::Reduction(_))),
            sensors,
            reads_time,
            has_news: true,
            is_behind: false,
            holds: false,
        };
        // Otherwise the first round tells of every cell.
        let has_run = simulation.statistics().rounds > 0;
        for ((variable, probe), (space, sensor)) in
            (0..).map(VariableId).zip(probes).zip(&mut stop.sensors)
        {
            match sensor {
                Sensor::Gauge(..) if has_run => {
                    stop.formula.set(variable, &simulation.probe(&[probe], Time::ZERO)?[0])
                }
                Sensor::StateCount(count) => {
                    has_run.then(|| count.read(simulation, *space)).transpose()?;
                    stop.formula.set(variable, &count.value());
                }
                _ => {}
            }
        }
        stop.is_behind = has_run;
        stop.catch_up(simulation).map(|()| stop)
    }

    /// Whether it was true after the last time.
    pub fn holds(&self) -> bool {
        self.holds
    }

    /// Whether it breaks off the run after every time, and must then [catch up](Self::catch_up).
    pub fn reads_simulation(&self) -> bool {
        self.reads_simulation
    }

    /// Takes the reductions after a time, and decides.
    pub fn catch_up(&mut self, simulation: &mut Simulation) -> Result<(), Error> {
        if !std::mem::take(&mut self.is_behind) {
            return Ok(());
        }
        for (variable, (_, sensor)) in (0..).map(VariableId).zip(&mut self.sensors) {
            if let Sensor::Reduction(reduction) = sensor {
                self.formula.set(variable, &reduction.catch_up(simulation)?.into());
                self.has_news = true;
            }
        }
        self.decide(simulation.time()).map_err(Error::Observer)
    }

    fn decide(&mut self, time: Time) -> Result<(), Failure> {
        if std::mem::take(&mut self.has_news) || self.reads_time {
            let verdict = self.formula.evaluate(time);
            if verdict.misuses_tuple {
                let cause = "a tuple is used where a number is needed; `x!0` is its first item";
                return Err(format!("the stop condition at {time}: {cause}").into());
            }
            self.holds = verdict.number == 1.0;
        }
        Ok(())
    }
}

impl Observer for StopCondition {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        let is_blind = |sensor: &Sensor| matches!(sensor, Sensor::Reduction(it) if !it.watches());
        self.sensors.iter().any(|(id, sensor)| *id == space.id() && !is_blind(sensor))
    }

    fn cells_changed(
        &mut self,
        _: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        let sensors = (0..).map(VariableId).zip(&mut self.sensors);
        for (variable, (_, sensor)) in sensors.filter(|(_, (id, _))| *id == space.id()) {
            let news = match sensor {
                Sensor::Gauge(cell, port) => {
                    let found =
                        changes.binary_search_by_key(&(*cell, *port), |it| (it.cell, it.port));
                    found.ok().map(|place| changes[place].value.clone())
                }
                Sensor::StateCount(count) => count.note(changes).then(|| count.value()),
                Sensor::Reduction(reduction) => {
                    reduction.note(changes);
                    None
                }
            };
            if let Some(value) = news {
                self.formula.set(variable, &value);
                self.has_news = true;
            }
        }
        Ok(())
    }

    fn time_finished(&mut self, time: Time) -> Result<ControlFlow<()>, Failure> {
        self.is_behind = self.reads_simulation;
        if !self.is_behind {
            self.decide(time)?;
        }
        Ok(if self.holds || self.is_behind {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    }
}
