//! Bytes come, they hold no frames, and no hypothesis explains them.

use super::{Case, Rule};
use crate::analysis::{Diagnosis, codes};
use crate::tuning::Cause;

#[derive(Debug, Default)]
pub struct Garbage;

impl Rule for Garbage {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let reception = &case.line.reception;
        if reception.trouble() == Some(&Cause::Unknown) {
            let reason = "nothing in them points to another rate, format or polarity";
            reception.report(diagnosis, codes::GARBAGE, reason).advice(
                "A faster line can leave no trace of its rate, so listen again with --baud auto. If none gives \
                 frames, switch the master off: bytes that go on are noise (a loose wire, no bias, no common \
                 ground), and bytes that stop are a protocol that bustap does not know.",
            );
        }
    }
}
