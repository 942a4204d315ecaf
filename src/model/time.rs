//! Points in time, with arithmetic that no input can overflow.

use std::fmt;
use std::ops::{Add, Sub};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use chrono::{DateTime, Local, NaiveDateTime, SecondsFormat, Utc};

/// Nanoseconds since the Unix epoch, or since the origin of a recording that has no date.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct Timestamp(i64);

impl Timestamp {
    /// The time `nanos` nanoseconds after the origin.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// Nanoseconds since the origin.
    pub const fn nanos(self) -> i64 {
        self.0
    }

    /// The wall clock. Only sources may call this: every other stage is given its time.
    pub(crate) fn now() -> Self {
        Self(0) + SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
    }

    /// The time passed since `earlier`, or zero if that is in fact later.
    #[inline]
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.nanos_since(earlier).max(0).unsigned_abs())
    }

    /// Moved by so many nanoseconds, either way.
    #[inline]
    pub(crate) fn shifted(self, nanos: i64) -> Self {
        self.0.checked_add(nanos).map_or_else(|| Self(limit(nanos > 0)), Self)
    }

    /// Nanoseconds since `other`, which are negative if that is later.
    #[inline]
    pub(crate) fn nanos_since(self, other: Self) -> i64 {
        self.0.checked_sub(other.0).unwrap_or_else(|| limit(self > other))
    }

    pub(crate) fn to_utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp_nanos(self.0)
    }

    /// A recording with no date counts from 1970, and its times belong to no zone.
    pub(crate) fn is_dated(self) -> bool {
        self.0 >= 366 * 86_400 * 1_000_000_000
    }

    /// As a clock on the user's wall shows it.
    pub(crate) fn to_wall(self) -> NaiveDateTime {
        if self.is_dated() { self.to_utc().with_timezone(&Local).naive_local() } else { self.to_utc().naive_utc() }
    }
}

/// Where an overflow ends up. A branch that is never taken costs less than a saturating instruction.
#[cold]
#[inline(never)]
fn limit(upper: bool) -> i64 {
    if upper { i64::MAX } else { i64::MIN }
}

#[inline]
fn nanos_of(duration: Duration) -> i64 {
    i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX)
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    #[inline]
    fn add(self, duration: Duration) -> Self {
        self.shifted(nanos_of(duration))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    #[inline]
    fn sub(self, duration: Duration) -> Self {
        self.shifted(-nanos_of(duration))
    }
}

/// ISO 8601 in UTC, with nanoseconds.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_utc().to_rfc3339_opts(SecondsFormat::Nanos, true))
    }
}
