//! The cells that stand for a plane too large to show whole.

use crate::output::{Cells, View};

/// Every `step`th cell of every `step`th row of a plane.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sampling {
    /// The plane.
    pub view: View,
    /// 1 if every cell is shown.
    pub step: usize,
}

impl Sampling {
    /// The finest sampling with no more than `side` rows or columns.
    pub fn within(view: &View, side: usize) -> Sampling {
        Sampling { view: view.flat(), step: view.rows().max(view.columns()).div_ceil(side) }
    }

    /// How many rows are shown.
    pub fn rows(&self) -> usize {
        self.view.rows().div_ceil(self.step)
    }

    /// How many columns are shown.
    pub fn columns(&self) -> usize {
        self.view.columns().div_ceil(self.step)
    }

    /// Whether one pass over the cells serves both.
    pub fn reads_with(&self, other: &Sampling) -> bool {
        let (ours, theirs) = (&self.view, &other.view);
        (ours.space, &ours.layer, self.step) == (theirs.space, &theirs.layer, other.step)
    }

    /// Fills each list with its plane's values, row by row, in single precision. All the planes
    /// must [read with](Sampling::reads_with) each other.
    pub fn read(planes: &mut [(&Sampling, &mut Vec<f32>)], cells: &dyn Cells) {
        // One form of `?` and of 0, so that equal values have equal bits.
        let single = |value: f32| if value.is_nan() { f32::NAN } else { value + 0.0 };
        let (Sampling { view, step }, mut line) = (planes[0].0, Vec::new());
        planes.iter_mut().for_each(|(_, samples)| samples.clear());
        for row in (0..view.rows()).step_by(*step) {
            view.read_line(cells, row, &mut line);
            for (plane, samples) in &mut *planes {
                samples.extend(plane.view.pick(&line, *step).map(|value| single(value as f32)));
            }
        }
    }

    /// The size of the space, and whether it is sampled.
    pub fn note(&self) -> String {
        let lengths: Vec<String> = self.view.shape.0.iter().map(i64::to_string).collect();
        match (lengths.join(" × "), self.step) {
            (size, 1) => format!("{size} cells"),
            (size, step) => format!("{size} cells, sampled 1 in {step} each way"),
        }
    }
}
