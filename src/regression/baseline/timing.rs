//! Latency and poll periods beyond their tolerance.
//!
//! A figure counts only if the least that it could be is beyond the most that the baseline's could be, plus the
//! tolerance. So few samples and wide jitter both call for a larger change.

use std::time::Duration;

use super::{Aspect, Comparison};
use crate::model::Station;
use crate::regression::profile::Activity;
use crate::regression::report::{Check, Verdict};
use crate::regression::samples::Samples;
use crate::regression::{Poll, words};

/// The percentiles of latency that are compared, each with the fewest samples that show it.
const PERCENTILES: [(&str, f64, u64); 2] = [("median", 0.5, 8), ("95th percentile", 0.95, 100)];
/// So many samples do for a median, where they all lie close together.
const FEWEST_STEADY: u64 = 2;
/// With fewer samples than that, a latency must be this many times over its limit.
const GROSS_FACTOR: u32 = 3;
const FEWEST_INTERVALS: u64 = 12;
/// The line has stalled when it is silent this many times longer than it ever was, and a second more.
const STALL_FACTOR: u32 = 4;

impl Comparison<'_> {
    pub(super) fn timing(&self, checks: &mut Vec<Check>) {
        let (mut latencies, mut periods) = (Findings::default(), Findings::default());
        for (&station, old) in &self.old.units {
            let Some(new) = self.new.units.get(&station) else { continue };
            let polls =
                || self.old.polls_of(station).filter_map(|(poll, old)| Some((poll, old, &**self.new.polls.get(poll)?)));
            let of_unit = self.latency(station, "", old, new, &mut latencies.judged);
            let mut of_polls = polls();
            let of_poll = || {
                of_polls.find_map(|(poll, old, new)| self.latency(station, &format!(" to {poll}"), old, new, &mut 0))
            };
            latencies.failures.extend(of_unit.or_else(of_poll));
            periods
                .failures
                .extend(polls().filter_map(|(poll, old, new)| self.period(poll, old, new, &mut periods.judged)));
        }
        if periods.failures.len() > 1 && periods.failures.len() == periods.judged {
            periods.failures.truncate(1);
            let first = &mut periods.failures[0];
            first.name = format!(
                "all {} poll periods have changed, as on {}",
                periods.judged,
                first.name.replace(" has changed", "")
            );
            first.station = None;
        }
        if periods.failures.is_empty() {
            periods.failures.extend(self.stall());
        }
        let timed = [self.old, self.new].iter().all(|side| side.line.rhythm.first.evidence.time.is_some());
        let cause = if timed { "there are too few samples" } else { "a recording has no times" };
        for (findings, aspect) in [(latencies, Aspect::Latency), (periods, Aspect::Period)] {
            if findings.judged == 0 && findings.failures.is_empty() {
                let name = format!("{} is not compared: {cause}", aspect.code());
                checks.push(Check::new(aspect.code(), name, Verdict::Undecided));
            }
            checks.extend(findings.failures);
        }
    }

    fn latency(
        &self,
        station: Station,
        place: &str,
        old: &Activity,
        new: &Activity,
        judged: &mut usize,
    ) -> Option<Check> {
        let (old, new) = (&old.latency, &new.latency);
        // Another adapter shifts every latency by up to the difference in their doubt.
        let shift = self.old.doubt().abs_diff(self.new.doubt());
        PERCENTILES.into_iter().find_map(|(name, fraction, fewest)| {
            let is_sure = are_enough(old, new, fewest) || fraction == 0.5 && are_steady(old, new);
            if !is_sure && (fraction != 0.5 || !are_enough(old, new, FEWEST_STEADY)) {
                return None;
            }
            *judged += usize::from(is_sure);
            let (was, is) = (old.percentile(fraction)?, new.percentile(fraction)?);
            let limit = self.tolerances.latency.above(was.most).saturating_add(shift).saturating_mul(if is_sure {
                1
            } else {
                GROSS_FACTOR
            });
            (is.least > limit).then(|| {
                let what = format!("replies{place} are slower");
                Check::of_unit(Aspect::Latency.code(), station, &what, Verdict::Failed)
                    .was(
                        format!("{name} {} (tolerance {})", words::duration(was.likely), self.tolerances.latency),
                        None,
                    )
                    .is(format!("{name} {}", words::duration(is.likely)), new.first(|latency| latency > limit))
            })
        })
    }

    fn period(&self, poll: &Poll, old: &Activity, new: &Activity, judged: &mut usize) -> Option<Check> {
        let is_regular = old.rhythm.is_regular(self.old.length());
        let (old, new) = (&old.rhythm.intervals, &new.rhythm.intervals);
        if !(are_enough(old, new, FEWEST_INTERVALS) || is_regular && (are_steady(old, new) || are_enough(old, new, 5)))
        {
            return None;
        }
        *judged += 1;
        let (was, is, tolerance) = (old.percentile(0.5)?, new.percentile(0.5)?, self.tolerances.period);
        let (lowest, highest) = (tolerance.below(was.least), tolerance.above(was.most));
        let evidence = match () {
            () if is.least > highest => new.first(|interval| interval > highest),
            () if is.most < lowest => new.first(|interval| interval < lowest),
            () => return None,
        };
        let what = format!("the period of {poll} has changed");
        let check = Check::of_unit(Aspect::Period.code(), poll.station, &what, Verdict::Failed);
        let was = format!("every {} (tolerance {tolerance})", words::duration(was.likely));
        Some(check.was(was, None).is(format!("every {}", words::duration(is.likely)), evidence))
    }

    /// A master that hangs once leaves every median as it was.
    fn stall(&self) -> Option<Check> {
        let (old, new) = (&self.old.line.rhythm.intervals, &self.new.line.rhythm.intervals);
        let is_cyclic = self.old.polls.values().any(|poll| poll.rhythm.is_regular(self.old.length()));
        let limit = self.tolerances.period.above(old.longest() * STALL_FACTOR).saturating_add(Duration::from_secs(1));
        (is_cyclic && old.count() >= FEWEST_INTERVALS && new.longest() > limit).then(|| {
            Check::new(Aspect::Period.code(), "polling stalls", Verdict::Failed)
                .was(format!("at most {} between requests", words::duration(old.longest())), None)
                .is(format!("{} between requests", words::duration(new.longest())), new.first(|gap| gap > limit))
        })
    }
}

#[derive(Default)]
struct Findings {
    judged: usize,
    failures: Vec<Check>,
}

fn are_enough(old: &Samples, new: &Samples, fewest: u64) -> bool {
    old.count().min(new.count()) >= fewest
}

fn are_steady(old: &Samples, new: &Samples) -> bool {
    are_enough(old, new, FEWEST_STEADY) && old.count() + new.count() >= 6 && old.is_steady() && new.is_steady()
}
