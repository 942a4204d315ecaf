//! One rule, put to one capture.

use std::time::Duration;

use super::bounds::Amount;
use super::file::Rule;
use super::monitors::{Count, Ending, Findings, Forbidden, Latency, Monitor, Period, Ruling, Sequence, Values};
use crate::conversation::{Entry, Outcome};
use crate::dictionary::Decoder;
use crate::filter::{Filter, NamePattern};
use crate::model::{Finding, Timestamp};
use crate::regression::report::{Check, Verdict};

pub struct Trial<'a> {
    rule: &'a Rule,
    monitors: Vec<Box<dyn Monitor + 'a>>,
    /// Exchanges and noise within the rule's scope.
    matched: u64,
    /// The values that the rule's conditions name, and that have not come yet. A slip in such a name, or a dictionary
    /// that was not given, must not make a rule pass.
    unseen: Vec<&'a NamePattern>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(rule: &'a Rule) -> Self {
        fn boxed<'a>(monitor: Option<impl Monitor + 'a>) -> Option<Box<dyn Monitor + 'a>> {
            monitor.map(|monitor| Box::new(monitor) as _)
        }
        let counts = rule.at_least.or(rule.at_most).is_some();
        let monitors = [
            boxed(rule.never.as_ref().map(Forbidden::never)),
            boxed(rule.always.as_ref().map(Forbidden::unless)),
            boxed(counts.then(|| Count::new(rule.count.as_ref(), rule.at_least, rule.at_most))),
            boxed(rule.latency.as_ref().map(Latency::new)),
            boxed(rule.period.as_ref().map(Period::new)),
            boxed(rule.value.as_ref().map(|name| Values::new(name, rule.min, rule.max, rule.valid))),
            boxed(rule.followed_by.as_ref().map(|then| Sequence::new(then, rule.within.unwrap_or(Duration::MAX)))),
            boxed(rule.worst_finding.map(|worst| Findings::new(worst.0, &rule.except))),
        ];
        let unseen = [&rule.never, &rule.count].into_iter().flatten().flat_map(Filter::value_names).collect();
        Self { rule, monitors: monitors.into_iter().flatten().collect(), matched: 0, unseen }
    }

    pub fn observe(&mut self, entry: &Entry, decoder: &Decoder) {
        let in_scope = self.rule.scope.as_ref().is_none_or(|scope| answer(scope, entry, decoder) == Some(true));
        for monitor in &mut self.monitors {
            monitor.observe_line(entry, decoder);
            if in_scope {
                monitor.observe(entry, decoder);
            }
        }
        self.matched += u64::from(in_scope && !matches!(entry, Entry::Notice(_)));
        if let (true, Entry::Exchange(exchange)) = (in_scope && !self.unseen.is_empty(), entry) {
            let values = exchange.values();
            self.unseen.retain(|name| !values.iter().any(|value| name.matches(&value.name)));
        }
    }

    pub fn finish(self, findings: &[Finding], now: Option<Timestamp>) -> Check {
        let Self { rule, monitors, matched, unseen } = self;
        let may_be_empty = rule.optional || rule.count.is_none() && rule.at_most == Some(Amount::Count(0));
        let mut results: Vec<Ruling> =
            monitors.iter().map(|monitor| monitor.result(&Ending { findings, now })).collect();
        results.extend(unseen.iter().map(|name| Ruling::no_value(name)));
        if matched == 0 {
            let scope = rule.scope.as_ref().map_or(String::new(), |scope| format!(" that matches: {scope}"));
            results = vec![Ruling::Untested(format!("some traffic{scope}"))];
        }
        let mut check = Check::new("rule", &rule.name, Verdict::Passed);
        for result in results {
            let is_excused = rule.optional && matches!(result, Ruling::Unproven { .. });
            let (expected, found, evidence) = match result {
                Ruling::Unproven { expected, shortfall } => {
                    (expected, format!("unknown: {shortfall}; record with a finer clock"), None)
                }
                Ruling::Broken { expected, found, evidence } => (expected, found, evidence),
                Ruling::Untested(wanted) if !may_be_empty => {
                    (wanted, "none (if that may be so, give the rule optional = true)".into(), None)
                }
                _ => continue,
            };
            check.verdict = check.verdict.min(if is_excused { Verdict::Undecided } else { Verdict::Failed });
            check.evidence = check.evidence.or(evidence);
            check.extend(&expected, &found);
        }
        check
    }
}

/// `None` where it depends on a reply that the capture ended too soon to hear.
pub(super) fn answer(filter: &Filter, entry: &Entry, decoder: &Decoder) -> Option<bool> {
    match entry {
        Entry::Exchange(exchange) if exchange.outcome == Outcome::Pending => filter.foresee(entry, decoder),
        _ => Some(filter.matches(entry, decoder)),
    }
}
