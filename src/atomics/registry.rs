//! Atomic classes by name.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use super::classes::{Cpu, Generator, Queue, Transducer};
use super::simulator::guard;
use super::{Atomic, Class, Parameters, find_port};
use crate::error::{Error, Failure, quoted_list};
use crate::model::{AtomicSpec, Attachment, LinkedPort};

type Constructor = dyn Fn(&Parameters) -> Result<Arc<dyn Class>, Failure> + Send + Sync;

/// The classes that `name@Class` can mean in a `.ma` file.
#[derive(Clone)]
pub struct Registry {
    /// By the name in lower case.
    classes: BTreeMap<String, Entry>,
}

#[derive(Clone)]
struct Entry {
    /// As registered.
    name: String,
    inputs: &'static [&'static str],
    outputs: &'static [&'static str],
    is_built_in: bool,
    construct: Arc<Constructor>,
}

impl Entry {
    /// Ends a message about a port or a key, which may be meant for a user's class of this name.
    fn hint(&self) -> String {
        if !self.is_built_in {
            return String::new();
        }
        format!(
            "\n`{}` was taken to be the built-in class. If the model means one of its own, write \
             that in Rust and register it under this name: see docs/library.md.",
            self.name
        )
    }

    fn check_ports(&self, spec: &AtomicSpec) -> Result<(), Error> {
        spec.linked_ports.iter().try_for_each(|LinkedPort { name: port, is_input, origin }| {
            let (direction, ports) =
                if *is_input { ("input", self.inputs) } else { ("output", self.outputs) };
            find_port(ports, port).map(drop).ok_or_else(|| {
                let (name, ports, hint) = (&spec.name, quoted_list(ports), self.hint());
                let message = format!(
                    "a link uses `{port}@{name}`, but `{name}` has no such {direction}; \
                     it has {ports}{hint}"
                );
                Error::at(origin, message)
            })
        })
    }
}

impl Registry {
    /// The built-in classes: `Generator`, `Queue`, `CPU` and `Transducer`.
    pub fn new() -> Registry {
        let mut registry = Registry { classes: BTreeMap::new() }
            .register("Generator", Generator::from_parameters)
            .register("Queue", Queue::from_parameters)
            .register("CPU", Cpu::from_parameters)
            .register("Transducer", Transducer::from_parameters);
        registry.classes.values_mut().for_each(|entry| entry.is_built_in = true);
        registry
    }

    /// Adds a class, in place of any that has the name in any case. `construct` makes one
    /// atomic from the keys of its section.
    #[must_use]
    pub fn register<A: Atomic>(
        mut self,
        name: &str,
        construct: impl Fn(&Parameters) -> Result<A, Failure> + Send + Sync + 'static,
    ) -> Registry {
        let erased = move |parameters: &Parameters| Ok(Arc::new(construct(parameters)?) as _);
        let entry = Entry {
            name: name.to_owned(),
            inputs: A::INPUTS,
            outputs: A::OUTPUTS,
            is_built_in: false,
            construct: Arc::new(erased),
        };
        self.classes.insert(name.to_lowercase(), entry);
        self
    }

    /// The names of the classes, in alphabetical order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.classes.values().map(|entry| entry.name.as_str())
    }

    /// The class of each atomic, with its parameters.
    pub(crate) fn construct_all(
        &self,
        specs: &[AtomicSpec],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Arc<dyn Class>>, Error> {
        let mut seen = BTreeSet::new();
        let mut classes = Vec::new();
        for spec in specs.iter().filter(|spec| spec.instance.is_none()) {
            let key = spec.class.to_lowercase();
            if !self.classes.contains_key(&key) && seen.insert(key) {
                classes.push(spec.class.clone());
            }
        }
        if !classes.is_empty() {
            let known = self.names().map(str::to_owned).collect();
            return Err(Error::UnknownClasses { classes, known });
        }
        specs.iter().map(|spec| self.construct(spec, warnings)).collect()
    }

    fn construct(
        &self,
        spec: &AtomicSpec,
        warnings: &mut Vec<String>,
    ) -> Result<Arc<dyn Class>, Error> {
        if let Some(instance) = spec.instance.as_ref().and_then(Attachment::get) {
            return Ok(Arc::clone(instance));
        }
        let entry = &self.classes[&spec.class.to_lowercase()];
        entry.check_ports(spec)?;
        let parameters = Parameters::new(spec, entry.hint());
        let class = guard(|| (entry.construct)(&parameters)).map_err(|failure| {
            let cause = match failure.downcast::<Error>() {
                Ok(located) if matches!(*located, Error::Model { .. }) => return *located,
                Ok(other) => other,
                Err(other) => other,
            };
            Error::at(&spec.origin, format!("cannot make `{}@{}`: {cause}", spec.name, spec.class))
        })?;
        warnings.extend(parameters.into_warnings());
        Ok(class)
    }
}

impl Default for Registry {
    fn default() -> Registry {
        Registry::new()
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_set().entries(self.names()).finish()
    }
}
