//! Which cells have an emitting cell among their neighbours.
//!
//! A few emitters *push* a bit to each cell that they wake. Where many emit, each tile *pulls*: it
//! ORs the bitmap of emitters, shifted once for each neighbour, and does so in its own job.

use kernels::Isa;
use kernels::block::{BLOCK, bits, dilate};

use super::SpaceError;

use super::grid::Grid;
use super::place::{Block, Lanes, Site, Tile};
use super::state::Pages;

/// Pushing costs about as much for this many emitters as pulling does for a tile of them.
const PUSHES_PER_TILE: usize = 24;

/// Some blocks of a tile.
#[derive(Clone, Copy, Debug)]
pub(super) struct Blocks {
    pub tile: Tile,
    pub mask: u64,
}

/// The sites of `pattern`, from `start` sites after a site.
pub(super) struct Stretch {
    pub start: isize,
    pub pattern: u64,
}

/// Joins distances that are in order, with at most `width` bits to a pattern.
pub(super) fn stretches(distances: impl Iterator<Item = isize>, width: usize) -> Vec<Stretch> {
    let mut stretches: Vec<Stretch> = Vec::new();
    for distance in distances {
        match stretches.last_mut() {
            Some(last) if distance - last.start < width as isize => {
                last.pattern |= 1 << (distance - last.start)
            }
            _ => stretches.push(Stretch { start: distance, pattern: 1 }),
        }
    }
    stretches
}

impl Stretch {
    /// Visits the one or two words of a bitmap that it has bits in, from the bit of a site.
    #[inline(always)]
    fn lay(&self, site: usize, mut visit: impl FnMut(usize, u64)) {
        let start = site.wrapping_add_signed(self.start);
        visit(start / BLOCK, self.pattern << (start % BLOCK));
        let spilt = self.pattern >> 1 >> (!start % BLOCK);
        if spilt != 0 {
            visit(start.wrapping_add(BLOCK) / BLOCK, spilt);
        }
    }
}

pub(super) struct Wake {
    /// What an emitter wakes.
    stretches: Vec<Stretch>,
    /// The neighbours' distances, plus the margin.
    distances: Vec<usize>,
    /// How many tiles away an emitter can wake a cell.
    tile_steps: Vec<isize>,
    /// The words before and after the blocks of both bitmaps, so that no shift leaves them.
    margin: usize,
    /// A bit for each site that emitted in this round.
    emitted: Pages<u64>,
    /// The blocks with such bits.
    pub emitters: Vec<Blocks>,
    /// How many cells emitted.
    pub emissions: usize,
    /// Tiles, in order, whose bits were pulled and are still set.
    stale: Vec<Tile>,
    /// Clear except during a push.
    woken: Pages<u64>,
    tiles: usize,
}

/// The cells to evaluate.
#[derive(Default)]
pub(super) struct Woken {
    /// Pushed, each block once. Ghosts are among them.
    pub lanes: Vec<Lanes>,

    /// The tiles to pull, in order.
    pub tiles: Vec<Tile>,
    /// About how many blocks of those tiles are woken.
    pub blocks: usize,
}

impl Woken {
    #[inline]
    pub fn clear(&mut self) {
        self.lanes.clear();

        self.tiles.clear();
        self.blocks = 0;
    }
}

impl Wake {
    pub fn new(grid: &Grid) -> Result<Wake, SpaceError> {
        let distances = grid.distances();
        let stretches = stretches(distances.iter().rev().map(|distance| -distance), BLOCK);
        let sites = (BLOCK * BLOCK) as isize;
        let steps = |distance: &isize| {
            [(-distance).div_euclid(sites), (sites - 1 - distance).div_euclid(sites)]
        };
        let mut tile_steps: Vec<isize> = distances.iter().flat_map(steps).collect();
        tile_steps.sort_unstable();
        tile_steps.dedup();
        let margin = (distances.iter().map(|distance| distance.unsigned_abs()).max().unwrap_or(0)
            / BLOCK
            + 2)
        .next_multiple_of(8);
        Ok(Wake {
            stretches,
            distances: distances
                .iter()
                .map(|&distance| (margin * BLOCK).wrapping_add_signed(distance))
                .collect(),
            tile_steps,
            margin,
            emitted: Pages::new(grid.blocks() + 2 * margin)?,
            emitters: Vec::new(),
            emissions: 0,
            stale: Vec::new(),
            woken: Pages::new(grid.blocks() + 2 * margin)?,
            tiles: grid.tiles,
        })
    }

    /// Starts a round. Returns whether the tiles that are about to emit must clear their own bits,
    /// which keeps those bits in the cache of the core that sets them.
    #[inline]
    pub fn begin(&mut self, emitting: &[Tile]) -> bool {
        let had_stale = !self.stale.is_empty();
        if had_stale {
            for tile in self.stale.drain(..).filter(|tile| emitting.binary_search(tile).is_err()) {
                self.emitted[self.margin + tile.block(0).0..][..BLOCK].fill(0);
            }
        }
        had_stale
    }

    /// Starts a round for ghosts, unless the node's own cells have.
    pub fn clear_stale(&mut self) {
        self.begin(&[]);
    }

    /// Forgets every emission.
    pub fn clear(&mut self) {
        self.stale.extend(self.emitters.drain(..).map(|blocks| blocks.tile));
        self.clear_stale();
    }

    #[inline]
    pub fn emitted_lanes(&self) -> impl Iterator<Item = Lanes> {
        let blocks = self
            .emitters
            .iter()
            .flat_map(|blocks| bits(blocks.mask).map(|place| blocks.tile.block(place)));
        blocks.map(|block| Lanes { block, mask: self.emitted(block) })
    }

    /// A word for each block.
    #[inline]
    pub fn emitted_mut(&mut self) -> &mut [u64] {
        &mut self.emitted[self.margin..]
    }

    #[inline]
    pub fn emitted(&self, block: Block) -> u64 {
        self.emitted[self.margin + block.0]
    }

    /// Notes ghosts that emit.
    #[inline]
    pub fn add(&mut self, Lanes { block, mask }: Lanes) {
        self.emitted[self.margin + block.0] |= mask;
        match self.emitters.last_mut() {
            Some(last) if last.tile == block.tile() => last.mask |= 1 << block.place(),
            _ => self.emitters.push(Blocks { tile: block.tile(), mask: 1 << block.place() }),
        }
    }

    /// Whether the round's emitters are few.
    #[inline]
    pub fn pushes(&self) -> bool {
        self.emissions <= PUSHES_PER_TILE * self.emitters.len().min(16)
    }

    /// Ends the round's emissions.
    #[inline]
    pub fn spread(&mut self, isa: Isa, woken: &mut Woken) {
        woken.clear();
        if self.pushes() {
            isa.enable(
                #[inline(always)]
                || self.push(&mut woken.lanes),
            );
        } else {
            woken.blocks =
                self.emitters.iter().map(|blocks| blocks.mask.count_ones() as usize).sum();
            self.stale.extend(self.emitters.iter().map(|blocks| blocks.tile));
            self.stale.sort();
            self.stale.dedup();
            for &step in &self.tile_steps {
                woken.tiles.extend(
                    self.stale
                        .iter()
                        .map(|tile| Tile(tile.0.wrapping_add_signed(step)))
                        .filter(|tile| tile.0 < self.tiles),
                );
            }
            woken.tiles.sort();
            woken.tiles.dedup();
        }
        self.emitters.clear();
        self.emissions = 0;
    }

    #[inline(always)]
    fn push(&mut self, lanes: &mut Vec<Lanes>) {
        let (emitted, woken, margin) = (&mut *self.emitted, &mut *self.woken, self.margin);
        let mut wake = |word: usize, mask: u64| {
            if woken[word] == 0 {
                lanes.push(Lanes { block: Block(word), mask: 0 });
            }
            woken[word] |= mask;
        };
        for blocks in &self.emitters {
            for place in bits(blocks.mask) {
                let word = margin + blocks.tile.block(place).0;
                for lane in bits(std::mem::take(&mut emitted[word])) {
                    self.stretches
                        .iter()
                        .for_each(|stretch| stretch.lay(word * BLOCK + lane, &mut wake));
                }
            }
        }
        for Lanes { block, mask } in lanes {
            *mask = std::mem::take(&mut woken[block.0]);
            // The margins have no cells, and neither has an empty mask of the first block.
            if block.0.wrapping_sub(margin) < self.tiles * BLOCK {
                block.0 -= margin;
            } else {
                (*block, *mask) = (Block(0), 0);
            }
        }
    }

    /// Visits what one emitter wakes, which may lie outside the planes.
    #[inline(always)]
    pub fn around(&self, Site(emitter): Site, mut visit: impl FnMut(Lanes)) {
        for stretch in &self.stretches {
            stretch.lay(
                emitter,
                #[inline(always)]
                |word, mask| visit(Lanes { block: Block(word), mask }),
            );
        }
    }

    /// The woken sites of each block of a tile.
    #[inline]
    pub fn pull(&self, isa: Isa, tile: Tile) -> [u64; BLOCK] {
        let mut woken = [0; BLOCK];
        dilate(isa, &mut woken, &self.emitted[tile.block(0).0..], &self.distances);
        woken
    }
}
