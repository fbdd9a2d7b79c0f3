//! Each cell's mean, deviation and share of changes, over the runs of an ensemble.

use serde::{Deserialize, Serialize};

use super::{Cells, View};
use crate::CellChange;
use crate::model::CellIndex;

/// What an ensemble says about a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellStatistic {
    /// The mean of its final values, without the `?`s.
    Mean,
    /// Their sample standard deviation.
    Deviation,
    /// The share of runs in which it changed.
    Changed,
}

impl CellStatistic {
    /// Every statistic.
    pub const ALL: [CellStatistic; 3] =
        [CellStatistic::Mean, CellStatistic::Deviation, CellStatistic::Changed];

    /// Ends the name of its file.
    pub fn name(self) -> &'static str {
        match self {
            CellStatistic::Mean => "mean",
            CellStatistic::Deviation => "deviation",
            CellStatistic::Changed => "changed",
        }
    }

    /// Ends the caption of its picture.
    pub fn remark(self, runs: u32) -> String {
        match self {
            CellStatistic::Changed => format!(", share of {runs} runs with a change"),
            _ => format!(", {} of {runs} runs", self.name()),
        }
    }
}

/// What one member of an ensemble did to some layers of one space. Each method takes the same views.
#[derive(Serialize, Deserialize)]
pub struct MemberCells {
    layers: Vec<MemberLayer>,
}

#[derive(Serialize, Deserialize)]
struct MemberLayer {
    values: Vec<f64>,
    changed: Vec<bool>,
}

impl MemberCells {
    /// Notes the first values of a simulation that has not run yet.
    pub fn new(views: &[View], cells: &dyn Cells) -> MemberCells {
        let layer = |view: &View| {
            let changed = vec![false; view.shape.cell_count() as usize];
            let values = if view.port.is_some() { Vec::new() } else { read(view, cells) };
            MemberLayer { values, changed }
        };
        MemberCells { layers: views.iter().map(layer).collect() }
    }

    /// Notes changes in the space of the views.
    pub fn mark_changes(&mut self, views: &[View], changes: &[CellChange]) {
        for (view, layer) in views.iter().zip(&mut self.layers) {
            for change in changes.iter().filter(|change| Some(change.port) == view.port) {
                layer.changed[change.cell.index()] = true;
            }
        }
    }

    /// Notes the final values. No observer sees a variable or a derived layer, so such a one has
    /// changed if it ends otherwise than it began.
    pub fn finish(&mut self, views: &[View], cells: &dyn Cells) {
        for (view, layer) in views.iter().zip(&mut self.layers) {
            let first = std::mem::replace(&mut layer.values, read(view, cells));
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

/// Each cell's sums over the members of an ensemble. Members added in one order give the same bits.
/// Through `postcard`, this is part of the checkpoint format.
#[derive(Serialize, Deserialize)]
pub struct EnsembleSums {
    runs: u32,
    /// For each view.
    layers: Vec<Vec<Sums>>,
    #[serde(skip)]
    views: Vec<View>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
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

impl EnsembleSums {
    /// For members with these views.
    pub fn new(views: &[View]) -> EnsembleSums {
        EnsembleSums { runs: 0, layers: vec![Vec::new(); views.len()], views: views.to_vec() }
    }

    /// Gives decoded sums the views of others. Returns whether they fit those.
    pub fn take_views(&mut self, other: &EnsembleSums) -> bool {
        self.views = other.views.clone();
        let lengths = self.layers.iter().map(|sums| sums.len() as u64);
        lengths.eq(self.views.iter().map(|view| view.shape.cell_count()))
            && self.layers.iter().flatten().all(|sums| sums.defined.max(sums.changed) <= self.runs)
    }

    /// Adds a finished run.
    pub fn add(&mut self, member: &MemberCells) {
        self.runs += 1;
        for (sums, layer) in self.layers.iter_mut().zip(&member.layers) {
            sums.resize(layer.values.len(), Sums::default());
            for ((sums, &value), &changed) in sums.iter_mut().zip(&layer.values).zip(&layer.changed)
            {
                sums.add(value, changed);
            }
        }
    }

    /// Whether any run ended with anything but `?` in the layer of one of the views.
    pub fn has_value(&self, view: &View) -> bool {
        self.layer(view).iter().any(|sums| sums.defined > 0)
    }

    fn layer(&self, view: &View) -> &[Sums] {
        let found = self.views.iter().position(|known| known.has_layer_of(view));
        &self.layers[found.expect("the maps and the sums have the same views")]
    }

    /// How many runs were added.
    pub fn runs(&self) -> u32 {
        self.runs
    }

    /// A statistic of each cell, in the layer of one of the views.
    pub fn statistic(&self, view: &View, statistic: CellStatistic) -> Vec<f64> {
        let of_cell = |sums: &Sums| match statistic {
            CellStatistic::Changed if sums.changed > 0 => {
                f64::from(sums.changed) / f64::from(self.runs)
            }
            _ if sums.defined == 0 => f64::NAN,
            CellStatistic::Changed => 0.0,
            CellStatistic::Mean => sums.mean,
            CellStatistic::Deviation => {
                (sums.squares / f64::from((sums.defined - 1).max(1))).sqrt()
            }
        };
        self.layer(view).iter().map(of_cell).collect()
    }
}
