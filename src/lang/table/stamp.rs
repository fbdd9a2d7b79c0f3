//! One time or date, as people, loggers and spreadsheets write it.

use jiff::civil::Date;

use crate::model::Time;

pub(super) const SECOND: i64 = 1_000_000;
pub(super) const MINUTE: i64 = 60 * SECOND;
pub(super) const HOUR: i64 = 60 * MINUTE;
pub(super) const DAY: i64 = 24 * HOUR;

/// No date is longer, and a remark need not be searched for one.
const LONGEST: usize = 64;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Hours east of Greenwich.
const ZONES: [(&str, i64); 14] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("bst", 1),
    ("cet", 1),
    ("cest", 2),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

/// A date and time on some clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::lang) struct Moment {
    /// In microseconds since that clock showed the start of 1970.
    pub local: i64,
    /// How many microseconds the clock is ahead of UTC, if the text says.
    pub offset: Option<i64>,
}

impl Moment {
    /// In UTC, if the offset is known.
    pub fn micros(self) -> i64 {
        self.local - self.offset.unwrap_or(0)
    }
}

/// The order of the day, the month and the year in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    Dmy,
    Mdy,
    Ymd,
}

impl Order {
    pub const ALL: [Order; 3] = [Order::Dmy, Order::Mdy, Order::Ymd];
}

/// A field that is a time or a date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::lang) enum Stamp {
    /// `90s`, `00:01:30:000` or `0 days 00:01:30`.
    Span(Time),
    /// `hh:mm[:ss]`, which may count from the start of the run or from midnight.
    Clock { micros: i64, offset: Option<i64> },
    /// For each [`Order`], what it means if it is read so. A date that the calendar lacks has none.
    Dated { readings: [Option<Moment>; 3], has_clock: bool },
}

impl Stamp {
    /// `None` for a bare number too, whose meaning only its column can tell.
    pub fn parse(text: &str) -> Option<Stamp> {
        if text.len() > LONGEST || !text.contains(|c: char| !c.is_ascii_digit()) {
            return None;
        }
        let text = text.trim().to_lowercase();
        if let Some(span) = span(&text) {
            return Some(Stamp::Span(span));
        }
        let (date, clock) = match split_clock(&text) {
            Some((before, clock, after)) => {
                let (micros, offset, rest) = time_of_day(&clock, after)?;
                (format!("{before} {rest}"), Some((micros, offset)))
            }
            None => (text, None),
        };
        let (micros, offset) = clock.unwrap_or((0, None));
        if clock.is_some() && date.trim().is_empty() {
            return Some(Stamp::Clock { micros, offset });
        }
        let days = days(&date, clock.is_some())?;
        let moment =
            |days: i64| (micros <= DAY).then(|| Moment { local: days * DAY + micros, offset });
        let readings = days.map(|days| days.and_then(moment));
        Some(Stamp::Dated { readings, has_clock: clock.is_some() })
    }

    /// A date that has one meaning.
    pub(super) fn at(local: i64, offset: Option<i64>, has_clock: bool) -> Stamp {
        Stamp::Dated { readings: [Some(Moment { local, offset }); 3], has_clock }
    }

    /// `20240131`, perhaps followed by the digits of the hour, minute and second.
    pub(super) fn compact(digits: &str) -> Option<Stamp> {
        let is_compact = matches!(digits.len(), 8 | 10 | 12 | 14) && is_digits(digits);
        let (date, clock) = is_compact.then(|| digits.split_at(8))?;
        let stamp = Stamp::parse(&format!("{date}t{clock:0<4}"))?;
        let Stamp::Dated { readings: [Some(moment), ..], .. } = stamp else { return None };
        ("1800".."2200").contains(&date).then(|| Stamp::at(moment.local, None, !clock.is_empty()))
    }
}

/// Whether `next` is a further part of the date or time in `field`.
pub(super) fn continues(field: &str, next: &str) -> bool {
    let is_part = next.contains(':') || next.starts_with(char::is_alphabetic);
    is_part && field.len() < LONGEST && Stamp::parse(&format!("{field} {next}")).is_some()
}

/// The microseconds in a unit of time.
pub(super) fn unit(word: &str) -> Option<i64> {
    Some(match word {
        "us" | "µs" | "μs" | "microseconds" => 1,
        "ms" | "msec" | "millis" | "milliseconds" => 1000,
        "s" | "sec" | "secs" | "second" | "seconds" => SECOND,
        "min" | "mins" | "minute" | "minutes" => MINUTE,
        "h" | "hr" | "hrs" | "hour" | "hours" => HOUR,
        "d" | "day" | "days" => DAY,
        _ => return None,
    })
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A time as the command takes it, or terms such as `1h 30min` and `2 days, 01:30:00`.
fn span(text: &str) -> Option<Time> {
    if let Ok(time) = text.parse::<Time>() {
        return text.contains(|c: char| c == ':' || c.is_alphabetic()).then_some(time);
    }
    let (mut rest, mut sum) = (text, 0u64);
    while !rest.is_empty() {
        let (count, after) = rest.split_at(rest.find(char::is_alphabetic).unwrap_or(rest.len()));
        let (word, after) =
            after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        let micros = match unit(word) {
            None if word.is_empty() && rest != text => clock(count)? as u64,
            None => return None,
            // `1,500s` could mean either.
            Some(_) if count.trim_end().split_once(',').is_some_and(|it| it.1.len() == 3) => {
                return None;
            }
            Some(unit) => {
                let count = count.trim_end().replace(',', ".").parse::<f64>().ok();
                (count.filter(|&count| count >= 0.0)? * unit as f64).round() as u64
            }
        };
        (sum, rest) = (sum.checked_add(micros)?, after.trim_start_matches([' ', ',']));
    }
    (!text.is_empty() && sum <= Time::MAX.as_micros()).then(|| Time::from_micros(sum))
}

/// What stands before the time of day, that as `hh:mm…`, and what follows it.
fn split_clock(text: &str) -> Option<(&str, String, &str)> {
    let digits_at = |at: usize| text[at..].bytes().take_while(u8::is_ascii_digit).count();
    // ISO 8601 may leave out the colons, or the minutes.
    let after_t = text.match_indices('t').map(|(at, _)| at + 1).find(|&at| {
        text[..at - 1].ends_with(|c: char| c.is_ascii_digit()) && matches!(digits_at(at), 2 | 4 | 6)
    });
    if let Some(at) = after_t.filter(|&at| !text[at + digits_at(at)..].starts_with(':')) {
        let digits = format!("{:0<6}", &text[at..at + digits_at(at)]);
        let clock = format!("{}:{}:{}", &digits[..2], &digits[2..4], &digits[4..]);
        return Some((&text[..at], clock, &text[at + digits_at(at)..]));
    }
    let is_digit = |c: char| c.is_ascii_digit();
    let Some(colon) = text.find(':') else {
        // `3 pm`.
        let hour = text.strip_suffix("am").or(text.strip_suffix("pm"))?.trim_end();
        let before = hour.trim_end_matches(is_digit);
        return Some((before, format!("{}:00", &hour[before.len()..]), &text[hour.len()..]));
    };
    let start = text[..colon].trim_end_matches(is_digit).len();
    let length = text[start..].find(|c| !is_digit(c) && !":.,".contains(c));
    let clock =
        text[start..length.map_or(text.len(), |it| start + it)].trim_end_matches([',', '.']);
    Some((&text[..start], clock.into(), &text[start + clock.len()..]))
}

/// The microseconds of `h:mm[:ss[.fff]]`.
fn clock(text: &str) -> Option<i64> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    let sixtieths = |text: &str| text.parse::<i64>().ok().filter(|&it| text.len() <= 2 && it < 60);
    let parts = Vec::from_iter(whole.split(':'));
    let (hours, minutes, seconds) = match parts[..] {
        // A spreadsheet's `12:30.5` is minutes and seconds, with the hours lost.
        [hours, minutes] if whole == text => (hours, minutes, "0"),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    if !parts.iter().all(|part| is_digits(part)) || !is_digits(fraction) || hours.len() > 8 {
        return None;
    }
    let fraction = (format!("0.{fraction}").parse::<f64>().ok()? * SECOND as f64).round() as i64;
    let seconds =
        hours.parse::<i64>().ok()? * 3600 + sixtieths(minutes)? * 60 + sixtieths(seconds)?;
    Some(seconds * SECOND + fraction)
}

/// The microseconds since midnight, the offset, and what is left of `after` without those.
fn time_of_day<'a>(text: &str, after: &'a str) -> Option<(i64, Option<i64>, &'a str)> {
    let (mut micros, mut offset, mut rest) = (clock(text)?, None, after.trim_start());
    let word = |rest: &'a str| {
        rest.split_at(rest.find(|c: char| !c.is_alphabetic() && c != '.').unwrap_or(rest.len()))
    };
    if let (half @ ("am" | "pm" | "a.m." | "p.m."), after) = word(rest) {
        micros = (micros < 13 * HOUR).then_some(micros % (12 * HOUR))?;
        micros += if half.starts_with('p') { 12 * HOUR } else { 0 };
        rest = after.trim_start();
    }
    if let Some(zone) = ZONES.iter().find(|zone| zone.0 == word(rest).0) {
        (offset, rest) = (Some(zone.1 * HOUR), word(rest).1.trim_start());
    }
    if let Some(signed) = rest.strip_prefix(['+', '-']) {
        let (digits, after) = signed.split_once(' ').unwrap_or((signed, ""));
        let size = match digits.len() {
            1 | 2 => clock(&format!("{digits}:00")),
            4 if is_digits(digits) => clock(&format!("{}:{}", &digits[..2], &digits[2..])),
            _ => clock(digits),
        };
        let size = size.filter(|&size| size <= 14 * HOUR)?;
        offset = Some(if rest.starts_with('-') { -size } else { size });
        rest = after;
    }
    Some((micros, offset, rest))
}

/// The days since 1970, for each [`Order`].
fn days(text: &str, has_clock: bool) -> Option<[Option<i64>; 3]> {
    let (mut numbers, mut month) = (Vec::new(), None);
    let is_gap = |c: char| " ,./-_年月日".contains(c);
    for word in text.split(is_gap) {
        for run in word.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            let run = str::from_utf8(run).ok()?;
            let abbreviates = |name: &&str| run.len() >= 3 && name.starts_with(run);
            if is_digits(run) {
                numbers.push(run);
            } else if let Some(place) =
                MONTHS.iter().position(abbreviates).filter(|_| month.is_none())
            {
                month = Some(place as i64 + 1);
            } else if !WEEKDAYS.iter().any(abbreviates)
                && !["t", "at", "of", "st", "nd", "rd", "th"].contains(&run)
            {
                return None;
            }
        }
    }
    let number = |digits: &str| digits.parse::<i64>().ok().filter(|_| digits.len() <= 2);
    let date = |year: &str, month: Option<i64>, day: &str| {
        // As POSIX reads two digits.
        let year = match (year.len(), year.parse::<i64>().ok()?) {
            (4, year) => year,
            (2, year) => year + if year < 69 { 2000 } else { 1900 },
            _ => return None,
        };
        day_number(year, month?, number(day)?)
    };
    let is_year = |digits: &str| matches!(digits.len(), 2 | 4);
    let is_short = |digits: &str| digits.len() <= 2;
    Some(match (&numbers[..], month) {
        (&[year, day], Some(_)) if year.len() == 4 => [date(year, month, day); 3],
        (&[day, year], Some(_)) if is_year(year) => [date(year, month, day); 3],
        (&[all], None) if all.len() == 8 && has_clock => {
            [date(&all[..4], number(&all[4..6]), &all[6..]); 3]
        }
        (&[year, month], None)
            if year.len() == 4 && month.len() == 2 && text.get(4..5) == Some("-") =>
        {
            [date(year, number(month), "1"); 3]
        }
        (&[year, month, day], None) if year.len() == 4 && is_short(month) && is_short(day) => {
            [date(year, number(month), day); 3]
        }
        (&[a, b, c], None) if is_short(a) && is_short(b) && is_year(c) => [
            date(c, number(b), a),
            // Nobody who writes dots puts the month first.
            date(c, number(a), b).filter(|_| !text.contains('.')),
            date(a, number(b), c).filter(|_| text.contains('-')),
        ],
        _ => return None,
    })
}

/// The days since 1970, if the calendar has the date.
pub(super) fn day_number(year: i64, month: i64, day: i64) -> Option<i64> {
    let date =
        Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(date.duration_since(Date::new(1970, 1, 1).ok()?).as_secs() / (DAY / SECOND))
}
