//! Puts root causes first, and folds their symptoms under them.

use std::cmp::Reverse;

use super::codes::*;
use super::wording;
use crate::dictionary::UNDEFINED_ADDRESS;
use crate::model::{Finding, Severity};

fn count(finding: &Finding, name: &str) -> f64 {
    finding.counts.iter().find(|(key, _)| *key == name).map_or(0.0, |(_, count)| *count)
}

/// Whether `cause` would by itself bring `symptom` about.
fn explains(cause: &Finding, symptom: &Finding) -> bool {
    let same_unit = cause.station == symptom.station;
    match (cause.code, symptom.code) {
        (REQUESTS_ONLY | REPLIES_ONLY, SILENT_UNIT | MISSED_REPLIES | NEEDS_PAUSE | DUPLICATE_ADDRESS) => true,
        (FOREIGN_PROTOCOL, REQUESTS_ONLY | REPLIES_ONLY | SILENT_UNIT | MISSED_REPLIES | QUIRK) => true,
        (TWO_MASTERS, INTERFERENCE | DUPLICATE_ADDRESS | SHORT_TIMEOUT | NEEDS_PAUSE | SHORT_GAP) => true,
        (TWO_MASTERS, DAMAGED_FRAMES | MISSED_REPLIES) => true,
        // Two masters with like timeouts can fall into step, and then collide at every try.
        (TWO_MASTERS, SILENT_UNIT) => {
            count(symptom, "replies") > 0.0 && count(cause, "collisions") >= count(symptom, "unanswered")
        }
        // An undriven line that reads as a start bit also spoils the frame that follows.
        (MISSING_BIAS, INTERFERENCE) => {
            let damaged = count(symptom, "damaged_requests") + count(symptom, "damaged_replies");
            symptom.severity > Severity::Info && count(cause, "strays") > damaged
        }
        (INTERFERENCE, MISSED_REPLIES) => true,
        // A late reply collides with whatever the master does next.
        (SHORT_TIMEOUT, INTERFERENCE) => true,
        (SHORT_TIMEOUT, DUPLICATE_ADDRESS | DAMAGED_FRAMES) => {
            let damaged = count(symptom, "damaged") + count(symptom, "overlaps") + count(symptom, "second_replies");
            same_unit || count(cause, "collided") > 0.0 && count(symptom, "after_timeouts") * 2.0 > damaged
        }
        (SHORT_TIMEOUT, SILENT_UNIT) => same_unit && count(cause, "collided") > 0.0,
        (SHORT_TIMEOUT, MISSED_REPLIES) => same_unit || count(cause, "collided") >= count(symptom, "unanswered"),
        // So does the slower twin's.
        (DUPLICATE_ADDRESS, INTERFERENCE) => count(symptom, "damaged_replies") < count(symptom, "damaged_requests"),
        (SHORT_TIMEOUT, NEEDS_PAUSE) | (DUPLICATE_ADDRESS, DAMAGED_FRAMES) => same_unit,
        (DUPLICATE_ADDRESS | NEEDS_PAUSE | DAMAGED_FRAMES, MISSED_REPLIES) => same_unit,
        (GAP_IN_FRAME, MISSED_REPLIES) => cause.station.is_none(),
        (NEEDS_PAUSE, SHORT_GAP) => true,
        (OFF_BY_ONE, EXCEPTIONS | UNDEFINED_ADDRESS) => same_unit,
        (OFF_BY_ONE | WORD_ORDER, INVALID_VALUE) => same_unit,
        // The device refused the very requests that its dictionary objects to.
        (EXCEPTIONS, code) if !ALL.contains(&code) => symptom.evidence.iter().any(|n| cause.evidence.contains(n)),
        _ => false,
    }
}

/// A code can explain only those after it in the list. A dictionary's own codes come last.
fn depth(finding: &Finding) -> usize {
    ALL.iter().position(|code| *code == finding.code).unwrap_or(ALL.len())
}

/// Some findings name a cause of their own. Under another, only what they observed still holds.
fn as_symptom(finding: Finding) -> Finding {
    let (observed, what) = match finding.code {
        DUPLICATE_ADDRESS => {
            (count(&finding, "overlaps") + count(&finding, "second_replies"), "overlapped other bytes or came twice")
        }
        SHORT_TIMEOUT if count(&finding, "slow") == 0.0 => (count(&finding, "late"), "came after another request"),
        _ => return finding,
    };
    let unit = finding.station.map(|station| format!(" from unit {station}")).unwrap_or_default();
    let message = format!("{}{unit} {what}.", wording::counted(observed as u64, "reply"));
    Finding { message, advice: "Mend the cause first, and listen again.".to_owned(), ..finding }
}

pub fn fold(mut findings: Vec<Finding>) -> Vec<Finding> {
    findings.sort_by_key(|finding| (depth(finding), finding.station));
    let mut roots: Vec<Finding> = Vec::new();
    for finding in findings {
        let accounts_for = |cause: &Finding| cause.severity > Severity::Info && explains(cause, &finding);
        match roots.iter_mut().find(|root| accounts_for(root) || root.symptoms.iter().any(accounts_for)) {
            Some(root) => {
                root.severity = root.severity.max(finding.severity);
                root.symptoms.push(as_symptom(finding));
            }
            None => roots.push(finding),
        }
    }
    roots.sort_by_key(|finding| Reverse(finding.severity));
    roots
}
