//! Which cells run which program.

use rustc_hash::FxHashMap;

use super::SpaceError;
use super::compile::{Book, Recipe};
use super::grid::{Block, Grid, Lanes};
use super::state::Pages;
use crate::model::{CellSpace, Region, RuleSetId};

/// A place in [`Roster::recipes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ProgramId(pub usize);

/// The lanes of a block that run one program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Share {
    pub program: ProgramId,
    pub mask: u64,
}

pub(super) struct Roster {
    pub recipes: Vec<Recipe>,
    programs: FxHashMap<Recipe, ProgramId>,
    /// The distinct ways in which blocks are shared. They are few, so they stay in the cache.
    /// The first has no shares: ghosts and padding run nothing.
    patterns: Vec<Vec<Share>>,
    pattern_of: Pages<u32>,
}

impl Roster {
    pub fn new(space: &CellSpace, book: &Book, grid: &Grid) -> Result<Roster, SpaceError> {
        let (recipes, programs) = (Vec::new(), FxHashMap::default());
        let mut roster = Roster {
            recipes,
            programs,
            patterns: vec![Vec::new()],
            pattern_of: Pages::new(grid.blocks())?,
        };
        let whole = space.local_rules.map(|rules| (grid.bounds.clone(), rules));
        let mut painted = FxHashMap::default();
        for (region, rules) in whole.iter().chain(&space.zones) {
            if let Some(region) = region.intersection(&grid.bounds) {
                roster.paint(book, grid, &region, *rules, &mut painted);
            }
        }
        Ok(roster)
    }

    /// The program of a recipe, which is added if it is new.
    pub fn program(&mut self, recipe: Recipe) -> ProgramId {
        *self.programs.entry(recipe).or_insert_with_key(|recipe| {
            self.recipes.push(recipe.clone());
            ProgramId(self.recipes.len() - 1)
        })
    }

    #[inline]
    pub fn shares(&self, block: Block) -> &[Share] {
        &self.patterns[self.pattern_of[block.0] as usize]
    }

    /// The lanes of a block that are cells.
    pub fn cells(&self, block: Block) -> Lanes {
        Lanes { block, mask: self.shares(block).iter().fold(0, |mask, share| mask | share.mask) }
    }

    /// `painted` remembers what each pattern has become under each new share.
    fn paint(
        &mut self,
        book: &Book,
        grid: &Grid,
        region: &Region,
        rules: RuleSetId,
        painted: &mut FxHashMap<(u32, Share), u32>,
    ) {
        grid.for_each_row(region, |start, length| {
            let layer = book.layer_axes.iter().map(|&axis| start[axis]).collect();
            let program =
                self.program(Recipe { chapter: book.zone_chapter(rules), layer, this_port: None });
            for Lanes { block, mask } in Lanes::covering(grid.site(start), length) {
                let (pattern, share) = (&mut self.pattern_of[block.0], Share { program, mask });
                *pattern = *painted.entry((*pattern, share)).or_insert_with(|| {
                    self.patterns.push(with_share(&self.patterns[*pattern as usize], share));
                    self.patterns.len() as u32 - 1
                });
            }
        });
    }
}

fn with_share(shares: &[Share], mut new: Share) -> Vec<Share> {
    new.mask |=
        shares.iter().find(|share| share.program == new.program).map_or(0, |share| share.mask);
    let others = shares.iter().map(|share| Share { mask: share.mask & !new.mask, ..*share });
    others.filter(|share| share.mask != 0).chain([new]).collect()
}
