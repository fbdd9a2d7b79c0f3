//! The times of a table's rows.

use super::stamp::{self, DAY, HOUR, MINUTE, Moment, Order, SECOND, Stamp};
use super::{Content, Table, ignored, numbers};
use crate::lang::report::{Parsed, Problem};
use crate::model::Time;

/// So many rows are searched for the column of times.
const SAMPLE: usize = 8;

const TIME_WORDS: [&str; 9] =
    ["time", "t", "date", "datetime", "timestamp", "elapsed", "epoch", "unix", "datum"];

/// The names of columns that hold a date in parts, from the year to the second.
const PARTS: [&[&str]; 6] = [
    &["year", "yr", "yyyy"],
    &["month", "mo", "mon"],
    &["day", "dy"],
    &["hour", "hr", "hh"],
    &["minute", "min", "mn"],
    &["second", "sec"],
];

/// A spreadsheet's number for the first day of 1970.
const SERIAL_OF_1970: f64 = 25_569.0;

const FORMS: &str = "write a time as `90s` or `01:30`, or a date as `2024-01-31 13:30`";

/// Whether a column of this name is likely to hold the times.
pub(in crate::lang) fn is_name_of_time(name: &str) -> bool {
    let is_time_word = |word| TIME_WORDS.contains(&word) && (word != "t" || name.starts_with("t_"));
    name == "t"
        || name.split('_').any(is_time_word)
        || (name.len() > 1 && stamp::unit(name).is_some())
        || PARTS[0].contains(&name)
}

/// When each row of a table starts. They rise.
pub(in crate::lang) enum Times<'a> {
    /// Since the start of the run.
    Elapsed {
        times: Vec<Time>,
        /// The first, if it is written like a time of day.
        first_clock: Option<&'a str>,
    },
    Dated {
        moments: Vec<Moment>,
        /// That the dates could be read in another order, with the same spans between them.
        ambiguity: Option<Problem<'a>>,
    },
}

/// Where a table has its times.
enum Columns {
    One(usize),
    DateAndClock(usize, usize),
    /// As many of [`PARTS`] as there are.
    Parts(Vec<usize>),
}

impl Columns {
    /// The one that messages point at.
    fn main(&self) -> usize {
        match self {
            Columns::One(column) | Columns::DateAndClock(column, _) => *column,
            Columns::Parts(columns) => columns[0],
        }
    }
}

impl<'a> Table<'a> {
    /// Drops the notes below the last row that has a time, and adds a warning for them.
    pub(in crate::lang) fn times(
        &mut self,
        warnings: &mut Vec<Problem<'a>>,
    ) -> Parsed<'a, Times<'a>> {
        let columns = self.time_columns();
        let main = columns.main();
        let is_note = |row: usize| {
            let field = self.field(row, main);
            field.starts_with(|c: char| !c.is_ascii_digit()) && !super::is_value(field)
        };
        let count = (0..self.row_count()).rfind(|&row| !is_note(row)).map(|last| last + 1);
        let notes = self.rows.split_off(count.unwrap_or(self.rows.len()));
        warnings.extend(notes.first().map(|note| ignored(note.0, "a note, as are any below it")));
        warnings.extend(self.total());
        // A row of units has no digit where the time stands, unless it is a mistyped row of data.
        let has_digit = |field: &&str| field.starts_with(|c: char| c.is_ascii_digit());
        let doubtful = self.units.iter().filter(|row| row.fields.get(main).is_some_and(has_digit));
        warnings.extend(doubtful.map(|row| ignored(row.text, "units")));

        let stamps = (0..self.row_count()).map(|row| self.stamp(row, &columns));
        let stamps = stamps.collect::<Parsed<Vec<_>>>()?;
        let is_dated = |stamp: &Stamp| matches!(stamp, Stamp::Dated { .. });
        if let Some(row) = stamps.iter().position(|it| is_dated(it) != is_dated(&stamps[0])) {
            return Err(self.unlike_first(row, main, "a date"));
        }
        if is_dated(&stamps[0]) {
            self.dated(&stamps, &columns)
        } else {
            self.elapsed(&stamps, main)
        }
    }

    /// The first column, unless that has no times and another has.
    fn time_columns(&self) -> Columns {
        let named = |names: &[&str]| self.names.iter().position(|name| names.contains(&&**name));
        let sample = |column: usize| {
            (0..self.row_count().min(SAMPLE)).find_map(|row| Stamp::parse(self.field(row, column)))
        };
        let parts = Vec::from_iter(PARTS.into_iter().map_while(named));
        if parts.len() >= 3
            && parts.iter().all(|&part| sample(part).is_none())
            && sample(0).is_none()
        {
            return Columns::Parts(parts);
        }
        let (all, is_named) = (0..self.names.len(), |&it: &usize| is_name_of_time(&self.names[it]));
        let has_stamps = |column: &usize| sample(*column).is_some();
        let main = (Some(0)
            .filter(|first| has_stamps(first) || is_named(first) && self.unit(0).is_some()))
        .or_else(|| all.clone().filter(is_named).find(has_stamps))
        .or_else(|| all.clone().find(is_named))
        .or_else(|| all.clone().find(has_stamps))
        .unwrap_or(0);
        let is_date = |column: usize| {
            let stamp = sample(column).or_else(|| Stamp::compact(self.field(0, column)));
            matches!(stamp, Some(Stamp::Dated { has_clock: false, .. }))
        };
        let is_clock = |column: usize| match sample(column) {
            Some(stamp) => matches!(stamp, Stamp::Clock { .. }),
            None => PARTS[3].contains(&&*self.names[column]) || self.names[column] == "time",
        };
        let beside = [main + 1, main.wrapping_sub(1)].into_iter().filter(|it| all.contains(it));
        let pairs = beside.flat_map(|other| [(main, other), (other, main)]);
        let mut pairs = pairs.filter(|&(date, clock)| is_date(date) && is_clock(clock));
        pairs.next().map_or(Columns::One(main), |(date, clock)| Columns::DateAndClock(date, clock))
    }

    /// A column's heading and what the rows of units say of it, in lower case.
    fn description(&self, column: usize) -> String {
        let rows = std::iter::once(&self.header).chain(&self.units);
        Vec::from_iter(rows.filter_map(|row| row.fields.get(column).copied()))
            .join(" ")
            .to_lowercase()
    }

    /// The microseconds in the unit of time that a column is said to have.
    fn unit(&self, column: usize) -> Option<i64> {
        self.description(column).rsplit(|c: char| !c.is_alphabetic()).find_map(stamp::unit)
    }

    fn stamp(&self, row: usize, columns: &Columns) -> Parsed<'a, Stamp> {
        match *columns {
            Columns::One(column) => self.single(row, column),
            Columns::DateAndClock(date, clock) => {
                let at = self.field(row, clock);
                let (micros, offset) = match self.single(row, clock)? {
                    Stamp::Clock { micros, offset } if micros <= DAY => (micros, offset),
                    Stamp::Span(span) if span.as_micros() <= DAY as u64 => {
                        (span.as_micros() as i64, None)
                    }
                    _ => return Err(Problem::new(at, format_args!("`{at}` is not a time of day"))),
                };
                let Stamp::Dated { readings, has_clock: false } = self.single(row, date)? else {
                    return Err(self.unlike_first(row, date, "a date alone"));
                };
                let add = |day: Moment| Moment { local: day.local + micros, offset };
                Ok(Stamp::Dated { readings: readings.map(|it| it.map(add)), has_clock: true })
            }
            Columns::Parts(ref columns) => {
                let mut parts = [0; PARTS.len()];
                for (part, &column) in parts.iter_mut().zip(columns) {
                    let number = self.number(row, column)?;
                    *part = if number.fract() == 0.0 { number as i64 } else { -1 };
                }
                let [year, month, day, hour, minute, second] = parts;
                let is_clock = (0..=24).contains(&hour)
                    && [minute, second].iter().all(|it| (0..60).contains(it));
                let day = stamp::day_number(year, month, day).filter(|_| is_clock);
                let day = day.ok_or_else(|| {
                    Problem::new(self.rows[row].0, "the calendar has no such date and time")
                })?;
                Ok(Stamp::at(
                    day * DAY + hour * HOUR + minute * MINUTE + second * SECOND,
                    None,
                    true,
                ))
            }
        }
    }

    fn single(&self, row: usize, column: usize) -> Parsed<'a, Stamp> {
        let field = self.field(row, column);
        if let Some(stamp) = Stamp::parse(field) {
            return Ok(stamp);
        }
        match self.parse_content(row, column)? {
            Content::Number(number) => self.counted(field, number, column),
            _ if numbers::is_missing(field) => {
                Err(Problem::new(self.rows[row].0, "this row has no time"))
            }
            _ => {
                Err(Problem::new(field, format_args!("`{field}` is not a time or a date"))
                    .help(FORMS))
            }
        }
    }

    /// A time that is a bare number.
    fn counted(&self, field: &'a str, number: f64, column: usize) -> Parsed<'a, Stamp> {
        let (description, unit) = (self.description(column), self.unit(column));
        let says = |words: &[&str]| words.iter().any(|word| description.contains(word));
        let since_1970 = |micros: f64| Stamp::at(micros.round() as i64, Some(0), true);
        let is_unix = says(&["unix", "epoch", "1970"]);
        // The first row tells whether numbers such as 20240131 or 1706659200 are dates.
        let first = self.number(0, column).unwrap_or(0.0);
        let is_recent = |unit: f64| (1e9..2e9).contains(&(first / unit)) && number / unit < 1e11;
        let may_be_compact = !is_unix && unit.is_none_or(|it| it >= HOUR);
        if may_be_compact && Stamp::compact(self.field(0, column)).is_some() {
            return Stamp::compact(field).ok_or_else(|| {
                Problem::new(field, format_args!("`{field}` is not in the calendar"))
            });
        }
        match unit {
            _ if number < 0.0 => {
                Err(Problem::new(field, format_args!("the time `{field}` is before 0")))
            }
            None | Some(SECOND) if is_recent(1.0) || is_unix && number < 1e11 => {
                Ok(since_1970(number * 1e6))
            }
            None if is_recent(1e3) => Ok(since_1970(number * 1e3)),
            Some(1000) if is_unix && number < 1e14 => Ok(since_1970(number * 1e3)),
            Some(unit) if number * unit as f64 <= Time::MAX.as_micros() as f64 => {
                Ok(Stamp::Span(Time::from_micros((number * unit as f64).round() as u64)))
            }
            Some(_) => Err(Problem::new(
                field,
                format_args!("`{field}` is past the latest time that a run can reach"),
            )),
            None if number == 0.0 => Ok(Stamp::Span(Time::ZERO)),
            None if says(&["date"]) && (10_000.0..100_000.0).contains(&number) => {
                let seconds = ((number - SERIAL_OF_1970) * (DAY / SECOND) as f64).round();
                Ok(Stamp::at(seconds as i64 * SECOND, None, number.fract() != 0.0))
            }
            None => Err(Problem::new(field, format_args!("the time `{field}` has no unit")).help(
                "name one in the heading, as in `time (min)`; \
                 a spreadsheet's serial numbers need the heading `date`",
            )),
        }
    }

    fn unlike_first(&self, row: usize, column: usize, what: &str) -> Problem<'a> {
        let (field, first) = (self.field(row, column), self.field(0, column));
        Problem::new(field, format_args!("only one of `{first}` and `{field}` has {what}"))
            .help("write all the times in one way")
    }

    fn elapsed(&self, stamps: &[Stamp], column: usize) -> Parsed<'a, Times<'a>> {
        let time = |stamp: &Stamp| match *stamp {
            Stamp::Span(time) => time,
            Stamp::Clock { micros, .. } => Time::from_micros(micros as u64),
            Stamp::Dated { .. } => Time::ZERO,
        };
        let times = Vec::from_iter(stamps.iter().map(time));
        let is_clock = matches!(stamps[0], Stamp::Clock { .. });
        self.check_order(&times, column).map_err(|problem| match is_clock {
            true => problem.help(
                "sort the rows by time; past midnight, write dates, or count on with `24:00`",
            ),
            false => problem.help("sort the rows by time"),
        })?;
        Ok(Times::Elapsed { times, first_clock: is_clock.then(|| self.field(0, column)) })
    }

    fn dated(&self, stamps: &[Stamp], columns: &Columns) -> Parsed<'a, Times<'a>> {
        let (column, mut orders) = (columns.main(), Order::ALL.to_vec());
        let reading = |row: usize, order: Order| match stamps[row] {
            Stamp::Dated { readings, .. } => readings[order as usize],
            _ => None,
        };
        let pattern = self.description(column).replace(['-', '.'], "/");
        let said = [("y/m", Order::Ymd), ("d/m", Order::Dmy), ("m/d", Order::Mdy)];
        if let Some((_, order)) = said.into_iter().find(|it| pattern.contains(it.0)) {
            orders = vec![order];
        }
        for row in 0..stamps.len() {
            orders.retain(|&order| reading(row, order).is_some());
            if orders.is_empty() {
                let field = self.field(row, column);
                let cause = match Order::ALL.iter().any(|&order| reading(row, order).is_some()) {
                    true => {
                        "has its day and month in another order than the heading or the rows above"
                    }
                    false => "is not in the calendar",
                };
                return Err(Problem::new(field, format_args!("`{field}` {cause}")));
            }
        }
        let read =
            |order: Order| Vec::from_iter((0..stamps.len()).filter_map(|row| reading(row, order)));
        let (moments, mut ambiguity) = (read(orders[0]), None);
        for &order in &orders[1..] {
            let other = read(order);
            let Some(row) = (0..stamps.len()).find(|&row| moments[row] != other[row]) else {
                continue;
            };
            let problem = ambiguous(self.field(row, column), order);
            let shift = |row: usize| moments[row].local - other[row].local;
            if (0..stamps.len()).any(|row| shift(row) != shift(0)) {
                return Err(problem);
            }
            ambiguity = Some(problem);
        }
        let has_offset = |moment: &Moment| moment.offset.is_some();
        if let Some(row) = moments.iter().position(|it| has_offset(it) != has_offset(&moments[0])) {
            return Err(self.unlike_first(row, column, "a time zone"));
        }
        let at = if let Columns::DateAndClock(_, clock) = *columns { clock } else { column };
        let micros = Vec::from_iter(moments.iter().map(|moment| moment.micros()));
        self.check_order(&micros, at).map_err(|problem| {
            problem.help("sort the rows by time; where clocks were put back, write UTC or offsets such as `+01:00`")
        })?;
        Ok(Times::Dated { moments, ambiguity })
    }

    fn check_order<T: Ord>(&self, times: &[T], column: usize) -> Parsed<'a, ()> {
        let Some(row) = (1..times.len()).find(|&row| times[row] <= times[row - 1]) else {
            return Ok(());
        };
        let (field, above) = (self.field(row, column), self.field(row - 1, column));
        Err(if times[row] == times[row - 1] {
            Problem::new(field, "this row repeats the time of the row above").help(
                "keep one row for each time; where clocks were put back, write UTC or offsets",
            )
        } else if times.is_sorted_by(|a, b| a >= b) && times.len() > 2 {
            Problem::new(field, "the rows run from the latest time to the earliest")
                .help("sort them from the earliest")
        } else {
            Problem::new(
                field,
                format_args!("the times are out of order: `{field}` follows `{above}`"),
            )
        })
    }
}

fn ambiguous(date: &str, other: Order) -> Problem<'_> {
    let orders = match other {
        Order::Ymd => "start or end with its year",
        _ => "be day-first or month-first",
    };
    Problem::new(date, format_args!("the date `{date}` could {orders}")).help(
        "write dates as `2024-01-31`, or say which in the heading: `date (dd/mm/yyyy)` or `date (mm/dd/yyyy)`",
    )
}
