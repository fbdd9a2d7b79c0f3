//! The keys `series` and `tick`: inputs that change over time.
//!
//! Rules are parsed first, and say which columns they read. So the tables are read last, when it
//! is known which row is the header and which columns matter. `start` then puts them on one clock.
//!
//! Both keys were unknown, and so ignored, in the first release. An entry that makes no sense is
//! therefore a warning, and a table is opened only if a rule reads it.

mod frames;
mod start;

use std::fmt::Display;

use self::frames::Frames;
use self::start::Timed;
use super::cursor::{Cursor, is_name_part};
use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::sections::Section;
use super::table::{Content, Table, column_name, is_name_of_time};
use super::text_file::TextFile;
use crate::model::{CellSpace, ComponentId, Sample, Series, SeriesId, Time, Value};
use crate::raster::undeclared_mark;

/// In place of a file's name: a table without rows.
const NO_FILE: &str = "none";

/// `series : NAME FILE`.
struct Entry<'a> {
    name: &'a str,
    file: &'a str,
}

/// The tables of one space, and the columns that its rules read.
#[derive(Default)]
pub(super) struct SeriesNames<'a> {
    entries: Vec<Entry<'a>>,
    /// By [`SeriesId`]: the place of the entry, and the first mention of the column.
    columns: Vec<(usize, &'a str)>,
}

impl<'a> SeriesNames<'a> {
    pub fn read(loader: &mut Loader<'a>, section: &Section<'a>) -> SeriesNames<'a> {
        let mut names = SeriesNames::default();
        for line in section.values("series").flat_map(|value| value.split('\n')) {
            let mut cursor = Cursor::new(line);
            let (name, file) = (cursor.word(), cursor.rest().trim_ascii_end());
            let is_name = name.starts_with(char::is_alphabetic) && name.chars().all(is_name_part);
            if name.is_empty() {
                continue;
            } else if !is_name || file.is_empty() {
                let problem = Problem::new(name, "this is ignored: it lacks a name or a file");
                loader.warning(problem.help("write `series : storm storm.csv`"));
            } else if names.entries.iter().any(|entry| entry.name == name) {
                let message =
                    format_args!("the series `{name}` is given again; its first file holds");
                loader.warning(Problem::new(name, message));
            } else {
                names.entries.push(Entry { name, file });
            }
        }
        names
    }

    /// Those of a loaded space. A column that it lacks gets an id past its series.
    pub fn of(space: &'a CellSpace) -> SeriesNames<'a> {
        let mut names = SeriesNames::default();
        for (name, column) in space.series.iter().filter_map(|it| it.name.split_once('.')) {
            let known = names.entries.iter().position(|entry| entry.name == name);
            names.columns.push((known.unwrap_or(names.entries.len()), column));
            names.entries.extend(known.is_none().then_some(Entry { name, file: "" }));
        }
        names
    }

    /// Reads `storm.rain`, if that is next.
    pub fn column(&mut self, cursor: &mut Cursor<'a>) -> Option<Parsed<'a, SeriesId>> {
        let name = &cursor.rest()[..{ *cursor }.name().len()];
        let after = cursor.rest()[name.len()..].strip_prefix('.')?;
        let column = &after[..after.find(|c| !is_name_part(c)).unwrap_or(after.len())];
        let Some(entry) = self.entries.iter().position(|entry| entry.name == name) else {
            // In `e.5`, a constant is followed by a number.
            let is_meant = !name.is_empty() && column.starts_with(char::is_alphabetic);
            return is_meant.then(|| {
                Err(Problem::new(name, format_args!("there is no series `{name}`"))
                    .suggest(name, self.entries.iter().map(|entry| entry.name))
                    .help(format_args!("name its table in the space: `series : {name} FILE.csv`")))
            });
        };
        if column.is_empty() {
            return Some(Err(
                Cursor::new(after).expected("the name of a column, right after the `.`")
            ));
        }
        cursor.take(name.len() + 1 + column.len());
        let known = self.columns.iter().position(|known| *known == (entry, column));
        Some(Ok(SeriesId(known.unwrap_or_else(|| {
            self.columns.push((entry, column));
            self.columns.len() - 1
        }) as u32)))
    }
}

/// The value of `tick`.
pub(super) fn tick<'a>(loader: &mut Loader<'a>, section: &Section<'a>) -> Option<Time> {
    let tick = loader.single(section, "tick", |cursor| {
        let text = cursor.take_until(|c| c == '\n').trim_ascii_end();
        let period = text.parse().ok().filter(|&period| period > Time::ZERO);
        period.ok_or_else(|| {
            Problem::new(text, format_args!("`tick` is ignored: `{text}` is no time above 0"))
                .help("write a number with a unit, such as `5s` or `100ms`")
        })
    });
    tick.map_err(|problem| loader.warning(problem)).ok()?
}

/// Gives the spaces the series that their rules read.
pub(super) fn load<'a>(loader: &mut Loader<'a>, spaces: &mut [CellSpace]) {
    let named: Vec<(ComponentId, SeriesNames)> = std::mem::take(&mut loader.series);
    // An error can hide a use.
    let has_seen_all = loader.report.error_count() == 0 && !loader.is_section_named_by_macro;
    let (mut tables, mut owners) = (Vec::new(), Vec::new());
    for (component, SeriesNames { entries, columns }) in named {
        let Some(space) = spaces.iter().position(|space| space.component == component) else {
            continue;
        };
        let empty = |&(entry, column): &(usize, &str)| Series {
            name: format!("{}.{column}", entries[entry].name),
            rows: Vec::new(),
        };
        spaces[space].series = columns.iter().map(empty).collect();
        for (place, entry) in entries.iter().enumerate() {
            let read = columns.iter().enumerate().filter(|(_, column)| column.0 == place);
            let (ids, wanted): (Vec<usize>, Vec<&str>) = read.map(|(id, it)| (id, it.1)).unzip();
            if wanted.is_empty() && has_seen_all {
                let message =
                    format_args!("the series `{}` is ignored: no rule reads it", entry.name);
                let help = format_args!("a rule reads a column as `{}.COLUMN`", entry.name);
                loader.warning(Problem::new(entry.name, message).help(help));
            } else if !wanted.is_empty()
                && entry.file != NO_FILE
                && let Some((table, samples)) = read_file(loader, entry, &wanted, &spaces[space])
            {
                tables.push(table);
                owners.push((space, ids, samples));
            }
        }
    }
    for (times, (space, ids, samples)) in start::align(loader, &tables).iter().zip(owners) {
        for (id, samples) in ids.into_iter().zip(samples) {
            spaces[space].series[id].rows = rows(times, samples);
        }
    }
}

/// A table's times, and the samples of each `wanted` column. `None` after an error.
fn read_file<'a>(
    loader: &mut Loader<'a>,
    entry: &Entry<'a>,
    wanted: &[&'a str],
    space: &CellSpace,
) -> Option<(Timed<'a>, Vec<Vec<Sample>>)> {
    let name = loader.text.as_written(entry.file);
    let unreadable = |cause: &dyn Display| {
        let problem = Problem::new(entry.file, format_args!("cannot read `{name}`: {cause}"));
        match entry.file.contains(".xls") || entry.file.contains(".ods") {
            true => problem.help("have the spreadsheet save the table as CSV"),
            false => problem,
        }
    };
    let stored = loader.sources.named(name).map_err(|cause| unreadable(&cause));
    let stored = loader.check(stored)?;
    let file = loader.check(TextFile::decode(&stored).map_err(|cause| unreadable(&cause)))?;
    let names = Vec::from_iter(wanted.iter().map(|column| column_name(column)));
    let is_known = |name: &str| names.iter().any(|it| it == name) || is_name_of_time(name);
    let mut warnings = Vec::new();
    let parsed = Table::parse(&file, &is_known).and_then(|mut table| {
        let columns = names.iter().map(|name| table.find(name)).collect::<Parsed<Vec<_>>>()?;
        // Without its columns, what was taken for the table may be something else.
        let times = columns.iter().all(Option::is_some).then(|| table.times(&mut warnings));
        Ok((times.transpose()?, columns, table))
    });
    let (times, columns, table) =
        parsed.map_err(|problem| loader.report.error(&file, problem)).ok()?;
    for (&mention, _) in wanted.iter().zip(&columns).filter(|it| it.1.is_none()) {
        let known =
            Vec::from_iter(table.names().iter().map(String::as_str).filter(|it| !it.is_empty()));
        let problem = Problem::new(mention, format_args!("`{name}` has no column `{mention}`"));
        let all = format!("its columns are `{}`", known[..known.len().min(30)].join("`, `"));
        loader.error(problem.suggest(mention, known.iter().copied()).help(all));
    }
    let timed = Timed::new(entry.file, times?, &file);
    let samples = columns.into_iter().flatten().map(|column| {
        let frames = Frames::new(name, &file, space);
        samples(loader, &table, column, frames, &mut warnings)
            .map_err(|problem| loader.report.error(&file, problem))
            .ok()
    });
    let samples = Vec::from_iter(samples);
    warnings.into_iter().for_each(|warning| loader.report.warning(&file, warning));
    Some((timed, samples.into_iter().collect::<Option<_>>()?))
}

fn samples<'t>(
    loader: &mut Loader<'_>,
    table: &Table<'t>,
    column: usize,
    mut frames: Frames<'_>,
    warnings: &mut Vec<Problem<'t>>,
) -> Parsed<'t, Vec<Sample>> {
    let (mut samples, mut numbers) = (Vec::new(), Vec::new());
    for row in 0..table.row_count() {
        let field = table.field(row, column);
        let is_raster = matches!(table.parse_content(row, column)?, Content::Text(_))
            && frames::is_raster(field);
        numbers.push(if is_raster { f64::NAN } else { table.number(row, column)? });
        samples.push(match is_raster {
            true => frames.sample(loader, field, warnings)?,
            false => Sample::Number(numbers[row]),
        });
    }
    let mark = undeclared_mark(&numbers);
    if let Some(row) = numbers.iter().position(|&number| Some(number) == mark) {
        let message = format!("{} is read as a number", Value::from(numbers[row]));
        let problem = Problem::new(table.field(row, column), message);
        warnings.push(problem.help("if it means that the value is missing, leave the field empty"));
    }
    if samples.iter().all(|sample| *sample == Sample::UNDEFINED) {
        let heading = table.heading(column);
        warnings.push(Problem::new(
            heading,
            format_args!("`{heading}` has no values, so it is always `?`"),
        ));
    }
    Ok(samples)
}

/// As [`Series::rows`] holds them. Of the rows at time 0, which were before the start, the last counts.
fn rows(times: &[Time], samples: Vec<Sample>) -> Vec<(Time, Sample)> {
    let mut rows = Vec::<(Time, Sample)>::new();
    for (row, (&time, sample)) in times.iter().zip(samples).enumerate() {
        let before = rows.last().map_or(&Sample::UNDEFINED, |last| &last.1);
        if times.get(row + 1).is_none_or(|&next| next > time && sample != *before) {
            rows.push((time, sample));
        }
    }
    rows
}
