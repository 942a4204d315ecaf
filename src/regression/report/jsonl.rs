//! The report for scripts: a `check` record for each check, then a `summary`.

use serde::Serialize;

use super::{Report, Verdict};

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Line<'a> {
    Check {
        code: &'a str,
        name: &'a str,
        result: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        unit: Option<u8>,
        #[serde(skip_serializing_if = "str::is_empty")]
        expected: &'a str,
        #[serde(skip_serializing_if = "str::is_empty")]
        found: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        frame: Option<u64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        time: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        baseline_frame: Option<u64>,
    },
    Summary {
        result: &'a str,
        passed: usize,
        failed: usize,
        undecided: usize,
    },
}

impl Verdict {
    fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Undecided => "undecided",
        }
    }
}

impl Report {
    pub(crate) fn json_lines(&self) -> serde_json::Result<String> {
        let checks = self.checks.iter().map(|check| Line::Check {
            code: check.code,
            name: &check.name,
            result: check.verdict.name(),
            unit: check.station.map(|station| station.unit),
            expected: &check.expected,
            found: &check.found,
            frame: check.frame(),
            time: check.evidence.and_then(|evidence| evidence.time).map(|time| time.to_string()),
            baseline_frame: check.baseline_evidence.map(|evidence| evidence.n),
        });
        let summary = Line::Summary {
            result: if self.passed() { Verdict::Passed } else { Verdict::Failed }.name(),
            passed: self.count(Verdict::Passed),
            failed: self.count(Verdict::Failed),
            undecided: self.count(Verdict::Undecided),
        };
        checks.chain([summary]).map(|line| Ok(serde_json::to_string(&line)? + "\n")).collect()
    }
}
