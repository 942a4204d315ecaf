//! The master gives up on a unit that is about to answer.
//!
//! The reply then comes after the master has moved on, runs into the next frames, or passes for the
//! reply to a retry.

use std::time::Duration;

use super::{Case, Rule};
use crate::analysis::diagnosis::{is_habitual, warning_if};
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::analysis::{Diagnosis, UnitStatistics, codes, wording};
use crate::model::{Asked, Frame, Severity, Station, Timestamp, Unanswered};

const LEAST_RETRIES: u64 = 5;

#[derive(Debug, Default)]
pub struct ShortTimeout {
    units: StationMap<Unit>,
    /// The request that the master last gave up on.
    abandoned: Option<Asked>,
    /// The `n` of the latest request, if that is a retry of it.
    retry: Option<u64>,
    /// The `n` of the latest request on the serial line.
    latest_request: u64,
}

#[derive(Debug, Default)]
struct Unit {
    /// Replies that were certainly to a request that the master had given up.
    late: Tally,
    /// From the end of the request to the end of the slowest of those.
    slowest: Option<Duration>,
    /// The same two for replies that came only after a retry.
    after_retry: Tally,
    slowest_after_retry: Option<Duration>,
    /// And for replies that outlasted our own patience, while the master may still have been waiting.
    awaited: Tally,
    slowest_awaited: Option<Duration>,
    /// The `n` of the latest request to it over a network, where other units' requests say nothing.
    latest_request: u64,
    answered_at_once: u64,
    quickest: Option<Duration>,
    shortest_wait: Option<Duration>,
}

fn between(earlier: Option<Timestamp>, later: Option<Timestamp>) -> Option<Duration> {
    Some(later?.since(earlier?))
}

fn least(known: Option<Duration>, new: Option<Duration>) -> Option<Duration> {
    known.zip(new).map(|(known, new)| known.min(new)).or(known).or(new)
}

fn timeout_for(slowest: Duration) -> Duration {
    wording::round_up(slowest * 5 / 4)
}

impl Rule for ShortTimeout {
    fn request(&mut self, request: &Frame, _line: &Line) {
        self.retry = self.abandoned.as_ref().filter(|asked| request.retry_of == Some(asked.n)).map(|_| request.n);
        if request.link.is_none() && !request.is_echo() {
            self.latest_request = request.n;
        } else if let Some(unit) = self.units.entry(request.station()).filter(|_| !request.is_echo()) {
            unit.latest_request = request.n;
        }
    }

    fn reply(&mut self, reply: &Frame, line: &Line) {
        let Some(unit) = self.units.entry(reply.station()) else { return };
        let latest_request = if reply.link.is_none() { self.latest_request } else { unit.latest_request };
        let answers_retry = reply.request.as_ref().is_some_and(|asked| Some(asked.n) == self.retry);
        match (&reply.request, self.abandoned.as_ref().filter(|_| answers_retry)) {
            // Both the abandoned request and the next one were answered, or else a twin has spoken.
            _ if line.turns.is_second_reply => {
                if let Some(first_try) = self.abandoned.as_ref().filter(|_| line.turns.follows_timeout) {
                    unit.late.evidence.add(first_try);
                    line.turns.cite_previous(&mut unit.late.evidence);
                    unit.late.add(reply);
                    unit.slowest = unit.slowest.max(between(first_try.end, line.turns.previous_end()));
                }
            }
            (Some(asked), _) if reply.late && asked.n == latest_request => {
                unit.awaited.add_exchange(reply);
                unit.slowest_awaited = unit.slowest_awaited.max(between(asked.end, reply.end));
            }
            (Some(asked), _) if reply.late => {
                unit.late.add_exchange(reply);
                unit.slowest = unit.slowest.max(between(asked.end, reply.end));
            }
            (Some(_), Some(first_try)) => {
                let needed = between(first_try.end, reply.end);
                // Sooner than the unit has ever answered, so it was at work before the retry.
                let too_soon = unit.answered_at_once >= LEAST_RETRIES
                    && reply
                        .latency()
                        .zip(unit.quickest)
                        .is_some_and(|(latency, quickest)| latency.saturating_add(reply.doubt) < quickest / 2);
                let (tally, slowest) = match too_soon {
                    true => (&mut unit.late, &mut unit.slowest),
                    false => (&mut unit.after_retry, &mut unit.slowest_after_retry),
                };
                tally.evidence.add(first_try);
                tally.add_exchange(reply);
                *slowest = needed.max(*slowest);
            }
            (Some(_), None) => {
                unit.answered_at_once += 1;
                unit.quickest = least(unit.quickest, reply.latency());
            }
            (None, _) => {}
        }
    }

    fn unanswered(&mut self, unanswered: &Unanswered, _line: &Line) {
        self.abandoned = unanswered.damaged_reply.is_none().then(|| unanswered.request.clone());
        if let Some(unit) = self.units.entry(unanswered.station()).filter(|_| self.abandoned.is_some()) {
            unit.shortest_wait = least(unit.shortest_wait, unanswered.waited);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, unit) in self.units.iter() {
            unit.report(station, case.line, diagnosis);
        }
    }
}

impl Unit {
    fn report(&self, station: Station, line: &Line, diagnosis: &mut Diagnosis) {
        let Some(&UnitStatistics { polls, timeouts, .. }) = line.statistics.unit(station) else { return };
        let (late, retried) = (self.late.count, self.after_retry.count);
        // Damage that follows this unit's timeouts, and little else, may be its late replies.
        let aftermath = line.damage.unit(station).filter(|damage| {
            let count = damage.aftermath.count;
            let overlaps = damage.overlong_aftermath >= LEAST_RETRIES && damage.overlong_aftermath * 3 >= count;
            (late > 0 || overlaps)
                && count >= LEAST_RETRIES
                && count * 5 >= timeouts
                && count * 2 >= line.damage.frames()
        });
        let collided = aftermath.map_or(0, |damage| damage.aftermath.count);
        let only_on_retry = retried >= LEAST_RETRIES && retried > self.answered_at_once * 4;
        let (message, tally, slowest, otherwise) = if late >= 3 || late > 0 && !only_on_retry {
            let message = format!("answered {late} of {polls} requests after the master had given up");
            (message, &self.late, self.slowest, "")
        } else if only_on_retry && !diagnosis.has(codes::NEEDS_PAUSE, Some(station)) {
            let message =
                format!("answered {retried} requests only after a retry, so the reply is probably to the first try");
            let otherwise =
                " If the first try still goes unanswered, the unit sleeps or needs a longer pause before a request.";
            (message, &self.after_retry, self.slowest_after_retry, otherwise)
        } else if collided > 0 {
            let otherwise = " If it still does not answer, it is absent, and the unit polled after it has a twin.";
            (format!("probably answers too late, for it timed out {timeouts} times"), &self.late, None, otherwise)
        } else {
            return self.report_awaited(station, polls, diagnosis);
        };
        let mut message = format!("Unit {station} {message}");
        if let Some((slowest, waited)) = slowest.zip(self.shortest_wait) {
            let [slowest, waited] = [slowest, waited].map(wording::duration);
            message += &format!(": it needs up to {slowest}, and the master waits as little as {waited}");
        }
        if collided > 0 {
            message += &format!(". Just after its timeouts, {collided} other frames were damaged");
        }
        let timeout = slowest.max(self.slowest_awaited).map(timeout_for);
        let to = timeout.map(|timeout| format!(" to {}", wording::duration(timeout))).unwrap_or_default();
        let mut draft =
            diagnosis.add(codes::SHORT_TIMEOUT, warning_if(is_habitual(tally.count + collided, polls)), message + ".");
        draft
            .unit(station)
            .count("late", tally.count)
            .count("collided", collided)
            .count("polls", polls)
            .seconds("slowest", slowest)
            .seconds("waited", self.shortest_wait)
            .seconds("timeout", timeout)
            .evidence(&tally.evidence)
            .advice(format!(
                "Raise the master's timeout{to}. A late reply can be taken for the answer to another \
                 request.{otherwise}"
            ));
        if let Some(damage) = aftermath {
            draft.evidence(&damage.aftermath.evidence);
        }
    }

    fn report_awaited(&self, station: Station, polls: u64, diagnosis: &mut Diagnosis) {
        let Some(slowest) = self.slowest_awaited else { return };
        let (slow, timeout) = (self.awaited.count, timeout_for(slowest));
        let message = format!(
            "Unit {station} took up to {} to answer {slow} of {polls} requests. The master sent nothing meanwhile, \
             so it may have waited, though they are counted as timeouts.",
            wording::duration(slowest)
        );
        diagnosis
            .add(codes::SHORT_TIMEOUT, Severity::Info, message)
            .unit(station)
            .count("slow", slow)
            .count("polls", polls)
            .seconds("slowest", Some(slowest))
            .seconds("timeout", Some(timeout))
            .evidence(&self.awaited.evidence)
            .advice(format!(
                "Nothing, if the master gets its values. Otherwise raise its timeout to {}.",
                wording::duration(timeout)
            ));
    }
}
