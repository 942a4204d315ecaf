//! Nothing holds the line at rest, so it reads as a start bit whenever a driver takes it or lets it go.

use super::{Case, Rule};
use crate::analysis::diagnosis::{is_habitual, warning_if};
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Clock, Event};

const LEAST_STRAYS: u64 = 5;
/// Fewer than one in this many frames is what plugging things in and out leaves behind.
const FRAMES_PER_STRAY: u64 = 50;

#[derive(Debug, Default)]
pub struct MissingBias {
    /// A logic analyser compares one wire with ground, so it can see a dip that no RS485 receiver does.
    probed: bool,
}

impl Rule for MissingBias {
    fn event(&mut self, event: &Event, _line: &Line) {
        if let Event::Channel(channel) = event {
            self.probed = channel.clock == Clock::Exact;
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let (strays, counts) = (&case.line.damage.strays, case.line.statistics.line);
        if strays.count == 0 {
            return;
        }
        let habitual = strays.count >= LEAST_STRAYS && strays.count * FRAMES_PER_STRAY >= counts.frames;
        let doubted = self.probed && !is_habitual(counts.timeouts + counts.damaged, counts.polls);
        let cause = match (habitual, doubted) {
            (_, true) => "no exchange suffers, and a logic analyser on one wire sees such dips even on a sound line",
            (true, _) => "the line floats when nobody drives it",
            (false, _) => "the line may float when nobody drives it",
        };
        let (times, frames) = (wording::times(strays.count), counts.frames);
        let message = format!("Stray bytes such as 00 or FF appear {times} among {frames} frames: {cause}.");
        diagnosis
            .add(codes::MISSING_BIAS, warning_if(habitual && !doubted), message)
            .count("strays", strays.count)
            .count("frames", frames)
            .evidence(&strays.evidence)
            .advice(
                "At rest there must be over 200 mV between the wires. If there is not, switch on bias at one \
                 place, usually the master (about 560 ohms from one wire to 5 V and from the other to ground), and \
                 look for a third terminator.",
            );
    }
}
