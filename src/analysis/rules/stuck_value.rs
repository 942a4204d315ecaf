//! Measurements that kept changing have frozen, or the device itself says that they are old.
//!
//! A value that never changed may be a setting, and one that rests at zero may be a machine at rest.

use super::{Case, Rule};
use crate::analysis::diagnosis::warning_if;
use crate::analysis::line::Track;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::Quality;

const LEAST_CHANGES: u64 = 8;
const LEAST_STILL: u64 = 20;

#[derive(Debug, Default)]
pub struct StuckValue;

fn was_lively(track: &Track) -> bool {
    track.changes >= LEAST_CHANGES && track.changes * 4 >= track.looks - track.still
}

fn is_stuck(track: &Track) -> bool {
    let frozen = was_lively(track) && track.still >= LEAST_STILL.max(track.longest_still * 10);
    frozen && track.number.is_some_and(|number| number != 0.0) || track.quality == Quality::Stale && track.still >= 3
}

impl Rule for StuckValue {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, reads) in case.line.readings.by_unit() {
            let stuck: Vec<&Track> = reads.tracks().filter(|track| is_stuck(track)).collect();
            let Some(latest) = stuck.iter().min_by_key(|track| track.still) else { continue };
            // One value can rest at a limit, and a counter stops with its machine. They do not all stop.
            let all_stopped = reads.tracks().filter(|track| was_lively(track)).all(is_stuck) && stuck.len() > 1;
            let stale = stuck.iter().any(|track| track.quality == Quality::Stale);
            let message = format!(
                "Unit {station} has repeated the same {} {}{}.",
                wording::list(stuck.iter().map(|track| &track.name)),
                latest.since.map_or_else(
                    || format!("in the last {} replies examined", latest.still),
                    |since| format!("since {}", wording::moment(since))
                ),
                if stale { ", and says that the reading is old" } else { ", after changing all the time before" },
            );
            diagnosis
                .add(codes::STUCK_VALUE, warning_if(all_stopped || stale), message)
                .unit(station)
                .count("values", stuck.len() as u64)
                .count("replies", latest.still)
                .evidence(&reads.evidence(is_stuck))
                .advice(
                    "Either the quantity really is steady, or the device repeats its last reading. Compare with \
                     its display, and check the sensor or the link behind it.",
                );
        }
    }
}
