//! `value`, with `min`, `max` and `valid`.

use std::ops::RangeInclusive;

use super::{Ending, Monitor, Ruling, exchange_in};
use crate::conversation::Entry;
use crate::dictionary::Decoder;
use crate::filter::NamePattern;
use crate::model::{Frame, Quality, Reading, Value};
use crate::regression::report::Evidence;
use crate::regression::words;

pub struct Values {
    name: NamePattern,
    range: Option<RangeInclusive<f64>>,
    must_be_valid: bool,
    seen: u64,
    numbers: u64,
    breaches: u64,
    first: Option<(String, Evidence)>,
}

impl Values {
    pub fn new(name: &str, min: Option<f64>, max: Option<f64>, must_be_valid: bool) -> Self {
        let range = min.or(max).map(|_| min.unwrap_or(f64::NEG_INFINITY)..=max.unwrap_or(f64::INFINITY));
        Self { name: NamePattern::new(name), range, must_be_valid, seen: 0, numbers: 0, breaches: 0, first: None }
    }

    fn judge(&mut self, value: &Value, frame: &Frame) {
        // A named value whose scale has not been heard is not yet in the units of the range.
        let is_unscaled = value.quality == Quality::Partial || value.quality == Quality::Raw && value.note.is_some();
        let number = value.reading.as_number().filter(|_| !is_unscaled);
        let is_invalid = value.reading == Reading::Invalid || value.quality == Quality::Invalid;
        let is_outside = number.zip(self.range.as_ref()).is_some_and(|(number, range)| !range.contains(&number));
        self.seen += 1;
        self.numbers += u64::from(number.is_some());
        if is_outside || is_invalid && self.must_be_valid {
            self.breaches += 1;
            self.first
                .get_or_insert_with(|| (format!("unit {}, {} = {value}", frame.station(), value.name), frame.into()));
        }
    }

    fn expected(&self) -> String {
        let range = self.range.as_ref().map(|range| match (*range.start(), *range.end()) {
            (f64::NEG_INFINITY, max) => format!("at most {max}"),
            (min, f64::INFINITY) => format!("at least {min}"),
            (min, max) => format!("from {min} to {max}"),
        });
        let demands: Vec<String> =
            range.into_iter().chain(self.must_be_valid.then(|| "never invalid".into())).collect();
        format!("{}: {}", self.name, demands.join(", and "))
    }
}

impl Monitor for Values {
    fn observe(&mut self, entry: &Entry, _: &Decoder) {
        for frame in exchange_in(entry).into_iter().flat_map(|exchange| exchange.frames()) {
            for value in frame.values().iter() {
                if self.name.matches(&value.name) {
                    self.judge(value, frame);
                }
            }
        }
    }

    fn result(&self, _: &Ending<'_>) -> Ruling {
        match &self.first {
            Some((first, evidence)) => Ruling::Broken {
                expected: self.expected(),
                found: format!(
                    "broken by {}, first by {first}",
                    words::share_of(self.breaches, self.seen, " readings")
                ),
                evidence: Some(*evidence),
            },
            None if self.seen == 0 => Ruling::no_value(&self.name),
            None if self.range.is_some() && self.numbers == 0 => {
                Ruling::Untested(format!("a reading of \"{}\" that is a number in its units", self.name))
            }
            None => Ruling::Kept,
        }
    }
}
