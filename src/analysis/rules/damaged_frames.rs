//! One unit's replies are damaged far more often than anybody else's frames.

use super::{Case, Rule};
use crate::analysis::diagnosis::{is_habitual, warning_if};
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes};
use crate::model::Severity;

#[derive(Debug, Default)]
pub struct DamagedFrames;

impl Rule for DamagedFrames {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let Line { damage, statistics, .. } = case.line;
        for (station, counts) in statistics.units().filter(|(station, _)| station.server.is_none()) {
            let unit = damage.unit(station);
            let own = unit.map_or(0, |unit| unit.replies.count);
            // What comes now and then after a request to an absent unit is not that unit's.
            let damaged = match counts.replies {
                0 if counts.is_garbled() => counts.damaged,
                1.. if unit.is_some_and(|unit| damage.stands_out(unit, statistics.line.bytes)) => own,
                _ => continue,
            };
            let (replies, others) = (damaged + counts.replies, damage.frames() - own);
            let severity = match is_habitual(damaged, replies) {
                true if counts.replies == 0 => Severity::Error,
                habitual => warning_if(habitual),
            };
            // Twins of one make start at the same moment, so their overlap is no longer than one reply.
            let twin = if damaged * 2 >= replies {
                " Two like devices at one address look the same: unplug this one, and see whether replies go on."
            } else {
                ""
            };
            let message = format!(
                "{damaged} of {replies} replies from unit {station} are damaged, against {others} of everyone \
                 else's frames."
            );
            diagnosis
                .add(codes::DAMAGED_FRAMES, severity, message)
                .unit(station)
                .count("damaged", damaged)
                .count("replies", replies)
                .count("damaged_elsewhere", others)
                .count("after_timeouts", unit.map_or(0, |unit| unit.after_timeouts))
                .evidence(unit.map_or(&damage.foreign.evidence, |unit| &unit.replies.evidence))
                .advice(format!(
                    "Check this unit's terminals, stub, ground and power supply, and that its parity and stop bits \
                     are the line's.{twin}"
                ));
        }
    }
}
