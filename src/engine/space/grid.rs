//! Where cells lie in memory.
//!
//! A plane holds rows of cells, each starting at a block, with a halo of ghost cells around them.
//! So a neighbour is always the same distance away, and nothing that reads one knows of borders.

use kernels::block::{BLOCK, first_lanes};
use smallvec::SmallVec;

use crate::model::{Border, CellIndex, Position, Region, Shape};

/// An axis this short is taken for a stack of layers, each with a role of its own.
pub(super) const MOST_LAYERS: i64 = 16;

/// A place in a plane: a cell, a ghost or padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct Site(pub usize);

/// 64 consecutive sites, all in one row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Block(pub usize);

/// 64 consecutive blocks: the least that is handed to a worker.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tile(pub usize);

/// Some of the cells of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Lanes {
    pub block: Block,
    pub mask: u64,
}

impl Site {
    pub fn block(self) -> Block {
        Block(self.0 / BLOCK)
    }

    pub fn lane(self) -> usize {
        self.0 % BLOCK
    }

    pub fn lanes(self) -> Lanes {
        Lanes { block: self.block(), mask: 1 << self.lane() }
    }

    pub fn offset(self, distance: isize) -> Site {
        Site(self.0.wrapping_add_signed(distance))
    }
}

impl Block {
    pub fn site(self, lane: usize) -> Site {
        Site(self.0 * BLOCK + lane)
    }

    pub fn tile(self) -> Tile {
        Tile(self.0 / BLOCK)
    }

    /// Its place in its tile.
    pub fn place(self) -> usize {
        self.0 % BLOCK
    }
}

impl Tile {
    pub fn block(self, place: usize) -> Block {
        Block(self.0 * BLOCK + place)
    }
}

impl Lanes {
    pub fn sites(self) -> impl Iterator<Item = Site> {
        kernels::block::bits(self.mask).map(move |lane| self.block.site(lane))
    }

    /// The blocks of `length` consecutive sites.
    pub fn covering(first: Site, length: usize) -> impl Iterator<Item = Lanes> {
        let end = first.0 + length;
        (first.block().0..end.div_ceil(BLOCK)).map(move |block| {
            let before = first_lanes(first.0.saturating_sub(block * BLOCK));
            Lanes { block: Block(block), mask: first_lanes(end - block * BLOCK) & !before }
        })
    }
}

/// The layout of every plane of a space.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    pub shape: Shape,
    pub border: Border,
    /// The box of the cells.
    pub bounds: Region,
    /// The box of the cells and their ghosts.
    pub padded: Region,
    /// The axis that rows run along.
    pub row_axis: usize,
    /// The other axes, the slowest first.
    outer_axes: SmallVec<[usize; 4]>,
    strides: Position,
    /// The site of the first row's first cell.
    first_row: i64,
    /// How many tiles a plane has.
    pub tiles: usize,
    /// For each neighbour, its shortest offset, or `None` if it is outside for every cell.
    pub offsets: Vec<Option<Position>>,
}

impl Grid {
    /// `None` if the sites are too many to count.
    pub fn new(
        shape: &Shape,
        border: Border,
        neighbors: &[Position],
        bounds: Region,
    ) -> Option<Grid> {
        let offsets: Vec<_> =
            neighbors.iter().map(|offset| shortest(shape, border, offset)).collect();
        let mut padded = bounds.clone();
        for offset in offsets.iter().flatten() {
            for (axis, &step) in offset.iter().enumerate() {
                padded.low[axis] = padded.low[axis].min(bounds.low[axis] + step);
                padded.high[axis] = padded.high[axis].max(bounds.high[axis] + step);
            }
        }
        let row_axis = row_axis(shape);
        let mut outer_axes: SmallVec<_> =
            (0..shape.0.len()).filter(|&axis| axis != row_axis).collect();
        outer_axes.sort_by_key(|&axis| shape.0[axis] > MOST_LAYERS);

        let whole_blocks = |sites: i64| (sites as usize).next_multiple_of(BLOCK) as i64;
        let extent = |axis: usize| padded.high[axis] - padded.low[axis] + 1;
        let mut strides: Position = shape.0.iter().map(|_| 1).collect();
        let mut sites = whole_blocks(extent(row_axis));
        for &axis in outer_axes.iter().rev() {
            strides[axis] = sites;
            sites = sites.checked_mul(extent(axis)).filter(|&sites| sites < 1 << 56)?;
        }
        // The ghosts before a row lie at the end of the row before. Reads for the idle lanes of
        // the last block run past its row, by at most the ghosts after it and a block.
        let first_row = whole_blocks(bounds.low[row_axis] - padded.low[row_axis]);
        let tail = padded.high[row_axis] - bounds.high[row_axis] + BLOCK as i64;
        let tiles = ((first_row + sites + tail) as usize).div_ceil(BLOCK * BLOCK);
        let shape = shape.clone();
        Some(Grid {
            shape,
            border,
            bounds,
            padded,
            row_axis,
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

    /// The site of a position in the padded box.
    pub fn site(&self, position: &[i64]) -> Site {
        let outer = self
            .outer_axes
            .iter()
            .map(|&axis| (position[axis] - self.padded.low[axis]) * self.strides[axis]);
        Site(
            (self.first_row + outer.sum::<i64>() + position[self.row_axis]
                - self.bounds.low[self.row_axis]) as usize,
        )
    }

    pub fn site_of(&self, cell: CellIndex) -> Site {
        self.site(&self.shape.position(cell))
    }

    /// The sites of consecutive cells, for ever: the last cell is followed by the first.
    pub fn sites_from(&self, first: CellIndex) -> impl Iterator<Item = Site> {
        let mut position = self.shape.position(first);
        let mut next = self.site(&position);
        std::iter::repeat_with(move || {
            let site = next;
            for ((coordinate, &length), &stride) in
                position.iter_mut().zip(&self.shape.0).zip(&self.strides).rev()
            {
                let step = if *coordinate + 1 < length { 1 } else { -*coordinate };
                *coordinate += step;
                next = next.offset((step * stride) as isize);
                if step == 1 {
                    break;
                }
            }
            site
        })
    }

    /// The position of a cell's site.
    pub fn position(&self, site: Site) -> Position {
        let (mut position, mut rest) = (self.padded.low.clone(), site.0 as i64 - self.first_row);
        for &axis in &self.outer_axes {
            position[axis] += rest / self.strides[axis];
            rest %= self.strides[axis];
        }
        position[self.row_axis] = self.bounds.low[self.row_axis] + rest;
        position
    }

    pub fn cell(&self, site: Site) -> CellIndex {
        self.shape.index(&self.position(site))
    }

    /// How far apart the indices of neighbours in a row are.
    pub fn row_step(&self) -> u64 {
        self.shape.0[self.row_axis + 1..].iter().product::<i64>() as u64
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
            let Some(carry) =
                self.outer_axes.iter().rposition(|&axis| position[axis] < region.high[axis])
            else {
                return;
            };
            position[self.outer_axes[carry]] += 1;
            self.outer_axes[carry + 1..].iter().for_each(|&axis| position[axis] = region.low[axis]);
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
