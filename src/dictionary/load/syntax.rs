//! Parses an expression by precedence climbing.

use std::sync::Arc;

use super::names::Names;
use crate::dictionary::definition::Slot;
use crate::dictionary::expression::{Expression, LOCALS, Operation as Op, Term};
use crate::model::spelling::suggestion;

const DEEPEST: usize = 32;
/// Bounds both the time to evaluate it and the depth of the recursion.
const MOST_TERMS: usize = 400;
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const SIGN: u8 = 7;

/// Each with its precedence; a symbol comes before any that begins it.
const INFIX: [(&str, Op, u8); 14] = [
    ("or", Op::Or, 1),
    ("and", Op::And, 2),
    ("==", Op::Equal, COMPARISON),
    ("!=", Op::Unequal, COMPARISON),
    ("<=", Op::AtMost, COMPARISON),
    (">=", Op::AtLeast, COMPARISON),
    ("<", Op::Less, COMPARISON),
    (">", Op::Greater, COMPARISON),
    ("+", Op::Add, 5),
    ("-", Op::Subtract, 5),
    ("*", Op::Multiply, 6),
    ("/", Op::Divide, 6),
    ("%", Op::Remainder, 6),
    ("^", Op::Power, 8),
];

/// Each with its number of arguments.
const FUNCTIONS: [(&str, Op, usize); 8] = [
    ("if", Op::If, 3),
    ("at", Op::At, 1),
    ("bit", Op::Bit, 2),
    ("abs", Op::Abs, 1),
    ("sqrt", Op::Sqrt, 1),
    ("hypot", Op::Hypot, 2),
    ("min", Op::Min, 2),
    ("max", Op::Max, 2),
];

type Parsed<T> = Result<T, String>;

pub fn parse(text: &str, line: usize, names: &mut Names) -> Parsed<Expression> {
    let mut parser = Parser { rest: text.trim(), line, names, slots: Vec::new(), size: 0, depth: 0 };
    let root = parser.term(0)?;
    if !parser.rest.is_empty() {
        return Err(parser.expected("an operator such as `and`, `==` or `*`"));
    }
    Ok(Expression { root: Arc::new(root), slots: parser.slots.into(), size: parser.size })
}

pub fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// A decimal or `0x` number, with an optional minus sign.
pub fn parse_number(text: &str) -> Option<f64> {
    match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(|number| number as f64),
        None => text.parse().ok().filter(|number: &f64| number.is_finite()),
    }
}

struct Parser<'a> {
    rest: &'a str,
    line: usize,
    names: &'a mut Names,
    slots: Vec<Slot>,
    size: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn term(&mut self, weakest: u8) -> Parsed<Term> {
        self.depth += 1;
        let mut left = self.operand()?;
        loop {
            if weakest <= COMPARISON && self.eat("in") {
                left = self.among(left)?;
                continue;
            }
            let next = INFIX.iter().find(|(symbol, ..)| self.sees(symbol));
            let Some(&(symbol, operation, precedence)) = next.filter(|(.., precedence)| *precedence >= weakest) else {
                self.depth -= 1;
                return Ok(left);
            };
            self.eat(symbol);
            let right = self.term(if operation == Op::Power { SIGN } else { precedence + 1 })?;
            left = Term::Apply(operation, vec![left, right]);
        }
    }

    fn grow(&mut self, terms: usize) -> Parsed<()> {
        self.size += terms;
        if self.depth > DEEPEST || self.size > MOST_TERMS {
            return Err(format!(
                "it has over {MOST_TERMS} terms or {DEEPEST} levels, with its definitions: simplify it"
            ));
        }
        Ok(())
    }

    fn operand(&mut self) -> Parsed<Term> {
        self.grow(1)?;
        if self.eat("not") {
            Ok(Term::Apply(Op::Not, vec![self.term(NOT)?]))
        } else if self.eat("-") {
            Ok(Term::Apply(Op::Negate, vec![self.term(SIGN)?]))
        } else if self.eat("(") {
            let inner = self.term(0)?;
            self.expect(")").map(|()| inner)
        } else if self.rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            let name = self.take(self.rest.find(|c| !is_name_char(c)).unwrap_or(self.rest.len()));
            if self.eat("(") { self.call(name) } else { self.name(name) }
        } else {
            self.constant().map(Term::Constant)
        }
    }

    fn constant(&mut self) -> Parsed<f64> {
        if let Some((word, _)) = self.rest.strip_prefix('\'').and_then(|rest| rest.split_once('\'')) {
            self.take(word.len() + 2);
            return self.names.word(word);
        }
        let sign = if self.eat("-") { -1.0 } else { 1.0 };
        let bytes = self.rest.as_bytes();
        let continues = |at: usize| match bytes[at] {
            b'.' => bytes.get(at + 1) != Some(&b'.'),
            b'-' | b'+' => at > 0 && matches!(bytes[at - 1], b'e' | b'E') && !matches!(bytes[1], b'x' | b'X'),
            byte => byte.is_ascii_alphanumeric(),
        };
        let length = (0..bytes.len()).find(|&at| !continues(at)).unwrap_or(bytes.len());
        let number = parse_number(&self.rest[..length]).ok_or_else(|| self.expected("a number or a name"))?;
        self.take(length);
        Ok(sign * number)
    }

    fn name(&mut self, name: &str) -> Parsed<Term> {
        if let Some((_, local)) = LOCALS.iter().find(|(known, _)| *known == name) {
            return Ok(Term::Local(*local));
        }
        let (term, slots) = match self.names.definition(name).cloned() {
            Some(defined) => {
                self.grow(defined.size)?;
                (Term::Defined(defined.root), defined.slots.to_vec())
            }
            None => {
                let slot = self.names.slot(name, self.line)?;
                (Term::Fact(slot), vec![slot])
            }
        };
        for slot in slots {
            if !self.slots.contains(&slot) {
                self.slots.push(slot);
            }
        }
        Ok(term)
    }

    fn call(&mut self, name: &str) -> Parsed<Term> {
        let Some(&(_, operation, count)) = FUNCTIONS.iter().find(|(known, ..)| *known == name) else {
            return Err(format!("unknown function `{name}`{}", suggestion(name, FUNCTIONS.map(|(name, ..)| name))));
        };
        let mut arguments = vec![self.term(0)?];
        while self.eat(",") {
            arguments.push(self.term(0)?);
        }
        self.expect(")")?;
        if arguments.len() != count {
            return Err(format!("`{name}` takes {count} argument(s), not {}", arguments.len()));
        }
        Ok(Term::Apply(operation, arguments))
    }

    /// `[1, 4..6]`
    fn among(&mut self, subject: Term) -> Parsed<Term> {
        self.grow(1)?;
        self.expect("[")?;
        let mut ranges = Vec::new();
        while ranges.is_empty() || self.eat(",") {
            let first = self.constant()?;
            ranges.push(first..=if self.eat("..") { self.constant()? } else { first });
        }
        self.expect("]").map(|()| Term::Among(Box::new(subject), ranges))
    }

    fn sees(&self, symbol: &str) -> bool {
        let rest = self.rest.strip_prefix(symbol);
        rest.is_some_and(|rest| !(symbol.starts_with(is_name_char) && rest.starts_with(is_name_char)))
    }

    fn eat(&mut self, symbol: &str) -> bool {
        let seen = self.sees(symbol);
        if seen {
            self.take(symbol.len());
        }
        seen
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.chars().take(20).collect::<String>().as_str() {
            "" => format!("expected {what} at its end"),
            next => format!("expected {what} at `{next}`"),
        }
    }
}
