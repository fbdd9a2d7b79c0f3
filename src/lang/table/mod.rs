//! Tables with a header, as people, loggers and spreadsheets save them.
//!
//! `header` finds the header and the separator, by the names that the caller expects, and `records`
//! splits the rows. A column is read only when asked for, as `numbers` or as `times`, so the others
//! may hold anything.

mod header;
mod numbers;
mod records;
mod stamp;
mod times;

use std::borrow::Cow;
use std::ops::Range;

pub use self::header::column_name;
use self::header::{Header, MOST_UNIT_ROWS};
use self::numbers::{Marks, Notation};
use self::records::{Record, Separator};
pub(super) use self::stamp::{Moment, Stamp};
pub(super) use self::times::{Times, is_name_of_time};
use super::diagnostic::{Diagnostic, LoadError, Severity};
use super::report::{Parsed, Problem};
use super::text_file::{TextFile, range_in};

/// A table's rows, without its title, comments, empty rows, units and totals.
pub struct Table<'a> {
    file: &'a TextFile<'a>,
    separator: Separator,
    header: Record<'a>,
    names: Vec<String>,
    /// The rows of units, and the like, below the header.
    units: Vec<Record<'a>>,
    /// Each row's text, and its place in `fields`.
    rows: Vec<(&'a str, Range<usize>)>,
    fields: Vec<&'a str>,
    total: Option<&'a str>,
    /// Of the whole table, and of each column.
    marks: (Marks, Vec<Marks>),
}

/// What a field of a [`Table`] holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Content<'a> {
    /// Nothing, `?`, `NA` or the like.
    Missing,
    /// A finite number, however it was written.
    Number(f64),
    /// Anything else, without its quotes.
    Text(Cow<'a, str>),
}

impl<'a> Table<'a> {
    /// The header is the row with the most headings whose [`column_name`] `is_known`.
    pub fn read(
        file: &'a TextFile<'a>,
        is_known: impl Fn(&str) -> bool,
    ) -> Result<Table<'a>, LoadError> {
        Table::parse(file, &is_known).map_err(|problem| error(file, problem))
    }

    pub(super) fn parse(
        file: &'a TextFile<'a>,
        is_known: &dyn Fn(&str) -> bool,
    ) -> Parsed<'a, Table<'a>> {
        let Header { separator, record: mut header, records } = header::find(file.text(), is_known)
            .ok_or_else(|| Problem::new(file.text(), "the file holds no data"))?;
        if header.fields.iter().all(|field| is_value(field) || numbers::is_missing(field)) {
            return Err(Problem::new(header.text, "the table has no header")
                .help("name the columns in a row above the values"));
        }
        if separator == Separator::Spaces {
            // NumPy writes `# time rain`, and a unit belongs to the heading before it.
            header.fields.retain(|field| !matches!(*field, "#" | "%"));
            join(&mut header, |_, next| next.starts_with(['(', '[']));
        }
        // Files that were joined have their header again.
        let mut records =
            records.filter(|it| !it.is_comment() && it.fields != header.fields).peekable();
        let first = Vec::from_iter(records.by_ref().take(MOST_UNIT_ROWS + 1));
        let (units, first) = first.split_at(unit_rows(&first));
        let mut table = Table {
            file,
            separator,
            names: header.fields.iter().map(|heading| column_name(heading)).collect(),
            header: header.clone(),
            units: units.to_vec(),
            rows: Vec::new(),
            fields: Vec::new(),
            total: None,
            marks: (Marks::default(), vec![Marks::default(); header.fields.len()]),
        };
        let mut records = first.iter().cloned().chain(records).peekable();
        while let Some(record) = records.next() {
            if records.peek().is_none() && is_total(&record) {
                table.total = Some(record.text);
            } else {
                table.push(record)?;
            }
        }
        if table.rows.is_empty() {
            return Err(Problem::new(header.text, "the table has no rows below its header"));
        }
        Ok(table)
    }

    fn push(&mut self, mut record: Record<'a>) -> Parsed<'a, ()> {
        let width = self.header.filled_width();
        let is_by_spaces = self.separator == Separator::Spaces;
        if is_by_spaces && record.fields.len() > width {
            join(&mut record, stamp::continues);
        }
        let count = record.filled_width();
        // Without a sign between them, nothing tells which field is missing.
        if count > width || (is_by_spaces && count < width) {
            let message = format_args!("this row has {count} fields, and the header has {width}");
            return Err(Problem::new(record.text, message).help(match self.separator {
                Separator::COMMA => {
                    "where commas part the fields, decimals take a point and other commas need quotes"
                }
                Separator::Spaces => "part the fields with commas, or write `?` for a missing one",
                Separator::Sign(_) => "give each column a heading",
            }));
        }
        for (field, column) in record.fields.iter().zip(&mut self.marks.1) {
            column.note(field);
            self.marks.0.note(field);
        }
        let start = self.fields.len();
        self.fields.extend(&record.fields[..count]);
        self.rows.push((record.text, start..self.fields.len()));
        Ok(())
    }

    /// The [`column_name`] of each column. It is empty where there is no heading.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// A column's heading, as a slice of the file.
    pub fn heading(&self, column: usize) -> &'a str {
        self.header.fields[column]
    }

    /// The column of a name, if there is one. It is an error if there are two.
    pub fn column(&self, name: &str) -> Result<Option<usize>, LoadError> {
        self.find(name).map_err(|problem| error(self.file, problem))
    }

    pub(super) fn find(&self, name: &str) -> Parsed<'a, Option<usize>> {
        let mut columns = (0..self.names.len()).filter(|&column| self.names[column] == name);
        match (columns.next(), columns.next()) {
            (_, Some(second)) => {
                let message = format_args!("two columns have the name `{name}`");
                Err(Problem::new(self.heading(second), message).help("rename one of them"))
            }
            (first, None) => Ok(first),
        }
    }

    /// It is at least 1.
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// A field as it was written, as a slice of the file that [`TextFile::error`] can point at.
    pub fn field(&self, row: usize, column: usize) -> &'a str {
        let (text, fields) = &self.rows[row];
        self.fields[fields.clone()].get(column).copied().unwrap_or(&text[text.len()..])
    }

    /// It is an error if a number's mark could part decimals or thousands.
    pub fn content(&self, row: usize, column: usize) -> Result<Content<'a>, LoadError> {
        self.parse_content(row, column).map_err(|problem| error(self.file, problem))
    }

    pub(super) fn parse_content(&self, row: usize, column: usize) -> Parsed<'a, Content<'a>> {
        let field = self.field(row, column);
        let notation = Notation {
            separator: self.separator,
            table: self.marks.0,
            column: self.marks.1[column],
        };
        Ok(match notation.number(field)? {
            Some(number) => Content::Number(number),
            None if numbers::is_missing(field) => Content::Missing,
            None if field.contains("\"\"") => Content::Text(field.replace("\"\"", "\"").into()),
            None => Content::Text(field.into()),
        })
    }

    /// NaN where it is missing. A spreadsheet's truths are 1 and 0.
    pub(super) fn number(&self, row: usize, column: usize) -> Parsed<'a, f64> {
        match self.parse_content(row, column)? {
            Content::Missing => Ok(f64::NAN),
            Content::Number(number) => Ok(number),
            Content::Text(text) if text.eq_ignore_ascii_case("true") => Ok(1.0),
            Content::Text(text) if text.eq_ignore_ascii_case("false") => Ok(0.0),
            Content::Text(_) => Err(numbers::not_a_number(self.field(row, column))),
        }
    }

    /// Of the rows that were passed over, those that could have been meant as data.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let problems = self.units.iter().map(|row| ignored(row.text, "units")).chain(self.total());
        problems.map(|problem| problem.into_diagnostic(Severity::Warning, self.file)).collect()
    }

    fn total(&self) -> Option<Problem<'a>> {
        self.total.map(|row| ignored(row, "totals"))
    }
}

fn error(file: &TextFile<'_>, problem: Problem<'_>) -> LoadError {
    problem.into_diagnostic(Severity::Error, file).into()
}

fn ignored<'a>(row: &'a str, what: &str) -> Problem<'a> {
    Problem::new(row, format_args!("this row is ignored: it is taken for {what}"))
}

/// Whether a field is a number, a time or a date, as no heading or unit is.
fn is_value(field: &str) -> bool {
    numbers::is_number(field) || Stamp::parse(field).is_some()
}

/// Makes one field of each two that belong together.
fn join<'a>(record: &mut Record<'a>, belong_together: impl Fn(&str, &str) -> bool) {
    let text = record.text;
    record.fields.dedup_by(|next, field| {
        let is_joined = belong_together(field, next);
        if is_joined {
            *field = &text[range_in(text, field).start..range_in(text, next).end];
        }
        is_joined
    });
}

/// How many of the first rows hold units: they have no values, and the first has words where the
/// row after them has values.
fn unit_rows(rows: &[Record<'_>]) -> usize {
    // The tables of the US Geological Survey give each column's width and type, as `5s` or `14n`.
    let is_format = |field: &&str| {
        field.strip_suffix(['s', 'd', 'n']).is_some_and(|width| width.parse::<u8>().is_ok())
    };
    let holds_data = |row: &Record| {
        let are_formats =
            row.fields.iter().all(is_format) && row.fields.iter().any(|it| it.ends_with('n'));
        !are_formats && row.fields.iter().any(|field| is_value(field))
    };
    let Some(count) = rows.iter().position(holds_data) else { return 0 };
    let mut columns = rows[0].fields.iter().zip(&rows[count].fields);
    let is_unit = |field: &str| field == "-" || !numbers::is_missing(field);
    if columns.any(|(above, below)| is_unit(above) && is_value(below)) { count } else { 0 }
}

fn is_total(row: &Record<'_>) -> bool {
    let label = row.fields.iter().find(|field| !field.is_empty()).map(|field| column_name(field));
    label.is_some_and(|label| ["total", "totals", "grand_total", "sum"].contains(&&*label))
}
