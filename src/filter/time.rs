//! Dates and times of day in a filter. Without a zone they are local, as on the screen.

use chrono::{FixedOffset, Local, NaiveDate, NaiveTime, TimeZone, Timelike};
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take_while_m_n;
use nom::character::complete::{char, digit1, one_of};
use nom::combinator::{not, opt, value};
use nom::sequence::preceded;

use super::condition::Condition;
use super::error::{Parsed, refuse};
use super::operands::Operand;
use super::tokens::{Operator, keyword};
use crate::model::Timestamp;

const SECOND: i64 = 1_000_000_000;
const DAY: i64 = 86_400 * SECOND;
const EXAMPLE: &str = "time > 14:30, time 14:30-14:35:10 or time < 2025-06-15 14:30";

pub fn condition(operator: Operator, input: &str) -> Parsed<'_, Condition> {
    if date(input.trim_start_matches(|c: char| c.is_whitespace() || "([{\"'".contains(c))).is_ok() {
        let operand = Operand::new(in_quotes(instant), "a date and time", EXAMPLE);
        operand.after(operator, input).map(|(rest, set)| (rest, Condition::Instant(set)))
    } else {
        let wanted = "a time of day or a date";
        let operand = Operand::new(in_quotes(time_of_day), wanted, EXAMPLE).wrapping();
        operand.after(operator, input).map(|(rest, set)| (rest, Condition::TimeOfDay(set)))
    }
}

/// Nanoseconds since local midnight.
pub fn since_midnight(time: Timestamp) -> i64 {
    let wall = time.to_wall();
    i64::from(wall.num_seconds_from_midnight()) * SECOND + i64::from(wall.nanosecond())
}

fn in_quotes<'a, T>(parser: fn(&'a str) -> Parsed<'a, T>) -> impl Fn(&'a str) -> Parsed<'a, T> {
    move |input| (opt(one_of("\"'")), parser, opt(one_of("\"'"))).map(|(_, time, _)| time).parse(input.trim_start())
}

fn digits<'a>(fewest: usize, most: usize) -> impl Parser<&'a str, Output = u32, Error = super::error::Fault<'a>> {
    take_while_m_n(fewest, most, |c: char| c.is_ascii_digit()).map_res(str::parse)
}

fn date(input: &str) -> Parsed<'_, (u32, u32, u32)> {
    (digits(4, 4), preceded(one_of("-/"), digits(1, 2)), preceded(one_of("-/"), digits(1, 2))).parse(input)
}

/// The first and last nanosecond of the minute, second or fraction that is written.
fn time_of_day(input: &str) -> Parsed<'_, (i64, i64)> {
    let seconds = preceded(char(':'), (digits(2, 2), opt(preceded(char('.'), digit1))));
    let (rest, (hour, _, minute, seconds)) = (digits(1, 2), char(':'), digits(2, 2), opt(seconds)).parse(input)?;
    let (second, nanos, length) = match seconds {
        None => (0, 0, 60 * SECOND),
        Some((second, fraction)) => {
            let fraction: &str = fraction.map_or("", |digits| &digits[..digits.len().min(9)]);
            let length = 10_i64.pow(9 - fraction.len() as u32);
            (second, fraction.parse().unwrap_or(0) * length, length)
        }
    };
    let Some(time) = NaiveTime::from_hms_opt(hour, minute, second) else {
        return refuse(input, "there is no such time", "times run from 00:00 to 23:59:59");
    };
    let first = i64::from(time.num_seconds_from_midnight()) * SECOND + nanos;
    Ok((rest, (first, first + length - 1)))
}

fn zone(input: &str) -> Parsed<'_, i32> {
    let offset = (one_of("+-"), digits(2, 2), opt(char(':')), digits(2, 2), not(one_of(":-"))).map(
        |(sign, hours, _, minutes, ())| (hours * 3600 + minutes * 60).cast_signed() * if sign == '-' { -1 } else { 1 },
    );
    alt((value(0, one_of("Zz")), value(0, keyword(&["utc"])), offset)).parse(input)
}

fn instant(input: &str) -> Parsed<'_, (i64, i64)> {
    let (rest, ((year, month, day), time)) =
        (date, opt((preceded(one_of("Tt _"), time_of_day), opt(zone)))).parse(input)?;
    let ((first, last), zone) = time.unwrap_or(((0, DAY - 1), None));
    let start = NaiveDate::from_ymd_opt(year.cast_signed(), month, day).and_then(|date| {
        let time = date.and_time(NaiveTime::MIN) + chrono::Duration::nanoseconds(first);
        match zone {
            Some(offset) => FixedOffset::east_opt(offset)?.from_local_datetime(&time).single()?.timestamp_nanos_opt(),
            None => Local.from_local_datetime(&time).earliest()?.timestamp_nanos_opt(),
        }
    });
    match start {
        Some(start) => Ok((rest, (start, start.saturating_add(last - first)))),
        None => refuse(input, "there is no such date and time", "write year, month and day, as in 2025-06-15"),
    }
}
