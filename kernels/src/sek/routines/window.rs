//! Counts and sums over many neighbours.
//!
//! Where inputs are shifted views of one array, those at consecutive addresses form a *row*. Rows of
//! one length are added once for each column, and each lane then adds the columns that it spans. For a
//! box of `n` by `n`, that is `2n` additions and not `n²`.

use std::ops::Range;

use super::super::chunk::Chunk;
use crate::block::BLOCK;
use crate::graph::{Run, Width};
use crate::program::form::{Call, Column, Place, Routine, Stage, Type};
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
        let (need, to) = (chunk.find(call.need), chunk.address(call.to));
        let (blocks, mut first) = (chunk.live.len(), 0);
        while first < blocks {
            let length = (first..blocks).take_while(|&block| chunk.word(need, block) != 0).count();
            let lanes =
                (chunk.first_block + first) * BLOCK..(chunk.first_block + first + length) * BLOCK;
            let to = to + first * Type::from(width).block_bytes();
            let total = Total { window: self, run, store: chunk.store, lanes, to };
            match width {
                _ if length == 0 => {}
                Width::Byte => isa.run(InBytes(total)),
                Width::Word => isa.run(InWords(total)),
            }
            first += length + 1;
        }
    }
}

/// A total over consecutive blocks.
struct Total<'a> {
    window: &'a Window,
    /// What is counted. With none, the bytes themselves are added.
    run: Option<Run>,
    store: &'a mut [u8],
    /// Of the inputs.
    lanes: Range<usize>,
    to: usize,
}

const MOST_COLUMNS: usize = (LONGEST_CHUNK + 1) * BLOCK;

struct InBytes<'a>(Total<'a>);

impl Kernel for InBytes<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Total { window, run, store, lanes, to } = self.0;
        let size = size_of::<L::Smalls>();
        for lane in (0..lanes.len()).step_by(size) {
            let [sums] =
                sum::<L, 1>(l, run, &store[lanes.start + lane..], window.singles.iter().copied());
            write(&mut store[to + lane..], 0, sums);
        }
        for &(length, ref starts) in &window.rows {
            let (mut columns, count) = ([0; MOST_COLUMNS], lanes.len() + length - 1);
            let (inputs, mut lane) = (&store[lanes.start..], 0);
            while lane + 4 * size <= count {
                write(
                    &mut columns[lane..],
                    0,
                    sum::<L, 4>(l, run, &inputs[lane..], starts.iter().copied()),
                );
                lane += 4 * size;
            }
            // The last vector overlaps the one before, so that nothing is read past an input's end.
            for lane in (lane..count).step_by(size).map(|lane| lane.min(count - size)) {
                write(
                    &mut columns[lane..],
                    0,
                    sum::<L, 1>(l, run, &inputs[lane..], starts.iter().copied()),
                );
            }
            let (to, mut lane) = (&mut store[to..], 0);
            while lane + 4 * size <= lanes.len() {
                add_to(l, &mut to[lane..], sum::<L, 4>(l, None, &columns[lane..], 0..length));
                lane += 4 * size;
            }
            for lane in (lane..lanes.len()).step_by(size) {
                add_to(l, &mut to[lane..], sum::<L, 1>(l, None, &columns[lane..], 0..length));
            }
        }
    }
}

/// The totals of `N` consecutive vectors, over the views of `bytes` that start at the offsets.
#[inline(always)]
fn sum<L: Lanes, const N: usize>(
    l: L,
    run: Option<Run>,
    bytes: &[u8],
    offsets: impl Iterator<Item = usize>,
) -> [L::Smalls; N] {
    let mut sums = [l.small_splat(0); N];
    // A macro, because a closure would not inherit the wider instructions.
    macro_rules! each {
        (|$sum:ident, $term:ident| $value:expr) => {
            for offset in offsets {
                let view = &bytes[offset..offset + N * size_of::<L::Smalls>()];
                for vector in 0..N {
                    let ($sum, $term) = (sums[vector], read(view, vector));
                    sums[vector] = $value;
                }
            }
        };
    }
    match run {
        None => each!(|sum, term| l.small_add(sum, term)),
        Some(Run { first, last }) if first == last => {
            each!(|sum, term| l.small_count_equal(sum, term, l.small_splat(first)));
        }
        Some(Run { first, last }) => {
            let shift = i8::MIN.wrapping_sub(first);
            let (shift, end) = (l.small_splat(shift), l.small_splat(last.wrapping_add(shift) + 1));
            each!(|sum, term| l.small_count_less(sum, l.small_add(term, shift), end));
        }
    }
    sums
}

#[inline(always)]
fn add_to<L: Lanes, const N: usize>(l: L, totals: &mut [u8], terms: [L::Smalls; N]) {
    for (vector, term) in terms.into_iter().enumerate() {
        let total = l.small_add(read(totals, vector), term);
        write(totals, vector, total);
    }
}

struct InWords<'a>(Total<'a>);

impl Kernel for InWords<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        let Total { window, run, store, lanes, to } = self.0;
        let (mut totals, mut columns) = ([0i16; MOST_COLUMNS], [0; MOST_COLUMNS]);
        let (totals, inputs) = (&mut totals[..lanes.len()], &store[lanes.start..]);
        add_words(totals, run, inputs, &window.singles);
        for &(length, ref starts) in &window.rows {
            let columns = &mut columns[..lanes.len() + length - 1];
            columns.fill(0);
            add_words(columns, run, inputs, starts);
            for view in columns.windows(totals.len()) {
                for (total, &column) in totals.iter_mut().zip(view) {
                    *total = total.wrapping_add(column);
                }
            }
        }
        store[to..][..size_of_val(totals)].copy_from_slice(bytemuck::cast_slice(totals));
    }
}

#[inline(always)]
fn add_words(sums: &mut [i16], run: Option<Run>, bytes: &[u8], offsets: &[usize]) {
    for &offset in offsets {
        let view = &bytes[offset..offset + sums.len()];
        for (sum, &byte) in sums.iter_mut().zip(view) {
            let term = match run {
                Some(Run { first, last }) => {
                    (byte.wrapping_sub(first as u8) <= last.wrapping_sub(first) as u8).into()
                }
                None => i16::from(byte as i8),
            };
            *sum = sum.wrapping_add(term);
        }
    }
}
