//! Every test that was asked for, in one pass over the traffic.

use anyhow::Result;

use super::baseline::Baseline;
use super::edges::Edges;
use super::report::Report;
use super::rules::Rules;
use super::{Entries, ExactComparison, Profile};

#[derive(Default)]
pub struct Suite<'a> {
    pub baseline: Option<Baseline>,
    pub exact: Option<ExactComparison>,
    pub rules: &'a [Rules],
}

impl Suite<'_> {
    pub fn run(mut self, mut entries: Entries) -> Result<Report> {
        let mut trials: Vec<_> = self.rules.iter().flat_map(Rules::trials).collect();
        if self.rules.iter().any(Rules::need_doctor) {
            entries.run_doctor();
        }
        let mut profile = Profile::default();
        Edges::trim_after(
            &mut entries,
            |entry| self.exact.as_mut().map_or(Ok(()), |exact| exact.observe(entry)),
            |entry, decoder| {
                trials.iter_mut().for_each(|trial| trial.observe(entry, decoder));
                if self.baseline.is_some() { profile.observe(entry) } else { Ok(()) }
            },
        )?;
        profile.listened = entries.listened();

        let mut checks = self.baseline.map(|baseline| baseline.compare(profile)).unwrap_or_default();
        if let Some(exact) = self.exact {
            checks.extend(exact.finish()?);
        }
        let findings = entries.findings();
        checks.extend(trials.into_iter().map(|trial| trial.finish(&findings, entries.now())));
        Ok(Report { checks })
    }
}
