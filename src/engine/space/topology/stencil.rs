//! Which cells have an emitting cell among their neighbours.
//!
//! A single emitter *pushes* a bit to each cell that it wakes. Where many emit, the cells *pull*:
//! they take a [`Dilation`] of the bitmap of emitters.

use std::collections::BTreeMap;

use kernels::block::BLOCK;

use super::{Block, Lanes, Lattice, Site};

const WORD: isize = BLOCK as isize;

/// The sites of `pattern`, from `start` sites after an emitter.
struct Strip {
    start: isize,
    pattern: u64,
}

pub(in crate::engine::space) struct Stencil {
    /// What an emitter wakes.
    strips: Vec<Strip>,
    /// Among hexagons, `strips` are for the cells of even rows, and these for the others.
    odd_strips: Vec<Strip>,
    /// Among hexagons, each block's cells that lie in odd rows. Empty among squares.
    pub odd_rows: Vec<u64>,
    /// From emitting sites to woken ones.
    pub sites: Dilation,
    /// From blocks with emitters to blocks that may have woken sites.
    pub blocks: Dilation,
    /// How many tiles away an emitter can wake a cell.
    pub tile_steps: Vec<isize>,
    /// Two emitters that lie more sites apart than this wake no cell in common, and neither wakes
    /// the other.
    pub range: usize,
    /// For each row of the sites that an emitter wakes, and of those that they read: the distance of
    /// its middle. Empty for a large neighbourhood.
    pub touched: [Vec<isize>; 2],
    /// The `range` along a row, and the sites from one row to the next.
    row_range: usize,
    pitch: usize,
}

/// The distances in units of `size` sites that can lie between the units of two neighbours.
fn coarsened(distances: &[isize], size: isize) -> Vec<isize> {
    let both = |distance: &isize| [0, size - 1].map(|at| (at + distance).div_euclid(size));
    let mut coarse = Vec::from_iter(distances.iter().flat_map(both));
    coarse.sort_unstable();
    coarse.dedup();
    coarse
}

/// The middle of each run of nearby distances.
fn middles(distances: impl Iterator<Item = isize>) -> Vec<isize> {
    let mut distances = Vec::from_iter(distances);
    distances.sort_unstable();
    distances
        .chunk_by(|a, b| b - a < WORD / 2)
        .map(|row| row[0].midpoint(row[row.len() - 1]))
        .collect()
}

fn strips(distances: &[isize]) -> Vec<Strip> {
    let mut strips: Vec<Strip> = Vec::new();
    for woken in distances.iter().rev().map(|distance| -distance) {
        match strips.last_mut() {
            Some(last) if woken - last.start < WORD => last.pattern |= 1 << (woken - last.start),
            _ => strips.push(Strip { start: woken, pattern: 1 }),
        }
    }
    strips
}

fn odd_rows(lattice: &Lattice) -> Vec<u64> {
    const ODD_LANES: u64 = 0xAAAA_AAAA_AAAA_AAAA;
    let of_block = |block: usize| {
        let is_odd = lattice.coordinate(Block(block).site(0), 0) % 2 != 0;
        (if is_odd { !0 } else { 0 }) ^ (if lattice.row_axis == 0 { ODD_LANES } else { 0 })
    };
    if lattice.offsets_in_odd_rows.is_none() {
        return Vec::new();
    }
    // The blocks before the first row have no coordinates.
    let first = lattice.first_block().0;
    (0..lattice.blocks).map(|block| if block < first { 0 } else { of_block(block) }).collect()
}

/// Visits the sites of some strips.
#[inline(always)]
fn push(strips: &[Strip], Site(emitter): Site, mut visit: impl FnMut(Lanes)) {
    for strip in strips {
        let start = emitter.wrapping_add_signed(strip.start);
        visit(Lanes { block: Block(start / BLOCK), mask: strip.pattern << (start % BLOCK) });
        let spilt = strip.pattern >> 1 >> (!start % BLOCK);
        if spilt != 0 {
            visit(Lanes { block: Block(start.wrapping_add(BLOCK) / BLOCK), mask: spilt });
        }
    }
}

impl Stencil {
    pub fn new(lattice: &Lattice) -> Stencil {
        let distance = |offset: &[i64]| lattice.distance(offset);
        let distances = lattice.distances(&[0, 1], distance);
        let in_row = |row| strips(&lattice.distances(&[row], distance));
        let (reach, row) = (&lattice.reach, lattice.row_axis);
        let farthest = distances.iter().map(|distance| distance.unsigned_abs()).max();
        let near = if distances.len() <= BLOCK { &distances[..] } else { &[] };
        let read = near.iter().flat_map(|a| near.iter().map(move |b| a - b));
        Stencil {
            touched: [middles(near.iter().map(|distance| -distance)), middles(read)],
            strips: in_row(0),
            odd_strips: lattice.offsets_in_odd_rows.as_ref().map_or(Vec::new(), |_| in_row(1)),
            odd_rows: odd_rows(lattice),
            sites: Dilation::of(lattice, distance),
            blocks: Dilation::new(&coarsened(&distances, WORD)),
            tile_steps: coarsened(&distances, WORD * WORD).iter().map(|step| -step).collect(),
            range: 2 * farthest.unwrap_or(0),
            row_range: (reach.high[row] - reach.low[row]) as usize,
            pitch: lattice.outer_strides().next_back().unwrap_or(usize::MAX),
        }
    }

    /// Visits what one emitter wakes, which may lie outside the planes.
    #[inline(always)]
    pub fn push(&self, emitter: Site, mut visit: impl FnMut(Lanes)) {
        if self.odd_rows.is_empty() {
            return push(&self.strips, emitter, visit);
        }
        for (strips, flip) in [(&self.strips, !0), (&self.odd_strips, 0)] {
            push(strips, emitter, |lanes| {
                let rows = self.odd_rows.get(lanes.block.0).map_or(0, |odd| odd ^ flip);
                if lanes.mask & rows != 0 {
                    visit(lanes.with(lanes.mask & rows));
                }
            });
        }
    }

    /// Whether the order of two emissions may matter.
    #[inline(always)]
    pub fn are_near(&self, Site(a): Site, Site(b): Site) -> bool {
        let apart = a.abs_diff(b);
        apart <= self.range && {
            let along = apart % self.pitch;
            along.min(self.pitch - along) <= self.row_range
        }
    }
}

/// Whole words that are ORed, and then the shifts of the result that are.
struct Term {
    words: Vec<isize>,
    shifts: Vec<isize>,
}

/// Sets bit `i` of a bitmap wherever another has bit `i + distance`, for any of some distances.
/// Rows of a neighbourhood that have one shape are shifted together.
pub(in crate::engine::space) struct Dilation {
    terms: Vec<Term>,
    /// Among hexagons, `terms` are for the cells of even rows, and this for the others.
    in_odd_rows: Option<Box<Dilation>>,
    /// The words that are read before and after those of the result.
    pub margin: usize,
}

impl Dilation {
    /// The most words of one call.
    pub const CHUNK: usize = 256;

    pub fn new(distances: &[isize]) -> Dilation {
        let mut rows = BTreeMap::<isize, Vec<isize>>::new();
        for distance in distances {
            let word = (distance + WORD / 2).div_euclid(WORD);
            rows.entry(word).or_default().push(distance - word * WORD);
        }
        let margin = rows.keys().map(|word| word.unsigned_abs()).max().unwrap_or(0) + 1;
        let mut shapes = BTreeMap::<Vec<isize>, Vec<isize>>::new();
        rows.into_iter().for_each(|(word, shifts)| shapes.entry(shifts).or_default().push(word));
        let terms = shapes.into_iter().map(|(shifts, words)| Term { words, shifts }).collect();
        Dilation { terms, in_odd_rows: None, margin }
    }

    /// From emitters to the cells that they wake, where an offset spans `distance` bits.
    pub fn of(lattice: &Lattice, distance: impl Fn(&[i64]) -> isize) -> Dilation {
        let in_row = |row| Dilation::new(&lattice.distances(&[row], &distance));
        let even = in_row(0);
        let Some(odd) = lattice.offsets_in_odd_rows.as_ref().map(|_| in_row(1)) else {
            return even;
        };
        Dilation { margin: even.margin.max(odd.margin), in_odd_rows: Some(odd.into()), ..even }
    }

    /// Among hexagons, puts right the bits that [`Dilation::apply`] has given to odd rows. `odd` has
    /// those rows, from its word `start` on.
    #[inline(always)]
    pub fn apply_in_odd_rows(
        &self,
        to: &mut [u64],
        (from, first): (&[u64], usize),
        (odd, start): (&[u64], usize),
        scratch: &mut Vec<u64>,
    ) {
        let Some(dilation) = &self.in_odd_rows else { return };
        let woken = &mut [0; Dilation::CHUNK][..to.len()];
        dilation.apply(woken, from, first, scratch);
        for ((to, woken), odd) in to.iter_mut().zip(woken).zip(&odd[start..]) {
            *to = *to & !odd | *woken & odd;
        }
    }

    /// `to` stands for the words of `from` that start at `first`.
    #[inline(always)]
    pub fn apply(&self, to: &mut [u64], from: &[u64], first: usize, scratch: &mut Vec<u64>) {
        let length = to.len();
        scratch.resize(Dilation::CHUNK + 2, 0);
        let joined = &mut scratch[..length + 2];
        let row = |word: isize| &from[first.wrapping_add_signed(word - 1)..][..length + 2];
        to.fill(0);
        for Term { words, shifts } in &self.terms {
            let rows = if let [only] = words[..] {
                row(only)
            } else {
                joined.copy_from_slice(row(words[0]));
                for &word in &words[1..] {
                    joined.iter_mut().zip(row(word)).for_each(|(joined, word)| *joined |= word);
                }
                &*joined
            };
            for &shift in shifts {
                let (rows, shift) = (&rows[usize::from(shift >= 0)..], shift.rem_euclid(WORD));
                for ((to, low), high) in to.iter_mut().zip(rows).zip(&rows[1..]) {
                    // In two steps, since a shift by 64 is undefined.
                    *to |= low >> shift | high << 1 << (WORD - 1 - shift);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dilation_agrees_with_a_test_of_each_bit() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let near = Vec::from_iter((0..3).map(|_| random.isize(-70..70)));
            let rows = [-192, 0, 128].into_iter().filter(|_| random.bool());
            let distances = Vec::from_iter(rows.flat_map(|row| near.iter().map(move |d| row + d)));
            let dilation = Dilation::new(&distances);
            let sparse = |_| random.u64(..) & random.u64(..) & random.u64(..) & random.u64(..);
            let from = Vec::from_iter((0..2 * dilation.margin + 5).map(sparse));
            let mut to = [!0; 5];
            dilation.apply(&mut to, &from, dilation.margin, &mut Vec::new());
            let is_set = |words: &[u64], bit: usize| words[bit / BLOCK] >> (bit % BLOCK) & 1 == 1;
            for bit in 0..5 * BLOCK {
                let at = |&distance| (dilation.margin * BLOCK + bit).wrapping_add_signed(distance);
                assert_eq!(is_set(&to, bit), distances.iter().any(|it| is_set(&from, at(it))));
            }
        }
    }
}
