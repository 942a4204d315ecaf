//! A unit misses the requests that come soon after another frame, because it is not yet listening.

use std::time::Duration;

use super::{Case, Rule};
use crate::analysis::evidence::Evidence;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Frame, Severity, Station, Unanswered};

/// The silences before a request are sorted by these bounds, in milliseconds. One more class has the rest.
const BOUNDS: [u64; 12] = [1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100];
const LEAST_POLLS: u64 = 5;
/// Where only retries have had a long silence before them, most misses must have had less than this.
const USUAL_NEED: u64 = 20;

#[derive(Debug, Default)]
pub struct NeedsPause {
    units: StationMap<Unit>,
    /// The latest request's `n`, its class, and whether it is a retry.
    open: Option<(u64, usize, bool)>,
}

#[derive(Debug, Default)]
struct Unit {
    classes: [Outcomes; BOUNDS.len() + 1],
    evidence: Evidence,
}

#[derive(Debug, Default, Clone, Copy)]
struct Outcomes {
    answered: u64,
    /// Those of the answered that were no retries.
    answered_at_once: u64,
    missed: u64,
}

fn total(classes: &[Outcomes]) -> Outcomes {
    classes.iter().fold(Outcomes::default(), |sum, class| Outcomes {
        answered: sum.answered + class.answered,
        answered_at_once: sum.answered_at_once + class.answered_at_once,
        missed: sum.missed + class.missed,
    })
}

impl Outcomes {
    fn polls(self) -> u64 {
        self.answered + self.missed
    }

    /// The logarithm of the probability of these outcomes at the miss rate that suits them best.
    fn likelihood(self) -> f64 {
        let term = |count: u64| if count == 0 { 0.0 } else { count as f64 * (count as f64 / self.polls() as f64).ln() };
        term(self.answered) + term(self.missed)
    }
}

impl Rule for NeedsPause {
    fn request(&mut self, request: &Frame, line: &Line) {
        let class = |gap: Duration| BOUNDS.iter().filter(|bound| gap.as_millis() as u64 >= **bound).count();
        self.open = line.turns.gap.map(|(gap, _)| (request.n, class(gap), request.retry_of.is_some()));
    }

    fn reply(&mut self, reply: &Frame, _line: &Line) {
        if let Some((n, class, is_retry)) = self.open
            && reply.request.as_ref().is_some_and(|asked| asked.n == n)
            && let Some(unit) = self.units.entry(reply.station())
        {
            unit.classes[class].answered += 1;
            unit.classes[class].answered_at_once += u64::from(!is_retry);
        }
    }

    fn unanswered(&mut self, unanswered: &Unanswered, _line: &Line) {
        if let Some((n, class, _)) = self.open
            && (n, None) == (unanswered.request.n, unanswered.damaged_reply)
            && let Some(unit) = self.units.entry(unanswered.station())
        {
            unit.classes[class].missed += 1;
            unit.evidence.add(&unanswered.request);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, unit) in self.units.iter() {
            let late = case.line.statistics.unit(station).map_or(0, |statistics| statistics.late);
            let missed = total(&unit.classes).missed;
            if missed >= LEAST_POLLS && late * 4 < missed {
                unit.report(station, case.line, diagnosis);
            }
        }
    }
}

impl Unit {
    fn report(&self, station: Station, line: &Line, diagnosis: &mut Diagnosis) {
        let splits =
            (1..self.classes.len()).map(|at| (BOUNDS[at - 1], total(&self.classes[..at]), total(&self.classes[at..])));
        let fit = |(_, soon, rested): &(u64, Outcomes, Outcomes)| soon.likelihood() + rested.likelihood();
        // Of equally good bounds, the lowest is the one that the misses show.
        let Some(best) = splits.rev().max_by(|a, b| fit(a).total_cmp(&fit(b))) else { return };
        let (bound, soon, rested) = (Duration::from_millis(best.0), best.1, best.2);
        let beyond_chance = fit(&best) - total(&self.classes).likelihood() >= 8.0;
        let divides =
            soon.missed * 4 >= soon.polls() && rested.polls() >= LEAST_POLLS && rested.missed * 20 <= rested.polls();
        // A slow unit also answers only the retry, which always has a long silence before it.
        let proven = rested.answered_at_once >= LEAST_POLLS;
        let hurried = total(&self.classes[..BOUNDS.partition_point(|bound| *bound <= USUAL_NEED)]).missed;
        if !(beyond_chance && divides && (proven || hurried * 2 > soon.missed)) {
            return;
        }
        let message = format!(
            "Unit {station} misses {} of {} requests that come within {} of another frame, but {} of {} that come \
             later.",
            soon.missed,
            soon.polls(),
            wording::duration(bound),
            rested.missed,
            rested.polls(),
        );
        let ignores_one = line
            .polls
            .iter()
            .any(|poll| poll.station() == station && poll.answered == 0 && poll.missed * 2 > soon.missed);
        let otherwise = match (proven, ignores_one) {
            (false, _) => {
                " If that does not help, it is slow and its reply is to the first try: raise the timeout instead."
            }
            (true, true) => " If that does not help, it ignores that particular request: check it against the manual.",
            (true, false) => "",
        };
        // The need lies between the longest silence that failed and the shortest that served.
        let served = self.classes[1..].iter().zip(BOUNDS).find(|(class, from)| *from >= best.0 && class.answered > 0);
        let pause = wording::round_up(served.map_or(bound, |(_, from)| Duration::from_millis(from)).max(bound * 3 / 2));
        diagnosis
            .add(codes::NEEDS_PAUSE, Severity::Warning, message)
            .unit(station)
            .count("missed_soon", soon.missed)
            .count("polls_soon", soon.polls())
            .count("missed_later", rested.missed)
            .count("polls_later", rested.polls())
            .seconds("pause", pause)
            .evidence(&self.evidence)
            .advice(format!("Make the master wait {} before each request.{otherwise}", wording::duration(pause)));
    }
}
