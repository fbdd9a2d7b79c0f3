//! Simulated time.

/// An instant or a span of simulated time, in whole microseconds.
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

    /// The sum, unless it lies past [`Time::MAX`].
    pub fn checked_add(self, span: Time) -> Option<Time> {
        Some(Time(self.0 + span.0)).filter(|&sum| sum <= Time::MAX)
    }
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
