//! Two masters poll one line, each by its own clock.
//!
//! One master never sends while it is still waiting for a reply. A request that comes sooner than the
//! unit usually answers is therefore another master's, and so is a frame that lands on top of a request.

use std::time::Duration;

use super::{Case, Rule};
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Frame, Severity, Unanswered};

const LEAST_CLASHES: u64 = 3;
/// Two lists that run side by side keep changing their joint order. One list does not.
const LEAST_DISORDER: f64 = 0.15;
/// How many replies the usual latency is averaged over.
const MEMORY: u64 = 16;

#[derive(Debug, Default)]
pub struct TwoMasters {
    /// Of the replies that the master waited for, in nanoseconds, with their number.
    usual_latency: StationMap<(u64, u64)>,
    doubt: Duration,
    interruptions: Tally,
    /// The request that comes next is the one that interrupted.
    interrupted: bool,
    late: u64,
}

impl Rule for TwoMasters {
    fn request(&mut self, request: &Frame, _line: &Line) {
        if std::mem::take(&mut self.interrupted) && request.retry_of.is_none() {
            self.interruptions.add(request);
        }
        self.doubt = request.doubt;
    }

    fn reply(&mut self, reply: &Frame, _line: &Line) {
        self.late += u64::from(reply.late);
        if let Some(latency) = reply.latency().filter(|_| !reply.late && reply.link.is_none())
            && let Some((usual, replies)) = self.usual_latency.entry(reply.station())
        {
            let nanos = latency.min(Duration::from_secs(60)).as_nanos() as u64;
            *usual = if *replies < MEMORY {
                (*usual * *replies + nanos) / (*replies + 1)
            } else {
                (*usual * (MEMORY - 1) + nanos) / MEMORY
            };
            *replies += 1;
        }
    }

    fn unanswered(&mut self, unanswered: &Unanswered, _line: &Line) {
        if let (Some(waited), None) = (unanswered.waited, unanswered.damaged_reply)
            && let Some(&(usual, 3..)) = self.usual_latency.get(unanswered.station())
            && waited.saturating_add(self.doubt / 2) < Duration::from_nanos(usual) * 9 / 10
        {
            self.interrupted = true;
            self.interruptions.evidence.add(&unanswered.request);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let Line { damage, polls, .. } = case.line;
        let interruptions = self.interruptions.count;
        let overlaps = || damage.units().map(|(_, unit)| unit.overlapped.count).chain([damage.overlong_requests.count]);
        let collisions: u64 = overlaps().sum();
        // A poor clock makes a few ordinary timeouts look hasty. True interruptions are many among the late
        // replies, and mostly leave one or some damage behind.
        let traces = self.late + damage.frames() + damage.bursts.count;
        let interrupts =
            interruptions >= LEAST_CLASHES && interruptions * 6 >= self.late && traces * 2 >= interruptions;
        // Overlaps at one unit are its twin's doing, and interference leaves frames no longer than they were.
        let collides = collisions > LEAST_CLASHES
            && overlaps().all(|count| count * 5 <= collisions * 4)
            && collisions * 3 >= damage.frames()
            && collisions > self.late;
        if !(interrupts || collides)
            || polls.disorder() < LEAST_DISORDER && interruptions < self.late / 2 + LEAST_CLASHES
        {
            return;
        }
        let message = format!(
            "Two masters share the line: {} came while another was still waiting for its reply, and {} collided.",
            wording::counted(interruptions, "request"),
            wording::counted(collisions, "frame"),
        );
        let doubt = if interrupts {
            ""
        } else {
            " If there is only one, its timeout is so short that it talks over the replies: raise that and listen \
             again."
        };
        let mut draft = diagnosis.add(codes::TWO_MASTERS, Severity::Error, message);
        draft
            .count("interruptions", interruptions)
            .count("collisions", collisions)
            .evidence(&self.interruptions.evidence)
            .advice(format!(
                "Unplug the master that you know of: the polls that go on are the other's. Remove it, or put both \
                 behind a gateway that takes turns.{doubt}"
            ));
        for (_, unit) in damage.units() {
            draft.evidence(&unit.overlapped.evidence);
        }
    }
}
