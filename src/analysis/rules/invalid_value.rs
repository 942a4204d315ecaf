//! A unit sends a sentinel or a fault status in place of a value.

use super::{Case, Rule};
use crate::analysis::diagnosis::warning_if;
use crate::analysis::line::Track;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::Quality;

/// A sensor may drop out for a reading or two.
const LEAST_LOOKS: u64 = 3;

#[derive(Debug, Default)]
pub struct InvalidValue;

fn is_invalid(track: &Track) -> bool {
    track.quality == Quality::Invalid && track.still >= LEAST_LOOKS
}

impl Rule for InvalidValue {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, reads) in case.line.readings.by_unit() {
            // A channel that was never valid is most often just not in use.
            let failed = reads.tracks().any(|track| is_invalid(track) && track.was_valid);
            let is_named = |track: &Track| is_invalid(track) && track.was_valid == failed;
            let named: Vec<&Track> = reads.tracks().filter(|track| is_named(track)).collect();
            let Some(latest) = named.iter().min_by_key(|track| track.still) else { continue };
            let (when, advice) = match (failed, latest.since) {
                (true, Some(since)) => (
                    format!("since {}", wording::moment(since)),
                    "It was valid before. Check that sensor and its wiring.",
                ),
                (true, None) => ("any more".to_owned(), "It was valid before. Check that sensor and its wiring."),
                (false, _) => (
                    "at all".to_owned(),
                    "Nothing, if no sensor is meant to be there. Otherwise check its wiring and its set-up in the \
                     device.",
                ),
            };
            let message = format!(
                "Unit {station} has sent no valid {} {when}.",
                wording::list(named.iter().map(|track| &track.name))
            );
            diagnosis
                .add(codes::INVALID_VALUE, warning_if(failed), message)
                .unit(station)
                .count("values", named.len() as u64)
                .count("replies", latest.still)
                .evidence(&reads.evidence(is_named))
                .advice(advice);
        }
    }
}
