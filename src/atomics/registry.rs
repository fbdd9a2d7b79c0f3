//! Atomic classes by name.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use super::classes::{Cpu, Generator, Queue, Transducer};
use super::simulator::guard;
use super::{Atomic, Class, Parameters};
use crate::error::{Error, Failure};
use crate::model::{AtomicSpec, Attachment};

type Constructor = dyn Fn(&Parameters) -> Result<Arc<dyn Class>, Failure> + Send + Sync;

/// The classes that `name@Class` can mean in a `.ma` file.
#[derive(Clone)]
pub struct Registry {
    /// The name as registered and the constructor, by the name in lower case.
    classes: BTreeMap<String, (String, Arc<Constructor>)>,
}

impl Registry {
    /// The built-in classes: `Generator`, `Queue`, `CPU` and `Transducer`.
    pub fn new() -> Registry {
        Registry { classes: BTreeMap::new() }
            .register("Generator", Generator::from_parameters)
            .register("Queue", Queue::from_parameters)
            .register("CPU", Cpu::from_parameters)
            .register("Transducer", Transducer::from_parameters)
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
        self.classes.insert(name.to_lowercase(), (name.to_owned(), Arc::new(erased)));
        self
    }

    /// The names of the classes, in alphabetical order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.classes.values().map(|(name, _)| name.as_str())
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
        let (_, construct) = &self.classes[&spec.class.to_lowercase()];
        let parameters = Parameters::new(spec);
        let class = guard(|| construct(&parameters)).map_err(|failure| {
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
