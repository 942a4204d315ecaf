//! A unit that answers some requests and not others.

use super::{Case, Rule};
use crate::analysis::diagnosis::warning_if;
use crate::analysis::evidence::Evidence;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::Unanswered;

const LEAST_MISSES: u64 = 3;
/// A retry mends a rarer miss than this unnoticed.
const POLLS_PER_MISS: u64 = 50;

#[derive(Debug, Default)]
pub struct MissedReplies {
    units: StationMap<Evidence>,
}

impl Rule for MissedReplies {
    fn unanswered(&mut self, unanswered: &Unanswered, _line: &Line) {
        if let Some(evidence) = self.units.entry(unanswered.station()).filter(|_| unanswered.damaged_reply.is_none()) {
            evidence.add(&unanswered.request);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, evidence) in self.units.iter() {
            let Some(unit) = case.line.statistics.unit(station) else { continue };
            let missed = unit.timeouts.saturating_sub(unit.late);
            if missed == 0 || unit.replies == 0 || diagnosis.has(codes::SILENT_UNIT, Some(station)) {
                continue;
            }
            let ignored: Vec<_> = case
                .line
                .polls
                .iter()
                .filter(|poll| poll.station() == station && poll.answered == 0 && poll.missed >= LEAST_MISSES)
                .collect();
            let (which, advice) = if ignored.is_empty() {
                (
                    String::new(),
                    "It did not hear them rightly, or was too busy. Check its terminals and supply, and try a \
                     longer timeout and a pause between requests.",
                )
            } else {
                (
                    format!(
                        ", and never answers {}",
                        wording::list(ignored.iter().map(|poll| wording::request(&poll.first.message)))
                    ),
                    "Some devices ignore a request that they should refuse. Check the function, addresses and \
                     count against the manual.",
                )
            };
            let harmful = !ignored.is_empty() || missed >= LEAST_MISSES && missed * POLLS_PER_MISS >= unit.polls;
            let message = format!("Unit {station} left {missed} of {} requests unanswered{which}.", unit.polls);
            diagnosis
                .add(codes::MISSED_REPLIES, warning_if(harmful), message)
                .unit(station)
                .count("unanswered", missed)
                .count("polls", unit.polls)
                .evidence(evidence)
                .advice(advice);
        }
    }
}
