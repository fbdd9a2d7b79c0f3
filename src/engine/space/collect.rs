//! The collect phase: the cells that are due emit, on the host or in jobs.

use kernels::Isa;
use kernels::block::{BLOCK, bits, count_lanes};
use kernels::fsk::Tick;
use spe_sim::{Pool, WorkerPanic};

use super::footprint::Footprint;
use super::grid::Grid;
use super::place::{Lanes, Site, Tile};
use super::schema::Schema;
use super::state::{Cells, Due, Journal};
use super::transition::split;
use super::wake::Blocks;
use super::{CellChange, ChangeSink, Space, SpaceError};
use crate::model::{CellIndex, PortId, Value};

/// The host emits this many cells before it takes a round for a large one.
const HOST_CELLS: usize = 128;
/// Fewer tiles are emitted sooner than workers can be woken for them.
const WORTH_SHARING: usize = 12;
/// Changes are handed over for so many tiles at a time, which bounds their memory.
const LISTED_TILES: usize = 32;
/// The tiles that are emitted together.
const TOGETHER: usize = 8;
/// Emitting is even work, so few jobs balance it.
const JOBS_PER_THREAD: usize = 4;

/// What one job's emissions leave behind. Aligned, so that no two threads' share a cache line.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Harvest {
    emitters: Vec<Blocks>,
    emissions: usize,
    pub changes: Vec<CellChange>,
    /// Linked cells that emitted on a port, or on all ports.
    pub tapped: Vec<(Site, Option<PortId>)>,
}

/// One for each job that the phase may be shared among.
pub(super) fn helpers(pool: &Pool) -> Vec<(Harvest, Journal)> {
    std::iter::repeat_with(Default::default).take(JOBS_PER_THREAD * pool.threads()).collect()
}

impl Harvest {
    fn absorb(&mut self, other: &mut Harvest) {
        self.emitters.append(&mut other.emitters);
        self.emissions += std::mem::take(&mut other.emissions);
        self.changes.append(&mut other.changes);
        self.tapped.append(&mut other.tapped);
    }

    pub fn hand_over_changes(&mut self, sink: ChangeSink) {
        if !self.changes.is_empty() {
            // They come in long ordered runs, which this sort merges.
            self.changes.sort_by_key(|change| (change.cell, change.port));
            sink(&self.changes);
            self.changes.clear();
        }
    }

    fn tap(&mut self, taps: &[Lanes], lanes: Lanes, port: Option<PortId>) {
        if let Ok(place) = taps.binary_search_by_key(&lanes.block, |taps| taps.block) {
            self.tapped.extend(
                Lanes { mask: lanes.mask & taps[place].mask, ..lanes }
                    .sites()
                    .map(|site| (site, port)),
            );
        }
    }
}

/// What every job of a round reads.
struct Orders<'a> {
    isa: Isa,
    grid: &'a Grid,
    schema: &'a Schema,
    footprint: &'a Footprint,
    /// The cells whose emissions links carry, by block.
    taps: &'a [Lanes],
    emits_all_ports: bool,
    lists_changes: bool,
    clears: bool,
    now: Tick,
}

struct Emission<'a> {
    orders: &'a Orders<'a>,
    tiles: &'a [Tile],
    cells: Cells<'a>,
    /// The bitmap of emitters, from the first of those cells on.
    emitted: &'a mut [u64],
    harvest: &'a mut Harvest,
}

impl<'a> Emission<'a> {
    /// Emits on the host until the round proves large. Returns how many helpers did the rest.
    #[inline(always)]
    fn run(
        &mut self,
        helpers: &'a mut [(Harvest, Journal)],
        pool: &mut Pool,
        host_cells: Option<usize>,
    ) -> Result<usize, WorkerPanic> {
        while !self.tiles.is_empty() {
            let is_large = match host_cells {
                Some(cells) => self.harvest.emissions >= cells,
                None => {
                    // After a large round, which leaves bits to clear, the next is likely to be large.
                    (self.orders.clears || self.harvest.emissions >= HOST_CELLS)
                        && self.tiles.len() > WORTH_SHARING
                        && pool.threads() > 1
                }
            };
            if is_large {
                return self.share(helpers, pool);
            }
            self.emit_some();
        }
        Ok(0)
    }

    fn share(
        &mut self,
        helpers: &'a mut [(Harvest, Journal)],
        pool: &mut Pool,
    ) -> Result<usize, WorkerPanic> {
        let mut jobs: Vec<_> = (split(self.tiles, helpers.len(), |&tile| tile).zip(helpers))
            .map(|((tiles, end), (harvest, journal))| {
                let blocks = end.block(0).0 - self.cells.first_site().block().0;
                let emitted = self.emitted.split_off_mut(..blocks).unwrap_or_default();
                Emission {
                    orders: self.orders,
                    tiles,
                    cells: self.cells.split_off(end, Some(journal)),
                    emitted,
                    harvest,
                }
            })
            .collect();
        pool.for_each(&mut jobs, |job| {
            while !job.tiles.is_empty() {
                job.emit_some()
            }
        })?;
        Ok(jobs.len())
    }

    /// Emits the next few tiles, a step at a time, so that they wait for the memory together.
    #[inline(always)]
    fn emit_some(&mut self) {
        self.orders.isa.enable(
            #[inline(always)]
            || {
                let (tiles, mut dues) = (
                    self.tiles.split_off(..self.tiles.len().min(TOGETHER)).unwrap_or_default(),
                    [Due::default(); TOGETHER],
                );
                for &tile in &tiles[1..] {
                    self.cells.prefetch(tile);
                }
                for (&tile, due) in tiles.iter().zip(&mut dues) {
                    *due = self.take_due(tile);
                }
                for (&tile, due) in tiles.iter().zip(dues) {
                    self.emit(tile, due);
                }
            },
        );
    }

    #[inline(always)]
    fn take_due(&mut self, tile: Tile) -> Due {
        let (orders, emitted) = (self.orders, of_tile(self.emitted, &self.cells, tile));
        if orders.clears {
            *emitted = [0; BLOCK];
        }
        let due = self.cells.take_due(tile, orders.now, emitted);
        if due.blocks.is_power_of_two() {
            let place = due.blocks.trailing_zeros() as usize % BLOCK;
            orders.footprint.prefetch(
                orders.isa,
                tile.block(place).site(emitted[place].trailing_zeros() as usize),
            );
        }
        due
    }

    #[inline(always)]
    fn emit(&mut self, tile: Tile, due @ Due { blocks, .. }: Due) {
        let (orders, harvest) = (self.orders, &mut *self.harvest);
        let emitted = of_tile(self.emitted, &self.cells, tile);
        let taps_ports = !orders.emits_all_ports && !orders.taps.is_empty();
        let mut showing = |port, lanes, values: &dyn Fn(usize) -> (Value, Value)| {
            if taps_ports {
                harvest.tap(orders.taps, lanes, Some(port));
            }
            if orders.lists_changes {
                list_changes(orders.grid, port, lanes, values, &mut harvest.changes);
            }
        };
        let showing = (taps_ports || orders.lists_changes).then_some(&mut showing as _);
        self.cells.emit(orders.schema, (tile, due), orders.now, emitted, showing);
        if orders.emits_all_ports && !orders.taps.is_empty() {
            bits(blocks).for_each(|place| {
                harvest.tap(
                    orders.taps,
                    Lanes { block: tile.block(place), mask: emitted[place] },
                    None,
                )
            });
        }
        harvest.emissions += if blocks.is_power_of_two() {
            emitted[blocks.trailing_zeros() as usize % BLOCK].count_ones() as usize
        } else {
            count_lanes(orders.isa, emitted)
        };
        harvest.emitters.push(Blocks { tile, mask: blocks });
    }
}

/// A tile's part of a bitmap that starts where the cells do.
#[inline(always)]
fn of_tile<'a>(bitmap: &'a mut [u64], cells: &Cells, tile: Tile) -> &'a mut [u64; BLOCK] {
    &mut bitmap.as_chunks_mut().0[tile.0 - cells.first_site().block().tile().0]
}

fn list_changes(
    grid: &Grid,
    port: PortId,
    lanes: Lanes,
    values: &dyn Fn(usize) -> (Value, Value),
    changes: &mut Vec<CellChange>,
) {
    let (first, step) = (grid.cell(lanes.block.site(0)), grid.row_step());
    for lane in bits(lanes.mask) {
        let (before, value) = values(lane);
        if before != value {
            changes.push(CellChange { cell: CellIndex(first.0 + lane as u64 * step), port, value });
        }
    }
}

impl Space {
    /// Emits the imminent tiles. The space's own harvest ends with all the tapped cells.
    #[inline]
    pub(super) fn emit(
        &mut self,
        now: Tick,
        pool: &mut Pool,
        is_first: bool,
        mut changes: Option<ChangeSink>,
    ) -> Result<(), SpaceError> {
        self.times.find_imminents(&mut self.imminent);
        if self.foresight.hides_repeats && !is_first {
            self.find_repeats(now);
        }
        let orders = Orders {
            isa: self.isa,
            grid: &self.grid,
            schema: &self.schema,
            footprint: &self.footprint,
            taps: &self.links.taps,
            emits_all_ports: is_first || self.is_inertial,
            lists_changes: changes.is_some(),
            clears: self.wake.begin(&self.imminent),
            now,
        };
        // Changes that were made ahead of their time may belong anywhere among the others.
        let lists_in_parts =
            orders.lists_changes && self.grid.is_in_cell_order() && self.harvest.changes.is_empty();
        for tiles in self.imminent.chunks(if lists_in_parts { LISTED_TILES } else { usize::MAX }) {
            let cells = Cells::new(&mut self.state.shown, &mut self.state.private);
            let (emitted, harvest) = (self.wake.emitted_mut(), &mut self.harvest);
            let used = Emission { orders: &orders, tiles, cells, emitted, harvest }.run(
                &mut self.helpers,
                pool,
                self.settings.host_cells,
            )?;
            for &tile in tiles {
                self.times.set(tile.0, self.state.private.tile_due(tile));
            }
            for (harvest, journal) in &mut self.helpers[..used] {
                self.harvest.absorb(harvest);
                self.state.private.history.adopt(journal);
            }
            if let Some(sink) = &mut changes {
                self.harvest.hand_over_changes(sink);
            }
        }
        std::mem::swap(&mut self.wake.emitters, &mut self.harvest.emitters);
        self.wake.emissions = std::mem::take(&mut self.harvest.emissions);
        self.counters.emissions += self.wake.emissions as u64;
        Ok(())
    }
}
