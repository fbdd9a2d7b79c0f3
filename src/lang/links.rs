//! Reads the ports and links of every section, and flattens them.

use foldhash::{HashMap, HashSet};

use super::components::{Kind, TOP, Tree};
use super::cursor::{Cursor, ends_label};
use super::ground::Ground;
use super::loader::Loader;
use super::places;
use super::report::{Parsed, Problem};
use super::scope::NEIGHBOR_CHANGE;
use super::sections::Section;
use crate::model::{AtomicId, Endpoint, Link, LinkPortId, LinkedPort, Node, Owner, flatten};

/// How the leaves of a model are joined to each other and to the world.
#[derive(Default)]
pub(super) struct Wiring {
    pub inputs: Vec<LinkPortId>,
    pub outputs: Vec<LinkPortId>,
    pub links: Vec<Link>,
    pub atomic_ports: Vec<(AtomicId, LinkedPort)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    In,
    Out,
}

impl Direction {
    fn key(self) -> &'static str {
        match self {
            Direction::In => "in",
            Direction::Out => "out",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    From,
    To,
}

pub(super) fn read<'a>(loader: &mut Loader<'a>, tree: &Tree<'a>) -> Wiring {
    let sections = tree.components.iter().enumerate().filter_map(|(index, it)| match it.kind {
        Kind::Coupled(section) | Kind::Space(section, _) => Some((index, section)),
        Kind::Atomic(_) | Kind::Faulty => None,
    });
    let mut linker = Linker { loader, tree, ports: HashMap::default(), wiring: Wiring::default() };
    for (index, section) in sections.clone() {
        linker.declare(index, section, Direction::In);
        linker.declare(index, section, Direction::Out);
    }

    let (mut edges, mut texts, mut seen) = (Vec::new(), Vec::new(), HashSet::default());
    for (index, section) in sections {
        for mut cursor in section.values("link").map(Cursor::new) {
            while !cursor.is_done() {
                let start = cursor;
                let outcome = linker.edge(index, &mut cursor);
                let Some(edge) = linker.loader.check(outcome) else { break };
                let Some(edge) = edge else { continue };
                if seen.insert(edge) {
                    edges.push(edge);
                    texts.push(cursor.since(start));
                } else {
                    let message = "the link is given again, and counts once";
                    linker.loader.warning(Problem::new(cursor.since(start), message));
                }
            }
        }
    }
    let links = flatten(&edges).map_err(|error| Problem::new(texts[error.edge()], error));
    let links = linker.loader.check(links).unwrap_or_default();
    let wiring = linker.wiring;
    warn_of_unlinked_inputs(loader, &edges);
    Wiring { atomic_ports: atomic_ports(loader, &edges, &texts, &links), links, ..wiring }
}

/// Warns of the ports that `portValue` or `portInTransition` name, and that no cell has.
fn warn_of_unlinked_inputs(loader: &mut Loader<'_>, edges: &[(Node, Node)]) {
    let linked: HashSet<_> = (edges.iter())
        .filter_map(|edge| match edge.1 {
            Node::Leaf(Endpoint { owner: Owner::Cell(..), port }) => Some(port),
            _ => None,
        })
        .collect();
    for (port, name) in loader.port_names.take_expected_inputs() {
        // A link with an error may be the one.
        if !linked.contains(&port) && loader.report.error_count() == 0 {
            let message =
                format_args!("no link leads to a cell's port `{name}`, so it gets no input");
            loader.warning(Problem::new(name, message));
        }
    }
}

/// The ports of atomics that the direct links use, each with the first text that names it.
fn atomic_ports(
    loader: &Loader<'_>,
    edges: &[(Node, Node)],
    texts: &[&str],
    links: &[Link],
) -> Vec<(AtomicId, LinkedPort)> {
    let ends = links.iter().flat_map(|link| [(link.from, false), (link.to, true)]);
    let mut used: HashSet<_> = ends.filter(|end| matches!(end.0.owner, Owner::Atomic(_))).collect();
    let mut ports = Vec::new();
    for (&(from, to), text) in edges.iter().zip(texts) {
        for (node, is_input) in [(from, false), (to, true)] {
            if let Node::Leaf(end @ Endpoint { owner: Owner::Atomic(atomic), port }) = node
                && used.remove(&(end, is_input))
            {
                let name = loader.port_names.name(port).to_owned();
                ports.push((
                    atomic,
                    LinkedPort { name, is_input, origin: loader.text.origin(text) },
                ));
            }
        }
    }
    ports
}

struct Linker<'a, 'l> {
    loader: &'l mut Loader<'a>,
    tree: &'l Tree<'a>,
    /// The ports that `in` and `out` list, by component.
    ports: HashMap<(usize, Direction, &'a str), Node>,
    wiring: Wiring,
}

impl<'a> Linker<'a, '_> {
    fn declare(&mut self, component: usize, section: &Section<'a>, direction: Direction) {
        for name in section.words(direction.key()) {
            if self.ports.contains_key(&(component, direction, name)) {
                continue;
            }
            if name.contains(ends_label) {
                let message = format_args!("`{name}` is no name of a port, so no link can use it");
                self.loader.warning(Problem::new(name, message));
            }
            let mut node = Node::Junction(self.ports.len() as u32);
            if component == TOP {
                let port = self.loader.port_names.id(name);
                node = Node::Leaf(Endpoint { owner: Owner::Top, port });
                match direction {
                    Direction::In => self.wiring.inputs.push(port),
                    Direction::Out => self.wiring.outputs.push(port),
                }
            }
            self.ports.insert((component, direction, name), node);
        }
    }

    /// One link in the section of `home`; `None` if it touches a faulty component.
    fn edge(&mut self, home: usize, cursor: &mut Cursor<'a>) -> Parsed<'a, Option<(Node, Node)>> {
        Ok(self.node(home, cursor, End::From)?.zip(self.node(home, cursor, End::To)?))
    }

    /// `port`, `port@component` or `port@space(3,4)`.
    fn node(&mut self, home: usize, cursor: &mut Cursor<'a>, end: End) -> Parsed<'a, Option<Node>> {
        let mut port = cursor.label(match end {
            End::From => "the port that the link starts from",
            End::To => "the port that the link leads to",
        })?;
        let index = if cursor.eat("@") { self.component(home, cursor)? } else { home };
        let owner = match self.tree.components[index].kind {
            Kind::Faulty => {
                places::skip_cell(cursor);
                return Ok(None);
            }
            Kind::Atomic(id) => Owner::Atomic(id),
            Kind::Space(_, id)
                if cursor.rest().starts_with('(') || places::starts_place(cursor.rest()) =>
            {
                if end == End::From && port == NEIGHBOR_CHANGE {
                    port = "out";
                }
                Owner::Cell(id, Ground::of(&self.tree.spaces[id.index()]).cell(cursor)?)
            }
            Kind::Coupled(section) | Kind::Space(section, _) => {
                let enters = (end == End::From) == (index == home);
                let direction = if enters { Direction::In } else { Direction::Out };
                return self.listed_port(index, section, direction, port).map(Some);
            }
        };
        Ok(Some(Node::Leaf(Endpoint { owner, port: self.loader.port_names.id(port) })))
    }

    /// The component named after an `@`: `home`, or a child of it.
    fn component(&self, home: usize, cursor: &mut Cursor<'a>) -> Parsed<'a, usize> {
        let name = cursor.label("the name of a component")?;
        let components = &self.tree.components;
        let is_near = |&index: &usize| index == home || components[index].parent == Some(home);
        self.tree.by_name.get(name).copied().filter(is_near).ok_or_else(|| {
            let near = (0..components.len()).filter(is_near).map(|index| components[index].name);
            let home = components[home].name;
            self.loader.unknown(name, format_args!("`{name}` is no component of `[{home}]`"), near)
        })
    }

    fn listed_port(
        &self,
        component: usize,
        section: &Section<'a>,
        direction: Direction,
        name: &'a str,
    ) -> Parsed<'a, Node> {
        self.ports.get(&(component, direction, name)).copied().ok_or_else(|| {
            let (key, owner) = (direction.key(), section.name);
            let message = format_args!("`{name}` is not among the `{key}` ports of `[{owner}]`");
            self.loader.unknown(name, message, section.words(key))
        })
    }
}
