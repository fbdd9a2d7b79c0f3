//! Reads the neighbourhood of a space.

use foldhash::HashSet;

use super::cursor::{Cursor, is_name_part};
use super::limits::{Limit, NEIGHBORS, REACH};
use super::loader::Loader;
use super::neighborhoods::Neighborhood;
use super::report::{Parsed, Problem};
use super::sections::Section;
use crate::model::{CellIndex, Position, Region, Tiling};

/// Words that people write in place of `..`.
const RANGE_WORDS: [&str; 4] = ["to", "through", "thru", "until"];

/// Boxes may overlap, but a short text must not keep the load going through the same offsets.
const MOST_LISTED: u64 = 256 * NEIGHBORS.most;

/// The offsets, each once and in the order written. Those of a box have the last axis fastest.
pub(super) fn read<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    axes: usize,
) -> (Vec<Position>, Tiling) {
    let mut reader = Reader {
        space: section.name,
        axes,
        offsets: Vec::new(),
        seen: HashSet::default(),
        listed: 0,
        tiling: Tiling::Squares,
    };
    for value in section.values("neighbors") {
        let outcome = reader.list(loader, Cursor::new(value));
        loader.check(outcome);
    }
    if section.values("neighbors").all(str::is_empty) {
        let message = "the space has no `neighbors`, so only inputs make its cells change";
        loader.warning(Problem::new(section.name, message));
    }
    (reader.offsets, reader.tiling)
}

struct Reader<'a> {
    space: &'a str,
    axes: usize,
    offsets: Vec<Position>,
    seen: HashSet<Position>,
    /// How many offsets were gone through, with repeats.
    listed: u64,
    tiling: Tiling,
}

impl<'a> Reader<'a> {
    /// Offsets, boxes and neighbourhoods by name, with or without commas between.
    fn list(&mut self, loader: &mut Loader<'a>, mut cursor: Cursor<'a>) -> Parsed<'a, ()> {
        while !cursor.is_done() {
            let start = cursor;
            let added = if let Some(named) = Neighborhood::read(&mut cursor, self.axes)? {
                self.add_named(named)
            } else {
                let first = self.offset(loader, &mut cursor)?;
                let last = if cursor.eat_dots() {
                    self.offset(loader, &mut cursor)?
                } else {
                    first.clone()
                };
                self.add(&Region::spanning(&first, &last))
            };
            added.map_err(|limit| {
                Problem::new(cursor.since(start), format_args!("this passes {limit}"))
            })?;
            cursor.eat(",");
        }
        Ok(())
    }

    /// An offset, after any name. CD++ wants the space's there, but takes any other.
    fn offset(&self, loader: &mut Loader<'a>, cursor: &mut Cursor<'a>) -> Parsed<'a, Position> {
        let rest = cursor.rest();
        let name = cursor.take_until(|c| c.is_ascii_whitespace() || c == '(' || c.is_control());
        let offset = cursor.position(self.axes)?;
        let is_name = rest[name.len()..].starts_with('(')
            && name.starts_with(is_name_part)
            && name.contains(char::is_alphabetic)
            && name.chars().all(|c| is_name_part(c) || c == '-')
            && !RANGE_WORDS.contains(&name);
        if !(name.is_empty() || name == self.space || is_name) {
            let problem = Problem::new(name, format_args!("`{name}` is ignored in `neighbors`"));
            loader.warning(problem.help("write offsets as `(0,1)`, and a box as `(-1,-1)..(1,1)`"));
        }
        if name != self.space && self.axes == 1 && Neighborhood::is_name(name) {
            let message = format_args!("in one dimension, `{name}` only labels this one offset");
            loader.warning(Problem::new(name, message).help("write a box, such as `(-1)..(1)`"));
        }
        Ok(offset)
    }

    fn add_named(&mut self, named: Neighborhood) -> Result<(), Limit> {
        if named.tiling() == Tiling::Hexagons {
            self.tiling = Tiling::Hexagons;
        }
        named.for_each_row(self.axes, &mut |row| self.add(&row))
    }

    /// Fails with the limit that the box passes.
    fn add(&mut self, region: &Region) -> Result<(), Limit> {
        if region.low.iter().chain(&region.high).any(|step| step.unsigned_abs() > REACH.most) {
            return Err(REACH);
        }
        let shape = region.shape();
        let count = shape.0.iter().fold(1u64, |count, &length| count.saturating_mul(length as u64));
        self.listed = self.listed.saturating_add(count);
        if count > NEIGHBORS.most || count > 1 && self.listed > MOST_LISTED {
            return Err(NEIGHBORS);
        }
        for mut offset in (0..count).map(|index| shape.position(CellIndex(index))) {
            offset.iter_mut().zip(&region.low).for_each(|(step, low)| *step += low);
            if self.seen.insert(offset.clone()) {
                self.offsets.push(offset);
            }
        }
        if NEIGHBORS.allows(self.offsets.len()) { Ok(()) } else { Err(NEIGHBORS) }
    }
}
