//! Conditions on decoded values: `frequency > 50 Hz`, `mode == auto`, `value "flow *" is invalid`.

use std::cell::Cell;

use nom::Parser;
use nom::combinator::{opt, verify};

use super::error::{Parsed, required};
use super::fields::{is_reserved, name};
use super::names::NamePattern;
use super::operands::{Operand, Set, list};
use super::tokens::{self, Operator};
use crate::model::{Frame, Quality, Reading, Value};

const EXAMPLE: &str = "frequency > 50.2, mode == auto or \"flow rate\" is invalid";

/// Some value, with a matching name if one is given, passes the check.
#[derive(Debug, Clone, PartialEq)]
pub struct ValueTest {
    pub name: Option<NamePattern>,
    pub check: Check,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Check {
    Present,
    /// With the engineering unit that the user wrote.
    Number(Set<f64>, Option<String>),
    /// Text, a label, `on`, `off` or a quality.
    Words {
        any_of: Vec<NamePattern>,
        negated: bool,
    },
}

impl ValueTest {
    pub fn holds_for(&self, frame: &Frame) -> bool {
        let is_named = |name: &str| self.name.as_ref().is_none_or(|pattern| pattern.matches(name));
        if let Some(values) = &frame.decoded {
            return values.iter().any(|value| is_named(&value.name) && self.check.passes(value));
        }
        // Raw registers are too many to build a value for each, unless the name could be one of theirs.
        let Some(block) = frame.block() else { return false };
        match (&self.name, &self.check) {
            (None, Check::Present) => block.count > 0,
            (None, Check::Number(set, None)) => block.items().any(|(_, content)| set.contains(content.into())),
            (Some(pattern), _) if !pattern.could_begin_with(block.table.name()) => false,
            _ => frame.values().iter().any(|value| is_named(&value.name) && self.check.passes(value)),
        }
    }
}

impl Check {
    fn passes(&self, value: &Value) -> bool {
        match self {
            Self::Present => true,
            Self::Number(set, unit) => {
                let scale = unit.as_deref().map_or(Some(1.0), |wanted| conversion(value.unit.as_deref()?, wanted));
                value.reading.as_number().zip(scale).is_some_and(|(number, scale)| set.contains(number / scale))
            }
            Self::Words { any_of, negated } => {
                let reading: &[&str] = match &value.reading {
                    Reading::Bool(true) => &["on", "true"],
                    Reading::Bool(false) => &["off", "false"],
                    Reading::Text(text) | Reading::Time(text) => &[text],
                    _ => &[],
                };
                let quality = (value.quality != Quality::Good).then(|| value.quality.name());
                let mut words = reading.iter().copied().chain(value.label.as_deref()).chain(quality);
                words.any(|word| any_of.iter().any(|pattern| pattern.matches(word))) != *negated
            }
        }
    }
}

/// How many of `unit` make one `wanted`, where they differ at most by a prefix: 1000 for W and kW.
fn conversion(unit: &str, wanted: &str) -> Option<f64> {
    fn readings(unit: &str) -> impl Iterator<Item = (f64, &str)> {
        [("", 1.0), ("k", 1e3), ("K", 1e3), ("M", 1e6), ("m", 1e-3), ("°", 1.0)]
            .into_iter()
            .filter_map(move |(prefix, size)| Some((size, unit.strip_prefix(prefix).filter(|base| !base.is_empty())?)))
    }
    if unit == wanted {
        return Some(1.0);
    }
    let pairs = readings(unit).flat_map(|have| readings(wanted).map(move |want| (have, want)));
    pairs.filter(|(have, want)| have.1.eq_ignore_ascii_case(want.1)).map(|(have, want)| want.0 / have.0).last()
}

/// What follows a value's name: a comparison, or nothing.
pub fn check(input: &str) -> Parsed<'_, Check> {
    let (rest, operator) = match opt(tokens::operator).parse(input)? {
        (rest, Some(operator)) => (rest, operator),
        _ if tokens::decimal(input).is_ok() => (input, Operator::Equal),
        _ if tokens::keyword(&["invalid", "stale", "uncertain", "partial"])(input).is_ok() => (input, Operator::Equal),
        _ => return Ok((input, Check::Present)),
    };
    let numeric = tokens::decimal(rest.trim_start().trim_start_matches(['(', '{', '['])).is_ok();
    match operator {
        Operator::Contains => {
            let (rest, text) = required(name(rest), rest, "text", EXAMPLE)?;
            Ok((rest, Check::Words { any_of: vec![NamePattern::containing(text)], negated: false }))
        }
        Operator::Equal | Operator::NotEqual if !numeric => {
            let item = |input| required(name(input), input, "a number or text", EXAMPLE);
            let (rest, words) = list(rest, item, |input| name(input).is_ok())?;
            let any_of = words.into_iter().map(NamePattern::new).collect();
            Ok((rest, Check::Words { any_of, negated: operator == Operator::NotEqual }))
        }
        _ => {
            let unit = Cell::new(None);
            let quantity = |input| {
                let (rest, number) = tokens::decimal(input)?;
                let (rest, written) = opt(engineering_unit).parse(rest)?;
                unit.set(written.or(unit.get()));
                Ok((rest, (number, number)))
            };
            let operand = Operand::new(quantity, "a number", EXAMPLE);
            let (rest, set) = operand.after(operator, rest)?;
            Ok((rest, Check::Number(set, unit.get().map(str::to_owned))))
        }
    }
}

/// A word after a number, unless it begins the next condition.
fn engineering_unit(input: &str) -> Parsed<'_, &str> {
    let letters = nom::bytes::complete::take_while1(|c: char| tokens::in_word(c) && !"-.]".contains(c));
    let (rest, unit) =
        verify(letters, |unit: &str| tokens::word(unit).is_ok() && !is_reserved(unit)).parse(input.trim_start())?;
    nom::combinator::not(tokens::operator).map(|()| unit).parse(rest)
}
