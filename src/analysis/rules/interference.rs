//! Frames are damaged whoever sends them, so the fault is in the cable or around it.

use super::{Case, Rule};
use crate::analysis::diagnosis::{is_habitual, warning_if};
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes, wording};

const LEAST_BURSTS: u64 = 8;
const FRAMES_PER_BURST: u64 = 50;

#[derive(Debug, Default)]
pub struct Interference;

impl Rule for Interference {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let Line { damage, statistics, .. } = case.line;
        let has_answered = |station| statistics.unit(station).is_some_and(|unit| unit.replies > 0);
        let units: Vec<_> = damage
            .units()
            .filter(|(station, unit)| {
                has_answered(*station) && unit.replies.count > 0 && !damage.stands_out(unit, statistics.line.bytes)
            })
            .collect();
        let (requests, bursts) = (damage.requests.count, damage.bursts.count);
        let replies: u64 = units.iter().map(|(_, unit)| unit.replies.count).sum();
        // A foreign protocol's first messages pass for bursts, and so do its rarer kinds.
        let bursts = if damage.foreign.count > bursts.max(damage.frames()) { 0 } else { bursts };
        let (damaged, frames) = (requests + replies, statistics.line.frames + damage.frames());
        let message = match (requests, replies) {
            (0, 0) if bursts == 0 => return,
            (0, 0) => format!("Noise came {} between {frames} frames, and damaged none.", wording::times(bursts)),
            (_, 0) => format!("{requests} of {frames} frames are damaged, all of them the master's."),
            _ => format!(
                "{damaged} of {frames} frames are damaged, and no sender stands out: {} and {} from {}.",
                wording::counted(requests, "request"),
                wording::counted(replies, "reply"),
                wording::counted(units.len() as u64, "unit"),
            ),
        };
        let advice = if replies == 0 && requests > 0 {
            "Check the master's terminals and the terminator at its end. If the units answer all the same, the \
             damage is only at the tap: shorten its stub and connect its ground."
        } else {
            "Check for one terminator at each end and no others, a common ground, a shield earthed at one place, \
             and distance from drives and power cables. A lower rate helps meanwhile. If the master itself counts \
             no errors, the damage is only at the tap."
        };
        let harmful = is_habitual(damaged, frames) || bursts >= LEAST_BURSTS && bursts * FRAMES_PER_BURST >= frames;
        let mut draft = diagnosis.add(codes::INTERFERENCE, warning_if(harmful), message);
        draft
            .count("damaged_requests", requests)
            .count("damaged_replies", replies)
            .count("bursts", bursts)
            .count("frames", frames)
            .advice(advice);
        for tally in
            [&damage.requests].into_iter().chain(units.iter().map(|(_, unit)| &unit.replies)).chain([&damage.bursts])
        {
            draft.evidence(&tally.evidence);
        }
    }
}
