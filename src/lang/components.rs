//! Walks the tree of components from `[top]`, and reads its spaces and atomic models.

use foldhash::{HashMap, HashSet};

use super::diagnostic::{Diagnostic, Severity};
use super::limits::COUPLING_DEPTH;
use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::sections::Section;
use super::space;
use crate::model::{AtomicId, AtomicSpec, CellSpace, ComponentId, Origin, SpaceId, closest};

const COUPLED_KEYS: [&str; 5] = ["components", "in", "out", "link", "select"];

/// The place of `[top]` in [`Tree::components`].
pub(super) const TOP: usize = 0;

/// All the components of a model.
#[derive(Default)]
pub(super) struct Tree<'a> {
    /// Depth first.
    pub components: Vec<Component<'a>>,
    pub by_name: HashMap<&'a str, usize>,
    pub spaces: Vec<CellSpace>,
    pub atomics: Vec<AtomicSpec>,
    /// The class of each atomic.
    classes: Vec<&'a str>,
}

pub(super) struct Component<'a> {
    pub name: &'a str,
    pub parent: Option<usize>,
    pub kind: Kind<'a>,
    depth: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Kind<'a> {
    Coupled(&'a Section<'a>),
    Space(&'a Section<'a>, SpaceId),
    Atomic(AtomicId),
    /// Its error is reported; links to it are not checked.
    Faulty,
}

pub(super) fn read<'a>(loader: &mut Loader<'a>) -> Tree<'a> {
    let mut tree = Tree::default();
    let Some(top) = loader.sections.get("top") else {
        let message = format!("`{}` has no section `[top]`", loader.text.file_name());
        let help = Some("a model starts with `[top]` and `components : NAME`".into());
        loader.report.push(Diagnostic { help, ..Diagnostic::unplaced(Severity::Error, message) });
        return tree;
    };
    // A stack of its own, since models nest deeply.
    let mut pending = vec![(top.name, None)];
    while let Some((listed, parent)) = pending.pop() {
        let outcome = tree.add(loader, listed, parent);
        if let Some(Some(section)) = loader.check(outcome) {
            let (first, parent) = (pending.len(), Some(tree.components.len() - 1));
            pending.extend(section.words("components").map(|listed| (listed, parent)));
            pending[first..].reverse();
        }
    }
    tree.check_classes(loader);
    tree
}

impl<'a> Tree<'a> {
    /// Adds `name` or `name@Class`. Returns the section of a coupled model.
    fn add(
        &mut self,
        loader: &mut Loader<'a>,
        listed: &'a str,
        parent: Option<usize>,
    ) -> Parsed<'a, Option<&'a Section<'a>>> {
        let (name, class) = listed.split_once('@').map_or((listed, None), |it| (it.0, Some(it.1)));
        if name.is_empty() || class == Some("") {
            return Err(Problem::new(listed, "an atomic model is written `name@Class`, unspaced"));
        }
        if let Some(&earlier) = self.by_name.get(name) {
            return self.repeated(loader, name, class, earlier, parent).map(|()| None);
        }
        let depth = parent.map_or(0, |parent| self.components[parent].depth + 1);
        if !COUPLING_DEPTH.allows(depth) {
            return Err(Problem::new(name, format_args!("this passes {COUPLING_DEPTH}")));
        }
        let kind = match class {
            Some(class) => self.atomic(loader, name, class),
            None => self.section(loader, name),
        };
        self.by_name.insert(name, self.components.len());
        self.components.push(Component { name, parent, kind, depth });
        Ok(if let Kind::Coupled(section) = kind { Some(section) } else { None })
    }

    fn repeated(
        &self,
        loader: &mut Loader<'a>,
        name: &'a str,
        class: Option<&str>,
        earlier: usize,
        parent: Option<usize>,
    ) -> Parsed<'a, ()> {
        let first = &self.components[earlier];
        let first_class = match first.kind {
            Kind::Atomic(id) => Some(self.classes[id.index()]),
            _ => None,
        };
        if (first.parent, first_class) == (parent, class) {
            loader.warning(Problem::new(name, format_args!("`{name}` is listed again")));
            return Ok(());
        }
        let mut ancestors = std::iter::successors(parent, |&index| self.components[index].parent);
        if class.is_none() && !loader.report.is_full() && ancestors.any(|index| index == earlier) {
            return Err(Problem::new(name, format_args!("`{name}` contains itself")));
        }
        let problem = Problem::new(name, format_args!("another component is named `{name}`"));
        Err(problem.help("every component needs a name of its own"))
    }

    fn next_id(&self) -> ComponentId {
        ComponentId((self.spaces.len() + self.atomics.len()) as u32)
    }

    fn section(&mut self, loader: &mut Loader<'a>, name: &'a str) -> Kind<'a> {
        let section = loader.section(name);
        let Some(section) = loader.check(section) else { return Kind::Faulty };
        if section.has("type") {
            space::choice(loader, section, "type", &[("cell", ()), ("flat", ())]);
            let Some(space) = space::read(loader, section, self.next_id()) else {
                return Kind::Faulty;
            };
            self.spaces.push(space);
            return Kind::Space(section, SpaceId(self.spaces.len() as u32 - 1));
        }
        loader.miss_keys(section, &["type", "components"]);
        if !section.has("components") && !section.has("link") {
            let message = format_args!("`[{name}]` has neither `components` nor `type : cell`");
            let help = format_args!("an atomic model is listed as `{name}@Class`");
            loader.error(Problem::new(section.name, message).help(help));
            return Kind::Faulty;
        }
        loader.allow_keys(section, &COUPLED_KEYS);
        Kind::Coupled(section)
    }

    fn atomic(&mut self, loader: &mut Loader<'a>, name: &'a str, class: &'a str) -> Kind<'a> {
        let section = loader.sections.get(name);
        self.atomics.push(AtomicSpec {
            name: name.to_owned(),
            component: self.next_id(),
            class: loader.text.as_written(class).to_owned(),
            parameters: section.map_or(Vec::new(), |section| parameters(loader, section)),
            origin: loader.text.origin(name),
            linked_ports: Vec::new(),
            instance: None,
        });
        self.classes.push(class);
        Kind::Atomic(AtomicId(self.atomics.len() as u32 - 1))
    }

    /// One error for all the unknown classes, however many other errors there are.
    fn check_classes(&self, loader: &mut Loader<'a>) {
        let Some(known) = &loader.options.classes else { return };
        let mut seen: HashSet<_> = known.iter().map(|class| class.to_lowercase()).collect();
        let is_new = |class: &&str| !seen.contains(*class) && seen.insert((*class).to_owned());
        let unknown: Vec<_> = self.classes.iter().copied().filter(is_new).collect();
        let Some(&first) = unknown.first() else { return };

        let names: Vec<_> = unknown.iter().map(|class| loader.text.as_written(class)).collect();
        let noun = if names.len() == 1 { "class" } else { "classes" };
        let guess = closest(first, known.iter().map(String::as_str));
        let guess =
            guess.map_or(String::new(), |class| format!("did you mean `{class}`? If not, "));
        let problem =
            Problem::new(first, format_args!("unknown atomic {noun} `{}`", names.join("`, `")));
        let problem = problem.help(format_args!(
            "{guess}supply a class in Rust: implement `mads::Atomic` and register it by name, \
             as docs/library.md shows (this program has {})",
            if known.is_empty() { "none".into() } else { known.join(", ") }
        ));
        loader.report.push(problem.into_diagnostic(Severity::Error, loader.text));
    }
}

/// Each key with its words, in the letter case of the file. A repeated key appends.
fn parameters<'a>(loader: &mut Loader<'a>, section: &Section<'a>) -> Vec<(String, String, Origin)> {
    loader.allow_any_key(section);
    let mut parameters = Vec::new();
    let mut places = HashMap::default();
    for entry in &section.entries {
        let place = *places.entry(entry.key).or_insert_with(|| {
            parameters.push((entry.key.to_owned(), String::new(), loader.text.origin(entry.key)));
            parameters.len() - 1
        });
        let text = &mut parameters[place].1;
        for word in loader.text.as_written(entry.value).split_ascii_whitespace() {
            text.extend([if text.is_empty() { "" } else { " " }, word]);
        }
    }
    parameters
}
