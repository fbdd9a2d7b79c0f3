//! Each cell's mean, deviation and share of changes, over the runs of an ensemble.

use serde::{Deserialize, Serialize};

use super::{Cells, View};
use crate::model::{CellIndex, Round, SpaceInfo};
use crate::{CellChange, Failure, Observer, Simulation};

/// What an ensemble says about a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// The mean of its final values, without the `?`s.
    Mean,
    /// Their sample standard deviation.
    Deviation,
    /// The share of runs in which it changed.
    Changed,
}

impl Measure {
    /// Every measure.
    pub const ALL: [Measure; 3] = [Measure::Mean, Measure::Deviation, Measure::Changed];

    /// Ends the name of its file.
    pub fn name(self) -> &'static str {
        match self {
            Measure::Mean => "mean",
            Measure::Deviation => "deviation",
            Measure::Changed => "changed",
        }
    }

    /// Ends the caption of its picture.
    pub fn remark(self, runs: u32) -> String {
        match self {
            Measure::Changed => format!(", share of {runs} runs with a change"),
            _ => format!(", {} of {runs} runs", self.name()),
        }
    }
}

/// What one run did to some layers of one space. It observes that run.
#[derive(Serialize, Deserialize)]
pub struct Trial<'a> {
    /// Only observing needs them, so they stay behind when a finished trial goes to another rank.
    #[serde(skip)]
    views: &'a [View],
    layers: Vec<Outcome>,
}

#[derive(Serialize, Deserialize)]
struct Outcome {
    values: Vec<f64>,
    changed: Vec<bool>,
}

impl<'a> Trial<'a> {
    /// Notes the first values of a simulation that has not run yet.
    pub fn new(views: &'a [View], simulation: &Simulation) -> Trial<'a> {
        let outcome = |view: &View| {
            let changed = vec![false; view.shape.cell_count() as usize];
            let values = if view.port.is_some() { Vec::new() } else { read(view, simulation) };
            Outcome { values, changed }
        };
        Trial { views, layers: views.iter().map(outcome).collect() }
    }

    /// Notes the final values. No observer sees a variable, so it has changed if it ends otherwise
    /// than it began.
    pub fn finish(&mut self, simulation: &Simulation) {
        for (view, layer) in self.views.iter().zip(&mut self.layers) {
            let first = std::mem::replace(&mut layer.values, read(view, simulation));
            for ((changed, first), last) in layer.changed.iter_mut().zip(first).zip(&layer.values) {
                *changed = first != *last && !(first.is_nan() && last.is_nan());
            }
        }
    }
}

fn read(view: &View, cells: &dyn Cells) -> Vec<f64> {
    let mut values = vec![0.0; view.shape.cell_count() as usize];
    cells.read(view, CellIndex(0), &mut values);
    values
}

impl Observer for Trial<'_> {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.views.iter().any(|view| view.space == space.id() && view.port.is_some())
    }

    fn cells_changed(
        &mut self,
        round: Round,
        _: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        if round != Round::default() {
            for (view, layer) in self.views.iter().zip(&mut self.layers) {
                for change in changes.iter().filter(|change| Some(change.port) == view.port) {
                    layer.changed[change.cell.index()] = true;
                }
            }
        }
        Ok(())
    }
}

/// The sums of an ensemble. Runs added in one order give the same bits.
#[derive(Default)]
pub struct Tally {
    runs: u32,
    layers: Vec<Vec<Sums>>,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    mean: f64,
    /// The sum of squared distances from the mean, by Welford's method.
    squares: f64,
    defined: u32,
    changed: u32,
}

impl Sums {
    fn add(&mut self, value: f64, changed: bool) {
        self.changed += u32::from(changed);
        if !value.is_nan() {
            self.defined += 1;
            let distance = value - self.mean;
            // A mean that is infinite stays so.
            self.mean +=
                if self.mean.is_finite() { distance / f64::from(self.defined) } else { value };
            self.squares += distance * (value - self.mean);
        }
    }
}

impl Tally {
    /// Adds a finished run.
    pub fn add(&mut self, trial: &Trial) {
        self.runs += 1;
        self.layers.resize(trial.layers.len(), Vec::new());
        for (sums, layer) in self.layers.iter_mut().zip(&trial.layers) {
            sums.resize(layer.values.len(), Sums::default());
            for ((sums, &value), &changed) in sums.iter_mut().zip(&layer.values).zip(&layer.changed)
            {
                sums.add(value, changed);
            }
        }
    }

    /// How many runs were added.
    pub fn runs(&self) -> u32 {
        self.runs
    }

    /// A measure of each cell, in the layer of the trials' view at that place.
    pub fn measure(&self, view: usize, measure: Measure) -> Vec<f64> {
        let of_cell = |sums: &Sums| match measure {
            Measure::Changed if sums.changed > 0 => f64::from(sums.changed) / f64::from(self.runs),
            _ if sums.defined == 0 => f64::NAN,
            Measure::Changed => 0.0,
            Measure::Mean => sums.mean,
            Measure::Deviation => (sums.squares / f64::from((sums.defined - 1).max(1))).sqrt(),
        };
        self.layers[view].iter().map(of_cell).collect()
    }
}
