//! Puts the rows of all tables on the run's clock.

use crate::lang::diagnostic::{Diagnostic, Severity};
use crate::lang::loader::Loader;
use crate::lang::report::Problem;
use crate::lang::table::{Moment, Stamp, Times};
use crate::lang::text_file::TextFile;
use crate::model::Time;

/// The times of a table whose text is no longer at hand.
pub(super) struct Timed<'a> {
    /// The name of its file, in the model's text.
    file: &'a str,
    kind: Kind,
}

enum Kind {
    Elapsed {
        times: Vec<Time>,
        /// The first, if it is written like a time of day.
        first_clock: Option<String>,
    },
    Dated {
        moments: Vec<Moment>,
        /// An error if the dates matter, and not just the spans between them.
        ambiguity: Option<Diagnostic>,
    },
}

impl<'a> Timed<'a> {
    pub fn new(name: &'a str, times: Times<'_>, file: &TextFile<'_>) -> Timed<'a> {
        let kind = match times {
            Times::Elapsed { times, first_clock } => {
                Kind::Elapsed { times, first_clock: first_clock.map(Into::into) }
            }
            Times::Dated { moments, ambiguity } => {
                let ambiguity = ambiguity.map(|it| it.into_diagnostic(Severity::Error, file));
                Kind::Dated { moments, ambiguity }
            }
        };
        Timed { file: name, kind }
    }

    fn first_moment(&self) -> Option<Moment> {
        if let Kind::Dated { moments, .. } = &self.kind { Some(moments[0]) } else { None }
    }
}

/// What `--start` says.
#[derive(Clone, Copy)]
enum Start {
    Date(Moment),
    Elapsed(Time),
}

impl Start {
    fn parse(text: &str) -> Option<Start> {
        match Stamp::parse(text).or_else(|| text.parse().ok().map(Stamp::Span))? {
            Stamp::Span(time) => Some(Start::Elapsed(time)),
            Stamp::Clock { micros, .. } => Some(Start::Elapsed(Time::from_micros(micros as u64))),
            Stamp::Dated { readings, .. } => {
                let mut readings = readings.into_iter().flatten();
                let first = readings.next()?;
                readings.all(|other| other == first).then_some(Start::Date(first))
            }
        }
    }
}

/// The simulated time of each row of each table. Rows before the start are at time 0.
pub(super) fn align<'a>(loader: &mut Loader<'a>, tables: &[Timed<'a>]) -> Vec<Vec<Time>> {
    let start = given_start(loader, tables);
    let firsts = Vec::from_iter(tables.iter().filter_map(Timed::first_moment));
    let are_zoned = firsts.iter().all(|first| first.offset.is_some());
    let earliest = firsts.iter().min_by_key(|it| if are_zoned { it.micros() } else { it.local });
    let mut times_of = |table: &Timed<'a>| {
        let name = loader.text.as_written(table.file);
        let times = match (&table.kind, start) {
            (Kind::Elapsed { times, .. }, Some(Start::Elapsed(start))) => {
                Vec::from_iter(times.iter().map(|time| time.saturating_sub(start)))
            }
            (Kind::Elapsed { times, first_clock }, _) => {
                if let Some(clock) = first_clock.as_ref().filter(|_| times[0] > Time::ZERO) {
                    let message = format_args!(
                        "`{name}` gives `?` until its first row, {clock} into the run"
                    );
                    let help = format_args!("`--start {clock}` starts the run at that row");
                    loader.warning(Problem::new(table.file, message).help(help));
                }
                return times.clone();
            }
            (Kind::Dated { .. }, Some(Start::Elapsed(_))) => {
                let problem = Problem::new(
                    table.file,
                    format_args!("`{name}` has dates, but the start has none"),
                );
                loader.error(problem.help("write `--start '2024-01-31 13:30'`"));
                return Vec::new();
            }
            (Kind::Dated { moments, ambiguity }, _) => {
                if let Some(error) =
                    ambiguity.as_ref().filter(|_| start.is_some() || firsts.len() > 1)
                {
                    loader.report.push(error.clone());
                }
                let (origin, is_given) = match start {
                    Some(Start::Date(start)) => (start, true),
                    _ => (*earliest.unwrap_or(&moments[0]), false),
                };
                if moments[0].offset.is_none()
                    && (origin.offset.is_some()
                        || !is_given && firsts.iter().any(|it| it.offset.is_some()))
                {
                    let message = format_args!(
                        "`{name}` names no time zone, so it is taken to have that of the other dates"
                    );
                    loader.warning(Problem::new(table.file, message));
                }
                since(origin, moments)
            }
        };
        if start.is_some() && times.len() > 1 && times.last() == Some(&Time::ZERO) {
            let message = format_args!(
                "`{name}` ends before the run starts, so its last row holds throughout"
            );
            loader.warning(Problem::new(table.file, message));
        } else if start.is_some() && times[0] > Time::ZERO {
            let message =
                format_args!("`{name}` gives `?` until its first row, {} into the run", times[0]);
            loader.warning(Problem::new(table.file, message));
        }
        times
    };
    tables.iter().map(&mut times_of).collect()
}

fn given_start(loader: &mut Loader<'_>, tables: &[Timed<'_>]) -> Option<Start> {
    let text = loader.options.start.as_deref()?;
    let file = TextFile::new("--start".into(), text.into());
    let start = Start::parse(text);
    let has_dates = tables.iter().any(|table| table.first_moment().is_some());
    let unused = |cause| Problem::new(file.text(), format_args!("the start is ignored: {cause}"));
    match start {
        None => {
            let problem = Problem::new(
                file.text(),
                format_args!("`{text}` is not a time, or a date with one meaning"),
            );
            loader
                .report
                .error(&file, problem.help("write `2024-01-31 13:30`, `13:30` or `90min`"));
        }
        // An error can hide a table.
        Some(_) if loader.report.error_count() > 0 => {}
        Some(_) if tables.is_empty() => {
            loader.report.warning(&file, unused("the model reads no series"))
        }
        Some(Start::Date(_)) if !has_dates => {
            loader.report.warning(&file, unused("no series has dates"));
            return None;
        }
        Some(_) => {}
    }
    start
}

/// An origin without an offset is on the table's own clock, and so is any origin if that has none.
fn since(origin: Moment, moments: &[Moment]) -> Vec<Time> {
    let around = moments.iter().rfind(|moment| moment.local <= origin.local).unwrap_or(&moments[0]);
    let origin = Moment { offset: around.offset.map(|own| origin.offset.unwrap_or(own)), ..origin };
    let since =
        |moment: &Moment| Time::from_micros((moment.micros() - origin.micros()).max(0) as u64);
    moments.iter().map(since).collect()
}
