//! The line carries something other than Modbus, alone or beside it.

use super::{Case, Rule};
use crate::analysis::diagnosis::warning_if;
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes};
use crate::model::{Frame, Severity};
use crate::protocol::Quirks;
use crate::tuning::Cause;

const LEAST_MESSAGES: u64 = 3;

#[derive(Debug, Default)]
pub struct ForeignProtocol {
    /// Frames with the Modbus checksum and another shape.
    borrowed: Tally,
}

impl Rule for ForeignProtocol {
    fn frame(&mut self, frame: &Frame, _line: &Line) {
        if frame.message.quirks.contains(Quirks::FOREIGN_SHAPE) {
            self.borrowed.add(frame);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let Line { reception, damage, statistics, .. } = case.line;
        if let Some(Cause::Foreign(protocol)) = reception.trouble() {
            reception.report(diagnosis, codes::FOREIGN_PROTOCOL, &format!("the line carries {protocol}")).advice(
                "The tap's settings and wiring are right. Check that this is the line you meant, and whether the \
                 devices have a setting for their protocol.",
            );
        }
        if reception.is_all_garbage() {
            return;
        }
        let (borrowed, frames) = (self.borrowed.count, statistics.line.frames);
        if borrowed >= LEAST_MESSAGES {
            let message = format!("{borrowed} of {frames} frames have the Modbus checksum but not its layout.");
            diagnosis
                .add(codes::FOREIGN_PROTOCOL, warning_if(borrowed * 10 >= frames * 9), message)
                .count("messages", borrowed)
                .count("frames", frames)
                .evidence(&self.borrowed.evidence)
                .advice(
                    "This is a maker's own protocol. Its frames are shown whole, but a Modbus master cannot speak it.",
                );
        } else if damage.foreign.count >= LEAST_MESSAGES.max(damage.frames()) {
            // Collisions that recur also begin alike, but they come with far more damage.
            let count = damage.foreign.count;
            let message = format!(
                "Another protocol shares the line: {count} bursts between the frames begin alike and are not Modbus."
            );
            diagnosis
                .add(codes::FOREIGN_PROTOCOL, Severity::Info, message)
                .count("messages", count)
                .evidence(&damage.foreign.evidence)
                .advice(
                    "It may also be Modbus at other settings. It does no harm while it keeps to the silences; if \
                     it is unexpected, unplug devices one by one until it stops.",
                );
        }
    }
}
