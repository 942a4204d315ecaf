//! Nothing holds the line at rest, so it reads as a start bit whenever a driver takes it or lets it go.

use super::{Case, Rule};
use crate::analysis::diagnosis::warning_if;
use crate::analysis::{Diagnosis, codes, wording};

const LEAST_STRAYS: u64 = 5;
/// Fewer than one in this many frames is what plugging things in and out leaves behind.
const FRAMES_PER_STRAY: u64 = 50;

#[derive(Debug, Default)]
pub struct MissingBias;

impl Rule for MissingBias {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let (strays, frames) = (&case.line.damage.strays, case.line.statistics.line.frames);
        if strays.count == 0 {
            return;
        }
        let habitual = strays.count >= LEAST_STRAYS && strays.count * FRAMES_PER_STRAY >= frames;
        let message = format!(
            "Stray bytes such as 00 or FF appear {} among {frames} frames: the line {} when nobody drives it.",
            wording::times(strays.count),
            if habitual { "floats" } else { "may float" },
        );
        diagnosis
            .add(codes::MISSING_BIAS, warning_if(habitual), message)
            .count("strays", strays.count)
            .count("frames", frames)
            .evidence(&strays.evidence)
            .advice(
                "Switch on bias at one place on the line, usually the master: about 560 ohms from one wire to 5 V and \
             from the other to ground. At rest there must be over 200 mV between the wires. If there already is, \
             look for a third terminator.",
            );
    }
}
