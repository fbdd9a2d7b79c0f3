//! The `initialvalue` key: one value for all ports, or for a port or a variable that it names.

use super::cursor::Cursor;
use super::loader::Loader;
use super::rasters::Target;
use super::report::{Parsed, Problem};
use super::sections::Section;
use crate::model::Value;

pub(super) struct InitialValues<'a>(Vec<(Target<'a>, Value)>);

impl<'a> InitialValues<'a> {
    pub fn read(
        loader: &mut Loader<'a>,
        section: &Section<'a>,
        ports: &[&str],
        variables: &[&str],
    ) -> InitialValues<'a> {
        let has_name = |text: &&str| {
            let mut cursor = Cursor::new(text);
            cursor.value().is_err() && text.starts_with(starts_name) && !cursor.is_done()
        };
        let entries = || section.values("initialvalue");
        let common = entries().filter(|text| !has_name(text));
        let common = loader.first_of(common, "initialvalue", Cursor::value);
        let common = loader.check(common).flatten().map(|value| (Target::Ports, value));
        let mut values = InitialValues(Vec::from_iter(common));
        for (place, text) in entries().enumerate().filter(|(_, text)| has_name(text)) {
            match values.add(Cursor::new(text), ports, variables) {
                Ok(()) => {}
                // Any entry after a value for all ports has always loaded.
                Err(problem) if entries().take(place).any(|text| !has_name(&text)) => {
                    loader.warning(problem);
                }
                Err(problem) => loader.error(problem),
            }
        }
        values
    }

    /// `NAME VALUE`, any number of times.
    fn add(
        &mut self,
        mut cursor: Cursor<'a>,
        ports: &[&str],
        variables: &[&str],
    ) -> Parsed<'a, ()> {
        while !cursor.is_done() {
            let name = cursor.word();
            let target = Target::named(name.trim_start_matches('~'), ports, variables)?;
            if self.of(target).is_some() {
                return Err(Problem::new(name, format_args!("`{name}` has a value already")));
            } else if cursor.is_done() {
                return Err(cursor.expected("a value"));
            }
            self.0.push((target, cursor.value()?));
        }
        Ok(())
    }

    pub fn of(&self, target: Target<'_>) -> Option<Value> {
        self.0.iter().find(|it| it.0 == target).map(|it| it.1.clone())
    }
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || matches!(c, '_' | '$' | '~')
}
