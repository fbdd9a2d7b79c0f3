//! Where cells lie in memory.
//!
//! A plane holds rows of cells, each starting at a block, with a halo of ghost cells around them.
//! So a neighbour is always the same distance away, and nothing that reads one knows of borders.
//! Rows that hold none of this node's cells or ghosts are left out.

use kernels::block::BLOCK;
use smallvec::SmallVec;

use super::place::Site;
use super::territory::{Territory, stretched};
use crate::model::{Border, CellIndex, CellSpace, Position, Region, Shape};

/// An axis this short is taken for a stack of layers, each with a role of its own.
pub(super) const MOST_LAYERS: i64 = 16;

/// Consecutive coordinates of an axis that lie one after another.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    first: i64,
    /// How many coordinates are laid out before it.
    before: i64,
}

/// An axis across rows.
#[derive(Clone, Debug)]
struct OuterAxis {
    axis: usize,
    stretches: SmallVec<[Stretch; 1]>,
    length: i64,
}

impl OuterAxis {
    fn covering(axis: usize, boxes: &[Region]) -> OuterAxis {
        let mut ranges: Vec<_> =
            boxes.iter().map(|region| (region.low[axis], region.high[axis] + 1)).collect();
        ranges.sort_unstable();
        let (mut outer, mut end) =
            (OuterAxis { axis, stretches: SmallVec::new(), length: 0 }, i64::MIN);
        for (first, after) in ranges {
            if first > end {
                outer.stretches.push(Stretch { first, before: outer.length });
                end = first;
            }
            outer.length += (after - end).max(0);
            end = end.max(after);
        }
        outer
    }

    #[inline]
    fn place(&self, coordinate: i64) -> i64 {
        let stretch = self.stretches
            [self.stretches.partition_point(|stretch| stretch.first <= coordinate) - 1];
        stretch.before + coordinate - stretch.first
    }

    #[inline]
    fn coordinate(&self, place: i64) -> i64 {
        let stretch =
            self.stretches[self.stretches.partition_point(|stretch| stretch.before <= place) - 1];
        stretch.first + place - stretch.before
    }
}

/// The layout of every plane of a space.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    pub shape: Shape,
    pub border: Border,
    /// This node's cells, in the order of their last coordinates.
    pub boxes: Vec<Region>,
    /// Each of those boxes with its ghosts.
    pub padded: Vec<Region>,
    /// The box of a cell's offset to itself and those to its neighbours.
    pub reach: Region,
    /// The axis that rows run along.
    pub row_axis: usize,
    /// The coordinate at which a row's first block starts.
    row_start: i64,
    /// The slowest first.
    outer_axes: Vec<OuterAxis>,
    /// For each axis, how far apart the sites of neighbours are, and how far their indices.
    strides: Vec<i64>,
    cell_steps: Vec<i64>,
    /// The site at which the first row's first block starts.
    first_row: i64,
    /// How many tiles a plane has.
    pub tiles: usize,
    /// For each neighbour, its shortest offset, or `None` if it is outside for every cell.
    pub offsets: Vec<Option<Position>>,
}

impl Grid {
    /// `None` if the sites are too many to count.
    pub fn new(space: &CellSpace, territory: &Territory) -> Option<Grid> {
        let (shape, border) = (space.shape.clone(), space.border);
        let offsets: Vec<_> =
            space.neighbors.iter().map(|offset| shortest(&shape, border, offset)).collect();
        let steps = |axis: usize| offsets.iter().flatten().map(move |offset| offset[axis]);
        let axes = 0..shape.0.len();
        let reach = Region {
            low: axes.clone().map(|axis| steps(axis).fold(0, i64::min)).collect(),
            high: axes.clone().map(|axis| steps(axis).fold(0, i64::max)).collect(),
        };
        let mut boxes: Vec<Region> = territory.mine().cloned().collect();
        boxes.sort_by_key(|region| region.low.last().copied());
        let padded: Vec<_> =
            boxes.iter().map(|region| stretched(region, &reach.low, &reach.high)).collect();

        let row_axis = row_axis(&shape);
        let mut outer_axes: Vec<_> = axes
            .filter(|&axis| axis != row_axis)
            .map(|axis| OuterAxis::covering(axis, &padded))
            .collect();
        outer_axes.sort_by_key(|outer| shape.0[outer.axis] > MOST_LAYERS);
        let row_start = boxes.iter().map(|region| region.low[row_axis]).min()?;
        let row_end = padded.iter().map(|region| region.high[row_axis] + 1).max()?;
        let whole_blocks = |sites: i64| (sites as usize).next_multiple_of(BLOCK) as i64;
        let mut strides = vec![1; shape.0.len()];
        let mut sites = whole_blocks(row_end - row_start - reach.low[row_axis]);
        for outer in outer_axes.iter().rev() {
            strides[outer.axis] = sites;
            sites = sites.checked_mul(outer.length).filter(|&sites| sites < 1 << 56)?;
        }
        // The ghosts before a row lie at the end of the row before. Reads for the idle lanes of
        // the last block run past its row, by at most the ghosts after it and a block.
        let (first_row, tail) =
            (whole_blocks(-reach.low[row_axis]), reach.high[row_axis] + BLOCK as i64);
        let tiles = ((first_row + sites + tail) as usize).div_ceil(BLOCK * BLOCK);
        Some(Grid {
            cell_steps: (1..=shape.0.len())
                .map(|after| shape.0[after..].iter().product())
                .collect(),
            shape,
            border,
            boxes,
            padded,
            reach,
            row_axis,
            row_start,
            outer_axes,
            strides,
            first_row,
            tiles,
            offsets,
        })
    }

    pub fn blocks(&self) -> usize {
        self.tiles * BLOCK
    }

    pub fn sites(&self) -> usize {
        self.blocks() * BLOCK
    }

    /// The site of one of this node's cells or ghosts.
    pub fn site(&self, position: &[i64]) -> Site {
        let outer = self
            .outer_axes
            .iter()
            .map(|outer| outer.place(position[outer.axis]) * self.strides[outer.axis]);
        Site(
            (self.first_row + outer.sum::<i64>() + position[self.row_axis] - self.row_start)
                as usize,
        )
    }

    /// The site of a cell, if it is this node's.
    pub fn site_of(&self, cell: CellIndex) -> Option<Site> {
        let position = self.shape.position(cell);
        self.boxes.iter().any(|region| region.contains(&position)).then(|| self.site(&position))
    }

    /// Calls `visit` with each axis and coordinate of a site in a block that has cells.
    #[inline(always)]
    fn locate(&self, site: Site, mut visit: impl FnMut(usize, i64)) {
        let mut rest = site.0 - self.first_row as usize;
        for outer in &self.outer_axes {
            let stride = self.strides[outer.axis] as usize;
            visit(outer.axis, outer.coordinate((rest / stride) as i64));
            rest %= stride;
        }
        visit(self.row_axis, self.row_start + rest as i64);
    }

    pub fn position(&self, site: Site) -> Position {
        let mut position = Position::from_elem(0, self.strides.len());
        self.locate(site, |axis, coordinate| position[axis] = coordinate);
        position
    }

    #[inline]
    pub fn coordinate(&self, site: Site, wanted: usize) -> i64 {
        let mut found = 0;
        self.locate(site, |axis, coordinate| {
            found = if axis == wanted { coordinate } else { found }
        });
        found
    }

    #[inline]
    pub fn cell(&self, site: Site) -> CellIndex {
        let mut index = 0;
        self.locate(site, |axis, coordinate| index += coordinate * self.cell_steps[axis]);
        CellIndex(index as u64)
    }

    /// Calls `visit` with each of this node's cells among some consecutive ones, in order.
    #[inline]
    pub fn for_each_cell(
        &self,
        cells: std::ops::Range<u64>,
        mut visit: impl FnMut(CellIndex, Site),
    ) {
        let last = self.shape.0.len() - 1;
        let (length, stride) = (self.shape.0[last] as u64, self.strides[last] as usize);
        for line_start in (cells.start / length * length..cells.end).step_by(length as usize) {
            let mut position = self.shape.position(CellIndex(line_start));
            for region in &self.boxes {
                let first = (line_start + region.low[last] as u64).max(cells.start);
                position[last] = (first - line_start) as i64;
                if region.contains(&position) {
                    let (Site(site), end) = (
                        self.site(&position),
                        cells.end.min(line_start + region.high[last] as u64 + 1),
                    );
                    (0..).zip(first..end).for_each(|(step, cell)| {
                        visit(CellIndex(cell), Site(site + step * stride))
                    });
                }
            }
        }
    }

    /// Whether later sites hold cells of greater index.
    pub fn is_in_cell_order(&self) -> bool {
        self.outer_axes.iter().map(|outer| outer.axis).eq(0..self.outer_axes.len())
    }

    /// How far apart the indices of neighbours in a row are.
    #[inline]
    pub fn row_step(&self) -> u64 {
        self.cell_steps[self.row_axis] as u64
    }

    /// How many sites further the cell at an offset lies.
    pub fn distance(&self, offset: &[i64]) -> isize {
        offset.iter().zip(&self.strides).map(|(step, stride)| step * stride).sum::<i64>() as isize
    }

    /// The distances of the neighbours, in order and each once.
    pub fn distances(&self) -> Vec<isize> {
        let mut distances: Vec<_> =
            self.offsets.iter().flatten().map(|offset| self.distance(offset)).collect();
        distances.sort_unstable();
        distances.dedup();
        distances
    }

    /// Calls `visit` with the first position and the length of each row of a box.
    pub fn for_each_row(&self, region: &Region, mut visit: impl FnMut(&Position, usize)) {
        let length = (region.high[self.row_axis] - region.low[self.row_axis] + 1) as usize;
        let mut position = region.low.clone();
        loop {
            visit(&position, length);
            let Some(carry) = self
                .outer_axes
                .iter()
                .rposition(|outer| position[outer.axis] < region.high[outer.axis])
            else {
                return;
            };
            position[self.outer_axes[carry].axis] += 1;
            self.outer_axes[carry + 1..]
                .iter()
                .for_each(|outer| position[outer.axis] = region.low[outer.axis]);
        }
    }
}

fn shortest(shape: &Shape, border: Border, offset: &[i64]) -> Option<Position> {
    let steps = offset.iter().zip(&shape.0).map(|(&step, &length)| match border {
        Border::Open => (step.unsigned_abs() < length as u64).then_some(step),
        Border::Wrapped => Some(step.rem_euclid(length))
            .map(|step| if 2 * step > length { step - length } else { step }),
    });
    steps.collect()
}

/// The last axis that fills its blocks nearly as well as any does.
fn row_axis(shape: &Shape) -> usize {
    let filling = |&length: &i64| length as f64 / (length as usize).next_multiple_of(BLOCK) as f64;
    let best = shape.0.iter().map(filling).fold(0.0, f64::max);
    shape.0.iter().rposition(|length| filling(length) >= 0.7 * best).unwrap_or(0)
}
