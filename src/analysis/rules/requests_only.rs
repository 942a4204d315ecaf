//! The master is heard, and no device is.

use std::time::Duration;

use super::{Case, Rule};
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Frame, Severity, Unanswered};

const LEAST_REQUESTS: u64 = 3;
/// On a live line, the first few requests may all have gone to one absent unit.
const LEAST_WHILE_LIVE: u64 = 12;
/// Few masters give up sooner than this.
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(90);

#[derive(Debug, Default)]
pub struct RequestsOnly {
    requests: Tally,
    /// Requests after which the master went on sooner than a timeout would let it.
    brisk: u64,
    answered: bool,
}

impl Rule for RequestsOnly {
    fn request(&mut self, request: &Frame, _line: &Line) {
        if !self.answered && request.link.is_none() && request.message.expects_reply() {
            self.requests.add(request);
        }
    }

    fn reply(&mut self, reply: &Frame, _line: &Line) {
        // A write that is sent twice can pass for its own reply.
        self.answered |= !matches!(reply.message.function, 5 | 6 | 8) || self.requests.count < LEAST_REQUESTS;
    }

    fn unanswered(&mut self, unanswered: &Unanswered, _line: &Line) {
        self.brisk += u64::from(unanswered.waited.is_some_and(|waited| waited < SHORTEST_TIMEOUT));
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let (requests, statistics) = (self.requests.count, &case.line.statistics);
        let replies: u64 = statistics.units().map(|(_, unit)| unit.replies).sum();
        let least = if case.line.reception.can_wait() { LEAST_WHILE_LIVE } else { LEAST_REQUESTS };
        if self.answered || requests < least || (replies + case.line.damage.frames()) * 4 > requests {
            return;
        }
        let polled: Vec<_> =
            statistics.units().filter(|(station, _)| station.unit != 0).map(|(station, _)| station).collect();
        let units = format!("{} {}", if polled.len() == 1 { "unit" } else { "units" }, wording::list(polled));
        let (reading, advice) = if self.brisk * 2 > requests {
            (
                "The master goes on without waiting, so it probably gets replies that the tap does not hear.",
                "On a four-wire or RS232 line, add a second adapter on the devices' pair and name both ports. If \
                 the master does report timeouts, its timeout is far too short.",
            )
        } else {
            (
                "Either no device answers, or the tap hears one direction only.",
                "If the master shows values, the tap is on one pair of a four-wire line: add a second adapter. If \
                 it reports timeouts, check the devices' power, addresses, rate and parity, and swap A and B at \
                 the master.",
            )
        };
        diagnosis
            .add(
                codes::REQUESTS_ONLY,
                Severity::Error,
                format!("No reply is heard to any of {requests} requests to {units}. {reading}"),
            )
            .count("requests", requests)
            .evidence(&self.requests.evidence)
            .advice(advice);
    }
}
