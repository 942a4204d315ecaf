//! The report for people.

use std::fmt;

use super::{Check, Evidence, Report, Verdict};
use crate::model::printable;

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The failures come last, where a CI log is read from.
        for verdict in [Verdict::Passed, Verdict::Undecided, Verdict::Failed] {
            for check in self.checks.iter().filter(|check| check.verdict == verdict) {
                writeln!(f, "{check}")?;
            }
        }
        let word = if self.passed() { "PASSED" } else { "FAILED" };
        write!(f, "\n{word}: {} failed, {} passed", self.count(Verdict::Failed), self.count(Verdict::Passed))?;
        match self.count(Verdict::Undecided) {
            0 => Ok(()),
            undecided => write!(f, ", {undecided} undecided"),
        }
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = match self.verdict {
            Verdict::Passed => return write!(f, "ok    {}", printable(&self.name)),
            Verdict::Undecided => "?   ",
            Verdict::Failed => "FAIL",
        };
        write!(f, "{word}  {}", printable(&self.name))?;
        self.details().try_for_each(|line| write!(f, "\n      {line}"))
    }
}

impl Check {
    /// Printable lines: what was, what is, and where.
    pub(super) fn details(&self) -> impl Iterator<Item = String> {
        let expected = self.expected.lines().map(|line| format!("- {}", printable(line)));
        let found = self.found.lines().map(|line| format!("+ {}", printable(line)));
        let place = match (self.evidence, self.baseline_evidence) {
            (Some(new), Some(old)) => Some(format!("see {new}, and frame {} of the baseline", old.n)),
            (Some(new), None) => Some(format!("see {new}")),
            (None, Some(old)) => Some(format!("see frame {} of the baseline", old.n)),
            (None, None) => None,
        };
        expected.chain(found).chain(place)
    }
}

impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame {}", self.n)?;
        self.time.map_or(Ok(()), |time| write!(f, " at {}", time.to_utc().format("%T%.3fZ")))
    }
}
