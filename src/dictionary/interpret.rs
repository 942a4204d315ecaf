//! From a number to a value, by what the dictionary says that it means.

use std::sync::Arc;

use super::codec::Number;
use super::definition::{Effects, Field, FieldSource, Meaning, Scale};
use super::expression::{Local, Scope, Unknown};
use super::scale::tidy;
use crate::model::{Quality, Reading, Value};

/// A value, with what is needed to follow its effects.
#[derive(Debug)]
pub struct Seen<'a> {
    pub value: Value,
    pub meaning: Option<&'a Meaning>,
    /// Scaled; `None` for what is invalid, unscaled or no number.
    pub number: Option<f64>,
    /// One bit for each of its rules whose condition holds.
    pub conditions: u32,
    pub hidden: bool,
    pub sparse: Option<usize>,
    pub is_float: bool,
    /// Its bytes cannot be a value of its type.
    pub is_malformed: bool,
}

impl<'a> Seen<'a> {
    /// A value that sets nothing off.
    pub fn plain(value: Value) -> Self {
        Self {
            value,
            meaning: None,
            number: None,
            conditions: 0,
            hidden: false,
            sparse: None,
            is_float: false,
            is_malformed: false,
        }
    }

    /// A value that is no number, or has none.
    pub fn of(meaning: &'a Meaning, reading: Reading) -> Self {
        let (unit, note) = (meaning.unit.clone(), meaning.note.clone());
        let value = Value { unit, note, ..Value::new(Arc::clone(&meaning.name), reading) };
        Self { meaning: Some(meaning), ..Self::plain(value) }
    }

    pub fn invalid(meaning: &'a Meaning, why: &str) -> Self {
        let mut seen = Self::of(meaning, Reading::Invalid);
        degrade(&mut seen.value, Quality::Invalid, why);
        seen
    }

    pub fn effects(&self) -> Option<&'a Effects> {
        self.meaning?.effects.as_deref()
    }

    /// Applies the meaning's `quality` and tests its rules.
    pub fn assessed(mut self, scope: &Scope<'_>) -> Self {
        for verdict in self.meaning.map_or(&[][..], |meaning| &meaning.verdicts) {
            match verdict.when.test(scope) {
                Ok(true) => degrade(&mut self.value, verdict.quality, verdict.note.as_deref().unwrap_or_default()),
                Err(Unknown::Outside) => {
                    degrade(&mut self.value, Quality::Uncertain, "its status is outside this frame")
                }
                Ok(false) | Err(_) => continue,
            }
            break;
        }
        if self.value.quality == Quality::Invalid {
            self.number = None;
        }
        let rules = self.effects().into_iter().flat_map(|effects| effects.rules.iter().enumerate());
        self.conditions = rules.fold(0, |held, (index, rule)| held | u32::from(rule.when.holds(scope)) << index);
        self
    }
}

/// Lowers a value's quality, unless it is lower already, and adds the reason to its note.
pub fn degrade(value: &mut Value, quality: Quality, why: &str) {
    const WORST_LAST: [Quality; 6] =
        [Quality::Good, Quality::Uncertain, Quality::Raw, Quality::Stale, Quality::Partial, Quality::Invalid];
    let rank = |quality| WORST_LAST.iter().position(|known| *known == quality);
    if quality == Quality::Invalid {
        (value.reading, value.label, value.note) = (Reading::Invalid, None, None);
    }
    if rank(quality) > rank(value.quality) {
        value.quality = quality;
    }
    if !why.is_empty() {
        value.note = Some(value.note.as_ref().map_or_else(|| why.into(), |note| format!("{why}; {note}").into()));
    }
}

pub fn number<'a>(meaning: &'a Meaning, raw: Number, is_flag: bool, scope: &Scope<'_>) -> Seen<'a> {
    let mut scope = scope.with(Local::Raw, raw.to_f64());
    let mut assumption = None;
    let scaled = match &meaning.scale {
        Scale::Linear(linear) => Ok(linear.apply(raw)),
        Scale::Site => Err("unscaled: give its scale in a site file".to_owned()),
        Scale::Formula(formula) => match formula.evaluate(&scope) {
            Ok(number) => {
                assumption = scope.facts.assumption(formula);
                Ok(Number::simplest(tidy(number)))
            }
            Err(Unknown::Invalid) => return Seen::invalid(meaning, "its formula has no result"),
            Err(_) => Err(format!("unscaled; not seen: {}", scope.facts.missing(formula))),
        },
    };
    let shown = *scaled.as_ref().unwrap_or(&raw);
    let reading = match shown {
        _ if is_flag => Reading::Bool(shown.to_f64() != 0.0),
        Number::Integer(integer) => Reading::Integer(integer),
        Number::Float(float) if float.is_finite() => Reading::Number(float),
        Number::Float(_) => return Seen::invalid(meaning, "too large once scaled"),
    };
    let is_float = matches!(raw, Number::Float(_));
    let mut seen = Seen { number: scaled.is_ok().then(|| shown.to_f64()), is_float, ..Seen::of(meaning, reading) };
    seen.value.label = label(meaning, raw);
    match scaled {
        Ok(value) => scope = scope.with(Local::Value, value.to_f64()),
        Err(missing) => {
            seen.value.unit = None;
            degrade(&mut seen.value, Quality::Raw, &missing);
        }
    }
    if let Some(assumption) = assumption {
        degrade(&mut seen.value, Quality::Uncertain, &assumption);
    }
    seen.assessed(&scope)
}

pub const UNKNOWN_LABEL: &str = "unknown";

/// A quantity with a unit has labels only for its special values.
fn label(meaning: &Meaning, raw: Number) -> Option<Arc<str>> {
    let labels = meaning.labels.as_ref()?;
    let listed = match Number::simplest(raw.to_f64()) {
        Number::Integer(whole) => labels.iter().find(|(range, _)| range.contains(&whole)),
        Number::Float(_) => None,
    };
    listed.map(|(_, label)| Arc::clone(label)).or_else(|| meaning.unit.is_none().then(|| UNKNOWN_LABEL.into()))
}

/// A field of a number whose bits are `pattern`. `None` if the frame lacks what it is computed from.
pub fn field<'a>(field: &'a Field, pattern: u64, scope: &Scope<'_>) -> Option<Seen<'a>> {
    let meaning = &field.meaning;
    let seen = match &field.source {
        FieldSource::Bits { lowest, count } => {
            let bits = pattern >> lowest & u64::MAX >> (64 - count);
            number(meaning, Number::Integer(bits.into()), *count == 1 && meaning.labels.is_none(), scope)
        }
        FieldSource::Computed(expression) => match expression.evaluate(scope) {
            Ok(computed) => number(meaning, Number::simplest(computed), false, scope),
            Err(Unknown::Invalid) => Seen::invalid(meaning, "computed from an invalid value"),
            Err(Unknown::Outside | Unknown::Unseen) => return None,
        },
    };
    Some(Seen { sparse: field.sparse, ..seen })
}
