//! A table of scenarios: a row for each run, and a column for each macro that they set.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::diagnostic::{Diagnostic, LoadError, Severity};
use super::report::{Parsed, Problem};
use super::table::{Content, Table, column_name};
use super::text_file::{TextFile, range_in};
use crate::model::{Model, Value};

const SEED: &str = "seed";
/// Columns that are only copied to the results, unless a macro has the name.
const LABELS: [&str; 11] = [
    "scenario",
    "name",
    "label",
    "id",
    "case",
    "run",
    "note",
    "notes",
    "comment",
    "comments",
    "description",
];

pub(crate) struct Scenarios {
    file: Arc<str>,
    columns: Vec<Column>,
    /// The fields of all rows, each ended by a NUL, which no decoded text holds.
    fields: String,
    rows: Vec<Row>,
    pub warnings: Vec<Diagnostic>,
}

struct Column {
    /// In the table.
    place: usize,
    heading: String,
    is_macro: bool,
}

struct Row {
    /// Where its fields start.
    start: usize,
    line: u32,
    seed: Option<u64>,
}

impl Scenarios {
    pub fn read(path: &Path, model: &Model) -> Result<Scenarios, LoadError> {
        let (file, macros) = (TextFile::read(path)?, &model.provenance().macros);
        let is_known = |name: &str| name == SEED || macros.iter().any(|it| column_name(it) == name);
        let table = Table::read(&file, is_known)?;
        Scenarios::of(&file, &table, macros)
            .map_err(|it| it.into_diagnostic(Severity::Error, &file).into())
    }

    fn of<'a>(file: &TextFile<'_>, table: &Table<'a>, macros: &[String]) -> Parsed<'a, Scenarios> {
        let (columns, seeds) = (columns(table, macros)?, table.find(SEED)?);
        let (mut fields, mut rows) = (String::new(), Vec::with_capacity(table.row_count()));
        let (mut warnings, mut gapped) = (table.warnings(), BTreeSet::new());
        for row in 0..table.row_count() {
            let line = file.origin(range_in(file.text(), table.field(row, 0)).start).line;
            let seed = seeds.map_or(Ok(None), |column| seed(table, row, column))?;
            rows.push(Row { start: fields.len(), line, seed });
            for column in &columns {
                let field = table.field(row, column.place);
                let text = match column.is_macro {
                    true => macro_text(table, row, column.place)?,
                    false => field.replace("\"\"", "\""),
                };
                if column.is_macro && text.is_empty() && gapped.insert(column.place) {
                    let message = format_args!(
                        "`{}` has no value here; such rows take the model's",
                        column.heading
                    );
                    warnings.push(
                        Problem::new(field, message).into_diagnostic(Severity::Warning, file),
                    );
                }
                fields += &text;
                fields.push('\0');
            }
        }
        Ok(Scenarios { file: file.name().clone(), columns, fields, rows, warnings })
    }

    /// It is at least 1.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Those of the macros and the labels.
    pub fn headings(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.heading.as_str())
    }

    /// Under the headings.
    pub fn fields(&self, row: usize) -> impl Iterator<Item = &str> {
        self.fields[self.rows[row].start..].split('\0').take(self.columns.len())
    }

    /// The name and text of each macro that a row sets.
    pub fn macros(&self, row: usize) -> impl Iterator<Item = (&str, &str)> {
        let fields = self.columns.iter().zip(self.fields(row));
        fields
            .filter(|(column, text)| column.is_macro && !text.is_empty())
            .map(|(column, text)| (&*column.heading, text))
    }

    /// The texts of macros that are no numbers, each once.
    pub fn words(&self) -> BTreeSet<&str> {
        let texts = (0..self.len()).flat_map(|row| self.macros(row)).map(|(_, text)| text);
        texts.filter(|text| text.parse::<f64>().is_err()).collect()
    }

    pub fn seed(&self, row: usize) -> Option<u64> {
        self.rows[row].seed
    }

    /// A row's file and line.
    pub fn place(&self, row: usize) -> String {
        format!("{}:{}", self.file, self.rows[row].line)
    }
}

fn columns<'a>(table: &Table<'a>, macros: &[String]) -> Parsed<'a, Vec<Column>> {
    let mut columns = Vec::new();
    for (place, name) in table.names().iter().enumerate() {
        let heading = table.heading(place);
        let named = macros.iter().find(|it| **it == heading.to_lowercase());
        let named =
            named.or_else(|| macros.iter().find(|it| column_name(it) == *name && !name.is_empty()));
        if let Some(named) = named.filter(|_| name != SEED) {
            table.find(name)?;
            columns.push(Column { place, heading: named.clone(), is_macro: true });
        } else if LABELS.contains(&name.as_str()) {
            // The results number the runs themselves.
            let heading = if name == "run" { "run_label" } else { heading };
            columns.push(Column { place, heading: heading.into(), is_macro: false });
        } else if name != SEED && !(place == 0 && is_index(name)) && !is_blank(table, place) {
            let message = match heading {
                "" => format!("column {} has values, but no heading", place + 1),
                _ => format!("the model has no macro `{heading}`"),
            };
            return Err(Problem::new(heading, message)
                .suggest(name, macros.iter().map(String::as_str).chain([SEED]))
                .help("a column is a macro, `seed`, or a label such as `name` or `notes`"));
        }
    }
    if !columns.iter().any(|column| column.is_macro) && table.find(SEED)?.is_none() {
        return Err(Problem::new(table.heading(0), "no column is a macro of the model, or `seed`"));
    }
    Ok(columns)
}

/// Data frames save the numbers of their rows under such a heading.
fn is_index(name: &str) -> bool {
    ["", "index", "unnamed_0"].contains(&name)
}

fn is_blank(table: &Table<'_>, column: usize) -> bool {
    table.heading(column).is_empty()
        && (0..table.row_count()).all(|row| table.field(row, column).is_empty())
}

/// Empty where the model's own text is to stay.
fn macro_text<'a>(table: &Table<'a>, row: usize, column: usize) -> Parsed<'a, String> {
    let field = table.field(row, column);
    Ok(match table.parse_content(row, column)? {
        Content::Missing if field == "?" => field.into(),
        Content::Missing => String::new(),
        // The digits of a row, as `initialrowvalue` takes them, keep their zeros.
        Content::Number(_) if field.bytes().all(|byte| byte.is_ascii_digit()) => field.into(),
        Content::Number(number) => Value::from(number).to_string(),
        Content::Text(text) if text.eq_ignore_ascii_case("true") => "1".into(),
        Content::Text(text) if text.eq_ignore_ascii_case("false") => "0".into(),
        Content::Text(text)
            if text
                .strip_suffix('%')
                .is_some_and(|it| it.replace(',', ".").trim().parse::<f64>().is_ok()) =>
        {
            return Err(Problem::new(
                field,
                "`%` starts a comment in a model, and does not divide by 100",
            )
            .help("format the column as plain numbers"));
        }
        Content::Text(text) => text.into_owned(),
    })
}

fn seed<'a>(table: &Table<'a>, row: usize, column: usize) -> Parsed<'a, Option<u64>> {
    let field = table.field(row, column);
    // A double would lose the last digits of a long one.
    if let Ok(seed) = field.parse() {
        return Ok(Some(seed));
    }
    match table.parse_content(row, column)? {
        Content::Missing => Ok(None),
        Content::Number(seed) if seed.fract() == 0.0 && (0.0..1e15).contains(&seed) => {
            Ok(Some(seed as u64))
        }
        _ => Err(Problem::new(
            field,
            format_args!("a seed is a whole number from 0 up, not `{field}`"),
        )),
    }
}
