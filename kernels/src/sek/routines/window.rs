//! Counts and sums over many neighbours.
//!
//! Where inputs are shifted views of one array, those at consecutive addresses form a *row*. Rows of
//! one length are added once for each column, and each lane then adds the columns that it spans. For a
//! box of `n` by `n`, that is `2n` additions and not `n²`.

use bytemuck::Pod;

use super::super::chunk::Chunk;
use crate::block::BLOCK;
use crate::graph::{Run, Width};
use crate::program::form::{Call, Column, Place, Routine, Stage};
use crate::program::{LONGEST_CHUNK, Layout};
use crate::simd::{Isa, Kernel, Lanes, read, write};

/// A longer row is cut, so that its columns reach no more than a block past the lanes.
const LONGEST_ROW: usize = BLOCK + 1;

/// The inputs of a total, as rows.
#[derive(Default)]
pub(in crate::sek) struct Window {
    /// The addresses of inputs that gain nothing as rows.
    singles: Vec<usize>,
    /// Each length, with the addresses at which its rows start.
    rows: Vec<(usize, Vec<usize>)>,
}

impl Window {
    pub fn new(stage: &Stage, layout: &Layout) -> Window {
        let Stage::Call(Call { routine: Routine::Total(..), args, .. }) = stage else {
            return Window::default();
        };
        let address = |place| match place {
            Place::Column(Column::Input(input)) => layout.placement.inputs[input as usize],
            _ => panic!("a total is of inputs"),
        };
        let mut addresses: Vec<usize> = args.iter().map(|arg| address(arg.place)).collect();
        addresses.sort_unstable();
        let mut rows: Vec<&[usize]> = addresses
            .chunk_by(|a, b| a + 1 == *b)
            .flat_map(|row| row.chunks(LONGEST_ROW))
            .collect();
        rows.sort_by_key(|row| row.len());
        let mut window = Window::default();
        for alike in rows.chunk_by(|a, b| a.len() == b.len()) {
            let (count, length) = (alike.len(), alike[0].len());
            if count * length > count + length + 4 {
                window.rows.push((length, alike.iter().map(|row| row[0]).collect()));
            } else {
                window.singles.extend(alike.concat());
            }
        }
        window
    }

    /// The additions for each lane.
    #[cfg(test)]
    pub fn additions(&self) -> usize {
        self.singles.len()
            + self.rows.iter().map(|(length, starts)| length + starts.len()).sum::<usize>()
    }

    #[inline(never)]
    pub(super) fn total(
        &self,
        isa: Isa,
        width: Width,
        run: Option<Run>,
        call: &Call,
        chunk: Chunk,
    ) {
        match (width, run) {
            (Width::Byte, None) => isa.run(Total::<i8, _>::new(self, call, chunk, Itself)),
            (Width::Word, None) => isa.run(Total::<i16, _>::new(self, call, chunk, Itself)),
            (Width::Byte, Some(Run { first, last })) if first == last => {
                isa.run(Total::<i8, _>::new(self, call, chunk, first));
            }
            (Width::Byte, Some(run)) => isa.run(Total::<i8, _>::new(self, call, chunk, run)),
            (Width::Word, Some(run)) => isa.run(Total::<i16, _>::new(self, call, chunk, run)),
        }
    }
}

/// What an input's byte adds.
trait Term: Copy {
    fn of(self, byte: i8) -> i8;
}

#[derive(Clone, Copy)]
struct Itself;

impl Term for Itself {
    #[inline(always)]
    fn of(self, byte: i8) -> i8 {
        byte
    }
}

impl Term for i8 {
    #[inline(always)]
    fn of(self, byte: i8) -> i8 {
        (byte == self).into()
    }
}

impl Term for Run {
    #[inline(always)]
    fn of(self, byte: i8) -> i8 {
        (byte.wrapping_sub(self.first) as u8 <= self.last.wrapping_sub(self.first) as u8).into()
    }
}

trait Integer: Pod + From<i8> {
    fn plus(self, other: Self) -> Self;
}

impl Integer for i8 {
    #[inline(always)]
    fn plus(self, other: i8) -> i8 {
        self.wrapping_add(other)
    }
}

impl Integer for i16 {
    #[inline(always)]
    fn plus(self, other: i16) -> i16 {
        self.wrapping_add(other)
    }
}

struct Total<'a, I, T> {
    window: &'a Window,
    call: &'a Call,
    chunk: Chunk<'a>,
    term: T,
    zero: I,
}

impl<'a, I: Integer, T: Term> Total<'a, I, T> {
    fn new(window: &'a Window, call: &'a Call, chunk: Chunk<'a>, term: T) -> Self {
        Total { window, call, chunk, term, zero: 0.into() }
    }

    /// The sums over the inputs at these addresses, for `N` lanes from one of the chunk's.
    #[inline(always)]
    fn columns<const N: usize>(&self, addresses: &[usize], lane: usize) -> [I; N] {
        let (mut sums, store) =
            ([self.zero; N], &self.chunk.store[self.chunk.first_block * BLOCK + lane..]);
        for &address in addresses {
            let bytes: [i8; N] = read(&store[address..address + N], 0);
            for lane in 0..N {
                sums[lane] = sums[lane].plus(self.term.of(bytes[lane]).into());
            }
        }
        sums
    }

    /// Sets `sums` to the same, for as many lanes as it has: a block or more.
    #[inline(always)]
    fn fill(&self, sums: &mut [I], addresses: &[usize], first_lane: usize) {
        let mut lane = 0;
        while let Some(sums) = sums[lane..].first_chunk_mut::<{ 4 * BLOCK }>() {
            *sums = self.columns(addresses, first_lane + lane);
            lane += 4 * BLOCK;
        }
        while lane < sums.len() {
            // The last block overlaps the one before, so that nothing is read past an input's end.
            let start = lane.min(sums.len() - BLOCK);
            sums[start..start + BLOCK]
                .copy_from_slice(&self.columns::<BLOCK>(addresses, first_lane + start));
            lane += BLOCK;
        }
    }

    /// Adds to `N` lanes of the result the columns that each spans.
    #[inline(always)]
    fn span<const N: usize>(&mut self, to: usize, columns: &[I], length: usize) {
        let mut sums: [I; N] = read(&self.chunk.store[to..], 0);
        for columns in columns[..N + length - 1].windows(N) {
            for lane in 0..N {
                sums[lane] = sums[lane].plus(columns[lane]);
            }
        }
        write(&mut self.chunk.store[to..], 0, sums);
    }

    #[inline(always)]
    fn add_rows(&mut self, blocks: std::ops::Range<usize>, to: usize) {
        let mut columns = [self.zero; (LONGEST_CHUNK + 1) * BLOCK];
        let (first_lane, lanes) = (blocks.start * BLOCK, blocks.len() * BLOCK);
        for &(length, ref starts) in &self.window.rows {
            self.fill(&mut columns[..lanes + length - 1], starts, first_lane);
            let mut lane = 0;
            while lane < lanes {
                let to = to + (first_lane + lane) * size_of::<I>();
                if lane + 4 * BLOCK <= lanes {
                    self.span::<{ 4 * BLOCK }>(to, &columns[lane..], length);
                    lane += 4 * BLOCK;
                } else {
                    self.span::<BLOCK>(to, &columns[lane..], length);
                    lane += BLOCK;
                }
            }
        }
    }
}

impl<I: Integer, T: Term> Kernel for Total<'_, I, T> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self, _: L) {
        let (need, to) = (self.chunk.find(self.call.need), self.chunk.address(self.call.to));
        let (blocks, mut first) = (self.chunk.live.len(), 0);
        while first < blocks {
            let length =
                (first..blocks).take_while(|&block| self.chunk.word(need, block) != 0).count();
            for block in first..first + length {
                let sums = self.columns::<BLOCK>(&self.window.singles, block * BLOCK);
                write(&mut self.chunk.store[to..], block, sums);
            }
            if length > 0 && !self.window.rows.is_empty() {
                self.add_rows(first..first + length, to);
            }
            first += length + 1;
        }
    }
}
