//! The report for CI servers.

use super::{Check, Report, Verdict};
use crate::model::printable;

impl Report {
    /// JUnit XML with one suite, named after the traffic that was tested.
    pub(crate) fn junit(&self, suite: &str) -> String {
        let (tests, failures, skipped) =
            (self.checks.len(), self.count(Verdict::Failed), self.count(Verdict::Undecided));
        let counts = format!(r#"tests="{tests}" failures="{failures}" errors="0" skipped="{skipped}""#);
        let cases: String = self.checks.iter().map(case).collect();
        document(suite, &counts, &cases)
    }

    /// For a run that could not be made, so that no earlier report is taken for this one's.
    pub(crate) fn junit_error(suite: &str, error: &str) -> String {
        let case = format!(
            "    <testcase classname=\"bustap\" name=\"the check runs\">\n      <error message=\"{}\"/>\n    </testcase>\n",
            escaped(error)
        );
        document(suite, r#"tests="1" failures="0" errors="1" skipped="0""#, &case)
    }
}

fn document(suite: &str, counts: &str, cases: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"bustap check\" {counts}>\n  \
         <testsuite name=\"{}\" {counts}>\n{cases}  </testsuite>\n</testsuites>\n",
        escaped(suite)
    )
}

fn case(check: &Check) -> String {
    let name = escaped(&check.name);
    let head = format!(r#"    <testcase classname="bustap.{}" name="{name}""#, check.code);
    let element = match check.verdict {
        Verdict::Passed => return format!("{head}/>\n"),
        Verdict::Failed => "failure",
        Verdict::Undecided => "skipped",
    };
    let details = check.details().map(|line| escaped(&line)).collect::<Vec<_>>().join("\n");
    format!("{head}>\n      <{element} message=\"{name}\">{details}</{element}>\n    </testcase>\n")
}

/// XML 1.0 has no way at all to write control characters or the two non-characters.
fn escaped(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_from_the_bus_stays_text() {
        let check = Check::new("identification", "<a b=\"&\">\u{1}", Verdict::Failed).is("]]>\u{ffff}", None);
        let xml = Report { checks: vec![check] }.junit("x");
        assert!(xml.contains(r#"<failure message="&lt;a b=&quot;&amp;&quot;&gt;\u{1}">+ ]]&gt;�</failure>"#), "{xml}");
    }
}
