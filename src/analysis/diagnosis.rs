//! The findings of one moment, with the records that they cite.

use std::collections::BTreeMap;
use std::time::Duration;

use super::evidence::{Evidence, Exhibit};
use crate::model::{Finding, Severity, Station};

/// How many records one finding cites.
const MOST_CITED: usize = 8;

#[derive(Debug, Clone, Default)]
pub struct Diagnosis {
    /// Root cause first.
    pub findings: Vec<Finding>,
    exhibits: BTreeMap<u64, Exhibit>,
}

impl Diagnosis {
    /// The records behind a finding's `evidence`.
    pub fn exhibits<'a>(&'a self, finding: &'a Finding) -> impl Iterator<Item = &'a Exhibit> {
        finding.evidence.iter().filter_map(|n| self.exhibits.get(n))
    }

    /// Whether nothing was found that is worse than [`Severity::Info`].
    pub fn is_healthy(&self) -> bool {
        self.findings.iter().all(|finding| finding.severity == Severity::Info)
    }

    pub(super) fn has(&self, code: &str, station: Option<Station>) -> bool {
        self.findings.iter().any(|finding| finding.code == code && finding.station == station)
    }

    /// Adds a finding, whose other parts the draft fills in.
    pub(super) fn add(&mut self, code: &'static str, severity: Severity, message: impl Into<String>) -> Draft<'_> {
        let index = self.findings.len();
        self.findings.push(Finding {
            code,
            severity,
            station: None,
            message: message.into(),
            advice: String::new(),
            counts: Vec::new(),
            evidence: Vec::new(),
            baud: None,
            symptoms: Vec::new(),
        });
        Draft { finding: &mut self.findings[index], exhibits: &mut self.exhibits }
    }
}

pub(super) struct Draft<'a> {
    finding: &'a mut Finding,
    exhibits: &'a mut BTreeMap<u64, Exhibit>,
}

impl Draft<'_> {
    pub fn unit(&mut self, station: Station) -> &mut Self {
        self.finding.station = Some(station);
        self
    }

    pub fn baud(&mut self, baud: Option<u32>) -> &mut Self {
        self.finding.baud = baud;
        self
    }

    pub fn advice(&mut self, advice: impl Into<String>) -> &mut Self {
        self.finding.advice = advice.into();
        self
    }

    pub fn count(&mut self, name: &'static str, count: u64) -> &mut Self {
        self.finding.counts.push((name, count as f64));
        self
    }

    /// To four decimal places. A figure that is not known is left out.
    pub fn figure(&mut self, name: &'static str, figure: impl Into<Option<f64>>) -> &mut Self {
        self.finding.counts.extend(figure.into().map(|figure| (name, (figure * 1e4).round() / 1e4)));
        self
    }

    pub fn seconds(&mut self, name: &'static str, time: impl Into<Option<Duration>>) -> &mut Self {
        self.figure(name, time.into().map(|time| time.as_secs_f64()))
    }

    pub fn evidence(&mut self, evidence: &Evidence) -> &mut Self {
        let cited = &mut self.finding.evidence;
        for exhibit in evidence.exhibits().iter().take(MOST_CITED - cited.len()) {
            self.exhibits.insert(exhibit.n, *exhibit);
            cited.push(exhibit.n);
        }
        cited.sort_unstable();
        cited.dedup();
        self
    }
}

/// A warning if the fault does harm, and otherwise a note.
pub(super) fn warning_if(harmful: bool) -> Severity {
    if harmful { Severity::Warning } else { Severity::Info }
}

/// Whether `count` mishaps in `chances` are a fault, as opposed to the bad luck that every line has.
pub(super) fn is_habitual(count: u64, chances: u64) -> bool {
    count >= 3 && count * 200 >= chances
}
