//! Ghosts: copies of cells across a wrapped border, or on another node.
//!
//! A ghost emits when its cell does, and so wakes the cells around it like any neighbour.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::{Block, Lanes, Lattice, NodeId, Territory, stretched};
use crate::model::{Border, Position, Region};

/// Where the ghosts of some cells are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine::space) enum Destination {
    /// On this node, at a distance.
    Local(isize),
    /// On another node, with a place in [`Ghosts::shifts`].
    Remote { node: NodeId, shift: u32 },
}

/// Cells of one block whose ghosts lie together.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine::space) struct Mirror {
    pub cells: Lanes,
    pub to: Destination,
}

impl Mirror {
    /// Sorts mirrors by block, and makes one of those with the same block and destination.
    pub fn join(mirrors: &mut Vec<Mirror>) {
        mirrors.sort_by_key(|mirror| (mirror.cells.block, mirror.to));
        mirrors.dedup_by(|later, first| {
            let is_same = (later.cells.block, later.to) == (first.cells.block, first.to);
            first.cells.mask |= if is_same { later.cells.mask } else { 0 };
            is_same
        });
    }
}

#[derive(Default)]
pub(in crate::engine::space) struct Ghosts {
    /// In the order of their blocks.
    mirrors: Vec<Mirror>,
    /// For each block, and one past the last, where its mirrors start. Empty if there are none.
    starts: Vec<u32>,
    /// From a cell's position to its ghost's: nothing, or whole turns around the torus.
    pub shifts: Vec<Position>,
    /// The nodes that have ghosts of this node's cells, in order.
    pub receivers: Vec<NodeId>,
    /// The nodes whose cells have ghosts here, in order.
    pub senders: Vec<NodeId>,
}

impl Ghosts {
    pub fn new(lattice: &Lattice, territory: &Territory) -> Ghosts {
        let (Region { low, high }, space) = (&lattice.reach, lattice.shape.region());
        let negated = |offset: &Position| Position::from_iter(offset.iter().map(|step| -step));
        let padded_space = stretched(&space, low, high);
        let (mut mirrors, mut shifts) = (Vec::new(), BTreeMap::new());
        let (mut receivers, mut senders) = (BTreeSet::new(), BTreeSet::new());
        for mine in territory.mine() {
            for (cells, shift) in images(lattice, mine, &padded_space) {
                let (image, back) = (stretched(&cells, &shift, &shift), negated(&shift));
                let readers = stretched(&image, &negated(high), &negated(low));
                for (region, node) in territory.boxes.overlapping(&readers) {
                    let is_local = *node == territory.me;
                    let read = image.intersection(&stretched(region, low, high));
                    let is_ghost = !is_local || shift.iter().any(|&step| step != 0);
                    let Some(read) = read.filter(|_| is_ghost) else { continue };
                    let remote = (!is_local).then(|| {
                        receivers.insert(*node);
                        let next = shifts.len() as u32;
                        let shift = *shifts.entry(shift.clone()).or_insert(next);
                        Destination::Remote { node: *node, shift }
                    });
                    lattice.for_each_row(&read, |ghost, length| {
                        let cell = ghost.iter().zip(&back).map(|(at, step)| at + step);
                        let site = lattice.site(&Position::from_iter(cell));
                        let distance = || lattice.site(ghost).0 as isize - site.0 as isize;
                        let to = remote.unwrap_or_else(|| Destination::Local(distance()));
                        mirrors.extend(
                            Lanes::covering(site, length).map(|cells| Mirror { cells, to }),
                        );
                    });
                }
            }
            for (cells, _) in images(lattice, &space, &stretched(mine, low, high)) {
                senders.extend(territory.boxes.overlapping(&cells).map(|held| held.1));
            }
        }
        senders.remove(&territory.me);
        Mirror::join(&mut mirrors);
        let mut starts = vec![0; if mirrors.is_empty() { 0 } else { lattice.blocks + 1 }];
        mirrors.iter().for_each(|mirror| starts[mirror.cells.block.0 + 1] += 1);
        (1..starts.len()).for_each(|block| starts[block] += starts[block - 1]);
        let mut shifts = Vec::from_iter(shifts);
        shifts.sort_by_key(|shift| shift.1);
        Ghosts {
            mirrors,
            starts,
            shifts: shifts.into_iter().map(|shift| shift.0).collect(),
            receivers: receivers.into_iter().collect(),
            senders: senders.into_iter().collect(),
        }
    }

    /// The mirrors of consecutive blocks.
    #[inline(always)]
    pub fn within(&self, blocks: Range<Block>) -> &[Mirror] {
        match self.starts.get(blocks.end.0) {
            Some(&end) => &self.mirrors[self.starts[blocks.start.0] as usize..end as usize],
            None => &[],
        }
    }

    /// The mirrors of some cells, cut down to those.
    #[inline(always)]
    pub fn of(&self, lanes: Lanes) -> impl Iterator<Item = Mirror> {
        let mirrors = self.within(lanes.block..Block(lanes.block.0 + 1)).iter();
        let cut =
            move |it: &Mirror| Mirror { cells: lanes.with(lanes.mask & it.cells.mask), ..*it };
        mirrors.map(cut).filter(|mirror| mirror.cells.mask != 0)
    }

    /// The cells that have ghosts on other nodes.
    pub fn exported(&self) -> impl Iterator<Item = Lanes> {
        let is_remote = |mirror: &&Mirror| matches!(mirror.to, Destination::Remote { .. });
        self.mirrors.iter().filter(is_remote).map(|mirror| mirror.cells)
    }
}

/// The parts of a box of cells that show in a window, each with the shift that takes it there.
pub(in crate::engine::space) fn images<'a>(
    lattice: &Lattice,
    cells: &'a Region,
    window: &'a Region,
) -> impl Iterator<Item = (Region, Position)> + use<'a> {
    let mut shifts = vec![Position::new()];
    for (axis, &length) in lattice.shape.0.iter().enumerate() {
        let turns: &[i64] =
            if lattice.border == Border::Wrapped { &[0, -length, length] } else { &[0] };
        let shows = |turn: &&i64| {
            cells.low[axis] + **turn <= window.high[axis]
                && cells.high[axis] + **turn >= window.low[axis]
        };
        let longer = |shift: &Position| {
            let with = |&turn: &i64| shift.iter().copied().chain([turn]).collect();
            turns.iter().filter(shows).map(with).collect::<Vec<_>>()
        };
        shifts = shifts.iter().flat_map(longer).collect();
    }
    shifts.into_iter().filter_map(move |shift| {
        let back: Position = shift.iter().map(|step| -step).collect();
        Some((cells.intersection(&stretched(window, &back, &back))?, shift))
    })
}
