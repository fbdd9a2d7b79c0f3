//! The ways to share a model among nodes, and CD++'s partition files.

use std::path::Path;
use std::sync::Arc;

use super::layout::{Layout, volume};
use crate::engine::space::NodeId;
use crate::lang::{LoadError, TextFile};
use crate::model::{CellSpace, Model, Position, Region};

/// How each space is cut. An atomic goes with a cell that it is linked to, if there is one.
#[derive(Clone, Debug, Default)]
pub enum Partition {
    /// Cyclic for a large space whose delays vary, as a front's do, and otherwise blocks.
    #[default]
    Automatic,
    /// One band of rows for each node.
    Rows,
    /// One box for each node, with short borders.
    Blocks,
    /// Several bands of rows for each node, dealt in turn.
    Cyclic,
    /// As a file says.
    File(PartitionFile),
}

/// The node of each atomic and cell, from lines such as `0 : gen fire(0,0)..(49,99)`.
#[derive(Clone, Debug)]
pub struct PartitionFile(pub(super) Arc<Layout>);

impl PartitionFile {
    /// Reads the file of a model, for so many nodes if that is known.
    pub fn read(path: &Path, model: &Model, nodes: Option<usize>) -> Result<Self, LoadError> {
        let (file, network) = (TextFile::read(path)?, model.network());
        let mut reader = Reader {
            file: &file,
            model,
            spaces: vec![Vec::new(); network.spaces.len()],
            atomics: vec![None; network.atomics.len()],
            atomics_by_name: foldhash::HashMap::default(),
        };
        for (index, spec) in network.atomics.iter().enumerate() {
            reader.atomics_by_name.entry(&spec.name).or_default().push(index);
        }
        for line in file.lines() {
            reader.line(line, nodes)?;
        }
        reader.finish().map(|layout| PartitionFile(Arc::new(layout)))
    }

    /// How many nodes it speaks of.
    pub fn nodes(&self) -> usize {
        self.0.nodes()
    }
}

struct Reader<'a> {
    file: &'a TextFile<'a>,
    model: &'a Model,
    spaces: Vec<Vec<(Region, NodeId)>>,
    atomics: Vec<Option<NodeId>>,
    atomics_by_name: foldhash::HashMap<&'a str, Vec<usize>>,
}

impl Reader<'_> {
    fn line(&mut self, line: &str, nodes: Option<usize>) -> Result<(), LoadError> {
        let expected =
            "expected a node's number, a colon and its parts, as in `0 : gen map(0,0)..(9,19)`";
        let (number, mut rest) =
            line.split_once(':').ok_or_else(|| self.file.error(line, expected))?;
        let number = number.trim();
        let node = NodeId(number.parse().map_err(|_| self.file.error(number, expected))?);
        if let Some(nodes) = nodes.filter(|&nodes| node.0 as usize >= nodes) {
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
            let end = rest.find(|c: char| c.is_whitespace() || c == '(' || c == ',');
            let name;
            (name, rest) = rest.split_at(end.unwrap_or(rest.len()));
            if !name.is_empty() {
                space = self.model.space(name).map(|space| space.index());
            }
            match space {
                Some(space) => {
                    let region = self.region(&self.model.network().spaces[space], &mut rest)?;
                    self.place_cells(space, region, node, &start[..start.len() - rest.len()])?;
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
        if !rest.trim_start().starts_with('(') {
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

    fn place_cells(
        &mut self,
        space: usize,
        region: Region,
        node: NodeId,
        at: &str,
    ) -> Result<(), LoadError> {
        let boxes = &mut self.spaces[space];
        let shared =
            |(other, node): &(Region, NodeId)| Some((other.intersection(&region)?, node.0));
        if let Some((shared, other)) = boxes.iter().find_map(shared) {
            let message = format!("cell {} is on node {other} already", coordinates(&shared.low));
            return Err(self.file.error(at, message));
        }
        boxes.push((region, node));
        Ok(())
    }

    fn place_atomics(&mut self, name: &str, node: NodeId) -> Result<(), LoadError> {
        let unknown =
            || self.file.error(name, format!("the model has no atomic or cell space `{name}`"));
        for &index in self.atomics_by_name.get(&*name.to_lowercase()).ok_or_else(unknown)? {
            if let Some(NodeId(other)) = self.atomics[index].replace(node) {
                return Err(self.file.error(name, format!("`{name}` is on node {other} already")));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Layout, LoadError> {
        let network = self.model.network();
        let end = self.file.lines().last().unwrap_or(self.file.text());
        let missing =
            |what: String| self.file.error(&end[end.len()..], format!("no node is given {what}"));
        for (space, boxes) in network.spaces.iter().zip(&self.spaces) {
            let placed: u64 = boxes.iter().map(|(region, _)| volume(region)).sum();
            let (all, name) = (space.shape.cell_count(), &space.name);
            if placed < all {
                return Err(missing(format!("{} of the {all} cells of `{name}`", all - placed)));
            }
        }
        let atomics = (self.atomics.iter().zip(&network.atomics))
            .map(|(node, spec)| node.ok_or_else(|| missing(format!("the atomic `{}`", spec.name))))
            .collect::<Result<_, _>>()?;
        Ok(Layout { spaces: self.spaces, atomics })
    }
}

fn coordinates(cell: &[i64]) -> String {
    format!("({})", cell.iter().map(i64::to_string).collect::<Vec<_>>().join(","))
}
