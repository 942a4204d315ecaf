//! Addresses are one off, as happens when a manual counts from 1 and the wire from 0.
//!
//! If the dictionary is off, the values are nonsense until they are moved. If the master is off, the
//! values are sound, but its reads cut through those that take two registers.

use super::{Case, Rule};
use crate::analysis::line::Verdict;
use crate::analysis::{Diagnosis, codes};
use crate::dictionary::Trial;
use crate::model::Severity;

#[derive(Debug, Default)]
pub struct OffByOne;

impl Rule for OffByOne {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, reads) in case.line.readings.by_unit() {
            let judge = |shift, swap_words| reads.judge(case.decoder, Trial { shift, swap_words });
            let own = judge(0, false);
            if own.misfits() == 0 {
                continue;
            }
            let trials = [1, -1].map(|shift| (shift, judge(shift, false)));
            let cure = trials.iter().filter(|(_, moved)| moved.cures(&own)).min_by_key(|(_, moved)| moved.misfits());
            // A row of floats that is moved by one register also looks sound with its words swapped, but is cut.
            let cure = cure.filter(|(_, moved)| {
                let swapped = judge(0, true);
                !swapped.cures(&own) || moved.misfits() < swapped.misfits()
            });
            let aligns = |moved: &Verdict| {
                own.cut >= 2 && own.cut + own.undefined >= 4 && moved.cut == 0 && moved.undefined <= own.undefined
            };
            let (shift, message, advice) = if let Some((shift, _)) = cure {
                let (wrong, example) = (own.implausible.len() as u64, &own.implausible[0]);
                let message = format!(
                    "Unit {station}'s dictionary is off by one: {wrong} of {} readings are implausible, such as {} \
                     = {example}, but they make sense one address {}.",
                    wrong + own.plausible,
                    example.name,
                    if *shift > 0 { "higher" } else { "lower" },
                );
                let advice = if *shift > 0 {
                    "Subtract 1 from the dictionary's addresses, or set addressing = \"one-based\" in it."
                } else {
                    "Add 1 to the dictionary's addresses, or set addressing = \"zero-based\" in it."
                };
                (*shift, message, advice)
            } else if let Some((shift, _)) =
                trials.iter().rev().filter(|(_, moved)| aligns(moved)).min_by_key(|(_, moved)| moved.undefined)
            {
                let message = format!(
                    "The reads of unit {station} are off by one from its dictionary: they cut {} values in half, \
                     and would cut none if they began one address {}.",
                    own.cut,
                    if *shift > 0 { "higher" } else { "lower" },
                );
                let advice = "If the master shows nonsense, move its addresses by one: manuals often count from 1, \
                              and the wire counts from 0. If its values are right, it is the dictionary's \
                              addressing that is off.";
                (*shift, message, advice)
            } else {
                continue;
            };
            diagnosis
                .add(codes::OFF_BY_ONE, Severity::Warning, message)
                .unit(station)
                .figure("shift", f64::from(shift))
                .count("implausible", own.implausible.len() as u64)
                .count("cut", own.cut)
                .evidence(&reads.evidence(|_| true))
                .advice(advice);
        }
    }
}
