//! What one unit has shown or confirmed so far.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::definition::{Dictionary, Effects, Slot, Variable};
use super::expression::{Expression, Scope};
use super::interpret::Seen;
use crate::model::{Breach, Timestamp};

#[derive(Debug, Clone, Default)]
pub struct Memory {
    /// By slot, with NaN for what is unknown.
    remembered: Vec<f64>,
    /// One bit for each sparse field that has been set.
    listed: Vec<u64>,
    /// By rule: since when its condition has held.
    held_since: BTreeMap<usize, Timestamp>,
    /// By name: what is expected, and by when.
    deadlines: BTreeMap<String, (Timestamp, Arc<Breach>)>,
}

impl Memory {
    pub fn facts<'a>(&'a self, dictionary: &'a Dictionary) -> Facts<'a> {
        Facts { dictionary: Some(dictionary), remembered: &self.remembered }
    }

    /// Whether this changes what is known.
    pub fn set(&mut self, slot: Slot, value: Option<f64>) -> bool {
        if self.remembered.len() <= slot {
            self.remembered.resize(slot + 1, f64::NAN);
        }
        let value = value.unwrap_or(f64::NAN);
        std::mem::replace(&mut self.remembered[slot], value).to_bits() != value.to_bits()
    }

    /// Takes in values that the device sent or accepted, and says whether any was news.
    pub fn remember(&mut self, dictionary: &Dictionary, values: &[Seen<'_>]) -> bool {
        let remembered = || values.iter().filter_map(|seen| Some((seen, seen.effects()?, seen.effects()?.remember?)));
        for (seen, effects, slot) in remembered() {
            let before = self.remembered.get(slot).filter(|before| !before.is_nan());
            if let Some(prefix) = &effects.forgets
                && before.is_some_and(|&before| Some(before) != seen.number)
            {
                let family = dictionary.variables.slots.range(prefix.clone()..);
                for (_, &slot) in family.take_while(|(name, _)| name.starts_with(prefix)) {
                    self.set(slot, None);
                }
            }
        }
        remembered().fold(false, |news, (seen, _, slot)| self.set(slot, seen.number) | news)
    }

    /// Whether a value belongs in the frame's list.
    pub fn lists(&mut self, seen: &Seen<'_>) -> bool {
        let Some(field) = seen.sparse else { return !seen.hidden };
        let (word, bit) = (field / 64, 1 << (field % 64));
        if seen.number != Some(0.0) {
            self.listed.resize(self.listed.len().max(word + 1), 0);
            self.listed[word] |= bit;
        }
        self.listed.get(word).is_some_and(|bits| bits & bit != 0)
    }

    /// Reports the rules of a value that are broken.
    pub fn judge(&mut self, seen: &Seen<'_>, written: bool, now: Option<Timestamp>, breaches: &mut Vec<Breach>) {
        let rules = seen.effects().into_iter().flat_map(|effects| effects.rules.iter().enumerate());
        for (index, rule) in rules.filter(|(_, rule)| rule.on.allows(written)) {
            if seen.conditions >> index & 1 == 0 {
                self.held_since.remove(&rule.id);
                continue;
            }
            let mut has_lasted =
                |lasting| now.is_some_and(|now| now.since(*self.held_since.entry(rule.id).or_insert(now)) > lasting);
            if rule.lasting.is_none_or(&mut has_lasted) {
                breaches.push(rule.breach.clone());
            }
        }
    }

    /// Starts and stops the clocks that a confirmed write does.
    pub fn expect(&mut self, dictionary: &Dictionary, seen: &Seen<'_>, now: Option<Timestamp>) {
        let Some(Effects { expects, meets, .. }) = seen.effects() else { return };
        if let Some(name) = meets.as_ref().filter(|_| seen.number != Some(0.0)) {
            self.deadlines.remove(name);
        }
        let (Some(expectation), Some(now)) = (expects, now) else { return };
        let seconds = expectation.seconds.evaluate(&Scope::new(self.facts(dictionary))).ok();
        if let Some(within) = seconds.filter(|&seconds| seconds > 0.0).and_then(|s| Duration::try_from_secs_f64(s).ok())
        {
            self.deadlines.insert(expectation.name.clone(), (now + within, Arc::clone(&expectation.breach)));
        }
    }

    /// Reports, once, what was expected and has not come.
    pub fn overdue(&mut self, now: Option<Timestamp>, breaches: &mut Vec<Breach>) {
        self.deadlines.retain(|_, (deadline, breach)| {
            let passed = now.is_some_and(|now| now > *deadline);
            if passed {
                breaches.push(Breach::clone(breach));
            }
            !passed
        });
    }
}

/// The values of a dictionary's variables: from the traffic, or else the site file, or else their defaults.
#[derive(Debug, Clone, Copy, Default)]
pub struct Facts<'a> {
    dictionary: Option<&'a Dictionary>,
    remembered: &'a [f64],
}

impl<'a> Facts<'a> {
    pub fn get(self, slot: Slot) -> Option<f64> {
        self.confirmed(slot).or_else(|| self.variable(slot)?.default)
    }

    pub fn named(self, name: &str) -> Option<f64> {
        self.get(self.dictionary?.variables.slot(name)?)
    }

    fn confirmed(self, slot: Slot) -> Option<f64> {
        let remembered = self.remembered.get(slot).filter(|value| !value.is_nan());
        remembered.or_else(|| self.dictionary?.given.get(&slot)).copied()
    }

    fn variable(self, slot: Slot) -> Option<&'a Variable> {
        self.dictionary?.variables.all.get(slot)
    }

    /// What `expression` needs and lacks, in words.
    pub fn missing(self, expression: &Expression) -> String {
        let unknown = expression.slots.iter().filter(|&&slot| self.get(slot).is_none());
        let described: Vec<String> = unknown.filter_map(|&slot| self.variable(slot)).map(describe).collect();
        if described.is_empty() { "a register outside this frame".into() } else { described.join(", ") }
    }

    /// Why a value is uncertain, if `expression` rests on a doubtful default.
    pub fn assumption(self, expression: &Expression) -> Option<String> {
        let unconfirmed = expression.slots.iter().filter(|&&slot| self.confirmed(slot).is_none());
        let mut variables = unconfirmed.filter_map(|&slot| self.variable(slot));
        let assumed = variables.find(|variable| variable.setting.as_ref().is_some_and(|setting| setting.doubtful))?;
        Some(format!("assumes the factory default; not seen: {}", describe(assumed)))
    }
}

fn describe(variable: &Variable) -> String {
    match (&variable.setting, variable.source.as_str()) {
        (None, source) => source.to_owned(),
        (Some(_), "") => format!("the site setting `{}`", variable.name),
        (Some(_), source) => format!("{source} or the site setting `{}`", variable.name),
    }
}
