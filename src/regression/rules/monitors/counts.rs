//! `never`, `always`, `at_least` and `at_most`.

use super::{Ending, Monitor, Ruling, describe, exchange_in};
use crate::conversation::Entry;
use crate::dictionary::Decoder;
use crate::filter::Filter;
use crate::regression::report::Evidence;
use crate::regression::rules::bounds::Amount;
use crate::regression::rules::trial::answer;
use crate::regression::words;

pub struct Forbidden<'a> {
    filter: &'a Filter,
    /// The answer that breaks the rule.
    forbidden: bool,
    judged: u64,
    breaches: u64,
    first: Option<(String, Option<Evidence>)>,
}

impl<'a> Forbidden<'a> {
    pub fn never(filter: &'a Filter) -> Self {
        Self { filter, forbidden: true, judged: 0, breaches: 0, first: None }
    }

    pub fn unless(filter: &'a Filter) -> Self {
        Self { forbidden: false, ..Self::never(filter) }
    }
}

impl Monitor for Forbidden<'_> {
    fn observe(&mut self, entry: &Entry, decoder: &Decoder) {
        // Noise has no unit or outcome, so it would break nearly every `always`.
        if !self.forbidden && exchange_in(entry).is_none() || is_remark(entry) {
            return;
        }
        let Some(answer) = answer(self.filter, entry, decoder) else { return };
        self.judged += 1;
        if answer == self.forbidden {
            self.breaches += 1;
            self.first.get_or_insert_with(|| describe(entry));
        }
    }

    fn result(&self, _: &Ending<'_>) -> Ruling {
        match &self.first {
            Some((first, evidence)) => Ruling::Broken {
                expected: format!("{}: {}", if self.forbidden { "never" } else { "always" }, self.filter),
                found: format!("broken by {}, first by {first}", words::share(self.breaches, self.judged)),
                evidence: *evidence,
            },
            None if self.judged == 0 => Ruling::Untested("a finished exchange".into()),
            None => Ruling::Kept,
        }
    }
}

/// News of the capture that is no loss of traffic.
fn is_remark(entry: &Entry) -> bool {
    matches!(entry, Entry::Notice(_)) && !crate::regression::entries::is_loss(entry)
}

pub struct Count<'a> {
    /// With none, everything in the rule's scope counts.
    filter: Option<&'a Filter>,
    least: Option<Amount>,
    most: Option<Amount>,
    judged: u64,
    count: u64,
    /// The first that is one too many or, where a share is the limit, the first of all.
    excess: Option<Evidence>,
}

impl<'a> Count<'a> {
    pub fn new(filter: Option<&'a Filter>, least: Option<Amount>, most: Option<Amount>) -> Self {
        Self { filter, least, most, judged: 0, count: 0, excess: None }
    }
}

impl Monitor for Count<'_> {
    fn observe(&mut self, entry: &Entry, decoder: &Decoder) {
        if exchange_in(entry).is_none() && !matches!(entry, Entry::Noise(_)) {
            return;
        }
        let Some(counts) = self.filter.map_or(Some(true), |filter| answer(filter, entry, decoder)) else { return };
        self.judged += 1;
        self.count += u64::from(counts);
        if counts && self.excess.is_none() && self.most.is_some_and(|most| self.count as f64 > most.out_of(0)) {
            self.excess = describe(entry).1;
        }
    }

    fn result(&self, _: &Ending<'_>) -> Ruling {
        let count = self.count as f64;
        let (limit, evidence) = match (self.least, self.most) {
            (Some(least), _) if count < least.out_of(self.judged) => (format!("at least {least}"), None),
            (_, Some(most)) if count > most.out_of(self.judged) => (format!("at most {most}"), self.excess),
            _ => return Ruling::Kept,
        };
        let (expected, found) = match self.filter {
            Some(filter) => (format!("{limit}: {filter}"), words::share(self.count, self.judged)),
            None => (limit, self.count.to_string()),
        };
        Ruling::Broken { expected, found, evidence }
    }
}
