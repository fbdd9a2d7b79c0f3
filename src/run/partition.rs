//! CD++'s partition files, with lines such as `0 : gen fire(0,0)..(49,99)`.

use std::path::Path;

use crate::engine::cluster::PartitionFile;
use crate::lang::{LoadError, TextFile, read_place, starts_place};
use crate::model::{CellSpace, Model, Position, Region};

/// Reads the partition file of a model, for so many nodes if that is known.
pub fn read_partition(
    path: &Path,
    model: &Model,
    nodes: Option<usize>,
) -> Result<PartitionFile, LoadError> {
    let (file, network) = (TextFile::read(path)?, model.network());
    let mut reader = Reader {
        file: &file,
        model,
        spaces: network.spaces.iter().map(|_| Vec::new()).collect(),
        atomics: vec![None; network.atomics.len()],
        // Of two spaces with one name, the first counts.
        spaces_by_name: network
            .spaces
            .iter()
            .enumerate()
            .rev()
            .map(|(index, it)| (&*it.name, index))
            .collect(),
        atomics_by_name: foldhash::HashMap::default(),
    };
    for (index, spec) in network.atomics.iter().enumerate() {
        reader.atomics_by_name.entry(&spec.name).or_default().push(index);
    }
    for line in file.lines() {
        reader.line(line, nodes)?;
    }
    reader.finish()
}

/// A box of cells, its node, and the text that says so.
struct Assignment<'a> {
    region: Region,
    node: u32,
    text: &'a str,
}

struct Reader<'a> {
    file: &'a TextFile<'a>,
    model: &'a Model,
    spaces: Vec<Vec<Assignment<'a>>>,
    atomics: Vec<Option<u32>>,
    spaces_by_name: foldhash::HashMap<&'a str, usize>,
    atomics_by_name: foldhash::HashMap<&'a str, Vec<usize>>,
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: &'a str, nodes: Option<usize>) -> Result<(), LoadError> {
        let expected =
            "expected a node's number, a colon and its parts, as in `0 : gen map(0,0)..(9,19)`";
        let (number, mut rest) =
            line.split_once(':').ok_or_else(|| self.file.error(line, expected))?;
        let number = number.trim();
        let node = number.parse::<u32>().map_err(|_| self.file.error(number, expected))?;
        if let Some(nodes) = nodes.filter(|&nodes| node as usize >= nodes) {
            let message = format!("the run has {nodes} nodes, numbered from 0 to {}", nodes - 1);
            return Err(self.file.error(number, message));
        }
        let mut space = None;
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
            if rest.is_empty() {
                return Ok(());
            }
            let start = rest;
            let mut end = rest.find(|c: char| c.is_whitespace() || c == '(' || c == ',');
            let word = rest[..end.unwrap_or(0)].to_lowercase();
            if starts_place(rest)
                && space
                    .is_some_and(|it: usize| self.model.network().spaces[it].georeference.is_some())
                && !self.spaces_by_name.contains_key(&*word)
            {
                end = Some(0);
            }
            let name;
            (name, rest) = rest.split_at(end.unwrap_or(rest.len()));
            if !name.is_empty() {
                space = self.spaces_by_name.get(&*name.to_lowercase()).copied();
            }
            match space {
                Some(space) => {
                    let region = self.region(&self.model.network().spaces[space], &mut rest)?;
                    let text = &start[..start.len() - rest.len()];
                    self.spaces[space].push(Assignment { region, node, text });
                }
                None if name.is_empty() => {
                    return Err(self.file.error(rest, "cells must follow the name of their space"));
                }
                None => self.place_atomics(name, node)?,
            }
        }
    }

    /// `(a)..(b)`, `(a)`, or nothing for the whole space.
    fn region(&self, space: &CellSpace, rest: &mut &str) -> Result<Region, LoadError> {
        let is_place = space.georeference.is_some() && starts_place(rest);
        if !rest.trim_start().starts_with('(') && !is_place {
            return Ok(space.shape.region());
        }
        let first = self.cell(space, rest)?;
        let mut last = first.clone();
        if let Some(after) = rest.trim_start().strip_prefix("..") {
            *rest = after.trim_start_matches('.');
            last = self.cell(space, rest)?;
        }
        Ok(Region::spanning(&first, &last))
    }

    fn cell(&self, space: &CellSpace, rest: &mut &str) -> Result<Position, LoadError> {
        if starts_place(rest) {
            return read_place(self.file, space, rest);
        }
        let start = rest.trim_start();
        let written;
        (written, *rest) = start.split_at(start.find(')').map_or(start.len(), |end| end + 1));
        let inside = written.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
        let numbers =
            inside.and_then(|text| text.split(',').map(|it| it.trim().parse().ok()).collect());
        let is_cell = |cell: &Position| {
            cell.len() == space.shape.0.len() && space.shape.region().contains(cell)
        };
        numbers.filter(is_cell).ok_or_else(|| {
            let Region { low, high } = space.shape.region();
            let (name, low, high) = (&space.name, coordinates(&low), coordinates(&high));
            self.file.error(written, format!("expected a cell of `{name}`, from {low} to {high}"))
        })
    }

    fn place_atomics(&mut self, name: &str, node: u32) -> Result<(), LoadError> {
        let unknown =
            || self.file.error(name, format!("the model has no atomic or cell space `{name}`"));
        for &index in self.atomics_by_name.get(&*name.to_lowercase()).ok_or_else(unknown)? {
            if let Some(other) = self.atomics[index].replace(node) {
                return Err(self.file.error(name, format!("`{name}` is on node {other} already")));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<PartitionFile, LoadError> {
        let network = self.model.network();
        let end = self.file.lines().last().unwrap_or(self.file.text());
        let missing =
            |what: String| self.file.error(&end[end.len()..], format!("no node is given {what}"));
        for (space, boxes) in network.spaces.iter().zip(&self.spaces) {
            if let Some((earlier, later, shared)) = find_overlap(&Vec::from_iter(boxes)) {
                let (cell, node) = (coordinates(&shared.low), earlier.node);
                let message = format!("cell {cell} is on node {node} already");
                return Err(self.file.error(later.text, message));
            }
            let placed: u64 = boxes.iter().map(|it| it.region.shape().cell_count()).sum();
            let (all, name) = (space.shape.cell_count(), &space.name);
            if placed < all {
                return Err(missing(format!("{} of the {all} cells of `{name}`", all - placed)));
            }
        }
        let atomics = (self.atomics.iter().zip(&network.atomics))
            .map(|(node, spec)| node.ok_or_else(|| missing(format!("the atomic `{}`", spec.name))))
            .collect::<Result<_, _>>()?;
        let plain = |Assignment { region, node, .. }| (region, node);
        let spaces = self.spaces.into_iter().map(|boxes| boxes.into_iter().map(plain).collect());
        Ok(PartitionFile::new(spaces.collect(), atomics))
    }
}

fn coordinates(cell: &[i64]) -> String {
    format!("({})", cell.iter().map(i64::to_string).collect::<Vec<_>>().join(","))
}

/// Two boxes that share cells, in the file's order, and those cells. The boxes are split by a plane
/// for as long as that saves comparisons, so that a file of many is not checked pair by pair.
fn find_overlap<'a>(
    boxes: &[&'a Assignment<'a>],
) -> Option<(&'a Assignment<'a>, &'a Assignment<'a>, Region)> {
    let split = |axis: usize| {
        let mut starts = Vec::from_iter(boxes.iter().map(|it| it.region.low[axis]));
        let plane = *starts.select_nth_unstable(boxes.len() / 2).1;
        let before = boxes.iter().copied().filter(|it| it.region.low[axis] < plane);
        let after = boxes.iter().copied().filter(|it| it.region.high[axis] >= plane);
        [Vec::from_iter(before), Vec::from_iter(after)]
    };
    let pairs = |sides: &[Vec<_>; 2]| sides.iter().map(|side| side.len().pow(2)).sum::<usize>();
    let best = (0..boxes.first()?.region.low.len()).map(split).min_by_key(pairs)?;
    if pairs(&best) < boxes.len().pow(2) / 16 * 15 {
        return best.iter().find_map(|side| find_overlap(side));
    }
    boxes.iter().enumerate().find_map(|(place, &later)| {
        let shared = |&earlier: &&'a Assignment| {
            Some((earlier, later, earlier.region.intersection(&later.region)?))
        };
        boxes[..place].iter().find_map(shared)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overlap_is_found_wherever_it_lies_among_many_boxes() {
        let tile = |number: i64, reach: i64| {
            let low = [number / 12 * 2, number % 12 * 2];
            let region = Region::spanning(&low, &[low[0] + 1, low[1] + reach]);
            Assignment { region, node: number as u32, text: "" }
        };
        for wide in 0..144 {
            let tiles = Vec::from_iter((0..144).map(|it| tile(it, if it == wide { 2 } else { 1 })));
            let found = find_overlap(&Vec::from_iter(&tiles)).map(|it| (it.0.node, it.1.node));
            assert_eq!(found, (wide % 12 < 11).then_some((wide as u32, wide as u32 + 1)));
        }
    }
}
