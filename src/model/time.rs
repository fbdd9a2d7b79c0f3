//! Simulated time.

use std::fmt;
use std::str::FromStr;

use super::ParseError;

const MILLISECOND: u64 = 1000;
const SECOND: u64 = 1000 * MILLISECOND;
const MINUTE: u64 = 60 * SECOND;
const HOUR: u64 = 60 * MINUTE;

/// An instant or a span of simulated time, in whole microseconds.
///
/// It prints in CD++'s form, `hh:mm:ss:ms`, with a fifth field for a fraction of a millisecond.
/// It parses from that form, or from a number with a unit: `us`, `ms`, `s`, `min`, `h` or `d`.
///
/// ```
/// let time: mads::Time = "1.5min".parse()?;
/// assert_eq!(time.to_string(), "00:01:30:000");
/// # Ok::<(), mads::ParseError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

impl Time {
    /// The start of every run, and the empty span.
    pub const ZERO: Time = Time(0);
    /// The latest time that a run can reach: 2⁶² µs, about 146,000 years.
    pub const MAX: Time = Time(1 << 62);

    /// A count of microseconds, cut to [`Time::MAX`].
    pub const fn from_micros(micros: u64) -> Time {
        if micros < Time::MAX.0 { Time(micros) } else { Time::MAX }
    }

    /// A count of milliseconds, cut to [`Time::MAX`].
    pub const fn from_millis(millis: u64) -> Time {
        Time::from_micros(millis.saturating_mul(1000))
    }

    /// A count of seconds, cut to [`Time::MAX`].
    pub const fn from_secs(seconds: u64) -> Time {
        Time::from_millis(seconds.saturating_mul(1000))
    }

    /// The whole microseconds.
    pub const fn as_micros(self) -> u64 {
        self.0
    }

    /// The milliseconds, as rules read them through `time`.
    pub fn as_millis_f64(self) -> f64 {
        self.0 as f64 / 1000.0
    }

    /// The seconds.
    pub fn as_secs_f64(self) -> f64 {
        self.0 as f64 / SECOND as f64
    }

    /// The difference, or zero if `other` is the greater.
    pub const fn saturating_sub(self, other: Time) -> Time {
        Time(self.0.saturating_sub(other.0))
    }

    /// The sum, unless it lies past [`Time::MAX`].
    #[inline]
    pub fn checked_add(self, span: Time) -> Option<Time> {
        Some(Time(self.0 + span.0)).filter(|&sum| sum <= Time::MAX)
    }
}

/// As its whole microseconds.
impl serde::Serialize for Time {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.0)
    }
}

impl<'de> serde::Deserialize<'de> for Time {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
        u64::deserialize(deserializer).map(Time::from_micros)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (hours, minutes, seconds) = (self.0 / HOUR, self.0 / MINUTE % 60, self.0 / SECOND % 60);
        write!(out, "{hours:02}:{minutes:02}:{seconds:02}:{:03}", self.0 / MILLISECOND % 1000)?;
        match self.0 % MILLISECOND {
            0 => Ok(()),
            micros => write!(out, ":{}", micros as f64 / 1000.0),
        }
    }
}

impl FromStr for Time {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Time, ParseError> {
        let text = text.trim();
        let micros = if text.contains(':') { clock_micros(text) } else { unit_micros(text) };
        match micros {
            Some(micros) if micros <= Time::MAX.0.into() => Ok(Time(micros as u64)),
            Some(_) => Err(ParseError(format!(
                "`{text}` is past the latest time that a run can reach, about 146,000 years"
            ))),
            None => Err(ParseError(format!(
                "`{text}` is not a time: write hh:mm:ss:ms, or a number with a unit, \
                 such as 50h, 1.5min, 90s or 1500ms"
            ))),
        }
    }
}

/// `hh:mm:ss:ms`, with or without the fifth field, which counts milliseconds too.
fn clock_micros(text: &str) -> Option<u128> {
    let mut fields = text.split(':');
    let mut micros = 0;
    for unit in [HOUR, MINUTE, SECOND, MILLISECOND] {
        micros += decimal_micros(fields.next()?, unit)?;
    }
    if let Some(rest) = fields.next() {
        // CD++ prints a small remainder with an exponent.
        let rest = rest.parse::<f64>().ok().filter(|rest| (0.0..=1.0).contains(rest))?;
        micros += (rest * MILLISECOND as f64).round() as u128;
    }
    fields.next().is_none().then_some(micros)
}

fn unit_micros(text: &str) -> Option<u128> {
    let (count, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = match unit.to_ascii_lowercase().as_str() {
        "us" | "µs" | "μs" => 1,
        "ms" => MILLISECOND,
        "s" => SECOND,
        "min" => MINUTE,
        "h" => HOUR,
        "d" => 24 * HOUR,
        // Only zero is the same in every unit.
        "" => return decimal_micros(count, HOUR).filter(|&micros| micros == 0),
        _ => return None,
    };
    decimal_micros(count.trim_end(), unit)
}

/// A decimal count of `unit`s, to the nearest microsecond. Integers keep long times exact.
fn decimal_micros(count: &str, unit: u64) -> Option<u128> {
    let (whole, fraction) = count.split_once('.').unwrap_or((count, ""));
    let mut digits = whole.bytes().chain(fraction.bytes()).peekable();
    if digits.peek().is_none() || !digits.all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let value = |digits: &str| {
        let append = |sum: u64, byte| sum.saturating_mul(10).saturating_add(u64::from(byte - b'0'));
        u128::from(digits.bytes().fold(0, append)) * u128::from(unit)
    };
    let fraction = &fraction[..fraction.len().min(18)];
    let scale = 10u128.pow(fraction.len() as u32);
    Some(value(whole) + (value(fraction) + scale / 2) / scale)
}

/// A round of a run. A delay of 0 leads to the next round of the same time; any other
/// delay leads to round 0 of a later time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Round {
    /// The simulated time.
    pub time: Time,
    /// How many rounds came before at that time.
    pub number: u32,
}
