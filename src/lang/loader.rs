//! What every step of a load shares.

use std::collections::BTreeMap;
use std::fmt::Display;

use foldhash::HashMap;

use super::cursor::Cursor;
use super::expansion::Expansion;
use super::keys::{Roles, STRAY};
use super::options::LoadOptions;
use super::report::{Parsed, Problem, Report};
use super::sections::{Section, Sections};
use super::series::SeriesNames;
use super::share::Share;
use super::sources::Sources;
use super::text_file::TextFile;
use crate::model::{ComponentId, LinkPortId, Value};

/// The state of one load. A step that meets an error reports it, and gives `None` or a stand-in,
/// so that the load goes on to find the other errors.
pub(super) struct Loader<'a> {
    pub text: &'a Expansion,
    pub sections: &'a Sections<'a>,
    pub options: &'a LoadOptions,
    pub share: &'a Share,
    pub sources: &'a mut Sources,
    pub report: &'a mut Report,
    pub port_names: PortNames<'a>,
    /// How much text of rules has been parsed.
    pub rule_bytes: usize,
    /// Whether a macro has named a section, so that `--set` can name another.
    pub is_section_named_by_macro: bool,
    /// By the place of the section.
    pub roles: Vec<Roles>,
    /// Of each space, until their tables are read.
    pub series: Vec<(ComponentId, SeriesNames<'a>)>,
}

/// Numbers the names of linked ports.
#[derive(Default)]
pub(super) struct PortNames<'a> {
    names: Vec<&'a str>,
    ids: HashMap<&'a str, LinkPortId>,
    /// The first mention of each port at which rules expect inputs.
    expected: BTreeMap<LinkPortId, &'a str>,
}

impl<'a> PortNames<'a> {
    pub fn id(&mut self, name: &'a str) -> LinkPortId {
        *self.ids.entry(name).or_insert_with(|| {
            self.names.push(name);
            LinkPortId(self.names.len() as u32 - 1)
        })
    }

    /// The number of a port at which rules expect inputs.
    pub fn input(&mut self, name: &'a str) -> LinkPortId {
        let id = self.id(name);
        self.expected.entry(id).or_insert(name);
        id
    }

    pub fn take_expected_inputs(&mut self) -> BTreeMap<LinkPortId, &'a str> {
        std::mem::take(&mut self.expected)
    }

    pub fn name(&self, id: LinkPortId) -> &'a str {
        self.names[id.index()]
    }

    pub fn to_vec(&self) -> Vec<String> {
        self.names.iter().map(|&name| name.to_owned()).collect()
    }
}

impl<'a> Loader<'a> {
    pub fn new(
        text: &'a Expansion,
        sections: &'a Sections<'a>,
        options: &'a LoadOptions,
        share: &'a Share,
        sources: &'a mut Sources,
        report: &'a mut Report,
    ) -> Loader<'a> {
        let port_names = PortNames::default();
        let roles = sections.iter().map(|_| Roles::default()).collect();
        Loader {
            text,
            sections,
            options,
            share,
            sources,
            report,
            port_names,
            rule_bytes: 0,
            is_section_named_by_macro: false,
            series: Vec::new(),
            roles,
        }
    }

    pub fn error(&mut self, problem: Problem<'_>) {
        self.report.error(self.text, problem);
    }

    pub fn warning(&mut self, problem: Problem<'_>) {
        self.report.warning(self.text, problem);
    }

    /// Reports the problem, if it is one.
    pub fn check<T>(&mut self, parsed: Parsed<'_, T>) -> Option<T> {
        parsed.map_err(|problem| self.error(problem)).ok()
    }

    /// The problem that `name` is none of `names`.
    pub fn unknown<'t, 'n>(
        &self,
        name: &'t str,
        message: impl Display,
        names: impl Iterator<Item = &'n str>,
    ) -> Problem<'t> {
        let problem = Problem::new(name, message);
        if self.report.is_full() { problem } else { problem.suggest(name, names) }
    }

    pub fn note_section_name(&mut self, name: &str) {
        self.is_section_named_by_macro |= self.text.is_pasted(name);
    }

    pub fn section(&mut self, name: &'a str) -> Parsed<'a, &'a Section<'a>> {
        self.note_section_name(name);
        self.sections.get(name).ok_or_else(|| {
            self.unknown(
                name,
                format_args!("there is no section `[{name}]`"),
                self.sections.names(),
            )
        })
    }

    /// Parses a key that takes one thing; `Ok(None)` if the key is absent.
    pub fn single<T>(
        &mut self,
        section: &Section<'a>,
        key: &str,
        parse: impl FnOnce(&mut Cursor<'a>) -> Parsed<'a, T>,
    ) -> Parsed<'a, Option<T>> {
        self.first_of(section.values(key), key, parse)
    }

    /// Like [`Loader::single`], for some of the key's values.
    pub fn first_of<T>(
        &mut self,
        mut values: impl Iterator<Item = &'a str>,
        key: &str,
        parse: impl FnOnce(&mut Cursor<'a>) -> Parsed<'a, T>,
    ) -> Parsed<'a, Option<T>> {
        let Some(first) = values.next() else { return Ok(None) };
        if let Some(other) = values.find(|&other| other != first) {
            let message = format_args!("`{key}` is given again; its first value holds");
            self.warning(Problem::new(other, message));
        }
        let mut cursor = Cursor::new(first);
        let parsed = parse(&mut cursor)?;
        // Published models have headings that lack their `%`, which CD++ passes over.
        if cursor.starts_line(Cursor::new(first)) {
            self.warning(Problem::new(cursor.rest(), STRAY));
        } else {
            cursor.expect_end()?;
        }
        Ok(Some(parsed))
    }

    /// Hands `read` the file that a key names, if the key is there and the file can be read.
    pub fn with_file<T>(
        &mut self,
        section: &Section<'a>,
        key: &str,
        read: impl FnOnce(&TextFile<'_>, &mut Report) -> T,
    ) -> Option<T> {
        let at = self.single(section, key, |cursor| match cursor.take_until(|c| c == '\n') {
            "" => Err(cursor.expected("the name of a file")),
            name => Ok(name.trim_ascii_end()),
        });
        let at = self.check(at)??;
        let name = self.text.as_written(at);
        let unreadable =
            |cause: &dyn Display| Problem::new(at, format_args!("cannot read `{name}`: {cause}"));
        let stored = self.sources.named(name).map_err(|cause| unreadable(&cause));
        let stored = self.check(stored)?;
        let file = self.check(TextFile::decode(&stored).map_err(|cause| unreadable(&cause)))?;
        file.warn_of_percentage(self.report);
        Some(read(&file, self.report))
    }

    pub fn precision(&self) -> Precision {
        if self.options.cdpp_numbers { Precision::Single } else { Precision::Double }
    }
}

/// How numbers are read in the places where CD++ reads them in single precision.
#[derive(Clone, Copy)]
pub(super) enum Precision {
    Single,
    Double,
}

impl Precision {
    pub fn number(self, number: f64) -> f64 {
        match self {
            Precision::Single => f64::from(number as f32),
            Precision::Double => number,
        }
    }

    pub fn value(self, value: Value) -> Value {
        match value {
            Value::Tuple(items) => Value::Tuple(items.iter().map(|&x| self.number(x)).collect()),
            _ => self.number(value.as_f64()).into(),
        }
    }
}
