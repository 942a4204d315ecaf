//! The formulas and conditions of a dictionary. What has not been seen is unknown, never zero.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::definition::Slot;
use super::memory::Facts;

#[derive(Debug, Clone)]
pub struct Expression {
    pub root: Arc<Term>,
    /// The settings and remembered values that it uses.
    pub slots: Arc<[Slot]>,
    /// How many terms it has, with its definitions spelled out.
    pub size: usize,
}

#[derive(Debug)]
pub enum Term {
    Constant(f64),
    Local(Local),
    Fact(Slot),
    Defined(Arc<Term>),
    Apply(Operation, Vec<Term>),
    Among(Box<Term>, Vec<RangeInclusive<f64>>),
}

/// A name whose value comes from the frame in hand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Local {
    Raw,
    Value,
    Pattern,
    Written,
    Function,
    Unit,
    Address,
    Count,
}

pub const LOCALS: [(&str, Local); 8] = [
    ("raw", Local::Raw),
    ("value", Local::Value),
    ("pattern", Local::Pattern),
    ("written", Local::Written),
    ("function", Local::Function),
    ("unit", Local::Unit),
    ("address", Local::Address),
    ("count", Local::Count),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Or,
    And,
    Not,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Negate,
    Power,
    If,
    At,
    Bit,
    Abs,
    Sqrt,
    Hypot,
    Min,
    Max,
}

/// Why an expression has no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    /// A setting or remembered value has not been seen.
    Unseen,
    /// `at` points outside the frame.
    Outside,
    /// It rests on an invalid value, or the arithmetic has no finite result.
    Invalid,
}

pub type Evaluated = Result<f64, Unknown>;

/// What the names in an expression stand for.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub facts: Facts<'a>,
    locals: [Option<f64>; LOCALS.len()],
    at: &'a dyn Fn(i32) -> Evaluated,
}

impl<'a> Scope<'a> {
    pub fn new(facts: Facts<'a>) -> Self {
        Self { facts, locals: [None; LOCALS.len()], at: &|_| Err(Unknown::Outside) }
    }

    pub fn with(mut self, local: Local, value: impl Into<f64>) -> Self {
        self.locals[local as usize] = Some(value.into());
        self
    }

    pub fn with_neighbours(self, at: &'a dyn Fn(i32) -> Evaluated) -> Self {
        Self { at, ..self }
    }
}

impl Expression {
    pub fn evaluate(&self, scope: &Scope<'_>) -> Evaluated {
        self.root.evaluate(scope)
    }

    pub fn test(&self, scope: &Scope<'_>) -> Result<bool, Unknown> {
        self.evaluate(scope).map(|number| number != 0.0)
    }

    /// Whether it is known to be true.
    pub fn holds(&self, scope: &Scope<'_>) -> bool {
        self.test(scope) == Ok(true)
    }
}

impl Term {
    fn evaluate(&self, scope: &Scope<'_>) -> Evaluated {
        match self {
            Self::Constant(number) => Ok(*number),
            Self::Local(local) => scope.locals[*local as usize].ok_or(Unknown::Unseen),
            Self::Fact(slot) => scope.facts.get(*slot).ok_or(Unknown::Unseen),
            Self::Defined(term) => term.evaluate(scope),
            Self::Among(term, ranges) => {
                let number = term.evaluate(scope)?;
                Ok(ranges.iter().any(|range| range.contains(&number)).into())
            }
            Self::Apply(operation, operands) => {
                let number = apply(*operation, |index| operands[index].evaluate(scope), scope)?;
                if number.is_finite() { Ok(number) } else { Err(Unknown::Invalid) }
            }
        }
    }
}

fn apply(operation: Operation, operand: impl Fn(usize) -> Evaluated, scope: &Scope<'_>) -> Evaluated {
    use Operation as Op;
    if let Op::Or | Op::And = operation {
        // Either side can settle it, even if the other is unknown.
        let settling = operation == Op::Or;
        let settles = |side: Evaluated| side.is_ok_and(|number| (number != 0.0) == settling);
        let left = operand(0);
        let right = if settles(left) { left } else { operand(1) };
        return if settles(right) { Ok(settling.into()) } else { left.and(right).map(|_| (!settling).into()) };
    }
    let a = operand(0)?;
    let b = || operand(1);
    Ok(match operation {
        Op::Or | Op::And => unreachable!("settled above"),
        Op::Not => (a == 0.0).into(),
        Op::Equal => (a == b()?).into(),
        Op::Unequal => (a != b()?).into(),
        Op::Less => (a < b()?).into(),
        Op::AtMost => (a <= b()?).into(),
        Op::Greater => (a > b()?).into(),
        Op::AtLeast => (a >= b()?).into(),
        Op::Add => a + b()?,
        Op::Subtract => a - b()?,
        Op::Multiply => a * b()?,
        Op::Divide => a / b()?,
        Op::Remainder => a.rem_euclid(b()?),
        Op::Negate => -a,
        Op::Power => a.powf(b()?),
        Op::If => operand(if a != 0.0 { 1 } else { 2 })?,
        Op::At => (scope.at)(a as i32)?,
        Op::Bit => ((a as i128).checked_shr(b()? as u32).unwrap_or(0) & 1) as f64,
        Op::Abs => a.abs(),
        Op::Sqrt => a.sqrt(),
        Op::Hypot => a.hypot(b()?),
        Op::Min => a.min(b()?),
        Op::Max => a.max(b()?),
    })
}
