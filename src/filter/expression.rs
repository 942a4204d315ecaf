//! Conditions joined by `and`, `or` and `not`, which bind in the order `not`, `and`, `or`.

use nom::Parser;
use nom::combinator::opt;

use super::condition::Condition;
use super::error::{Fault, Parsed, refuse};
use super::values::ValueTest;
use super::{fields, tokens};
use crate::conversation::Entry;
use crate::dictionary::Decoder;

/// Levels of brackets and `not`.
pub const DEEPEST: usize = 64;
/// Bytes of text.
pub const LONGEST: usize = 16 * 1024;

#[derive(Debug, Clone, PartialEq)]
pub enum Expression {
    All(Vec<Expression>),
    Any(Vec<Expression>),
    Not(Box<Expression>),
    Condition(Condition),
}

impl From<Condition> for Expression {
    fn from(condition: Condition) -> Self {
        Self::Condition(condition)
    }
}

impl Expression {
    pub fn matches(&self, entry: &Entry, decoder: &Decoder) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.matches(entry, decoder)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(entry, decoder)),
            Self::Not(part) => !part.matches(entry, decoder),
            Self::Condition(condition) => condition.holds(entry, decoder),
        }
    }

    pub fn value_tests(&self) -> Vec<&ValueTest> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::value_tests).collect(),
            Self::Not(part) => part.value_tests(),
            Self::Condition(Condition::Value(test)) => vec![test],
            Self::Condition(_) => Vec::new(),
        }
    }

    /// Three-valued logic, in which whatever depends on the reply is unknown.
    pub fn foresee(&self, entry: &Entry, decoder: &Decoder) -> Option<bool> {
        let settle = |parts: &[Self], decisive: bool| {
            let mut verdict = Some(!decisive);
            for part in parts {
                match part.foresee(entry, decoder) {
                    Some(answer) if answer == decisive => return Some(decisive),
                    Some(_) => {}
                    None => verdict = None,
                }
            }
            verdict
        };
        match self {
            Self::All(parts) => settle(parts, false),
            Self::Any(parts) => settle(parts, true),
            Self::Not(part) => part.foresee(entry, decoder).map(|answer| !answer),
            Self::Condition(condition) => condition.ignores_reply().then(|| condition.holds(entry, decoder)),
        }
    }
}

pub fn parse(text: &str) -> Result<Expression, Fault<'_>> {
    match whole(text) {
        Ok((_, expression)) => Ok(expression),
        Err(nom::Err::Failure(fault)) => Err(fault),
        Err(_) => {
            Err(Fault { at: text, message: "this is not a filter".into(), hint: "try: unit 3 and timeout".into() })
        }
    }
}

fn whole(text: &str) -> Parsed<'_, Expression> {
    if text.len() > LONGEST {
        return refuse(text, format!("the filter is longer than {LONGEST} bytes"), "use ranges, as in address 100-199");
    }
    if text.trim().is_empty() {
        return Ok(("", Expression::All(Vec::new())));
    }
    match alternatives(text, 0)? {
        (rest, _) if !rest.trim().is_empty() => refuse(rest, "this bracket was never opened", "take it out"),
        parsed => Ok(parsed),
    }
}

fn joined(mut parts: Vec<Expression>, join: fn(Vec<Expression>) -> Expression) -> Expression {
    if parts.len() == 1 { parts.remove(0) } else { join(parts) }
}

fn alternatives(mut input: &str, depth: usize) -> Parsed<'_, Expression> {
    let mut parts = Vec::new();
    loop {
        let (rest, part) = conjunction(input, depth)?;
        parts.push(part);
        match tokens::or(rest) {
            Ok((rest, _)) => input = rest,
            Err(_) => return Ok((rest, joined(parts, Expression::Any))),
        }
    }
}

/// Conditions that merely follow one another are joined by `and` too.
fn conjunction(mut input: &str, depth: usize) -> Parsed<'_, Expression> {
    let mut parts = Vec::new();
    loop {
        let (rest, part) = operand(input, depth)?;
        parts.push(part);
        if rest.trim().is_empty() || tokens::or.or(tokens::symbol(")")).parse(rest).is_ok() {
            return Ok((rest, joined(parts, Expression::All)));
        }
        input = opt(tokens::and).parse(rest)?.0;
    }
}

fn operand(input: &str, depth: usize) -> Parsed<'_, Expression> {
    if depth > DEEPEST {
        return refuse(input, format!("the filter is nested more than {DEEPEST} deep"), "take some brackets out");
    }
    if let Ok((rest, _)) = tokens::negation(input) {
        return operand(rest, depth + 1).map(|(rest, part)| (rest, Expression::Not(Box::new(part))));
    }
    let Ok((rest, _)) = tokens::symbol("(")(input) else { return fields::condition(input) };
    let (rest, inner) = alternatives(rest, depth + 1)?;
    match tokens::symbol(")")(rest) {
        Ok((rest, _)) => Ok((rest, inner)),
        Err(_) => refuse(input, "this bracket is never closed", "add )"),
    }
}
