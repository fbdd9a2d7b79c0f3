//! The size of a space's patches, and how many steps each takes in one visit.

use std::ops::Range;

use kernels::block::BLOCK;
use smallvec::SmallVec;

use crate::engine::space::topology::Lattice;
use crate::model::Border;

const STEP_COUNTS: [usize; 10] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 64];
/// Rough processor cycles for a row of a patch, besides its bytes: in a visit.
const ROW_COST: f64 = 150.0;

/// One axis of a patch.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    /// Its place among the space's axes, and the space's length there.
    pub axis: usize,
    pub length: i64,
    /// How many patches lie along it, and the cells of each.
    pub parts: i64,
    pub own: i64,
    /// How far the neighbourhood reaches, backward and forward.
    pub reach: [i64; 2],
    /// Whether the halo is as deep as the steps reach, and is computed too. Otherwise the patch spans
    /// the space, and its halo is only ghosts.
    pub is_deep: bool,
    pub halo: [i64; 2],
    /// The lanes between neighbours.
    pub stride: usize,
}

impl Axis {
    fn extent(&self) -> usize {
        (self.halo[0] + self.own + self.halo[1]) as usize
    }

    /// The cells of one part.
    pub fn cells(&self, part: i64) -> Range<i64> {
        part * self.own..self.length.min((part + 1) * self.own)
    }

    /// Counted from a patch's first own cell: those that must be computed if so many steps follow.
    pub fn computed(&self, own: i64, steps: usize) -> Range<i64> {
        let steps = if self.is_deep { steps as i64 } else { 0 };
        -steps * self.reach[0]..own + steps * self.reach[1]
    }
}

/// What a block costs, in rough processor cycles.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    pub step: f64,
    pub fetch: f64,
    pub put: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Geometry {
    pub steps: usize,
    /// The slowest first, and that of the rows last.
    pub axes: SmallVec<[Axis; 3]>,
    /// The lane of the first own cell.
    pub origin: usize,
    /// With a margin at each end, for the idle lanes of the first and the last live block.
    pub blocks: usize,
}

impl Geometry {
    /// The cheapest that has no more blocks than fit, if there is any.
    pub fn choose(
        lattice: &Lattice,
        most_blocks: usize,
        threads: usize,
        costs: Costs,
    ) -> Option<Geometry> {
        let fitting = STEP_COUNTS.iter().filter_map(|&steps| {
            let mut parts: SmallVec<[i64; 3]> = lattice.shape.0.iter().map(|_| 1).collect();
            // Threads share the patches by bands, along the slowest axis.
            let unit =
                |axis| if axis == 0 && lattice.shape.0.len() > 1 { threads as i64 } else { 1 };
            parts[0] = unit(0);
            loop {
                let geometry = Geometry::new(lattice, steps, &parts);
                if geometry.blocks <= most_blocks {
                    return Some(geometry);
                }
                // The next cut that makes a patch smaller, at the least cost for each block saved.
                let cut = |axis: usize| {
                    let mut parts = parts.clone();
                    while parts[axis] < geometry.axes[axis].length {
                        parts[axis] += (parts[axis] / 16 / unit(axis) + 1) * unit(axis);
                        let smaller = Geometry::new(lattice, steps, &parts);
                        if smaller.blocks < geometry.blocks {
                            let loss = (smaller.cost(costs) / geometry.cost(costs)).ln();
                            let saving = (geometry.blocks as f64
                                / smaller.blocks.max(most_blocks) as f64)
                                .ln();
                            return Some((loss / saving, parts));
                        }
                    }
                    None
                };
                parts = (0..parts.len()).filter_map(cut).min_by(|a, b| a.0.total_cmp(&b.0))?.1;
            }
        });
        fitting.min_by(|a, b| a.cost(costs).total_cmp(&b.cost(costs)))
    }

    fn new(lattice: &Lattice, steps: usize, parts: &[i64]) -> Geometry {
        let order = lattice.outer_axes().chain([lattice.row_axis]);
        let axis = |(axis, &parts): (usize, &i64)| {
            let (length, reach) =
                (lattice.shape.0[axis], [-lattice.reach.low[axis], lattice.reach.high[axis]]);
            let own = (length + parts - 1) / parts;
            let is_deep =
                own < length || axis == lattice.row_axis && lattice.border == Border::Wrapped;
            let halo = reach.map(|reach| reach * if is_deep { steps as i64 } else { 1 });
            Axis {
                axis,
                length,
                parts: (length + own - 1) / own,
                own,
                reach,
                is_deep,
                halo,
                stride: 1,
            }
        };
        let mut axes: SmallVec<[Axis; 3]> = order.zip(parts).map(axis).collect();
        let (outer, row) = axes.split_at_mut(parts.len() - 1);
        // Ghosts before a row lie at the end of the row before, so that its cells start at a block.
        let row = &row[0];
        let margin = BLOCK + (row.reach[0] as usize).next_multiple_of(BLOCK);
        let mut origin = margin + if row.is_deep { row.halo[0] as usize } else { 0 };
        let mut lanes = row.extent().next_multiple_of(BLOCK);
        for axis in outer.iter_mut().rev() {
            axis.stride = lanes;
            origin = origin.saturating_add((axis.halo[0] as usize).saturating_mul(lanes));
            lanes = lanes.saturating_mul(axis.extent());
        }
        let tail = BLOCK + (row.reach[1] as usize).next_multiple_of(BLOCK);
        Geometry { steps, origin, blocks: lanes.saturating_add(margin + tail) / BLOCK, axes }
    }

    pub fn row(&self) -> &Axis {
        &self.axes[self.axes.len() - 1]
    }

    pub fn outer(&self) -> &[Axis] {
        &self.axes[..self.axes.len() - 1]
    }

    /// The blocks that one step computes, over all patches, for each block of cells.
    pub fn redundancy(&self) -> f64 {
        let count = |range: Range<i64>| (range.end - range.start) as f64;
        let across = self.outer().iter().enumerate().map(|(place, axis)| {
            // Only along the slowest axis does the computed part shrink from step to step.
            let later_steps =
                if place == 0 { (self.steps - 1) as f64 / 2.0 } else { (self.steps - 1) as f64 };
            let halo = later_steps * count(axis.computed(0, 1));
            (axis.length as f64 + axis.parts as f64 * halo) / axis.length as f64
        });
        let (row, blocks) = (self.row(), |cells: f64| (cells / BLOCK as f64).ceil());
        let along = blocks(count(row.computed(row.own, self.steps - 1))) * row.parts as f64;
        across.product::<f64>() * along / blocks(row.length as f64)
    }

    /// Of one step of one block of cells.
    pub fn cost(&self, costs: Costs) -> f64 {
        let fetched = self
            .axes
            .iter()
            .map(|axis| (axis.extent() as i64 * axis.parts) as f64 / axis.length as f64);
        let per_row = ROW_COST / (self.row().own as f64 / BLOCK as f64).ceil();
        let transfers = (costs.fetch + per_row) * fetched.product::<f64>() + costs.put + per_row;
        costs.step * self.redundancy() + transfers / self.steps as f64
    }

    /// How many lanes further the cell at an offset lies. An empty offset is the cell's own.
    pub fn distance(&self, offset: &[i64]) -> isize {
        let step = |axis: &Axis| {
            offset.get(axis.axis).map_or(0, |&step| step as isize * axis.stride as isize)
        };
        self.axes.iter().map(step).sum()
    }

    /// The blocks that hold the cells to compute if so many steps follow, in a patch with these own cells.
    pub fn computed_blocks(&self, own: &[i64], steps: usize) -> Range<usize> {
        let (mut first, mut last) = (self.origin as isize, self.origin as isize);
        for (axis, &own) in self.axes.iter().zip(own) {
            let Range { start, end } = axis.computed(own, steps);
            first += start as isize * axis.stride as isize;
            last += (end - 1) as isize * axis.stride as isize;
        }
        first as usize / BLOCK..last as usize / BLOCK + 1
    }
}
