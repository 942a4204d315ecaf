//! Where the line's time goes: the cycle, the load, and what timeouts cost.

use super::{Case, Rule};
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, Histogram, codes, wording};
use crate::model::{Severity, Unanswered};

#[derive(Debug, Default)]
pub struct PollBudget {
    waits: Histogram,
}

impl Rule for PollBudget {
    fn unanswered(&mut self, unanswered: &Unanswered, _line: &Line) {
        if let (Some(waited), None) = (unanswered.waited, unanswered.damaged_reply) {
            self.waits.add(waited);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let Line { statistics, polls, .. } = case.line;
        let (Some(cycle), Some(elapsed)) = (polls.cycle(), statistics.elapsed()) else { return };
        let load = statistics.overall().bus_load;
        let mut message = format!("The master repeats a poll about every {}", wording::duration(cycle));
        if let Some(load) = load {
            message += &format!(", and the wire is busy for {} of the time", wording::percent(load));
        }
        // A wait at the end of a round includes the master's rest, which the median leaves out.
        let lost = self.waits.median().map(|wait| wait.as_secs_f64() * self.waits.count() as f64);
        let lost = lost
            .map(|lost| lost.min(self.waits.sum().as_secs_f64()) / elapsed.as_secs_f64().max(1e-9))
            .map(|share| share.min(1.0));
        let without = lost
            .filter(|share| (0.01..0.99).contains(share) && !diagnosis.has(codes::REQUESTS_ONLY, None))
            .map(|share| (share, cycle.mul_f64(1.0 - share)));
        if let Some((share, shorter)) = without {
            message += &format!(
                ". Timeouts take up to {}; without them the cycle could be {}",
                wording::percent(share),
                wording::duration(shorter)
            );
        }
        let advice = match (without, load) {
            (Some((0.1.., _)), _) => "Mend the units that time out, take them off the list, or retry them less often.",
            (_, Some(0.7..)) => "The line has little room left. For more polls, raise the rate or split the line.",
            _ => "Nothing, unless values are needed more often.",
        };
        diagnosis
            .add(codes::POLL_BUDGET, Severity::Info, message + ".")
            .seconds("cycle", cycle)
            .figure("bus_load", load)
            .figure("timeout_share", lost)
            .seconds("cycle_without_timeouts", without.map(|(_, shorter)| shorter))
            .advice(advice);
    }
}
