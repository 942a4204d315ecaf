//! A unit sends the two words of a number in the other order than its dictionary says.

use super::{Case, Rule};
use crate::analysis::{Diagnosis, codes};
use crate::dictionary::Trial;
use crate::model::Severity;

#[derive(Debug, Default)]
pub struct WordOrder;

impl Rule for WordOrder {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, reads) in case
            .line
            .readings
            .by_unit()
            .filter(|(station, _)| !diagnosis.has(codes::OFF_BY_ONE, Some(*station)))
            .collect::<Vec<_>>()
        {
            let own = reads.judge(case.decoder, Trial::default());
            let Some(example) = own.implausible.first() else { continue };
            let swapped = reads.judge(case.decoder, Trial { swap_words: true, ..Trial::default() });
            if !swapped.cures(&own) {
                continue;
            }
            let wrong = own.implausible.len() as u64;
            let message = format!(
                "Unit {station} uses the other word order: {wrong} of {} readings are implausible, such as {} = \
                 {example}, but they make sense with their words swapped.",
                wrong + own.plausible,
                example.name,
            );
            diagnosis
                .add(codes::WORD_ORDER, Severity::Warning, message)
                .unit(station)
                .count("implausible", wrong)
                .count("implausible_if_swapped", swapped.implausible.len() as u64)
                .evidence(&reads.evidence(|track| own.implausible.iter().any(|value| value.name == track.name)))
                .advice(
                    "Change the order in the dictionary (ABCD to CDAB, or the reverse), and in the master if it \
                     shows the same nonsense. Some devices have a setting for it.",
                );
        }
    }
}
