//! Coupled models built in Rust.

mod assembly;

use std::borrow::Cow;
use std::collections::hash_map::Entry;
use std::fmt::Display;
use std::panic::Location;
use std::sync::Arc;

use foldhash::HashMap;

use crate::atomics::{Atomic, Class, find_port};
use crate::error::{Error, quoted_list};
use crate::model::{Model, Origin};

type Caller = &'static Location<'static>;

/// A coupled model of atomics and other coupled models, built in Rust.
///
/// Add ports and components before the links that use them. Names match without regard to case.
/// [`Coupled::build`] returns the first mistake, with the Rust file and line that made it.
///
/// ```
/// use mads::classes::{Cpu, Generator, Wait};
///
/// let mut top = mads::Coupled::new();
/// top.output("done")
///     .atomic("jobs", Generator::new(Wait::Exponential { mean: 5.0 }))
///     .atomic("cpu", Cpu::new(Wait::Constant { seconds: 1.0 }))
///     .link("out@jobs", "in@cpu")
///     .link("out@cpu", "done");
/// let model = top.build()?;
/// # Ok::<(), mads::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Coupled {
    /// The junction of each of its own ports, by [`Direction`] and name.
    ports: [HashMap<String, u32>; 2],
    parts: Vec<Part>,
    /// The place of each part, by name.
    places: HashMap<String, usize>,
    links: Vec<(End, End, Caller)>,
    /// With those of nested models, which are numbered on from where they were added.
    counts: Counts,
    mistake: Option<Error>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Counts {
    atomics: u32,
    junctions: u32,
}

#[derive(Debug)]
enum Part {
    Atomic { id: u32, class: Arc<dyn Class>, caller: Caller },
    Coupled { before: Counts, model: Box<Coupled> },
}

#[derive(Clone, Copy, Debug)]
enum End {
    Atomic(u32, &'static str),
    Junction(u32),
}

#[derive(Clone, Copy)]
enum Direction {
    Input,
    Output,
}

impl Coupled {
    /// A model with no ports and no components.
    pub fn new() -> Coupled {
        Coupled::default()
    }

    /// Adds an input port, unless it is there.
    pub fn input(&mut self, name: &str) -> &mut Coupled {
        self.add_port(Direction::Input, name)
    }

    /// Adds an output port, unless it is there.
    pub fn output(&mut self, name: &str) -> &mut Coupled {
        self.add_port(Direction::Output, name)
    }

    /// Adds an atomic. [`Simulation::state`](crate::Simulation::state) finds it by this name, if
    /// no other atomic of the whole model has that too.
    #[track_caller]
    pub fn atomic(&mut self, name: &str, atomic: impl Atomic) -> &mut Coupled {
        let (id, caller) = (self.counts.atomics, Location::caller());
        self.counts.atomics += 1;
        self.add_part(name, Part::Atomic { id, class: Arc::new(atomic), caller })
    }

    /// Adds a coupled model as a component.
    #[track_caller]
    pub fn coupled(&mut self, name: &str, mut model: Coupled) -> &mut Coupled {
        let before = self.counts;
        self.counts.atomics += model.counts.atomics;
        self.counts.junctions += model.counts.junctions;
        self.mistake = self.mistake.take().or(model.mistake.take());
        self.add_part(name, Part::Coupled { before, model: Box::new(model) })
    }

    /// Connects two ports, written as in a `.ma` file: `port@component`, or `port` alone for one
    /// of this model's own.
    #[track_caller]
    pub fn link(&mut self, from: &str, to: &str) -> &mut Coupled {
        let from = self.end(from, Direction::Input, Direction::Output);
        match (from, self.end(to, Direction::Output, Direction::Input)) {
            (Ok(from), Ok(to)) => self.links.push((from, to, Location::caller())),
            (Err(message), _) | (_, Err(message)) => self.refuse(message),
        }
        self
    }

    /// Flattens it into a model that is ready to run, with this as `[top]`.
    pub fn build(mut self) -> Result<Model, Error> {
        if let Some(mistake) = self.mistake.take() {
            return Err(mistake);
        }
        assembly::assemble(self)
    }

    fn add_port(&mut self, direction: Direction, name: &str) -> &mut Coupled {
        self.ports[direction as usize].entry(name.to_lowercase()).or_insert_with(|| {
            self.counts.junctions += 1;
            self.counts.junctions - 1
        });
        self
    }

    #[track_caller]
    fn add_part(&mut self, name: &str, part: Part) -> &mut Coupled {
        match self.places.entry(name.to_lowercase()) {
            Entry::Vacant(place) => drop(place.insert(self.parts.len())),
            Entry::Occupied(taken) => {
                let message = format!("two components have the name `{}`", taken.key());
                self.refuse(message);
            }
        }
        self.parts.push(part);
        self
    }

    #[track_caller]
    fn refuse(&mut self, message: String) {
        self.mistake.get_or_insert(Error::at(&origin(Location::caller()), message));
    }

    /// One end of a link, which is a port of the model in one direction or of a part in the other.
    fn end(&self, text: &str, own: Direction, of_part: Direction) -> Result<End, String> {
        let lower = lowercase(text);
        let Some((port, name)) = lower.split_once('@') else {
            return self.junction(own, &lower, "the coupled model").map(End::Junction);
        };
        let place = self.places.get(name);
        let place = place.ok_or_else(|| format!("`{text}` names no component added so far"))?;
        match &self.parts[*place] {
            Part::Coupled { before, model } => {
                let junction = model.junction(of_part, port, format_args!("`{name}`"))?;
                Ok(End::Junction(before.junctions + junction))
            }
            Part::Atomic { id, class, .. } => {
                let ports = [class.inputs(), class.outputs()][of_part as usize];
                let found = find_port(ports, port).map(|at| End::Atomic(*id, ports[at as usize]));
                found.ok_or_else(|| no_port(format_args!("`{name}`"), of_part, port, ports))
            }
        }
    }

    fn junction(
        &self,
        direction: Direction,
        port: &str,
        owner: impl Display,
    ) -> Result<u32, String> {
        let found = self.ports[direction as usize].get(port).copied();
        found.ok_or_else(|| {
            no_port(owner, direction, port, self.port_list(direction).map(|port| port.1))
        })
    }

    /// Takes out the parts with their names, in the order in which they were added.
    fn take_parts(&mut self) -> impl Iterator<Item = (String, Part)> + use<> {
        let mut names = vec![String::new(); self.parts.len()];
        self.places.drain().for_each(|(name, place)| names[place] = name);
        names.into_iter().zip(std::mem::take(&mut self.parts))
    }

    /// The junctions and names of its ports, in the order in which they were added.
    fn port_list(&self, direction: Direction) -> impl Iterator<Item = (u32, &str)> {
        let ports = self.ports[direction as usize].iter();
        let mut list: Vec<_> = ports.map(|(name, &junction)| (junction, name.as_str())).collect();
        list.sort();
        list.into_iter()
    }
}

/// Without recursion, since models nest to any depth.
impl Drop for Coupled {
    fn drop(&mut self) {
        while let Some(part) = self.parts.pop() {
            if let Part::Coupled { mut model, .. } = part {
                self.parts.append(&mut model.parts);
            }
        }
    }
}

fn origin(caller: Caller) -> Origin {
    Origin { file: caller.file().into(), line: caller.line() }
}

fn lowercase(text: &str) -> Cow<'_, str> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
    if is_plain { text.into() } else { text.to_lowercase().into() }
}

fn no_port(
    owner: impl Display,
    direction: Direction,
    port: &str,
    ports: impl IntoIterator<Item = impl Display>,
) -> String {
    let direction = ["input", "output"][direction as usize];
    format!("{owner} has no {direction} `{port}`; it has {}", quoted_list(ports))
}
