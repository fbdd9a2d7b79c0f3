//! From nested [`Coupled`]s to one flat network.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Caller, Counts, Coupled, Direction, End, Part, lowercase, origin};
use crate::atomics::Class;
use crate::error::Error;
use crate::model::{
    AtomicId, AtomicSpec, Attachment, ComponentId, Endpoint, LinkPortId, Model, Network, Node,
    Origin, Owner, flatten,
};

#[derive(Default)]
struct Assembly {
    network: Network,
    port_ids: HashMap<String, LinkPortId>,
    /// The junctions that are ports of `[top]`.
    top_ports: HashMap<u32, LinkPortId>,
    edges: Vec<(Node, Node)>,
    /// The call that made each edge.
    callers: Vec<Caller>,
}

pub(super) fn assemble(mut top: Coupled) -> Result<Model, Error> {
    let mut assembly = Assembly::default();
    assembly.network.atomics.reserve(top.counts.atomics as usize);
    assembly.network.inputs = assembly.add_top_ports(&top, Direction::Input);
    assembly.network.outputs = assembly.add_top_ports(&top, Direction::Output);

    // Depth first, as the order of components must be, and without recursion.
    assembly.add_links(&top, Counts::default());
    let mut open = vec![(top.take_parts(), Counts::default())];
    while let Some((parts, base)) = open.last_mut() {
        match parts.next() {
            Some((name, Part::Atomic { class, caller, .. })) => {
                assembly.add_atomic(name, class, caller)
            }
            Some((_, Part::Coupled { before, mut model })) => {
                let atomics = base.atomics + before.atomics;
                let base = Counts { atomics, junctions: base.junctions + before.junctions };
                assembly.add_links(&model, base);
                open.push((model.take_parts(), base));
            }
            None => drop(open.pop()),
        }
    }

    let Assembly { mut network, edges, callers, .. } = assembly;
    network.links = flatten(&edges)
        .map_err(|error| Error::at(&origin(callers[error.edge()]), error.to_string()))?;
    Ok(Model { network: Arc::new(network), ..Model::default() })
}

impl Assembly {
    fn add_top_ports(&mut self, top: &Coupled, direction: Direction) -> Vec<LinkPortId> {
        let add = |(junction, name)| {
            let port = self.port_id(name);
            self.top_ports.insert(junction, port);
            port
        };
        top.port_list(direction).map(add).collect()
    }

    fn add_atomic(&mut self, name: String, class: Arc<dyn Class>, caller: Caller) {
        let atomics = &mut self.network.atomics;
        let origin = match atomics.last().filter(|last| *last.origin.file == *caller.file()) {
            Some(last) => Origin { line: caller.line(), ..last.origin.clone() },
            None => origin(caller),
        };
        atomics.push(AtomicSpec {
            name,
            component: ComponentId(atomics.len() as u32),
            class: String::new(),
            parameters: Vec::new(),
            origin,
            linked_ports: Vec::new(),
            instance: Some(Attachment::new(class)),
        });
    }

    fn add_links(&mut self, model: &Coupled, base: Counts) {
        for &(from, to, caller) in &model.links {
            let edge = (self.node(from, base), self.node(to, base));
            self.edges.push(edge);
            self.callers.push(caller);
        }
    }

    fn node(&mut self, end: End, base: Counts) -> Node {
        match end {
            End::Atomic(id, port) => {
                let owner = Owner::Atomic(AtomicId(base.atomics + id));
                Node::Leaf(Endpoint { owner, port: self.port_id(port) })
            }
            End::Junction(junction) => {
                let junction = base.junctions + junction;
                let top_port = |&port| Node::Leaf(Endpoint { owner: Owner::Top, port });
                self.top_ports.get(&junction).map_or(Node::Junction(junction), top_port)
            }
        }
    }

    fn port_id(&mut self, name: &str) -> LinkPortId {
        let name = lowercase(name);
        self.port_ids.get(&*name).copied().unwrap_or_else(|| {
            let id = LinkPortId(self.network.port_names.len() as u32);
            self.network.port_names.push(name.to_string());
            self.port_ids.insert(name.into_owned(), id);
            id
        })
    }
}
