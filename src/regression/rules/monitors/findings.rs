//! `worst_finding`.

use super::{Ending, Monitor, Ruling};
use crate::model::{Finding, Severity};
use crate::regression::report::Evidence;

pub struct Findings<'a> {
    worst: Option<Severity>,
    except: &'a [String],
}

impl<'a> Findings<'a> {
    pub fn new(worst: Option<Severity>, except: &'a [String]) -> Self {
        Self { worst, except }
    }
}

impl Monitor for Findings<'_> {
    fn result(&self, ending: &Ending<'_>) -> Ruling {
        let counts = |finding: &&Finding| {
            Some(finding.severity) > self.worst && !self.except.iter().any(|code| code == finding.code)
        };
        let found: Vec<&Finding> = ending.findings.iter().filter(counts).collect();
        let Some(first) = found.first() else { return Ruling::Kept };
        let line = |finding: &&Finding| format!("{} {}: {}", finding.severity.name(), finding.code, finding.message);
        Ruling::Broken {
            expected: self.worst.map_or("no finding".into(), |worst| format!("no finding above {}", worst.name())),
            found: found.iter().map(line).collect::<Vec<_>>().join("\n"),
            evidence: first.evidence.first().map(|&n| Evidence { n, time: None }),
        }
    }
}
