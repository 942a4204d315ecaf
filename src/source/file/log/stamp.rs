//! Finds the time stamp on a line, however it is written.

use std::ops::Range;

use chrono::NaiveDate;

use crate::source::file::reads::nanoseconds;

pub const SECOND: i64 = 1_000_000_000;
/// A stamp is looked for this far into a line.
const REACH: usize = 160;
const MONTHS: [&[u8]; 12] =
    [b"jan", b"feb", b"mar", b"apr", b"may", b"jun", b"jul", b"aug", b"sep", b"oct", b"nov", b"dec"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stamp {
    /// `zone` is in seconds east of Greenwich.
    Civil { date: Option<Date>, nanos_of_day: i64, zone: Option<i32> },
    /// Nanoseconds from any origin.
    Elapsed(i64),
    /// `143205` or `143205123`, as nanoseconds of the day. It may as well be a counter.
    Digits(i64),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Date {
    Known(NaiveDate),
    /// `01/02/2026`: one of the two is the day, and the other the month.
    Either {
        first: u32,
        second: u32,
        year: i32,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Found {
    pub stamp: Stamp,
    pub span: Range<usize>,
    /// It may as well be bytes.
    pub doubtful: bool,
    /// It is not simply a number that is taken to be seconds.
    pub names_unit: bool,
}

/// `line` is in lower case.
pub fn find(line: &[u8]) -> Option<Found> {
    let begins_number = |&at: &usize| line[at].is_ascii_digit() && (at == 0 || !line[at - 1].is_ascii_digit());
    let mut starts = (0..line.len().min(REACH)).filter(begins_number);
    starts.clone().find_map(|at| time_of_day(line, at)).or_else(|| {
        let first = starts.next()?;
        let in_front =
            [compact, odd_time_of_day, elapsed].into_iter().find_map(|form: fn(&[u8], usize) -> _| form(line, first));
        in_front.or_else(|| after_counter(line, first, starts.next()?)).or_else(|| bare_digits(line, first))
    })
}

/// How many units make a second, if `header` names a column such as `t_ms` or `Time [us]` before any other time.
pub fn column_unit(header: &[u8]) -> Option<i64> {
    let mut titles = header.split(|byte| b",;\t|".contains(byte));
    let words = |title| <[u8]>::split(title, |byte| !byte.is_ascii_alphabetic());
    let is_time =
        |word: &[u8]| word.starts_with(b"time") || [&b"t"[..], b"ts", b"ms", b"us", b"millis"].contains(&word);
    let title = titles.clone().nth(1).and(titles.find(|title| words(title).any(is_time)))?;
    words(title).find_map(|word| match word {
        b"ms" | b"msec" | b"millis" => Some(1000),
        b"us" | b"usec" | b"micros" => Some(1_000_000),
        _ => None,
    })
}

fn digits(line: &[u8], at: usize) -> &[u8] {
    let rest = line.get(at..).unwrap_or_default();
    &rest[..rest.iter().take_while(|byte| byte.is_ascii_digit()).count()]
}

/// The letters and digits that begin at `at`.
fn word(line: &[u8], at: usize) -> &[u8] {
    let rest = line.get(at..).unwrap_or_default();
    &rest[..rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count()]
}

/// The letters and digits that end at `end`.
fn word_before(line: &[u8], end: usize) -> &[u8] {
    &line[end - line[..end].iter().rev().take_while(|byte| byte.is_ascii_alphanumeric()).count()..end]
}

fn is_byte(word: &[u8]) -> bool {
    word.len() == 2 && word.iter().all(u8::is_ascii_hexdigit)
}

fn number(digits: &[u8]) -> Option<u32> {
    str::from_utf8(digits).ok()?.parse().ok()
}

fn fraction(digits: &[u8]) -> i64 {
    digits.iter().chain(std::iter::repeat(&b'0')).take(9).fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'))
}

fn of_day(hours: u32, minutes: u32, seconds: u32) -> Option<i64> {
    (hours < 24 && minutes < 60 && seconds <= 60).then(|| i64::from((hours * 60 + minutes) * 60 + seconds) * SECOND)
}

fn time_of_day(line: &[u8], start: usize) -> Option<Found> {
    let hours = Some(digits(line, start)).filter(|hours| hours.len() <= 2)?;
    let separator = *line.get(start + hours.len()).filter(|mark| b":.-".contains(mark))?;
    let minutes_at = start + hours.len() + 1;
    let (minutes, seconds) = (digits(line, minutes_at), digits(line, minutes_at + 3));
    if minutes.len() != 2 || seconds.len() != 2 || line[minutes_at + 2] != separator {
        return None;
    }
    let follows_byte = start > 0 && line[start - 1] == separator && is_byte(word_before(line, start - 1));
    let (date, from) = date_before(line, start).map_or((None, start), |(date, from)| (Some(date), from));
    let mut end = minutes_at + 5;
    let (part, after) = (digits(line, end + 1), word(line, end + 1));
    let has_fraction = match line.get(end) {
        Some(b'.') if separator == b':' => !part.is_empty(),
        // Hundredths, unless they are the first byte of the data.
        Some(b':') if separator == b':' && part.len() == 2 => {
            matches!(line.get(end + 3), Some(b' ' | b']' | b'\t')) && !is_byte(word(line, end + 4)) && !follows_byte
        }
        Some(b'.' | b',' | b':') => (3..=9).contains(&part.len()) && part == after,
        _ => false,
    };
    let precedes_byte =
        !has_fraction && line.get(end) == Some(&separator) && is_byte(after) && line.get(end + 3) != Some(&b' ');
    let is_dated = date.is_some_and(|date| date.is_some() || !follows_byte);
    if precedes_byte || (!is_dated && (follows_byte || (separator != b':' && !has_fraction))) {
        return None;
    }
    let mut nanos = 0;
    if has_fraction {
        // socat pads its microseconds to nine digits.
        let is_padded = part.len() == 9 && line[end + 10..].trim_ascii_start().starts_with(b"length=");
        nanos = fraction(part.strip_prefix(b"000").filter(|_| is_padded).unwrap_or(part));
        end += 1 + part.len();
        if part.len() == 3 && matches!(line.get(end), Some(b'.' | b'\'')) && digits(line, end + 1).len() == 3 {
            nanos += fraction(digits(line, end + 1)) / 1000;
            end += 4;
        }
    }
    let mut hours = number(hours)?;
    let noon_at = end + usize::from(line.get(end) == Some(&b' '));
    if let half @ (b"am" | b"pm") = word(line, noon_at) {
        hours = hours % 12 + if half == b"pm" { 12 } else { 0 };
        end = noon_at + 2;
    }
    let nanos_of_day = of_day(hours, number(minutes)?, number(seconds)?)? + nanos;
    let (zone, end) = zone(line, end).filter(|_| date.is_some()).map_or((None, end), |(zone, end)| (Some(zone), end));
    let doubtful = date.is_none() && !has_fraction && line[end..].trim_ascii().is_empty();
    Some(Found {
        stamp: Stamp::Civil { date: date.flatten(), nanos_of_day, zone },
        span: from..end,
        doubtful,
        names_unit: true,
    })
}

/// `14h32m05.1s`, or `9:5:7` with no padding, at the beginning of a line.
fn odd_time_of_day(line: &[u8], start: usize) -> Option<Found> {
    let mut end = start;
    let mut field = |marks: &[u8]| {
        let value = Some(digits(line, end)).filter(|value| value.len() <= 2)?;
        end += value.len();
        if !marks.is_empty() {
            line.get(end).filter(|mark| marks.contains(mark))?;
            end += 1;
        }
        number(value)
    };
    let mut nanos_of_day = of_day(field(b"h:")?, field(b"m:")?, field(b"")?)?;
    if line.get(end) == Some(&b'.') {
        let part = digits(line, end + 1);
        (nanos_of_day, end) = (nanos_of_day + fraction(part), end + 1 + part.len());
    }
    end += usize::from(word(line, end) == b"s");
    let stamp = Stamp::Civil { date: None, nanos_of_day, zone: None };
    let stands_alone = start <= 1 && matches!(line[end..], [b' ' | b'\t' | b']' | b';', _, ..] | [b':', b' ', ..]);
    stands_alone.then_some(Found { stamp, span: start..end, doubtful: false, names_unit: true })
}

fn bare_digits(line: &[u8], start: usize) -> Option<Found> {
    let all = Some(digits(line, start))
        .filter(|all| start <= 1 && matches!(all.len(), 6 | 9) && *all == word(line, start))?;
    let nanos = of_day(number(&all[..2])?, number(&all[2..4])?, number(&all[4..6])?)? + fraction(&all[6..]);
    Some(Found { stamp: Stamp::Digits(nanos), span: start..start + all.len(), doubtful: true, names_unit: true })
}

/// `z`, ` utc`, `+01:00` or ` -0500`, and where it ends.
fn zone(line: &[u8], end: usize) -> Option<(i32, usize)> {
    let at = end + usize::from(line.get(end) == Some(&b' '));
    if let name @ (b"z" | b"utc" | b"gmt") = word(line, at) {
        return Some((0, at + name.len()));
    }
    let sign = [(b'+', 1), (b'-', -1)].into_iter().find(|(mark, _)| line.get(at) == Some(mark))?.1;
    let (hours, minutes, end) = match word(line, at + 1) {
        both if both.len() == 4 => (&both[..2], &both[2..], at + 5),
        hours if hours.len() == 2 && line.get(at + 3) == Some(&b':') => (hours, word(line, at + 4), at + 6),
        _ => return None,
    };
    let (hours, minutes) = (number(hours)?, number(minutes).filter(|_| minutes.len() == 2)?);
    let is_zone = hours <= 14 && minutes % 15 == 0 && !(line.get(end) == Some(&b':') && is_byte(word(line, end + 1)));
    is_zone.then(|| (sign * (hours * 3600 + minutes * 60).cast_signed(), end))
}

/// The date that stands before a time, and where it begins. One with no full year gives `None` within.
fn date_before(line: &[u8], time_at: usize) -> Option<(Option<Date>, usize)> {
    let gap = line[..time_at].iter().rev().take(3).take_while(|byte| b" \tt_-,;@:[]\"".contains(byte)).count();
    let mut end = time_at.checked_sub(gap).filter(|_| gap > 0)?;
    // The last three fields, last first, each with where it begins.
    let [(c, c_at), (b, b_at), (a, a_at)] = [(); 3].map(|()| {
        let field = word_before(line, end);
        let at = end - field.len();
        end = at - line[..at].iter().rev().take(2).take_while(|byte| b" -/.,".contains(byte)).count();
        (field, at)
    });
    let month = |name: &[u8]| MONTHS.iter().position(|month| name.starts_with(month)).map(|index| index as u32 + 1);
    let known = |year: &[u8], month: Option<u32>, day: &[u8]| {
        NaiveDate::from_ymd_opt(number(year).filter(|_| year.len() == 4)?.cast_signed(), month?, number(day)?)
            .map(Date::Known)
    };
    if c.len() == 8 {
        return Some((Some(known(&c[..4], number(&c[4..6]), &c[6..])?), c_at));
    }
    if let Some(date) = known(c, month(b), a).or_else(|| known(c, month(a), b)).or_else(|| known(a, month(b), c)) {
        return Some((Some(date), a_at));
    }
    if month(b).is_some() && b.len() == 3 && number(c).is_some() {
        return Some((None, b_at));
    }
    let mark = *line.get(c_at.checked_sub(1)?).filter(|mark| b"-/.".contains(mark))?;
    let (first, second) = (number(a).filter(|_| line[b_at - 1] == mark)?, number(b)?);
    let date = match (a.len(), c.len()) {
        (4, _) => Some(known(a, Some(second), c)?),
        (_, 4) if mark == b'.' => Some(known(c, Some(second), a)?),
        (_, 4) => Some(Date::Either { first, second, year: number(c)?.cast_signed() }),
        (..=2, 2) if mark == b'/' || line[time_at - 1] != mark => None,
        _ => return None,
    };
    Some((date, a_at))
}

/// `20261221143205`, `20261221_143205.123` or `20261221143205123`, with more on the line.
fn compact(line: &[u8], start: usize) -> Option<Found> {
    let first = digits(line, start);
    let time_at = match first.len() {
        8 if line.get(start + 8).is_some_and(|mark| b" t_-".contains(mark)) => start + 9,
        14 | 17 | 20 => start + 8,
        _ => return None,
    };
    let (time, mut part) = digits(line, time_at).split_at_checked(6)?;
    let mut end = time_at + 6 + part.len();
    if part.is_empty() && line.get(end).is_some_and(|mark| b".,_:".contains(mark)) && digits(line, end + 1).len() >= 3 {
        part = digits(line, end + 1);
        end += 1 + part.len();
    }
    let year = number(&first[..4]).filter(|year| (1990..2100).contains(year))?;
    let date = NaiveDate::from_ymd_opt(year.cast_signed(), number(&first[4..6])?, number(&first[6..8])?)?;
    let nanos_of_day = of_day(number(&time[..2])?, number(&time[2..4])?, number(&time[4..])?)? + fraction(part);
    let (zone, end) = zone(line, end).map_or((None, end), |(zone, end)| (Some(zone), end));
    let stamp = Stamp::Civil { date: Some(Date::Known(date)), nanos_of_day, zone };
    (word(line, end).is_empty() && end < line.len()).then_some(Found {
        stamp,
        span: start..end,
        doubtful: false,
        names_unit: true,
    })
}

/// A number of seconds or milliseconds near the beginning of a line.
fn elapsed(line: &[u8], start: usize) -> Option<Found> {
    let before = line[..start].trim_ascii();
    let whole = digits(line, start);
    let mut end = start + whole.len();
    let mut minutes = 0;
    let mut from = start;
    // Minutes and seconds: `02:05.123`.
    if line.get(end) == Some(&b':') && digits(line, end + 1).len() == 2 && line.get(end + 3) == Some(&b'.') {
        (minutes, from, end) = (i64::from(number(whole).filter(|_| whole.len() <= 4)?), end + 1, end + 3);
    }
    let part = digits(line, end + 1);
    let has_fraction = match line.get(end) {
        Some(b'.') => !part.is_empty() && line.get(end + 1 + part.len()) != Some(&b'.'),
        Some(b',') => part.len() >= 3 && line.get(end + 1 + part.len()) != Some(&b','),
        _ => false,
    };
    end += if has_fraction { 1 + part.len() } else { 0 };
    let text = str::from_utf8(&line[from..end]).ok()?;
    let unit_at = end + usize::from(line.get(end) == Some(&b' '));
    let is_epoch = whole.starts_with(b"1") && whole.get(1).is_some_and(|digit| *digit >= b'2');
    // ESP-IDF counts milliseconds: `I (1234) tag: ...`.
    let is_uptime = matches!(before, [b'e' | b'w' | b'i' | b'd' | b'v', b' ', b'(']) && line.get(end) == Some(&b')');
    let (decimals, end) = match word(line, unit_at) {
        b"s" => (0, unit_at + 1),
        b"ms" => (3, unit_at + 2),
        b"us" => (6, unit_at + 2),
        _ if !word(line, end).is_empty() => return None,
        _ if is_uptime || (is_epoch && whole.len() == 13) => (3, end),
        _ if has_fraction || (is_epoch && whole.len() == 10) => (0, end),
        _ => return None,
    };
    let nanos =
        nanoseconds(&format!("{text}e-{decimals}")).filter(|_| decimals > 0).map(|nanos| (nanos + 500) / 1000 * 1000);
    let nanos = if decimals > 0 { nanos } else { nanoseconds(text) }?.checked_add(minutes * 60 * SECOND)?;
    // A few letters before it are a direction or a level.
    let is_in_front =
        before.iter().filter(|byte| byte.is_ascii_alphabetic()).count() <= 9 && word_before(line, start).is_empty();
    let has_more = line[end..].iter().any(|byte| byte.is_ascii_alphanumeric() || b"<>]".contains(byte));
    (is_in_front && has_more).then_some(Found {
        stamp: Stamp::Elapsed(nanos),
        span: start..end,
        doubtful: false,
        names_unit: decimals > 0,
    })
}

/// A time in the column after a line number or a process number.
fn after_counter(line: &[u8], counter: usize, start: usize) -> Option<Found> {
    let between = &line[counter + digits(line, counter).len()..start];
    let has_fraction = digits(line, start + digits(line, start).len() + 1).len() >= 3;
    let is_next_column = between.iter().all(|byte| b" \t,;|[]\"".contains(byte));
    elapsed(line, start).filter(|found| is_next_column && (has_fraction || found.names_unit))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The stamp, and what is left of the line.
    fn read(line: &str) -> String {
        let line = line.to_ascii_lowercase();
        let Some(Found { stamp, span, .. }) = find(line.as_bytes()) else { return "none".into() };
        let stamp = match stamp {
            Stamp::Elapsed(nanos) | Stamp::Digits(nanos) => format!("{nanos}ns"),
            Stamp::Civil { date, nanos_of_day, zone } => {
                let date = match date {
                    Some(Date::Known(date)) => format!("{date} "),
                    Some(Date::Either { first, second, year }) => format!("{first}?{second}?{year} "),
                    None => String::new(),
                };
                let time = chrono::NaiveTime::MIN + chrono::Duration::nanoseconds(nanos_of_day);
                format!("{date}{time}{}", zone.map(|zone| format!(" {zone:+}")).unwrap_or_default())
            }
        };
        format!("{stamp} | {}~{}", &line[..span.start], &line[span.end..])
    }

    #[test]
    fn stamps_are_read_however_they_are_written() {
        for (line, expected) in [
            ("[14:32:05][D] 01:03:00", "14:32:05 | [~][d] 01:03:00"),
            ("[16:29:23,059] 85", "16:29:23.059 | [~] 85"),
            ("Tx > 14:32:05:100 - 01", "14:32:05.100 | tx > ~ - 01"),
            ("14:32:05:25 TX 01", "14:32:05.250 | ~ tx 01"),
            ("14:32:05:01 03 00", "14:32:05 | ~:01 03 00"),
            ("14:32:05,01,03", "14:32:05 | ~,01,03"),
            ("14h32m05.1s 01", "14:32:05.100 | ~ 01"),
            ("[9:5:7] 01", "09:05:07 | [~] 01"),
            ("14.32.05.100 01", "14:32:05.100 | ~ 01"),
            ("Tx:000000-14:32:05.100-01 03", "14:32:05.100 | tx:000000-~-01 03"),
            ("14:32:05.100.250 01", "14:32:05.100250 | ~ 01"),
            ("21.12.2026 14:32:05.100 [TX]", "2026-12-21 14:32:05.100 | ~ [tx]"),
            ("2026-12-21T14:32:05.1+01:00 x", "2026-12-21 14:32:05.100 +3600 | ~ x"),
            ("2026-12-21T14:32:05Z x", "2026-12-21 14:32:05 +0 | ~ x"),
            ("2026-12-21_14-32-05 x", "2026-12-21 14:32:05 | ~ x"),
            ("2026-12-21 14:32:05-01 03", "2026-12-21 14:32:05 | ~-01 03"),
            ("1/2/2026 2:32:05 PM x", "1?2?2026 14:32:05 | ~ x"),
            ("12/21/26 12:00:05 AM x", "00:00:05 | ~ x"),
            ("21-Oct-2026 14:32:05 x", "2026-10-21 14:32:05 | ~ x"),
            ("Dec 21, 2026 14:32:05 x", "2026-12-21 14:32:05 | ~ x"),
            ("Dec  1 14:32:05 host x", "14:32:05 | ~ host x"),
            ("> 2026/12/21 11:54:17.000802855  length=8", "2026-12-21 11:54:17.802855 | > ~  length=8"),
            ("2026/12/21 11:54:17.000802855 x", "2026-12-21 11:54:17.000802855 | ~ x"),
            ("20261221143205123 x", "2026-12-21 14:32:05.123 | ~ x"),
            ("[20261221_143205.5000] x", "2026-12-21 14:32:05.500 | [~] x"),
            ("[   12.5] x", "12500000000ns | [   ~] x"),
            ("0,125;01", "125000000ns | ~;01"),
            ("02:05.5 x", "125500000000ns | ~ x"),
            ("1750000000123 x", "1750000000123000000ns | ~ x"),
            ("I (1234) mb: 01", "1234000000ns | i (~) mb: 01"),
            ("250 ms: 01", "250000000ns | ~: 01"),
            ("17 0.250000 TX", "250000000ns | 17 ~ tx"),
        ] {
            assert_eq!(read(line), expected, "{line}");
        }
    }

    #[test]
    fn bytes_are_not_taken_for_a_time() {
        for line in [
            ">>> 01:03:00:00:00:04:44:09",
            "01:03:00:00",
            "01.03.00.00.00.04.44.09 (8)",
            "01-03-00-00-00-04-44-09",
            "1,3,0,0,0,4,68,9",
            "1,132,2,194,193",
            "01.03",
            "1:3:0:0:0:4:44:9",
            "20101201102030",
        ] {
            assert_eq!(read(line), "none", "{line}");
        }
    }
}
