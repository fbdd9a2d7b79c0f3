//! Which cells run which program.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{ProgramKey, RuleTable};
use crate::engine::space::topology::{Block, Lanes, Lattice};
use crate::model::CellSpace;

/// A place in [`ProgramMap::keys`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::engine::space) struct ProgramId(pub u32);

impl ProgramId {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The cells of one block. Ghosts and padding are none.
#[derive(Clone, Copy, Default)]
pub(in crate::engine::space) struct BlockPrograms {
    pub cells: u64,
    /// That of all its cells, unless it is mixed.
    program: ProgramId,
    /// If its cells run several programs, one more than its place in [`ProgramMap::mixed`].
    mixed: u32,
}

pub(in crate::engine::space) struct ProgramMap {
    pub keys: Vec<ProgramKey>,
    ids: HashMap<ProgramKey, ProgramId>,
    blocks: Vec<BlockPrograms>,
    mixed: Vec<SmallVec<[(ProgramId, u64); 2]>>,
}

impl ProgramMap {
    pub(super) fn new(space: &CellSpace, rules: &RuleTable, lattice: &Lattice) -> ProgramMap {
        let (keys, ids, mixed) = Default::default();
        let blocks = vec![BlockPrograms::default(); lattice.blocks];
        let mut map = ProgramMap { keys, ids, blocks, mixed };
        let whole = space.local_rules.map(|set| (space.shape.region(), set));
        for (zone, set) in whole.iter().chain(&space.zones) {
            let held = lattice.boxes.overlapping(zone);
            for region in held.filter_map(|(cells, ())| cells.intersection(zone)) {
                lattice.for_each_row(&region, |start, length| {
                    let layer = rules.layer_axes.iter().map(|&axis| start[axis]).collect();
                    let key = ProgramKey { section: rules.of_zone(*set), layer, has_input: false };
                    let program = map.program(key);
                    Lanes::covering(lattice.site(start), length)
                        .for_each(|lanes| map.assign(lanes, program));
                });
            }
        }
        map
    }

    /// The program of a key, which is added if it is new.
    pub(super) fn program(&mut self, key: ProgramKey) -> ProgramId {
        *self.ids.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            ProgramId(self.keys.len() as u32 - 1)
        })
    }

    fn assign(&mut self, Lanes { block, mask }: Lanes, program: ProgramId) {
        let block = &mut self.blocks[block.0];
        if block.cells & !mask == 0 {
            (block.program, block.mixed) = (program, 0);
        } else if block.mixed != 0 || block.program != program {
            if block.mixed == 0 {
                self.mixed.push(smallvec::smallvec![(block.program, block.cells)]);
                block.mixed = self.mixed.len() as u32;
            }
            let parts = &mut self.mixed[block.mixed as usize - 1];
            let same = parts.iter().find(|part| part.0 == program).map_or(0, |part| part.1);
            parts.iter_mut().for_each(|part| part.1 &= !(mask | same));
            parts.retain(|part| part.1 != 0);
            parts.push((program, mask | same));
        }
        block.cells |= mask;
    }

    #[inline(always)]
    pub fn of(&self, block: Block) -> &BlockPrograms {
        &self.blocks[block.0]
    }

    /// Visits the program of each part of some of a block's cells. No part is empty.
    #[inline(always)]
    pub fn split(&self, block: &BlockPrograms, mask: u64, mut visit: impl FnMut(ProgramId, u64)) {
        if block.mixed != 0 {
            let parts = self.mixed[block.mixed as usize - 1].iter();
            parts.filter(|part| part.1 & mask != 0).for_each(|part| visit(part.0, part.1 & mask));
        } else if mask != 0 {
            visit(block.program, mask);
        }
    }
}
