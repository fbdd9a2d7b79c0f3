//! Where cells lie in memory.
//!
//! A plane holds rows of cells, each starting at a block, with a halo of ghost cells around them.
//! So a neighbour is always the same distance away, and nothing that reads one knows of borders.
//! Rows that hold none of this node's cells or ghosts are left out.

use kernels::block::BLOCK;
use smallvec::SmallVec;

use super::{Block, Boxes, Site, Territory, stretched};
use crate::model::{Border, CellIndex, CellSpace, Position, Region, Shape, Tiling};

/// An event names its block in 32 bits.
const MOST_SITES: i64 = 1 << 37;
/// An axis this short is taken for a stack of layers, each with a role of its own.
pub(in crate::engine::space) const MOST_LAYERS: i64 = 16;

/// Consecutive coordinates of an axis that lie one after another.
#[derive(Clone, Copy, Debug)]
struct Interval {
    first: i64,
    /// How many coordinates are laid out before it.
    before: i64,
}

/// An axis across rows.
#[derive(Clone, Debug)]
struct OuterAxis {
    axis: usize,
    intervals: SmallVec<[Interval; 1]>,
    length: i64,
}

impl OuterAxis {
    fn covering(axis: usize, boxes: &[Region]) -> OuterAxis {
        let mut ranges: Vec<_> =
            boxes.iter().map(|region| (region.low[axis], region.high[axis] + 1)).collect();
        ranges.sort_unstable();
        let (mut outer, mut end) =
            (OuterAxis { axis, intervals: SmallVec::new(), length: 0 }, i64::MIN);
        for (first, after) in ranges {
            if first > end {
                outer.intervals.push(Interval { first, before: outer.length });
                end = first;
            }
            outer.length += (after - end).max(0);
            end = end.max(after);
        }
        outer
    }

    #[inline]
    fn place(&self, coordinate: i64) -> i64 {
        let interval = self.intervals
            [self.intervals.partition_point(|interval| interval.first <= coordinate) - 1];
        interval.before + coordinate - interval.first
    }

    #[inline]
    fn coordinate(&self, place: i64) -> i64 {
        let interval =
            self.intervals[self.intervals.partition_point(|interval| interval.before <= place) - 1];
        interval.first + place - interval.before
    }
}

/// The layout of every plane of a space.
#[derive(Clone, Debug)]
pub(in crate::engine::space) struct Lattice {
    pub shape: Shape,
    pub border: Border,
    /// This node's cells.
    pub boxes: Boxes<()>,
    /// Each of those boxes with its ghosts.
    pub padded: Boxes<()>,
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
    /// How many blocks a plane has.
    pub blocks: usize,
    /// For each neighbour, its shortest offset, or `None` if it is outside for every cell.
    pub offsets: Vec<Option<Position>>,
    /// Among hexagons, `offsets` are those of even rows, and these are for the others.
    pub offsets_in_odd_rows: Option<Vec<Option<Position>>>,
}

impl Lattice {
    /// `None` if the sites are too many to count.
    pub fn new(space: &CellSpace, territory: &Territory) -> Option<Lattice> {
        let (shape, border) = (space.shape.clone(), space.border);
        let offsets: Vec<_> =
            space.neighbors.iter().map(|offset| shortest(&shape, border, offset)).collect();
        let in_odd_row =
            |offset: &Position| shortest(&shape, border, &space.tiling.in_odd_row(offset));
        let offsets_in_odd_rows = (space.tiling == Tiling::Hexagons)
            .then(|| Vec::from_iter(space.neighbors.iter().map(in_odd_row)));
        let all_offsets = || offsets.iter().chain(offsets_in_odd_rows.iter().flatten()).flatten();
        let steps = |axis: usize| all_offsets().map(move |offset| offset[axis]);
        let axes = 0..shape.0.len();
        let reach = Region {
            low: axes.clone().map(|axis| steps(axis).fold(0, i64::min)).collect(),
            high: axes.clone().map(|axis| steps(axis).fold(0, i64::max)).collect(),
        };
        let boxes: Vec<Region> = territory.mine().cloned().collect();
        let padded: Vec<_> =
            boxes.iter().map(|region| stretched(region, &reach.low, &reach.high)).collect();

        let row_axis = row_axis(&shape);
        let mut outer_axes: Vec<_> = axes
            .filter(|&axis| axis != row_axis)
            .map(|axis| OuterAxis::covering(axis, &padded))
            .collect();
        // Layers alternate row by row, so that any band of rows holds its cells' neighbours.
        outer_axes.sort_by_key(|outer| shape.0[outer.axis] <= MOST_LAYERS);
        let row_start = boxes.iter().map(|region| region.low[row_axis]).min()?;
        let row_end = padded.iter().map(|region| region.high[row_axis] + 1).max()?;
        let whole_blocks = |sites: i64| (sites as usize).next_multiple_of(BLOCK) as i64;
        let mut strides = vec![1; shape.0.len()];
        let mut sites = whole_blocks(row_end - row_start - reach.low[row_axis]);
        for outer in outer_axes.iter().rev() {
            strides[outer.axis] = sites;
            sites = sites.checked_mul(outer.length).filter(|&sites| sites < MOST_SITES)?;
        }
        // The ghosts before a row lie at the end of the row before. Reads for the idle lanes of
        // the last block run past its row, by at most the ghosts after it and a block.
        let (first_row, tail) =
            (whole_blocks(-reach.low[row_axis]), reach.high[row_axis] + BLOCK as i64);
        let blocks = ((first_row + sites + tail) as usize).div_ceil(BLOCK);
        let unlabelled = |boxes: Vec<Region>| boxes.into_iter().map(|it| (it, ())).collect();
        Some(Lattice {
            cell_steps: (1..=shape.0.len())
                .map(|after| shape.0[after..].iter().product())
                .collect(),
            shape,
            border,
            boxes: unlabelled(boxes),
            padded: unlabelled(padded),
            reach,
            row_axis,
            row_start,
            outer_axes,
            strides,
            first_row,
            blocks,
            offsets,
            offsets_in_odd_rows,
        })
    }

    pub fn tiles(&self) -> usize {
        self.blocks.div_ceil(BLOCK)
    }

    /// How many sites lie between neighbours along an axis.
    #[inline]
    pub fn stride(&self, axis: usize) -> isize {
        self.strides[axis] as isize
    }

    /// The axes across rows, the slowest first.
    pub fn outer_axes(&self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        self.outer_axes.iter().map(|outer| outer.axis)
    }

    /// How many sites lie between neighbours along each axis across rows, the slowest first.
    pub fn outer_strides(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.outer_axes().map(|axis| self.strides[axis] as usize)
    }

    /// The block at which the first row starts.
    pub fn first_block(&self) -> Block {
        Site(self.first_row as usize).block()
    }

    pub fn sites(&self) -> usize {
        self.blocks * BLOCK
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
        self.boxes.at(&position).map(|()| self.site(&position))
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
            let mut line = Region::spanning(&position, &position);
            line.low[last] = cells.start.saturating_sub(line_start) as i64;
            line.high[last] = (cells.end - line_start).min(length) as i64 - 1;
            let part = |(held, ()): &(Region, ())| {
                (held.low[last].max(line.low[last]), held.high[last].min(line.high[last]))
            };
            let mut parts: SmallVec<[_; 4]> = self.boxes.overlapping(&line).map(part).collect();
            parts.sort_unstable();
            for (low, high) in parts {
                position[last] = low;
                let Site(site) = self.site(&position);
                for (step, along) in (0..).zip(low as u64..(high + 1) as u64) {
                    visit(CellIndex(line_start + along), Site(site + step * stride));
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

    /// The offsets of a cell in this row.
    pub fn offsets_in_row(&self, row: i64) -> &[Option<Position>] {
        self.offsets_in_odd_rows.as_ref().filter(|_| row % 2 != 0).unwrap_or(&self.offsets)
    }

    /// The distances of the neighbours of cells in these rows, in order and each once.
    pub fn distances(&self, rows: &[i64], distance: impl Fn(&[i64]) -> isize) -> Vec<isize> {
        let offsets = rows.iter().flat_map(|&row| self.offsets_in_row(row)).flatten();
        let mut distances = Vec::from_iter(offsets.map(|offset| distance(offset)));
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
