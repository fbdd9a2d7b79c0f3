//! Which cells run which program.

use std::sync::Arc;

use foldhash::HashMap;
use kernels::block::BLOCK;

use super::compile::{Book, Recipe};
use super::grid::Grid;
use super::place::{Lanes, Tile};
use crate::model::CellSpace;

/// A place in [`Roster::recipes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ProgramId(pub usize);

/// The cells of a tile that run one program. Ghosts and padding are in no share.
#[derive(Clone, Debug)]
pub(super) struct Share {
    pub program: ProgramId,
    /// Tiles with equal masks share them, so that they stay in the cache.
    pub masks: Arc<[u64; BLOCK]>,
}

pub(super) struct Roster {
    pub recipes: Vec<Recipe>,
    programs: HashMap<Recipe, ProgramId>,
    /// For each tile.
    shares: Vec<smallvec::SmallVec<[Share; 1]>>,
}

impl Roster {
    pub fn new(space: &CellSpace, book: &Book, grid: &Grid) -> Roster {
        let mut roster = Roster {
            recipes: Vec::new(),
            programs: HashMap::default(),
            shares: vec![Default::default(); grid.tiles],
        };
        let whole = space.local_rules.map(|rules| (space.shape.region(), rules));
        for (zone, rules) in whole.iter().chain(&space.zones) {
            for region in grid.boxes.iter().filter_map(|cells| cells.intersection(zone)) {
                grid.for_each_row(&region, |start, length| {
                    let layer = book.layer_axes.iter().map(|&axis| start[axis]).collect();
                    let program = roster.program(Recipe {
                        chapter: book.zone_chapter(*rules),
                        layer,
                        this_port: None,
                    });
                    Lanes::covering(grid.site(start), length)
                        .for_each(|lanes| roster.assign(lanes, program));
                });
            }
        }
        let mut distinct = std::collections::BTreeMap::new();
        for shares in &mut roster.shares {
            shares.retain(|share| *share.masks != [0; BLOCK]);
            for share in shares {
                share.masks =
                    distinct.entry(share.masks.clone()).or_insert_with_key(Arc::clone).clone();
            }
        }
        roster
    }

    /// The program of a recipe, which is added if it is new.
    pub fn program(&mut self, recipe: Recipe) -> ProgramId {
        *self.programs.entry(recipe).or_insert_with_key(|recipe| {
            self.recipes.push(recipe.clone());
            ProgramId(self.recipes.len() - 1)
        })
    }

    /// A tile outside the planes has none.
    #[inline]
    pub fn shares(&self, tile: Tile) -> &[Share] {
        self.shares.get(tile.0).map_or(&[], |shares| shares)
    }

    fn assign(&mut self, Lanes { block, mask }: Lanes, program: ProgramId) {
        let shares = &mut self.shares[block.tile().0];
        if !shares.iter().any(|share| share.program == program) {
            shares.push(Share { program, masks: Arc::new([0; BLOCK]) });
        }
        for share in shares {
            let lanes = &mut Arc::make_mut(&mut share.masks)[block.place()];
            *lanes = if share.program == program { *lanes | mask } else { *lanes & !mask };
        }
    }
}
