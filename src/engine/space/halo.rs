//! Ghosts: copies of cells across a wrapped border, or on another node.
//!
//! A ghost emits when its cell does, and so wakes the cells around it like any neighbour.

use kernels::block::BLOCK;
use smallvec::SmallVec;

use super::Space;
use super::grid::Grid;
use super::place::{Block, Lanes, Tile};
use super::state::{Cells, Side};
use super::territory::{NodeId, Territory, stretched};
use super::wake::Blocks;
use crate::model::{Border, PortId, Position, Region};

/// Where the ghosts of some cells are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ghosts {
    /// On this node, at a distance.
    Here(isize),
    /// At places in [`Halo::receivers`] and [`Halo::shifts`].
    There { receiver: usize, shift: usize },
}

#[derive(Clone, Copy, Debug)]
struct Mirror {
    cells: Lanes,
    ghosts: Ghosts,
}

#[derive(Default)]
pub(super) struct Halo {
    /// Where the ghosts are.
    pub ghosts: Vec<Region>,
    /// By block.
    mirrors: Vec<Mirror>,
    /// For each tile, and one past the last, where its mirrors start. Empty if there are none.
    starts: Vec<usize>,
    /// For each tile, the blocks that have mirrors.
    mirrored: Vec<u64>,
    /// From a cell's position to its ghost's: nothing, or whole turns around the torus.
    pub shifts: Vec<Position>,
    /// The nodes that have ghosts of this node's cells, and those whose cells have ghosts here.
    pub receivers: Vec<NodeId>,
    pub senders: Vec<NodeId>,
    /// This round's batch for each receiver.
    pub batches: Vec<Vec<u8>>,
    /// Cells that emit in this round and that other nodes need not hear of.
    pub repeats: Vec<Lanes>,
}

fn place_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|other| *other == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

impl Halo {
    pub fn new(grid: &Grid, territory: &Territory) -> Halo {
        let mut halo = Halo::default();
        for (region, node) in &territory.boxes {
            let padded = stretched(region, &grid.reach.low, &grid.reach.high);
            for (cells, shift) in grid.boxes.iter().flat_map(|mine| images(grid, mine, &padded)) {
                halo.add(grid, &cells, shift, Some(*node).filter(|&node| node != territory.me));
            }
            for (cells, shift) in grid.padded.iter().flat_map(|mine| images(grid, region, mine)) {
                if *node != territory.me {
                    place_in(&mut halo.senders, *node);
                }
                if *node != territory.me || shift.iter().any(|&step| step != 0) {
                    halo.ghosts.push(stretched(&cells, &shift, &shift));
                }
            }
        }
        if !halo.mirrors.is_empty() {
            halo.index(grid);
        }
        halo
    }

    fn add(&mut self, grid: &Grid, cells: &Region, shift: Position, node: Option<NodeId>) {
        if node.is_none() && shift.iter().all(|&step| step == 0) {
            return;
        }
        let there = node.map(|node| Ghosts::There {
            receiver: place_in(&mut self.receivers, node),
            shift: place_in(&mut self.shifts, shift.clone()),
        });
        grid.for_each_row(cells, |start, length| {
            let site = grid.site(start);
            let ghosts = there.unwrap_or_else(|| {
                let ghost: Position =
                    start.iter().zip(&shift).map(|(at, step)| at + step).collect();
                Ghosts::Here(grid.site(&ghost).0 as isize - site.0 as isize)
            });
            self.mirrors
                .extend(Lanes::covering(site, length).map(|cells| Mirror { cells, ghosts }));
        });
    }

    fn index(&mut self, grid: &Grid) {
        let mirrors = &mut self.mirrors;
        mirrors.sort_by_key(|mirror| (mirror.cells.block, mirror.ghosts));
        mirrors.dedup_by(|later, first| {
            let is_same = (later.cells.block, later.ghosts) == (first.cells.block, first.ghosts);
            first.cells.mask |= if is_same { later.cells.mask } else { 0 };
            is_same
        });
        self.starts = (0..=grid.tiles)
            .map(|tile| mirrors.partition_point(|mirror| mirror.cells.block.0 < tile * BLOCK))
            .collect();
        self.mirrored = vec![0; grid.tiles];
        mirrors.iter().for_each(|mirror| {
            self.mirrored[mirror.cells.block.tile().0] |= 1 << mirror.cells.block.place()
        });
        self.batches = vec![Vec::new(); self.receivers.len()];
    }

    /// The cells that have ghosts, here or elsewhere.
    pub fn mirrored_cells(&self) -> impl Iterator<Item = Lanes> {
        self.mirrors.iter().map(|mirror| mirror.cells)
    }

    /// The blocks of the cells that have ghosts on other nodes.
    pub fn exported(&self) -> impl Iterator<Item = Block> {
        let is_there = |mirror: &&Mirror| matches!(mirror.ghosts, Ghosts::There { .. });
        self.mirrors.iter().filter(is_there).map(|mirror| mirror.cells.block)
    }

    #[inline]
    pub fn has_mirrors(&self, tile: Tile) -> bool {
        self.mirrored.get(tile.0).is_some_and(|&blocks| blocks != 0)
    }

    /// Whether any of the blocks has cells with ghosts.
    #[inline]
    pub fn touches(&self, blocks: &[Blocks]) -> bool {
        !self.mirrored.is_empty()
            && blocks.iter().any(|blocks| self.mirrored[blocks.tile.0] & blocks.mask != 0)
    }

    /// The places of the mirrors of some blocks of a tile, and perhaps of blocks between them.
    fn of(&self, tile: Tile, blocks: u64) -> std::ops::Range<usize> {
        let (blocks, start) = (blocks & self.mirrored[tile.0], self.starts[tile.0]);
        if blocks == 0 {
            return 0..0;
        }
        let mirrors = &self.mirrors[start..self.starts[tile.0 + 1]];
        let before = |place: u32| {
            start + mirrors.partition_point(|mirror| mirror.cells.block.place() < place as usize)
        };
        before(blocks.trailing_zeros())..before(u64::BITS - blocks.leading_zeros())
    }
}

/// The parts of a box of cells that show in a window, each with the shift that takes it there.
pub(super) fn images<'a>(
    grid: &Grid,
    cells: &'a Region,
    window: &'a Region,
) -> impl Iterator<Item = (Region, Position)> + use<'a> {
    let mut shifts = vec![Position::new()];
    for (axis, &length) in grid.shape.0.iter().enumerate() {
        let turns: &[i64] =
            if grid.border == Border::Wrapped { &[0, -length, length] } else { &[0] };
        let shows = |turn: &&i64| {
            cells.low[axis] + **turn <= window.high[axis]
                && cells.high[axis] + **turn >= window.low[axis]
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
        let back: Position = shift.iter().map(|step| -step).collect();
        Some((cells.intersection(&stretched(window, &back, &back))?, shift))
    })
}

impl Space {
    /// Makes the ghosts of the cells that emitted emit too, or puts that in a batch for their node.
    pub(super) fn mirror(&mut self, is_first: bool) {
        let ports: SmallVec<[PortId; 8]> = if is_first {
            (0..self.schema.ports.len() as u32).map(PortId).collect()
        } else {
            self.schema.written.as_slice().into()
        };
        let planes: SmallVec<[_; 8]> = ports
            .iter()
            .flat_map(|port| self.schema.ports[port.index()].planes.iter().copied())
            .collect();
        // Ghosts join the emitters, which must not be taken for cells.
        let emitters: SmallVec<[Blocks; 8]> = self.wake.emitters.as_slice().into();
        let mut cells = Cells::new(&mut self.state.shown, &mut self.state.private);
        for blocks in emitters {
            for mirror in &self.halo.mirrors[self.halo.of(blocks.tile, blocks.mask)] {
                let emitted = Lanes {
                    mask: mirror.cells.mask & self.wake.emitted(mirror.cells.block),
                    ..mirror.cells
                };
                match mirror.ghosts {
                    _ if emitted.mask == 0 => {}
                    Ghosts::Here(distance) => emitted.sites().for_each(|cell| {
                        let ghost = cell.offset(distance);
                        planes.iter().for_each(|&plane| {
                            cells.set(
                                Side::Shown,
                                plane,
                                ghost,
                                cells.plane(Side::Shown, plane).get(cell),
                            )
                        });
                        self.wake.add(ghost.lanes());
                    }),
                    Ghosts::There { receiver, shift } => {
                        let repeats =
                            self.halo.repeats.iter().find(|lanes| lanes.block == emitted.block);
                        let emitted = Lanes {
                            mask: emitted.mask & !repeats.map_or(0, |lanes| lanes.mask),
                            ..emitted
                        };
                        if emitted.mask == 0 {
                            continue;
                        }
                        let batch = super::exchange::Batch {
                            bytes: &mut self.halo.batches[receiver],
                            grid: &self.grid,
                            schema: &self.schema,
                        };
                        batch.add(&ports, emitted, &self.halo.shifts[shift], &cells);
                    }
                }
            }
        }
    }
}
