//! What a field is compared with: numbers, ranges, lists and durations.

use std::marker::PhantomData;
use std::time::Duration;

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::{alpha1, one_of};
use nom::combinator::{opt, peek, recognize, success};
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};

use super::error::{Parsed, refuse, required};
use super::tokens::{self, Operator, decimal, keyword, symbol};

/// Something ordered, in which a strict bound can be turned into an inclusive one.
pub trait Scale: Copy + PartialOrd {
    const LOWEST: Self;
    const HIGHEST: Self;
    fn before(self) -> Self;
    fn after(self) -> Self;
}

impl Scale for i64 {
    const LOWEST: Self = Self::MIN;
    const HIGHEST: Self = Self::MAX;

    fn before(self) -> Self {
        self.saturating_sub(1)
    }

    fn after(self) -> Self {
        self.saturating_add(1)
    }
}

impl Scale for f64 {
    const LOWEST: Self = Self::NEG_INFINITY;
    const HIGHEST: Self = Self::INFINITY;

    fn before(self) -> Self {
        self.next_down()
    }

    fn after(self) -> Self {
        self.next_up()
    }
}

/// Inclusive ranges, or everything outside them.
#[derive(Debug, Clone, PartialEq)]
pub struct Set<T = i64> {
    pub ranges: Vec<(T, T)>,
    pub negated: bool,
}

impl<T: Scale> Set<T> {
    pub fn everything() -> Self {
        Self { ranges: Vec::new(), negated: true }
    }

    pub fn contains(&self, point: T) -> bool {
        self.touches(point, point)
    }

    pub fn touches(&self, first: T, last: T) -> bool {
        self.ranges.iter().any(|&(low, high)| low <= last && first <= high) != self.negated
    }
}

/// One kind of operand, such as a unit address or a duration.
pub struct Operand<'t, T, P> {
    /// Yields the first and last point meant: `12:30` is a whole minute.
    parser: P,
    wanted: &'t str,
    example: &'t str,
    /// A range may end before it begins, as times of day do over midnight.
    wraps: bool,
    scale: PhantomData<T>,
}

impl<'a, 't, T: Scale, P: Fn(&'a str) -> Parsed<'a, (T, T)>> Operand<'t, T, P> {
    pub fn new(parser: P, wanted: &'t str, example: &'t str) -> Self {
        Self { parser, wanted, example, wraps: false, scale: PhantomData }
    }

    pub fn wrapping(self) -> Self {
        Self { wraps: true, ..self }
    }

    /// An optional operator, and what follows it.
    pub fn comparison(&self, input: &'a str) -> Parsed<'a, Set<T>> {
        let (rest, operator) = tokens::operator_or_equal(input)?;
        self.after(operator, rest)
    }

    pub fn after(&self, operator: Operator, input: &'a str) -> Parsed<'a, Set<T>> {
        let bound =
            |range: fn(T, T) -> (T, T)| self.one(input).map(|(rest, (first, last))| (rest, vec![range(first, last)]));
        let (rest, ranges) = match operator {
            Operator::Less => bound(|first, _| (T::LOWEST, first.before())),
            Operator::AtMost => bound(|_, last| (T::LOWEST, last)),
            Operator::Greater => bound(|first, _| (first.after(), T::HIGHEST)),
            Operator::AtLeast => bound(|first, _| (first, T::HIGHEST)),
            Operator::Between => self.range(input, true),
            Operator::Equal | Operator::NotEqual => {
                let items = list(input, |input| self.range(input, false), |input| (self.parser)(input).is_ok());
                items.map(|(rest, items)| (rest, items.concat()))
            }
            Operator::Contains => refuse(input, "only names, text and bytes can contain", self.hint()),
        }?;
        Ok((rest, Set { ranges, negated: operator == Operator::NotEqual }))
    }

    fn hint(&self) -> String {
        format!("as in: {}", self.example)
    }

    fn one(&self, input: &'a str) -> Parsed<'a, (T, T)> {
        required((self.parser)(input), input, self.wanted, self.example)
    }

    fn range(&self, input: &'a str, between: bool) -> Parsed<'a, Vec<(T, T)>> {
        let (rest, (first, last)) = self.one(input)?;
        let dash = alt((symbol("..="), symbol("..."), symbol(".."), symbol("-"), symbol("–"), keyword(&["to"])));
        let (rest, joint) = if between { opt(dash.or(tokens::and)).parse(rest)? } else { opt(dash).parse(rest)? };
        match joint {
            None if between => return refuse(rest, "expected the other end of the range", "as in: between 1 and 9"),
            None => return Ok((rest, vec![(first, last)])),
            Some(_) => {}
        }
        match self.one(rest)? {
            (rest, (_, last)) if first <= last => Ok((rest, vec![(first, last)])),
            (rest, (_, last)) if self.wraps => Ok((rest, vec![(first, T::HIGHEST), (T::LOWEST, last)])),
            _ => refuse(input, "this range ends before it begins", "put the lower end first"),
        }
    }
}

/// Items separated by commas, in brackets or not. `unit 3 or 4` is a list too, where what follows `or` is a number.
pub fn list<'a, T>(
    input: &'a str,
    item: impl Fn(&'a str) -> Parsed<'a, T>,
    begins_item: impl Fn(&'a str) -> bool,
) -> Parsed<'a, Vec<T>> {
    let (rest, bracket) = opt(one_of("({[")).parse(input.trim_start())?;
    let separator = |input: &'a str| match opt(tokens::or).parse(input)? {
        (rest, Some(or)) if rest.trim_start().starts_with(|c: char| c.is_ascii_digit()) => Ok((rest, or)),
        (rest, _) if bracket.is_some() && begins_item(rest) => success("").parse(rest.trim_start()),
        _ => symbol(",")(input),
    };
    let (rest, items) = separated_list1(separator, item).parse(rest)?;
    if bracket.is_none() {
        return Ok((rest, items));
    }
    let (rest, _) = required(one_of(")}]").parse(rest.trim_start()), rest, "the end of the list", "unit in (1, 2)")?;
    Ok((rest, items))
}

/// A whole number from 0 to `highest`.
pub fn up_to<'a>(highest: i64, what: &'static str) -> impl Fn(&'a str) -> Parsed<'a, (i64, i64)> {
    move |input| match tokens::integer(input)? {
        (_, number) if number > highest => {
            refuse(input, format!("too large for {what}"), format!("the highest is {highest}"))
        }
        (rest, number) => Ok((rest, (number, number))),
    }
}

fn nanos_in(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        "ns" => 1.0,
        "us" | "µs" | "μs" | "usec" => 1e3,
        "ms" | "msec" | "msecs" | "millis" | "millisecond" | "milliseconds" => 1e6,
        "s" | "sec" | "secs" | "second" | "seconds" => 1e9,
        "m" | "min" | "mins" | "minute" | "minutes" => 60e9,
        "h" | "hour" | "hours" => 3600e9,
        _ => return None,
    })
}

fn time_unit(input: &str) -> Parsed<'_, f64> {
    recognize((opt(one_of("µμ")), alpha1)).map_opt(nanos_in).parse(input.trim_start())
}

/// Nanoseconds. The unit may not be left out, since 50 could be milliseconds or seconds, but a range shares one.
pub fn duration(input: &str) -> Parsed<'_, (i64, i64)> {
    let (rest, number) = decimal(input)?;
    let joint = alt((symbol(".."), symbol("-"), keyword(&["to", "and"])));
    let (rest, unit) = opt(time_unit.or(peek(preceded((joint, decimal), time_unit)))).parse(rest)?;
    let nanos = match unit {
        _ if number < 0.0 => return refuse(input, "a duration cannot be negative", "as in: 50ms"),
        None if number != 0.0 => {
            return refuse(rest, "expected a unit of time", format!("write {number}ms or {number}s"));
        }
        unit => (number * unit.unwrap_or(1.0)).round() as i64,
    };
    Ok((rest, (nanos, nanos)))
}

/// A duration as a filter spells it, such as `50ms` or `1.5 s`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    match terminated(duration, nom::combinator::eof).parse(text.trim()) {
        Ok((_, (nanos, _))) => Ok(Duration::from_nanos(nanos.unsigned_abs())),
        Err(_) => Err(format!("{text:?} is not a duration: give a number and a unit, as in 50ms or 1.5s")),
    }
}
