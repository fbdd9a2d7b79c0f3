//! A coupled model, flattened: only spaces and atomics remain, joined directly.

use super::{
    AtomicId, Attachment, CellIndex, CellSpace, ComponentId, LinkPortId, Measure, Origin, SpaceId,
    Time, Value,
};

/// The leaves of a coupled model and the links between them.
#[derive(Clone, Debug, Default)]
pub struct Network {
    /// In the order of their [`ComponentId`]s.
    pub spaces: Vec<CellSpace>,
    /// In the order of their [`ComponentId`]s.
    pub atomics: Vec<AtomicSpec>,
    /// The name of every port that links, port rules, `send` or `portValue` use, in lower case.
    pub port_names: Vec<String>,
    /// The input ports of `[top]`.
    pub inputs: Vec<LinkPortId>,
    /// The output ports of `[top]`.
    pub outputs: Vec<LinkPortId>,
    /// One for each path through the couplings.
    pub links: Vec<Link>,
    /// Inputs for `[top]`, by time, and within a time in the file's order.
    pub events: Vec<InputEvent>,
    /// In the order of their columns.
    pub measures: Vec<Measure>,
}

/// An atomic model as its file describes it.
#[derive(Clone, Debug)]
pub struct AtomicSpec {
    /// Its name, in lower case.
    pub name: String,
    /// Its place among all components.
    pub component: ComponentId,
    /// The name after `@`, as written.
    pub class: String,
    /// The keys of its section, in lower case, each with its text.
    pub parameters: Vec<(String, String, Origin)>,
    /// Where `components` lists it.
    pub origin: Origin,
    /// The ports that the links of its file use, which its class must have.
    pub(crate) linked_ports: Vec<LinkedPort>,
    /// The atomic itself, in place of `class` and `parameters`, where Rust code built the model.
    pub(crate) instance: Option<Attachment>,
}

/// A port of an atomic, as a link names it.
#[derive(Clone, Debug)]
pub(crate) struct LinkedPort {
    pub name: String,
    pub is_input: bool,
    pub origin: Origin,
}

/// A direct connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// Where values come from.
    pub from: Endpoint,
    /// Where they arrive, in the same round.
    pub to: Endpoint,
}

/// One end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Endpoint {
    /// Whose port it is.
    pub owner: Owner,
    /// The port. A cell's link carries what the cell `send`s there, and what it emits on the
    /// neighbour port of that name.
    pub port: LinkPortId,
}

/// Something with ports that links can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Owner {
    /// `[top]` itself.
    Top,
    /// An atomic model.
    Atomic(AtomicId),
    /// One cell.
    Cell(SpaceId, CellIndex),
}

/// A line of an event file.
#[derive(Clone, Debug, PartialEq)]
pub struct InputEvent {
    /// It arrives in round 0 of this time.
    pub time: Time,
    /// An input port of `[top]`.
    pub port: LinkPortId,
    /// What arrives.
    pub value: Value,
}
