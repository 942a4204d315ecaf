//! Mistakes in a filter, and where they are.

use std::fmt;

use nom::error::{ErrorKind, ParseError};
use unicode_width::UnicodeWidthStr;

use crate::model::printable;

/// How many characters are quoted on each side of a mistake.
const CONTEXT: usize = 60;

pub(super) type Parsed<'a, T> = nom::IResult<&'a str, T, Fault<'a>>;

/// A mistake while parsing. `at` is the rest of the text, from the mistake on.
#[derive(Debug)]
pub(super) struct Fault<'a> {
    pub at: &'a str,
    pub message: String,
    pub hint: String,
}

impl<'a> ParseError<&'a str> for Fault<'a> {
    fn from_error_kind(at: &'a str, _: ErrorKind) -> Self {
        Self { at, message: String::new(), hint: String::new() }
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

/// Stops the parse: no other reading of the text is tried.
pub(super) fn refuse<T>(at: &str, message: impl Into<String>, hint: impl Into<String>) -> Parsed<'_, T> {
    Err(nom::Err::Failure(Fault { at: at.trim_start(), message: message.into(), hint: hint.into() }))
}

/// Turns a parser's "not mine" into a refusal that says what was wanted.
pub(super) fn required<'a, T>(outcome: Parsed<'a, T>, at: &'a str, wanted: &str, example: &str) -> Parsed<'a, T> {
    match outcome {
        Err(nom::Err::Error(_)) => refuse(at, format!("expected {wanted}"), format!("as in: {example}")),
        other => other,
    }
}

/// Why a filter was refused. It displays as several lines, with a caret under the mistake.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FilterError {
    /// Counted in characters, from 1. One past the last character when something is missing at the end.
    pub column: usize,
    /// What is wrong, in one printable line.
    pub message: String,
    /// What to write instead, in one printable line.
    pub hint: String,
    text: String,
}

impl FilterError {
    pub(super) fn new(text: &str, fault: Fault<'_>) -> Self {
        Self {
            column: text[..text.len() - fault.at.len()].chars().count() + 1,
            message: printable(&fault.message).into_owned(),
            hint: printable(&fault.hint).into_owned(),
            text: text.chars().map(|c| if c.is_whitespace() { ' ' } else { c }).collect(),
        }
    }
}

impl fmt::Display for FilterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let offset = self.column - 1;
        let before: String = self.text.chars().take(offset).skip(offset.saturating_sub(CONTEXT)).collect();
        let after: String = self.text.chars().skip(offset).take(CONTEXT).collect();
        let before = printable(&before);
        writeln!(f, "{} at column {}", self.message, self.column)?;
        writeln!(f, "  {before}{}", printable(&after))?;
        writeln!(f, "  {}^", " ".repeat(before.width()))?;
        f.write_str(&self.hint)
    }
}

impl std::error::Error for FilterError {}
