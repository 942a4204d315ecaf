//! From the stamps of a log to times.

use chrono::{Local, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, TimeZone};

use super::stamp::{Date, SECOND, Stamp};
use crate::model::Timestamp;

pub const DAY: i64 = 86_400 * SECOND;

/// Carries a time of day over midnight, also from one file to the next.
#[derive(Debug, Default)]
pub struct Calendar {
    latest: Option<i64>,
}

/// How the stamps of one log are to be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reckoning {
    Civil {
        day_first: Option<bool>,
    },
    Elapsed,
    /// What looked like seconds is `143205.100`: hours, minutes and seconds run together.
    RunTogether,
    Digits,
}

impl Reckoning {
    /// `None` if `stamps`, found on so many `rows`, cannot be a clock. Their traffic took at least `least_span`.
    pub fn of(stamps: &[Stamp], rows: usize, least_span: i64) -> Option<Self> {
        let (mut elapsed, mut day_first) = (Vec::new(), None);
        let mut digits = Vec::new();
        for stamp in stamps {
            match *stamp {
                Stamp::Elapsed(nanos) => elapsed.push(nanos),
                Stamp::Civil { date: Some(Date::Either { first, second, .. }), .. } if first.max(second) > 12 => {
                    day_first = Some(first > 12);
                }
                Stamp::Digits(nanos) => digits.push(nanos),
                Stamp::Civil { .. } => {}
            }
        }
        if digits.len() * 2 > stamps.len() {
            // A counter or an offset begins low, and rises by the same step on every line.
            let steps: Vec<i64> = digits.windows(2).map(|pair| pair[1] - pair[0]).collect();
            let is_uneven = steps.iter().any(|&step| step != steps[0]);
            let is_a_time = digits.len() >= rows && digits[0] >= 3600 * SECOND && is_uneven;
            return (is_a_time && steps.iter().filter(|&&step| step < 0).count() <= 1).then_some(Self::Digits);
        }
        if elapsed.len() * 2 <= stamps.len() {
            // Durations are also written as `00:00:00.031`.
            let as_duration = |stamp: &Stamp| match *stamp {
                Stamp::Civil { date: None, nanos_of_day, .. } if nanos_of_day < 60 * SECOND => Some(nanos_of_day),
                _ => None,
            };
            let durations: Option<Vec<i64>> = stamps.iter().map(as_duration).collect();
            return durations.is_none_or(|column| advances(&column, least_span)).then_some(Self::Civil { day_first });
        }
        let is_run_together = |&nanos: &i64| time_run_together(nanos).is_some();
        if elapsed[0] >= 10_000 * SECOND && steps_back(&elapsed) <= 1 && elapsed.iter().all(is_run_together) {
            // Only a leap from 59 to 100 tells it from a long uptime. Without one, both read alike.
            return Some(Self::RunTogether);
        }
        advances(&elapsed, least_span).then_some(Self::Elapsed)
    }

    /// Whether `stamp` has a date that is left out because its day and month cannot be told apart.
    pub fn drops_date(self, stamp: Stamp) -> bool {
        self == Self::Civil { day_first: None } && matches!(stamp, Stamp::Civil { date: Some(Date::Either { .. }), .. })
    }
}

/// The nanoseconds that rows of these `lengths` take on the fastest line or network, from the first stamp to the last.
pub fn least_span(lengths: impl Iterator<Item = usize>) -> i64 {
    lengths.skip(1).map(|length| 1000 * length.min(8) as i64).sum()
}

fn steps_back(column: &[i64]) -> usize {
    column.windows(2).filter(|pair| pair[1] < pair[0]).count()
}

/// A column of durations goes up and down, or hardly moves.
fn advances(column: &[i64], least_span: i64) -> bool {
    let span = column.iter().max().zip(column.iter().min()).map_or(0, |(most, least)| most.saturating_sub(*least));
    steps_back(column) * 10 <= column.len() && span >= least_span
}

fn time_run_together(nanos: i64) -> Option<i64> {
    let digits = nanos / SECOND;
    let (hours, minutes, seconds) = (digits / 10_000, digits / 100 % 100, digits % 100);
    (hours < 24 && minutes < 60 && seconds < 60)
        .then(|| ((hours * 60 + minutes) * 60 + seconds) * SECOND + nanos % SECOND)
}

impl Calendar {
    /// `None` for a stamp of another kind than the log's own.
    pub fn time(&mut self, stamp: Stamp, reckoning: &mut Reckoning) -> Option<Timestamp> {
        let nanos = match (stamp, *reckoning) {
            (Stamp::Elapsed(nanos), Reckoning::Elapsed) => nanos,
            (Stamp::Digits(nanos_of_day), Reckoning::Digits) => self.undated(nanos_of_day),
            (Stamp::Elapsed(nanos), Reckoning::RunTogether) => match time_run_together(nanos) {
                Some(nanos_of_day) => self.undated(nanos_of_day),
                None => {
                    *reckoning = Reckoning::Elapsed;
                    nanos
                }
            },
            (Stamp::Civil { date, nanos_of_day, zone }, Reckoning::Civil { day_first }) => {
                match date.and_then(|date| resolve(date, day_first)).and_then(|date| dated(date, nanos_of_day, zone)) {
                    Some(nanos) => return Some(Timestamp::from_nanos(nanos)),
                    None => self.undated(nanos_of_day),
                }
            }
            _ => return None,
        };
        Some(Timestamp::from_nanos(nanos))
    }

    /// Counts from the midnight before the first stamp. A step back of over half a day is a new day.
    fn undated(&mut self, nanos_of_day: i64) -> i64 {
        let latest = self.latest.unwrap_or(nanos_of_day);
        let mut nanos = (latest - latest % DAY).saturating_add(nanos_of_day);
        if nanos < latest - DAY / 2 {
            nanos = nanos.saturating_add(DAY);
        } else if nanos - latest > DAY - 60 * SECOND && nanos >= DAY {
            // A line from just before midnight, logged just after it.
            nanos -= DAY;
        }
        *self.latest.insert(nanos)
    }
}

fn resolve(date: Date, day_first: Option<bool>) -> Option<NaiveDate> {
    match date {
        Date::Known(date) => Some(date),
        Date::Either { first, second, year } if day_first? => NaiveDate::from_ymd_opt(year, second, first),
        Date::Either { first, second, year } => NaiveDate::from_ymd_opt(year, first, second),
    }
}

/// A stamp that names no zone is in this computer's, so that it is shown as the log shows it.
fn dated(date: NaiveDate, nanos_of_day: i64, zone: Option<i32>) -> Option<i64> {
    let written: NaiveDateTime = date.and_time(NaiveTime::MIN) + TimeDelta::nanoseconds(nanos_of_day);
    let local = || {
        Local
            .offset_from_local_datetime(&written)
            .earliest()
            .unwrap_or_else(|| Local.offset_from_utc_datetime(&written))
    };
    let zone = zone.unwrap_or_else(|| local().local_minus_utc());
    written.and_utc().timestamp_nanos_opt()?.checked_sub(i64::from(zone) * SECOND)
}
