//! Turns couplings that pass through the ports of inner coupled models into direct links.

use std::fmt;
use std::ops::Range;

use super::limits::LINKS;
use super::{Endpoint, Link};

/// One end of a coupling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    /// A port that values start from or end at.
    Leaf(Endpoint),
    /// A port of an inner coupled model, which hands values on. Numbered densely from 0.
    Junction(u32),
}

/// Why couplings have no flat form. Each kind holds the index of an edge to blame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlattenError {
    /// The edge closes a loop of junctions.
    Cycle(usize),
    /// The paths that start with the edge pass [`LINKS`].
    TooManyLinks(usize),
}

impl FlattenError {
    /// The index of the edge to blame.
    pub fn edge(self) -> usize {
        let (FlattenError::Cycle(edge) | FlattenError::TooManyLinks(edge)) = self;
        edge
    }
}

impl fmt::Display for FlattenError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            FlattenError::Cycle(_) => out.write_str(
                "the link closes a loop with no cell or atomic model in it, \
                 which a value would circle for ever",
            ),
            FlattenError::TooManyLinks(_) => write!(out, "the couplings pass {LINKS}"),
        }
    }
}

impl std::error::Error for FlattenError {}

/// One link for each path from a leaf to a leaf, in the order of the edges `(from, to)`.
/// The time taken is linear in the edges and the links.
pub fn flatten(edges: &[(Node, Node)]) -> Result<Vec<Link>, FlattenError> {
    let junctions = Junctions::resolve(edges)?;
    let starts = edges.iter().enumerate().filter_map(|(edge, &(from, to))| match from {
        Node::Leaf(from) => Some((edge, from, to)),
        Node::Junction(_) => None,
    });

    let mut total = 0usize;
    for (edge, _, to) in starts.clone() {
        total = total.saturating_add(junctions.paths(to));
        if !LINKS.allows(total) {
            return Err(FlattenError::TooManyLinks(edge));
        }
    }

    let mut links = Vec::with_capacity(total);
    let mut pending = Vec::new();
    for (_, from, to) in starts {
        pending.push(to);
        while let Some(node) = pending.pop() {
            match node {
                Node::Leaf(to) => links.push(Link { from, to }),
                Node::Junction(id) => pending.extend(junctions.targets(id).iter().rev()),
            }
        }
    }
    Ok(links)
}

/// Where each junction leads, with dead ends dropped and junctions that have one way on skipped.
/// So every junction among the targets forks, and a walk meets fewer junctions than leaves.
struct Junctions {
    list: Vec<Junction>,
    targets: Vec<Node>,
}

#[derive(Clone, Default)]
struct Junction {
    visit: Visit,
    targets: Range<usize>,
    paths: usize,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Visit {
    #[default]
    NotYet,
    Open,
    Done,
}

impl Junctions {
    /// A depth-first search with a stack of its own, since couplings nest deeply.
    fn resolve(edges: &[(Node, Node)]) -> Result<Junctions, FlattenError> {
        let outgoing = Outgoing::new(edges);
        let list = vec![Junction::default(); outgoing.first.len()];
        let mut junctions = Junctions { list, targets: Vec::new() };
        let mut stack = Vec::new();
        for root in 0..junctions.list.len() {
            if junctions.list[root].visit == Visit::NotYet {
                stack.push((root, outgoing.of(root)));
            }
            while let Some((id, remaining)) = stack.last_mut() {
                junctions.list[*id].visit = Visit::Open;
                let Some(edge) = remaining.next() else {
                    junctions.close(*id, outgoing.of(*id).map(|edge| edges[edge].1));
                    stack.pop();
                    continue;
                };
                if let Node::Junction(next) = edges[edge].1 {
                    match junctions.list[next as usize].visit {
                        Visit::NotYet => stack.push((next as usize, outgoing.of(next as usize))),
                        Visit::Open => return Err(FlattenError::Cycle(edge)),
                        Visit::Done => {}
                    }
                }
            }
        }
        Ok(junctions)
    }

    /// Finishes a junction whose successors are all finished.
    fn close(&mut self, id: usize, successors: impl Iterator<Item = Node>) {
        let (start, mut paths) = (self.targets.len(), 0usize);
        for node in successors {
            paths = paths.saturating_add(self.paths(node));
            match node {
                Node::Junction(next) if self.targets(next).len() < 2 => {
                    self.targets.extend_from_within(self.list[next as usize].targets.clone());
                }
                _ => self.targets.push(node),
            }
        }
        self.list[id] = Junction { visit: Visit::Done, targets: start..self.targets.len(), paths };
    }

    fn targets(&self, id: u32) -> &[Node] {
        &self.targets[self.list[id as usize].targets.clone()]
    }

    fn paths(&self, node: Node) -> usize {
        match node {
            Node::Leaf(_) => 1,
            Node::Junction(id) => self.list[id as usize].paths,
        }
    }
}

/// The edges that leave each junction, as linked lists.
struct Outgoing {
    first: Vec<Option<usize>>,
    next: Vec<Option<usize>>,
}

impl Outgoing {
    fn new(edges: &[(Node, Node)]) -> Outgoing {
        let needed = |node| if let Node::Junction(id) = node { id as usize + 1 } else { 0 };
        let count = edges.iter().map(|&(from, to)| needed(from).max(needed(to))).max();
        let (mut first, mut next) = (vec![None; count.unwrap_or(0)], vec![None; edges.len()]);
        for (edge, &(from, _)) in edges.iter().enumerate().rev() {
            if let Node::Junction(id) = from {
                next[edge] = first[id as usize].replace(edge);
            }
        }
        Outgoing { first, next }
    }

    fn of(&self, junction: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.first[junction], |&edge| self.next[edge])
    }
}
