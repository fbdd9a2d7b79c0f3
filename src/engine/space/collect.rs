//! The collect phase: the cells that are due show what waited.

use kernels::block::BLOCK;
use kernels::fsk::Tick;
use spe_sim::{Pool, WorkerPanic};

use super::grid::{Block, Grid, Lanes, Site, Tile};
use super::schema::Schema;
use super::state::{Cells, Watcher};
use super::transition::split;
use super::wake::Blocks;
use super::{CellChange, Space, SpaceError};
use crate::model::{CellIndex, PortId, Value};

/// The host emits this many blocks before it takes a round for a large one.
const HOST_BLOCKS: usize = 32;
/// Fewer tiles are emitted sooner than workers can be woken for them.
const WORTH_SHARING: usize = 12;
/// Emitting is even work, so few jobs balance it.
const JOBS_PER_THREAD: usize = 4;

/// What one job's emissions leave behind. Aligned, so that no two threads' share a cache line.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Harvest {
    emitters: Vec<Blocks>,
    blocks: usize,
    emissions: usize,
    pub changes: Vec<CellChange>,
    /// Linked cells that emitted on a port, or on all ports.
    pub tapped: Vec<(Site, Option<PortId>)>,
}

/// What every job of a round reads.
struct Orders<'a> {
    grid: &'a Grid,
    schema: &'a Schema,
    /// The cells whose emissions links carry, by block.
    taps: &'a [Lanes],
    emits_all_ports: bool,
    lists_changes: bool,
    clears: bool,
    now: Tick,
}

struct Emission<'a> {
    tiles: &'a [Tile],
    cells: Cells<'a>,
    notes: Notes<'a>,
}

struct Notes<'a> {
    orders: &'a Orders<'a>,
    /// The bitmap of emitters, from block `first` on.
    emitted: &'a mut [u64],
    first: Block,
    harvest: &'a mut Harvest,
    /// Those of the present tile.
    blocks: u64,
}

impl Harvest {
    /// One for the host, and one for each job that it may share a phase among.
    pub fn for_pool(pool: &Pool) -> Vec<Harvest> {
        std::iter::repeat_with(Harvest::default)
            .take(1 + JOBS_PER_THREAD * pool.threads())
            .collect()
    }

    fn absorb(&mut self, other: &mut Harvest) {
        self.emitters.append(&mut other.emitters);
        self.emissions += std::mem::take(&mut other.emissions);
        self.changes.append(&mut other.changes);
        self.tapped.append(&mut other.tapped);
        other.blocks = 0;
    }
}

impl<'a> Emission<'a> {
    /// Emits on the host until the round proves large. Returns how many of the helpers' harvests
    /// it used for the rest.
    #[inline]
    fn run(
        mut self,
        helpers: &'a mut [Harvest],
        pool: &mut Pool,
        host_cells: Option<usize>,
    ) -> Result<usize, WorkerPanic> {
        while let [tile, later @ ..] = self.tiles {
            let is_large = match host_cells {
                Some(cells) => self.notes.harvest.emissions >= cells,
                None => {
                    self.notes.harvest.blocks >= HOST_BLOCKS
                        && later.len() >= WORTH_SHARING
                        && pool.threads() > 1
                }
            };
            if is_large {
                return self.share(helpers, pool);
            }
            self.emit(*tile);
            self.tiles = later;
        }
        Ok(0)
    }

    fn share(&mut self, helpers: &'a mut [Harvest], pool: &mut Pool) -> Result<usize, WorkerPanic> {
        let Emission { tiles, cells, notes: Notes { orders, emitted, first, .. } } = self;
        let mut jobs: Vec<_> = (split(tiles, helpers.len(), |&tile| tile).zip(helpers))
            .map(|((tiles, end), harvest)| {
                let first = std::mem::replace(first, end.block(0));
                let emitted = emitted.split_off_mut(..end.block(0).0 - first.0).unwrap_or_default();
                Emission {
                    tiles,
                    cells: cells.split_off(end),
                    notes: Notes { orders, emitted, first, harvest, blocks: 0 },
                }
            })
            .collect();
        pool.for_each(&mut jobs, |job| job.tiles.iter().for_each(|&tile| job.emit(tile)))?;
        Ok(jobs.len())
    }

    #[inline]
    fn emit(&mut self, tile: Tile) {
        let notes = &mut self.notes;
        if notes.orders.clears {
            notes.emitted[tile.block(0).0 - notes.first.0..][..BLOCK].fill(0);
        }
        self.cells.emit(notes.orders.schema, tile, notes.orders.now, notes);
        notes.harvest.emitters.push(Blocks { tile, mask: std::mem::take(&mut notes.blocks) });
    }
}

impl Notes<'_> {
    #[inline]
    fn tap(&mut self, lanes: Lanes, port: Option<PortId>) {
        if let Ok(place) = self.orders.taps.binary_search_by_key(&lanes.block, |taps| taps.block) {
            let tapped = Lanes { mask: lanes.mask & self.orders.taps[place].mask, ..lanes };
            self.harvest.tapped.extend(tapped.sites().map(|site| (site, port)));
        }
    }
}

impl Watcher for Notes<'_> {
    #[inline]
    fn showing(&mut self, port: PortId, lanes: Lanes, values: impl Fn(usize) -> (Value, Value)) {
        if !self.orders.emits_all_ports {
            self.tap(lanes, Some(port));
        }
        if self.orders.lists_changes {
            list_changes(self.orders.grid, port, lanes, values, &mut self.harvest.changes);
        }
    }

    #[inline]
    fn emitted(&mut self, lanes: Lanes) {
        if self.orders.emits_all_ports {
            self.tap(lanes, None);
        }
        self.emitted[lanes.block.0 - self.first.0] = lanes.mask;
        self.blocks |= 1 << lanes.block.place();
        self.harvest.blocks += 1;
        self.harvest.emissions += lanes.mask.count_ones() as usize;
    }
}

#[inline(never)]
fn list_changes(
    grid: &Grid,
    port: PortId,
    lanes: Lanes,
    values: impl Fn(usize) -> (Value, Value),
    changes: &mut Vec<CellChange>,
) {
    let (first, step) = (grid.cell(lanes.block.site(0)), grid.row_step());
    for lane in kernels::block::bits(lanes.mask) {
        let (before, value) = values(lane);
        if before != value {
            changes.push(CellChange { cell: CellIndex(first.0 + lane as u64 * step), port, value });
        }
    }
}

impl Space {
    /// Emits the imminent tiles. The first harvest ends with all the changes and tapped cells.
    #[inline]
    pub(super) fn emit(
        &mut self,
        now: Tick,
        pool: &mut Pool,
        is_first: bool,
        lists_changes: bool,
    ) -> Result<(), SpaceError> {
        self.imminent.clear();
        self.times.find_imminents(|tile| self.imminent.push(Tile(tile)));
        let orders = Orders {
            grid: &self.grid,
            schema: &self.schema,
            taps: &self.links.taps,
            emits_all_ports: is_first || self.is_inertial,
            lists_changes: lists_changes && !is_first,
            clears: self.wake.begin(&self.imminent),
            now,
        };
        let (host, helpers) =
            self.harvests.split_first_mut().expect("there is a harvest for the host");
        let notes = Notes {
            orders: &orders,
            emitted: self.wake.emitted_mut(),
            first: Block(0),
            harvest: host,
            blocks: 0,
        };
        let cells = Cells::new(&mut self.state.shown, &mut self.state.private);
        let used = Emission { tiles: &self.imminent, cells, notes }.run(
            helpers,
            pool,
            self.settings.host_cells,
        )?;

        self.imminent
            .iter()
            .for_each(|&tile| self.times.set(tile.0, self.state.private.tile_due(tile)));
        helpers[..used].iter_mut().for_each(|helper| host.absorb(helper));
        std::mem::swap(&mut self.wake.emitters, &mut host.emitters);
        (self.wake.emissions, host.blocks) = (std::mem::take(&mut host.emissions), 0);
        self.counters.emissions += self.wake.emissions as u64;
        Ok(())
    }

    /// Makes the ghosts of the cells that emitted emit too.
    pub(super) fn mirror(&mut self, is_first: bool) {
        let Schema { ports, written, .. } = &self.schema;
        let changing =
            || (0..).map(PortId).zip(ports).filter(|(port, _)| is_first || written.contains(port));
        let planes: smallvec::SmallVec<[_; 8]> =
            changing().flat_map(|(_, field)| field.planes.iter().copied()).collect();
        let mut cells = Cells::new(&mut self.state.shown, &mut self.state.private);
        // Ghosts join the emitters, and their lanes must not be taken for cells.
        let emitters: smallvec::SmallVec<[Blocks; 8]> = self.wake.emitters.as_slice().into();
        for mirror in emitters.iter().flat_map(|blocks| self.halo.of(blocks.tile, blocks.mask)) {
            let emitted = Lanes {
                mask: mirror.cells.mask & self.wake.emitted(mirror.cells.block),
                ..mirror.cells
            };
            for cell in emitted.sites() {
                let ghost = cell.offset(mirror.distance);
                planes.iter().for_each(|&plane| cells.mirror(plane, cell, ghost));
                self.wake.add(ghost.lanes());
            }
        }
    }
}
