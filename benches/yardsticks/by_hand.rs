//! Each of the three models as a loop written for it alone, on one thread.
//!
//! Inner loops are compiled for the widest vectors that the processor has. Each function returns
//! the final grid.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pulp::{Simd, WithSimd};

/// A square grid inside a border one cell wide.
struct Padded<T> {
    side: usize,
    cells: Vec<T>,
}

impl<T: Copy> Padded<T> {
    fn new(side: usize, border: T, value: impl Fn(usize, usize) -> T) -> Self {
        let inside = |at: usize| (1..=side).contains(&at);
        let cell = |(row, column)| {
            if inside(row) && inside(column) { value(row - 1, column - 1) } else { border }
        };
        Padded {
            side,
            cells: (0..side + 2)
                .flat_map(|row| (0..side + 2).map(move |column| (row, column)))
                .map(cell)
                .collect(),
        }
    }

    /// The cells of a row from 1 on, seen at an offset.
    #[inline(always)]
    fn row(&self, row: usize, (down, right): (isize, isize)) -> &[T] {
        &self.cells
            [row.wrapping_add_signed(down) * (self.side + 2) + 1usize.wrapping_add_signed(right)..]
            [..self.side]
    }

    #[inline(always)]
    fn row_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.cells[row * (self.side + 2) + 1..][..self.side]
    }

    fn inside(&self) -> impl Iterator<Item = T> {
        (1..=self.side).flat_map(|row| self.row(row, (0, 0)).iter().copied())
    }
}

/// From the cell lit at `start` until all has burnt.
pub fn fire(side: usize, start: (usize, usize)) -> Vec<f64> {
    #[derive(Clone, Copy)]
    struct Cell {
        lit_at: f64,
        expected: f64,
        due: u32,
    }
    let (diagonal, straight, pitch) = (21.552615, 15.24, side as isize + 2);
    let ways = [
        (pitch - 1, diagonal / 17.967136),
        (pitch, straight / 5.106976),
        (-1, straight / 5.106976),
        (-pitch - 1, diagonal / 1.872060),
        (pitch + 1, diagonal / 1.872060),
        (-pitch, straight / 1.146091),
        (1, straight / 1.146091),
        (1 - pitch, diagonal / 0.987474),
    ];
    let cell = |lit_at| Cell { lit_at, expected: 0.0, due: 0 };
    let mut grid = Padded::new(side, cell(f64::NAN), |_, _| cell(0.0));
    let (cells, first) = (&mut grid.cells, (start.0 + 1) * (side + 2) + start.1 + 1);
    cells[first].expected = 1.0;
    let key = |due: u32, cell: usize| Reverse(u64::from(due) << 32 | cell as u64);
    let (mut events, mut lit) = (BinaryHeap::from([key(0, first)]), Vec::new());
    while let Some(Reverse(event)) = events.pop() {
        let (now, at) = ((event >> 32) as u32, event as u32 as usize);
        if cells[at].due == now && cells[at].lit_at == 0.0 {
            cells[at].lit_at = cells[at].expected;
            lit.push(at);
        }
        if events.peek().is_some_and(|next| (next.0 >> 32) as u32 == now) {
            continue;
        }
        for source in lit.drain(..) {
            for at in ways.map(|(offset, _)| source.wrapping_add_signed(-offset)) {
                if cells[at].lit_at == 0.0
                    && let Some((from, minutes)) = ways
                        .iter()
                        .map(|way| (cells[at.wrapping_add_signed(way.0)].lit_at, way.1))
                        .find(|way| way.0 > 0.0)
                    && (from + minutes - cells[at].expected).abs() >= 1e-8
                {
                    (cells[at].expected, cells[at].due) =
                        (from + minutes, now + (minutes * 60000.0) as u32);
                    events.push(key(cells[at].due, at));
                }
            }
        }
    }
    grid.inside().map(|cell| cell.lit_at).collect()
}

/// The depth of the water after so many seconds.
pub fn watershed(side: usize, seconds: usize) -> Vec<f64> {
    let height = |row: usize, column: usize| {
        0.1 * (3 * (row % 64).abs_diff(32) + 2 * (column % 48).abs_diff(24)) as f64
    };
    let ground = Padded::new(side, f64::NAN, height);
    let rain: Vec<f64> = (0..side)
        .map(|column| {
            if column <= 105 {
                0.07
            } else if column >= 214 {
                0.09
            } else {
                0.12
            }
        })
        .collect();
    let [mut water, mut next] = [(); 2].map(|()| Padded::new(side, f64::NAN, |_, _| 0.0));
    for _ in 0..seconds {
        for row in 1..=side {
            const AROUND: [(isize, isize); 5] = [(-1, 0), (1, 0), (0, -1), (0, 1), (0, 0)];
            let (depths, heights, out) = (
                AROUND.map(|at| water.row(row, at)),
                AROUND.map(|at| ground.row(row, at)),
                next.row_mut(row),
            );
            pulp::Arch::new().dispatch(Flow { out, rain: &rain, depths, heights });
        }
        std::mem::swap(&mut water, &mut next);
    }
    water.inside().collect()
}

/// A row's new depths, from those of its four neighbours and itself. It must fill whole vectors.
struct Flow<'a> {
    out: &'a mut [f64],
    rain: &'a [f64],
    depths: [&'a [f64]; 5],
    heights: [&'a [f64]; 5],
}

impl WithSimd for Flow<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (zero, thousand) = (simd.splat_f64s(0.0), simd.splat_f64s(1000.0));
        for (x, out) in S::as_mut_simd_f64s(self.out).0.iter_mut().enumerate() {
            let (mut depths, mut levels) = ([zero; 5], [zero; 5]);
            for at in 0..5 {
                depths[at] = S::as_simd_f64s(self.depths[at]).0[x];
                levels[at] = simd.add_f64s(depths[at], S::as_simd_f64s(self.heights[at]).0[x]);
            }
            let (own, here) = (depths[4], levels[4]);
            *out = simd.add_f64s(S::as_simd_f64s(self.rain).0[x], own);
            for &other in &levels[..4] {
                let slope = simd.div_f64s(simd.sub_f64s(here, other), thousand);
                let lost = simd.div_f64s(simd.mul_f64s(slope, own), thousand);
                *out = simd
                    .sub_f64s(*out, simd.select_f64s(simd.less_than_f64s(other, here), lost, zero));
            }
            for (&other, depth) in levels[..4].iter().zip(depths) {
                let gained =
                    simd.div_f64s(simd.mul_f64s(simd.sub_f64s(other, here), depth), thousand);
                *out = simd.add_f64s(
                    *out,
                    simd.select_f64s(simd.less_than_f64s(here, other), gained, zero),
                );
            }
        }
    }
}

/// The soup after so many generations on a torus, whose side is a multiple of 64.
pub fn life(side: usize, soup: &[f64], generations: usize) -> Vec<f64> {
    let [mut grid, mut next] =
        [(); 2].map(|()| Padded::new(side, 0, |row, column| soup[row * side + column] as u8));
    let pitch = side + 2;
    for _ in 0..generations {
        grid.cells.chunks_mut(pitch).for_each(|row| (row[0], row[side + 1]) = (row[side], row[1]));
        grid.cells.copy_within(side * pitch..(side + 1) * pitch, 0);
        grid.cells.copy_within(pitch..2 * pitch, (side + 1) * pitch);
        pulp::Arch::new().dispatch(Generation { grid: &grid, next: &mut next });
        std::mem::swap(&mut grid, &mut next);
    }
    grid.inside().map(f64::from).collect()
}

struct Generation<'a> {
    grid: &'a Padded<u8>,
    next: &'a mut Padded<u8>,
}

impl WithSimd for Generation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const AROUND: [(isize, isize); 8] =
            [(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)];
        let [zero, one, three] = [0, 1, 3].map(|number| simd.splat_u8s(number));
        for row in 1..=self.grid.side {
            let at = |offset| S::as_simd_u8s(self.grid.row(row, offset)).0;
            let (own, around) = (at((0, 0)), AROUND.map(at));
            for (x, out) in S::as_mut_simd_u8s(self.next.row_mut(row)).0.iter_mut().enumerate() {
                let mut alive = zero;
                for cells in around {
                    alive = simd.add_u8s(alive, cells[x]);
                }
                // It is 0 just where three neighbours live, or two and the cell.
                let off = simd.xor_u8s(simd.or_u8s(alive, own[x]), three);
                *out = simd.sub_u8s(one, simd.min_u8s(off, one));
            }
        }
    }
}
