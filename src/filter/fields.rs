//! Parses one condition: a word of the vocabulary, and what that word takes after it.

use std::net::{IpAddr, SocketAddr};

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_while_m_n, take_while1};
use nom::character::complete::{alpha1, one_of, satisfy};
use nom::combinator::{fail, not, opt, recognize, verify};
use nom::multi::{many0_count, many1};
use nom::sequence::{preceded, terminated};

use super::condition::{Condition, Kind};
use super::error::{Parsed, refuse, required};
use super::expression::Expression;
use super::names::NamePattern;
use super::operands::{self, Operand, Set, list, up_to};
use super::time;
use super::tokens::{self, Operator, keyword, operator_or_equal, quoted, word};
use super::values::{self, Check, ValueTest};
use super::vocabulary::{self, Term};
use crate::model::NoiseReason;
use crate::model::spelling::nearest;
use crate::protocol::{Quirks, Table, exception_name, function_name};

const EXAMPLES: &str = "try: unit 3, fc 16, address 100-120, timeout, latency > 50ms or frequency < 49.9";
const REASONS: [NoiseReason; 5] =
    [NoiseReason::Stray, NoiseReason::BadChecksum, NoiseReason::Truncated, NoiseReason::Overlong, NoiseReason::Garbage];

pub fn condition(input: &str) -> Parsed<'_, Expression> {
    if let (rest, Some(text)) = opt(quoted).parse(input)? {
        return match values::check(rest)? {
            (rest, Check::Present) => Ok((rest, any_name(NamePattern::containing(text)))),
            (rest, check) => Ok((rest, value(Some(text), check))),
        };
    }
    let Ok((rest, first)) = word(input) else {
        return match tokens::integer(input) {
            Ok((_, n)) => refuse(input, "a number needs a field", format!("write unit {n}, fc {n} or address {n}")),
            Err(_) => refuse(input, "expected a condition", EXAMPLES),
        };
    };
    match vocabulary::look_up(first) {
        Some(term) => of_term(term, rest),
        None => joined_number(input).or_else(|_| named_value(input, first)),
    }
}

/// `fc3` or `unit12`.
fn joined_number(input: &str) -> Parsed<'_, Expression> {
    let is_short_form = |term: &Term| matches!(term, Term::Unit | Term::Function);
    let (rest, term) = verify(alpha1.map_opt(vocabulary::look_up), is_short_form).parse(input.trim_start())?;
    tokens::integer(rest)?;
    of_term(term, rest)
}

/// A word that is not ours names a value, if a comparison follows and it does not look like a slip.
fn named_value<'a>(input: &'a str, first: &str) -> Parsed<'a, Expression> {
    if tokens::and.or(tokens::or).parse(input).is_ok() {
        return refuse(input, format!("expected a condition before \"{first}\""), EXAMPLES);
    }
    let (rest, text) = words_until(input, is_grammar)?;
    let compared = tokens::operator(rest).is_ok();
    let unknown = format!("unknown word \"{first}\"");
    // Short names of values are too often one letter from a word of ours: `rate`, `load`, `state`.
    let slip = nearest(first, vocabulary::words()).filter(|known| {
        !compared || (text == first && !matches!(vocabulary::look_up(known), None | Some(Term::Is(_))))
    });
    match slip {
        Some(known) if compared => {
            refuse(input, unknown, format!("did you mean \"{known}\"? If it names a value, put it in quotes"))
        }
        Some(known) => refuse(input, unknown, format!("did you mean \"{known}\"?")),
        None if compared => values::check(rest).map(|(rest, check)| (rest, value(Some(text), check))),
        None => refuse(input, unknown, format!("to find a unit or value by name, put it in quotes: \"{text}\"")),
    }
}

fn of_term(term: Term, input: &str) -> Parsed<'_, Expression> {
    let whole = |highest, what, example| Operand::new(up_to(highest, what), what, example);
    let (rest, condition) = match term {
        Term::Is(kind) => (input, Condition::Is(kind)),
        Term::OneOf(choices) => return one_of_words(input, choices),
        Term::Unit => return unit(input),
        Term::Function => return function(input),
        Term::Address(table) => address(table, input)?,
        Term::Count => wrap(whole(0xFFFF, "a count", "count > 100").comparison(input)?, Condition::Count),
        Term::Length => wrap(whole(i64::MAX, "a length", "length > 200").comparison(input)?, Condition::Length),
        Term::Number => wrap(whole(i64::MAX, "a frame number", "frame 100-200").comparison(input)?, Condition::Number),
        Term::Latency => {
            let example = "latency > 50ms";
            let operand = Operand::new(operands::duration, "a duration", example);
            wrap(operand.comparison(input)?, Condition::Latency)
        }
        Term::Time(Some(operator)) => time::condition(operator, input)?,
        Term::Time(None) => operator_or_equal(input).and_then(|(rest, operator)| time::condition(operator, rest))?,
        Term::Exception if !has_operand(input, |input| code(input, exception_name).is_ok()) => {
            (input, Condition::Exception(Set::everything()))
        }
        Term::Exception => {
            let (parser, example) = (|input| code(input, exception_name), "exception 2 or exception device-busy");
            let operand = Operand::new(parser, "an exception code or name", example);
            wrap(operand.comparison(input)?, Condition::Exception)
        }
        Term::Noise => {
            let reason = |name| REASONS.into_iter().find(|reason| Some(reason.name()) == name);
            return variety(input, &REASONS.map(NoiseReason::name), |name| Condition::Noise(reason(name)));
        }
        Term::Quirk => return variety(input, &Quirks::all().names().collect::<Vec<_>>(), Condition::Quirk),
        Term::Host => return host(input),
        Term::Bytes => bytes(input)?,
        Term::Name => return names(input, "name frequency or name ~ volt", any_name),
        Term::Value => {
            let (rest, (name, check)) = (opt(verify(name, |name| !is_grammar(name))), values::check).parse(input)?;
            return Ok((rest, value(name, check)));
        }
    };
    Ok((rest, condition.into()))
}

fn wrap<T>((rest, operand): (&str, T), condition: fn(T) -> Condition) -> (&str, Condition) {
    (rest, condition(operand))
}

fn has_operand<'a>(input: &'a str, begins_operand: impl Fn(&'a str) -> bool) -> bool {
    tokens::operator(input).is_ok() || tokens::decimal(input).is_ok() || begins_operand(input)
}

fn value(name: Option<&str>, check: Check) -> Expression {
    Condition::Value(ValueTest { name: name.map(NamePattern::new), check }).into()
}

fn any_name(pattern: NamePattern) -> Expression {
    let value = Condition::Value(ValueTest { name: Some(pattern.clone()), check: Check::Present });
    Expression::Any(vec![Condition::UnitName(pattern).into(), value.into()])
}

fn is_grammar(word: &str) -> bool {
    alt((tokens::and, tokens::or, keyword(&["not", "to"]), recognize(tokens::operator))).parse(word).is_ok()
}

pub fn is_reserved(word: &str) -> bool {
    is_grammar(word) || vocabulary::look_up(word).is_some()
}

/// A word, and the words and numbers after it up to one that `ends` the name.
fn words_until(input: &str, ends: fn(&str) -> bool) -> Parsed<'_, &str> {
    let later = preceded(take_while1(char::is_whitespace), verify(take_while1(tokens::in_word), |word| !ends(word)));
    let (_, text) = recognize((word, many0_count(later))).parse(input.trim_start())?;
    // A bracket that closes a list is no part of a name, though the one in `channel[3]` is.
    let text = if text.contains('[') { text } else { text.trim_end_matches(']') };
    Ok((&input.trim_start()[text.len()..], text))
}

/// In quotes, or else as far as the next word of the language.
pub fn name(input: &str) -> Parsed<'_, &str> {
    quoted.or(|input| words_until(input, is_reserved)).parse(input)
}

/// Any of the operands matches or, after `!=`, none does while `field` is there at all.
fn any_of(operator: Operator, operands: Vec<Expression>, field: Condition) -> Expression {
    let any = Expression::Any(operands);
    match operator {
        Operator::NotEqual => Expression::All(vec![field.into(), Expression::Not(Box::new(any))]),
        _ => any,
    }
}

/// `==`, `!=`, `~` or nothing: what makes sense for things that have no order.
fn likeness(input: &str) -> Parsed<'_, Operator> {
    match operator_or_equal(input)? {
        found @ (_, Operator::Equal | Operator::NotEqual | Operator::Contains) => Ok(found),
        _ => refuse(input, "only numbers and times have an order", "write == or !="),
    }
}

fn names<'a>(input: &'a str, example: &str, named: fn(NamePattern) -> Expression) -> Parsed<'a, Expression> {
    let (rest, operator) = likeness(input)?;
    let pattern = if operator == Operator::Contains { NamePattern::containing } else { NamePattern::new };
    let item = |input| match tokens::integer(input) {
        Ok((rest, unit)) => Ok((rest, Condition::Unit(Set { ranges: vec![(unit, unit)], negated: false }).into())),
        Err(_) => required(name(input), input, "a name", example).map(|(rest, name)| (rest, named(pattern(name)))),
    };
    let (rest, operands) = list(rest, item, |input| name(input).is_ok())?;
    Ok((rest, any_of(operator, operands, Condition::Is(Kind::Exchange))))
}

fn unit(input: &str) -> Parsed<'_, Expression> {
    const EXAMPLE: &str = "unit 3, unit 1,4-9 or unit \"boiler room\"";
    let (rest, operator) = operator_or_equal(input)?;
    let first = rest.trim_start().trim_start_matches(['(', '{', '[']);
    if opt(quoted.or(verify(word, |word| !is_grammar(word)))).parse(first)?.1.is_some() {
        return names(input, EXAMPLE, |pattern| Condition::UnitName(pattern).into());
    }
    let wanted = "a unit's address or name";
    let operand = Operand::new(up_to(255, "a unit address"), wanted, EXAMPLE);
    operand.after(operator, rest).map(|(rest, set)| (rest, Condition::Unit(set).into()))
}

fn function(input: &str) -> Parsed<'_, Expression> {
    let (parser, example) = (|input| code(input, function_name), "fc 3, fc 0x10 or fc write-registers");
    let operand = Operand::new(parser, "a function code or name", example);
    match (operand.comparison(input), one_of_words(input, &["read", "write"])) {
        (Err(_), Ok(group)) => Ok(group),
        (outcome, _) => outcome.map(|(rest, set)| (rest, Condition::Function(set).into())),
    }
}

/// A number, or the longest name that the standard gives to one.
fn code(input: &str, name_of: fn(u8) -> Option<&'static str>) -> Parsed<'_, (i64, i64)> {
    if let (rest, Some(number)) = opt(up_to(255, "a code")).parse(input)? {
        return Ok((rest, number));
    }
    let text = input.trim_start();
    let (inner, after_quotes) =
        opt(quoted).parse(text).map(|(rest, inner)| (inner.unwrap_or(text), inner.map(|_| rest)))?;
    let spelt = (0..=u8::MAX).filter_map(|code| {
        let name = name_of(code)?;
        let (start, rest) = inner.split_at_checked(name.len())?;
        (NamePattern::new(name).matches(start) && !rest.starts_with(tokens::in_word)).then_some((rest, i64::from(code)))
    });
    match spelt.min_by_key(|(rest, _)| rest.len()) {
        Some((rest, code)) => Ok((after_quotes.unwrap_or(rest), (code, code))),
        None => fail().parse(input),
    }
}

/// `holding`, `holding 5-9`, or `holding 5 > 100` for what the register holds.
fn address(table: Option<Table>, input: &str) -> Parsed<'_, Condition> {
    let (input, _) = opt(keyword(&["register", "registers", "input", "inputs"])).parse(input)?;
    if table.is_some() && !has_operand(input, |_| false) {
        return Ok((input, Condition::Address(table, Set::everything())));
    }
    let (parser, example) = (up_to(0xFFFF, "an address"), "address 100-120 or holding 0x10 > 500");
    let (rest, addresses) = Operand::new(parser, "an address", example).comparison(input)?;
    if tokens::operator(rest).is_err() {
        return Ok((rest, Condition::Address(table, addresses)));
    }
    let parser = |input| {
        let state = alt((keyword(&["on", "true"]).map(|_| 1.0), keyword(&["off", "false"]).map(|_| 0.0)));
        tokens::decimal.or(state).map(|content| (content, content)).parse(input)
    };
    let (rest, contents) = Operand::new(parser, "a number, on or off", example).comparison(rest)?;
    Ok((rest, Condition::Content(table, addresses, contents)))
}

fn unknown_choice<'a, T>(input: &'a str, choices: &[&str]) -> Parsed<'a, T> {
    let found = quoted.or(word).parse(input).ok().map(|(_, found)| found);
    let hint = match found.and_then(|found| nearest(found, choices.iter().copied())) {
        Some(choice) => format!("did you mean \"{choice}\"?"),
        None => format!("write one of: {}", choices.join(", ")),
    };
    refuse(input, found.map_or("expected a word".into(), |found| format!("\"{found}\" does not fit here")), hint)
}

/// `outcome timeout,late`: each operand is a word that could also stand alone.
fn one_of_words<'a>(input: &'a str, choices: &[&str]) -> Parsed<'a, Expression> {
    let (rest, operator) = likeness(input)?;
    let item = |input| {
        let found = quoted.or(word).map_opt(vocabulary::look_up).parse(input).ok();
        match found.filter(|(_, term)| choices.iter().any(|choice| vocabulary::look_up(choice) == Some(*term))) {
            Some((rest, term)) => Ok((rest, of_term(term, "")?.1)),
            None => unknown_choice(input, choices),
        }
    };
    let (rest, operands) = list(rest, item, |input| word(input).is_ok())?;
    Ok((rest, any_of(operator, operands, Condition::Is(Kind::Anything))))
}

/// `noise`, or `noise stray,garbage`.
fn variety<'a>(
    input: &'a str,
    choices: &[&'static str],
    condition: impl Fn(Option<&'static str>) -> Condition,
) -> Parsed<'a, Expression> {
    let choose = |found| choices.iter().copied().find(|choice| NamePattern::new(choice).matches(found));
    if !has_operand(input, |input| word(input).is_ok_and(|(_, word)| choose(word).is_some() || !is_reserved(word))) {
        return Ok((input, condition(None).into()));
    }
    let (rest, operator) = likeness(input)?;
    let item = |input| match quoted.or(word).map_opt(choose).parse(input) {
        Ok((rest, choice)) => Ok((rest, condition(Some(choice)).into())),
        Err(_) => unknown_choice(input, choices),
    };
    let (rest, operands) = list(rest, item, |input| word(input).is_ok())?;
    Ok((rest, any_of(operator, operands, condition(None))))
}

fn host(input: &str) -> Parsed<'_, Expression> {
    fn end_point(input: &str) -> Parsed<'_, Expression> {
        let text = quoted.or(take_while1(|c: char| c.is_ascii_hexdigit() || ".:[]".contains(c)));
        let mut address = text.map_opt(|text: &str| match text.parse::<SocketAddr>() {
            Ok(end) => Some(Condition::Host(end.ip(), Some(end.port())).into()),
            Err(_) => text.parse::<IpAddr>().ok().map(|ip| Condition::Host(ip, None).into()),
        });
        address.parse(input.trim_start())
    }
    // An IPv6 address can begin with a colon or a bracket, which elsewhere are an operator and a list.
    if let Ok(only) = terminated(end_point, not(tokens::symbol(","))).parse(input) {
        return Ok(only);
    }
    let (rest, operator) = likeness(input)?;
    let (rest, operands) = match terminated(end_point, not(tokens::symbol(","))).parse(rest) {
        Ok((rest, only)) => (rest, vec![only]),
        Err(_) => {
            let item =
                |input| required(end_point(input), input, "an IP address", "host 192.0.2.7 or host 192.0.2.7:502");
            list(rest, item, |input| end_point(input).is_ok())?
        }
    };
    Ok((rest, any_of(operator, operands, Condition::Is(Kind::Anything))))
}

/// `bytes 01 03`, `hex contains 0103` or `bytes "01:03"`.
fn bytes(input: &str) -> Parsed<'_, Condition> {
    fn group(input: &str) -> Parsed<'_, Vec<u8>> {
        let byte = take_while_m_n(2, 2, |c: char| c.is_ascii_hexdigit()).map_res(|pair| u8::from_str_radix(pair, 16));
        let run = terminated(many1(byte), not(satisfy(char::is_alphanumeric)));
        preceded((opt(one_of(":-")), opt(tag_no_case("0x"))), run).parse(input.trim_start())
    }
    let (rest, operator) = likeness(input)?;
    if operator == Operator::NotEqual {
        return refuse(input, "bytes are searched for, not compared", "write: not bytes 01 03");
    }
    let (rest, _) = opt(one_of("\"'")).parse(rest.trim_start())?;
    let (rest, groups) = required(many1(group).parse(rest), rest, "pairs of hex digits", "bytes 01 03 ff")?;
    let (rest, _) = opt(one_of("\"'")).parse(rest)?;
    Ok((rest, Condition::Bytes(groups.concat())))
}
