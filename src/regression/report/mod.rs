//! What a test found, and the forms in which it is written.

mod jsonl;
mod junit;
mod text;

use crate::model::{Frame, Station, Timestamp};

/// The outcome of testing a capture. It displays as `bustap check` prints it.
#[derive(Debug, Clone, Default)]
pub struct Report {
    pub(crate) checks: Vec<Check>,
}

impl Report {
    /// Whether no check failed.
    pub fn passed(&self) -> bool {
        self.failures().next().is_none()
    }

    /// The checks that failed.
    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| check.verdict == Verdict::Failed)
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.checks.iter().filter(|check| check.verdict == verdict).count()
    }

    /// Makes a failure of whatever the traffic was too short to settle.
    pub(crate) fn fail_undecided(&mut self) {
        for check in self.checks.iter_mut().filter(|check| check.verdict == Verdict::Undecided) {
            check.verdict = Verdict::Failed;
        }
    }
}

/// One rule, or one point of comparison. It displays as a small diff.
#[derive(Debug, Clone)]
pub struct Check {
    pub(crate) code: &'static str,
    pub(crate) name: String,
    pub(crate) verdict: Verdict,
    pub(crate) station: Option<Station>,
    /// What was, or what a rule expects. It may have several lines, as may `found`.
    pub(crate) expected: String,
    pub(crate) found: String,
    /// The first frame that shows it.
    pub(crate) evidence: Option<Evidence>,
    pub(crate) baseline_evidence: Option<Evidence>,
}

impl Check {
    /// The name of the rule, or what differs from the baseline.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of the first frame that shows the failure, where one does.
    pub fn frame(&self) -> Option<u64> {
        self.evidence.map(|evidence| evidence.n)
    }

    pub(crate) fn new(code: &'static str, name: impl Into<String>, verdict: Verdict) -> Self {
        let (name, expected, found) = (name.into(), String::new(), String::new());
        Self { code, name, verdict, station: None, expected, found, evidence: None, baseline_evidence: None }
    }

    /// Its name begins with the unit.
    pub(crate) fn of_unit(code: &'static str, station: Station, what: &str, verdict: Verdict) -> Self {
        Self { station: Some(station), ..Self::new(code, format!("unit {station}: {what}"), verdict) }
    }

    pub(crate) fn was(self, expected: impl Into<String>, evidence: impl Into<Option<Evidence>>) -> Self {
        Self { expected: expected.into(), baseline_evidence: evidence.into(), ..self }
    }

    /// Adds lines to both sides.
    pub(crate) fn extend(&mut self, expected: &str, found: &str) {
        for (lines, more) in [(&mut self.expected, expected), (&mut self.found, found)] {
            *lines = format!("{lines}\n{more}").trim_matches('\n').into();
        }
    }

    pub(crate) fn is(self, found: impl Into<String>, evidence: impl Into<Option<Evidence>>) -> Self {
        Self { found: found.into(), evidence: evidence.into(), ..self }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Failed,
    /// The traffic cannot settle it.
    Undecided,
    Passed,
}

/// A frame or noise record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Evidence {
    pub n: u64,
    pub time: Option<Timestamp>,
}

impl From<&Frame> for Evidence {
    fn from(frame: &Frame) -> Self {
        Self { n: frame.n, time: frame.time }
    }
}
