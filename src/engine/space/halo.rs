//! Ghosts: copies of the cells across a wrapped border.

use kernels::block::BLOCK;

use super::grid::{Block, Grid, Lanes, Tile};
use crate::model::{Border, Position, Region};

/// Some cells of one block, whose ghosts all lie the same distance away.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mirror {
    pub cells: Lanes,
    pub distance: isize,
}

#[derive(Default)]
pub(super) struct Halo {
    /// By block.
    mirrors: Vec<Mirror>,
    /// For each tile, and one past the last, where its mirrors start. Empty if there are none.
    starts: Vec<usize>,
    /// For each tile, the blocks that have mirrors.
    mirrored: Vec<u64>,
}

impl Halo {
    pub fn new(grid: &Grid) -> Halo {
        let mut mirrors = Vec::new();
        for (cells, shift) in
            images(grid, &grid.bounds).filter(|(_, shift)| shift.iter().any(|&step| step != 0))
        {
            let distance = grid.distance(&shift);
            grid.for_each_row(&cells, |start, length| {
                mirrors.extend(
                    Lanes::covering(grid.site(start), length)
                        .map(|cells| Mirror { cells, distance }),
                );
            });
        }
        if mirrors.is_empty() {
            return Halo::default();
        }
        mirrors.sort_by_key(|mirror| mirror.cells.block);
        let starts = (0..=grid.tiles)
            .map(|tile| mirrors.partition_point(|mirror| mirror.cells.block.0 < tile * BLOCK))
            .collect();
        let mut mirrored = vec![0; grid.tiles];
        mirrors.iter().for_each(|mirror| {
            mirrored[mirror.cells.block.tile().0] |= 1 << mirror.cells.block.place()
        });
        Halo { mirrors, starts, mirrored }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.mirrors.is_empty()
    }

    /// The mirrors of some blocks of a tile.
    #[inline]
    pub fn of(&self, tile: Tile, blocks: u64) -> impl Iterator<Item = &Mirror> {
        let mirrors = if self.mirrored[tile.0] & blocks == 0 {
            &[]
        } else {
            &self.mirrors[self.starts[tile.0]..self.starts[tile.0 + 1]]
        };
        let first: Block = tile.block(blocks.trailing_zeros() as usize);
        let from_first =
            mirrors[mirrors.partition_point(|mirror| mirror.cells.block < first)..].iter();
        from_first.take_while(move |mirror| blocks >> mirror.cells.block.place() != 0)
    }
}

/// The parts of a box of cells that show in the grid's padded box, each with the shift that takes
/// it there: none, or whole turns around the torus.
pub(super) fn images<'a>(
    grid: &'a Grid,
    cells: &'a Region,
) -> impl Iterator<Item = (Region, Position)> + 'a {
    let mut shifts = vec![Position::new()];
    for (axis, &length) in grid.shape.0.iter().enumerate() {
        let turns: &[i64] =
            if grid.border == Border::Wrapped { &[0, -length, length] } else { &[0] };
        let shows = |turn: &&i64| {
            cells.low[axis] + **turn <= grid.padded.high[axis]
                && cells.high[axis] + **turn >= grid.padded.low[axis]
        };
        let longer = |shift: &Position| {
            turns
                .iter()
                .filter(shows)
                .map(|&turn| shift.iter().copied().chain([turn]).collect())
                .collect::<Vec<_>>()
        };
        shifts = shifts.iter().flat_map(longer).collect();
    }
    shifts.into_iter().filter_map(move |shift| {
        let back =
            |corner: &Position| corner.iter().zip(&shift).map(|(at, step)| at - step).collect();
        Some((
            cells.intersection(&Region {
                low: back(&grid.padded.low),
                high: back(&grid.padded.high),
            })?,
            shift,
        ))
    })
}
