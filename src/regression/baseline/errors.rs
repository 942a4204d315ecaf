//! Exceptions, timeouts and damage that are new, or markedly more frequent.
//!
//! A kind of trouble that the baseline does not have counts from its first time. One that it has now and then counts
//! only when chance cannot explain the rise.

use super::{Aspect, Comparison};
use crate::model::Station;
use crate::regression::profile::{Activity, Trouble};
use crate::regression::report::{Check, Verdict};
use crate::regression::words;

/// The likelihood-ratio statistic that chance passes about four times in a million.
const SIGNIFICANT: f64 = 20.0;
/// Trouble comes in bursts, so a rate must also have risen by this factor.
const MARKED_RISE: f64 = 1.5;
/// A unit is cleaner than the rest of its line if it had none, where their rate would have given it so many.
const EXPECTED_OF_A_CLEAN_UNIT: f64 = 12.0;

/// So many troubles in so many attempts.
#[derive(Debug, Clone, Copy, Default)]
struct Rate {
    count: u64,
    of: u64,
}

impl Rate {
    fn new(activity: &Activity, trouble: Trouble) -> Self {
        Self { count: activity.troubles.count(trouble), of: activity.attempts }
    }

    fn share(self) -> f64 {
        self.count as f64 / self.of.max(1) as f64
    }

    fn plus(self, other: Self) -> Self {
        Self { count: self.count + other.count, of: self.of + other.of }
    }

    fn has_risen_from(self, old: Self) -> bool {
        // Noise can come more often than requests do, so each count is taken as Poisson, and not as a share.
        let pooled = self.plus(old).share();
        let term = |seen: u64, expected: f64| if seen == 0 { 0.0 } else { seen as f64 * (seen as f64 / expected).ln() };
        let misses = |rate: Self| term(rate.of - rate.count, rate.of as f64 * (1.0 - pooled));
        let mut statistic = [self, old].map(|rate| term(rate.count, rate.of as f64 * pooled)).iter().sum::<f64>();
        if self.count <= self.of && old.count <= old.of {
            statistic += misses(self) + misses(old);
        }
        self.share() > old.share() * MARKED_RISE && 2.0 * statistic > SIGNIFICANT
    }
}

impl Comparison<'_> {
    pub(super) fn errors(&self, checks: &mut Vec<Check>) {
        for (trouble, _) in self.new.line.troubles.iter() {
            let (background, before) = (self.background(trouble), checks.len());
            checks.extend(self.new.units.keys().filter_map(|&station| self.unit_errors(station, trouble, background)));
            let of_line = matches!(trouble, Trouble::Noise | Trouble::Stray | Trouble::Orphan);
            let is_new = of_line && !self.baseline_explains(trouble);
            let same_units = self.new.units.keys().all(|station| self.old.units.contains_key(station));
            if checks.len() == before && (of_line || same_units) {
                checks.extend(self.rise(trouble, &self.old.line, &self.new.line, is_new, None, ""));
            }
        }
    }

    /// Damage shows in several ways, by where it happens to strike: one that destroys a request leaves a reply alone.
    fn baseline_explains(&self, trouble: Trouble) -> bool {
        let has = |trouble| self.old.line.troubles.count(trouble) > 0;
        match trouble {
            Trouble::Noise | Trouble::Orphan | Trouble::DamagedReply | Trouble::Stray => {
                has(trouble) || has(Trouble::Noise)
            }
            _ => has(trouble),
        }
    }

    /// How often it strikes at random: that is, apart from the polls that it strikes every time.
    fn background(&self, trouble: Trouble) -> Rate {
        let rates = self.old.polls.values().map(|poll| Rate::new(poll, trouble));
        let is_random = |rate: &Rate| rate.count < rate.of || rate.of == 1 && self.old.length() > 100;
        rates.filter(is_random).fold(Rate::default(), Rate::plus)
    }

    fn unit_errors(&self, station: Station, trouble: Trouble, background: Rate) -> Option<Check> {
        let (old, new) = (self.old.units.get(&station)?, self.new.units.get(&station)?);
        new.troubles.get(trouble)?;
        let never_at_random =
            background.count == 0 && !(trouble == Trouble::DamagedReply && self.baseline_explains(trouble));
        let was_clean = old.troubles.count(trouble) == 0
            && (never_at_random || background.share() * old.attempts as f64 >= EXPECTED_OF_A_CLEAN_UNIT);
        let mut struck = self.new.polls_of(station).filter(|(_, new)| new.troubles.count(trouble) > 0).peekable();
        let first = struck.peek().map(|(poll, _)| **poll);
        let of_polls: Vec<Check> = struck
            .by_ref()
            .filter_map(|(poll, new)| {
                let old = self.old.polls.get(poll)?;
                let is_new = was_clean || never_at_random && old.troubles.count(trouble) == 0;
                self.rise(trouble, old, new, is_new, Some(station), &format!(" on {poll}"))
            })
            .take(2)
            .collect();
        // A poll that the baseline does not have is reported as that.
        let is_known = first.is_some_and(|poll| self.old.polls.contains_key(&poll)) || !of_polls.is_empty();
        let of_unit = self.rise(trouble, old, new, was_clean && is_known, Some(station), "");
        let mut of_polls = of_polls.into_iter();
        if of_polls.len() == 1 { of_polls.next() } else { of_unit.or(of_polls.next()) }
    }

    fn rise(
        &self,
        trouble: Trouble,
        old: &Activity,
        new: &Activity,
        is_new: bool,
        station: Option<Station>,
        place: &str,
    ) -> Option<Check> {
        let (was, is) = (Rate::new(old, trouble), Rate::new(new, trouble));
        if !(is_new || is.has_risen_from(was)) || is.share() <= was.share() + self.tolerances.errors.0 {
            return None;
        }
        let code = match trouble {
            Trouble::Exception(_) => Aspect::Exceptions,
            Trouble::Timeout | Trouble::Late => Aspect::Timeouts,
            _ => Aspect::Damage,
        }
        .code();
        let what = format!("{} {trouble}{place}", if was.count == 0 { "new" } else { "more" });
        let check = match station {
            Some(station) => Check::of_unit(code, station, &what, Verdict::Failed),
            None => Check::new(code, what, Verdict::Failed),
        };
        let describe = |rate: Rate| words::share_of(rate.count, rate.of, " requests");
        Some(check.was(describe(was), None).is(describe(is), new.troubles.get(trouble)?.first))
    }
}
