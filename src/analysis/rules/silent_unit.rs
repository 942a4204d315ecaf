//! A unit that has never answered, has stopped, or was away for a while.

use super::{Case, Rule};
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::analysis::{Diagnosis, UnitStatistics, codes, wording};
use crate::model::{Frame, Severity, Station, Timestamp, Unanswered};

/// Fewer unanswered polls than this are an address scan, or too short a capture.
const LEAST_POLLS: u64 = 3;
/// Misses in a row that make an outage. A poll with all its retries can be four.
const LEAST_RUN: u64 = 6;

#[derive(Debug, Default)]
pub struct SilentUnit {
    units: StationMap<Unit>,
}

#[derive(Debug, Default)]
struct Unit {
    /// The misses since its last reply.
    run: Run,
    /// The longest run that a reply ended.
    longest: Run,
    /// When that reply came.
    returned: Option<Timestamp>,
    ended_runs: u64,
}

#[derive(Debug, Default, Clone)]
struct Run {
    misses: Tally,
    began: Option<Timestamp>,
}

impl Rule for SilentUnit {
    fn reply(&mut self, reply: &Frame, _line: &Line) {
        if self.units.get(reply.station()).is_some_and(|unit| unit.run.misses.count > 0)
            && let Some(unit) = self.units.entry(reply.station())
        {
            if unit.run.misses.count > unit.longest.misses.count {
                (unit.longest, unit.returned) = (unit.run.clone(), reply.time);
            }
            unit.ended_runs += 1;
            unit.run.misses.clear();
        }
    }

    fn unanswered(&mut self, unanswered: &Unanswered, _line: &Line) {
        if let Some(unit) = self.units.entry(unanswered.station()).filter(|_| unanswered.damaged_reply.is_none()) {
            if unit.run.misses.count == 0 {
                unit.run.began = unanswered.request.time;
            }
            unit.run.misses.add(&unanswered.request);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let mut barely_asked = Vec::new();
        for (station, unit) in self.units.iter() {
            let Some(statistics) = case.line.statistics.unit(station) else { continue };

            match statistics.replies {
                0 if statistics.is_garbled() => {}
                0 if statistics.timeouts < LEAST_POLLS => barely_asked.push((station, unit)),
                _ => unit.report(station, statistics, diagnosis),
            }
        }
        if let Some((_, first)) = barely_asked.first() {
            let units = wording::list(barely_asked.iter().map(|(station, _)| station));
            diagnosis
                .add(
                    codes::SILENT_UNIT,
                    Severity::Info,
                    format!("No reply came from address {units}, but too few requests went there to judge."),
                )
                .count("units", barely_asked.len() as u64)
                .evidence(&first.run.misses.evidence)
                .advice("A master that scans for devices does this. Otherwise listen for longer.");
        }
    }
}

impl Unit {
    fn report(&self, station: Station, statistics: &UnitStatistics, diagnosis: &mut Diagnosis) {
        let at = |word: &str, time: Option<Timestamp>| {
            time.map(|time| format!(" {word} {}", wording::moment(time))).unwrap_or_default()
        };
        let (now, before) = (self.run.misses.count, self.longest.misses.count);
        // A unit that ignores part of the poll list misses as many in every round.
        let usual_run = statistics.timeouts.saturating_sub(now + before) / self.ended_runs.saturating_sub(1).max(1);
        let is_outage = |run: u64| run >= LEAST_RUN * usual_run.max(1);
        let (severity, run, message, advice) = if statistics.replies == 0 {
            (
                Severity::Error,
                &self.run,
                format!(
                    "Unit {station} never answered: {} requests, no reply.",
                    statistics.timeouts + statistics.damaged
                ),
                "Check its power, its address, rate and parity, and that its A and B are not swapped: from the \
                 wire these look alike. If no such device exists, take it off the master's list, for each try \
                 costs a timeout.",
            )
        } else if is_outage(now) {
            (
                Severity::Error,
                &self.run,
                format!(
                    "Unit {station} stopped answering{}: {now} requests since, no reply.",
                    at("at", self.run.began)
                ),
                "Its settings were right, for it answered before. Check its power and its terminals, and what \
                 happened at that time.",
            )
        } else if is_outage(before) && self.ended_runs * LEAST_RUN < statistics.replies {
            (
                Severity::Warning,
                &self.longest,
                format!(
                    "Unit {station} was silent for {before} requests in a row{}{}.",
                    at("from", self.longest.began),
                    at("to", self.returned)
                ),
                "It answers again. Look for a restart, a dip in its supply or a loose terminal at that time.",
            )
        } else {
            return;
        };
        diagnosis
            .add(codes::SILENT_UNIT, severity, message)
            .unit(station)
            .count("unanswered", run.misses.count)
            .count("polls", statistics.polls)
            .count("replies", statistics.replies)
            .evidence(&run.misses.evidence)
            .advice(advice);
    }
}
