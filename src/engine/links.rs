//! The flattened links as tables: from a port that emits to the ports that it reaches.

use std::sync::Arc;

use crate::atomics::{Class, InputPort, Message, OutletId, find_port};
use crate::error::{Error, quoted_list};
use crate::model::{AtomicId, CellIndex, ComponentId, Endpoint, LinkPortId, Network, Owner};

/// An input of an atomic.
#[derive(Clone, Copy)]
pub(super) struct AtomicInput {
    pub atomic: AtomicId,
    pub port: InputPort,
}

/// Orders the messages of a round, and so the inputs of each receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MessageKey {
    /// `None` for an input of `[top]`, which comes first.
    pub component: Option<ComponentId>,
    pub cell: CellIndex,
    sequence: u32,
}

/// Outlets are numbered alike on every node: the atomics' outputs, then the linked ports of
/// `[top]` and of cells.
pub(super) struct Links {
    /// The outlet of each atomic's first output, and last the number of such outlets.
    first_outlets: Vec<u32>,
    /// The outlets after the atomics', in order.
    other_outlets: Vec<Endpoint>,
    to_atomics: Table<AtomicInput>,
    /// To cells and to `[top]`.
    to_others: Table<Endpoint>,
}

impl Links {
    pub fn new(network: &Network, classes: &[Arc<dyn Class>]) -> Result<Links, Error> {
        let mut first_outlets = Vec::with_capacity(classes.len() + 1);
        let mut atomic_outlets = 0;
        for class in classes {
            first_outlets.push(atomic_outlets);
            atomic_outlets += class.outputs().len() as u32;
        }
        first_outlets.push(atomic_outlets);

        let sources = network.links.iter().map(|link| link.from);
        let mut other_outlets: Vec<Endpoint> =
            sources.filter(|from| !matches!(from.owner, Owner::Atomic(_))).collect();
        other_outlets.sort();
        other_outlets.dedup();

        let mut to_atomics = Vec::with_capacity(network.links.len());
        let mut to_others = Vec::new();
        for link in &network.links {
            let outlet = match link.from.owner {
                Owner::Atomic(id) => {
                    let outputs = classes[id.index()].outputs();
                    first_outlets[id.index()]
                        + resolve(network, id, link.from.port, "output", outputs)?
                }
                _ => {
                    atomic_outlets + other_outlets.partition_point(|&from| from < link.from) as u32
                }
            };
            match link.to.owner {
                Owner::Atomic(atomic) => {
                    let inputs = classes[atomic.index()].inputs();
                    let port = InputPort(resolve(network, atomic, link.to.port, "input", inputs)?);
                    to_atomics.push((outlet, AtomicInput { atomic, port }));
                }
                _ => to_others.push((outlet, link.to)),
            }
        }
        let outlets = atomic_outlets as usize + other_outlets.len();
        Ok(Links {
            first_outlets,
            other_outlets,
            to_atomics: Table::new(outlets, &to_atomics),
            to_others: Table::new(outlets, &to_others),
        })
    }

    /// The outlet of an atomic's first output; its others follow.
    pub fn first_outlet(&self, atomic: AtomicId) -> OutletId {
        OutletId(self.first_outlets[atomic.index()])
    }

    /// The outlet of an input of `[top]` or a port of a cell, if any link starts there.
    pub fn outlet(&self, from: Endpoint) -> Option<OutletId> {
        let place = self.other_outlets.binary_search(&from).ok()?;
        Some(OutletId(self.atomic_outlets() + place as u32))
    }

    #[inline]
    pub fn to_atomics(&self, outlet: OutletId) -> &[AtomicInput] {
        self.to_atomics.row(outlet)
    }

    #[inline]
    pub fn to_others(&self, outlet: OutletId) -> &[Endpoint] {
        self.to_others.row(outlet)
    }

    /// The atomic at the end of each link that ends at one.
    pub fn receivers(&self) -> impl Iterator<Item = AtomicId> {
        self.to_atomics.targets.iter().map(|input| input.atomic)
    }

    /// Only the links that end at these owners.
    pub fn ending_at(&self, keeps: impl Fn(Owner) -> bool) -> Links {
        Links {
            first_outlets: self.first_outlets.clone(),
            other_outlets: self.other_outlets.clone(),
            to_atomics: self.to_atomics.filtered(|input| keeps(Owner::Atomic(input.atomic))),
            to_others: self.to_others.filtered(|to| keeps(to.owner)),
        }
    }

    pub fn outlets(&self) -> usize {
        self.atomic_outlets() as usize + self.other_outlets.len()
    }

    pub fn owner(&self, OutletId(outlet): OutletId) -> Owner {
        match outlet.checked_sub(self.atomic_outlets()) {
            Some(place) => self.other_outlets[place as usize].owner,
            None => {
                let after = self.first_outlets.partition_point(|&first| first <= outlet);
                Owner::Atomic(AtomicId(after as u32 - 1))
            }
        }
    }

    pub fn key(&self, network: &Network, message: &Message) -> MessageKey {
        let (component, cell) = match self.owner(message.outlet) {
            Owner::Top => (None, CellIndex(0)),
            Owner::Atomic(id) => (Some(network.atomics[id.index()].component), CellIndex(0)),
            Owner::Cell(id, cell) => (Some(network.spaces[id.index()].component), cell),
        };
        MessageKey { component, cell, sequence: message.sequence }
    }

    fn atomic_outlets(&self) -> u32 {
        self.first_outlets[self.first_outlets.len() - 1]
    }
}

/// The place of a linked port among an atomic's inputs or outputs.
fn resolve(
    network: &Network,
    atomic: AtomicId,
    port: LinkPortId,
    direction: &str,
    ports: &[&str],
) -> Result<u32, Error> {
    let port = &network.port_names[port.index()];
    find_port(ports, port).ok_or_else(|| {
        let spec = &network.atomics[atomic.index()];
        let (name, ports) = (&spec.name, quoted_list(ports));
        let message = format!(
            "a link uses `{port}@{name}`, but `{name}` has no such {direction}; it has {ports}"
        );
        Error::at(&spec.origin, message)
    })
}

/// A list of targets for each outlet, one after another.
pub(super) struct Table<T> {
    starts: Vec<u32>,
    targets: Vec<T>,
}

impl<T: Copy> Table<T> {
    /// A counting sort, which keeps the order of an outlet's links.
    pub fn new(outlets: usize, links: &[(u32, T)]) -> Table<T> {
        let mut starts = vec![0; outlets + 1];
        links.iter().for_each(|&(outlet, _)| starts[outlet as usize] += 1);
        for outlet in 0..outlets {
            starts[outlet + 1] += starts[outlet];
        }
        let mut targets: Vec<T> = links.iter().map(|&(_, target)| target).collect();
        for &(outlet, target) in links.iter().rev() {
            starts[outlet as usize] -= 1;
            targets[starts[outlet as usize] as usize] = target;
        }
        Table { starts, targets }
    }

    fn filtered(&self, keeps: impl Fn(&T) -> bool) -> Table<T> {
        let outlets = self.starts.len() - 1;
        let row = |outlet| self.row(OutletId(outlet)).iter().map(move |&target| (outlet, target));
        let kept = (0..outlets as u32).flat_map(row).filter(|(_, target)| keeps(target));
        Table::new(outlets, &kept.collect::<Vec<_>>())
    }

    #[inline]
    pub fn row(&self, OutletId(outlet): OutletId) -> &[T] {
        let outlet = outlet as usize;
        &self.targets[self.starts[outlet] as usize..self.starts[outlet + 1] as usize]
    }
}
