//! A number for each cell of a space, or only for those that one node holds.

use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::{CellIndex, Region, Shape};

/// Every node keeps all the numbers of a space of so few cells.
const FEW_CELLS: u64 = 1 << 20;

/// Consecutive cells, and how many are selected before them.
#[derive(Clone, Debug)]
struct Span {
    cells: Range<u64>,
    before: u64,
}

/// The cells whose numbers are kept, in order.
#[derive(Clone, Debug)]
pub struct Selection(Arc<[Span]>);

impl Selection {
    /// Every cell.
    pub fn all() -> Selection {
        Selection([Span { cells: 0..u64::MAX, before: 0 }].into())
    }

    /// No cell.
    pub fn none() -> Selection {
        Selection([].into())
    }

    /// The cells of boxes that do not overlap.
    pub fn of<'a>(shape: &Shape, boxes: impl IntoIterator<Item = &'a Region>) -> Selection {
        let mut rows = Vec::<Range<u64>>::new();
        for row in boxes.into_iter().flat_map(|region| shape.rows(region)) {
            match rows.last_mut() {
                Some(last) if last.end == row.start => last.end = row.end,
                _ => rows.push(row),
            }
        }
        rows.sort_unstable_by_key(|row| row.start);
        let mut count = 0;
        let span = |cells: Range<u64>| {
            count += cells.end - cells.start;
            Span { before: count - (cells.end - cells.start), cells }
        };
        Selection(rows.into_iter().map(span).collect())
    }

    /// Those that end after a cell's start.
    fn spans_from(&self, cell: u64) -> &[Span] {
        &self.0[self.0.partition_point(|span| span.cells.end <= cell)..]
    }

    /// How many come before a cell.
    fn count_before(&self, cell: u64) -> u64 {
        let started = &self.0[..self.0.partition_point(|span| span.cells.start < cell)];
        started.last().map_or(0, |span| span.before + span.cells.end.min(cell) - span.cells.start)
    }
}

/// The contents of a file, which stay as long as anything refers to them.
pub type SharedBytes = Arc<dyn AsRef<[u8]> + Send + Sync + RefUnwindSafe>;

/// The doubles that fill a file from `start` on.
#[derive(Clone)]
struct InPlace {
    file: SharedBytes,
    start: usize,
}

impl InPlace {
    /// `None` if they are not aligned.
    fn values(&self) -> Option<&[f64]> {
        bytemuck::try_cast_slice(&(*self.file).as_ref()[self.start..]).ok()
    }
}

impl std::fmt::Debug for InPlace {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.values().fmt(out)
    }
}

/// A number for each selected cell, with NaN for `?`. A reader goes through the cells in order.
#[derive(Clone, Debug)]
pub struct Numbers {
    selection: Selection,
    values: Vec<f64>,
    /// It stands in for `values` until one of them is changed.
    in_place: Option<InPlace>,
    /// How many cells have been gone through, and which span the next is in or before.
    passed: u64,
    span: usize,
}

impl Numbers {
    /// For a space of so many cells, of which at most `room` can be given. Fails with a message.
    pub fn new(selection: &Selection, cells: u64, room: u64) -> Result<Numbers, String> {
        let selection = if cells <= FEW_CELLS { Selection::all() } else { selection.clone() };
        let (count, mut values) = (selection.count_before(cells.min(room)), Vec::new());
        match usize::try_from(count).ok().and_then(|count| values.try_reserve_exact(count).ok()) {
            Some(()) => Ok(Numbers { selection, values, in_place: None, passed: 0, span: 0 }),
            None => Err(format!("there is no memory for its {count} values")),
        }
    }

    /// The doubles that fill a file from `start` on, without a copy. `None` unless they are
    /// aligned, all selected, and just as [`Numbers::push`] would store them.
    pub fn in_place(selection: &Selection, file: &SharedBytes, start: usize) -> Option<Numbers> {
        let in_place = InPlace { file: file.clone(), start };
        let values = in_place.values()?;
        let cells = values.len() as u64;
        let changes = |bits: u64, value: &f64| bits | ((value + 0.0).to_bits() ^ value.to_bits());
        (selection.count_before(cells) == cells && values.iter().fold(0, changes) == 0).then(|| {
            let (selection, in_place) = (Selection::all(), Some(in_place.clone()));
            Numbers { selection, values: Vec::new(), in_place, passed: cells, span: 0 }
        })
    }

    /// Lets clones share its numbers until they change one, and gives the bytes of those.
    pub fn share(&mut self) -> usize {
        struct Doubles(Vec<f64>);
        impl AsRef<[u8]> for Doubles {
            fn as_ref(&self) -> &[u8] {
                bytemuck::cast_slice(&self.0)
            }
        }
        let values = &mut self.values;
        self.in_place.get_or_insert_with(|| InPlace {
            file: Arc::new(Doubles(std::mem::take(values))),
            start: 0,
        });
        size_of_val(self.values())
    }

    /// Takes its own copy of numbers that lie in a file, or are shared.
    fn make_owned(&mut self) {
        if self.in_place.is_some() {
            self.values = self.values().to_vec();
            self.in_place = None;
        }
    }

    /// How many cells have been gone through.
    pub fn passed(&self) -> u64 {
        self.passed
    }

    /// Whether it has the number of each of those.
    pub fn is_whole(&self) -> bool {
        self.values().len() as u64 == self.passed
    }

    /// Whether any of some cells is selected.
    pub fn wants(&self, cells: Range<u64>) -> bool {
        self.selection.count_before(cells.start) < self.selection.count_before(cells.end)
    }

    /// Gives the next cell its number. No value of a model is -0.
    #[inline]
    pub fn push(&mut self, number: f64) {
        if let Some(Span { cells, .. }) = self.selection.0.get(self.span)
            && self.passed >= cells.start
        {
            self.values.push(number + 0.0);
            self.span += usize::from(self.passed + 1 == cells.end);
        }
        self.passed += 1;
    }

    /// Gives the next cells their numbers.
    pub fn extend(&mut self, numbers: &[f64]) {
        let (first, end) = (self.passed, self.passed + numbers.len() as u64);
        for Span { cells, .. } in self.selection.0[self.span..].iter() {
            if cells.start >= end {
                break;
            }
            let places = cells.start.saturating_sub(first)..cells.end.min(end) - first;
            let selected = &numbers[places.start as usize..places.end as usize];
            self.values.extend(selected.iter().map(|number| number + 0.0));
            self.span += usize::from(cells.end <= end);
        }
        self.passed = end;
    }

    /// Gives one number to the cells from the next one on, and before `end`.
    pub fn fill_to(&mut self, end: u64, number: f64) {
        self.make_owned();
        self.values.resize(self.selection.count_before(end) as usize, number + 0.0);
        self.span = self.selection.0.len() - self.selection.spans_from(end).len();
        self.passed = end;
    }

    /// Replaces the numbers of cells that have been gone through. `number` is given a cell's place
    /// among them.
    pub fn replace(&mut self, cells: Range<u64>, number: impl Fn(usize) -> f64) {
        self.make_owned();
        let spans = self.selection.spans_from(cells.start).iter();
        for span in spans.take_while(|span| span.cells.start < cells.end) {
            let (first, end) = (span.cells.start.max(cells.start), span.cells.end.min(cells.end));
            let values = &mut self.values[(span.before + first - span.cells.start) as usize..];
            for (cell, value) in (first..end).zip(values) {
                *value = number((cell - cells.start) as usize) + 0.0;
            }
        }
    }

    /// All that it has.
    pub fn values(&self) -> &[f64] {
        self.in_place.as_ref().and_then(InPlace::values).unwrap_or(&self.values)
    }

    /// Those of a cell and of the next ones, as far as they are selected.
    pub fn from(&self, CellIndex(cell): CellIndex) -> &[f64] {
        let span = self.selection.spans_from(cell).first().filter(|span| span.cells.start <= cell);
        span.map_or(&[], |span| {
            let values = &self.values()[(span.before + cell - span.cells.start) as usize..];
            &values[..(span.cells.end - cell).min(values.len() as u64) as usize]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_of_reading_keeps_just_the_cells_of_the_boxes() {
        let shape = Shape([1100, 1000][..].into());
        let corners = [([700, 0], [899, 999]), ([3, 10], [5, 19]), ([4, 990], [4, 999])];
        let boxes = corners.map(|(low, high)| Region::spanning(&low, &high));
        let (selection, cells) = (Selection::of(&shape, &boxes), shape.cell_count());
        let [mut pushed, mut extended, mut replaced] =
            [(); 3].map(|()| Numbers::new(&selection, cells, cells).unwrap());
        (0..cells).for_each(|cell| pushed.push(cell as f64));
        let all: Vec<_> = (0..cells).map(|cell| cell as f64).collect();
        all.chunks(1005).for_each(|chunk| extended.extend(chunk));
        assert!(pushed.values() == extended.values());
        replaced.fill_to(cells, f64::NAN);
        for first in (0..cells).step_by(25) {
            replaced.replace(first..first + 25, |place| first as f64 + place as f64);
        }
        assert!(pushed.values() == replaced.values() && !pushed.is_whole());
        assert_eq!(pushed.values().len(), 200_040);
        for cell in (0..cells).map(CellIndex) {
            let is_held = boxes.iter().any(|region| region.contains(&shape.position(cell)));
            assert_eq!(pushed.from(cell).first(), is_held.then_some(&(cell.0 as f64)));
        }
        assert_eq!(
            [0..3010, 3019..3020, 6000..700_000].map(|cells| pushed.wants(cells)),
            [false, true, false]
        );
    }
}
