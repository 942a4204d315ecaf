//! Words, symbols and numbers. Each parser skips the white space before its token.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_while};
use nom::character::complete::{char, digit1, hex_digit1, one_of, satisfy};
use nom::combinator::{fail, not, opt, recognize, value, verify};
use nom::sequence::{preceded, terminated};

use super::error::{Parsed, refuse};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Contains,
    Between,
}

pub fn in_word(c: char) -> bool {
    c.is_alphanumeric() || "_-.*[]/%°".contains(c)
}

pub fn symbol<'a>(text: &'static str) -> impl Fn(&'a str) -> Parsed<'a, &'a str> {
    move |input| tag(text).parse(input.trim_start())
}

/// A run of word characters that does not begin like a number or a list.
pub fn word(input: &str) -> Parsed<'_, &str> {
    recognize((satisfy(|c| c.is_alphabetic() || "_*%°".contains(c)), take_while(in_word))).parse(input.trim_start())
}

/// One of `words`, in any letter case.
pub fn keyword<'a>(words: &'static [&'static str]) -> impl Fn(&'a str) -> Parsed<'a, &'a str> {
    move |input| verify(word, |found: &str| words.iter().any(|word| word.eq_ignore_ascii_case(found))).parse(input)
}

/// Text in straight or typographic quotes.
pub fn quoted(input: &str) -> Parsed<'_, &str> {
    let (rest, opening) = one_of("\"'“‘`").parse(input.trim_start())?;
    let closing = match opening {
        '“' => '”',
        '‘' => '’',
        same => same,
    };
    match rest.split_once(closing) {
        Some((text, rest)) => Ok((rest, text)),
        None => refuse(input, "this quote is never closed", format!("end the text with {closing}")),
    }
}

pub fn and(input: &str) -> Parsed<'_, &str> {
    alt((symbol("&&"), symbol("&"), keyword(&["and"]))).parse(input)
}

pub fn or(input: &str) -> Parsed<'_, &str> {
    alt((symbol("||"), symbol("|"), keyword(&["or"]))).parse(input)
}

pub fn negation(input: &str) -> Parsed<'_, &str> {
    alt((terminated(symbol("!"), not(char('='))), keyword(&["not", "no"]))).parse(input)
}

pub fn operator(input: &str) -> Parsed<'_, Operator> {
    use Operator::*;
    let unequal = alt((
        symbol("!="),
        symbol("<>"),
        symbol("≠"),
        keyword(&["ne"]),
        preceded(keyword(&["is"]), keyword(&["not"])),
        preceded(keyword(&["not"]), keyword(&["in"])),
    ));
    alt((
        value(NotEqual, unequal),
        value(AtMost, alt((symbol("<="), symbol("=<"), symbol("≤"), keyword(&["le"])))),
        value(AtLeast, alt((symbol(">="), symbol("=>"), symbol("≥"), keyword(&["ge"])))),
        value(Less, alt((symbol("<"), keyword(&["lt", "below", "under"])))),
        value(Greater, alt((symbol(">"), keyword(&["gt", "above", "over"])))),
        value(Contains, alt((symbol("~="), symbol("=~"), symbol("~"), keyword(&["contains"])))),
        value(Equal, alt((symbol("=="), symbol("="), symbol(":"), keyword(&["eq", "is", "in"])))),
        value(Between, keyword(&["between"])),
    ))
    .parse(input)
}

/// The operator, which is "equal" where it is left out.
pub fn operator_or_equal(input: &str) -> Parsed<'_, Operator> {
    opt(operator).map(|operator| operator.unwrap_or(Operator::Equal)).parse(input)
}

/// Decimal, `0x1F` or `1Fh`. Too large a number becomes the largest, for the caller to refuse.
pub fn integer(input: &str) -> Parsed<'_, i64> {
    let in_base = |base| move |digits| i64::from_str_radix(digits, base).unwrap_or(i64::MAX);
    let input = input.trim_start();
    if !input.starts_with(|c: char| c.is_ascii_digit()) {
        return fail().parse(input);
    }
    let digits = alt((
        preceded(tag_no_case("0x"), hex_digit1).map(in_base(16)),
        terminated(hex_digit1, one_of("hH")).map(in_base(16)),
        digit1.map(in_base(10)),
    ));
    terminated(digits, (not(satisfy(char::is_alphanumeric)), not((char('.'), digit1)))).parse(input)
}

/// A number with an optional sign, fraction and exponent. `1..2` is a range, not `1.` and `.2`.
pub fn decimal(input: &str) -> Parsed<'_, f64> {
    let mantissa = alt((recognize((digit1, opt((char('.'), digit1)))), recognize((char('.'), digit1))));
    let exponent = opt((one_of("eE"), opt(one_of("+-")), digit1));
    let hexadecimal = preceded(tag_no_case("0x"), hex_digit1).map_res(|digits| u64::from_str_radix(digits, 16));
    alt((
        hexadecimal.map(|number| number as f64),
        recognize((opt(one_of("+-")), mantissa, exponent)).map_res(str::parse),
    ))
    .parse(input.trim_start())
}

impl<'a, E> nom::error::FromExternalError<&'a str, E> for super::error::Fault<'a> {
    fn from_external_error(at: &'a str, kind: nom::error::ErrorKind, _: E) -> Self {
        nom::error::ParseError::from_error_kind(at, kind)
    }
}
