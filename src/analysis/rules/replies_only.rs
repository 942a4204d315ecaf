//! The devices are heard, and the master is not.

use super::{Case, Rule};
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes};
use crate::model::{Frame, Severity};

const LEAST_REPLIES: u64 = 4;

#[derive(Debug, Default)]
pub struct RepliesOnly {
    orphans: Tally,
    /// Requests that cannot be a reply taken for one.
    certain_requests: u64,
}

impl Rule for RepliesOnly {
    fn request(&mut self, request: &Frame, _line: &Line) {
        // These functions are answered with a copy of the request, and private ones have no known layout.
        self.certain_requests += u64::from(matches!(request.message.function, 1..=4 | 7 | 11..=17 | 23 | 24 | 43));
    }

    fn reply(&mut self, reply: &Frame, _line: &Line) {
        if reply.request.is_none() {
            self.orphans.add(reply);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let (orphans, damage) = (self.orphans.count, &case.line.damage);
        if orphans < LEAST_REPLIES || self.certain_requests * 10 > orphans {
            return;
        }
        let garbled = damage.requests.count + damage.bursts.count + damage.foreign.count;
        let advice = if garbled * 2 >= orphans {
            "Noise stands where the requests should be, yet the devices understand them. Listen again with \
             --format 8N1, which takes any parity; or move the tap nearer to the master, and connect its ground."
        } else {
            "The devices answer, so the master reaches them. On a four-wire or RS232 line the tap is on the \
             devices' pair only: add a second adapter on the other pair and name both ports. A log may simply \
             leave out what was sent."
        };
        let message =
            format!("Only replies are heard: {orphans} of them have no request, so their addresses are unknown.");
        diagnosis
            .add(codes::REPLIES_ONLY, Severity::Warning, message)
            .count("orphans", orphans)
            .count("requests", self.certain_requests)
            .evidence(&self.orphans.evidence)
            .advice(advice);
    }
}
