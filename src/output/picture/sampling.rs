//! The cells that stand for a plane too large to show whole.

use crate::model::CellIndex;
use crate::output::{Cells, View};

/// Every `step`th cell of every `step`th row of a plane.
#[derive(Clone, Debug, PartialEq)]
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

    /// The place of a cell among those shown, counted row by row.
    pub fn sample_of(&self, cell: CellIndex) -> Option<usize> {
        let (planes, columns, step) = (self.view.planes(), self.view.columns(), self.step);
        let within_plane = (cell.0 / planes) as usize;
        let (row, column) = (within_plane / columns, within_plane % columns);
        let is_shown = Some(cell.0 % planes) == self.view.plane && row % step + column % step == 0;
        is_shown.then(|| row / step * self.columns() + column / step)
    }

    /// Whether one pass over the cells serves both.
    pub fn reads_with(&self, other: &Sampling) -> bool {
        let (ours, theirs) = (&self.view, &other.view);
        (ours.space, &ours.layer, self.step) == (theirs.space, &theirs.layer, other.step)
    }

    /// Fills each list with its plane's values, row by row, in single precision. All the planes
    /// must [read with](Sampling::reads_with) each other.
    pub fn read(planes: &mut [(&Sampling, &mut Vec<f32>)], cells: &dyn Cells) {
        let (Sampling { view, step }, mut line) = (planes[0].0, Vec::new());
        planes.iter_mut().for_each(|(_, samples)| samples.clear());
        for row in (0..view.rows()).step_by(*step) {
            view.read_line(cells, row, &mut line);
            for (plane, samples) in &mut *planes {
                samples.extend(plane.view.pick(&line, *step).map(single));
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

/// A value as pictures hold it. `?` and 0 have one form each, so equal values have equal bits.
pub fn single(value: f64) -> f32 {
    if value.is_nan() { f32::NAN } else { value as f32 + 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Model;

    #[test]
    fn a_cell_has_the_place_at_which_it_is_read() {
        for (dim, origin, plane) in [("7,11,3", "0,0,0", 2), ("9,4", "0,0", 0), ("10", "0", 0)] {
            let model = Model::parse(&format!(
                "[top]\ncomponents : s\n[s]\ntype : cell\ndim : ({dim})\nneighbors : ({origin})\n\
                 localtransition : r\n[r]\nrule : 0 1 {{ t }}"
            ));
            let view = View::choose(model.unwrap().network(), None, &[], Some(&[plane])).unwrap();
            let indices: Vec<f64> = (0..view[0].shape.cell_count()).map(|it| it as f64).collect();
            for side in [1, 4, 5, 11] {
                let (sampling, mut read) = (Sampling::within(&view[0], side), Vec::new());
                Sampling::read(&mut [(&sampling, &mut read)], &indices);
                assert_eq!(read.len(), sampling.rows() * sampling.columns());
                for &cell in &indices {
                    let place = read.iter().position(|&it| f64::from(it) == cell);
                    assert_eq!(sampling.sample_of(CellIndex(cell as u64)), place);
                }
            }
        }
    }
}
