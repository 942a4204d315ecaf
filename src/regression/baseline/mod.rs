//! Behaviour compared with a good recording's. Readings, start point, length and jitter do not count.

mod errors;
mod presence;
mod replies;
#[cfg(test)]
mod tests;
mod timing;
mod tolerance;

use anyhow::{Result, bail};

pub use tolerance::{Share, Tolerance, Tolerances};

use super::report::{Check, Verdict};
use super::{Entries, Profile};
use crate::analysis::wording;

/// One side of a bus's behaviour.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Aspect {
    Units,
    Polls,
    Writes,
    Replies,
    Identification,
    Exceptions,
    Timeouts,
    Damage,
    Latency,
    Period,
}

impl Aspect {
    /// Its code in reports, and what is said when it passes.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Units => ("units", "no unit has gone or appeared"),
            Self::Polls => ("polls", "no poll has gone or appeared"),
            Self::Writes => ("writes", "no write has gone or appeared"),
            Self::Replies => ("replies", "replies have the same shape"),
            Self::Identification => ("identification", "no identification has changed"),
            Self::Exceptions => ("exceptions", "no new exceptions"),
            Self::Timeouts => ("timeouts", "no new timeouts"),
            Self::Damage => ("damage", "no new damage"),
            Self::Latency => ("latency", "latency is within tolerance"),
            Self::Period => ("period", "poll periods are within tolerance"),
        }
    }

    fn code(self) -> &'static str {
        self.words().0
    }
}

pub struct Baseline {
    profile: Profile,
    pub tolerances: Tolerances,
    pub ignored: Vec<Aspect>,
}

/// The two recordings.
struct Comparison<'a> {
    old: &'a Profile,
    new: &'a Profile,
    tolerances: Tolerances,
}

impl Baseline {
    pub fn learn(entries: Entries) -> Result<Self> {
        let profile = Profile::of(entries)?;
        if profile.length() == 0 {
            bail!("the baseline has no requests to compare with: `bustap doctor` says what is wrong with a recording");
        }
        Ok(Self { profile, tolerances: Tolerances::default(), ignored: Vec::new() })
    }

    pub(super) fn compare(mut self, mut new: Profile) -> Vec<Check> {
        if new.length() == 0 {
            let was = wording::counted(self.profile.length(), "request");
            let check = Check::new(Aspect::Units.code(), "the traffic has gone", Verdict::Failed);
            return vec![check.was(was, None).is("no request at all", None)];
        }
        if self.profile.has_one_server_at_most() && new.has_one_server_at_most() {
            self.profile.forget_server();
            new.forget_server();
        }
        let comparison = Comparison { old: &self.profile, new: &new, tolerances: self.tolerances };
        let mut found = Vec::new();
        comparison.presence(&mut found);
        comparison.replies(&mut found);
        comparison.errors(&mut found);
        comparison.timing(&mut found);
        if let Some(loss) = &new.loss {
            found.push(
                Check::new(Aspect::Damage.code(), "not all traffic was captured", Verdict::Undecided).is(loss, None),
            );
        }

        let mut checks = Vec::new();
        let aspects = <Aspect as clap::ValueEnum>::value_variants().iter();
        for (code, passed) in aspects.filter(|aspect| !self.ignored.contains(aspect)).map(|aspect| aspect.words()) {
            let before = checks.len();
            checks.extend(found.extract_if(.., |check| check.code == code));
            if checks.len() == before {
                checks.push(Check::new(code, passed, Verdict::Passed));
            }
        }
        checks
    }
}
